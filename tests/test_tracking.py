"""Images and tracking against beams and errors that were put in."""

import io

import cv2
import numpy as np
import pandas as pd
import PIL.Image
import pytest
from scipy.spatial.transform import Rotation

from heliometry import InputError, Site
from heliometry.beam import Reflector
from heliometry.surface import Concentrator, Conic, Layout, to_mirror
from heliometry.tracking import (
    Aiming,
    TargetCamera,
    backlash,
    evaluate_tracking,
    fit_mount,
    movement_intervals,
    tracking_deviations,
)
from imaging import Camera, ImageError, Lens, Renderer, read_image, write_image
from raytrace import Cylinder, Field, Mount, Plane, Scene, Spread, Sun, trace
from tests.helpers import DESIGN, KEYS, TARGET, cloud, codes, save, value
from tests.plain import normalised

CORNERS = np.array([[50.0, 42], [352, 30], [345, 280], [58, 268]])
PLANE = Plane(centre=(0, 0, 30), normal=(0, 1, 0), size=(6, 5))
SITE = {"latitude_deg": 37, "longitude_deg": -2, "timezone": "Europe/Madrid"}
SEEN = TARGET | {"corners_px": CORNERS}


def photograph(*spots, shadow=0.0, ambient=0.35, corners=CORNERS, seed=0, bits=8):
    """Gaussian spots (x, y, peak) on a 6 m by 5 m target with corner marks, drawn without the package."""
    x, y = np.meshgrid((np.arange(600) + 0.5) / 100 - 3, 2.5 - (np.arange(500) + 0.5) / 100)
    light = ambient * (1 + 0.03 * x - 0.004 * y * y) * (1 - shadow * (y - 0.4 * x > 0.3))
    light = light + sum(peak * np.exp(-((x - a) ** 2 / 0.3 + (y - b) ** 2 / 0.15)) for a, b, peak in spots)
    light[(abs(x) > 2.7) & (abs(y) > 2.2) & ((abs(x) > 2.9) | (abs(y) > 2.4))] = 0.03
    square = np.array([[0, 0], [600, 0], [600, 500], [0, 500]], np.float32) - 0.5
    homography = cv2.getPerspectiveTransform(square, np.float32(3 * corners + 1))
    image = cv2.resize(
        cv2.warpPerspective(light, homography, (1200, 960), borderValue=0.2), (400, 320), interpolation=cv2.INTER_AREA
    )
    image += 0.004 * np.random.default_rng(seed).standard_normal(image.shape)
    return np.rint(np.clip(image, 0, 1) * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)


@pytest.mark.parametrize("shadow", [0, 0.3])
@pytest.mark.parametrize("beam_off", [True, False])
def test_the_centre_is_found_on_an_uneven_shadowed_target(beam_off, shadow):
    camera = TargetCamera((6, 5), CORNERS, beam_off=photograph(ambient=0.25, seed=1) if beam_off else None)
    verdict = camera.judge(photograph((0.7, 0.4, 0.5), shadow=shadow))
    assert verdict.faults == () and verdict.centre == pytest.approx((0.7, 0.4), abs=0.012)
    assert 0 < verdict.uncertainty.max() < 0.03
    assert camera.judge(photograph(shadow=shadow)).faults == ("no beam",)


@pytest.mark.parametrize(
    ("spots", "bits", "faults"),
    [
        ([(0.5, -0.5, 1.5)], 8, ("saturated",)),
        ([(0.5, -0.5, 1.5)], 12, ("saturated",)),
        ([(2.6, 0, 0.5)], 16, ("cut by the edge",)),
        ([(0.5, -0.5, 0.3), (-3, 1.4, 0.6)], 8, ("second beam",)),
    ],
)
def test_each_fault_is_named(spots, bits, faults):
    verdict = TargetCamera((6, 5), CORNERS).judge(photograph(*spots, bits=bits))
    assert verdict.faults == faults
    assert "cut by the edge" in faults or verdict.centre == pytest.approx((0.5, -0.5), abs=0.02)


