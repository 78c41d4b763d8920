"""Rays a second. usage: python -m benchmarks.rays"""

import argparse
import runpy
import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import wang
from benchmarks.timing import alone, best
from heliometry.examples import heliostat
from heliometry.surface import SlopeMap, to_mirror
from raytrace import Field, Mirror, Plane, Scene, Spread, Sun, cylindrical_mirror, trace, trace_trough
from tests import plain

SUN = Sun(direction=(0.9, 0.22, 0.375), shape=Spread.buie(0.02))
RAYS = 1 << 26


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


def trough(**options):
    mirror = replace(cylindrical_mirror(5.76, 12, 1.71), slope_error=Spread.gaussian(2.5e-3))
    return trace_trough(mirror, focal_length=1.71, diameter=0.07, sunshape=SUN.shape, incidence=0.3, **options)


def millions(tracer, rays=RAYS, workers=1):
    start = time.perf_counter()
    return tracer(rays=rays, workers=workers).rays / 1e6 / (time.perf_counter() - start)


def rate(rays, count=None):
    tracer = partial(trace, field(count) if count else measured(), SUN)
    return [max(millions(tracer, rays) for _ in range(2))]


def main(yardstick=None, layout=None):
    ceiling = runpy.run_path(yardstick)["rays_per_second"] if yardstick else None
    plane = {"centre": np.array([0, 0, 32]), "normal": (0, 1, 0), "size": (6, 5)}
    simple = partial(plain.trace, heliostat.POSITION, (0, 0, 32), SUN.direction, size=(6, 4), focal_length=100)
    slow = 1 / best(lambda: simple(target=plane), rounds=2)[0]
    print(f"plain NumPy tracer: {slow:.1f} million rays a second")
    tracers = {"one measured heliostat": partial(trace, measured(), SUN), "a trough": trough}
    tracers["522 heliostats, densely packed"] = partial(trace, field(522), SUN)
    if layout:
        tracers["the 522 of Wang et al., in the morning"] = partial(trace, *wang.case("C2.2", layout))
    for name, tracer in tracers.items():
        tracer(rays=1 << 20)
        rounds = [
            [(millions(tracer, workers=n), ceiling(n) / 1e6 if ceiling else np.nan) for n in (1, 2)] for _ in range(4)
        ]
        (one, top), (two, top_two) = np.max(rounds, axis=0)
        print(f"{name}: {one:.0f} million, {one / slow:.0f} times plain NumPy; two threads {two / one:.2f} times one")
        if ceiling:
            print(f"  of the yardstick ({top:.0f} million): {one / top:.2f} on one thread, {two / top_two:.2f} on two")
    (small, _), (large, memory) = (alone("rays", f"rate({4 * RAYS}, {count})") for count in (522, 10_000))
    print(f"10,000 heliostats: {small / large:.2f} times the cost per ray of 522, in {memory:.0f} MB")
    few, many = (alone("rays", f"rate({rays})")[1] for rays in (10**6, 5 * 10**8))
    print(f"memory at 1 and 500 million rays: {few:.0f} and {many:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--yardstick", help="a module with rays_per_second(threads), to compare with")
    parser.add_argument("--layout", help="the field of Wang et al.; see benchmarks.wang")
    main(**vars(parser.parse_args()))
