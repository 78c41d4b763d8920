"""A logger's samples, and the intervals of them that are steady enough for the quasi-dynamic method."""

from collections import Counter
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from heliometry.findings import require
from heliometry.frames import BoolArray, FloatArray
from heliometry.linefocus.fluids import Fluid
from heliometry.linefocus.geometry import Collector

MIN_COVERED = 0.9  # of an interval's samples
OUTSIDE_TABLE = "a temperature is outside the fluid's table"


@dataclass(frozen=True, eq=False, kw_only=True)
class Log:
    """Samples at rising `times` [s], or means over intervals. NaN is what was not recorded.

    Attributes
    ----------
    dni, beam, diffuse, longwave
        Direct normal; direct, diffuse and long-wave on the aperture [W/m²].
    transversal, longitudinal
        The angles of `Collector.angles`.
    focused, cleanliness
        1 in focus, 0 out of it, and between them while partly shaded; and the factor F_c.
    power, warming
        Useful power over the aperture [W/m²], and dT_m/dt [K/s], which only intervals have.
    """

    times: FloatArray
    dni: FloatArray
    beam: FloatArray
    transversal: FloatArray
    longitudinal: FloatArray
    t_in: FloatArray
    t_out: FloatArray
    t_amb: FloatArray
    mass_flow: FloatArray
    power: FloatArray
    wind: FloatArray
    focused: FloatArray
    cleanliness: FloatArray
    diffuse: FloatArray
    longwave: FloatArray
    warming: FloatArray

    @classmethod
    def of(cls, collector: Collector, fluid: Fluid, suns: FloatArray, **columns: Any) -> "Log":
        """From the `suns` (n, 3) at the times, and the measured columns by name. The angles and the power follow."""
        count = len(suns)
        require(count > 1 and (np.diff(columns["times"]) > 0).all(), "a log's times must rise")
        given = {"focused": 1.0, "cleanliness": 1.0} | columns
        own = {one.name: np.broadcast_to(np.asarray(given.get(one.name, np.nan), float), count) for one in fields(cls)}
        own["transversal"], own["longitudinal"], share = collector.angles(suns)
        own["beam"] = own["beam"] if "beam" in columns else own["dni"] * share
        own["power"] = own["mass_flow"] * (fluid.enthalpy(own["t_out"]) - fluid.enthalpy(own["t_in"])) / collector.area
        return cls(**own)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, chosen: Any) -> "Log":
        return Log(**{name: values[chosen] for name, values in vars(self).items()})

    @property
    def excess(self) -> FloatArray:
        """T_m − T_a [K]."""
        return (self.t_in + self.t_out) / 2 - self.t_amb


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """When an interval counts. The wind's limit is the standards'; the others are those usual under ISO 9806.

    `flow_stability` is a share of the interval's mean, and `inlet_stability` in kelvin from it.
    """

    interval: float = 300.0
    max_wind: float = 5.5
    min_dni: float = 300.0
    max_angle: float = np.radians(75)
    flow_stability: float = 0.02
    inlet_stability: float = 1.0


def faults(log: Log, needed: tuple[str, ...] = ()) -> dict[str, BoolArray]:
    """The samples that no method can use, by reason."""
    measured = log.beam + log.t_in + log.t_out + log.t_amb + log.focused + sum(getattr(log, name) for name in needed)
    flows = log.mass_flow[np.isfinite(log.mass_flow)]
    return {
        "a reading is missing": np.isnan(measured),
        "no flow": log.mass_flow <= 0.1 * max(np.quantile(flows, 0.98), 0) if len(flows) else np.zeros(len(log), bool),
        "the flow is missing, or its density unknown": np.isnan(log.mass_flow),
        OUTSIDE_TABLE: np.isnan(log.power),
        "no cleanliness for the day": np.isnan(log.cleanliness),
    }


def select_intervals(
    log: Log, criteria: Criteria | None = None, *, needed: tuple[str, ...] = ()
) -> tuple[Log, dict[str, int]]:
    """The means of the clock's intervals that count, and how many others were dropped for each reason.

    The means are trapezoidal, so that the heat stored between the first and the last sample balances them.
    `needed` names further columns that the model uses.
    """
    rules, step = criteria or Criteria(), float(np.median(np.diff(log.times)))
    require(step <= rules.interval / 2, f"samples {step:g} s apart are too slow for intervals of {rules.interval:g} s")
    slots = np.floor(log.times / rules.interval)
    first = np.flatnonzero(np.diff(slots, prepend=-np.inf))
    last = np.r_[first[1:], len(log)] - 1
    spans, gaps = log.times[last] - log.times[first], np.diff(log.times) * (np.diff(slots) == 0)
    weights = (np.r_[gaps, 0] + np.r_[0, gaps]) / 2

    def mean(values: FloatArray) -> FloatArray:
        return np.asarray(np.add.reduceat(weights * values, first) / np.where(spans > 0, spans, np.nan))

    def swing(values: FloatArray) -> FloatArray:
        return np.asarray(
            np.maximum(
                np.maximum.reduceat(values, first) - mean(values), mean(values) - np.minimum.reduceat(values, first)
            )
        )

    middle, blurred = (log.t_in + log.t_out) / 2, np.add.reduceat(log.focused < 1, first) > 0
    means = replace(
        Log(**{name: mean(values) for name, values in vars(log).items()}),
        warming=(middle[last] - middle[first]) / np.maximum(spans, step),
    )
    tests = {"samples are missing": last - first + 1 < max(np.floor(MIN_COVERED * rules.interval / step), 2)}
    tests |= {why: np.add.reduceat(hit, first) > 0 for why, hit in faults(log, needed).items()}
    tests |= {
        "out of focus or shaded, or just before": blurred
        | (np.r_[False, blurred[:-1]] & (np.diff(slots[first], prepend=0) == 1)),
        "the flow is unsteady": swing(log.mass_flow) > rules.flow_stability * means.mass_flow,
        "the inlet temperature is unsteady": swing(log.t_in) > rules.inlet_stability,
        "too much wind": means.wind >= rules.max_wind,
        "the wind is unknown": np.isnan(means.wind) & np.isfinite(log.wind).any(),
        "too little sun": (np.where(np.isnan(means.dni), means.beam, means.dni) < rules.min_dni) | (means.beam <= 0),
        "too large an angle": np.maximum(abs(means.transversal), abs(means.longitudinal)) > rules.max_angle,
    }
    kept, dropped = sift(tests)
    return means[kept], dropped


def sift(tests: dict[str, BoolArray]) -> tuple[BoolArray, dict[str, int]]:
    """What passes all tests, and the rest counted under the first that each fails."""
    failed = np.array(list(tests.values()))
    kept = np.asarray(~failed.any(axis=0))
    counts = Counter(failed.argmax(axis=0)[~kept].tolist())
    return kept, {why: counts[k] for k, why in enumerate(tests) if counts[k]}
