"""The verdict: which class-1 rows are missing, which conditions were not met, and whether contract limits hold."""

from collections.abc import Sequence
from dataclasses import dataclass

from heliometry.findings import Finding, require
from heliometry.parameters.entries import Json, Rows, is_number, leaves
from heliometry.parameters.readings import RULES
from heliometry.statistics import COVERAGE_95

_WAYS_IN = {
    "Describe the design under [heliostat].": (6, 7, 8, 9, 10, 11, 18, 20, 21, 86, 94),
    "Give surface.elevation_deg and surface.temperature_c.": (22,),
    "Measure the mirror's shape, and name the file under [surface].": (*range(23, 34), 35, 97, 98),
    "Give your own verdict under [declared].": (34, 36, 37),
    "Add a [[gravity]] file of targets or nodes for each of five elevations.": (38, 40),
    'Add a [[temperature]] file. For glass on steel the guideline lets you declare "void".': (39, 41),
    "Add [[wind]] files.": (96,),
    "Give heliostat.reflectance, or a spectrum under [reflectance].": (42,),
    "Record the beam through a day, with times, and give [tracking], [site] and heliostat.position_m.": (
        *range(50, 56),
        *range(108, 112),
    ),
    "List the measured values under [readings], or declare the result.": tuple(map(int, RULES)),
}
REMEDIES = {str(number): remedy for remedy, numbers in _WAYS_IN.items() for number in numbers}
DECLARE = "Enter the value under [declared], or in the sheet that `heliometry parameters --template` writes."


@dataclass(frozen=True, kw_only=True)
class Limit:
    """A contract's bounds on a row, in the row's unit. `part` picks a figure of a compound value."""

    number: str
    part: str | None = None
    at_least: float | None = None
    at_most: float | None = None


def conformity(rows: Rows, findings: Sequence[Finding], limits: Sequence[Limit]) -> dict[str, Json]:
    missing = [number for number, row in rows.items() if row["class"] == 1 and row["status"] == "missing"]
    unmet = [finding.code for finding in findings if finding.condition]
    return {
        "conforms": not missing and not unmet,
        "missing": [
            {"number": number, "name": rows[number]["name"], "remedy": REMEDIES.get(number, DECLARE)}
            for number in missing
        ],
        "unmet_conditions": unmet,
        "limits": [judge(rows[limit.number], limit) for limit in limits],
    }


def judge(row: dict[str, Json], limit: Limit) -> dict[str, Json]:
    """Pass or fail only where the whole 95 % interval lies on one side. With no part named, RMS or circ is judged."""
    figures = {".".join(path): part for path, part in leaves(row["value"]) if is_number(part)}
    part = limit.part or next((name for name in ("rms", "circ", "") if name in figures), None)
    known = [".".join(path) for path, _ in leaves(row["value"])]
    require(
        not figures or part in known,
        f"the limit on {row['name']} needs {'no `part`' if known == [''] else '`part`, one of ' + ', '.join(known)}",
    )
    stated = {".".join(path): doubt for path, doubt in leaves(row.get("uncertainty"))}
    value, doubt = figures.get(part or ""), stated.get(part or "", stated.get(""))
    margins = (
        []
        if value is None
        else [sign * (value - bound) for sign, bound in ((1, limit.at_least), (-1, limit.at_most)) if bound is not None]
    )
    band = COVERAGE_95 * (doubt or 0)
    verdict = (
        "not measured"
        if not margins
        else "pass"
        if min(margins) >= band
        else "fail"
        if min(margins) < -band
        else "too close to call"
    )
    bounds = {"at_least": limit.at_least, "at_most": limit.at_most}
    return {
        "number": limit.number,
        "name": row["name"],
        "part": part or "",
        "unit": row["unit"],
        **bounds,
        "value": value,
        "uncertainty": doubt,
        "verdict": verdict,
    }
