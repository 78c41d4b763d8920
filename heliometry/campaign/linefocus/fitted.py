"""A fitted model in the results and the report."""

from pathlib import Path
from typing import Any

import numpy as np

from heliometry.campaign.job import Outcome
from heliometry.campaign.linefocus import inputs
from heliometry.files.times import iso
from heliometry.frames import FloatArray
from heliometry.linefocus import Fit, Tables
from heliometry.linefocus.model import NODES, UNITS
from heliometry.report.linefocus_figures import Series, plots
from heliometry.report.page import Grid, Picture, figure_text, labelled

TABLE_DNI = 1000.0
_CRITERIA = "max_wind_m_s", "max_angle_deg", "interval_s", "min_dni_w_m2", "flow_stability_percent", "inlet_stability_k"
NEAR = np.radians(5)  # a modifier is given this far beyond the angles that were tested


def listed(dropped: dict[str, int]) -> str:
    return "; ".join(f"{count:,} ({why})" for why, count in dropped.items()) or "none"


def tested(fit: Fit, transversal: FloatArray, longitudinal: FloatArray) -> np.ndarray:
    """Whether the fit knows its modifier at these angles."""
    modifier = fit.model.modifier
    if not modifier.free:
        return np.ones(len(longitudinal), bool)
    fold: Any = np.asarray if isinstance(modifier, Tables) and modifier.nodes[0] < 0 else abs
    inside = [
        (min(fold(seen).min(), 0) - NEAR <= fold(angles)) & (fold(angles) <= max(fold(seen).max(), 0) + NEAR)
        for seen, angles in ((fit.log.transversal, transversal), (fit.log.longitudinal, longitudinal))
    ]
    return np.asarray(inside[0] & inside[1] & np.isfinite(modifier(transversal, longitudinal)))


def _modifiers(fit: Fit) -> dict[str, tuple[FloatArray, FloatArray, FloatArray]]:
    """Each table's angles [°], values and standard errors; NaN beyond the angles tested."""
    modifier = fit.model.modifier
    nodes = modifier.nodes if isinstance(modifier, Tables) else np.union1d(NODES, np.radians([70, 80]))[:-1]
    tables = (
        {"iam": (0 * nodes, nodes)}
        if fit.model.collector.kind != "fresnel"
        else {"iam_transversal": (nodes, 0 * nodes), "iam_longitudinal": (0 * nodes, nodes)}
    )
    known = {name: np.where(tested(fit, *angles) | (abs(nodes) > 1.57), 1, np.nan) for name, angles in tables.items()}
    return {
        name: (np.degrees(nodes).round(6), modifier(*angles) * known[name], fit.modifier_error(*angles) * known[name])
        for name, angles in tables.items()
    }


def add_fit(keys: inputs.Keys, outcome: Outcome, fit: Fit, doubts: dict[str, float], dropped: dict[str, int]) -> None:
    assert keys.performance and keys.fluid
    own, log = keys.performance, fit.log
    dynamic = own.method == "dynamic"
    section: dict[str, Any] = _section(fit, doubts) | {"method": own.method, "dropped": dropped}
    section["criteria"] = {name: getattr(own, name) for name in _CRITERIA[: 2 if dynamic else None]}
    outcome.sections["performance"] = section
    outcome.files["points.csv"] = lambda path: _write_points(path, fit, keys.site.timezone)
    covered = ", ".join(f"{labelled(name)} {low:.0f} to {high:.0f}" for name, (low, high) in section["ranges"].items())
    outcome.chapter(
        "Thermal performance",
        f"The {own.method} fit to {len(log):,} {'samples' if dynamic else 'intervals'} of {keys.fluid.name} leaves "
        f"{fit.rms:.1f} W/m² RMS (r² = {fit.r2:.4f}). It covers: {covered}. Dropped: {listed(dropped)}.",
        *_grids(fit, section["uncertainties"]),
        Picture(
            "The measured points, reduced by the model to normal incidence and 1000 W/m², and the modifier.",
            lambda: _results_figure(fit),
        ),
        Picture("The conditions of the points that count.", lambda: _conditions_figure(fit)),
    )


def _efficiencies(fit: Fit) -> tuple[FloatArray, FloatArray]:
    """T_m − T_a over the range tested, and the efficiency there at normal incidence."""
    excess = np.linspace(fit.log.excess.min(), fit.log.excess.max(), 7).round()
    return excess, fit.model.terms["eta0"] - fit.model.loss(excess, 0 * excess) / TABLE_DNI


