"""The kernel against closed forms, and against the plain float64 tracer."""

import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf

from raytrace import (
    LOSSES,
    Cylinder,
    Disc,
    Field,
    Mirror,
    Mount,
    Plane,
    Relief,
    Scene,
    SceneError,
    Spread,
    Sun,
    Tower,
    convolve,
    trace,
    trace_series,
)
from tests import plain

ZENITH, BUIE = (0, 0, 1), Spread.buie(0.02)


def on_axis(mirror, distance=100, side=2, pixels=100, **options):
    target = Plane(centre=(0, 0, distance), normal=(0, 0, -1), size=(side, side), pixels=(pixels, pixels), **options)
    return Scene(field=Field(mirror, (0, 0, 0), target.centre), target=target)


def lopsided(xy):
    return np.column_stack([2e-3 * (xy[:, 0] > 1) + 1e-3 * np.sin(3 * xy[:, 1]), -1.5e-3 * (xy[:, 1] > 0.5)])


def crowd(**options):
    positions = [(x + 2 * (y % 12 == 0), y, 0) for x in (-6, 0, 6) for y in (30, 36, 42)]
    field = Field(
        Mirror.paraboloid((5, 4), 45, reflectance=0.9, slope_error=Spread.gaussian(2e-3)), positions, (0, 0, 20)
    )
    target = Plane(centre=(0, 0, 20), normal=(0, 1, -0.3), size=(1.2, 1), absorptance=0.8)
    return Scene(field=field, target=target, attenuation=lambda distance: 1e-3 * distance, **options)


def agree(result, reference, tolerance=0.012):
    assert result.power.absorbed.value == pytest.approx(reference["absorbed"], rel=0.004)
    binned = result.flux.value * np.prod(result.target.extent) / result.flux.value.size
    assert abs(binned - reference["image"]).max() < tolerance * reference["image"].max()


@pytest.mark.parametrize(
    ("position", "sun", "side"),
    [((60, 50, 2), (-1, -0.3, 0.5), 3), ((-900, 1200, 3), (0.4, -1, 0.6), 30)],
    ids=["off axis", "1500 m"],
)
def test_measured_mirror_against_the_plain_tracer(position, sun, side):
    aim, focal_length = np.array([0.0, 0, 60]), np.linalg.norm(np.subtract(position, (0, 0, 60)))
    x, y = np.meshgrid((np.arange(240) + 0.5) / 40 - 3, (np.arange(160) + 0.5) / 40 - 2)
    slopes = lopsided(np.column_stack([x.ravel(), y.ravel()])).T.reshape(2, 1, 160, 240)
    mirror = replace(Mirror.paraboloid((6, 4), focal_length), relief=Relief(slope_x=slopes[0], slope_y=slopes[1]))
    plane = {"centre": aim, "normal": (0.2, 1, -0.4), "size": (side, side)}
    result = trace(
        Scene(field=Field(mirror, position, aim), target=Plane(**plane, pixels=(10, 10))),
        Sun(direction=sun, shape=BUIE),
        rays=1 << 22,
    )
    reference = plain.trace(position, aim, sun, size=(6, 4), focal_length=focal_length, target=plane, slopes=lopsided)
    agree(result, reference)
    assert result.centroid.value == pytest.approx(
        np.average(reference["places"], 0, reference["weights"]), abs=side * 1e-3
    )
    assert result.covariance.value == pytest.approx(
        np.cov(reference["places"].T, aweights=reference["weights"]), abs=0.02 * result.sigma.value.max() ** 2
    )


def test_shading_blocking_tower_and_cylinder_against_the_plain_tracer():
    positions, aim, sun = crowd().field.positions, (0, 1, 20), (0.1, -1, 0.35)
    wall = {"centre": np.array([0.0, 0, 20]), "diameter": 2, "height": 1.5}
    mirror = Mirror.paraboloid((5, 4), 45, slope_error=Spread.gaussian(2e-3))
    scene = Scene(
        field=Field(mirror, positions, aim),
        target=Cylinder(**wall, pixels=(10, 10)),
        tower=Tower(height=19.5, diameter=2.4),
    )
    result = trace(scene, Sun(direction=sun, shape=BUIE), rays=1 << 22)
    reference = plain.trace(
        positions,
        aim,
        sun,
        size=(5, 4),
        focal_length=45,
        target=wall,
        slope_error=2e-3,
        tower=((0, 0, 9.75), 2.4, 19.5),
        rays=600_000,
    )
    agree(result, reference, 0.02)
    for loss in ("shaded", "blocked"):
        assert reference[loss] > 2000
        assert getattr(result.power, loss).value == pytest.approx(
            reference[loss], abs=0.002 * result.power.available.value
        )


