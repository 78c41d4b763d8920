"""Tracking accuracy from a target camera, and the tests of a heliostat's drives. SI units, radians."""

from heliometry.tracking.day import TrackingTest, evaluate_tracking
from heliometry.tracking.deviations import Aiming, Deviations, tracking_deviations
from heliometry.tracking.dynamics import (
    Oscillation,
    backlash,
    compliance,
    free_oscillation,
    movement_intervals,
    wind_response,
)
from heliometry.tracking.judge import TargetCamera, Verdict
from heliometry.tracking.mount_fit import MountFit, MountTerm, fit_mount

__all__ = [
    "Aiming",
    "Deviations",
    "MountFit",
    "MountTerm",
    "Oscillation",
    "TargetCamera",
    "TrackingTest",
    "Verdict",
    "backlash",
    "compliance",
    "evaluate_tracking",
    "fit_mount",
    "free_oscillation",
    "movement_intervals",
    "tracking_deviations",
    "wind_response",
]
