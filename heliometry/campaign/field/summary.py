"""The field as a whole, from the heliostats' stored results, which are read one at a time."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from heliometry.campaign.field.members import Roster, folder_name
from heliometry.campaign.job import Job, Outcome
from heliometry.files import load_results, read_matrices
from heliometry.files.hdf5 import write_map
from heliometry.files.parameters import write_parameters
from heliometry.files.sheets import Row, write_csv, write_xlsx
from heliometry.findings import Finding, InputError
from heliometry.parameters import catalogue, combine_parameters
from heliometry.parameters.entries import Rows, tabulate
from heliometry.parameters.surface_rows import MATRICES
from heliometry.report.certificate import parameter_chapters
from heliometry.report.optics_figures import distribution_figure, field_figure
from heliometry.report.page import Cell, Grid, Picture
from heliometry.report.surface_figures import maps_figure
from heliometry.statistics import robust_sigma
from heliometry.surface import Layout, SlopeMap

# Column: the row and the part that fill it.
FIGURES = {
    "sd_2d_mrad": ("25", "rms"),
    "sd_x_mrad": ("28", "std"),
    "sd_y_mrad": ("31", "std"),
    "contour_mrad": ("166", "circ"),
}
FIGURES |= {"canting_mrad": ("167", "circ"), "beam_quality_mrad": ("164", "circ"), "track_2d_mrad": ("51", "rms")}
FIGURES |= {
    "track_x_mean_mrad": ("52", "mean"),
    "track_y_mean_mrad": ("53", "mean"),
    "focal_length_m": ("98", ""),
    "evaluated_percent": ("24", ""),
}
GAINS = ("power_kw", "gain_canting_kw", "gain_calibration_kw")
SETTINGS = ("focal_length_m", "reflectance", "slope_error_mrad")
WATCHED = {"sd_2d_mrad": "SD_2D", "canting_mrad": "canting", "track_2d_mrad": "Track_2D"}
OUTLIER_SIGMAS, LISTED = 4.0, 25
MEAN_MAP = "mean-surface.h5"


@dataclass
class Tally:
    """A few numbers for each heliostat, and sums for the rest."""

    numbers: np.ndarray  # (heliostats, FIGURES and GAINS)
    settings: np.ndarray  # (heliostats, position, SETTINGS and two tracking errors)
    notes: list[tuple[str, str]] = field(default_factory=list)
    codes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, tuple[str, Finding]] = field(default_factory=dict)
    verdicts: Counter[tuple[str, str]] = field(default_factory=Counter)
    mapped: list[str] = field(default_factory=list)  # the ids that have matrices
    sources: Any = field(default_factory=hashlib.sha256)  # of all that those were made from
    outlines: Any = None

    def column(self, name: str) -> np.ndarray:
        return self.numbers[:, [*FIGURES, *GAINS].index(name)]


def summarise_field(roster: Roster, failures: dict[str, str], redone: int, job: Job) -> Outcome:
    count, outcome = len(roster.ids), Outcome(findings=list(roster.findings))
    tally = Tally(np.full((count, len(FIGURES) + len(GAINS)), np.nan), np.full((count, 8), np.nan))
    rows = tabulate(catalogue(), {})
    rows = {number: row | {"count": 0} for number, row in rows.items()} | combine_parameters(
        _gather(roster, failures, tally, job)
    )
    for code, times in tally.codes.most_common():
        name, first = tally.examples[code]
        outcome.note(
            code,
            f"{times} of {count} heliostats, such as {name}: {first.message}",
            first.remedy,
            condition=first.condition,
        )
    text = (
        f"{count - len(failures)} of {count} heliostats were evaluated"
        + f"; {len(failures)} failed" * bool(failures)
        + "."
    )
    failed = [{"id": name, "cause": failures[name]} for name in roster.ids if name in failures]
    limits = [
        {"name": name, "verdict": verdict, "heliostats": times}
        for (name, verdict), times in sorted(tally.verdicts.items())
    ]
    outcome.sections |= {
        "seed": roster.common.get("trace", {}).get("seed", 0),
        "heliostats": count,
        "evaluated_now": redone,
        "failed": failed,
    }
    outcome.sections |= {"limits": limits, "parameters": rows, "summary": text}
    table = partial(_table, roster, failures, tally)
    outcome.files |= {
        "heliostats.csv": lambda path: write_csv(path, table()),
        "heliostats.xlsx": lambda path: write_xlsx(path, {"Heliostats": table()}),
    }
    outcome.files |= {name: partial(write_parameters, rows=rows) for name in ("parameters.csv", "parameters.xlsx")}
    outcome.files["layout.csv"] = lambda path: write_csv(path, _layout(roster, tally))
    _add_maps(outcome, roster, tally)
    _add_outliers(outcome, roster, tally)
    _add_work(outcome, roster, tally)
    opening = [
        Grid(
            f"Failed heliostats{f', the first {LISTED}' * (len(failed) > LISTED)}",
            ["Id", "Cause"],
            [list(one.values()) for one in failed[:LISTED]],
            (15, 85),
        )
    ] * bool(failed)
    opening += [
        Grid("Contract limits", ["Parameter", "Verdict", "Heliostats"], [list(one.values()) for one in limits])
    ] * bool(limits)
    known = {number: row for number, row in rows.items() if row["count"]}
    title = roster.common.get("report", {}).get("title", "Heliostat field")
    outcome.page(
        title,
        verdict=Cell(text, mood="bad" if failed else "good"),
        opening=opening,
        chapters=[*outcome.chapters, *parameter_chapters(known)],
    )
    return outcome


def _gather(roster: Roster, failures: dict[str, str], tally: Tally, job: Job) -> Iterator[Rows]:
    for k, name in enumerate(roster.ids):
        job.progress("Summing up", k + 1, len(roster.ids))
        if name in failures:
            tally.settings[k, :3] = roster.positions[k]
            tally.notes.append(("", ""))
            continue
        results = load_results(roster.out / "heliostats" / folder_name(name))
        rows, own = results["parameters"], results["member"]
        values = [(rows.get(number, {}).get("value"), part) for number, part in FIGURES.values()]
        tally.numbers[k] = [value.get(part) if isinstance(value, dict) else value for value, part in values] + [
            own.get(gain) for gain in GAINS
        ]
        tally.settings[k] = [
            *(own["position_m"] or [None] * 3),
            *(own[key] for key in SETTINGS),
            *own["tracking_error_mrad"],
        ]
        codes = {finding["code"]: Finding(**finding) for finding in results["findings"]}
        tally.codes.update(list(codes))
        tally.examples = {code: (name, finding) for code, finding in codes.items()} | tally.examples
        tally.verdicts.update(
            (f"{limit['name']} {limit['part']}".strip(), limit["verdict"]) for limit in results["limits"]
        )
        note = " ".join(codes), " | ".join(limit["verdict"] for limit in results["limits"])
        tally.notes.append(next((one for one in tally.notes[-5:] if one == note), note))
        if MATRICES in results["files"]:
            tally.mapped.append(name)
            tally.sources.update(json.dumps([own["fingerprint"], results["inputs"]]).encode())
            tally.outlines = tally.outlines or results["design"]["panel_outlines_m"]
        yield rows


def _mean_map(roster: Roster, tally: Tally) -> tuple[SlopeMap, dict[str, Any]]:
    """And what it was made from. Reading every heliostat's matrices is most of a re-run, so the last map may serve."""
    sources = tally.sources.hexdigest()
    with suppress(InputError, KeyError):
        if (earlier := load_results(roster.out)["mean_surface"])["sources"] == sources:
            return read_matrices(roster.out / MEAN_MAP).matrices, earlier
    maps = (read_matrices(roster.out / "heliostats" / folder_name(name) / MATRICES).matrices for name in tally.mapped)
    first = next(maps)
    sums, counts = np.nan_to_num(first.values), first.measured.astype(int)
    for matrices in maps:
        if np.allclose(matrices.bounds, first.bounds, atol=0.02):
            own = matrices.on_grid_of(first)
            sums, counts = sums + np.nan_to_num(own.values), counts + own.measured
    mean = first.with_values(sums / np.where(counts > counts.max() / 2, counts, np.nan))
    return mean, {"heliostats": counts.max(), "sources": sources}


