"""The durability tests of 4.7, other than the Arrhenius test."""

from collections.abc import Sequence

import numpy as np

from heliometry.findings import require
from heliometry.frames import BoolArray, FloatArray
from heliometry.receiver.heat_loss import NEAR_SET_POINT, heat_loss_curve, on_curve
from heliometry.receiver.verdict import AMBIENT, Result, between, steady

ABRASION_CYCLES = (0, 5, 10, 20, 50, 100)
ICE_DIAMETER, ICE_MASS, ICE_SPEED = 0.025, 7.53e-3, 23.0  # Table 7
STEEL_HEIGHTS = np.arange(2, 11) / 5
ABOVE_OPERATION, STABILITY_HOURS, LOW_END, CYCLES = 100.0, 1000.0, 200.0, 100
FIRST_RATE, UPPER_RATE, LOWER_RATE = 0.05, 2.0, 5.0  # K/min
SENSOR_TOLERANCE = 2.0  # K, by which a set temperature may be missed
MAX_PAUSE = 3600.0  # s; ours: a longer gap in a log is not time at temperature
BELLOWS_CYCLES, BELLOWS_WAIT, MAX_INCREASE = 15_000, 24.0, 0.3


def abrasion(
    cycles: FloatArray,
    areas: Sequence[str],
    transmittance: FloatArray,
    *,
    load: float | None,
    stroke: float | None,
    rate: float | None,
) -> Result:
    """4.7.2.1, from each reading's number of cycles and area; `load` [kg], `stroke` [m], `rate` [1/min]."""
    steps = np.unique(cycles)
    require(steps[0] == 0, "the transmittance before the test is needed, as cycles = 0")
    means = np.array([transmittance[cycles == step].mean() for step in steps])
    counts = [np.unique(np.asarray(areas)[cycles == step], return_counts=True)[1] for step in steps]
    removed = len(steps) > 2 and means[-1] >= means[-2] and means[-1] < means[0]
    conditions = {
        "5, 10, 20, 50 and 100 cycles, unless the coating is gone": {
            c for c in ABRASION_CYCLES if not removed or c <= steps[-1]
        }
        <= set(steps),
        "three areas at each step": all(len(own) >= 3 for own in counts),
        "three readings of each treated area": all(own.min() >= 3 for own in counts[1:]),
        "a load of 350 ± 10 g": between(load or np.nan, 0.34, 0.36),
        "strokes of 40 − 2 mm or more": between(stroke or np.nan, 0.038, np.inf),
        "7 cycles a minute": between(rate or np.nan, 6.5, 7.5),
    }
    spreads = [
        transmittance[cycles == step].std(ddof=1) if sum(own) > 1 else np.nan
        for step, own in zip(steps, counts, strict=True)
    ]
    return Result({"cycles": steps, "transmittance": means, "std": spreads, "loss": means[0] - means}, conditions)


def condensation(
    before: float, after: float, times: FloatArray, temperature: FloatArray, humidity: FloatArray
) -> Result:
    """4.7.2.2, from the solar transmittances and the chamber's log."""
    conditions = {
        "40 ± 2 °C throughout": between(temperature, 38, 42),
        "a humidity of 95 % or more throughout": between(humidity, 0.95, 1.05),
    }
    return Result(
        {
            "before": before,
            "after": after,
            "loss": before - after,
            "hours": np.ptp(times) / 3600 if len(times) else np.nan,
        },
        conditions,
    )


