"""The peak of a noisy flux map.

The brightest pixel reads high, because it is chosen for its noise. So one half of the replicates chooses the place
and the other half is read there. Smoothing keeps that choice from going astray: of a series of fourth-order filters,
which leave a parabolic top unchanged, a wide one is taken that still agrees with all narrower ones (Lepski's rule).
"""

from typing import Literal

import numpy as np

from raytrace._base import FloatArray

WIDTHS = (0, 0.7, 1, 1.4, 2, 2.8, 4, 5.6, 8, 11, 16)  # pixels
AGREEMENT = 3.5  # standard errors
GOOD_ENOUGH = 1e-3  # relative noise, below which more smoothing can only add bias

Edge = Literal["wrap", "reflect"]


def peak_replicates(maps: FloatArray, *, wraps: bool) -> FloatArray:
    """One reading of the peak for each of the replicate `maps` (replicates, y, x)."""
    edge: Edge = "wrap" if wraps else "reflect"
    halves = maps[0::2].mean(axis=0), maps[1::2].mean(axis=0)
    agreed: list[FloatArray] = []
    for width in WIDTHS:
        taps, readings = _taps(width), np.empty(len(maps))
        for side in (0, 1):
            row, column = np.unravel_index(_smooth(halves[1 - side], width, edge).argmax(), halves[0].shape)
            down, across = _window(row, maps.shape[1], taps, "reflect"), _window(column, maps.shape[2], taps, edge)
            readings[side::2] = maps[side::2][:, down[:, None], across] @ taps @ taps
        drops = [narrower - readings for narrower in agreed]
        if any(drop.mean() > AGREEMENT * drop.std(ddof=1) / np.sqrt(len(maps)) for drop in drops):
            # The last one that agreed may hold a bias that only just hid in the noise; the one before has a quarter.
            return agreed[max(len(agreed) - 2, 0)]
        agreed.append(readings)
        if 0 < readings.std(ddof=1) / np.sqrt(len(maps)) <= GOOD_ENOUGH * readings.mean():
            break
    return agreed[-1]


def _taps(width: float) -> FloatArray:
    """A Gaussian times a parabola, with sum one and no second moment."""
    if not width:
        return np.ones(1)
    squares = np.arange(-np.ceil(4 * width), np.ceil(4 * width) + 1) ** 2
    bell = np.exp(-squares / (2 * width**2))
    taps = bell * (bell @ squares**2 - (bell @ squares) * squares)
    return np.asarray(taps / taps.sum())


def _smooth(image: FloatArray, width: float, edge: Edge) -> FloatArray:
    """By a plain Gaussian: the fourth-order filter overshoots beside a sharp edge, and would lead there."""
    from scipy.ndimage import gaussian_filter

    return np.asarray(gaussian_filter(image, width, mode=("reflect", edge)))


def _window(middle: np.intp, size: int, taps: FloatArray, edge: Edge) -> np.ndarray:
    indices = np.pad(np.arange(size), len(taps) // 2, mode="wrap" if edge == "wrap" else "symmetric")
    return indices[middle : middle + len(taps)]
