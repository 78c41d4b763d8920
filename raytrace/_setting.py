"""A scene under one sun, as the kernel reads it."""

import numpy as np
from numpy.typing import NDArray

from raytrace._base import NORTH, UP, FloatArray, IntArray, dot, level_axes, require, unit
from raytrace._kernel import Setting
from raytrace._neighbours import neighbours
from raytrace._tables import MASK, NONE, knot_words
from raytrace.scene import Scene, Sun
from raytrace.target import Cylinder, Disc

FAR = 1e15


def transmitted(scene: Scene) -> tuple[FloatArray, FloatArray]:
    """For each heliostat, the shares that its reflectance and the air leave."""
    field, ones = scene.field, np.ones(len(scene.field.positions))
    reflectance = ones if "reflectance" in scene.ignore else field._tables.reflectances
    if scene.attenuation is None or "attenuation" in scene.ignore:
        return reflectance, ones
    air = ones - scene.attenuation(field.slant_ranges)
    require(((air >= 0) & (air <= 1)).all(), "the attenuation must lie between 0 and 1 at every slant range")
    return reflectance, air


def setting(scene: Scene, sun: Sun) -> Setting:
    field, target, tables = scene.field, scene.target, scene.field._tables
    origins, axes = field.poses(sun)
    frames = np.concatenate([axes, origins[:, None]], axis=1)
    count, towards_sun = len(frames), unit(sun.direction)
    shading, blocking = ("shading" not in scene.ignore), ("blocking" not in scene.ignore)
    sunward = np.tile(towards_sun, (count, 1))
    outgoing = 2 * dot(axes[:, 2], sunward)[:, None] * axes[:, 2] - sunward
    sun_scatter, beam_scatter = np.full(count, sun.shape._reach), sun.shape._reach + tables.scatter

    def search(wanted: bool, directions: FloatArray, scatter: FloatArray, reach: FloatArray) -> tuple[IntArray, ...]:
        if wanted and count > 1:
            return neighbours(frames, tables.bodies[:, :3].copy(), directions, scatter, reach)
        return np.zeros(count + 1, np.int64), np.zeros(0, np.int64)

    first_shader, shaders = search(shading, sunward, sun_scatter, np.full(count, FAR))
    first_blocker, blockers = search(blocking, outgoing, beam_scatter, field.slant_ranges)

    centre, half = np.asarray(target.centre, float), np.divide(target.extent, 2)
    radii = np.linalg.norm(tables.bodies[:, :3], axis=1)
    if shading and target.casts_shadow and not isinstance(target, Cylinder):
        shaded = _may_meet(origins, radii, sunward, sun_scatter, centre, float(np.hypot(*half)))
        shaders = np.insert(shaders, first_shader[:-1][shaded], count)
        first_shader = first_shader + np.r_[0, np.cumsum(shaded)]

    pillars = _pillars(scene)
    shades, blocks = np.zeros((2, count, len(pillars)), bool)
    for k, (*middle, radius, half_height, stops_beams) in enumerate(pillars):
        ball = np.array(middle), float(np.hypot(radius, half_height))
        shades[:, k] = shading & _may_meet(origins, radii, sunward, sun_scatter, *ball)
        blocks[:, k] = (blocking and bool(stops_beams)) & _may_meet(origins, radii, outgoing, beam_scatter, *ball)

    round_target = isinstance(target, Disc)
    return Setting(
        frames=np.concatenate([frames, [np.vstack([target.axes, centre])]]),
        bodies=np.vstack([tables.bodies, [*half, 0, 0, 0, 0]]),
        silhouettes=np.append(tables.silhouettes, len(tables.masks) if round_target else NONE),
        masks=np.vstack([tables.masks, _disc_mask()]) if round_target else tables.masks,
        first_shader=first_shader,
        shaders=shaders,
        first_blocker=first_blocker,
        blockers=blockers,
        reach=field.slant_ranges,
        pillar_frames=np.array([np.vstack([level_axes(NORTH), row[:3]]) for row in pillars]).reshape(-1, 4, 3),
        pillars=pillars[:, 3:5].copy(),
        pillar_shades=shades,
        pillar_blocks=blocks,
        carried=np.multiply(*transmitted(scene)),
        sun=towards_sun,
        sun_knots=knot_words(sun.shape)[: None if sun.shape._reach else 0],
        with_cosine="cosine" not in scene.ignore,
        grid=np.array([*half, *target.pixels]),
        radius=target.diameter / 2 if isinstance(target, Cylinder | Disc) else FAR,
        cylindrical=isinstance(target, Cylinder),
    )


def _pillars(scene: Scene) -> FloatArray:
    """Upright cylinders (pillars, 6): centre, radius, half height, and whether it stops reflected rays."""
    rows, tower, target = [], scene.tower, scene.target
    if tower:
        rows.append([*(tower.base + UP * tower.height / 2), tower.diameter / 2, tower.height / 2, 1])
    if isinstance(target, Cylinder) and target.casts_shadow:
        rows.append([*np.asarray(target.centre, float), target.diameter / 2, target.height / 2, 0])
    return np.array(rows, float).reshape(-1, 6)


def _may_meet(
    origins: FloatArray, radii: FloatArray, directions: FloatArray, scatter: FloatArray, centre: FloatArray, size: float
) -> NDArray[np.bool_]:
    """Whether rays from balls at `origins`, within `scatter` of `directions`, can meet a ball of radius `size`."""
    distance = np.maximum(np.linalg.norm(centre - origins, axis=1), 1e-9)
    off_axis = np.arccos(np.clip(dot(centre - origins, directions) / distance, -1, 1))
    share = (radii + size) / distance
    return np.asarray((share >= 1) | (off_axis <= scatter + np.arcsin(np.minimum(share, 1))))


def _disc_mask() -> NDArray[np.float32]:
    steps = np.arange(MASK) + 0.5 - MASK / 2
    return np.clip(MASK / 2 + 0.5 - np.hypot(steps, steps[:, None]), 0, 1).astype(np.float32).reshape(1, -1)