def ice_balls(
    diameter: FloatArray,
    mass: FloatArray,
    speed: FloatArray,
    distance: FloatArray,
    temperature: FloatArray,
    damaged: BoolArray,
) -> Result:
    """4.7.3.2. Slower shots may lead up to the four that count."""
    full = speed >= 0.95 * ICE_SPEED - 1e-9
    conditions = {
        "diameters of 25 mm ± 5 %": between(diameter / ICE_DIAMETER, 0.95, 1.05),
        "masses of 7.53 g ± 5 %": between(mass / ICE_MASS, 0.95, 1.05),
        "four shots at 23 m/s ± 5 %": (full & (speed <= 1.05 * ICE_SPEED + 1e-9)).sum() >= 4,
        "impacts 5 to 10 cm from the seal": between(distance, 0.05, 0.1),
        "balls at −4 ± 2 °C": between(temperature, -6, -2),
    }
    values = {
        "shots": len(speed),
        "greatest_energy_j": np.max(mass * speed**2 / 2),
        "damaged_at_m_s": speed[damaged].min() if damaged.any() else None,
    }
    return Result(values, conditions, not (damaged & (speed <= 1.05 * ICE_SPEED)).any())


def steel_balls(
    height: FloatArray, mass: FloatArray, distance: FloatArray, damaged: BoolArray, *, highest: float = 2.0
) -> Result:
    """4.7.3.3, from the drops in their order. It finds a limit, so it has no pass."""
    end = int(damaged.argmax()) if damaged.any() else len(height)
    reached = height[end] if damaged.any() else np.inf
    due = STEEL_HEIGHTS[(highest + 1e-6 >= STEEL_HEIGHTS) & (reached - 0.01 > STEEL_HEIGHTS)]
    survived = np.array([(abs(height[:end] - step) < 0.01).sum() >= 10 for step in due], bool)
    conditions = {
        "a mass of 150 ± 10 g": between(mass, 0.14, 0.16),
        "ten drops from each height, from 0.4 m upwards": survived.all() and (np.diff(height) > -0.01).all(),
        "a first impact within 10 cm of the seal": between(distance[:1], 0, 0.1),
    }
    values = {"survived_m": due[np.logical_and.accumulate(survived)].max(initial=0) or None, "damaged_at_m": reached}
    return Result(
        values | {"drop_that_damaged": int((abs(height[: end + 1] - reached) < 0.01).sum()) or None}, conditions
    )


def thermal_stability(
    times: FloatArray, absorber: FloatArray, glass: FloatArray, ambient: FloatArray, *, operating: float
) -> Result:
    """4.7.5 and Table 8. `absorber` and `glass` are (n, sensors); `operating` is the maker's highest temperature."""
    level = absorber.mean(axis=1)
    held = float(np.median(level[level > level.max() - 10]))
    hot = np.flatnonzero(abs(level - held) <= SENSOR_TOLERANCE / 2)
    own, steps = slice(hot[0], hot[-1] + 1), np.diff(times[hot[0] : hot[-1] + 1])
    hours, first = steps[steps <= MAX_PAUSE].sum() / 3600, _heating(times, level, operating)[0]
    conditions = _bench(absorber, glass, ambient, first) | {
        "100 K above the highest operating temperature": held >= operating + ABOVE_OPERATION - SENSOR_TOLERANCE / 4,
        "1000 hours at temperature": hours >= STABILITY_HOURS,
        "absorber temperatures within ± 2 K": steady(absorber[own], 2),
        "glass temperatures within ± 5 K": steady(glass[own], 5),
    }
    return Result({"temperature_c": held, "hours": hours, "first_rate_k_min": first}, conditions)


def thermal_cycling(
    times: FloatArray, absorber: FloatArray, glass: FloatArray, ambient: FloatArray, *, operating: float
) -> Result:
    """4.7.7. A cycle is a rise from 200 °C to 100 K above the highest operating temperature."""
    level = absorber.mean(axis=1)
    ends = (level >= operating + ABOVE_OPERATION - SENSOR_TOLERANCE).astype(int) - (level <= LOW_END + SENSOR_TOLERANCE)
    cycles, (first, upper, lower) = int((np.diff(ends[ends != 0]) > 0).sum()), _heating(times, level, operating)
    conditions = _bench(absorber, glass, ambient, first) | {
        "100 cycles": cycles >= CYCLES,
        "heating under 5 K/min below the operating temperature": lower < LOWER_RATE,
        "heating under 2 K/min above it": upper < UPPER_RATE,
    }
    return Result(
        {"cycles": cycles, "first_rate_k_min": first, "upper_rate_k_min": upper, "lower_rate_k_min": lower}, conditions
    )


