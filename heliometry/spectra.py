"""Spectra, and their means under the sun's light."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from heliometry.findings import Finding, require
from heliometry.frames import FloatArray

NANO = 1e-9
MAX_STEP = 10 * NANO
MIN_COVERED = 0.5  # of the weight; a narrower spectrum gives no mean


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Fractions at rising wavelengths [m]. `dropped` counts the readings that were blank."""

    wavelengths: FloatArray
    values: FloatArray
    dropped: int = 0

    def __post_init__(self) -> None:
        require(len(self.wavelengths) == len(self.values) > 1, "a spectrum needs two readings or more")
        require((np.diff(self.wavelengths) > 0).all(), "a spectrum's wavelengths must rise, and none may occur twice")

    def at(self, wavelengths: FloatArray) -> FloatArray:
        return np.asarray(np.interp(wavelengths, self.wavelengths, self.values))


def solar_weighted(
    spectrum: Spectrum, *, low: float = 320 * NANO, high: float = 2500 * NANO
) -> tuple[float, list[Finding]]:
    """The mean under ASTM G173's direct spectrum from `low` to `high` [m], over as much as was measured.

    The sun's spectrum is integrated on its own fine grid: read off every 10 nm, it would be wrong by 0.001.
    """
    value, covered = weighted(spectrum, *_direct_sun(), low, high)
    (first, last), findings = spectrum.wavelengths[[0, -1]], []
    if first > low * 1.001 or last < high * 0.999:
        message = (
            f"The spectrum spans {first / NANO:.0f} to {last / NANO:.0f} nm, not {low / NANO:.0f} to "
            f"{high / NANO:.0f} nm. "
            f"Its mean leaves out {1 - covered:.1%} of the sunlight."
        )
        findings.append(Finding("spectrum-range", message, "Measure over the whole range.", condition=True))
    steps = np.diff(spectrum.wavelengths)[(spectrum.wavelengths[1:] > low) & (spectrum.wavelengths[:-1] < high)]
    if steps.max() > MAX_STEP * 1.01:
        message = f"The spectrum has steps of up to {steps.max() / NANO:.0f} nm."
        findings.append(Finding("spectrum-step", message, "Measure every 10 nm or finer.", condition=True))
    if spectrum.dropped:
        findings.append(Finding("spectrum-blank", f"{spectrum.dropped} blank readings of the spectrum were left out."))
    return value, findings


def weighted(
    spectrum: Spectrum, wavelengths: FloatArray, weights: FloatArray, low: float, high: float
) -> tuple[float, float]:
    """The mean of `spectrum` under `weights`, and the share of their integral from `low` to `high` that it covers."""

    def integrals(start: float, stop: float) -> FloatArray:
        grid = np.unique(np.clip(np.r_[wavelengths, spectrum.wavelengths], start, max(stop, start)))
        weight = np.interp(grid, wavelengths, weights)
        return np.asarray(np.trapezoid([weight * spectrum.at(grid), weight], grid))

    first, last = spectrum.wavelengths[[0, -1]]
    total, weight = integrals(max(low, first), min(high, last))
    covered = float(weight / integrals(low, high)[1])
    require(
        covered > MIN_COVERED,
        f"the spectrum, {first / NANO:.0f} to {last / NANO:.0f} nm, covers only {covered:.0%} of the light from "
        f"{low / NANO:.0f} to {high / NANO:.0f} nm",
    )
    return float(total / weight), covered


@cache
def _direct_sun() -> tuple[FloatArray, FloatArray]:
    from pvlib.spectrum import get_reference_spectra

    direct = get_reference_spectra()["direct"]
    return direct.index.to_numpy(float) * NANO, direct.to_numpy(float)
