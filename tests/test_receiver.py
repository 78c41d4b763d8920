"""Receiver tubes. Each formula of IEC TS 62862-3-3 has a value worked by hand or a published one."""

import numpy as np
import pandas as pd
import pytest

from heliometry import InputError
from heliometry.examples.receiver import loss, write_bench
from heliometry.receiver import (
    Spectrum,
    Tube,
    corrected_spectrum,
    durability,
    emittance_curve,
    fit_arrhenius,
    heat_loss,
    heat_loss_curve,
    interpolate_heat_loss,
    optical,
    solar_weighted,
    thermal_emittance,
)
from heliometry.receiver.arrhenius import changes
from raytrace import Estimate
from tests.helpers import codes, run_example

PTR70 = Tube(absorber=(0.066, 0.070), glass=(0.114, 0.120), absorber_conductivity=18, glass_conductivity=1.1)
SENSORS = {f"A{k + 1}": 0.28 + 0.7 * k for k in range(6)}

HOLDS = [(0, 22), (30, 350), (90, 350), (30, 400), (90, 400)]
GRID = np.arange(300, 2501, 10) * 1e-9


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return run_example("receiver", tmp_path_factory.mktemp("receiver"))


@pytest.fixture
def bench(run, tmp_path):
    def bench(stops=HOLDS, edit=None, keys="heaters = ['P1', 'P2']\n", **options):
        write_bench(path := tmp_path / "log.csv", stops, **options)
        if edit:
            edit(pd.read_csv(path)).to_csv(path, index=False)
        text = f"[heat_loss]\nlog = 'log.csv'\n{keys}[heat_loss.absorber_sensors]\n"
        text += "".join(f"{name} = {place}\n" for name, place in SENSORS.items())
        return run("receiver", receiver={"length_m": 4.06}, text=text)

    return bench


def kelvin(log):
    return log.assign(**{name: log[name] + 273.15 for name in SENSORS})


def flat(value):
    return Spectrum(GRID, np.full(len(GRID), value))


def test_formulas_1_and_12_homogeneity():
    assert heat_loss.homogeneity(np.array([396, 400, 408.0]), np.array([0.5, 0.25, 0.25])) == pytest.approx(0.03)


def test_formulas_2_and_3_heaters_and_ends():
    gain = heat_loss.end_gain(np.array([403, 400, 400, 399.0]), conductivity=400, area=5e-4, spacing=0.1)
    assert gain == pytest.approx(6 - 2)
    assert heat_loss.resistance_loss(np.array([500, 400, 96.0]), gain, 4) == pytest.approx(250)


def test_formulas_4_to_7_area_weights():
    assert heat_loss.area_weights([3.5, 0.5, 1.5, 1.5], 4) == pytest.approx([0.375, 0.25, 0.1875, 0.1875])


def test_formula_8_uncertainty():
    curve = [Estimate(0.44, 0), Estimate(1e-8, 0)]  # whose slope at 400 °C is 3
    assert heat_loss.combined_uncertainty(curve, np.array([400.0]), 8, 2) == pytest.approx(10)


def test_formulas_9_10_15_and_16_walls():
    assert PTR70.faces(333.8, 451, 80.1) == pytest.approx((451 - 0.1737, 80.1 + 2.4773), abs=1e-4)


def test_formulas_11_and_17_invert_the_exchange_between_grey_cylinders():
    exchange = np.pi * 0.07 * 5.670374419e-8 * (700**4 - 350**4) / (1 / 0.1 + 70 / 114 * (1 / 0.89 - 1))
    measured = 426.85 + exchange * 5.2026e-4, 76.85 - exchange * 7.4215e-3
    assert PTR70.emittance(exchange, *measured) == pytest.approx(0.1, abs=1e-6)
    # Burkholder and Kutscher, NREL/TP-550-45633: ε = 0.062 + 2e-7 T², and ± 10 W/m is ± 0.003.
    assert PTR70.emittance(333.8, 451, 80.1) == pytest.approx(0.1027, abs=0.003)


def test_formulas_13_and_14_joule_heating():
    assert heat_loss.joule_loss(4, 500, np.pi / 3, 4) == pytest.approx(250)


def test_formulas_18_and_19_curves():
    t = np.array([100, 200, 400.0])
    assert [a.value for a in heat_loss_curve(t, np.array([11, 36, 296.0]))] == pytest.approx([0.1, 1e-8])
    assert [b.value for b in emittance_curve(t, np.array([0.064, 0.07, 0.094]))] == pytest.approx([0.062, 2e-7])