def heat_loss_change(before: FloatArray, after: FloatArray) -> dict[str, FloatArray]:
    """The rise of the loss at each later point (n, 2) of temperature and loss; NaN unless an earlier one is within 10
    K.
    """
    nearest = before[abs(after[:, :1] - before[:, 0]).argmin(axis=1)]
    # The earlier curve only carries the nearest measurement over the few kelvin between the two.
    curve = heat_loss_curve(*before.T) if len(np.unique(before[:, 0])) > 1 else None
    expected = nearest[:, 1] * (on_curve(curve, after[:, 0]) / on_curve(curve, nearest[:, 0]) if curve else 1)
    increase = np.where(abs(after[:, 0] - nearest[:, 0]) <= NEAR_SET_POINT, after[:, 1] / expected - 1, np.nan)
    return {"temperatures_c": after[:, 0], "increase_percent": 100 * increase}


def comparable(before: FloatArray, after: FloatArray) -> dict[str, bool]:
    """The conditions under which `heat_loss_change` means something."""
    near, increase = (
        abs(after[:, :1] - before[:, 0]) <= NEAR_SET_POINT,
        heat_loss_change(before, after)["increase_percent"],
    )
    return {
        "the same temperatures before and after, within 10 K": bool(near.any(axis=0).all() and near.any(axis=1).all()),
        "a second measurement of the same tube: no copy, and no fall of over 30 %": not np.array_equal(before, after)
        and not (increase < -100 * MAX_INCREASE).any(),
    }


def bellows(before: FloatArray, after: FloatArray, *, cycles: int, pause_hours: float, wait_hours: float) -> Result:
    """4.7.8: the loss may rise by 30 % at most, at all temperatures."""
    change = heat_loss_change(before, after)
    conditions = {
        "15,000 cycles": cycles >= BELLOWS_CYCLES,
        "a stop of 24 h after 10,000 cycles": pause_hours >= BELLOWS_WAIT,
        "a wait of 24 h after the last": wait_hours >= BELLOWS_WAIT,
    } | comparable(before, after)
    return Result(
        {"cycles": cycles} | change, conditions, not (change["increase_percent"] > 100 * MAX_INCREASE + 1e-9).any()
    )


def _bench(absorber: FloatArray, glass: FloatArray, ambient: FloatArray, first: float) -> dict[str, bool]:
    return {
        "four absorber sensors and one on the glass": absorber.shape[1] >= 4 and glass.shape[1] >= 1,
        "air at 20 ± 10 °C": between(ambient, *AMBIENT),
        "a logged first heating above the operating temperature of under 0.05 K/min": first < FIRST_RATE,
    }


def _heating(times: FloatArray, level: FloatArray, operating: float) -> tuple[float, float, float]:
    """The fastest rises [K/min]: the first above `operating` (over an hour), the later ones there, and those below
    (over 5 min).
    """
    minutes = np.interp(np.arange(times[0], times[-1], 60), times, level)

    def fastest(chosen: BoolArray) -> float:
        rates = ((minutes[5:] - minutes[:-5]) / 5)[chosen[5:] & chosen[:-5]]
        return float(rates.max()) if len(rates) else np.nan

    above = minutes > operating + SENSOR_TOLERANCE / 2
    # The first heating is whenever the tube gets hotter than it has ever been.
    record = np.maximum.accumulate(np.maximum(minutes, operating + SENSOR_TOLERANCE / 2))
    logged = len(record) > 60 and above.any() and not above[0]
    return (
        float((record[60:] - record[:-60]).max() / 60) if logged else np.nan,
        fastest(above),
        fastest(~above),
    )