def test_peak_and_centroid_of_a_split_beam():
    image = photograph((-1.2, 0, 0.5), (1.2, 0, 0.25))
    assert TargetCamera((6, 5), CORNERS, all_spots=True).judge(image).centre == pytest.approx((-0.4, 0), abs=0.03)
    assert TargetCamera((6, 5), CORNERS, all_spots=True, centre="peak").judge(image).centre == pytest.approx(
        (-1.2, 0), abs=0.02
    )


@pytest.mark.parametrize(("zoom", "shift"), [(1, (7.3, -4.6)), (1.03, (-5, 3)), (0.75, (25, 20))])
def test_corners_are_found_after_the_camera_has_moved(zoom, shift):
    camera = TargetCamera((6, 5), CORNERS, reference=photograph((0, 0, 0.3), seed=3))
    verdict = camera.judge(photograph((0.7, 0.4, 0.5), corners=(CORNERS - 180) * zoom + 180 + shift))
    assert verdict.centre == pytest.approx((0.7, 0.4), abs=0.012)
    assert camera.judge(np.random.default_rng(0).integers(0, 255, (320, 400), np.uint8)).faults == (
        "corners not found",
    )


def test_gamma_dark_flat_and_colour_are_undone():
    light, gain = photograph((-0.5, 0, 0.45), (0.2, 0.2, 0.2), bits=16) / 65535, np.linspace(0.5, 1, 400)

    def record(values):
        grey = np.uint16(65535 * (values * gain + 0.05) ** (1 / 2.2))
        return np.dstack([0 * grey, grey, 0 * grey + 65535])

    camera = Camera(gamma=2.2, dark=record(0 * light), flat=record(0 * light + 0.8))
    truth = np.average([(-0.5, 0), (0.2, 0.2)], 0, [0.45, 0.2])
    corrected, raw = (TargetCamera((6, 5), CORNERS, camera=one).judge(record(light)).centre for one in (camera, None))
    assert abs(corrected - truth).max() < 0.005 < abs(raw - truth).max()


def test_lens_model_is_opencvs_and_is_undone():
    lens, pixels = Lens(focal_length=400, centre=(200, 160), distortion=[-0.3, 0.05, 0.002, -0.001, 0.01]), CORNERS
    matrix, rays = (
        np.array([[400.0, 0, 200], [0, 400, 160], [0, 0, 1]]),
        np.column_stack([(pixels - (200, 160)) / 400, np.ones(4)]),
    )
    assert lens.distort(pixels) == pytest.approx(
        cv2.projectPoints(rays, np.zeros(3), np.zeros(3), matrix, np.array(lens.distortion))[0][:, 0]
    )
    x, y = np.meshgrid(*PLANE.grid)
    image = Renderer(size=(400, 320), corners=CORNERS, lens=lens, full_scale=2, ambient=0.3, noise=0.002)(
        np.exp(-((x - 1.3) ** 2 + (y + 0.8) ** 2) / 0.1)
    )
    assert TargetCamera((6, 5), CORNERS, camera=Camera(lens=lens)).judge(image).centre == pytest.approx(
        (1.3, -0.8), abs=0.005
    )
    assert abs(TargetCamera((6, 5), CORNERS).judge(image).centre[0] - 1.3) > 0.03


def test_jpeg_orientation_and_damaged_files(tmp_path):
    image, tags = photograph((1, 1, 0.5)), PIL.Image.Exif()
    tags[0x112] = 6
    PIL.Image.fromarray(np.rot90(image)).save(tmp_path / "turned.jpg", exif=tags, quality=95)
    assert abs(read_image(tmp_path / "turned.jpg").astype(int) - image).mean() < 2
    for suffix in ("png", "jpg", "tiff"):
        write_image(path := tmp_path / f"cut.{suffix}", image)
        path.write_bytes(path.read_bytes()[:3000])
        with pytest.raises(ImageError, match=r"cut short|damaged"):
            read_image(path)
    PIL.Image.new("1", (20_000, 20_000)).save(huge := io.BytesIO(), "png")
    (tmp_path / "huge.png").write_bytes(huge.getvalue())
    with pytest.raises(ImageError, match="pixels at most"):
        read_image(tmp_path / "huge.png")


