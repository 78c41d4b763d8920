"""The tracking test of row 51: which frames count, and whether the day meets the guideline's conditions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heliometry.findings import Finding
from heliometry.frames import BoolArray, FloatArray, bearing
from heliometry.statistics import Summary, correlation, summarise
from heliometry.tracking.deviations import Aiming, Deviations, tracking_deviations

MIN_SUN_ELEVATION = np.radians(10)
MAX_INTERVAL = 60.0  # s
MAX_OFF_MERIDIAN = np.radians(10)
MIN_DAY = 6 * 3600.0  # s; ours, for "the course of a day": even in winter the sun is above 10° about this long at 40°
MIN_FRAMES = 180
NIGHT = 8 * 3600.0  # s; a longer pause is the time between two days
NEIGHBOURS, STRAY_FACTOR, STRAY_LEAST = 11, 10, 0.1  # ours: frames; times the usual jump from their median; m
HIGH_WIND = "high wind"


@dataclass(frozen=True, eq=False, kw_only=True)
class TrackingTest:
    """All frames of a test. `reasons` says why each one does not count, and is "" for those that do."""

    aiming: Aiming
    deviations: Deviations
    uncertainty: Deviations
    reasons: tuple[str, ...]
    times: FloatArray
    suns: FloatArray
    wind: FloatArray
    temperature_c: FloatArray
    findings: tuple[Finding, ...]

    @property
    def used(self) -> BoolArray:
        return np.array([not reason for reason in self.reasons], bool)

    @property
    def high_wind(self) -> BoolArray:
        """Frames between half the wind limit and the limit, which form the optional second value of row 51."""
        return np.array([reason == HIGH_WIND for reason in self.reasons], bool)

    def summaries(self, pairs: FloatArray, *, high_wind: bool = False) -> tuple[Summary, Summary, Summary]:
        """Magnitude, first and second component of `pairs` (frames, 2), over the frames that count."""
        chosen = pairs[(self.high_wind if high_wind else self.used) & np.isfinite(pairs).all(axis=1)]
        return summarise(np.hypot(*chosen.T)), summarise(chosen[:, 0]), summarise(chosen[:, 1])

    def correlations(self, pairs: FloatArray) -> tuple[float, float, float]:
        """Of each component with time, and of the two with each other."""
        (a, b), times = pairs[self.used].T, self.times[self.used]
        return correlation(a, times), correlation(b, times), correlation(a, b)


def evaluate_tracking(
    aiming: Aiming,
    centres: ArrayLike,
    *,
    uncertainties: ArrayLike = np.nan,
    times: ArrayLike = np.nan,
    suns: ArrayLike = np.nan,
    wind: ArrayLike = np.nan,
    wind_limit: float | None = None,
    temperature_c: ArrayLike = np.nan,
    rejected: Sequence[str] | None = None,
) -> TrackingTest:
    """Apply the guideline's filters to the beam's `centres` (n, 2) [m]. NaN stands for what was not recorded.

    Parameters
    ----------
    times, suns
        Seconds since 1970 (n), and directions towards the apparent sun (n, 3).
    wind, wind_limit
        The speed at each frame, and ``LimitsTol.WindSpeed.NormalOperation`` [m/s].
    rejected
        For each frame, a reason to leave it out, or "".
    """
    xy = np.asarray(centres, float)
    when, speed, warmth = (
        np.broadcast_to(np.asarray(values, float), len(xy)) for values in (times, wind, temperature_c)
    )
    sunward, findings = np.broadcast_to(np.asarray(suns, float), (len(xy), 3)), []
    filters, elevation = (
        {"no centre": np.isnan(xy).any(axis=1), "off the target": (abs(xy) > aiming.half_size).any(axis=1)},
        bearing(sunward)[1],
    )
    if np.isfinite(elevation).any():
        filters |= {
            "the sun's position is unknown": np.isnan(elevation),
            "sun below 10°": elevation <= MIN_SUN_ELEVATION,
        }
    else:
        message = (
            "The sun's position is unknown, so frames with a low sun still count, and rows 108 to 111 are missing."
        )
        findings.append(Finding("tracking-no-sun", message, "Log each frame's time and give [site].", condition=True))
    if wind_limit and np.isfinite(speed).any():
        filters |= {
            "the wind is unknown": np.isnan(speed),
            "wind above the limit": speed > wind_limit,
            HIGH_WIND: speed > wind_limit / 2,
        }
    else:
        remedy = "Log wind_m_s." if wind_limit else "Log wind_m_s, and declare LimitsTol.WindSpeed.NormalOperation."
        findings.append(
            Finding("tracking-no-wind-filter", "Frames were not filtered by wind speed.", remedy, condition=True)
        )
    reasons = tuple(
        reason or next((why for why, hit in filters.items() if hit[k]), "")
        for k, reason in enumerate(rejected or [""] * len(xy))
    )
    used = np.array([not reason for reason in reasons], bool)
    if left := Counter(reason.split(":")[0] for reason in reasons if reason):
        counts = "; ".join(f"{count} ({why})" for why, count in left.most_common())
        findings.append(
            Finding(
                "tracking-frames-left-out",
                f"{used.sum()} of {len(xy)} frames count. Left out: {counts}.",
                "See tracking.csv.",
            )
        )
    if not used.any():
        findings.append(
            Finding(
                "tracking-no-frames",
                "No frame counts, so the tracking rows are missing.",
                "See the reasons in tracking.csv.",
                condition=True,
            )
        )
    found = tracking_deviations(aiming, xy, suns=sunward)
    return TrackingTest(
        aiming=aiming,
        deviations=found,
        uncertainty=_carried(aiming, xy, sunward, np.broadcast_to(np.asarray(uncertainties, float), xy.shape), found),
        reasons=reasons,
        times=when,
        suns=sunward,
        wind=speed,
        temperature_c=warmth,
        findings=(*findings, *_timing(when, used), *_alignment(aiming), *_strays(xy, when, used)),
    )


def _carried(aiming: Aiming, xy: FloatArray, suns: FloatArray, doubt: FloatArray, found: Deviations) -> Deviations:
    if np.isnan(doubt).all():
        return Deviations(**{name: np.nan * value for name, value in vars(found).items()})
    a, b = (tracking_deviations(aiming, xy + doubt * axis, suns=suns) for axis in np.eye(2))
    return Deviations(
        **{name: np.hypot(vars(a)[name] - value, vars(b)[name] - value) for name, value in vars(found).items()}
    )


def _timing(times: FloatArray, used: BoolArray) -> list[Finding]:
    steps, found = np.diff(np.unique(times[np.isfinite(times)])), []
    if not len(steps):
        message = "The frames have no times, so the sampling rate and the length of the test are unknown."
        return [Finding("tracking-no-times", message, "Log each frame's time.", condition=True)]
    interval = (steps[steps < NIGHT] if (steps < NIGHT).any() else steps).mean()
    if interval > MAX_INTERVAL * 1.02:
        message = f"There is a frame every {interval / 60:.1f} minutes; row 51 asks for one a minute or more."
        found.append(Finding("tracking-sampling-rate", message, "Record at least one frame a minute.", condition=True))
    elif used.sum() < MIN_FRAMES:
        message = f"Only {used.sum()} frames count, which at one a minute is less than half a day's."
        found.append(Finding("tracking-few-frames", message, "Record on a calm, clear day.", condition=True))
    counted = np.sort(times[used & np.isfinite(times)])
    longest = max(
        (np.ptp(day) for day in np.split(counted, np.flatnonzero(np.diff(counted) >= NIGHT) + 1) if len(day)), default=0
    )
    if longest < MIN_DAY:
        message = (
            f"The frames that count span {longest / 3600:.1f} hours of one day; row 51 asks for the course of a day."
        )
        found.append(
            Finding(
                "tracking-short-day", message, "Record for 6 hours or more, from morning to evening.", condition=True
            )
        )
    return found


def _strays(xy: FloatArray, times: FloatArray, used: BoolArray) -> list[Finding]:
    """They still count, since the heliostat may really have jumped."""
    from scipy.ndimage import median_filter

    order = np.flatnonzero(used)[np.argsort(times[used], kind="stable")]
    if len(order) < NEIGHBOURS:
        return []
    jumps = np.hypot(*(xy[order] - median_filter(xy[order], (NEIGHBOURS, 1), mode="mirror")).T)
    if not (count := np.sum(jumps > max(STRAY_FACTOR * np.median(jumps), STRAY_LEAST))):
        return []
    message = (
        f"Centres far from those before and after them: {count}. The worst, in frame {order[jumps.argmax()] + 1} of "
        f"the list, is {jumps.max():.2f} m off. They count, and can dominate the RMS and the mount's fit."
    )
    return [Finding("tracking-stray-centres", message, "Check them, and take any faulty reading out of the log.")]


def _alignment(aiming: Aiming) -> list[Finding]:
    if aiming.position is None:
        message = "The heliostat's position is unknown, so there are focus deviations but no angles."
        return [Finding("tracking-no-position", message, "Give heliostat.position_m.", condition=True)]
    lines = {
        "The line from heliostat to target": aiming.line,
        "The target's normal": aiming.target.axes[2],
    }
    angles = {name: np.arctan2(abs(line[0]), abs(line[1])) for name, line in lines.items()}
    off = [
        f"{name} is {np.degrees(angle):.0f}° off north-south."
        for name, angle in angles.items()
        if angle > MAX_OFF_MERIDIAN
    ]
    message = (
        f"{' '.join(off)} Beyond 10° row 51 asks for a correction: the angles were taken across the true line of sight."
    )
    return (
        [Finding("tracking-off-meridian", message, "Nothing more: this finding reports the correction.")] if off else []
    )
