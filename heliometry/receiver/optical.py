"""Optical properties and optical efficiency, 4.6."""

from collections.abc import Callable

import numpy as np

from heliometry.findings import Finding, require
from heliometry.frames import FloatArray
from heliometry.receiver.verdict import Result, between, steady
from heliometry.spectra import NANO, Spectrum, weighted
from heliometry.statistics import linear_fit
from heliometry.units import KELVIN

SOLAR = {"low": 300 * NANO, "high": 2500 * NANO}
INFRARED = 2500 * NANO, 20_000 * NANO  # 4.7.6.3
SECOND_RADIATION_CONSTANT = 1.438776877e-2  # m K
MAX_INFRARED_STEP = 0.2  # ours, as a share of the wavelength
MIN_POSITIONS = 10  # 4.6.3.5
MAX_ABOVE_AMBIENT = 10.0  # K


def corrected_spectrum(
    signal: Spectrum, *, zero: Spectrum | None = None, full: Spectrum | None = None, reference: Spectrum | None = None
) -> Spectrum:
    """(20), and with the working standard's calibrated `reference` (22), over the range that all of them cover."""
    lines = [line for line in (zero, full, reference) if line]
    grid = signal.wavelengths
    own = (grid >= max([line.wavelengths[0] for line in lines], default=0) * 0.9999) & (
        grid <= min([line.wavelengths[-1] for line in lines], default=1) * 1.0001
    )
    dark, bright, standard = (
        line.at(grid[own]) if line else default for line, default in ((zero, 0.0), (full, 1.0), (reference, 1.0))
    )
    require(np.all(np.subtract(bright, dark) > 0.05), "the 100 % line does not lie above the zero line")
    return Spectrum(grid[own], (signal.values[own] - dark) / (bright - dark) * standard, signal.dropped)


def absorbed(reflectance: Spectrum) -> Spectrum:
    """(21), for an opaque absorber."""
    return Spectrum(reflectance.wavelengths, 1 - reflectance.values, reflectance.dropped)


def thermal_emittance(reflectance: Spectrum, temperature_c: float) -> tuple[float, list[Finding]]:
    """The absorptance's mean under a black body of that temperature, over the range that was measured."""
    grid = np.geomspace(300 * NANO, 1e-3, 6000)
    planck = grid**-5 / np.expm1(np.minimum(SECOND_RADIATION_CONSTANT / (grid * (temperature_c + KELVIN)), 600))
    value, covered = weighted(absorbed(reflectance), grid, planck, grid[0], grid[-1])
    first, last = reflectance.wavelengths[[0, -1]]
    message = (
        f"The spectrum spans {first * 1e6:.3g} to {last * 1e6:.3g} µm, which holds {covered:.0%} of the radiation "
        f"at {temperature_c:g} °C."
    )
    if first > 1.001 * INFRARED[0] or last < 0.999 * INFRARED[1]:
        return value, [Finding("spectrum-range", message, "Measure from 2.5 to 20 µm at least.", condition=True)]
    if np.diff(np.log(np.clip(reflectance.wavelengths, *INFRARED))).max() > MAX_INFRARED_STEP:
        message = "The spectrum has steps of over a fifth of the wavelength."
        return value, [Finding("spectrum-step", message, "Measure in finer steps.", condition=True)]
    return value, [Finding("spectrum-black-body", message, "Join the solar spectrum to it.")] * (covered < 0.9)


