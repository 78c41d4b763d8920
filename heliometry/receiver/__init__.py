"""Receiver tubes: the tests of IEC TS 62862-3-3. Numbers in brackets are its formulas. SI units, temperatures in °C."""

from heliometry.receiver.arrhenius import Arrhenius, fit_arrhenius
from heliometry.receiver.heat_loss import Tube, emittance_curve, heat_loss_curve, interpolate_heat_loss
from heliometry.receiver.optical import corrected_spectrum, thermal_emittance
from heliometry.receiver.steady import Period, steady_periods
from heliometry.spectra import Spectrum, solar_weighted

__all__ = [
    "Arrhenius",
    "Period",
    "Spectrum",
    "Tube",
    "corrected_spectrum",
    "emittance_curve",
    "fit_arrhenius",
    "heat_loss_curve",
    "interpolate_heat_loss",
    "solar_weighted",
    "steady_periods",
    "thermal_emittance",
]
