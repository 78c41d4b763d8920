"""The tracking error test: IEC 62862-3-2, 6.4.5, and 62862-5-2, 6.5.7."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from heliometry.findings import Finding, require
from heliometry.frames import FloatArray
from heliometry.linefocus.geometry import solar_days
from heliometry.linefocus.log import sift
from heliometry.sun import Site

HIGH_WIND = 4.0  # m/s; exactly this counts as high
MIN_DNI = 250.0
MAX_ERROR = np.radians(5)
MIN_POINTS, MIN_DAYS, MIN_PER_DAY, MIN_PER_BIN, MIN_PER_HALF_DAY = 360, 5, 50, 180, 50


@dataclass(frozen=True)
class Accuracy:
    """The median and the 95th percentile of an error's size [rad] in one wind bin; NaN if it has no `points`."""

    typical: float
    percentile_95: float
    points: int
    mean_wind: float


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackingAccuracy:
    """By sensor, then "low" or "high" wind. `twist` is each other sensor against the first, which is at the drive."""

    sensors: dict[str, dict[str, Accuracy]]
    twist: dict[str, dict[str, Accuracy]]
    wind: FloatArray
    errors: dict[str, FloatArray]
    dropped: dict[str, int]
    findings: tuple[Finding, ...]


def tracking_accuracy(
    times: FloatArray,
    errors: Mapping[str, FloatArray],
    wind: FloatArray,
    site: Site,
    *,
    dni: FloatArray | None = None,
    trough: bool = True,
    wind_is_mean: bool = False,
) -> TrackingAccuracy:
    """From each sensor's signed `errors` [rad], as one-minute means.

    Give `dni` only for a tracker with a sun sensor. The `wind` is averaged over the ten minutes up to each, unless
    `wind_is_mean` already.
    """
    minutes, slot = np.unique(np.floor(times / 60), return_inverse=True)

    def averaged(values: FloatArray) -> FloatArray:
        known = np.isfinite(values)
        return np.asarray(
            np.bincount(slot[known], values[known], len(minutes))
            / np.where(n := np.bincount(slot[known], None, len(minutes)), n, np.nan)
        )

    wind = averaged(wind) if wind_is_mean else _ten_minute_means(minutes, averaged(wind))
    tests = {"the wind is unknown": np.isnan(wind)} | (
        {} if dni is None else {"DNI under 250 W/m², or unknown": ~(averaged(dni) >= MIN_DNI)}
    )
    kept, dropped = sift(tests)
    require(kept.any(), "no minute of the tracking test is left after its filters")
    times, wind, means = (
        minutes[kept] * 60 + 30,
        wind[kept],
        {name: averaged(values)[kept] for name, values in errors.items()},
    )
    days, morning, high = solar_days(times, site.longitude_deg), site.sun(times)[:, 0] > 0, wind >= HIGH_WIND

    def binned(values: FloatArray) -> dict[str, Accuracy]:
        bins = {name: own & np.isfinite(values) for name, own in (("low", ~high), ("high", high))}
        sizes = {
            name: np.quantile(abs(values[own]), [0.5, 0.95]) if own.any() else [np.nan] * 2
            for name, own in bins.items()
        }
        return {
            name: Accuracy(sizes[name][0], sizes[name][1], int(own.sum()), wind[own].mean() if own.any() else np.nan)
            for name, own in bins.items()
        }

    findings = []
    for name, values in means.items():
        own = np.isfinite(values)
        require(
            not own.any() or np.median(abs(values[own])) < MAX_ERROR,
            f"the sensor {name} is mostly over 5° from the set angle; it is dead, or needs an offset",
        )
        dropped |= {f"no reading of {name}": int((~own).sum())} if not own.all() else {}
        counts = {
            "points": (own.sum(), MIN_POINTS),
            "days of 50 points": ((np.unique(days[own], return_counts=True)[1] >= MIN_PER_DAY).sum(), MIN_DAYS),
            "points in high wind": ((own & high).sum(), MIN_PER_BIN),
            "points in low wind": ((own & ~high).sum(), 0 if trough else MIN_PER_BIN),
            "points before noon": ((own & morning).sum(), MIN_PER_HALF_DAY),
            "points after noon": ((own & ~morning).sum(), MIN_PER_HALF_DAY),
        }
        if short := [f"{count} of {least} {what}" for what, (count, least) in counts.items() if count < least]:
            findings.append(
                Finding(
                    "tracking-data-quantity",
                    f"The sensor {name} has {', '.join(short)}.",
                    "Record for longer.",
                    condition=True,
                )
            )
    if len(means) < 2:
        findings.append(
            Finding(
                "tracking-one-sensor",
                "There is one sensor; the test needs one at the drive and one at an end.",
                "Add one.",
                condition=True,
            )
        )
    drive, *ends = means
    return TrackingAccuracy(
        sensors={name: binned(values) for name, values in means.items()},
        twist={name: binned(means[name] - means[drive]) for name in ends},
        wind=wind,
        errors=means,
        dropped=dropped,
        findings=tuple(findings),
    )


def _ten_minute_means(minutes: FloatArray, wind: FloatArray) -> FloatArray:
    known, start = np.isfinite(wind), np.searchsorted(minutes, minutes - 9)
    sums, counts = (np.r_[0, np.cumsum(values)] for values in (np.where(known, wind, 0), known))
    return np.where(known, ((sums[1:] - sums[start]) / np.maximum(counts[1:] - counts[start], 1)).round(6), np.nan)
