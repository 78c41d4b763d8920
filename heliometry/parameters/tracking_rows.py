"""The rows of the tracking test."""

import numpy as np

from heliometry.frames import MILLI, FloatArray, bearing
from heliometry.parameters.entries import Entries, Entry, Json, magnitude_value, summary_value
from heliometry.tracking import TrackingTest


def tracking_rows(test: TrackingTest, *, technique: str) -> Entries:
    """Rows 50 to 55, 108 to 111 and 173 to 175, as far as the test's inputs give them.

    The centres' errors may well be alike from frame to frame, so they are not taken to average out.
    """
    rows: Entries = {}

    def add(number: int, value: Json, doubt: float = np.nan, details: Json = None) -> None:
        known = {name: doubt / (2**0.5 if name == "sr" else 1) for name in value} if np.isfinite(doubt) else None
        if np.isfinite(list(value.values()) if isinstance(value, dict) else value).all():
            rows[number] = Entry(value, "measured", technique, known, details=details)

    found, doubts = test.deviations, test.uncertainty
    for first, pairs, doubt, scale in (
        (52, found.track, doubts.track, MILLI),
        (108, found.axes, doubts.axes, MILLI),
        (174, found.focus, doubts.focus, 1),
    ):
        (size, x, y), (_, *errors) = test.summaries(pairs), test.summaries(doubt)
        for number, part, error in zip((first, first + 1), (x, y), errors, strict=True):
            add(number, summary_value(part, scale=scale), error.rms / scale)
        worst = max(error.rms for error in errors) / scale
        if first == 174:
            add(173, {"rms": size.rms}, worst)
            continue
        if first == 52:
            windy = {
                "high_wind": magnitude_value(test.summaries(pairs, high_wind=True)[0])
                | {"frames": test.high_wind.sum()}
            }
            add(51, magnitude_value(size), worst, windy if test.high_wind.any() else None)
        *with_time, between = test.correlations(pairs)
        add(first + 2, with_time)
        add(first + 3, between)
    if conditions := _conditions(test):
        rows[50] = Entry(_worded(conditions), "measured", "sun position and log", details=conditions)
    return rows


def _conditions(test: TrackingTest) -> dict[str, Json]:
    normals = test.deviations.normals[test.used]
    if not len(normals) or np.isnan(normals).any():
        return {}
    azimuth, elevation = bearing(normals)
    middle = bearing(normals.mean(axis=0))[0]
    azimuth = middle + (azimuth - middle + np.pi) % (2 * np.pi) - np.pi  # unbroken across north

    def mean(values: FloatArray) -> float | None:
        known = values[test.used & np.isfinite(values)]
        return float(known.mean()) if len(known) else None

    ranges = {
        "azimuth_deg": np.degrees([azimuth.min(), azimuth.max()]),
        "elevation_deg": np.degrees([elevation.min(), elevation.max()]),
    }
    return ranges | {"temperature_c": mean(test.temperature_c), "wind_m_s": mean(test.wind)}


def _worded(conditions: dict[str, Json]) -> str:
    means = [
        f"{name}={'not recorded' if conditions[key] is None else f'{conditions[key]:.1f} {unit}'}"
        for name, key, unit in (("T", "temperature_c", "°C"), ("wind", "wind_m_s", "m/s"))
    ]
    ranges = "compass az={:.0f}° to {:.0f}°; el={:.0f}° to {:.0f}°".format(
        *conditions["azimuth_deg"], *conditions["elevation_deg"]
    )
    return "; ".join([ranges, *means])
