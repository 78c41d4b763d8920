"""A receiver's durability tests."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from heliometry.campaign.job import Job, Outcome
from heliometry.campaign.keys.receiver import AgeingKeys, CondensationKeys, OvenKeys, ReceiverCampaign
from heliometry.campaign.receiver.record import record
from heliometry.files import bench_logs as logs
from heliometry.files.collector_logs import flags
from heliometry.files.table import Table
from heliometry.findings import Finding, about, require
from heliometry.frames import BoolArray
from heliometry.receiver import Spectrum, durability, fit_arrhenius
from heliometry.receiver.arrhenius import GAS_CONSTANT, programme
from heliometry.receiver.verdict import Result
from heliometry.report.linefocus_figures import Series, plots
from heliometry.report.page import Grid, Picture, figure_text
from heliometry.units import KELVIN

YEAR = 365.25 * 86400


def add_durability(keys: ReceiverCampaign, job: Job, outcome: Outcome, spectra: dict[str, Spectrum]) -> None:
    if rubbing := keys.abrasion:
        table = logs.read_bench(job.file(rubbing.file), keys.columns)
        with about(table.path):
            settings = {
                "load": rubbing.load_g and rubbing.load_g / 1e3,
                "stroke": rubbing.stroke_mm and rubbing.stroke_mm / 1e3,
                "rate": rubbing.cycles_per_min,
            }
            result = durability.abrasion(
                table.numbers("cycles", complete=True),
                table.texts("area"),
                logs.share(table, "transmittance"),
                **settings,
            )
        x, y, spread = (result.values[name] for name in ("cycles", "transmittance", "std"))
        record(
            outcome,
            "abrasion",
            "A.5 Abrasion",
            result,
            Picture(
                "Mean and STD.",
                lambda: plots(
                    {("cycles", "transmittance"): [Series(x, y, error=np.nan_to_num(spread)), Series(x, y, line=True)]}
                ),
            ),
        )
    if keys.condensation:
        _condensation(keys, keys.condensation, job, outcome, spectra)
    if keys.impact.ice:
        table = logs.read_bench(job.file(keys.impact.ice), keys.columns)
        shots = [
            table.numbers(name, unit, complete=True)
            for name, unit in (("diameter", "mm"), ("mass", "g"), ("speed", "m/s"))
        ]
        record(
            outcome,
            "ice_balls",
            "A.7 Impact of ice balls",
            durability.ice_balls(
                shots[0],
                shots[1],
                shots[2],
                table.within("distance", "cm", 0, 10),
                table.within("temperature", "C", -60, 30),
                _damage(table),
            ),
        )
        if (broke := outcome.sections["ice_balls"]["damaged_at_m_s"]) and outcome.sections["ice_balls"][
            "verdict"
        ] != "fail":
            message = f"An ice ball damaged the tube at {broke:g} m/s, which is faster than the test allows."
            outcome.find([Finding("ice-balls-damage", message)])
    if keys.impact.steel:
        table = logs.read_bench(job.file(keys.impact.steel), keys.columns)
        height, mass = table.numbers("height", "m", complete=True), table.numbers("mass", "g", complete=True)
        record(
            outcome,
            "steel_balls",
            "A.8 Impact of steel balls",
            durability.steel_balls(
                height, mass, table.within("distance", "cm", 0, 10), _damage(table), highest=keys.impact.max_height_m
            ),
        )
    if keys.stability:
        _oven(
            keys,
            keys.stability,
            job,
            outcome,
            "stability",
            "A.9 Thermal stability of the tube",
            durability.thermal_stability,
        )
    if keys.ageing:
        _ageing(keys, keys.ageing, job, outcome)
    if keys.cycling:
        _oven(keys, keys.cycling, job, outcome, "cycling", "A.11 Thermal cycling", durability.thermal_cycling)
    if own := keys.bellows:
        before, after = (logs.read_points(job.file(name), keys.columns)[:, :2] for name in (own.before, own.after))
        record(
            outcome,
            "bellows",
            "Bellows",
            durability.bellows(before, after, cycles=own.cycles, pause_hours=own.pause_h, wait_hours=own.wait_h),
        )


def _damage(table: Table) -> BoolArray:
    table.need("damage")
    if np.isnan(values := flags(table, "damage", 0)).any():
        table.fail(np.isnan(values).argmax(), "damage must be yes or no")
    return np.asarray(values == 1)


def _condensation(
    keys: ReceiverCampaign, own: CondensationKeys, job: Job, outcome: Outcome, spectra: dict[str, Spectrum]
) -> None:
    known = {
        name: one["solar_weighted"]
        for name, one in outcome.sections.get("spectra", {}).items()
        if one["quantity"] == "transmittance"
    }
    require(
        {own.before, own.after} <= set(known), "condensation.before and after each name a [[spectrum]] of transmittance"
    )
    times = warmth = humidity = np.empty(0)
    if own.log:
        table = logs.read_bench(job.file(own.log), keys.columns)
        times, warmth, humidity = (
            logs.rising_times(table, keys.site.clock),
            logs.celsius(table, "temperature", 100),
            logs.share(table, "humidity"),
        )
    pane = {
        ("wavelength [nm]", "transmittance"): [
            Series(spectra[name].wavelengths * 1e9, spectra[name].values, name, line=True)
            for name in (own.before, own.after)
        ]
    }
    result = durability.condensation(known[own.before], known[own.after], times, warmth, humidity)
    record(outcome, "condensation", "A.6 Condensation", result, Picture("Before and after.", lambda: plots(pane)))


def _refuse_kelvin(table: Table, oven: float, operating: float) -> None:
    require(
        oven < operating + KELVIN,
        f"{table.path}: {oven:.0f} °C is over 273 K above receiver.max_operating_c; if the temperatures are "
        "in kelvin, put [K] in their headers",
    )


def _oven(
    keys: ReceiverCampaign,
    own: OvenKeys,
    job: Job,
    outcome: Outcome,
    name: str,
    title: str,
    test: Callable[..., Result],
) -> None:
    table = logs.read_bench(job.file(own.log), keys.columns, [*own.absorber_sensors, *own.glass_sensors])
    absorber, glass = (
        logs.temperatures(table, own.absorber_sensors, 900),
        logs.temperatures(table, own.glass_sensors, 400),
    )
    columns = [logs.rising_times(table, keys.site.clock), absorber, glass, logs.celsius(table, "t_amb", 70)]
    whole = np.isfinite(np.column_stack(columns)).all(axis=1)
    require(whole.sum() > 2, f"{table.path}: hardly a row has all its readings")
    outcome.find(
        [Finding("record-blank", f"{(~whole).sum()} rows of {own.log} with empty readings were left out.")]
        * (not whole.all())
    )
    operating = keys.receiver.max_operating_c or 0
    _refuse_kelvin(table, np.nanmax(absorber), operating)
    result = test(*(column[whole] for column in columns), operating=operating)
    points = [logs.read_points(job.file(file), keys.columns)[:, :2] for file in (own.before, own.after) if file]
    result = replace(
        result,
        values=result.values | (durability.heat_loss_change(*points) if points else {}),
        conditions={**result.conditions}
        | (durability.comparable(*points) if points else {"the heat loss before and after": False}),
    )
    pane = {("hours", "absorber [°C]"): [Series((columns[0] - columns[0][0]) / 3600, absorber.mean(axis=1), line=True)]}
    record(outcome, name, title, result, Picture("The log.", lambda: plots(pane)))


def _ageing(keys: ReceiverCampaign, own: AgeingKeys, job: Job, outcome: Outcome) -> None:
    table, operating = logs.read_bench(job.file(own.file), keys.columns), keys.receiver.max_operating_c or 0
    table.numbers("temperature", complete=True)
    samples, ovens, times = (
        table.texts("sample"),
        logs.celsius(table, "temperature", 900),
        table.numbers("time", "h", complete=True),
    )
    # Before the test a sample may be logged at room temperature; it belongs to the oven that it then goes into.
    entered = {sample: oven for sample, oven, time in zip(samples, ovens, times, strict=True) if time}
    ovens = np.array(
        [oven if time else entered.get(sample, oven) for sample, oven, time in zip(samples, ovens, times, strict=True)]
    )
    _refuse_kelvin(table, ovens.min(), operating)
    readings = {name: logs.share(table, name) for name in ("absorptance", "emittance") if table.has(name)}
    table.need(*readings or ["absorptance"])
    service, rows, panes = own.service_c or operating, [], {}
    values: dict[str, Any] = {"service_c": service}
    conditions = programme(samples, ovens, times, readings, operating)
    for name, allowed in (("absorptance", own.absorptance_loss), ("emittance", own.emittance_rise)):
        if name not in readings:
            continue
        with about(table.path):
            fit = fit_arrhenius(samples, ovens, times, readings[name], rising=name == "emittance")
        energy, rates = fit.activation_energy, np.array([(rate.value, rate.error) for rate in fit.rates]) * 3600
        life, factor = fit.lifetime(service, allowed) if allowed and energy.value > 0 else (np.nan, np.nan)
        conditions[f"a change of the {name} in proportion to time, as a rate assumes"] = bool(fit.linear.all())
        if energy.value > 0:
            note = ""
        elif not fit.linear.all():
            note = "it changed, but not in proportion to time"
        elif fit.degrading.any():
            note = "the degradation does not follow Arrhenius's law at two temperatures"
        else:
            note = "no degradation: the activation energy is above what this test can show"
        values[name] = {
            "activation_energy_kj_mol": energy.value / 1e3,
            "uncertainty_kj_mol": energy.error / 1e3,
            "lifetime_years": life / YEAR,
            "lifetime_factor": factor,
        }
        values[name] |= {
            "temperatures_c": fit.temperatures_c,
            "rates_per_h": rates[:, 0],
            "rate_errors_per_h": rates[:, 1],
            "degrading": fit.degrading,
            "note": note,
        }
        rows.append(
            [
                name,
                note or figure_text(energy.value / 1e3, energy.error / 1e3),
                life / YEAR,
                f"{figure_text(life / YEAR / factor)} to {figure_text(life / YEAR * factor)}" if life > 0 else None,
            ]
        )
        if fit.degrading.any():
            inverse, shown = 1e3 / (fit.temperatures_c[fit.degrading] + KELVIN), rates[fit.degrading]
            line = fit.line[0] - fit.line[1] * inverse / 1e3 / GAS_CONSTANT + np.log(3600)
            panes["1000 / T [1/K]", f"ln K of the {name} [1/h]"] = [
                Series(inverse, np.log(shown[:, 0]), error=shown[:, 1] / shown[:, 0]),
                Series(inverse, line, line=True),
            ]
    record(
        outcome,
        "ageing",
        "A.10 Thermal stability of coated samples",
        Result(values, conditions),
        Grid(
            "",
            [
                "Property",
                "Activation energy [kJ/mol]",
                f"Lifetime at {service:g} °C [years]",
                "Within one standard uncertainty",
            ],
            rows,
            (18, 38, 22, 22),
        ),
        Picture("The Arrhenius plots.", lambda: plots(panes)) if panes else None,
    )
