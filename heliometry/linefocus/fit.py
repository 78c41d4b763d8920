"""Fitting the collector's equation, choosing its loss term, and saying when the result cannot be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from heliometry.findings import Finding, require
from heliometry.frames import FloatArray
from heliometry.linefocus.geometry import Collector
from heliometry.linefocus.log import Log
from heliometry.linefocus.model import Model, Polynomial, Tables

MIN_T_RATIO = 3.0
COLD = 50.0  # K of T_m − T_a; ours: without a point below this, η0 is an extrapolation
INLET_LEVELS, INLET_STEP = 4, 10.0  # as usual under ISO 9806; the step in K is ours
MAX_ETA_SHIFT = 0.02
MAX_NEAR_NORMAL = np.radians(15)
Modifier = Polynomial | Tables
_SIZES = {
    "eta0": 0.7,
    "kd": 0.9,
    "a1": 0.1,
    "a2": 1e-3,
    "a3": 0.01,
    "a4": 0.1,
    "a5": 2000,
    "a6": 0.01,
    "a7": 0.01,
    "a8": 1e-9,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """A `model`, the `covariance` of its free parameters, and the `log` behind it.

    `residuals` [W/m²] are measured minus modelled. `rivals` holds the fits with other loss terms, by name.
    """

    model: Model
    covariance: FloatArray
    log: Log
    residuals: FloatArray
    rivals: dict[str, "Fit"]

    @property
    def errors(self) -> dict[str, float]:
        """Standard errors; infinite where the data leave a parameter open."""
        return dict(zip(self.model.free, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def t_ratios(self) -> dict[str, float]:
        return {name: value / max(self.errors[name], 1e-300) for name, value in self.model.free.items()}

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def r2(self) -> float:
        return 1 - self.rms**2 / float(self.log.power.var())

    def modifier_error(self, transversal: FloatArray, longitudinal: FloatArray) -> FloatArray:
        """The standard error of K at these angles [rad]."""
        modifier, own = self.model.modifier, slice(len(self.model.terms), None)
        values = np.array(list(modifier.free.values()))
        slopes = [
            (modifier.with_free(values + step)(transversal, longitudinal) - modifier(transversal, longitudinal)) / 1e-6
            for step in 1e-6 * np.eye(len(values))
        ]
        jacobian = np.reshape(slopes, (len(values), len(longitudinal)))
        return np.asarray(
            np.sqrt(np.einsum("ia,ij,ja->a", jacobian, np.nan_to_num(self.covariance[own, own], posinf=1e12), jacobian))
        )


def fit_quasi_dynamic(
    intervals: Log, collector: Collector, modifier: Modifier, *, terms: Sequence[str] | None = None
) -> Fit:
    """Least squares on the means of `select_intervals`.

    Without `terms`, these are a1, a5, and a8 or a2 by the standards' rule.
    """
    return choose(
        lambda start: solve(start, intervals, lambda model: intervals.power - model.power(intervals)),
        collector,
        modifier,
        terms,
    )


def choose(
    method: Callable[[Model], Fit], collector: Collector, modifier: Modifier, terms: Sequence[str] | None
) -> Fit:
    """a8 is kept unless a2 fits better and a8's t-ratio is under 3 (IEC 62862-3-2, 6.4.2; 62862-5-2, 6.5.2)."""

    def fitted(names: Sequence[str]) -> Fit:
        return method(
            Model(
                collector=collector,
                modifier=modifier,
                terms={name: _SIZES[name] for name in _SIZES if name in ("eta0", *names)},
            )
        )

    if terms is not None:
        return fitted(terms)
    rivals = {
        "a1 and a8": fitted(["a1", "a5", "a8"]),
        "a1 and a2": fitted(["a1", "a2", "a5"]),
        "a1 alone": fitted(["a1", "a5"]),
    }
    fourth, square, _ = rivals.values()
    return replace(square if square.rms < fourth.rms and fourth.t_ratios["a8"] < MIN_T_RATIO else fourth, rivals=rivals)


