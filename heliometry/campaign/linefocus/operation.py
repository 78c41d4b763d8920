"""Steady-state points, the tracking error test, and the yield over a weather file."""

from dataclasses import replace
from typing import Any

import numpy as np

from heliometry.campaign.job import Job, Outcome
from heliometry.campaign.keys.linefocus import TroughCampaign
from heliometry.campaign.linefocus import inputs
from heliometry.campaign.linefocus.performance import tested
from heliometry.files import collector_logs as logs
from heliometry.findings import Finding, about, require
from heliometry.linefocus import Fit, Log, tracking_accuracy
from heliometry.linefocus.luepfert import row_shading, steady_state_fit
from heliometry.linefocus.tracking import Accuracy
from heliometry.report.linefocus_figures import Series, plots
from heliometry.report.page import Grid, Picture, figure_text

MIN_STEPS = 9  # ours: half of what a tracker can have


def add_steady(keys: inputs.Keys, job: Job, outcome: Outcome) -> None:
    if not (own := keys.steady):
        return
    area, fluid, table = (
        keys.collector.area_m2,
        inputs.fluid(keys, job),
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
        outcome.find(
            [
                Finding(
                    "steady-unphysical",
                    "The steady-state fit has an unphysical coefficient, and holds only for these points.",
                    "Lower steady.order.",
                )
            ]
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


def add_tracking(keys: inputs.Keys, job: Job, outcome: Outcome) -> None:
    if not (own := keys.tracking):
        return
    paths, parts, site = inputs.files(own.logs, job), [], keys.site.place
    assert site
    for path in paths:
        table = logs.read_log(path, keys.columns)
        table.need("set", "drive", "wind", *own.offsets_deg, *["dni"] * own.sun_sensor)
        wanted, offsets = (
            table.within("set", "deg", -7, 7),
            {str(name): np.radians(value) for name, value in own.offsets_deg.items()},
        )
        parts.append(
            {
                name: table.within(name, "deg", -7, 7) - offsets.get(name, 0) - wanted
                for name in logs.SENSORS
                if table.has(name)
            }
        )
        parts[-1] |= {
            "set": wanted,
            "times": logs.timed(table, keys.site.clock),
            "wind": table.within("wind", "m/s", -0.5, 80),
            "dni": table.within("dni", "W/m2", -50, 1600),
        }
    errors = inputs.joined(parts, paths)
    times, wind, dni, wanted = (errors.pop(name) for name in ("times", "wind", "dni", "set"))
    with about("tracking"):
        found = tracking_accuracy(
            times,
            errors,
            wind,
            site,
            dni=dni if own.sun_sensor else None,
            trough=isinstance(keys, TroughCampaign),
            wind_is_mean=own.wind_is_mean,
        )
    outcome.find(found.findings)
    angles = np.degrees(wanted[np.isfinite(wanted)])
    if (steps := len(np.unique((angles / 10).round()))) < MIN_STEPS:
        message = f"The set angles cover only {steps} steps of 10°; the test goes over the whole tracking range."
        outcome.find([Finding("tracking-range", message, "Record from sunrise to sunset.", condition=True)])

    def degrees(bins: dict[str, Accuracy]) -> dict[str, Any]:
        return {
            f"{name}_wind": {
                "typical_deg": np.degrees(one.typical),
                "percentile_95_deg": np.degrees(one.percentile_95),
                "points": one.points,
                "mean_wind_m_s": one.mean_wind,
            }
            for name, one in bins.items()
        }

    ranked = sorted(
        found.sensors,
        key=lambda name: np.nanmedian(abs(found.errors[name])) if np.isfinite(found.errors[name]).any() else np.inf,
    )
    outcome.sections["tracking"] = {
        "sensors": {name: degrees(bins) for name, bins in found.sensors.items()},
        "twist": {name: degrees(bins) for name, bins in found.twist.items()},
        "minimum_error_point": ranked[0],
        "maximum_error_point": ranked[-1],
        "set_range_deg": [angles.min(), angles.max()] if steps else None,
        "dropped": found.dropped,
    }
    labels = {ranked[0]: ", minimum error point", ranked[-1]: ", maximum error point"}
    lines = {f"{name}{labels.get(name, '')}": found.sensors[name] for name in ranked} | {
        f"twist from drive to {name}": bins for name, bins in found.twist.items()
    }
    rows = [
        [name, *(np.degrees(value) for one in bins.values() for value in (one.typical, one.percentile_95))]
        for name, bins in lines.items()
    ]
    low, high = (figure_text(one.mean_wind) for one in found.sensors["drive"].values())
    pane = {
        ("wind [m/s]", "measured − set [°]"): [
            Series(found.wind, np.degrees(values), name) for name, values in found.errors.items()
        ]
    }
    outcome.chapter(
        "Tracking error",
        Grid(
            f"Table C.1 [°]. Low wind is under 4 m/s (mean {low}), and high wind the rest (mean {high}).",
            ["", "Low wind, typical", "95th percentile", "High wind, typical", "95th percentile"],
            rows,
        ),
        "Minutes dropped: " + ("; ".join(f"{count} ({why})" for why, count in found.dropped.items()) or "none") + ".",
        Picture("The one-minute means.", lambda: plots(pane)),
    )


def add_annual(keys: inputs.Keys, job: Job, outcome: Outcome, fit: Fit) -> None:
    if not (own := keys.annual):
        return
    table, site, model = logs.read_log(job.file(own.weather), keys.columns), keys.site.place, fit.model
    assert site
    times = logs.timed(table, keys.site.clock)
    require(len(times) > 1, f"{table.path}: it needs two rows or more")
    step = float(np.median(np.diff(times)))
    times = times + step * {"middle": 0, "end": -0.5, "start": 0.5}[own.stamps]
    suns, warm = site.sun(times), own.mean_temperature_c
    log = Log.of(
        model.collector,
        inputs.fluid(keys, job),
        suns,
        times=times,
        t_in=warm,
        t_out=warm,
        cleanliness=own.cleanliness,
        warming=0,
        **logs.weather(table),
    )
    if own.row_spacing_m:
        width = keys.collector.aperture_width_m if isinstance(keys, TroughCampaign) else None
        require(
            width and own.row_spacing_m >= width,
            "annual.row_spacing_m is for troughs, and needs a smaller collector.aperture_width_m",
        )
        log = replace(
            log,
            focused=row_shading(
                replace(model.collector, kind="fresnel").angles(suns)[0], spacing=own.row_spacing_m, width=width or 1
            ),
        )
    blank, lit = np.isnan(log.beam + log.t_amb), log.beam > 0
    # Beyond the angles tested, the modifier is unknown; those hours count as nothing, and their sunlight is stated.
    known = tested(fit, log.transversal, log.longitudinal)
    heat = np.where(known & lit & ~blank, np.maximum(model.power(log), 0), 0)
    require(np.isfinite(heat).all(), f"{table.path}: it lacks a column that the fitted terms need")
    scale, beyond = step / 3.6e6, float(log.beam[lit & ~known].sum() / max(log.beam[lit].sum(), 1e-9))
    months = (times + 240 * site.longitude_deg).astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12
    monthly = np.bincount(months, heat, 12) * scale
    section = {
        "heat_kwh_m2": heat.sum() * scale,
        "heat_mwh": heat.sum() * scale * model.collector.area / 1e3,
        "dni_kwh_m2": np.nansum(log.dni) * scale,
        "hours": (~blank).sum() * step / 3600,
    }
    outcome.sections["annual"] = section | {
        "by_month_kwh_m2": monthly,
        "steps_missing": blank.sum() + round(np.ptp(times) / step) + 1 - len(times),
        "beam_beyond_test_percent": 100 * beyond,
    }
    if missing := outcome.sections["annual"]["steps_missing"]:
        message = f"{missing} steps of the weather are missing, and were counted as no heat."
        outcome.find([Finding("annual-gaps", message, "Fill them in.")])
    if beyond > 0.01:
        outcome.find(
            [
                Finding(
                    "annual-beyond-angles",
                    f"{beyond:.1%} of the beam arrives beyond the angles tested, and was counted as no heat.",
                    "Test in other seasons, or give performance.iam.",
                )
            ]
        )
    if not fit.log.excess.min() - 10 <= warm - np.nanmean(log.t_amb) <= fit.log.excess.max() + 10:
        outcome.find(
            [
                Finding(
                    "annual-beyond-temperatures",
                    "The yield's temperature lies outside those tested.",
                    "Test at that temperature.",
                )
            ]
        )
    outcome.chapter(
        "Yield",
        (
            "Over {hours:.0f} hours with {dni_kwh_m2:.0f} kWh/m² of DNI, the collector would give "
            "{heat_kwh_m2:.0f} kWh/m², or {heat_mwh:.1f} MWh"
        ).format(**section)
        + f", at {warm:g} °C. Warming up and cooling down are not included.",
        Picture(
            "The heat by month.",
            lambda: plots(
                {("month", "kWh/m²"): [Series(np.arange(1, 13), monthly), Series(np.arange(1, 13), monthly, line=True)]}
            ),
        ),
    )
