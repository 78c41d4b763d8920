"""The cleanliness factor, by formula 1 of each standard."""

import numpy as np
from numpy.typing import ArrayLike

from heliometry.findings import Finding, require
from heliometry.frames import FloatArray

MIN_FACTOR, MAX_FACTOR = 0.95, 1.005  # 1, and what a reflectometer cannot tell from it
PER_MODULE = 5  # IEC 62862-3-2, 6.2.1
POSITIONS, MORE_POSITIONS, MAX_SPREAD, CLEAN_SAMPLES = 10, 20, 0.05, 3  # IEC 62862-5-2, 6.4.2


def cleanliness_factor(ratio: ArrayLike, *, trough: bool) -> FloatArray:
    """From the soiled over the clean reflectance. In a trough, light also crosses the tube's dust once.

    Examples
    --------
    >>> print(f"{cleanliness_factor(0.966, trough=True):.3f}")
    0.949
    """
    return np.asarray(np.asarray(ratio, float) ** (1.5 if trough else 1))


def daily_ratios(
    days: FloatArray, readings: FloatArray, clean: FloatArray, *, trough: bool, modules: int
) -> tuple[dict[float, float], list[Finding]]:
    """Each day's mean of the reflectometer's `readings` over that of the `clean` samples."""
    require(len(clean), "the readings need the clean mirror's reflectance")
    ratios, short = {}, 0
    for day in np.unique(days):
        own = readings[days == day]
        needed = (
            PER_MODULE * modules
            if trough
            else MORE_POSITIONS
            if abs(own - own.mean()).max() > MAX_SPREAD
            else POSITIONS
        )
        ratios[float(day)], short = float(own.mean() / clean.mean()), short + (len(own) < needed)
    require(
        all(0.5 < ratio < 1.05 for ratio in ratios.values()),
        "the readings are not within 50 to 105 % of the clean reflectance",
    )
    rule = f"{PER_MODULE} positions a module" if trough else "10 positions, or 20 where they differ by over 5 points"
    faults = [f"On {short} days the reflectance was read at fewer than {rule}."] * bool(short)
    faults += ["The clean reflectance rests on fewer than 3 samples."] * (not trough and len(clean) < CLEAN_SAMPLES)
    return ratios, [Finding("cleanliness-readings", fault, "Take more readings.", condition=True) for fault in faults]


def is_clean(factors: FloatArray) -> bool:
    return not ((factors < MIN_FACTOR) | (factors > MAX_FACTOR)).any()


def cleanliness_findings(factors: FloatArray) -> list[Finding]:
    if is_clean(factors):
        return []
    message = f"The cleanliness factor is {factors.min():.3f} to {factors.max():.3f}; the standard asks for 0.95 to 1."
    return [
        Finding(
            "cleanliness-range",
            message,
            "Clean the collector before each test day, and the reference too.",
            condition=True,
        )
    ]