def test_a_cylinder_is_seen_by_its_projected_diameter():
    aiming = Aiming(target=Cylinder(centre=(0, 0, 0), diameter=10, height=8), position=(0, 105, 0))
    found = tracking_deviations(aiming, [[3, 0]])
    assert found.focus[0] == pytest.approx((3, 0)) and found.track[0, 0] == pytest.approx(-np.arctan(3 / 101) / 2)


def test_a_cylinders_aim_is_its_nearest_point_and_impossible_places_do_not_count():
    aiming = Aiming(target=Cylinder(centre=(0, 0, 0), diameter=10, height=8), position=(60, 80, 0))
    test = evaluate_tracking(aiming, [[-3, 0], [12, -25]])
    assert test.deviations.track[0] == pytest.approx(0) and test.reasons == ("", "off the target")
    with pytest.raises(InputError, match="not on the target"):
        Aiming(target=PLANE, aim=(0.5, 0.2, 0))


def day(seed, tilt=(0, 0), offsets=(0, 0), skew=0.0, lean=0.0, clock=0.0, noise=1e-4, days=(0,)):
    """An azimuth-elevation mount built from rotation matrices, with the errors put in."""
    site, position = Site(latitude_deg=37, longitude_deg=-2), np.array([30.0, 80, 2])
    times = np.concatenate([1_781_000_000 + 86400 * d + np.linspace(-7200, 23_000, 60) for d in days])
    suns, wanted = site.sun(times), normalised(site.sun(times + clock) + normalised(PLANE.centre - position))
    jitter = noise * np.random.default_rng(seed).standard_normal((2, len(times)))
    turn, lift = (
        np.arctan2(-wanted[:, 0], wanted[:, 1]) + offsets[0] + jitter[0],
        np.arcsin(wanted[:, 2]) + offsets[1] + jitter[1],
    )
    chain = (
        Rotation.from_rotvec([*tilt, 0])
        * Rotation.from_euler("z", turn[:, None])
        * Rotation.from_euler("y", skew)
        * Rotation.from_euler("x", lift[:, None])
    )
    normals = chain.apply([-np.sin(lean), np.cos(lean), 0])
    beams = 2 * np.sum(normals * suns, axis=1, keepdims=True) * normals - suns
    hits = position - beams * position[1] / beams[:, 1:2] - PLANE.centre
    test = evaluate_tracking(Aiming(target=PLANE, position=position), hits[:, [0, 2]] * [-1, 1], times=times, suns=suns)
    return test, site.sun(times + 1)


def test_turns_about_the_axes_are_exact():
    test = day(0, offsets=(2e-3, -1e-3), noise=0)[0]
    assert test.deviations.axes == pytest.approx(np.tile([2e-3, -1e-3], (60, 1)))
    assert (test.deviations.track[:, 0] * test.deviations.focus[:, 0] <= 0).mean() > 0.8


def test_mount_errors_are_recovered_within_their_uncertainty():
    truth = {
        "axis_1_offset": 1,
        "axis_2_offset": -0.7,
        "pedestal_tilt_about_east": 0.9,
        "pedestal_tilt_about_north": -1.2,
        "non_perpendicular_axes": 0.8,
        "mirror_tilt": -0.5,
        "clock_offset": 15e3,
    }
    scores = []
    for seed in range(6):
        test, later = day(seed, (0.9e-3, -1.2e-3), (1e-3, -0.7e-3), 0.8e-3, -0.5e-3, 15, noise=2e-5, days=(0, 100, 180))
        fit = fit_mount(test, later_suns=later)
        scores += [(term.value - truth[name] / 1e3) / term.uncertainty for name, term in fit.terms.items()]
    assert np.max(np.abs(scores)) < 3.5 and np.std(scores) > 0.4
    assert fit.terms["pedestal_tilt_about_north"].uncertainty < 1e-4 and fit.after < 4e-5 < 20 * 4e-5 < fit.before * 2
    test, later = day(0, offsets=(1e-3, 0))
    assert fit_mount(test, later_suns=later).terms["axis_1_offset"].inseparable_from


