"""The ageing of coated samples, 4.7.6."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heliometry.findings import require
from heliometry.frames import FloatArray
from heliometry.statistics import linear_covariance, linear_fit
from heliometry.units import KELVIN
from raytrace import Estimate

GAS_CONSTANT = 8.314462618  # J/(mol K)
SIGNIFICANT = 3.0  # standard errors, for a rate to count as degradation
MAX_BEND = 0.002  # ours: how far the samples' mean may stray from a straight line in time, whatever the noise
MAX_SCATTER = {"absorptance": 0.005, "emittance": 0.015}


@dataclass(frozen=True, eq=False, kw_only=True)
class Arrhenius:
    """The `rates` of degradation [1/s] at the oven's temperatures, and ln K = ln A − Ea / (R T) of (31) and (32).

    `line` is ln A and Ea [J/mol]; it is NaN unless degradation shows at two temperatures. A rate means little where
    the change is not `linear` in time.
    """

    temperatures_c: FloatArray
    rates: list[Estimate[float]]
    degrading: np.ndarray
    linear: np.ndarray
    line: FloatArray
    covariance: FloatArray

    @property
    def activation_energy(self) -> Estimate[float]:
        return Estimate(float(self.line[1]), float(np.sqrt(self.covariance[1, 1])))

    def lifetime(self, temperature_c: float, allowed: float) -> tuple[float, float]:
        """The seconds until the property has changed by `allowed`, and the factor by which that is uncertain (1 σ)."""
        lever = np.array([1, -1 / (GAS_CONSTANT * (temperature_c + KELVIN))])
        return float(allowed * np.exp(-lever @ self.line)), float(np.exp(np.sqrt(lever @ self.covariance @ lever)))


def changes(samples: Sequence[str], times: FloatArray, values: FloatArray) -> FloatArray:
    """(29), (30): each reading less its own sample's first."""
    initial = {name: value for name, time, value in zip(samples, times, values, strict=True) if time == 0}
    require(set(initial) == set(samples), "every sample needs a reading at 0 hours")
    return np.asarray(values - [initial[name] for name in samples])


def fit_arrhenius(
    samples: Sequence[str], temperatures_c: FloatArray, times: FloatArray, values: FloatArray, *, rising: bool
) -> Arrhenius:
    """From each reading's sample, oven temperature, time [s] and value.

    Emittance degrades by `rising`, absorptance by falling.
    """
    worsening, ovens, rates = changes(samples, times, values) * (1 if rising else -1), np.unique(temperatures_c), []
    linear = []
    for oven in ovens:
        own = temperatures_c == oven
        names = np.asarray(samples)[own]
        # Each sample has its own intercept, since its first reading is as noisy as the rest.
        terms = np.column_stack([times[own], names[:, None] == np.unique(names)])
        fitted = linear_fit(terms, worsening[own])
        rates.append(fitted[0])
        linear.append(_is_linear(times[own], worsening[own] - terms @ [term.value for term in fitted]))
    size, error = np.array([(rate.value, rate.error) for rate in rates]).T
    degrading, line, covariance = size > SIGNIFICANT * error + 1e-18, np.full(2, np.nan), np.full((2, 2), np.nan)
    if degrading.sum() >= 2:
        weights = size[degrading] / np.maximum(error[degrading], 1e-6 * size[degrading])
        terms = (
            np.column_stack([np.ones(degrading.sum()), -1 / (GAS_CONSTANT * (ovens[degrading] + KELVIN))])
            * weights[:, None]
        )
        line, scattered = linear_covariance(terms, np.log(size[degrading]) * weights)
        propagated = np.linalg.inv(terms.T @ terms)
        covariance = scattered if scattered[1, 1] > propagated[1, 1] else propagated
    return Arrhenius(
        temperatures_c=ovens,
        rates=rates,
        degrading=degrading,
        linear=np.array(linear),
        line=line,
        covariance=covariance,
    )


def _is_linear(times: FloatArray, residuals: FloatArray) -> bool:
    """What the samples have in common at each time, against their scatter about it."""
    _, which, counts = np.unique(times, return_inverse=True, return_counts=True)
    common = np.bincount(which, residuals) / counts
    noise = np.sqrt(np.sum((residuals - common[which]) ** 2) / max(len(times) - len(counts), 1))
    return bool((abs(common) <= np.maximum(SIGNIFICANT * noise / np.sqrt(counts), MAX_BEND)).all())


def programme(
    samples: Sequence[str],
    temperatures_c: FloatArray,
    times: FloatArray,
    values: dict[str, FloatArray],
    operating: float,
) -> dict[str, bool]:
    """The conditions of 4.7.6.3."""
    ovens, names = np.unique(temperatures_c), np.asarray(samples)
    conditions = {
        "15 samples": len(set(samples)) >= 15,
        "three temperatures above the operating one": (ovens > operating).sum() >= 3,
        "three samples at each temperature": all(len(set(names[temperatures_c == oven])) >= 3 for oven in ovens),
        "600 hours at each temperature": all(times[temperatures_c == oven].max() >= 600 * 3600 for oven in ovens),
    }
    scatter = {
        name: np.std(own[times == 0], ddof=1) if (times == 0).sum() > 1 else np.nan for name, own in values.items()
    }
    return conditions | {
        f"an initial {name} that scatters by under {limit}": bool(scatter.get(name, np.nan) < limit)
        for name, limit in MAX_SCATTER.items()
    }
