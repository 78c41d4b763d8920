"""Steady-state points."""

import numpy as np

from heliometry.campaign.job import Job, Outcome
from heliometry.campaign.linefocus import inputs
from heliometry.files import collector_logs as logs
from heliometry.findings import about, require
from heliometry.linefocus.luepfert import steady_state_fit
from heliometry.report.linefocus_figures import Series, plots
from heliometry.report.page import Grid, Picture


def add_steady(keys: inputs.Keys, job: Job, outcome: Outcome) -> None:
    if not (own := keys.steady):
        return
    area, fluid, table = (
        keys.collector.area_m2,
        inputs.fluid(keys, job, outcome),
        logs.read_log(job.file(own.points), keys.columns),
    )
    require(area, "[steady] needs collector.area_m2")
    table.need("dni")
    columns = logs.weather(table) | logs.operation(table, fluid, inputs.meter(keys))
    beam = columns["dni"] * (np.cos(table.numbers("incidence", "deg")) if table.has("incidence") else 1)
    power = columns["mass_flow"] * (fluid.enthalpy(columns["t_out"]) - fluid.enthalpy(columns["t_in"])) / (area or 1)
    excess = (columns["t_in"] + columns["t_out"]) / 2 - columns["t_amb"]
    if (wrong := ~np.isfinite(power + excess) | ~(beam > 0)).any():
        table.fail(
            wrong.argmax(), "a reading is missing, there is no sun, or a temperature is outside the fluid's table"
        )
    if (wrong := ~(columns["focused"] == 1)).any():
        table.fail(wrong.argmax(), "the collector is out of focus or shaded")
    with about(table.path):
        terms = dict(
            zip(
                ("eta0", "c1", "c2", "c3", "c4"),
                steady_state_fit(power / beam, beam, excess, order=own.order),
                strict=False,
            )
        )
    values = {name: term.value for name, term in terms.items()}
    outcome.sections["steady"] = values | {
        "standard_errors": {name: term.error for name, term in terms.items()},
        "efficiencies": power / beam,
        "excess_k": excess,
    }
    if values["eta0"] > 1 or min(values.values()) < 0:
        outcome.note(
            "steady-unphysical",
            "The steady-state fit has an unphysical coefficient, and holds only for these points.",
            "Lower steady.order.",
        )
    fine = np.linspace(0, excess.max(), 50)
    curve = values["eta0"] - np.polynomial.polynomial.polyval(fine, [0, *list(values.values())[1:]]) / beam.mean()
    pane = {
        ("T_m − T_a [K]", "efficiency"): [
            Series(excess, power / beam, "measured"),
            Series(fine, curve, f"fit at {beam.mean():.0f} W/m²", line=True),
        ]
    }
    rows = [[name, term.value, term.error] for name, term in terms.items()]
    outcome.chapter(
        "Steady-state points",
        Grid("η = η0 − Σ c_i (T_m − T_a)^i / G_b", ["Coefficient", "Value", "Standard error"], rows),
        Picture("The points, and the fit.", lambda: plots(pane)),
    )