def test_interpolation_keeps_the_standards_limits():
    t = np.array([255, 290, 340, 396.0])
    found = interpolate_heat_loss(t, (t / 100) ** 3, [250, 249, 305, 306, 400, 402], spline=True)
    assert found == pytest.approx([2.5**3, np.nan, 3.05**3, np.nan, 64, np.nan], nan_ok=True)
    assert interpolate_heat_loss(t, loss(t), [250, 300, 350, 400]) == pytest.approx(loss(np.arange(250, 401, 50)))
    assert interpolate_heat_loss(t, loss(t), [400]) == pytest.approx(loss(400))
    assert np.isnan(interpolate_heat_loss(t, loss(t), [250, 320, 400])).all()


def test_formulas_20_to_22_corrections():
    lines = {"zero": flat(0.02), "full": flat(0.82)}
    assert corrected_spectrum(flat(0.62), **lines).values == pytest.approx(0.75)
    reflectance = corrected_spectrum(flat(0.1), **lines, reference=flat(0.5))
    assert optical.absorbed(reflectance).values == pytest.approx(0.95)


def test_formula_23_solar_weighting():
    from pvlib.spectrum import get_reference_spectra

    sun = get_reference_spectra(np.arange(300, 2500.01, 0.25))["direct"]
    expected = np.average(sun.index / 2500, weights=sun)
    found, findings = solar_weighted(Spectrum(GRID, GRID / 2500e-9), low=300e-9)
    assert found == pytest.approx(expected, abs=1e-5) and not findings
    _, findings = solar_weighted(Spectrum(GRID[:150:2], GRID[:150:2]))
    assert {one.code for one in findings} == {"spectrum-range", "spectrum-step"}


def test_thermal_emittance_of_a_step():
    # A quarter of a black body's radiation lies below Wien's peak, at 2898 µm K.
    step = Spectrum(np.array([0.3, 4.139, 4.141, 1000]) * 1e-6, np.array([0, 0, 1, 1.0]))
    assert thermal_emittance(step, 426.85)[0] == pytest.approx(0.2501, abs=5e-4)


def test_formula_24_transient_efficiency():
    times = np.arange(400.0)
    light, air = 1000 + 0 * times, 20 + 0 * times
    found = optical.transient_efficiency(times, 19 + 0.003 * times, light, air, capacity=60_000, aperture=0.2)
    assert found.values["efficiency"] == pytest.approx(0.9) and found.verdict == "evaluated"
    found = optical.transient_efficiency(times, 31 + 0.003 * times, light + times, air, capacity=60_000, aperture=0.2)
    assert found.unmet == ["irradiance within ± 1 %", "fluid within 10 K of the air"]


def test_formulas_25_to_28_simulator():
    times = np.arange(0, 310.0, 10)

    def tube(rise):
        steady = [value + 0 * times for value in (20, 20 + rise, 0.25, 5000, 22)]
        return optical.simulator_power(times, *steady, lambda t: 4180 * t)

    found = optical.simulator_efficiency(tube(6), tube(5), 0.75, cold=0.96, hot=0.968)
    names = "sample_w", "efficiency", "alpha_tau", "efficiency_hot"
    assert [found.values[name] for name in names] == pytest.approx([6270, 0.9, 0.9375, 0.9075]) and not found.unmet


def test_formulas_29_to_32_arrhenius():
    found = changes(list("abab"), np.array([0, 0, 9, 9.0]), np.array([0.95, 0.1, 0.94, 0.13]))
    assert found == pytest.approx([0, 0, -0.01, 0.03])
    # The rate doubles from 800 to 850 K, so Ea = R ln 2 / (1/800 − 1/850), and at 680 K it is an eighth.
    kelvin, times = np.repeat([800, 850.0], 4), np.tile(np.arange(4.0), 2) * 1e6
    values = 0.95 - np.repeat([1e-9, 2e-9], 4) * times
    fit = fit_arrhenius(list("aaaabbbb"), kelvin - 273.15, times, values, rising=False)
    assert fit.activation_energy.value == pytest.approx(78_379, abs=1)
    assert fit.lifetime(680 - 273.15, 0.01)[0] == pytest.approx(8e7)
    unchanged = fit_arrhenius(
        list("aaaabbbb"), kelvin - 273.15, times, 0.95 + 1e-4 * (-1) ** np.arange(8), rising=False
    )
    assert not unchanged.degrading.any() and np.isnan(unchanged.activation_energy.value) and unchanged.linear.all()
    ruined = fit_arrhenius(list("aaaabbbb"), kelvin - 273.15, times, 0.95 - 0.05 * (times > 0), rising=False)
    assert not ruined.linear.any()


