"""Rows that rest on repeated readings, each by the guideline's own rule."""

import numpy as np
from numpy.typing import ArrayLike

from heliometry.findings import Finding, require
from heliometry.frames import FloatArray
from heliometry.parameters.catalogue import Parameter
from heliometry.parameters.entries import Entry

# The fewest readings, and the instrument that the guideline names.
RULES = {"49": (1, "time clock"), "56": (5, "time clock"), "59": (3, "oscilloscope"), "61": (3, "voltmeter")}
RULES |= dict.fromkeys(("62", "63", "64"), (3, "power meter")) | {"114": (1, "time clock"), "150": (2, "power meter")}
WHOLE_DAY = 8 * 3600.0  # s; ours, for row 150's "sunrise to sunset" where the site is unknown
NEEDS_TEMPERATURE = ("59", "61", "62", "63", "64")


def from_readings(
    parameter: Parameter, readings: ArrayLike, *, temperature_c: float | None = None, times: FloatArray | None = None
) -> tuple[Entry, list[Finding]]:
    """`readings` are in the row's unit: numbers, or pairs for rows 49 and 56. Row 150 takes their `times` [s]."""
    require(parameter.number in RULES, f"only rows {', '.join(RULES)} are computed from readings")
    (least, technique), paired = RULES[parameter.number], parameter.type == "pair"
    form = f"{parameter.name} takes a list of {'pairs of numbers' if paired else 'numbers'}, none of them negative"
    require(len({np.shape(one) for one in readings}) == 1, form)  # type: ignore[union-attr]
    values = np.asarray(readings, float)
    require(values.shape[1:] == ((2,) if paired else ()) and (values >= 0).all() and np.isfinite(values).all(), form)
    count, label, findings = len(values), f"Row {parameter.number}, {parameter.name},", []
    value, std = values.mean(axis=0), values.std(axis=0, ddof=1) if count > 1 else np.nan * values[0]
    doubt = std / count**0.5
    if parameter.number == "56":
        require(
            (values[:, 0] <= values[:, 1]).all(),
            "each trial is [reaction time, total time], and the total includes the reaction",
        )
        value, doubt = values.max(axis=0), None
    elif parameter.type == "rated":
        value, doubt = {"mean": value, "max": values.max()} | ({"std": std} if count > 3 else {}), {"mean": doubt}
    elif parameter.number == "150":
        span = 0.0 if times is None else float(np.ptp(times))
        if times is not None and span:
            require((np.diff(times) > 0).all(), "the readings' times must rise")
            value, doubt = np.trapezoid(values, times) / span, None
        if span < WHOLE_DAY:
            message = (
                f"{label} rests on {f'{span / 3600:.1f} hours' if span else 'readings without times'}, not on a "
                "whole day."
            )
            findings.append(
                Finding("readings-short-day", message, "Log the power from sunrise to sunset.", condition=True)
            )
    if count < least:
        message = f"{label} rests on {count} of the {least} readings that the guideline asks for."
        findings.append(Finding("readings-too-few", message, "Repeat the measurement.", condition=True))
    if temperature_c is None and parameter.number in NEEDS_TEMPERATURE:
        message = f"{label} lacks the temperature of its test."
        findings.append(
            Finding("readings-no-temperature", message, "Give temperature_c with the readings.", condition=True)
        )
    note = f"{count} reading{'s' * (count > 1)}" + ("" if temperature_c is None else f" at {temperature_c:g} °C")
    return Entry(value, "measured", technique, doubt, note), findings
