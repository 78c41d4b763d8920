"""Troughs and linear Fresnel collectors: IEC 62862-3-2 and 62862-5-2. SI units and radians, with temperatures in °C.

The model of Lüpfert et al. is in `heliometry.linefocus.luepfert`.
"""

from heliometry.linefocus.cleanliness import cleanliness_factor
from heliometry.linefocus.dynamic import fit_dynamic, simulate
from heliometry.linefocus.fit import Fit, fit_quasi_dynamic
from heliometry.linefocus.fluids import Fluid
from heliometry.linefocus.geometry import Collector
from heliometry.linefocus.log import Criteria, Log, select_intervals
from heliometry.linefocus.model import Model, Polynomial, Tables
from heliometry.linefocus.tracking import tracking_accuracy
from heliometry.linefocus.validation import Validation, validate

__all__ = [
    "Collector",
    "Criteria",
    "Fit",
    "Fluid",
    "Log",
    "Model",
    "Polynomial",
    "Tables",
    "Validation",
    "cleanliness_factor",
    "fit_dynamic",
    "fit_quasi_dynamic",
    "select_intervals",
    "simulate",
    "tracking_accuracy",
    "validate",
]
