"""A plain float64 tracer that shares no code with the kernel. The tests and the benchmarks compare against it."""

import numpy as np


def normalised(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def frame(normal):
    right = np.cross([0.0, 0, 1], normal)
    right = normalised(right) if np.linalg.norm(right) > 1e-12 else np.array([1.0, 0, 0])
    return np.array([right, np.cross(normal, right), normal])


def buie_angles(random, count, chi=0.032635):
    theta = (np.arange(43_600) + 0.5) / 1000
    kappa, gamma = 0.9 * np.log(13.5 * chi) * chi**-0.3, 2.2 * np.log(0.52 * chi) * chi**0.43 - 0.1
    radiance = np.where(theta < 4.65, np.cos(0.326 * theta) / np.cos(0.308 * theta), np.exp(kappa) * theta**gamma)
    shares = np.cumsum(radiance * theta)
    return np.interp(random.random(count), shares / shares[-1], theta) / 1000


def meets_mirror(points, directions, origin, axes, size, focal_length):
    start, along = (points - origin) @ axes.T, directions @ axes.T
    with np.errstate(all="ignore"):
        distance = -start[:, 2] / along[:, 2]
        for _ in range(4):
            xy = start[:, :2] + distance[:, None] * along[:, :2]
            distance = (np.sum(xy**2, axis=1) / (4 * focal_length) - start[:, 2]) / along[:, 2]
    return (distance > 0) & (abs(xy) < np.divide(size, 2)).all(axis=1)


def cylinder_hits(points, directions, centre, diameter, height):
    start = points - centre
    a, b = np.sum(directions[:, :2] ** 2, axis=1), np.sum(start[:, :2] * directions[:, :2], axis=1)
    with np.errstate(invalid="ignore"):
        distance = (-b - np.sqrt(b * b - a * (np.sum(start[:, :2] ** 2, axis=1) - diameter**2 / 4))) / a
    hits = start + distance[:, None] * directions
    return hits, (distance > 0) & (abs(hits[:, 2]) < height / 2)


def trace(
    positions, aim, sun, *, size, focal_length, target, slopes=None, slope_error=0.0, tower=None, rays=10**6, bins=10
):
    """Powers [W] at 1000 W/m² under a Buie sun, the power in bins [y, x], and the rays' places and weights."""
    random, sun, positions = np.random.default_rng(0), normalised(np.array(sun, float)), np.atleast_2d(positions)
    poses = [frame(normalised(sun + normalised(np.subtract(aim, position)))) for position in positions]
    count, found, places, weights = rays // len(positions), {"shaded": 0.0, "blocked": 0.0}, [], []
    for k, (origin, axes) in enumerate(zip(positions, poses, strict=True)):
        xy = random.uniform(-0.5, 0.5, (count, 2)) * size
        points = origin + np.column_stack([xy, np.sum(xy**2, axis=1) / (4 * focal_length)]) @ axes
        angles = np.arctan(xy / (2 * focal_length))
        facets = np.column_stack([-np.tan(angles), np.ones(count)]) @ axes
        angles = angles + (slopes(xy) if slopes else 0) + slope_error * random.standard_normal((count, 2))
        normals = normalised(np.column_stack([-np.tan(angles), np.ones(count)])) @ axes
        off, turn = buie_angles(random, count), random.uniform(0, 2 * np.pi, count)
        sunward = np.column_stack([np.sin(off) * np.cos(turn), np.sin(off) * np.sin(turn), np.cos(off)]) @ frame(sun)
        power = 1000 * np.prod(size) / count * np.sum(facets * sunward, axis=1)
        beams = 2 * np.sum(normals * sunward, axis=1, keepdims=True) * normals - sunward
        if "normal" in target:
            plane = frame(normalised(np.array(target["normal"], float)))
            distance = (target["centre"] - points) @ plane[2] / (beams @ plane[2])
            places.append((points + distance[:, None] * beams - target["centre"]) @ plane[:2].T)
            extent = np.array(target["size"])
        else:
            hits, on = cylinder_hits(points, beams, target["centre"], target["diameter"], target["height"])
            around = np.arctan2(-hits[:, 0], hits[:, 1]) * target["diameter"] / 2
            places.append(np.where(on[:, None], np.column_stack([around, hits[:, 2]]), 1e9))
            extent = np.array([np.pi * target["diameter"], target["height"]])
        # A ray that would miss the target counts as spilled, even if it ends on the tower.
        on_course = (abs(places[-1]) < extent / 2).all(axis=1)
        for loss, directions, counted in (("shaded", sunward, True), ("blocked", beams, on_course)):
            lost = cylinder_hits(points, directions, *tower)[1] & counted if tower else np.zeros(count, bool)
            for other in set(range(len(positions))) - {k}:
                lost |= meets_mirror(points, directions, positions[other], poses[other], size, focal_length)
            found[loss] += power[lost].sum()
            power = power * ~lost
        weights.append(power)
    places, weights = np.vstack(places), np.concatenate(weights)
    image = np.histogram2d(*places.T, bins, np.outer(extent, [-0.5, 0.5]), weights=weights)[0].T
    return found | {"absorbed": image.sum(), "image": image, "places": places, "weights": weights}
