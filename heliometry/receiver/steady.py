"""Finding the steady periods in a heat-loss log, by Tables 1 to 4."""

from dataclasses import dataclass

import numpy as np

from heliometry.frames import BoolArray, FloatArray
from heliometry.receiver.heat_loss import homogeneity
from heliometry.receiver.verdict import AMBIENT, steady

DURATIONS = {
    200: 240,
    300: 120,
    400: 60,
    500: 30,
    np.inf: 15,
}  # minutes up to each temperature; a shared end takes the longer
SETTLING, SHORTEST = 30, 15  # minutes, in the prose
TEMPERATURE_BAND, LOSS_BAND = 0.5, 0.01
MAX_HOMOGENEITY, WARNING_HOMOGENEITY = 0.04, 0.02
MAX_RECORDING_STEP = 20.0  # s
PLATEAU_BAND, MIN_TEMPERATURE = 3.0, 60.0  # K and °C; ours, for what was meant to be a measurement


@dataclass(frozen=True, kw_only=True)
class Period:
    """A plateau of the log. If it has no `faults`, `samples` is its evaluation period, and otherwise all of it."""

    samples: slice
    t_absorber: float
    homogeneity: float
    faults: tuple[str, ...]


def steady_periods(
    times: FloatArray, absorber: FloatArray, weights: FloatArray, heat_loss: FloatArray, ambient: FloatArray
) -> list[Period]:
    """Every plateau of the absorber's sensors (n, sensors), with the reasons for which it does not count.

    The criteria apply to one-minute moving means. A period lasts as long as Table 1 says, and at least the 45
    minutes of the prose, whose first 30 are then left out as far as the table allows.
    """
    means = _moving_means(times, np.column_stack([absorber, heat_loss, ambient]))
    first = np.flatnonzero(np.diff((times - times[0]) // 60, prepend=-1))
    edges, sensors = np.r_[first, len(times)], absorber.shape[1]
    low, high = np.minimum.reduceat(means, first), np.maximum.reduceat(means, first)
    middle, uneven = (
        np.add.reduceat(means, first) / np.diff(edges)[:, None],
        np.maximum.reduceat(homogeneity(means[:, :sensors], weights), first),
    )
    sound = {
        "readings are missing, or more than 20 s apart": np.isfinite(middle).all(axis=1)
        & (np.maximum.reduceat(np.diff(times, prepend=times[0]), first) <= 1.02 * MAX_RECORDING_STEP),
        "the homogeneity is 4 % or worse": ~(uneven >= MAX_HOMOGENEITY),
        "the ambient temperature is outside 20 ± 10 °C": ~((low[:, -1] < AMBIENT[0]) | (high[:, -1] > AMBIENT[1])),
    }
    bands = {
        "an absorber temperature varies by over ± 0.5 K": np.s_[:sensors],
        "the heat loss varies by over ± 1 %": np.s_[sensors : sensors + 1],
    }
    level, found = middle[:, :sensors] @ weights, []
    for own in _plateaus(level):
        temperature = float(np.nanmedian(level[own]))
        table = next(minutes for top, minutes in DURATIONS.items() if temperature <= top + TEMPERATURE_BAND)
        needed, allowed = (
            max(table, SETTLING + SHORTEST),
            np.r_[[TEMPERATURE_BAND] * sensors, LOSS_BAND * abs(np.nanmedian(np.nan_to_num(middle[own, sensors])))],
        )

        def longest(good: BoolArray, columns: slice, own: slice = own, allowed: FloatArray = allowed) -> range:
            return _longest(low[own, columns], middle[own, columns], high[own, columns], allowed[columns], good[own])

        window, faults = longest(np.all(list(sound.values()), axis=0), np.s_[: sensors + 1]), list[str]()
        if len(window) >= needed:
            own = slice(own.start + window.stop - max(table, len(window) - SETTLING), own.start + window.stop)
        else:
            if own.stop - own.start >= needed:
                faults = [why for why, good in sound.items() if len(longest(good, np.s_[:0])) < needed]
                faults += [why for why, columns in bands.items() if len(longest(np.isfinite(level), columns)) < needed]
            faults.append(f"it is steady for {len(window)} of the {needed} minutes needed")
        samples = slice(int(edges[own.start]), int(edges[own.stop]))
        found.append(
            Period(
                samples=samples,
                t_absorber=float(np.nanmean(absorber[samples] @ weights)),
                homogeneity=float(np.nanmax(uneven[own])),
                faults=tuple(faults),
            )
        )
    return found


def glass_is_steady(times: FloatArray, glass: FloatArray) -> bool:
    """4.5.5.2, at the end of a period."""
    means = _moving_means(times, glass[:, None])[times >= times[-1] - 60 * SHORTEST]
    return steady(means[np.isfinite(means)], TEMPERATURE_BAND)


def _moving_means(times: FloatArray, values: FloatArray) -> FloatArray:
    """Over the minute before each sample; NaN where that minute has a gap in the readings."""
    start, stop, blank = np.searchsorted(times, times - 60, "right"), np.arange(1, len(times) + 1), np.isnan(values)
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(np.where(blank, 0, values), axis=0)])
    means = (sums[stop] - sums[start]) / (stop - start)[:, None]
    gaps = np.r_[0, np.cumsum(blank.any(axis=1))]
    means[gaps[stop] > gaps[start]] = np.nan
    return np.asarray(means)


def _plateaus(level: FloatArray) -> list[slice]:
    """From the end backwards, as a plateau is best known by its end."""
    found, stop = [], len(level)
    while stop > 0:
        away = (
            abs(level[:stop] - level[stop - 1]) > PLATEAU_BAND if np.isfinite(level[stop - 1]) else np.ones(stop, bool)
        )
        start = stop - int(np.argmax(away[::-1])) if away.any() else 0
        if (
            stop - start >= SHORTEST
            and np.nanmedian(level[start:stop]) > MIN_TEMPERATURE
            and _is_level(level[start:stop])
        ):
            away = abs(level[:stop] - np.nanmedian(level[start:stop])) > PLATEAU_BAND
            start = min(stop - int(np.argmax(away[::-1])) if away.any() else 0, start)
            found.append(slice(start, stop))
            stop = start
        else:
            stop -= 1
    return found[::-1]


def _is_level(level: FloatArray) -> bool:
    """A slow ramp also stays within the band for a while."""
    return bool(
        np.subtract(*np.nanquantile(level, [0.75, 0.25])) < 0.45 * np.ptp(level[np.isfinite(level)]) + 0.2
        or len(level) > 45
    )


def _longest(low: FloatArray, middle: FloatArray, high: FloatArray, allowed: FloatArray, good: BoolArray) -> range:
    """The longest run of `good` minutes in which every column stays within `allowed` of its mean."""
    best = range(0)
    for start in range(0, len(good), len(good) // 400 + 1):
        stop = start + int(np.argmin(np.r_[good[start:], False]))
        if stop - start > len(best):
            mean = np.cumsum(middle[start:stop], axis=0) / np.arange(1, stop - start + 1)[:, None]
            within = (np.maximum.accumulate(high[start:stop]) - mean <= allowed) & (
                mean - np.minimum.accumulate(low[start:stop]) <= allowed
            )
            best = max(best, range(start, start + np.flatnonzero(np.r_[True, within.all(axis=1)])[-1]), key=len)
    return best
