"""Pictures of a tracking test."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heliometry.frames import MILLI, FloatArray
from heliometry.report.style import BLUE, GREY, ORANGE, canvas, styled
from heliometry.tracking import MountFit, TrackingTest, Verdict

THUMB = 120  # pixels


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """A frame's rectified image with its verdict drawn in, in OpenCV's colours."""

    number: int
    image: NDArray[np.uint8]


def tracking_figure(test: TrackingTest) -> Any:
    """A matplotlib figure of the deviations through the test, and on the target."""
    with styled():
        figure, (left, right) = canvas(2.9, 2, width_ratios=[1.6, 1])
        angular, used = np.isfinite(test.deviations.track).any(), test.used
        pairs, (clock, label) = test.deviations.track / MILLI if angular else test.deviations.focus, _clock(test)
        left.plot(clock[~used], pairs[~used], "x", color=GREY, markeredgewidth=0.6)
        for values, axis, colour in zip(pairs.T, "xy", (BLUE, ORANGE), strict=True):
            left.plot(clock[used], values[used], ".", color=colour, label=f"{'Track' if angular else 'Focus'}_{axis}")
        left.set(xlabel=label, ylabel="mrad" if angular else "m")
        left.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
        right.plot(*test.deviations.focus[~used].T, "x", color=GREY, markeredgewidth=0.6)
        right.scatter(*test.deviations.focus[used].T, c=clock[used], s=7, cmap="viridis", zorder=3)
        right.plot(0, 0, "k+", markersize=10)
        right.set(xlabel="Focus_x [m]", ylabel="Focus_y [m]", aspect="equal", adjustable="datalim")
        return figure


def mount_figure(test: TrackingTest, fit: MountFit) -> Any:
    figure, panes = canvas(2.2, 2)
    clock, label = _clock(test)
    order = np.flatnonzero(np.isfinite(fit.fitted[:, 0]))
    order = order[np.argsort(clock[order])]
    for axis, pane in enumerate(panes):
        pane.plot(clock[order], test.deviations.axes[order, axis] / MILLI, ".", color=BLUE)
        pane.plot(clock[order], fit.fitted[order, axis] / MILLI, color=ORANGE)
        pane.set(xlabel=label, ylabel=f"Track_ax{axis + 1} [mrad]")
    return figure


def thumbnail(number: int, verdict: Verdict, size: FloatArray) -> Thumbnail:
    import cv2

    height = int(np.clip(THUMB * size[1] / size[0], THUMB / 2, 1.5 * THUMB))
    if not verdict.ortho:
        return Thumbnail(number, np.full((height, THUMB, 3), 215, np.uint8))
    light = cv2.resize(verdict.ortho.light, (THUMB, height), interpolation=cv2.INTER_AREA)
    grey = (255 * np.clip(light / max(np.quantile(light, 0.999), 1e-9), 0, 1) ** 0.8).astype(np.uint8)
    image = cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR)
    if verdict.spot:
        region = cv2.resize((verdict.spot.signal != 0).astype(np.uint8), (THUMB, height))
        cv2.drawContours(
            image, cv2.findContours(region, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], -1, (13, 140, 255)
        )
        centre = (verdict.centre / size * [1, -1] + 0.5) * [THUMB, height]
        cv2.drawMarker(image, centre.astype(int).tolist(), (30, 30, 220), cv2.MARKER_CROSS, 11)
    return Thumbnail(number, image)


def contact_sheet(thumbnails: Sequence[Thumbnail], reasons: Sequence[str], columns: int = 8) -> bytes:
    import cv2

    tiles = []
    for thumb in thumbnails:
        tile = cv2.copyMakeBorder(thumb.image, 2, 18, 2, 2, cv2.BORDER_CONSTANT, value=(255, 255, 255))
        reason = reasons[thumb.number].split(":")[0].replace("°", "")
        cv2.putText(
            tile,
            f"{thumb.number + 1} {reason}",
            (3, len(tile) - 5),
            cv2.FONT_HERSHEY_SIMPLEX,
            0.36,
            (29, 29, 168) if reason else (48, 36, 27),
            1,
            cv2.LINE_AA,
        )
        tiles.append(tile)
    tiles += [np.full_like(tiles[0], 255)] * (-len(tiles) % columns)
    sheet = np.vstack([np.hstack(tiles[k : k + columns]) for k in range(0, len(tiles), columns)])
    return bytes(cv2.imencode(".jpg", sheet, [cv2.IMWRITE_JPEG_QUALITY, 92])[1].tobytes())


def _clock(test: TrackingTest) -> tuple[FloatArray, str]:
    if np.isfinite(test.times[test.used]).all() and np.isfinite(test.times).any():
        return (test.times - np.nanmin(test.times)) / 3600, "hours from the first frame"
    return np.arange(1.0, len(test.times) + 1), "frame"
