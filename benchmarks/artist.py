"""ARTIST beside us, on one thread. usage: pip install artist-csp; python -m benchmarks.artist

Both trace the same measured heliostat under a Gaussian sun. ARTIST is differentiable, and is made for a GPU.
"""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import torch
from artist.field import SolarTower, TowerTargetAreasCylindrical, TowerTargetAreasPlanar
from artist.raytracing import HeliostatRayTracer
from artist.scene import Sun

from benchmarks import rays
from benchmarks.timing import best
from raytrace import Spread, trace

SIGMA, PER_POINT = 2.09e-3, 100


def tensor(vectors, last):
    """In homogeneous coordinates, for one heliostat or target."""
    padded = np.insert(np.asarray(vectors, float), 3, last, axis=-1)
    return torch.tensor(padded[None], dtype=torch.float32)


def theirs(scene, sun):
    """The mirror is handed over already aimed, so that only the tracing is timed. Returns the share on the target."""
    (origin,), (axes,) = scene.field.poses(sun)
    points, normals, _ = (part.reshape(-1, *part.shape[3:]) for part in scene.field.mirrors[0].sample(30))
    one, none, target = torch.ones(1, dtype=torch.int32), torch.empty(0), scene.target
    group = SimpleNamespace(number_of_active_heliostats=1, active_heliostats_mask=one)
    group.surface_points = group.active_surface_points = tensor(points @ axes + origin, 1)
    group.active_surface_normals = tensor(normals @ axes, 0)
    size = torch.tensor([target.size], dtype=torch.float32)
    plane = TowerTargetAreasPlanar(["target"], tensor(target.centre, 1), tensor(target.normal, 0), size)
    scenario = SimpleNamespace(
        solar_tower=SolarTower([plane, TowerTargetAreasCylindrical([], *[none] * 6)]),
        light_sources=SimpleNamespace(light_source_list=[Sun(PER_POINT)]),
    )
    tracer = HeliostatRayTracer(scenario, group, blocking_active=False)
    incident = tensor(-np.divide(sun.direction, np.linalg.norm(sun.direction)), 0)
    return len(points) * PER_POINT, float(tracer.trace_rays(incident, one, 0 * one)[1][0])


def main():
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    scene, sun = rays.measured(), replace(rays.SUN, shape=Spread.gaussian(SIGMA))
    ours = partial(trace, scene, sun, rays=rays.RAYS, workers=1)
    (count, share), result = theirs(scene, sun), ours()
    slow, fast = best(lambda: theirs(scene, sun), ours)
    absorbed, spilled = result.power.absorbed.value, result.power.spilled.value
    print(f"ARTIST: {count / slow / 1e6:.1f} million rays a second, {share:.3f} of them on the target")
    print(f"heliometry: {result.rays / fast / (count / slow):.0f} times that, {absorbed / (absorbed + spilled):.3f}")


if __name__ == "__main__":
    main()
