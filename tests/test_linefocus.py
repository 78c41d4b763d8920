"""Troughs and Fresnel collectors: the thermal test, against a finer model and against figures worked by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from heliometry import InputError, Site
from heliometry.examples import linefocus, trough
from heliometry.linefocus import (
    Collector,
    Fluid,
    Log,
    Model,
    Polynomial,
    luepfert,
    select_intervals,
    tracking_accuracy,
    validate,
)
from tests.helpers import codes, run_example

PLACE = {"latitude_deg": 37.09, "longitude_deg": -2.36, "altitude_m": 500}
SITE = Site(latitude_deg=37.09, longitude_deg=-2.36)
ROW = {"site": PLACE, "collector": {"area_m2": 864, "axis_azimuth_deg": 90}, "fluid": {"name": "Syltherm 800"}}
PLAIN = Fluid(name="plain", cp=np.array([[0, 2000.0], [400, 2000]]))
EAST_WEST = Collector(kind="trough", area=100, azimuth=np.pi / 2)
NOON = pd.Timestamp("2026-03-20T12:15Z").timestamp()


@pytest.fixture(scope="module", params=["trough", "fresnel"])
def example(request, tmp_path_factory):
    return run_example(request.param, tmp_path_factory.mktemp(request.param))[1:]


def days(folder, truth=trough.TRUTH, inlets=(35, 130, 230, 330), **options):
    for k, inlet in enumerate(inlets):
        linefocus.write_day(folder / f"day{k}.csv", f"2026-03-1{k}", inlet, trough.gain, truth, clouds=True, **options)


def steady_log(times, **changes):
    columns = {"dni": 900, "t_in": 100, "t_out": 130, "t_amb": 20, "mass_flow": 1, "wind": 2} | changes
    return Log.of(EAST_WEST, PLAIN, SITE.sun(times), times=times, **columns)


def test_examples_give_their_truth(example):
    results, truth = example
    found = results["performance"]
    assert found["eta0"] == pytest.approx(truth["eta0"], abs=0.003)
    assert found["a1"] * 300 + found["a8"] * 300**4 == pytest.approx(truth["a1"] * 300 + truth["a8"] * 300**4, abs=2)
    assert found["a5"] == pytest.approx(truth["a5"], rel=0.15)
    assert results["validation"]["verdict"] == "pass" and abs(results["validation"]["difference_percent"]) < 0.5
    # The pyrheliometer, flow meter and heat capacity alone make 1.26 %.
    assert 0.0126 < found["uncertainties"]["eta0"] / found["eta0"] < 0.016
    if results["kind"] == "trough":
        assert found["iam"]["50"] == pytest.approx(1 - (5e-4 * 50 + 3e-5 * 2500) / np.cos(np.radians(50)), abs=0.005)
    else:
        for name in ("transversal", "longitudinal"):
            assert [found[f"iam_{name}"][a] for a in ("20", "40")] == pytest.approx(truth[name][2:5:2], abs=0.01)


def test_examples_tracking_is_that_of_a_half_normal_error(example):
    tracking = example[0]["tracking"]
    low = tracking["sensors"]["drive"]["low_wind"]
    assert [low["typical_deg"], low["percentile_95_deg"]] == pytest.approx([0.6745 * 0.03, 1.96 * 0.03], rel=0.15)
    assert tracking["twist"]["end"]["high_wind"]["typical_deg"] == pytest.approx(0.002 * 6**2, rel=0.1)
    assert tracking["maximum_error_point"] == "end"


def test_the_dynamic_method_needs_nothing_steady(run, tmp_path):
    truth = trough.TRUTH | {"inlet_swing": 15, "flow_swing": 0.2}
    days(tmp_path, truth, step=20)
    test = {"logs": ["day*.csv"], "reflectance_ratio": 0.98}
    with pytest.raises(InputError, match=r"points are valid.*unsteady"):
        run("trough", **ROW, performance=test)
    found = run("trough", **ROW, performance=test | {"method": "dynamic", "terms": ["a1", "a8"]})["performance"]
    assert found["eta0"] == pytest.approx(truth["eta0"], abs=0.003)
    assert found["a5"] == pytest.approx(truth["a5"], rel=0.04)
    assert found["a1"] * 300 + found["a8"] * 300**4 == pytest.approx(35.25, abs=2)


def test_reflectometer_readings_count_with_the_power_of_one_and_a_half(run, tmp_path):
    days(tmp_path)
    rows = [f"2026-03-1{k}T08:00Z,{0.93 * 96},0" for k in range(3) for _ in range(5)] + [",93,1"]
    (tmp_path / "soil.csv").write_text("\n".join(["time,reflectance,clean", *rows]))
    results = run("trough", **ROW, performance={"logs": ["day*.csv"], "reflectometer": "soil.csv"})
    assert results["performance"]["eta0"] == pytest.approx(0.77 * (0.98 / 0.96) ** 1.5, abs=0.004)
    assert results["performance"]["dropped"]["no cleanliness for the day"] > 90
    assert "cleanliness-range" in codes(results) and "cleanliness-readings" not in codes(results)


def test_hot_days_alone_and_a_short_fluid_table_are_findings(run, tmp_path):
    days(tmp_path, inlets=(230, 250, 330))
    (tmp_path / "oil.csv").write_text("t_c,cp_j_kg_k\n0,1574.3\n320,2120.6\n120,\n")
    tables = ROW | {"fluid": {"name": "oil", "file": "oil.csv"}, "performance": {"logs": ["day*.csv"]}}
    expected = {"fluid-range", "fluid-gaps", "performance-no-cold-points", "cleanliness-missing", "validation-missing"}
    assert expected <= codes(run("trough", **tables))
    tables["fluid"]["extrapolate_k"] = 50
    assert "fluid-range" not in codes(run("trough", **tables))


def test_steady_points_from_a_volume_flow(run, tmp_path):
    (tmp_path / "oil.csv").write_text("t_c,cp_j_kg_k,density_kg_m3\n0,2000,1000\n400,2000,600\n")
    excess = np.array([10, 80, 160, 240, 320.0])
    rise = (0.72 * 900 - 0.1 * excess - 1e-3 * excess**2) * 40 / 2000  # at 1 kg/s
    inlet = 20 + excess - rise / 2
    columns = {"t_in_c": inlet, "t_out_c": inlet + rise, "flow_l_min": 60_000 / (1000 - inlet)}
    pd.DataFrame({"dni_w_m2": 900, "t_amb_c": 20} | columns).to_csv(tmp_path / "points.csv", index=False)
    tables = {"collector": {"area_m2": 40}, "fluid": {"name": "oil", "file": "oil.csv"}}
    found = run("trough", **tables, steady={"points": "points.csv"})["steady"]
    assert [found["eta0"], found["c1"], found["c2"]] == pytest.approx([0.72, 0.1, 1e-3], rel=1e-6)


@pytest.mark.parametrize(
    ("name", "t", "cp", "density"),
    [("Syltherm 800", 360, 2189, 599.8), ("solar salt", 500, 1529, 1772), ("water", 20, 4184, 998.2)],
)
def test_fluids_against_their_makers_tables(name, t, cp, density):
    fluid = Fluid.named(name)
    assert np.diff(fluid.enthalpy([t - 5, t + 5]))[0] / 10 == pytest.approx(cp, rel=0.002)
    assert fluid.mass_flow(np.ones(1), np.array([t]))[0] == pytest.approx(density, rel=0.002)
    assert np.isnan(fluid.enthalpy(700))


@pytest.mark.parametrize(("azimuth", "tilt"), [(0, 0), (90, 0), (200, 12)])
def test_angles_against_pvlibs_tracker(azimuth, tilt):
    from pvlib.tracking import singleaxis

    suns = SITE.sun(NOON + 40 * 86400 + 3600 * np.arange(-4, 5))
    zenith, bearing = np.degrees(np.arccos(suns[:, 2])), np.degrees(np.arctan2(suns[:, 0], suns[:, 1]))
    expected = singleaxis(zenith, bearing, axis_tilt=tilt, axis_azimuth=azimuth, backtrack=False)
    row = Collector(kind="trough", area=1, azimuth=np.radians(azimuth), tilt=np.radians(tilt))
    assert np.degrees(row.angles(suns)[1]) == pytest.approx(expected["aoi"], abs=1e-5)
    assert np.degrees(replace(row, kind="fresnel").angles(suns)[0]) == pytest.approx(expected["tracker_theta"])


def test_the_sun_of_a_long_log_is_that_of_its_single_times():
    times = NOON + 17.0 * np.arange(20_000)
    assert SITE.sun(times)[::41] == pytest.approx(SITE.sun(times[::41]), abs=1e-6)


def test_each_interval_is_dropped_for_its_own_reason():
    times = NOON + np.arange(0, 2400, 10.0)
    slot, ramp = (times - NOON) // 300, (times - NOON) % 300 / 300
    log = steady_log(
        times,
        wind=np.where(slot == 0, 5.5, 2),
        mass_flow=1 + 0.05 * ramp * (slot == 1),
        t_in=100 + 2.5 * ramp * (slot == 2),
        dni=np.where(slot == 3, 290, 900),
        focused=1.0 * (times != NOON + 1300),
    )
    kept, dropped = select_intervals(log)
    assert kept.power == pytest.approx([600, 600])
    assert dropped == {
        "too much wind": 1,
        "the flow is unsteady": 1,
        "the inlet temperature is unsteady": 1,
        "too little sun": 1,
        "out of focus or shaded, or just before": 2,
    }


def test_all_terms_of_iso_9806():
    log = steady_log(NOON + np.arange(2.0), beam=800, diffuse=100, longwave=300, warming=0.01, cleanliness=0.9)
    terms = {"eta0": 0.7, "kd": 0.8, "a1": 2, "a2": 0.01, "a3": 0.1, "a4": 0.2, "a5": 5000, "a6": 0.003, "a7": 0.02}
    model = Model(collector=EAST_WEST, modifier=Polynomial(np.zeros(1)), terms=terms | {"a8": 1e-8})
    sky = 300 - 418.766
    expected = 554.4 - 190 - 90.25 - 19 + 0.2 * sky - 50 - 5.4 - 0.04 * sky - 0.8145
    assert model.power(log) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("factor", "hours", "step", "verdict"),
    [(1.04, 3, 20, "pass"), (0.94, 3, 20, "fail"), (1, 1.5, 20, "conditions not met"), (1, 3, 5, "conditions not met")],
)
def test_validation(factor, hours, step, verdict):
    day = np.arange(-3600 * hours, 3600 * hours, 300)
    points = steady_log(NOON + np.r_[day, day + 86400], t_in=np.repeat([100, 100 + step], len(day)))
    found = validate(points, factor * points.power, SITE, fitted=steady_log(NOON - 86400 + day), trough=True)
    assert found.verdict == verdict and found.difference == pytest.approx(factor - 1)


def test_the_tracking_tests_bins_filter_and_quantities():
    size = np.arange(1, 202) * 1e-5
    errors, wind = {"drive": np.r_[-size, 2 * size, 1]}, np.repeat([3.9, 4, 1], [201, 201, 1])
    dni = np.r_[np.full(402, 250), 249]
    found = tracking_accuracy(NOON - 12_000 + 60 * np.arange(403), errors, wind, SITE, dni=dni, wind_is_mean=True)
    low, high = found.sensors["drive"].values()
    assert (low.typical, low.percentile_95, high.typical, high.points) == pytest.approx((101e-5, 191e-5, 202e-5, 201))
    assert sum(found.dropped.values()) == 1
    assert found.findings[0].message == "The sensor drive has 1 of 5 days of 50 points."


def test_gusts_are_binned_by_their_ten_minute_mean_and_a_dead_sensor_is_refused():
    times, gusty = NOON + 60 * np.arange(100), np.tile([0.5, 5], 50)
    assert tracking_accuracy(times, {"drive": 0 * times}, gusty, SITE).sensors["drive"]["high"].points == 0
    with pytest.raises(InputError, match="end is mostly over 5°"):
        tracking_accuracy(times, {"drive": 0 * times, "end": np.ones(100)}, gusty, SITE)


@pytest.mark.parametrize(
    ("changes", "factors", "fault"),
    [({"wind": np.nan}, 1, "wind"), ({"cleanliness": 0.9}, 1, "cleanliness"), ({}, [0.9, 1.1], "alone is -10.0% off")],
)
def test_a_validation_that_agrees_may_still_not_count(changes, factors, fault):
    day = np.arange(-10_800, 10_800, 300)
    times, inlets = NOON + np.r_[day, day + 86400], np.repeat([100, 120], len(day))
    points = steady_log(times, t_in=inlets, t_out=inlets + 30, **changes)
    calculated = points.power * np.repeat(np.broadcast_to(factors, 2), len(day))
    found = validate(points, calculated, SITE, fitted=steady_log(NOON - 86400 + day), trough=True)
    assert found.verdict == "conditions not met" and fault in found.findings[0].message


def test_the_headline_shows_an_impossible_fit_and_loose_criteria(run, tmp_path):
    days(tmp_path, inlets=(35, 330))
    tables = ROW | {"collector": {"area_m2": 400, "axis_azimuth_deg": 90}}
    results = run("trough", **tables, performance={"logs": ["day*.csv"], "inlet_stability_k": 5})
    assert "unphysical" in results["summary"] and results["performance"]["criteria"]["inlet_stability_k"] == 5
    assert {"performance-loose-criteria", "performance-few-temperatures"} <= codes(results)


def test_the_yield_under_a_sun_normal_to_the_aperture(run, tmp_path):
    days(tmp_path)
    (tmp_path / "sky.csv").write_text(
        "time,dni_w_m2,t_amb_c\n2026-03-20T12:16Z,1000,20\n2026-03-20T12:17Z,,20\n2026-03-20T12:18Z,10,20\n"
    )
    annual = {"weather": "sky.csv", "stamps": "middle", "mean_temperature_c": 320}
    found = run("trough", **ROW, performance={"logs": ["day*.csv"], "reflectance_ratio": 0.98}, annual=annual)["annual"]
    assert found["heat_kwh_m2"] == pytest.approx((770 - 35.25) / 60_000, rel=0.005) and found["steps_missing"] == 1


def test_luepferts_formulas_by_hand():
    ratios = luepfert.concentration_ratios(width=5.76, focal_length=1.71, diameter=0.07)
    assert list(ratios.values()) == pytest.approx([82.286, 26.192, 58.784, np.radians(80.202)], rel=1e-4)
    assert luepfert.net_area(67, diameter=0.07, open_length=2) == pytest.approx(67.14)
    assert luepfert.end_loss(np.pi / 3, focal_length=1.71, width=5.76, length=12) == pytest.approx(0.6948, abs=1e-4)
    assert luepfert.row_shading(np.arccos([1, 0.2]), spacing=15, width=5) == pytest.approx([1, 0.6])
    assert luepfert.incidence_modifier(np.radians([60, 89]), 0.1) == pytest.approx([0.9, 0])
    assert luepfert.radiative_loss(326.85, 26.85, emittance=0.1, area=2, edge=1) == pytest.approx(1677.9, abs=0.1)
    factors = luepfert.Factors(
        reflectance=0.9, intercept=1, transmittance=1, absorptance=0.8, active_length=0.5, b0=[0.1]
    )
    assert factors.peak == pytest.approx(0.72)
    assert factors.efficiency(np.pi / 3, end_loss=0.5, shading=0.5) == pytest.approx(0.081)
    field = luepfert.FieldModel(
        factors=factors, concentration=20, losses=[0.1, 1e-3], wind_loss=0.01, efficiency_factor=0.9, piping=0.05
    )
    assert field.power(1000, 100, diffuse=100, wind=5) == pytest.approx(0.9 * (360 + 2 - 25) - 5)
    assert field.efficiency(1000, 100) == pytest.approx(0.301)