def _table(roster: Roster, failures: dict[str, str], tally: Tally) -> Iterator[Row]:
    yield ["id", "x_m", "y_m", "z_m", "status", *FIGURES, *GAINS, "findings", "limits", "cause", "folder"]
    for name, settings, numbers, notes in zip(roster.ids, tally.settings, tally.numbers, tally.notes, strict=True):
        failed = name in failures
        yield [
            name,
            *settings[:3],
            "failed" if failed else "done",
            *numbers,
            *notes,
            failures.get(name),
            None if failed else f"heliostats/{folder_name(name)}",
        ]


def _layout(roster: Roster, tally: Tally) -> Iterator[Row]:
    """What a scene needs to trace the field as it was measured."""
    yield ["id", "x_m", "y_m", "z_m", *SETTINGS, "tracking_error_1_mrad", "tracking_error_2_mrad", "surface"]
    for name, settings, spread in zip(roster.ids, tally.settings, tally.column("sd_2d_mrad"), strict=True):
        yield [name, *settings, f"heliostats/{folder_name(name)}/{MATRICES}" if np.isfinite(spread) else None]


def _add_maps(outcome: Outcome, roster: Roster, tally: Tally) -> None:
    values = {
        f"{label} [mrad]": tally.column(name)
        for name, label in WATCHED.items()
        if np.isfinite(tally.column(name)).any()
    }
    positions, mean = tally.settings[:, :3], None
    if tally.mapped:
        mean, outcome.sections["mean_surface"] = _mean_map(roster, tally)
        outcome.files[MEAN_MAP] = partial(write_map, matrices=mean)
    if values:
        outcome.chapter(
            "Across the field",
            Picture("Each heliostat at its place.", lambda: field_figure(positions, values))
            if np.isfinite(positions).any()
            else None,
            Picture("The distributions.", lambda: distribution_figure(values)),
            mean
            and Picture(
                f"The mean slope deviations of {outcome.sections['mean_surface']['heliostats']} heliostats. "
                "What remains is common to "
                "them, as a fault of the production line is.",
                lambda: maps_figure(
                    mean,
                    dict(zip(("mean SD_x", "mean SD_y"), mean.values, strict=True)),
                    Layout.outlines(tally.outlines),
                ),
            ),
        )


