"""The validation on separate days."""

from typing import Any

import numpy as np

from heliometry.campaign.job import Outcome
from heliometry.campaign.linefocus import inputs
from heliometry.campaign.linefocus.fitted import listed, tested
from heliometry.linefocus import Fit, Fluid, Log, simulate, validate
from heliometry.report.linefocus_figures import Series, plots
from heliometry.report.page import Picture


def add_validation(
    keys: inputs.Keys,
    outcome: Outcome,
    fit: Fit,
    fluid: Fluid,
    days: Log,
    points: Log,
    counted: Any,
    dropped: dict[str, int],
) -> None:
    site, model = keys.site.place, fit.model
    assert site
    calculated = model.power(points) if counted is None else simulate(model, fluid, days)[counted]
    known = tested(fit, points.transversal, points.longitudinal) | (points.beam * points.focused <= 0)
    dropped = dropped | ({"beyond the angles of the fit": int((~known).sum())} if not known.all() else {})
    points, calculated = points[known], calculated[known]
    found = validate(points, calculated, site, fitted=fit.log, trough=model.collector.kind != "fresnel")
    outcome.find(found.findings)
    by_day = {day: 100 * value for day, value in found.by_day.items()}
    outcome.sections["validation"] = {
        "difference_percent": 100 * found.difference,
        "verdict": found.verdict,
        "by_day_percent": by_day,
        "points": len(points),
        "dropped": dropped,
    }
    order = np.arange(1, len(points) + 1)
    curves = {
        ("point", "useful power [W/m²]"): [
            Series(order, points.power, "measured"),
            Series(order, calculated, "calculated", line=True),
        ]
    }
    outcome.chapter(
        "Validation",
        f"The calculated heat differs from the measured by {100 * found.difference:+z.2f} %, against a limit "
        f"of ± 5 %: {found.verdict}. "
        f"By day: {', '.join(f'{day} {value:+z.2f} %' for day, value in by_day.items())}. Dropped: {listed(dropped)}.",
        Picture("The validation days.", lambda: plots(curves)),
    )
