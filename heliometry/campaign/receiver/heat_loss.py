"""The heat-loss test, from a log or from ready-made points."""

from typing import Any

import numpy as np

from heliometry.campaign.job import Job, Outcome
from heliometry.campaign.keys.receiver import HeatLossKeys, ReceiverCampaign, TubeKeys
from heliometry.campaign.receiver.record import record
from heliometry.files import bench_logs as logs
from heliometry.files.sheets import columns_to_rows, write_csv
from heliometry.files.table import Table
from heliometry.findings import Finding, about, require
from heliometry.frames import FloatArray
from heliometry.receiver import Tube, emittance_curve, heat_loss_curve, interpolate_heat_loss, steady_periods
from heliometry.receiver.heat_loss import (
    SET_POINTS,
    area_weights,
    combined_uncertainty,
    end_gain,
    joule_loss,
    on_curve,
    resistance_loss,
)
from heliometry.receiver.steady import WARNING_HOMOGENEITY, glass_is_steady
from heliometry.receiver.verdict import Result
from heliometry.report.linefocus_figures import Series, plots
from heliometry.report.page import Grid, Picture, figure_text
from heliometry.units import KELVIN

MIN_SENSORS, MAX_SENSOR_GAP = 6, 1.0  # 4.5.3.3


def add_heat_loss(keys: ReceiverCampaign, job: Job, outcome: Outcome) -> None:
    if not (own := keys.heat_loss):
        return
    if own.points:
        t, loss, glass = logs.read_points(path := job.file(own.points), keys.columns).T
        more, conditions, blocks = dict[str, Any](), dict[str, bool](), list[Any]()
        outcome.find(
            [
                Finding(
                    "heat-loss-points",
                    "The heat-loss points were given ready-made, so their steadiness was not checked here.",
                )
            ]
        )
    else:
        (t, loss, glass), more, conditions, blocks = _from_log(keys, own, path := job.file(own.log or ""), outcome)
    values: dict[str, Any] = {"a1": None, "a2": None, "range_c": [t.min(), t.max()]}
    doubt, curve = np.nan * t, heat_loss_curve(t, loss) if np.ptp(t) > 10 else None
    if curve:
        values |= {
            "a1": curve[0].value,
            "a2": curve[1].value,
            "standard_errors": {"a1": curve[0].error, "a2": curve[1].error},
        }
        values |= {"rms_w_m": np.sqrt(np.mean((loss - on_curve(curve, t)) ** 2))}
        conditions["a curve with no negative coefficient"] = physical = min(term.value for term in curve) >= 0
        if not physical:
            outcome.find(
                [
                    Finding(
                        "heat-loss-unphysical",
                        "The heat-loss curve has a negative coefficient, as it does when the temperatures "
                        "are in kelvin.",
                        "If they are, put [K] in their headers.",
                    )
                ]
            )
    if curve and own.given("power_uncertainty_percent", "loss_uncertainty_w_m"):
        of_loss = np.hypot(loss * (own.power_uncertainty_percent or 0) / 100, own.loss_uncertainty_w_m or 0)
        doubt = combined_uncertainty(curve, t, of_loss, own.temperature_uncertainty_k or 0)
    tube = _tube(keys.receiver) if np.isfinite(glass).any() else None
    emittance, known = tube.emittance(loss, t, glass) if tube else np.nan * t, np.isfinite(glass) & bool(tube)
    require(
        ((emittance > 0) & (emittance < 1))[known].all(),
        f"{path}: an emittance comes out beyond 0 to 1; check the units of loss and temperatures",
    )
    grey = emittance_curve(t[known], emittance[known]) if known.sum() > 1 and np.ptp(t[known]) > 10 else None
    values |= {"b1": grey[0].value, "b2": grey[1].value} if grey else {}
    columns = {
        "t_absorber_c": t,
        "t_glass_c": glass,
        "heat_loss_w_m": loss,
        "uncertainty_w_m": doubt,
        "emittance": emittance,
    }
    columns |= {
        "emittance_uncertainty": tube.emittance(loss + doubt, t, glass) - emittance if tube else np.nan * t
    } | more
    names, *rows = columns_to_rows(columns)
    wanted = np.array(own.at_c or SET_POINTS[keys.receiver.fluid], float)
    with about("heat_loss"):
        between = interpolate_heat_loss(t, loss, wanted, spline=own.interpolation == "spline")
    if np.isnan(between).any():
        rule = (
            "a point within 10 K of each"
            if own.interpolation == "curve"
            else "a point within 15 K, or 5 K beyond the last"
        )
        message = (
            f"The loss is not interpolated to {', '.join(map(figure_text, wanted[np.isnan(between)]))} °C: the "
            f"{own.interpolation} needs {rule}."
        )
        outcome.find([Finding("heat-loss-interpolation", message, "Measure there, or choose the other method.")])
    values |= {"points": [dict(zip(names, row, strict=True)) for row in rows], "interpolation": own.interpolation}
    values |= {"interpolated_w_m": {f"{at:g}": value for at, value in zip(wanted, between, strict=True)}}
    outcome.files["heat-loss.csv"] = lambda file: write_csv(file, [names, *rows])
    fine = np.linspace(t.min(), t.max(), 100)
    panes = {
        ("absorber [°C]", "heat loss [W/m]"): [Series(t, loss, error=np.nan_to_num(doubt))]
        + ([Series(fine, on_curve(curve, fine), line=True)] if curve else [])
    }
    if grey:
        span = np.linspace(t[known].min(), t[known].max(), 100)
        panes["absorber [°C]", "emittance"] = [
            Series(t, emittance, error=np.nan_to_num(columns["emittance_uncertainty"])),
            Series(span, grey[0].value + grey[1].value * span**2, line=True),
        ]
    shown = [[a, g, figure_text(hl, u), figure_text(e, ue)] for a, g, hl, u, e, ue, *_ in rows]
    record(
        outcome,
        "heat_loss",
        "A.2 Heat loss",
        Result(
            values,
            conditions
            | {
                "stated uncertainties of loss and temperature": np.isfinite(doubt).all()
                and bool(own.given("temperature_uncertainty_k")),
                "power known to 3 %, and temperature to 2 K at two sigma": (own.power_uncertainty_percent or 0) <= 3
                and (own.temperature_uncertainty_k or 0) <= 1,
                "points at two temperatures or more": bool(curve),
            },
        ),
        "HL = a1 T + a2 T⁴ in W/m, and ε = b1 + b2 T², with the absorber's T in °C. A figure after ± is a "
        "combined standard uncertainty.",
        Grid("", ["Absorber [°C]", "Glass [°C]", "Heat loss [W/m]", "Emittance"], shown),
        Grid(f"Interpolated by the {own.interpolation}", ["°C", *map(figure_text, wanted)], [["W/m", *between]]),
        Picture("The points, and the curves.", lambda: plots(panes)),
        *blocks,
    )