def _add_outliers(outcome: Outcome, roster: Roster, tally: Tally) -> None:
    found = []
    for name in WATCHED:
        if np.isfinite(values := tally.column(name)).sum() >= 8:
            median = np.nanmedian(values)
            scores = (values - median) / max(robust_sigma(values[np.isfinite(values)] - median), 0.01 * median, 1e-6)
            found += [
                {"id": roster.ids[k], "figure": name, "value": values[k], "median": median, "sigmas": scores[k]}
                for k in np.flatnonzero(scores > OUTLIER_SIGMAS)
            ]
    outcome.sections["outliers"] = found = sorted(found, key=lambda one: -one["sigmas"])
    rows = [list(one.values()) for one in found[:LISTED]]
    text = f"{len(found)} figures lie more than {OUTLIER_SIGMAS:g} robust standard deviations above the field's median."
    outcome.chapter(
        "Outliers", text, Grid("", ["Id", "Figure", "Value", "Median", "Standard deviations"], rows) if rows else None
    )


def _add_work(outcome: Outcome, roster: Roster, tally: Tally) -> None:
    power, *gains = (tally.column(name) for name in GAINS)
    if np.isnan(power).all():
        outcome.note(
            "field-no-work-list",
            "There is no work list.",
            "Describe the [receiver], and give each heliostat's position.",
        )
        return
    flat = np.nan_to_num(np.concatenate(gains))
    order = np.argsort(-flat, kind="stable")[: int((flat > 0).sum())]

    def rows(most: int | None = None) -> list[Row]:
        return [
            [
                rank,
                roster.ids[k % len(power)],
                ("re-cant", "re-calibrate")[k // len(power)],
                flat[k],
                power[k % len(power)],
            ]
            for rank, k in enumerate(order[:most], 1)
        ]

    outcome.files["work-list.csv"] = lambda path: write_csv(
        path, [["rank", "id", "action", "gain_kw", "power_kw"], *rows()]
    )
    totals = {name: np.nansum(np.maximum(values, 0)) for name, values in zip(GAINS, (power, *gains), strict=True)}
    outcome.sections["work"] = totals
    text = (
        "The heliostats put {power_kw:.0f} kW on the receiver, with no shading, blocking or attenuation. "
        "Re-canting would add {gain_canting_kw:.1f} kW, "
        "and taking out each one's mean tracking error {gain_calibration_kw:.1f} kW. The whole list is in "
        "work-list.csv."
    )
    outcome.chapter(
        "Work list",
        text.format(**totals),
        Grid("", ["Rank", "Id", "Action", "Gain [kW]", "Power now [kW]"], rows(LISTED)),
    )
