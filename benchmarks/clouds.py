"""Slopes from bare points, and reading a table. usage: python -m benchmarks.clouds"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import alone, best
from heliometry.examples.heliostat import DESIGN
from heliometry.extras import open3d
from heliometry.files import read_cloud
from heliometry.surface import Cloud, measure_surface, slope_statistics


def scan(count):
    random = np.random.default_rng(0)
    xy = DESIGN.layout.centres[random.integers(12, size=count)] + random.uniform(-0.5, 0.5, (count, 2)) * (1.5, 1.3)
    return np.column_stack(
        [xy, np.sum(xy**2, axis=1) / 400 + 1e-4 * np.sin(10 * xy[:, 0]) + random.normal(0, 2e-5, count)]
    )


def slopes(points):
    return slope_statistics(measure_surface(Cloud(points), DESIGN, workers=1))


def seconds(count):
    points, _ = scan(count), slopes(scan(200_000))
    return best(lambda: slopes(points), rounds=2)


def main():
    points, library = scan(10**6), open3d()
    ours, theirs = best(
        lambda: slopes(points),
        lambda: library.geometry.PointCloud(library.utility.Vector3dVector(points)).estimate_normals(),
        rounds=3,
    )
    print(f"1 million points to statistics: {ours:.2f} s, {ours / theirs:.2f} times Open3D's normal estimation")
    (small, _), (large, memory) = (alone("clouds", f"seconds({count})") for count in (10**6, 10**7))
    print(f"10 million points: {large / small:.1f} times 1 million, in {memory:.0f} MB")
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(
            path := Path(folder, "cloud.csv"),
            np.hstack([points, points]),
            "%.6f",
            ",",
            header="x,y,z,nx,ny,nz",
            comments="",
        )
        ours, theirs = best(lambda: read_cloud(path), lambda: pd.read_csv(path), rounds=15)
    print(f"reading 1 million rows: {ours / theirs:.2f} times pandas.read_csv")


if __name__ == "__main__":
    main()
