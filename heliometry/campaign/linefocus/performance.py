"""The thermal test and its validation."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from heliometry.campaign.job import Job, Outcome
from heliometry.campaign.keys.linefocus import FresnelCampaign, PerformanceKeys
from heliometry.campaign.linefocus import inputs
from heliometry.files.sheets import write_csv
from heliometry.files.times import iso
from heliometry.findings import Finding, about, require
from heliometry.frames import FloatArray
from heliometry.linefocus import (
    Criteria,
    Fit,
    Fluid,
    Log,
    Polynomial,
    Tables,
    fit_dynamic,
    fit_quasi_dynamic,
    select_intervals,
    simulate,
    validate,
)
from heliometry.linefocus.cleanliness import cleanliness_findings
from heliometry.linefocus.dynamic import comparable
from heliometry.linefocus.fit import Modifier, fit_findings
from heliometry.linefocus.log import OUTSIDE_TABLE
from heliometry.linefocus.model import COLUMNS, NODES, UNITS
from heliometry.report.linefocus_figures import Series, plots
from heliometry.report.page import Grid, Picture, figure_text

TABLE_DNI = 1000.0
_CRITERIA = "max_wind_m_s", "max_angle_deg", "interval_s", "min_dni_w_m2", "flow_stability_percent", "inlet_stability_k"
NEAR = np.radians(5)  # a modifier is given this far beyond the angles that were tested


def add_performance(keys: inputs.Keys, job: Job, outcome: Outcome) -> Fit | None:
    if not (own := keys.performance):
        return None
    job.progress("Fitting", 0, None)
    collector, fluid = inputs.collector(keys), inputs.fluid(keys, job)
    log = inputs.read_logs(keys, own.logs, job, outcome, collector, fluid)
    needed = tuple(dict.fromkeys(column for term in own.terms or () for column in COLUMNS.get(term, ())))
    for name in needed:
        require(np.isfinite(getattr(log, name)).any(), f"performance.terms needs the column {name} in the logs")

    def selected(samples: Log) -> tuple[Log, Any, dict[str, int]]:
        rules = _criteria(own)
        if own.method == "dynamic":
            kept, dropped = comparable(samples, rules, needed=needed)
            return samples[kept], kept, dropped
        intervals, dropped = select_intervals(samples, rules, needed=needed)
        return intervals, None, dropped

    with about("performance"):
        points, counted, dropped = selected(log)
        require(len(points) > 10, f"only {len(points)} points are valid. Dropped: {_listed(dropped)}")
        modifier = _modifier(keys, own, points)

        def fitted(change: Callable[[Log], Log], terms: Any) -> Fit:
            if own.method == "dynamic":
                return fit_dynamic(change(log), collector, fluid, modifier, terms=terms, counted=counted)
            return fit_quasi_dynamic(change(points), collector, modifier, terms=terms)

        fit = fitted(lambda same: same, own.terms)
        shifts = [
            fitted(change, list(fit.model.terms)).model.free for change in _sensor_errors(own, fluid, collector.area)
        ]
    doubts = {
        name: float(np.linalg.norm([fit.errors[name], *(one[name] - value for one in shifts)]))
        for name, value in fit.model.free.items()
    }
    outcome.find([*fit_findings(fit), *cleanliness_findings(points.cleanliness)])
    if dropped.get(OUTSIDE_TABLE, 0) > len(points) / 10:
        message = f"{dropped[OUTSIDE_TABLE]:,} points were dropped because {OUTSIDE_TABLE}; {len(points):,} are left."
        outcome.find([Finding("fluid-range", message, "Give a longer table, or set fluid.extrapolate_k.")])
    if own.method != "dynamic" and (
        own.inlet_stability_k > Criteria.inlet_stability or own.flow_stability_percent > 100 * Criteria.flow_stability
    ):
        message = (
            f"The inlet was allowed ± {own.inlet_stability_k:g} K and the flow ± {own.flow_stability_percent:g} "
            "%, not ± 1 K and ± 2 %."
        )
        outcome.find([Finding("performance-loose-criteria", message, 'Use method = "dynamic".', condition=True)])
    if not shifts:
        outcome.find(
            [
                Finding(
                    "performance-type-a-only",
                    "The uncertainties are the fit's standard errors alone.",
                    "State the sensors' under [performance.uncertainty].",
                )
            ]
        )
    _add_fit(keys, outcome, fit, doubts, dropped)
    outcome.files["fluid.csv"] = lambda path: write_csv(path, [["t_c", "cp_j_kg_k"], *fluid.cp.tolist()])
    if own.validation_logs:
        days = inputs.read_logs(keys, own.validation_logs, job, outcome, collector, fluid)
        with about("performance.validation_logs"):
            _add_validation(keys, outcome, fit, fluid, days, *selected(days))
    else:
        outcome.find(
            [
                Finding(
                    "validation-missing",
                    "The parameters were not validated on separate days.",
                    "Give performance.validation_logs.",
                    condition=True,
                )
            ]
        )
    return fit


def _criteria(own: PerformanceKeys) -> Criteria:
    stability = {"flow_stability": own.flow_stability_percent / 100, "inlet_stability": own.inlet_stability_k}
    return Criteria(
        interval=own.interval_s,
        max_wind=own.max_wind_m_s,
        min_dni=own.min_dni_w_m2,
        max_angle=np.radians(own.max_angle_deg),
        **stability,
    )


def _modifier(keys: inputs.Keys, own: PerformanceKeys, points: Log) -> Modifier:
    fresnel = isinstance(keys, FresnelCampaign)
    if known := own.iam:
        require(
            bool(known.transversal) == fresnel,
            "a Fresnel collector's iam has a transversal table, and a trough's has none",
        )
        values = np.array([known.transversal or np.ones(len(known.angles_deg)), known.longitudinal])
        return Tables(np.radians(known.angles_deg), values, np.zeros(values.shape, bool))
    if isinstance(keys, FresnelCampaign):
        own.refuse("iam_order", because="for a Fresnel collector")
        return Tables.covering(points, signed=keys.collector.asymmetric)
    return Polynomial(np.zeros(own.iam_order))


def _sensor_errors(own: PerformanceKeys, fluid: Fluid, area: float) -> list[Callable[[Log], Log]]:
    """Each stated error as a change of the log by one standard uncertainty."""
    u = own.uncertainty
    light, heat = (
        1 + np.hypot(u.dni_percent, u.cleanliness_percent) / 100,
        1 + np.hypot(u.flow_percent, u.cp_percent) / 100,
    )

    def warmer(log: Log) -> Log:
        step = np.nan_to_num(fluid.enthalpy(log.t_out + u.temperature_rise_k) - fluid.enthalpy(log.t_out))
        return replace(log, power=log.power + log.mass_flow * step / area)

    changes = [
        (light - 1, lambda log: replace(log, beam=log.beam * light)),
        (heat - 1, lambda log: replace(log, power=log.power * heat, mass_flow=log.mass_flow * heat)),
    ]
    return [change for size, change in [*changes, (u.temperature_rise_k, warmer)] if size]


def _listed(dropped: dict[str, int]) -> str:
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


def _add_fit(keys: inputs.Keys, outcome: Outcome, fit: Fit, doubts: dict[str, float], dropped: dict[str, int]) -> None:
    assert keys.performance and keys.fluid
    model, log, tables, dynamic = fit.model, fit.log, _modifiers(fit), keys.performance.method == "dynamic"
    named = {name: value for name, value in model.free.items() if not name.startswith("K_")}
    ranges = {"longitudinal_deg": np.degrees(log.longitudinal), "excess_k": log.excess, "beam_w_m2": log.beam}
    ranges |= {"transversal_deg": np.degrees(log.transversal)} if model.collector.kind == "fresnel" else {}
    excess = np.linspace(log.excess.min(), log.excess.max(), 7).round()
    curve = model.terms["eta0"] - model.loss(excess, 0 * excess) / TABLE_DNI
    section: dict[str, Any] = {
        "method": keys.performance.method,
        **named,
        "uncertainties": {name: doubts[name] for name in named},
    }
    section |= {
        "standard_errors": fit.errors,
        "t_ratios": fit.t_ratios,
        "rms_w_m2": fit.rms,
        "r2": fit.r2,
        "points": len(log),
        "dropped": dropped,
        "criteria": {name: getattr(keys.performance, name) for name in _CRITERIA[: 2 if dynamic else None]},
    }
    section |= {
        name: {f"{angle:g}": value for angle, value in zip(angles, values, strict=True)}
        for name, (angles, values, _) in tables.items()
    }
    section |= {
        "iam_errors": {
            name: {f"{a:g}": e for a, e in zip(angles, errors, strict=True)}
            for name, (angles, _, errors) in tables.items()
        }
    }
    section |= {
        "ranges": {name: [values.min(), values.max()] for name, values in ranges.items()},
        "efficiency": {"excess_k": excess, "at_1000_w_m2": curve},
    }
    section |= {
        "loss_models": {name: dict(rival.model.terms) | {"rms_w_m2": rival.rms} for name, rival in fit.rivals.items()}
    }
    outcome.sections["performance"] = section
    columns = {
        "dni_w_m2": log.dni,
        "beam_w_m2": log.beam,
        "theta_t_deg": np.degrees(log.transversal),
        "theta_ls_deg": np.degrees(log.longitudinal),
        "t_in_c": log.t_in,
        "t_out_c": log.t_out,
    }
    columns |= {
        "t_amb_c": log.t_amb,
        "mass_flow_kg_s": log.mass_flow,
        "wind_m_s": log.wind,
        "cleanliness": log.cleanliness,
        "power_w_m2": log.power,
        "model_w_m2": log.power - fit.residuals,
    }
    outcome.files["points.csv"] = lambda path: _write_points(path, log, columns, keys.site.timezone)
    rows = [
        [
            name,
            figure_text(value, doubts[name]) if abs(value) > 1e-3 else f"{value:.3e} ± {doubts[name]:.1e}",
            UNITS.get(name, "1/°" + "  ²³⁴⁵"[int(name[-1])].strip() if name[0] == "b" else ""),
            round(fit.t_ratios[name], 1),
        ]
        for name, value in named.items()
    ]
    covered = ", ".join(
        f"{name.rsplit('_', 1 + ('w_m2' in name))[0]} {values.min():.0f} to {values.max():.0f}"
        for name, values in ranges.items()
    )
    # Each point as it would be at normal incidence, clean, steady and under 1000 W/m².
    sunny = log.beam * log.focused > TABLE_DNI / 3
    corrected = model.terms["eta0"] + (fit.residuals - model.loss(log.excess, 0 * log.excess)) / TABLE_DNI
    scatter = {
        ("DNI [W/m²]", "T_m − T_a [K]"): [Series(log.dni, log.excess)],
        ("θ_LS [°]" if len(tables) > 1 else "angle of incidence [°]", "DNI [W/m²]"): [
            Series(np.degrees(log.longitudinal), log.dni)
        ],
    }
    scatter |= {("θ_T [°]", "DNI [W/m²]"): [Series(np.degrees(log.transversal), log.dni)]} if len(tables) > 1 else {}
    curves = [
        part
        for name, (angles, values, errors) in tables.items()
        for part in (
            Series(angles, values, name.removeprefix("iam_"), error=np.minimum(errors, 1)),
            Series(angles, values, line=True),
        )
    ]
    results = {
        ("T_m − T_a [K]", "efficiency at 1000 W/m²"): [
            Series(log.excess[sunny], corrected[sunny], "measured"),
            Series(excess, curve, "model", line=True),
        ],
        ("angle [°]", "K"): curves,
    }
    outcome.chapter(
        "Thermal performance",
        f"The {keys.performance.method} fit to {len(log):,} {'samples' if dynamic else 'intervals'} of "
        f"{keys.fluid.name} leaves {fit.rms:.1f} W/m² RMS (r² = {fit.r2:.4f}). "
        f"It covers, in degrees, K and W/m²: {covered}. Dropped: {_listed(dropped)}.",
        Grid(
            f"Parameters on {model.collector.area:g} m², with standard uncertainties",
            ["Parameter", "Value", "Unit", "t-ratio"],
            rows,
        ),
        Grid(
            "The loss models",
            ["Terms", "η0", "a1", "RMS [W/m²]"],
            [[name, one.model.terms["eta0"], one.model.terms["a1"], one.rms] for name, one in fit.rivals.items()],
        )
        if fit.rivals
        else None,
        Grid(
            "Incidence angle modifier, without the cosine"
            + ("; θ_T is positive to the right of the axis, θ_LS towards its azimuth" if len(tables) > 1 else ""),
            ["Angle [°]", *(name.removeprefix("iam_") for name in tables)],
            [
                [angle, *(figure_text(values[k], errors[k]) for _, values, errors in tables.values())]
                for k, angle in enumerate(next(iter(tables.values()))[0])
            ],
        ),
        Grid(
            "Efficiency at normal incidence and 1000 W/m²; the first is at the lowest temperature tested",
            ["T_m − T_a [K]", *map(figure_text, excess)],
            [["η", *curve]],
        ),
        Picture(
            "The measured points, reduced by the model to normal incidence and 1000 W/m², and the modifier.",
            lambda: plots(results),
        ),
        Picture("The conditions of the points that count.", lambda: plots(scatter)),
    )


def _write_points(path: Any, log: Log, columns: dict[str, FloatArray], zone: str | None) -> None:
    import pandas as pd

    pd.DataFrame(
        {"time": [iso(time, zone) for time in log.times.round().tolist()]}
        | {name: values.round(4) for name, values in columns.items()}
    ).to_csv(path, index=False, lineterminator="\n")


def _add_validation(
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
        f"By day: {', '.join(f'{day} {value:+z.2f} %' for day, value in by_day.items())}. Dropped: {_listed(dropped)}.",
        Picture("The validation days.", lambda: plots(curves)),
    )
