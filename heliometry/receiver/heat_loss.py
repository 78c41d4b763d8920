"""Heat loss and emittance, 4.5."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heliometry.findings import require
from heliometry.frames import FloatArray
from heliometry.statistics import linear_fit
from heliometry.units import KELVIN, STEFAN_BOLTZMANN
from raytrace import Estimate

SET_POINTS = {"oil": (250, 300, 350, 400), "salt": (250, 300, 400, 500, 550)}  # °C, 4.5.8.3
NEAR_SET_POINT, MAX_INTERPOLATION, MAX_EXTRAPOLATION = 10.0, 15.0, 5.0  # K


@dataclass(frozen=True, kw_only=True)
class Tube:
    """Inner and outer diameters [m], and conductivities [W/(m K)], of an evacuated receiver."""

    absorber: tuple[float, float]
    glass: tuple[float, float]
    absorber_conductivity: float
    glass_conductivity: float
    glass_emittance: float = 0.89

    def __post_init__(self) -> None:
        require(
            0 < self.absorber[0] < self.absorber[1] < self.glass[0] < self.glass[1] < 1,
            "the diameters, in metres, must rise from the absorber's bore outwards",
        )

    def faces(self, heat_loss: ArrayLike, t_absorber: ArrayLike, t_glass: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """(9), (10), (15), (16): the absorber's outside and the glass's inside, from the sides that are measured."""
        drops = [
            np.multiply(heat_loss, np.log(outer / inner) / (2 * np.pi * k))
            for (inner, outer), k in (
                (self.absorber, self.absorber_conductivity),
                (self.glass, self.glass_conductivity),
            )
        ]
        return np.subtract(t_absorber, drops[0]), np.add(t_glass, drops[1])

    def emittance(self, heat_loss: ArrayLike, t_absorber: ArrayLike, t_glass: ArrayLike) -> FloatArray:
        """(11), (17), from the loss [W/m]."""
        hot, cold = (face + KELVIN for face in self.faces(heat_loss, t_absorber, t_glass))
        black = np.pi * self.absorber[1] * STEFAN_BOLTZMANN * (hot**4 - cold**4)
        return np.asarray(
            np.divide(
                heat_loss,
                black - np.multiply(heat_loss, (1 / self.glass_emittance - 1) * self.absorber[1] / self.glass[0]),
            )
        )


def homogeneity(temperatures: FloatArray, weights: FloatArray) -> FloatArray:
    """(1), (12): the sensors' (n, sensors) range over their mean in °C."""
    return np.asarray(np.ptp(temperatures, axis=-1) / np.maximum(temperatures @ weights, 1))


def area_weights(positions: ArrayLike, length: float) -> FloatArray:
    """(4) to (7): the share of the tube to which each sensor is the nearest."""
    places = np.asarray(positions, float)
    order = np.argsort(places)
    require(
        places.min() >= 0 and places.max() <= length,
        "the sensors' positions are in metres from one end, within the tube's length",
    )
    distinct, which, counts = np.unique(places[order], return_inverse=True, return_counts=True)
    weights = np.empty(len(places))
    weights[order] = (np.diff(np.r_[0, (distinct[1:] + distinct[:-1]) / 2, length]) / counts)[which] / length
    return weights


def end_gain(temperatures: FloatArray, *, conductivity: float, area: float, spacing: float) -> FloatArray:
    """(3): the heat that flows **in** along the heater at both ends [W], from sensors 1, 2, N−1 and N (n, 4)."""
    return np.asarray(conductivity * area / spacing * (temperatures @ [1, -1, -1, 1]))


def resistance_loss(powers: FloatArray, ends: ArrayLike, length: float) -> FloatArray:
    """(2) [W/m], from the heaters' powers (n, heaters) and `end_gain` [W]."""
    return np.asarray(np.add(powers.sum(axis=-1), ends) / length)


def joule_loss(voltage: ArrayLike, current: ArrayLike, phase: ArrayLike, length: float) -> FloatArray:
    """(13), (14) [W/m], from the effective voltage across `length`."""
    return np.asarray(np.multiply(voltage, current) * np.cos(phase) / length)


def heat_loss_curve(t_absorber: FloatArray, heat_loss: FloatArray) -> list[Estimate[float]]:
    """a1 and a2 of (18), HL = a1 T + a2 T⁴, with T in °C."""
    return linear_fit(np.column_stack([t_absorber, t_absorber**4]), heat_loss)


def emittance_curve(t_absorber: FloatArray, emittance: FloatArray) -> list[Estimate[float]]:
    """b1 and b2 of (19), ε = b1 + b2 T², with T in °C."""
    return linear_fit(np.column_stack([np.ones(len(emittance)), t_absorber**2]), emittance)


def on_curve(curve: Sequence[Estimate[float]], t_absorber: ArrayLike) -> FloatArray:
    return np.asarray(np.multiply(curve[0].value, t_absorber) + curve[1].value * np.power(t_absorber, 4.0))


def combined_uncertainty(
    curve: Sequence[Estimate[float]], t_absorber: FloatArray, of_loss: ArrayLike, of_temperature: float
) -> FloatArray:
    """(8) [W/m]."""
    return np.asarray(np.hypot(of_loss, (curve[0].value + 4 * curve[1].value * t_absorber**3) * of_temperature))


def interpolate_heat_loss(
    t_absorber: FloatArray, heat_loss: FloatArray, at: ArrayLike, *, spline: bool = False
) -> FloatArray:
    """4.5.8.3: the loss `at` those temperatures, NaN where the standard does not allow it.

    The curve is fitted to the points within 10 K of them, and needs one at each. A not-a-knot spline goes 15 K
    from a measurement, and 5 K beyond the last.
    """
    wanted = np.asarray(at, float)
    distances = abs(wanted[:, None] - t_absorber)
    if not spline:
        near = distances <= NEAR_SET_POINT
        own = near.any(axis=0)
        if not near.any(axis=1).all() or np.ptp(t_absorber) <= NEAR_SET_POINT:
            return np.full(len(wanted), np.nan)
        if np.ptp(t_absorber[own]) > 2 * NEAR_SET_POINT:
            return on_curve(heat_loss_curve(t_absorber[own], heat_loss[own]), wanted)
        # One temperature fixes no curve, so that of all the points is scaled to pass through it.
        curve = heat_loss_curve(t_absorber, heat_loss)
        return np.asarray(on_curve(curve, wanted) * np.mean(heat_loss[own] / on_curve(curve, t_absorber[own])))
    from scipy.interpolate import CubicSpline

    order = np.argsort(t_absorber)
    require(
        len(order) > 3 and np.diff(t_absorber[order]).min() > 2,
        "a spline needs four points or more, at least 2 K apart",
    )
    inside = (t_absorber.min() <= wanted) & (wanted <= t_absorber.max())
    allowed = distances.min(axis=1) <= np.where(inside, MAX_INTERPOLATION, MAX_EXTRAPOLATION)
    return np.where(allowed, CubicSpline(t_absorber[order], heat_loss[order], bc_type="not-a-knot")(wanted), np.nan)