@pytest.mark.parametrize(
    ("errors", "sun", "sigma"),
    [
        ({}, Spread.pillbox(4.65e-3), 4.65e-3 / 2),
        ({}, Spread.gaussian(2.5e-3), 2.5e-3),
        ({}, BUIE, 2.935e-3),
        ({}, Spread.tabulated([0, 6e-3], [1, 0]), 6e-3 * (3 / 20) ** 0.5),
        ({"slope_error": Spread.gaussian(1e-3)}, Spread.point(), 2e-3),
        ({"slope_error": Spread.pillbox(3e-3)}, Spread.point(), 3e-3),
        ({"specularity": Spread.gaussian(1e-3)}, Spread.gaussian(1e-3), 2**0.5 * 1e-3),
    ],
)
def test_widths_add_as_they_should(errors, sun, sigma):
    result = trace(
        on_axis(replace(Mirror.paraboloid((1, 1), 100), **errors)), Sun(direction=ZENITH, shape=sun), rays=1 << 22
    )
    assert result.sigma.value == pytest.approx([100 * sigma] * 2, rel=0.004)


def test_gaussian_beam_has_its_closed_form_peak_intercept_and_profile():
    result = trace(
        on_axis(Mirror.paraboloid((1, 1), 100), pixels=200),
        Sun(direction=ZENITH, shape=Spread.gaussian(2e-3)),
        rays=1 << 20,
    )
    peak = 1000 / (2 * np.pi * 0.2**2)
    assert result.flux.value.max() > 1.03 * peak
    assert result.peak.value == pytest.approx(peak, abs=3 * result.peak.error + 0.002 * peak)
    assert result.encircled([0.2, 0.5]).value == pytest.approx(1 - np.exp(-np.array([0.5, 3.125])), abs=0.002)
    assert result.ensquared([0.4]).value == pytest.approx(erf(0.5**0.5) ** 2, abs=0.002)
    assert result.profile(0).value[98:102].mean() == pytest.approx(1000 / (0.2 * (2 * np.pi) ** 0.5), rel=0.01)


def test_a_flat_top_has_no_false_peak_at_its_edge():
    result = trace(
        on_axis(Mirror.paraboloid((1, 1), 100)), Sun(direction=ZENITH, shape=Spread.pillbox(4.65e-3)), rays=1 << 21
    )
    assert result.peak.value == pytest.approx(1000 / (np.pi * 0.465**2), rel=0.01)


def test_disc_takes_the_encircled_power_and_a_target_may_shade():
    scene, sun = on_axis(Mirror.paraboloid((4, 4), 100), side=1), Sun(direction=ZENITH, shape=Spread.gaussian(2e-3))
    disc = Disc(centre=(0, 0, 100), normal=(0, 0, -1), diameter=0.4)
    assert trace(replace(scene, target=disc), sun, rays=1 << 21).power.absorbed.value == pytest.approx(
        16e3 * (1 - np.exp(-0.5)), rel=0.003
    )
    shaded = trace(replace(scene, target=replace(scene.target, casts_shadow=True)), sun, rays=1 << 21).power.shaded
    assert shaded.value == pytest.approx(1000, rel=0.01)


@given(azimuth=st.floats(0, 6.28), elevation=st.floats(0.05, 1.5), ignore=st.sets(st.sampled_from(LOSSES)))
def test_power_is_conserved_and_each_loss_can_be_switched_off(azimuth, elevation, ignore):
    sun = Sun(direction=(np.sin(azimuth), np.cos(azimuth), np.tan(elevation)), shape=BUIE)
    result = trace(crowd(ignore=ignore), sun, rays=1 << 16, workers=1)
    available, *rest = (term.value for term in result.heliostats.terms().values())
    assert sum(rest) == pytest.approx(available)
    for loss, term in zip(LOSSES, rest, strict=False):
        assert abs(term).max() < 5 if loss in ignore else term.min() > -5
    if "spillage" not in ignore:
        assert result.flux.value.mean() * 1.2 == pytest.approx(rest[-1].sum() + rest[-2].sum(), rel=1e-4)