@pytest.mark.parametrize(
    ("rise", "cycles", "verdict"),
    [
        (1.3, 15_000, "pass"),
        (1.31, 15_000, "fail"),
        (1.1, 14_999, "conditions not met"),
        (1, 15_000, "conditions not met"),
        (0.001, 15_000, "conditions not met"),
    ],
)
def test_bellows(rise, cycles, verdict):
    before = np.array([[300, 100], [400, 230.0]])
    after = before * [[1, 1], [1, rise]]
    assert durability.bellows(before, after, cycles=cycles, pause_hours=24, wait_hours=24).verdict == verdict


@pytest.mark.parametrize(
    ("speed", "damaged", "verdict"), [(23, False, "pass"), (23, True, "fail"), (21, False, "conditions not met")]
)
def test_ice_balls(speed, damaged, verdict):
    found = durability.ice_balls(*(np.full(4, value) for value in (0.025, 7.53e-3, speed, 0.07, -4, damaged)))
    assert found.verdict == verdict
    assert found.values["greatest_energy_j"] == pytest.approx(1.99 * (speed / 23) ** 2, abs=0.005)  # Table 7


def test_cycles_that_are_too_few_or_too_fast():
    minutes, levels = np.array([(0, 22), (100, 400), (2400, 500), *[(60, 200), (20, 400), (60, 500)] * 7]).T
    times = np.arange(0, 60 * minutes.sum() + 1, 60.0)
    level = np.interp(times, 60 * np.cumsum(minutes), levels)[:, None]
    found = durability.thermal_cycling(times, np.tile(level, 4), level / 5, 20 + 0 * times, operating=400)
    assert found.values["cycles"] == 8 and found.values["lower_rate_k_min"] == pytest.approx(10)
    assert found.unmet == ["100 cycles", "heating under 5 K/min below the operating temperature"]


@pytest.mark.parametrize(
    ("course", "rate"), [([(2400, 500)], 100 / 2400), ([(100, 402), (60, 200), (50, 400), (60, 500)], 98 / 60)]
)
def test_the_first_heating_is_whenever_the_tube_is_hotter_than_ever(course, rate):
    minutes, levels = np.array([(0, 22), (100, 400), *course, (200, 500)]).T
    times = np.arange(0, 60 * minutes.sum(), 60.0)
    level = np.interp(times, 60 * np.cumsum(minutes), levels) + np.random.default_rng(0).normal(0, 0.1, len(times))
    found = durability.thermal_stability(times, level[:, None], level[:, None], 20 + 0 * times, operating=400)
    assert found.values["first_rate_k_min"] == pytest.approx(rate, rel=0.19)


@pytest.mark.parametrize("keys", ["", "scale = 'percent'"])
def test_a_zero_line_has_the_scale_of_its_instrument(run, tmp_path, keys):
    for name, percent in {"sample": 90.2, "zero": 0.2, "full": 100.2}.items():
        pd.DataFrame({"nm": GRID * 1e9, "T": percent}).round(3).to_csv(tmp_path / f"{name}.csv", index=False)
    spectrum = {"name": "g", "quantity": "transmittance", "file": "sample.csv", "zero": "zero.csv", "full": "full.csv"}
    assert run("receiver", spectrum=[spectrum], text=keys)["spectra"]["g"]["solar_weighted"] == pytest.approx(0.9)


def test_ovens_in_kelvin_are_refused(example, run, tmp_path):
    table = pd.read_csv(example[0] / "durability/ageing.csv")
    table.assign(temperature_c=table.temperature_c + 273.15).to_csv(tmp_path / "ageing.csv", index=False)
    with pytest.raises(InputError, match="kelvin"):
        run("receiver", receiver={"max_operating_c": 400}, ageing={"file": "ageing.csv"})


@pytest.mark.parametrize(
    ("edit", "condition"),
    [
        (lambda log: log.assign(P2=0), "power on every heater's channel"),
        (lambda log: log.assign(G1=log.G1 + 3 * np.sin(log.time_s / 400)), "glass within"),
    ],
)
def test_a_dead_heater_or_restless_glass_is_an_unmet_condition(bench, edit, condition):
    conditions = bench(edit=edit, keys="heaters = ['P1', 'P2']\nglass_sensors = { G1 = 2 }\n")["heat_loss"][
        "conditions"
    ]
    assert [met for name, met in conditions.items() if name.startswith(condition)] == [False]