def solve(start: Model, log: Log, misfit: Callable[[Model], FloatArray], *, serial: bool = False) -> Fit:
    """With `serial`, neighbouring residuals are alike, and the errors are widened for that."""
    from scipy.optimize import least_squares

    count = len(start.free)
    require(len(log) > 2 * count, f"{len(log)} valid points are too few for {count} parameters")
    sizes = np.array(
        [_SIZES.get(name) or (60.0 ** -int(name[1:]) if name.startswith("b") else 1) for name in start.free]
    )
    lowest = np.where([serial and name == "a5" for name in start.free], 0.01, -np.inf)
    found = least_squares(
        lambda x: misfit(start.with_free(x * sizes)),
        np.array(list(start.free.values())) / sizes,
        bounds=(lowest, np.inf),
        ftol=1e-7 if serial else 1e-12,
        max_nfev=60,
    )
    _, singular, vectors = np.linalg.svd(found.jac, full_matrices=False)
    variance = np.sum(found.fun**2) / (len(log) - count) * (_memory(found.fun) if serial else 1)
    covariance = (
        (vectors.T / np.maximum(singular, 1e-9 * singular[0]) ** 2) @ vectors * variance * np.outer(sizes, sizes)
    )
    return Fit(model=start.with_free(found.x * sizes), covariance=covariance, log=log, residuals=found.fun, rivals={})


def fit_findings(fit: Fit) -> list[Finding]:
    model, log, found = fit.model, fit.log, []
    negative = [
        f"{name} = {value:.3g}" for name, value in model.terms.items() if value < 0 and name not in ("a4", "a7")
    ]
    impossible = model.terms["eta0"] > 1
    negative += [f"eta0 = {model.terms['eta0']:.3g}"] * impossible
    if negative:
        message = (
            f"The fit is unphysical: {', '.join(negative)}. It describes these data, and must not be used beyond them."
        )
        found.append(
            Finding(
                "performance-unphysical",
                message,
                "Check the area and the flow's unit."
                if impossible
                else "Add cold test days, measure the cleanliness daily, or choose performance.terms.",
                condition=impossible,
            )
        )
    if weak := [name for name in model.terms if abs(fit.t_ratios[name]) < MIN_T_RATIO]:
        found.append(
            Finding(
                "performance-weak-parameter",
                f"The data hardly fix {', '.join(weak)}: the t-ratio is under 3.",
                "Widen the range of the test.",
            )
        )
    optical = {name: rival.model.terms["eta0"] for name, rival in fit.rivals.items() if rival.rms < 1.5 * fit.rms}
    if optical and np.ptp(list(optical.values())) > MAX_ETA_SHIFT:
        listed = ", ".join(f"{value:.3f} with {name}" for name, value in optical.items())
        found.append(
            Finding(
                "performance-model-dependent",
                f"η0 depends on the loss model far more than its uncertainty shows: {listed}.",
                "Test near ambient temperature.",
            )
        )
    levels, inlets = 0, np.sort(log.t_in)
    while len(inlets):
        levels, inlets = levels + 1, inlets[inlets >= inlets[0] + INLET_STEP]
    if levels < INLET_LEVELS:
        message = f"The test has {levels} of the four inlet temperatures, 10 K or more apart, that the losses need."
        found.append(Finding("performance-few-temperatures", message, "Add test days.", condition=True))
    if log.excess.min() > COLD:
        message = f"The coldest point is {log.excess.min():.0f} K above ambient, so η0 is an extrapolation."
        found.append(Finding("performance-no-cold-points", message, "Test near ambient temperature."))
    if model.modifier.free and max(abs(log.transversal).min(), abs(log.longitudinal).min()) > MAX_NEAR_NORMAL:
        message = "No point lies within 15° of normal incidence, so η0 and the modifier cannot be told apart."
        found.append(
            Finding("performance-no-normal-incidence", message, "Test in another season, or give performance.iam.")
        )
    if np.isnan(log.wind).all():
        found.append(
            Finding(
                "performance-no-wind",
                "The wind was not logged, so its limit of 5.5 m/s was not applied.",
                "Log wind_m_s.",
                condition=True,
            )
        )
    return found


def _memory(residuals: FloatArray) -> float:
    """How many neighbours are worth one independent residual."""
    power = abs(np.fft.rfft(residuals - residuals.mean(), 2 * len(residuals))) ** 2
    ties = np.fft.irfft(power)[: len(residuals)]
    return float(max(2 * np.sum(ties[: np.argmax(ties <= 0)]) / max(ties[0], 1e-300) - 1, 1))