def test_standard_errors_cover_the_truth():
    scene, sun = (
        on_axis(Mirror.paraboloid((1, 1), 100), side=0.4, pixels=1),
        Sun(direction=ZENITH, shape=Spread.gaussian(2e-3)),
    )
    found = [result.power.absorbed for result in trace_series(scene, [sun] * 100, rays=1 << 13, workers=1)]
    scores = [(one.value - 1000 * erf(0.5**0.5) ** 2) / one.error for one in found]
    assert 0.75 < np.std(scores) < 1.4


def test_precision_stops_when_it_is_reached():
    coarse, fine = (trace(crowd(), Sun(direction=(0, -1, 1), shape=BUIE), precision=goal) for goal in (0.02, 0.002))
    assert fine.peak.error <= 0.002 * fine.peak.value and coarse.rays < fine.rays


def test_same_numbers_on_any_number_of_workers():
    a, b, c = (
        trace(crowd(), Sun(direction=(0, -1, 1), shape=BUIE), rays=1 << 18, workers=w, seed=s).flux.value
        for w, s in ((1, 0), (3, 0), (1, 1))
    )
    assert (a == b).all() and (a != c).any()


def test_memory_does_not_grow_with_the_rays():
    scene, peaks = on_axis(Mirror.paraboloid((1, 1), 100)), []
    for rays in (1 << 14, 1 << 14, 1 << 25):
        tracemalloc.start()
        assert trace(scene, Sun(direction=ZENITH), rays=rays).rays >= rays
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("kind", ["azimuth-elevation", "tilt-roll"])
def test_mounts_keep_their_axis_and_aim_from_the_offset_mirror(kind):
    mount, sun, aim = (
        Mount(kind=kind, axis_distance=0.3, mirror_distance=0.5),
        plain.normalised(np.array([1, -0.5, 0.7])),
        (0, 0, 30),
    )
    origin, axes = mount.pose((20, 40, 2), aim, sun)
    assert axes[0, 2] == pytest.approx(0) if kind == "azimuth-elevation" else axes[1, 0] == pytest.approx(0)
    assert 2 * (axes[2] @ sun) * axes[2] - sun == pytest.approx(plain.normalised(aim - origin))
    assert np.linalg.norm(origin - 0.5 * axes[2] - (20, 40, 2)) == pytest.approx(0.3)
    assert axes[1, 2] > 0 and np.linalg.det(axes) == pytest.approx(1)


@pytest.mark.parametrize("shape", [BUIE, Spread.pillbox(4.65e-3)])
@pytest.mark.parametrize("focal_length", [90, np.inf])
def test_convolution_agrees_with_the_rays(shape, focal_length):
    target = Plane(centre=(0, 0, 40), normal=(0, 1, 0), size=(6, 5), pixels=(60, 50))
    scene = Scene(field=Field(Mirror.paraboloid((4, 3), focal_length), (40, 70, 2), (0.5, 0, 40.4)), target=target)
    sun = Sun(direction=(-1, -0.5, 0.6), shape=shape)
    rays, smooth = trace(scene, sun, rays=1 << 25).flux.value, convolve(scene, sun)
    assert abs(smooth - rays).max() < 0.035 * rays.max() and np.std(smooth - rays) < 0.005 * rays.max()
    assert smooth.sum() == pytest.approx(rays.sum(), rel=0.003)


def test_impossible_scenes_are_refused():
    with pytest.raises(SceneError, match="below the horizon"):
        Sun(direction=(0, 1, -0.1))
    with pytest.raises(SceneError, match="too near"):
        convolve(on_axis(Mirror.paraboloid((4, 4), 10), 10), Sun(direction=ZENITH, shape=BUIE))
    with pytest.raises(SceneError, match="pixels at most"):
        on_axis(Mirror.paraboloid((4, 4), 10), pixels=10**5)


def test_a_kernel_just_compiled_and_one_from_disk_agree_to_the_bit(tmp_path):
    program = """
import zlib
from raytrace import *
mirror, aim = Mirror.paraboloid((4, 3), 100, slope_error=Spread.gaussian(1e-3)), (0, 0, 30)
scene = Scene(field=Field(mirror, (10, 95, 2), aim), target=Plane(centre=aim, normal=(0, 1, 0), size=(4, 4)))
print(zlib.crc32(trace(scene, Sun(direction=(1, -1, 1), shape=Spread.buie(0.02)), rays=1 << 18).flux.value.tobytes()))
"""
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "cwd": Path(__file__).parents[1]}
    first, second = (int(subprocess.check_output([sys.executable, "-c", program], **options)) for _ in range(2))
    assert first == second