def _tube(keys: TubeKeys) -> Tube | None:
    needed = ("absorber_diameters_m", "glass_diameters_m", "absorber_conductivity_w_m_k", "glass_conductivity_w_m_k")
    if not keys.evacuated or not keys.given(*needed):
        return None
    with about("receiver"):
        keys.need(*needed, because="the emittance")
        (a, b), (c, d), steel, glass = (getattr(keys, name) for name in needed)
        return Tube(
            absorber=(a, b),
            glass=(c, d),
            absorber_conductivity=steel,
            glass_conductivity=glass,
            glass_emittance=keys.glass_emittance,
        )


def _electric(own: HeatLossKeys, table: Table, length: float) -> tuple[FloatArray, FloatArray | None]:
    """The loss of the whole tube [W/m], and of its centre."""
    if own.heaters:
        ends = (
            end_gain(
                np.column_stack([logs.celsius(table, name, 1000) for name in own.ends.sensors]),
                conductivity=own.ends.conductivity_w_m_k,
                area=own.ends.area_m2,
                spacing=own.ends.spacing_m,
            )
            if own.ends
            else 0.0
        )
        return resistance_loss(
            np.column_stack([table.numbers(name, "W", fills=True) for name in own.heaters]), ends, length
        ), None
    current = table.numbers("current", "amp", fills=True)
    phase = table.numbers("phase", "deg", fills=True) if table.has("phase") else np.radians(own.phase_deg)
    centre = (
        joule_loss(table.numbers("voltage_centre", "V", fills=True), current, phase, float(np.ptp(own.centre_m)))
        if own.centre_m
        else None
    )
    return joule_loss(table.numbers("voltage", "V", fills=True), current, phase, length), centre


