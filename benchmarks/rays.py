"""Rays a second. usage: python -m benchmarks.rays [YARDSTICK.py]"""

import runpy
import sys

import numpy as np

from benchmarks.timing import alone, best
from heliometry.examples import heliostat
from heliometry.surface import SlopeMap, to_mirror
from raytrace import Field, Mirror, Plane, Scene, Spread, Sun, trace
from tests import plain

SUN = Sun(direction=(0.9, 0.22, 0.375), shape=Spread.buie(0.02))
RAYS = 1 << 27


def measured():
    grid = SlopeMap(np.linspace(-3.04, 3.04, 320), np.linspace(-1.975, 1.975, 208), np.zeros((2, 208, 320)))
    field = Field(to_mirror(heliostat.DESIGN, heliostat.flaws().matrices(grid)), heliostat.POSITION, (0, 0, 32))
    return Scene(field=field, target=Plane(centre=(0, 0, 32), normal=(0, 1, 0), size=(6, 5)))


def field(count):
    """Staggered rows north of a tower that grows with the field: 10 m mirrors, as in Wang et al.'s field of 522."""
    height, radius, rows = 62 * (count / 522) ** 0.5, 50.0, []
    while sum(map(len, rows)) < count:
        angles = (np.arange(-(n := int(0.9 * radius / 20)), n + 1) + len(rows) % 2 / 2) * 20 / radius
        rows.append(np.column_stack([radius * np.sin(angles), radius * np.cos(angles), 0 * angles]))
        radius += max(13, 4 * radius / height)
    positions, aim, error = np.vstack(rows)[:count], (0, 0, height), Spread.gaussian(2e-3)
    mirrors = [Mirror.paraboloid((10, 10), f, slope_error=error) for f in np.linalg.norm(positions - aim, axis=1)]
    return Scene(
        field=Field(mirrors, positions, aim), target=Plane(centre=aim, normal=(0, 1, 0), size=(height / 8, height / 10))
    )


def rate(rays, count=None):
    scene = field(count) if count else measured()
    return [
        trace(scene, SUN, rays=rays, workers=1).rays
        / 1e6
        / best(lambda: trace(scene, SUN, rays=rays, workers=1), rounds=1)[0]
    ]


def main(yardstick=None):
    ceiling = runpy.run_path(yardstick)["rays_per_second"] if yardstick else None
    plane = {"centre": np.array([0, 0, 32]), "normal": (0, 1, 0), "size": (6, 5)}
    slow = (
        1
        / best(
            lambda: plain.trace(
                heliostat.POSITION, (0, 0, 32), SUN.direction, size=(6, 4), focal_length=100, target=plane
            ),
            rounds=2,
        )[0]
    )
    print(f"plain NumPy tracer: {slow:.1f} million rays a second")
    for name, scene in {"one measured heliostat": measured(), "522 heliostats": field(522)}.items():
        result, rates = trace(scene, SUN, rays=RAYS), {1: [], 2: []}
        for _ in range(3):
            for threads, own in rates.items():
                ours = (
                    result.rays
                    / 1e6
                    / best(lambda s=scene, t=threads: trace(s, SUN, rays=RAYS, workers=t), rounds=1)[0]
                )
                own.append((ours, ceiling(threads) / 1e6 if ceiling else np.nan))
        (one, top), (two, top_two) = (np.max(own, axis=0) for own in rates.values())
        lost = (result.power.shaded.value + result.power.blocked.value) / result.power.available.value
        print(
            f"{name} ({lost:.1%} shaded or blocked): {one:.0f} million, {one / slow:.0f} times plain NumPy; "
            f"two threads {two / one:.2f} times one"
        )
        if ceiling:
            print(f"  of the yardstick ({top:.0f} million): {one / top:.2f} on one thread, {two / top_two:.2f} on two")
    (small, _), (large, memory) = (alone("rays", f"rate({2 * RAYS}, {count})") for count in (522, 10_000))
    print(f"10,000 heliostats: {small / large:.2f} times the cost per ray of 522, in {memory:.0f} MB")
    print(
        "memory at 1 and 500 million rays: {:.0f} and {:.0f} MB".format(
            *(alone("rays", f"rate({rays})")[1] for rays in (10**6, 5 * 10**8))
        )
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
