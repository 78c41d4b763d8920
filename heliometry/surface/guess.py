"""A design read off the cloud itself, for a first look at a file of which little is known."""

import numpy as np
import shapely

from heliometry.findings import require
from heliometry.statistics import some
from heliometry.surface.cloud import Cloud, InstrumentFrame
from heliometry.surface.orient import SAMPLE, on_its_plane


def outline_size(cloud: Cloud, frame: InstrumentFrame) -> tuple[float, float]:
    """Width and height [m] of the smallest rectangle around the cloud."""
    points = cloud.complete().points
    require(len(points) >= 6, f"the cloud is too sparse: it has {len(points)} usable points")
    points = points[some(len(points), SAMPLE)]
    hull = shapely.oriented_envelope(shapely.multipoints(on_its_plane(points, frame)(points)[:, :2]))
    require(hull.area > 0, "the cloud's points lie on one line")
    sides = np.diff(shapely.get_coordinates(hull)[:3], axis=0)
    width, height = np.hypot(*sides[np.argsort(abs(sides[:, 1]) / np.hypot(*sides.T))].T).tolist()
    return width, height
