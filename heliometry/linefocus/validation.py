"""The validation on separate days: IEC 62862-3-2, 6.4.4.1, and 62862-5-2, 6.5.6."""

from dataclasses import dataclass

import numpy as np

from heliometry.findings import Finding, require
from heliometry.frames import FloatArray
from heliometry.linefocus.cleanliness import is_clean
from heliometry.linefocus.geometry import hour_angles, solar_days
from heliometry.linefocus.log import Log
from heliometry.sun import Site

MAX_DIFFERENCE = 0.05
MIN_DAYS, MIN_HOURS, MIN_INLET_STEP, MAX_AMBIENT_STEP = 2, 2.0, 10.0, 5.0
MIN_FILLED = 0.75  # of those hours, by points that count: the selection drops a few even on a clear day


@dataclass(frozen=True, kw_only=True)
class Validation:
    """Calculated over measured heat, less one, in all and by day; and the `findings` on those days' conditions."""

    difference: float
    by_day: dict[str, float]
    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> str:
        return "fail" if abs(self.difference) > MAX_DIFFERENCE else "conditions not met" if self.findings else "pass"


def validate(points: Log, calculated: FloatArray, site: Site, *, fitted: Log, trough: bool) -> Validation:
    """`calculated` [W/m²] is the model's power at the `points` that count, and `fitted` the log behind the model."""
    require(len(points) > 1 and points.power.sum() > 0, "the validation days have no valid points")
    days, hours = solar_days(points.times, site.longitude_deg), hour_angles(site.sun(points.times), site.latitude_deg)
    step, each = (
        np.median(np.diff(points.times)) / 3600,
        {str(np.datetime64(int(day), "D")): days == day for day in np.unique(days)},
    )

    def spans_noon(own: np.ndarray) -> bool:
        sides = [abs(hours[own & (sign * hours > 0)]) for sign in (-1, 1)]
        return all(len(side) * step >= MIN_FILLED * MIN_HOURS and side.max() + step >= MIN_HOURS for side in sides)

    inlets, ambient = ([values[own].mean() for own in each.values()] for values in (points.t_in, points.t_amb))
    faults = [f"there is {len(each)} day, not 2"] * (len(each) < MIN_DAYS)
    faults += [f"{day} lacks two hours on each side of noon" for day, own in each.items() if not spans_noon(own)]
    faults += ["the inlet temperatures differ by less than 10 K"] * bool(
        np.ptp(inlets if trough else points.t_in) < MIN_INLET_STEP
    )
    faults += ["the days' ambient temperatures differ by more than 5 K"] * bool(
        trough and np.ptp(ambient) > MAX_AMBIENT_STEP
    )
    faults += ["a day was also used in the fit"] * bool(
        np.isin(days, solar_days(fitted.times, site.longitude_deg)).any()
    )
    faults += ["the wind was not logged"] * bool(np.isnan(points.wind).any())
    faults += ["the cleanliness factor is outside 0.95 to 1"] * (not is_clean(points.cleanliness))
    difference = float(calculated.sum() / points.power.sum() - 1)
    by_day = {day: float(calculated[own].sum() / points.power[own].sum() - 1) for day, own in each.items()}
    if abs(difference) <= MAX_DIFFERENCE:
        faults += [f"{day} alone is {value:+.1%} off" for day, value in by_day.items() if abs(value) > MAX_DIFFERENCE]
    finding = Finding(
        "validation-conditions",
        f"The validation does not count: {'; '.join(faults)}.",
        "Record two clear days that do.",
        condition=True,
    )
    return Validation(difference=difference, by_day=by_day, findings=(finding,) * bool(faults))
