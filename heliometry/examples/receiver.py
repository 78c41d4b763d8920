"""The receiver example: every test of IEC TS 62862-3-3, on one made-up tube."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heliometry.examples.heliostat import write_numbers
from heliometry.files.sheets import write_csv
from heliometry.frames import FloatArray

TRUTH = {
    "a1": 0.14,
    "a2": 6.5e-9,
    "transmittance": 0.96,
    "absorptance": 0.955,
    "efficiency": 0.9,
    "activation_kj_mol": 180.0,
}
LENGTH = 4.06


def loss(temperature: Any) -> Any:
    return TRUTH["a1"] * temperature + TRUTH["a2"] * temperature**4.0


def course(stops: Sequence[tuple[float, float]], step: float) -> tuple[FloatArray, FloatArray]:
    """Seconds and temperatures, through stops of (minutes to get there, °C)."""
    minutes, temperatures = np.array(stops, float).T
    times = np.arange(0, 60 * minutes.sum() + 1, step)
    return times, np.interp(times, 60 * np.cumsum(minutes), temperatures)


def write_bench(
    path: Path, stops: list[tuple[float, float]], step: float = 20, *, tilt: float = 0.004, noise: float = 0.03
) -> None:
    """A heat-loss log. The sensors read higher along the tube by `tilt` in all, and 4 W flow in at the ends."""
    (times, level), random = course(stops, step), np.random.default_rng(0)
    power = np.maximum(loss(level) - loss(22) * (level < 30) + 1700 * np.gradient(level, times), 0) * LENGTH - 4
    absorber = level[:, None] * (1 + tilt * np.linspace(-0.5, 0.5, 6)) + noise * random.standard_normal((len(times), 6))
    glass, heaters = (
        22 + np.outer(loss(level) / 5.5, [1, 1, 1]),
        np.outer(power / 2, [1, 1]) * (1 + 0.002 * random.standard_normal((len(times), 2))),
    )
    header = "time_s,A1,A2,A3,A4,A5,A6,G1,G2,G3,P1,P2,C1,C2,C3,C4,t_amb_c"
    write_numbers(
        path,
        header,
        [times, absorber, glass, heaters, level[:, None] + [41, 40, 40, 41], 22 + 0 * times],
        [0, *[2] * 15, 1],
    )


def write(folder: Path, count: int | None, workers: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
    holds = {250: 150, 300: 150, 325: 25, 350: 90, 400: 90}
    write_bench(
        folder / "heat-loss.csv",
        [(0, 22), *(stop for level, minutes in holds.items() for stop in ((30, level), (minutes, level))), (60, 100)],
    )
    random = np.random.default_rng(2)
    _write_optics(folder / "optics", random)
    _write_durability(folder / "durability", random)
    return TRUTH, {}


def _write_optics(folder: Path, random: np.random.Generator) -> None:
    nm, microns = np.arange(300, 2501, 10), np.geomspace(1, 25, 200)
    for name, percent in {
        "zero": 0.2,
        "full": 99.0,
        "glass": 0.2 + 98.8 * TRUTH["transmittance"],
        "glass-wet": 0.2 + 98.8 * 0.952,
    }.items():
        write_numbers(folder / f"{name}.csv", "nm,%T", [nm, percent + 0.02 * random.standard_normal(len(nm))], [0, 2])
    for k in range(10):
        write_numbers(
            folder / f"absorber-{k}.csv",
            "nm,%R",
            [nm, 100 * (1 - TRUTH["absorptance"]) + 0.1 * (k - 4.5) + 0 * nm],
            [0, 2],
        )
    write_numbers(
        folder / "infrared.csv", "wavelength [um],reflectance", [microns, 0.97 - 0.925 / (1 + (microns / 2) ** 8)], 4
    )
    t, steady = np.arange(601.0), np.ones(601)
    rise = TRUTH["efficiency"] * 950 * 0.2 / (14 * 4182 + 7 * 500)
    write_numbers(
        folder / "transient.csv",
        "time_s,t_fluid_c,irradiance_w_m2,t_amb_c",
        [t, 21 + rise * t + 0.02 * random.standard_normal(601), 950 * steady, 22 * steady],
        [0, 3, 0, 0],
    )
    for name, efficiency in {"sample": TRUTH["efficiency"], "reference": 0.88}.items():
        columns = [
            t,
            22 * steady,
            22 + 6000 * efficiency / (0.24 * 4180) * steady,
            0.24 * steady,
            800 * steady,
            23 * steady,
        ]
        write_numbers(
            folder / f"{name}.csv",
            "time_s,t_in_c,t_out_c,mass_flow_kg_s,irradiance_w_m2,t_amb_c",
            [column[::10] for column in columns],
            [0, 2, 3, 2, 0, 0],
        )


def _write_durability(folder: Path, random: np.random.Generator) -> None:
    cycles, areas = np.repeat([0, 5, 10, 20, 50, 100], 9), np.tile(np.repeat([1, 2, 3], 3), 6)
    write_numbers(
        folder / "abrasion.csv",
        "cycles,area,transmittance",
        [cycles, areas, 0.92 + 0.04 * np.exp(-cycles / 25) + 0.001 * random.standard_normal(54)],
        [0, 0, 4],
    )
    hours = np.arange(0, 481.0, 4)
    write_numbers(
        folder / "chamber.csv", "time_h,temperature_c,humidity_percent", [hours, 40 + np.sin(hours), 99 + 0 * hours], 1
    )
    shots = [[25.1, 7.5, speed, 7, -4, "no"] for speed in (22.6, 23.1, 23.4, 22.9)]
    write_csv(
        folder / "ice.csv", [["diameter_mm", "mass_g", "speed_m_s", "distance_cm", "temperature_c", "damage"], *shots]
    )
    write_csv(
        folder / "steel.csv",
        [
            ["height_m", "mass_g", "distance_cm", "damage"],
            *([0.4 + k // 10 / 5, 150, 8, "yes" if k == 32 else "no"] for k in range(33)),
        ],
    )
    first = [(0, 22), (100, 400), (2400, 500)]
    for name, stops, step in (
        ("stability", [*first, (63_000, 500), (120, 100)], 1800),
        ("cycling", first + [(60, 200), (50, 400), (60, 500)] * 100, 300),
    ):
        times, level = course(stops, step)
        write_numbers(
            folder / f"{name}.csv",
            "time_s,A1,A2,A3,A4,G1,t_amb_c",
            [times, level[:, None] + [-1, 0.5, 1, -0.5], 22 + loss(level) / 5.5, 22 + 0 * times],
            [0, 1, 1, 1, 1, 1, 0],
        )
    for name, temperatures, factor in (
        ("before", np.array([300, 350, 400]), 1),
        ("after", np.array([302, 349, 403]), 1.04),
    ):
        write_numbers(
            folder / f"{name}.csv", "t_absorber_c,heat_loss_w_m", [temperatures, factor * loss(temperatures)], 2
        )
    sample, hours = (
        grid.ravel() for grid in np.meshgrid(np.arange(15), [0, 40, 80, 160, 320, 640, 1280], indexing="ij")
    )
    oven = 500 + 20 * (sample // 3)
    wear = 3e-5 * hours * np.exp(-TRUTH["activation_kj_mol"] * 1e3 / 8.314462618 * (1 / (oven + 273.15) - 1 / 853.15))
    noise = 2e-4 * random.standard_normal((2, len(wear)))
    write_numbers(
        folder / "ageing.csv",
        "sample,temperature_c,time_h,absorptance,emittance",
        [sample + 1, oven, hours, 0.955 - wear + noise[0], 0.09 + noise[1]],
        [0, 0, 0, 4, 4],
    )