def test_coma_is_not_taken_for_a_fault_of_the_mount():
    design = Concentrator(layout=Layout.grid((2, 2), (3, 2), gap=(0.1, 0.1)), shape=Conic(50))
    position, mount = (15, 40, 2), Mount(axis_distance=0.1, mirror_distance=0.2)
    scene = Scene(field=Field(to_mirror(design), position, PLANE.centre, mount=mount), target=PLANE)
    suns = Site(latitude_deg=37, longitude_deg=-2).sun(1781080000 + 1000 * np.arange(24))
    fluxes = [trace(scene, Sun(direction=sun), rays=1 << 18).flux.value for sun in suns]
    centres = [[flux.sum(axis=k) @ places / flux.sum() for k, places in enumerate(PLANE.grid)] for flux in fluxes]
    test = evaluate_tracking(Aiming(target=PLANE, position=position, mount=mount), centres, suns=suns)
    plain, allowed = (fit_mount(test, design=known).terms["pedestal_tilt_about_east"] for known in (None, design))
    assert abs(allowed.value) < 2e-5 and abs(plain.value) > 2e-4


def test_filters_and_their_findings():
    suns, wind = [(0, -1, 0.17), *[(0, -1, 1)] * 5], [1, 4, 4.1, 8.1, np.nan, 1]
    aiming, centres = Aiming(target=PLANE, position=(40, 80, 2)), [[0.1, 0]] * 5 + [[np.nan] * 2]
    test = evaluate_tracking(aiming, centres, times=np.arange(6) * 120, suns=suns, wind=wind, wind_limit=8)
    assert test.reasons == (
        "sun below 10°",
        "",
        "high wind",
        "wind above the limit",
        "the wind is unknown",
        "no centre",
    )
    assert {"tracking-sampling-rate", "tracking-short-day", "tracking-off-meridian"} <= {f.code for f in test.findings}
    assert {"tracking-no-sun", "tracking-no-wind-filter", "tracking-no-times"} <= {
        f.code for f in evaluate_tracking(aiming, centres).findings
    }


def test_steps_and_backlash_without_torque():
    t, noise = np.arange(0, 200, 0.1), 0.03 * np.random.default_rng(0).standard_normal(2000)
    assert movement_intervals(t, (0.1 * (t % 5) + noise) * 1e-3) == pytest.approx(np.full(38, 5), abs=0.25)
    assert not len(movement_intervals(t, noise))
    assert backlash(np.r_[np.zeros(20), np.linspace(0, 1.5e-3, 20), np.full(20, 8e-4)]) == pytest.approx((-4e-4, 4e-4))


def test_bad_frames_are_listed_and_times_come_from_names_or_exif(run, tmp_path):
    write_image(tmp_path / "f_20260610_120000.png", photograph((0.5, 0.2, 0.5)))
    write_image(tmp_path / "f_20260610_120100.png", photograph())
    (tmp_path / "f_20260610_120200.png").write_text("no picture")
    tags = PIL.Image.Exif()
    tags.get_ifd(0x8769)[0x9003] = "2026:06:10 12:03:00"
    PIL.Image.fromarray(photograph((0.5, 0.2, 0.5))).save(tmp_path / "f_x.jpg", exif=tags)
    (tmp_path / "weather.csv").write_text("time,wind (km/h)\n2026-06-10 11:59,7.2\n2026-06-10 12:04,18\n")
    tables = {
        "heliostat": {"position_m": [0, 80, 2]},
        "target": SEEN,
        "tracking": {"images": "f_*", "log": "weather.csv"},
        "declared": {"65": 8},
    }
    results = run(site=SITE, **tables)
    table = pd.read_csv(tmp_path / "out/tracking.csv").fillna({"reason": ""})
    assert [reason.split(":")[0] for reason in table.reason] == ["", "no beam", "unreadable", "high wind"]
    assert table.time[3] == "2026-06-10T12:03:00+02:00" and value(results, 174)["mean"] == pytest.approx(0.5, abs=0.01)
    with pytest.raises(InputError, match="has no zone"):
        run(**tables)


