"""Slope deviations against surfaces that are known by formula."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from heliometry import InputError
from heliometry.beam import Reflector, astigmatism, beam_image, beam_quality
from heliometry.surface import (
    Cloud,
    Concentrator,
    Conic,
    InstrumentFrame,
    Layout,
    Loads,
    OffAxis,
    ReferencePoints,
    Sampled,
    Wind,
    canting_advice,
    clean_scan,
    displaced_deformation,
    focal_length,
    measure_surface,
    panel_focal_lengths,
    slope_statistics,
    slope_uncertainty,
    surface_findings,
)
from raytrace import Spread
from tests.helpers import DESIGN, cloud, places, waves

STD = np.array([2e-3, 1e-3]) / 2**0.5
TILTS = np.array([[1.0, 0.5], [-1, 0.5], [0.5, -1], [-0.5, 0]]) * 1e-3


def spreads(surface):
    figures = slope_statistics(surface)
    return [figures.x.whole.std, figures.y.whole.std]


def moved(points, turn, shift=(3, -20, 7)):
    return Cloud(
        turn.apply(points.points) + shift, normals=None if points.normals is None else turn.apply(points.normals)
    )


def test_deviations_have_the_sign_size_and_place_of_the_formula():
    surface = measure_surface(cloud(), DESIGN)
    assert surface.deviations == pytest.approx(waves(surface.xy)[1], abs=5e-6)
    assert spreads(surface) == pytest.approx(STD, rel=0.003)
    assert slope_statistics(surface).magnitude.whole.rms == pytest.approx(np.hypot(*STD), rel=0.003)
    assert np.nanstd(surface.map.values.reshape(2, -1).T - waves(surface.map.points)[1]) < 1.5e-4
    assert (surface.evaluated_share, surface.sampling_rate) == pytest.approx((1, 1600), rel=0.005)


@settings(max_examples=8)
@given(turn=st.tuples(*[st.floats(-3, 3)] * 3), seed=st.integers(0, 99), normals=st.booleans())
def test_neither_the_frame_nor_the_order_of_points_matters(turn, seed, normals):
    turn, original = Rotation.from_rotvec(turn), cloud(spacing=0.05, normals=normals, jitter=0.3)
    order = np.random.default_rng(seed).permutation(len(original.points))
    shuffled = Cloud(original.points[order], normals=original.normals[order] if normals else None)
    frame = InstrumentFrame(up=turn.apply([0.15, 1, 0]), facing=turn.apply([0, 0.2, 1]))
    assert spreads(measure_surface(moved(shuffled, turn), DESIGN, frame=frame)) == pytest.approx(
        spreads(measure_surface(original, DESIGN)), rel=0.004
    )


def test_a_narrow_stripe_is_split_off_and_survives_into_the_beam():
    surface = measure_surface(cloud(faults=lambda xy: (0, np.outer(xy[:, 0] > 1.47, [12e-3, 0]))), DESIGN)
    x, share = slope_statistics(surface).x, 2 / 120
    assert (x.above.share, x.above.mean, x.below.std) == pytest.approx((share, 12e-3, 0), rel=0.03, abs=2e-5)
    assert slope_statistics(surface).y.above.share == 0
    assert beam_quality(Reflector(DESIGN, surface.map).refocused(100)).x == pytest.approx(
        2 * 12e-3 * (share * (1 - share)) ** 0.5, rel=0.03
    )


def test_statistics_go_by_area_not_by_count():
    sparse, dense = (
        cloud(spacing=spacing, faults=lambda xy: (0, np.outer(xy[:, 0] > 0.77, [2e-3, 0])))
        for spacing in (0.05, 0.0125)
    )
    left, right = sparse.points[:, 0] < 0.77, dense.points[:, 0] > 0.77
    both = Cloud(
        np.vstack([sparse.points[left], dense.points[right]]),
        normals=np.vstack([sparse.normals[left], dense.normals[right]]),
    )
    assert spreads(measure_surface(both, DESIGN))[0] == pytest.approx(2e-3 * (0.25 * 0.75) ** 0.5, rel=0.02)


def test_bare_points_with_wrong_targets_and_steps_between_panels():
    points = cloud(spacing=0.04, normals=False, jitter=0.9, tilts=TILTS).points
    points[points[:, 0] > 0, 2] += 2e-3
    points[::211, 2] += 8e-3
    surface = measure_surface(Cloud(points), DESIGN)
    figures = slope_statistics(surface)
    assert [figures.contour.x, figures.contour.y] == pytest.approx(STD, rel=0.04)
    assert [figures.canting.x, figures.canting.y] == pytest.approx(TILTS.std(axis=0), rel=0.04)
    assert surface.dropped["off the surface around it"].count == len(points[::211])


def test_applying_the_canting_advice_cures_the_canting():
    screws = np.array([[-0.5, -0.3], [0.5, -0.3], [0, 0.4]])
    advice = canting_advice(measure_surface(cloud(tilts=TILTS), DESIGN), mounting_points=screws)
    turned = np.linalg.solve(np.column_stack([screws, np.ones(3)]), advice.screws.T)[:2].T
    after = measure_surface(cloud(tilts=TILTS + turned), DESIGN)
    assert slope_statistics(after).canting.circ < 5e-6
    predicted, found = (
        beam_quality(Reflector(DESIGN, one.map).refocused(100)).circ for one in (advice.predicted, after)
    )
    assert predicted == pytest.approx(found, rel=0.01)


def test_focal_lengths():
    surface = measure_surface(cloud(faults=lambda xy: (0, xy * [1 / 80 - 1 / 100, 0])), DESIGN)
    for found in (focal_length(surface), *panel_focal_lengths(surface)):
        assert (found.x, found.y) == pytest.approx((40, 50), rel=0.003)


def test_rings_give_radial_and_tangential_deviations():
    design = Concentrator(layout=Layout.rings([0.4, 2, 3], [4, 8], gap=0.02), shape=Conic(20, spherical=True))
    xy = np.random.default_rng(0).uniform(-1.5, 1.5, (20_000, 2))
    xy = xy[design.layout.locate(xy) >= 0]
    radius = np.hypot(*xy.T)[:, None]
    slopes = xy / np.sqrt(40**2 - radius**2) + 1e-3 * xy / radius
    points = Cloud(
        np.column_stack([xy, 40 - np.sqrt(40**2 - radius**2)]), normals=np.column_stack([-slopes, np.ones(len(xy))])
    )
    surface = measure_surface(points, design)
    figures = slope_statistics(surface)
    assert (figures.x.whole.mean, figures.y.whole.rms) == pytest.approx((1e-3, 0), abs=2e-5)
    assert Reflector(design, surface.map).mirror.area == pytest.approx(design.layout.area, rel=1e-3)
    assert Layout.rings([0, 2], [1], sides=6).area == pytest.approx(1.5 * 3**0.5)


def test_shaped_panels_and_a_sampled_shape():
    flat = replace(DESIGN, panel_shapes=[Conic()])
    assert slope_statistics(measure_surface(cloud(faults=None), flat)).x.whole.std == pytest.approx(
        1.5 / 100 / 12**0.5, rel=0.005
    )
    x, y = np.meshgrid(np.linspace(-1.6, 1.6, 41), np.linspace(-1.1, 1.1, 29))
    sampled = replace(DESIGN, shape=Sampled(np.column_stack([x.ravel(), y.ravel(), (x**2 + y**2).ravel() / 200])))
    assert spreads(measure_surface(cloud(), sampled)) == pytest.approx(STD, rel=0.004)
    assert beam_quality(Reflector(sampled).refocused(100)).circ < 3e-5


def test_off_axis_canting_brings_the_panel_centres_to_one_point():
    design = replace(DESIGN, panel_shapes=[Conic()], canting=OffAxis(incidence=0.5, distance=60))
    (heights, slopes), sun = design.seats, np.array([np.sin(0.5), 0, np.cos(0.5)])
    normals = np.column_stack([-slopes, np.ones(4)])
    beams = 2 * (normals @ sun / np.sum(normals**2, axis=1))[:, None] * normals - sun
    assert np.cross(60 * sun * [-1, 1, 1] - np.column_stack([design.layout.centres, heights]), beams) == pytest.approx(
        0, abs=1e-9
    )


def test_reference_points_place_a_partial_cloud():
    whole, turn = cloud(), Rotation.from_rotvec([1, 2, 0.5])
    marks = np.array([[-1.6, -1.1, 0], [1.6, -1.1, 0], [0, 1.1, 0.1]])
    frame = ReferencePoints(measured=moved(Cloud(marks), turn).points, nominal=marks)
    surface = measure_surface(
        moved(whole.without(whole.points[:, 0] < 0, "hidden"), turn), DESIGN, frame=frame, partial=True
    )
    assert surface.deviations == pytest.approx(waves(surface.xy)[1], abs=2e-5)
    found = {finding.code for finding in surface_findings(surface, slope_statistics(surface), None)}
    assert (
        surface.evaluated_share == pytest.approx(0.5, abs=0.01)
        and {"surface-evaluated-share", "surface-blank-panel"} <= found
    )


def test_a_raw_scan_is_cleaned():
    pytest.importorskip("libusb_package")
    random, mirror = np.random.default_rng(0), cloud(spacing=0.0125, normals=False).points
    ground, pedestal = (
        random.uniform([-3, -1.6, -2], [3, -1.6, 2], (20_000, 3)),
        random.uniform([-0.1, -1.6, -0.4], [0.1, 0, -0.4], (2000, 3)),
    )
    cleaned = clean_scan(Cloud(np.vstack([mirror, ground, pedestal, random.uniform(-3, 3, (200, 3))])), DESIGN)
    assert len(cleaned.points) == pytest.approx(len(mirror), rel=0.003)
    assert sum(gone.count for gone in cleaned.dropped.values()) + len(cleaned.points) == len(mirror) + 22_200
    assert spreads(measure_surface(cleaned, DESIGN)) == pytest.approx(STD, rel=0.03)


@pytest.mark.parametrize("normals", [True, False])
def test_intervals_cover_the_truth_95_times_in_100(normals):
    design = Concentrator(layout=Layout.grid((1, 1), (1.5, 1.0)), shape=Conic(50))
    clean, covered = (
        cloud(
            design,
            0.07,
            normals=normals,
            faults=lambda xy: (1e-3 * xy[:, 0] ** 3, np.outer(3e-3 * xy[:, 0] ** 2, [1, 0])),
        ),
        [],
    )
    truth = spreads(measure_surface(clean, design))[0]
    for seed in range(60):
        noise = np.random.default_rng(seed).standard_normal(clean.points.shape)
        if normals:
            surface = measure_surface(
                replace(clean, normals=clean.normals + 4e-4 * noise * [1, 1, 0]), design, slope_uncertainty=4e-4
            )
        else:
            surface = measure_surface(Cloud(clean.points + 3e-5 * noise * [0, 0, 1]), design, point_uncertainty=3e-5)
        doubt = slope_uncertainty(surface, seed=seed + 1000, draws=16)
        covered.append(doubt.low.x.whole.std <= truth <= doubt.high.x.whole.std)
    assert np.mean(covered) >= 0.88
    assert doubt.high.x.whole.std - doubt.low.x.whole.std < 0.7 * truth
    assert doubt.floor.x == pytest.approx((spreads(surface)[0] ** 2 - truth**2) ** 0.5, rel=0.3)


def test_noisy_sparse_points_give_the_findings():
    points = cloud(spacing=0.125, normals=False, faults=None).points
    points[:, 2] += 3e-4 * np.random.default_rng(0).standard_normal(len(points))
    surface = measure_surface(Cloud(points), DESIGN, point_uncertainty=3e-4)
    found = {
        finding.code for finding in surface_findings(surface, slope_statistics(surface), slope_uncertainty(surface))
    }
    assert {
        "surface-sampling-rate",
        "surface-local-uncertainty",
        "surface-rms-uncertainty",
        "surface-noise-floor",
    } <= found


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda p: p * 1000, "1000 times too large"),
        (lambda p: p * [1, 1, -1], "upside down or mirrored"),
        (lambda p: p[:, [1, 0, 2]], "swapped"),
        (lambda p: p[::500], "too sparse"),
        (lambda p: p * [0.6, 1, 1], "stated panels"),
        (lambda p: Rotation.from_rotvec([0.4, 0, 0]).apply(p), "instrument"),
    ],
)
def test_a_wrong_cloud_gets_a_message_not_a_number(spoil, message):
    with pytest.raises(InputError, match=message):
        measure_surface(Cloud(spoil(cloud(normals=False).points)), DESIGN)


def test_a_missing_panel_shows_a_mirrored_cloud():
    design = replace(DESIGN, layout=Layout.grid((2, 2), (1.5, 1.0), gap=(0.04, 0.04), present=(3, 2)))
    points = cloud(design, normals=False).points
    assert design.layout.number == "bin [3; 2]" and not ((points[:, 0] > 0) & (points[:, 1] < 0)).any()
    with pytest.raises(InputError, match="mirrored in x"):
        measure_surface(Cloud(points * [-1, 1, 1]), design)


def test_equation_1_sums_and_never_silently_extrapolates():
    surface, xy = measure_surface(cloud(faults=None), DESIGN), places(DESIGN.layout, 0.1)[0]

    def bent(k):
        return displaced_deformation(
            surface, np.column_stack([xy, 0 * xy[:, 0]]), np.outer(k * 1e-3 * xy[:, 0] ** 2 / 2, [0, 0, 1])
        )

    gravity = {angle: bent(np.sin(angle) - np.sin(0.5)) for angle in (0.1, 0.9, 1.2, 1.5)}
    wind = {Wind(elevation=e, attack=0, speed=8): bent(0.4 * e) for e in (0.5, 1.5)}
    loads = Loads(
        matrices=surface.map, elevation=0.5, temperature_c=20, gravity=gravity, temperature={40: bent(0.2)}, wind=wind
    )
    total = loads.at(elevation=1.0, temperature_c=30, wind=Wind(elevation=1.0, attack=0, speed=4))
    expected = (np.sin(1) - np.sin(0.5) + 0.1 + 0.1) * 1e-3 * total.x
    assert np.nanmax(abs(total.values[0] - expected)) < 3e-5
    for state in ({"elevation": 0}, {"temperature_c": 50}, {"wind": Wind(elevation=1, attack=0, speed=9)}):
        with pytest.raises(InputError, match="outside the load cases"):
            loads.at(**state)
    assert np.nanmax(loads.at(temperature_c=60, extrapolate=True).values[0]) == pytest.approx(0.4e-3 * 1.5, rel=0.04)


def test_beam_rows_of_a_gaussian_beam():
    reflector = Reflector(DESIGN, reflectance=0.9, slope_error=Spread.gaussian(1e-3)).refocused(100)
    image, sigma = beam_image(reflector, sunshape=Spread.gaussian(1.5e-3)), 2.5e-3
    angle = sigma * (2 * np.log(10)) ** 0.5
    found = image.angle.value, image.power.value, image.concentration.value, image.peak.value, image.dispersion.circ
    assert found == pytest.approx(
        (angle, 4860, 4.86 / np.pi / (100 * angle) ** 2, 5400 / (2 * np.pi * 0.25**2), sigma), rel=0.005
    )


def test_astigmatism_is_the_mirror_times_one_minus_the_cosine():
    table = astigmatism(Concentrator(layout=Layout.grid((1, 1), (4, 3)), shape=Conic(100)))
    assert len(table) == 35 and table[30, 0].circ < 1e-5
    for (elevation, azimuth), sigmas in table.items():
        e, a = np.radians([elevation, azimuth])
        cosine = ((1 + np.cos(e) * np.cos(a) * 0.75**0.5 + np.sin(e) / 2) / 2) ** 0.5
        assert sigmas.radial_rms == pytest.approx((1 - cosine) * 5 / 12**0.5 / 100, rel=0.01, abs=3e-5)
