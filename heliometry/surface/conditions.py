"""Whether a surface measurement meets the conditions of rows 23 to 35."""

import numpy as np

from heliometry.findings import Finding
from heliometry.frames import MILLI
from heliometry.surface.deviations import Surface
from heliometry.surface.figures import SlopeStatistics, SlopeUncertainty, distribution_shape
from heliometry.surface.focus import focal_length

MIN_SAMPLING_RATE = 100.0  # 1/m², row 23
MIN_EVALUATED = 0.95  # row 24
MAX_LOCAL_UNCERTAINTY = 0.5e-3  # rad, row 35
MAX_RMS_UNCERTAINTY = 0.2e-3  # rad, row 25
TOO_GOOD = 2e-5  # rad RMS
MAX_SKEWNESS, MAX_KURTOSIS = 1.0, 2.0  # ours: the guideline leaves "strongly non-Gaussian" to the expert


def surface_findings(surface: Surface, figures: SlopeStatistics, uncertainty: SlopeUncertainty | None) -> list[Finding]:
    """All that the reader of the surface rows must know."""
    found = list(surface.findings)

    def unmet(code: str, message: str, remedy: str) -> None:
        found.append(Finding(code, message, remedy, condition=True))

    if surface.sampling_rate < MIN_SAMPLING_RATE:
        message = f"The surface has {surface.sampling_rate:.0f} points a square metre; row 23 asks for more than 100."
        unmet("surface-sampling-rate", message, "Measure again with points at most 100 mm apart.")
    if surface.evaluated_share < MIN_EVALUATED:
        message = f"{surface.evaluated_share:.1%} of the mirror was evaluated; row 24 asks for more than 95 %."
        unmet("surface-evaluated-share", message, "Measure the parts that are blank in the slope maps.")
    if uncertainty is None or not uncertainty.stated:
        message = "The measurement's uncertainty was not stated, and rows 25 to 35 ask for it."
        message += " The one given is estimated from the cloud's own scatter." if uncertainty else ""
        key = "point_uncertainty_mm" if surface.cloud.normals is None and uncertainty else "slope_uncertainty_mrad"
        unmet("surface-uncertainty-missing", message, f"Give surface.{key}.")
    if uncertainty:
        remedy = "Measure the points more exactly, or average a dense scan with surface.resolution_mm."
        if uncertainty.local > MAX_LOCAL_UNCERTAINTY:
            message = (
                f"Local slopes are uncertain by up to {uncertainty.local / MILLI:.2f} mrad; row 35 asks for under 0.5."
            )
            unmet("surface-local-uncertainty", message, remedy)
        if (rms := uncertainty.standard.magnitude.whole.rms) > MAX_RMS_UNCERTAINTY:
            unmet(
                "surface-rms-uncertainty",
                f"The RMS is uncertain by {rms / MILLI:.2f} mrad; row 25 asks for under 0.2.",
                remedy,
            )
        if uncertainty.floor.radial_rms > 0.5 * figures.magnitude.whole.rms > 1e-6:
            message = (
                f"Noise alone would give an RMS of {uncertainty.floor.radial_rms / MILLI:.2f} mrad, against "
                f"{figures.magnitude.whole.rms / MILLI:.2f} mrad measured. The mirror is better than it reads."
            )
            found.append(Finding("surface-noise-floor", message, remedy))
    skewness, kurtosis, _ = abs(distribution_shape(surface)).max(axis=0)
    if (skewness > MAX_SKEWNESS or kurtosis > MAX_KURTOSIS) and figures.magnitude.whole.rms > 1e-6:
        message = (
            f"The deviations look non-Gaussian: skewness up to {skewness:.1f}, excess kurtosis up to {kurtosis:.1f}."
        )
        found.append(Finding("surface-non-gaussian", message, "Look at the histograms, and declare row 34."))
    if surface.cloud._unread:
        message = f"These columns of the cloud were not used: {', '.join(surface.cloud._unread)}."
        found.append(
            Finding("surface-unused-columns", message, "If they hold normals or slopes, name them under [columns].")
        )
    if figures.magnitude.whole.rms < TOO_GOOD:
        message = "The cloud is the nominal shape itself, which no real mirror is. Its heights may be design values."
        unmet("surface-too-perfect", message, "Export the measured normals.")
    nominal, measured = surface.concentrator.curvature, 0.5 / focal_length(surface, sample=2000).both
    off = abs(measured - nominal)
    if off > 0.5 * max(abs(measured), abs(nominal)) and off * np.sqrt(surface.xy.var(axis=0).sum()) > 1e-3:
        stated, fitted = (f"{0.5 / k:.4g} m" if k else "infinite" for k in (nominal, measured))
        message = (
            f"The nominal focal length is {stated}, but the measured one {fitted}. The deviations are mostly that."
        )
        found.append(
            Finding(
                "surface-focal-length", message, "Check its unit, and that slopes are whole slopes, not deviations."
            )
        )
    names = surface.concentrator.layout.names
    if blank := [names[k] for k in np.flatnonzero(np.bincount(surface.panel, minlength=len(names)) == 0)]:
        message = f"No point lies on {'; '.join(blank)}. In a trace it reflects like its measured neighbours."
        found.append(
            Finding("surface-blank-panel", message, "If it is not mounted, say so in heliostat.panels_present.")
        )
    if dropped := surface.cloud.dropped:
        reasons = "; ".join(f"{gone.count:,} ({why})" for why, gone in dropped.items())
        found.append(Finding("surface-points-dropped", f"Points were left out: {reasons}."))
    if surface.resolution:
        message = f"Points were averaged in cells of {surface.resolution / MILLI:.0f} mm; finer detail is not resolved."
        found.append(Finding("surface-resolution", message, "Choose another size with surface.resolution_mm."))
    return found