def transient_efficiency(
    times: FloatArray,
    fluid: FloatArray,
    irradiance: FloatArray,
    ambient: FloatArray,
    *,
    capacity: float,
    aperture: float,
) -> Result:
    """(24) and Table 5, for a system of `capacity` Σ M cp [J/K] behind a slot of `aperture` [m²]."""
    elapsed = times - times[0]
    start, slope = linear_fit(np.column_stack([np.ones(len(times)), elapsed]), fluid)
    scale = capacity / (irradiance.mean() * aperture)
    residuals, light, air = _block_means(
        elapsed, 1, np.column_stack([fluid - start.value - slope.value * elapsed, irradiance, ambient])
    ).T
    conditions = {
        "irradiance within ± 1 %": steady(light, 0.01 * light.mean()),
        "air within ± 5 K": steady(air, 5),
        "fluid within ± 0.15 K of its line": between(residuals, -0.15, 0.15),
        "fluid within 10 K of the air": between(fluid - ambient, -MAX_ABOVE_AMBIENT, MAX_ABOVE_AMBIENT),
        "a reading every second, for at least half of the usual 10 minutes": np.median(np.diff(times)) <= 1.02
        and len(times) >= 300,
        "an efficiency between 0 and 1": between(slope.value * scale, 0, 1),
    }
    return Result(
        {
            "efficiency": slope.value * scale,
            "standard_error": slope.error * scale,
            "slope_k_s": slope.value,
            "duration_s": elapsed[-1],
        },
        conditions,
    )


def simulator_power(
    times: FloatArray,
    t_in: FloatArray,
    t_out: FloatArray,
    flow: FloatArray,
    irradiance: FloatArray,
    ambient: FloatArray,
    enthalpy: Callable[[FloatArray], FloatArray],
) -> Result:
    """(25) [W] and Table 6, for one tube in the solar simulator."""
    light, air, stream, inlet = _block_means(times - times[0], 10, np.column_stack([irradiance, ambient, flow, t_in])).T
    conditions = {
        "irradiance within ± 1 %": steady(light, 0.01 * light.mean()),
        "air within ± 5 K": steady(air, 5),
        "flow within ± 1.5 %": steady(stream, 0.015 * stream.mean()),
        "inlet within ± 0.2 K": steady(inlet, 0.2),
        "inlet within 10 K of the air": between(inlet - air, -MAX_ABOVE_AMBIENT, MAX_ABOVE_AMBIENT),
        "a reading every 10 s, for 5 minutes or more": np.median(np.diff(times)) <= 10.2
        and np.diff(times).max() <= 20.4
        and np.ptp(times) >= 290,
    }
    return Result(
        {"power_w": float(np.mean(flow * (enthalpy(t_out) - enthalpy(t_in)))), "irradiance_w_m2": irradiance.mean()},
        conditions,
    )


def simulator_efficiency(
    sample: Result, reference: Result, known: float, *, cold: float | None = None, hot: float | None = None
) -> Result:
    """(26) to (28). `cold` and `hot` are the active share of the length in the test and in operation."""
    require(reference.values["power_w"] > 0, "the reference tube does not warm the water")
    ratio = sample.values["power_w"] / reference.values["power_w"]
    values = {
        "efficiency": ratio * known,
        "ratio": ratio,
        "sample_w": sample.values["power_w"],
        "reference_w": reference.values["power_w"],
    }
    values |= {"alpha_tau": ratio * known / cold} if cold else {}
    values |= {"efficiency_hot": ratio * known * hot / cold} if cold and hot else {}
    conditions = {
        f"{name}: {condition}": met
        for name, one in (("sample", sample), ("reference", reference))
        for condition, met in one.conditions.items()
    }
    alike = between(sample.values["irradiance_w_m2"] / reference.values["irradiance_w_m2"], 0.99, 1.01)
    possible = between(values.get("alpha_tau", values["efficiency"]), 0, 1)
    return Result(
        values,
        conditions | {"the same irradiance on both, within 1 %": alike, "an efficiency between 0 and 1": possible},
    )


def _block_means(elapsed: FloatArray, seconds: float, values: FloatArray) -> FloatArray:
    first = np.flatnonzero(np.diff(elapsed // seconds, prepend=-1))
    return np.asarray(np.add.reduceat(values, first) / np.diff(np.r_[first, len(elapsed)])[:, None])