def test_the_example_gives_its_truth(example):
    _, results, truth = example
    assert set(results["verdicts"].values()) == {"evaluated", "pass"}
    assert results["heat_loss"]["interpolated_w_m"]["400"] == pytest.approx(loss(400), rel=0.002)
    assert len(results["heat_loss"]["points"]) == 4 and "heat-loss-period" in codes(results)
    assert results["spectra"]["glass"]["solar_weighted"] == pytest.approx(truth["transmittance"], abs=0.001)
    assert results["transient"]["efficiency"] == pytest.approx(truth["efficiency"], abs=0.01)


def test_a_trough_takes_a_receivers_results(example, run):
    folder, results, _ = example
    geometry = {"aperture_width_m": 5, "focal_length_m": 1.49, "absorber_diameter_m": 0.07, "length_m": 10}
    optics = {"reflectance": 0.9, "receiver_results": str(folder / "results")}
    found = run("trough", collector=geometry | {"area_m2": 50}, optics=optics, sun={"shape": "point"})
    glass, absorber = (results["spectra"][name]["solar_weighted"] for name in ("glass", "absorber"))
    assert found["optics"]["peak_efficiency"] == pytest.approx(0.9 * glass * absorber, abs=1e-4)
    assert found["receiver"]["receiver_w_m2"][-1] == pytest.approx(loss(400) / 5, rel=0.003)


def test_kelvin_shows_in_the_curve_and_is_read_when_stated(bench):
    results = bench(edit=kelvin)
    assert "heat-loss-unphysical" in codes(results)
    assert not results["heat_loss"]["conditions"]["a curve with no negative coefficient"]
    stated = bench(edit=lambda log: kelvin(log).rename(columns={name: f"{name} [K]" for name in SENSORS}))
    assert stated["heat_loss"]["points"][-1]["t_absorber_c"] == pytest.approx(400, abs=0.05)


def test_the_joule_method_with_an_uneven_tube(bench):
    def joule(log):
        volts = (log.P1 + log.P2 + 4) / 500 / np.cos(0.2)
        return log.assign(voltage_v=volts, voltage_centre_v=volts / 2.03, current_a=500, phase_deg=np.degrees(0.2))

    results = bench(edit=joule, keys="centre_m = [1.03, 3.03]\n", tilt=0.03)
    last = results["heat_loss"]["points"][-1]
    assert [last["heat_loss_w_m"], last["centre_heat_loss_w_m"]] == pytest.approx([loss(400)] * 2, rel=0.002)
    assert "heat-loss-homogeneity" in codes(results)
    assert results["verdicts"]["heat_loss"] == "conditions not met"  # no uncertainty was stated


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stops": [(0, 22), (30, 250), (100, 250)]}, r"no steady period.*of the 120 minutes"),
        ({"stops": [(0, 22), (300, 400)]}, "no steady period.*never holds"),
        ({"keys": "heaters = ['P1', 'P1']\n"}, "P1 is named twice"),
        (
            {"keys": "heaters = ['P1']\nglass_sensors = { G1 = 2 }\n", "edit": lambda log: log.assign(G1=0)},
            "glass sensor is dead",
        ),
        ({"tilt": 0.05}, "homogeneity is 4 %"),
        ({"step": 30}, "more than 20 s apart"),
        ({"edit": lambda log: log.assign(t_amb_c=33)}, "ambient temperature is outside"),
        ({"edit": lambda log: log.assign(A2=log.A2 + np.sin(log.time_s / 200))}, r"varies by over ± 0\.5 K"),
        ({"edit": lambda log: log.assign(P1=log.P1 * (1 + 0.04 * np.sin(log.time_s / 200)))}, "heat loss varies"),
        ({"edit": lambda log: log.assign(A3=21.5)}, "A3 is dead"),
        ({"edit": lambda log: log.assign(A3=np.nan)}, "A3 is dead"),
        ({"edit": lambda log: log.assign(t_amb_c=295.15)}, "kelvin"),
        ({"edit": kelvin, "stops": [(0, 22), (10, 22), *HOLDS[1:]]}, "kelvin"),
    ],
)
def test_a_log_that_does_not_count_says_why(bench, options, message):
    with pytest.raises(InputError, match=message):
        bench(**options)