def _section(fit: Fit, doubts: dict[str, float]) -> dict[str, Any]:
    log, tables, (excess, curve) = fit.log, _modifiers(fit), _efficiencies(fit)
    named = {name: value for name, value in fit.model.free.items() if not name.startswith("K_")}
    ranges = {"longitudinal_deg": np.degrees(log.longitudinal), "excess_k": log.excess, "beam_w_m2": log.beam}
    ranges |= {"transversal_deg": np.degrees(log.transversal)} if len(tables) > 1 else {}

    def by_angle(angles: FloatArray, values: FloatArray) -> dict[str, float]:
        return {f"{angle:g}": value for angle, value in zip(angles, values, strict=True)}

    return {
        **named,
        "uncertainties": {name: doubts[name] for name in named},
        "standard_errors": fit.errors,
        "t_ratios": fit.t_ratios,
        "rms_w_m2": fit.rms,
        "r2": fit.r2,
        "points": len(log),
        **{name: by_angle(angles, values) for name, (angles, values, _) in tables.items()},
        "iam_errors": {name: by_angle(angles, errors) for name, (angles, _, errors) in tables.items()},
        "ranges": {name: [values.min(), values.max()] for name, values in ranges.items()},
        "efficiency": {"excess_k": excess, "at_1000_w_m2": curve},
        "loss_models": {name: dict(one.model.terms) | {"rms_w_m2": one.rms} for name, one in fit.rivals.items()},
    }


def _grids(fit: Fit, doubts: dict[str, float]) -> list[Grid]:
    tables, (excess, curve), free = _modifiers(fit), _efficiencies(fit), fit.model.free
    parameters = [
        [
            name,
            figure_text(free[name], doubt) if abs(free[name]) > 1e-3 else f"{free[name]:.3e} ± {doubt:.1e}",
            UNITS[name] if name in UNITS else "1/°" + "  ²³⁴⁵"[int(name[1:])].strip(),
            round(fit.t_ratios[name], 1),
        ]
        for name, doubt in doubts.items()
    ]
    rivals = [[name, one.model.terms["eta0"], one.model.terms["a1"], one.rms] for name, one in fit.rivals.items()]
    modifiers = [
        [angle, *(figure_text(values[k], errors[k]) for _, values, errors in tables.values())]
        for k, angle in enumerate(next(iter(tables.values()))[0])
    ]
    signs = "; θ_T is positive to the right of the axis, θ_LS towards its azimuth" * (len(tables) > 1)
    grids = [
        Grid(
            f"Parameters on {fit.model.collector.area:g} m², with standard uncertainties",
            ["Parameter", "Value", "Unit", "t-ratio"],
            parameters,
        ),
        Grid("The loss models", ["Terms", "η0", "a1", "RMS [W/m²]"], rivals),
        Grid(
            f"Incidence angle modifier, without the cosine{signs}",
            ["Angle [°]", *(name.removeprefix("iam_").replace("iam", "K") for name in tables)],
            modifiers,
        ),
        Grid(
            "Efficiency at normal incidence and 1000 W/m²; the first is at the lowest temperature tested",
            ["T_m − T_a [K]", *map(figure_text, excess)],
            [["η", *curve]],
        ),
    ]
    return [grid for grid in grids if grid.rows]


def _results_figure(fit: Fit) -> Any:
    """Each point as it would be at normal incidence, clean, steady and under 1000 W/m²."""
    log, model, (excess, curve) = fit.log, fit.model, _efficiencies(fit)
    sunny = log.beam * log.focused > TABLE_DNI / 3
    corrected = model.terms["eta0"] + (fit.residuals - model.loss(log.excess, 0 * log.excess)) / TABLE_DNI
    points = [Series(log.excess[sunny], corrected[sunny], "measured"), Series(excess, curve, "model", line=True)]
    curves = []
    for name, (angles, values, errors) in _modifiers(fit).items():
        curves += [Series(angles, values, name.removeprefix("iam_"), error=np.minimum(errors, 1))]
        curves += [Series(angles, values, line=True)]
    return plots({("T_m − T_a [K]", "efficiency at 1000 W/m²"): points, ("angle [°]", "K"): curves})


def _conditions_figure(fit: Fit) -> Any:
    log, fresnel = fit.log, fit.model.collector.kind == "fresnel"
    angles = {"θ_LS": log.longitudinal, "θ_T": log.transversal} if fresnel else {"angle of incidence": log.longitudinal}
    panes = {(f"{name} [°]", "DNI [W/m²]"): [Series(np.degrees(values), log.dni)] for name, values in angles.items()}
    return plots({("DNI [W/m²]", "T_m − T_a [K]"): [Series(log.dni, log.excess)]} | panes)


def _write_points(path: Path, fit: Fit, zone: str | None) -> None:
    import pandas as pd

    log = fit.log
    columns = {
        "time": [iso(time, zone) for time in log.times.round().tolist()],
        "dni_w_m2": log.dni,
        "beam_w_m2": log.beam,
        "theta_t_deg": np.degrees(log.transversal),
        "theta_ls_deg": np.degrees(log.longitudinal),
        "t_in_c": log.t_in,
        "t_out_c": log.t_out,
        "t_amb_c": log.t_amb,
        "mass_flow_kg_s": log.mass_flow,
        "wind_m_s": log.wind,
        "cleanliness": log.cleanliness,
        "power_w_m2": log.power,
        "model_w_m2": log.power - fit.residuals,
    }
    pd.DataFrame(columns).round(4).to_csv(path, index=False, lineterminator="\n")