def test_video(run, tmp_path):
    video = cv2.VideoWriter(str(tmp_path / "day.avi"), cv2.VideoWriter_fourcc(*"MJPG"), 2, (400, 320), False)
    for k in range(6):
        video.write(photograph((0.1 * k, 0, 0.5)))
    video.release()
    run(site=SITE, target=SEEN, tracking={"video": "day.avi", "start": "2026-06-10 12:00", "every": 2})
    table = pd.read_csv(tmp_path / "out/tracking.csv")
    assert table.focus_x_m.tolist() == pytest.approx([0, 0.2, 0.4], abs=0.015) and table.time[2].endswith(
        "12:00:02+02:00"
    )


@pytest.fixture
def shot(tmp_path):
    def shot(reflector):
        target = Plane(centre=(0, 0, 30), normal=(0, 1, 0), size=(6, 5), pixels=(240, 200))
        scene = Scene(field=Field(reflector.mirror, (10, 50, 2), (0.3, 0, 30.2), mount=Mount()), target=target)
        result = trace(scene, Sun(direction=(0, -1, 1), shape=Spread.buie(0.02)))
        renderer = Renderer(
            size=(400, 320),
            corners=CORNERS,
            full_scale=1.6 * result.peak.value,
            ambient=0.3 * result.peak.value,
            noise=0.003,
        )
        write_image(tmp_path / "beam.png", renderer(result.flux.value))
        keys = {"heliostat": KEYS | {"position_m": [10, 50, 2], "reflectance": 0.9}, "target": SEEN}
        return keys | {"photo": {"image": "beam.png", "sun_azimuth_deg": 180, "sun_elevation_deg": 45}}, result

    return shot


def test_a_photograph_gives_the_slope_error_that_was_put_in(run, shot):
    tables, truth = shot(Reflector(DESIGN, reflectance=0.9, slope_error=Spread.gaussian(1.8e-3)))
    results = run(**tables)
    fitted = results["photo"]["slope_error_mrad"]
    assert abs(fitted["value"] - 1.8) < 2 * fitted["uncertainty"] < 0.2
    assert value(results, 164)["circ"] == pytest.approx(3.6, rel=0.04)
    assert value(results, 156) == pytest.approx(0.9 * truth.power.absorbed.value / 1e3, rel=0.01)
    assert value(results, 160) == pytest.approx(truth.peak.value / 1e3 * np.linalg.norm([10, 50, 28]) / 50, rel=0.08)


def test_a_photograph_matches_the_trace_of_its_surface(run, shot, tmp_path):
    from heliometry.surface import measure_surface

    points = cloud(tilts=np.array([[3, 0], [0, 0], [0, -2], [-1, 0]]) * 1e-3)
    results = run(
        **shot(Reflector(DESIGN, measure_surface(points, DESIGN).map))[0],
        surface={"file": save(tmp_path / "c.csv", points)},
        report=True,
    )
    assert results["photo"]["correlation"] > 0.995 and "photo-faulty" not in codes(results)
    assert results["parameters"]["161"]["status"] == "simulated"


def test_a_table_of_centres_keeps_its_uncertainties_and_a_stray_is_named(run, tmp_path):
    xy = np.random.default_rng(0).normal(0.2, 0.03, (60, 2))
    for stray in (False, True):
        xy[17, 0] += 1.5 * stray
        table = pd.DataFrame(xy, columns=["centre_x_m", "centre_y_m"]).assign(uncertainty_x_mm=4, uncertainty_y_mm=7)
        table.to_csv(tmp_path / "centres.csv", index=False)
        results = run(target=TARGET, tracking={"log": "centres.csv"})
        assert any("frame 18 " in finding["message"] for finding in results["findings"]) == stray
    written = pd.read_csv(tmp_path / "out/tracking.csv")
    assert written.loc[0, ["uncertainty_x_m", "uncertainty_y_m"]].tolist() == pytest.approx([0.004, 0.007])
    assert written.used.all() and written.verdict.isna().all()


def test_durations_need_their_unit(run, tmp_path):
    (tmp_path / "wind.csv").write_text("time,x_mrad,y_mrad,wind_m_s\n0,1,1,8\n1,2,2,8\n2,1,1,8\n")
    with pytest.raises(InputError, match=r"wind.csv, line 2: the times have no unit"):
        run(wind_response={"file": "wind.csv"})