def _from_log(
    keys: ReceiverCampaign, own: HeatLossKeys, path: Any, outcome: Outcome
) -> tuple[FloatArray, dict[str, Any], dict[str, bool], list[Any]]:
    length, sensors = keys.receiver.length_m or 0, own.absorber_sensors or {}
    table = logs.read_bench(
        path,
        keys.columns,
        [*sensors, *own.glass_sensors, *(own.heaters or ()), *(own.ends.sensors if own.ends else ())],
    )
    times, ambient = logs.rising_times(table, keys.site.clock), logs.celsius(table, "t_amb", 70)
    absorber, places = logs.temperatures(table, list(sensors), logs.MAX_ABSORBER), np.array(list(sensors.values()))
    with about("heat_loss"):
        weights = area_weights(places, length)
        outside = area_weights(list(own.glass_sensors.values()), length) if own.glass_sensors else None
    glass = (
        np.nan * times
        if outside is None
        else logs.temperatures(table, list(own.glass_sensors), logs.MAX_GLASS) @ outside
    )
    (loss, centre), level = _electric(own, table, length), absorber @ weights
    unheated = (abs(loss) < 1) & (abs(level - ambient - KELVIN) < 3)
    require(
        unheated.sum() * np.median(np.diff(times)) < 300,
        f"{path}: the unheated absorber reads 273 above the air; if its columns are in kelvin, put [K] in "
        "their headers",
    )
    periods = steady_periods(times, absorber, weights, loss, ambient)
    hours = [
        f"{(times[p.samples.start] - times[0]) / 3600:.1f} to {(times[p.samples.stop - 1] - times[0]) / 3600:.1f} h"
        for p in periods
    ]
    failed = [
        f"{p.t_absorber:.0f} °C, {when}: {'; '.join(p.faults)}"
        for p, when in zip(periods, hours, strict=True)
        if p.faults
    ]
    good = [period for period in periods if not period.faults]
    require(
        good,
        f"{path}: it has no steady period. "
        + (
            " At ".join(["", *(f"{one}." for one in failed[:5])]).strip()
            or "The absorber never holds a temperature above 60 °C for 15 minutes."
        ),
    )
    outcome.find(
        Finding("heat-loss-period", f"A period does not count, at {one}.", "Measure it again.") for one in failed
    )
    if uneven := [f"{p.homogeneity:.1%} at {p.t_absorber:.0f} °C" for p in good if p.homogeneity > WARNING_HOMOGENEITY]:
        outcome.find(
            [
                Finding(
                    "heat-loss-homogeneity",
                    f"The absorber's temperatures differ by over 2 %: {', '.join(uneven)}.",
                    "The coating may be uneven.",
                )
            ]
        )
    if own.heaters and not own.ends:
        outcome.find(
            [
                Finding(
                    "heat-loss-no-ends",
                    "The ends were taken as adiabatic.",
                    "Describe their sensors under [heat_loss.ends].",
                )
            ]
        )

    def means(values: FloatArray) -> FloatArray:
        parts = [values[p.samples][np.isfinite(values[p.samples])] for p in good]
        return np.array([part.mean() if len(part) else np.nan for part in parts])

    more = {
        "t_amb_c": means(ambient),
        "homogeneity_percent": [100 * p.homogeneity for p in good],
        "start_h": [(times[p.samples.start] - times[0]) / 3600 for p in good],
    }
    more |= {"minutes": [np.ptp(times[p.samples]) / 60 for p in good]}
    if centre is not None and own.centre_m:
        inside = (places >= min(own.centre_m)) & (places <= max(own.centre_m))
        require(inside.any(), "heat_loss: no absorber sensor lies within centre_m")
        middle = absorber[:, inside] @ area_weights(places[inside] - min(own.centre_m), float(np.ptp(own.centre_m)))
        more |= {"centre_t_absorber_c": means(middle), "centre_heat_loss_w_m": means(centre)}
    elapsed = (times - times[0]) / 3600
    marks = np.concatenate([np.arange(p.samples.start, p.samples.stop) for p in good])
    pane = {
        ("hours", "absorber [°C]"): [
            Series(elapsed, level, "log", line=True),
            Series(elapsed[marks], level[marks], "evaluated"),
        ]
    }
    require(
        not (means(glass) < means(ambient) - 2).any(),
        f"{path}: the glass is colder than the air around the hot tube, so a glass sensor is dead",
    )
    ordered = np.sort(places)
    conditions = {
        "six absorber sensors along the whole tube, at most 1 m apart": len(places) >= MIN_SENSORS
        and np.diff(np.r_[0, ordered, length]).max() <= MAX_SENSOR_GAP + 1e-9,
        "absorber sensors symmetric about the centre, within 10 cm": abs(ordered + ordered[::-1] - length).max() <= 0.2,
    }
    if own.glass_sensors:
        conditions["glass within ± 0.5 K over each period's last 15 minutes"] = all(
            glass_is_steady(times[p.samples], glass[p.samples]) for p in good
        )
    if own.heaters:
        conditions["power on every heater's channel"] = all(
            means(table.numbers(name, "W", fills=True)).max() > 1 for name in own.heaters
        )
    return (
        np.array([means(level), means(loss), means(glass)]),
        more,
        conditions,
        [Picture("The log, and its steady periods.", lambda: plots(pane))],
    )
