"""The parts of a heliostat's report that section 7 of the guideline lays down."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from heliometry.parameters.entries import Json, Rows, leaves
from heliometry.report.page import Cell, Chapter, Grid, Mood, figure_text

_PARTS = {"rms": "RMS", "mean": "MEAN", "std": "STD", "max": "MAX", "sr": "sR", "radial_rms": "radial RMS"}
_TITLES = {1: "Essential parameters (class 1)", 2: "Descriptive parameters (class 2)", 3: "Beam parameters (class 3)"}
MOODS: dict[str, Mood] = {"pass": "good", "fail": "bad"}
SIGMAS = (
    "Every sigma is per axis, and circ is √((x² + y²) / 2). The radial RMS is √2 times circ; it is what the "
    "examples in "
    "the guideline's appendix call circ. u and v are the beam's major and minor axes."
)


def verdict(conformity: Json) -> Cell:
    missing, unmet, limits = (conformity[key] for key in ("missing", "unmet_conditions", "limits"))
    counts = {
        name: sum(limit["verdict"] == name for limit in limits)
        for name in ("pass", "fail", "too close to call", "not measured")
    }
    contract = [f"Contract limits: {', '.join(f'{count} {name}' for name, count in counts.items() if count)}."] * bool(
        limits
    )
    if conformity["conforms"]:
        mood: Mood = "bad" if counts["fail"] else "good" if counts["pass"] == len(limits) else "open"
        return Cell(
            " ".join(["All class-1 parameters are given, and the measuring conditions were met.", *contract]), mood=mood
        )
    faults = [f"{len(missing)} class-1 parameter{' is' if len(missing) == 1 else 's are'} missing"] * bool(missing)
    faults += [f"{len(unmet)} measuring condition{' was' if len(unmet) == 1 else 's were'} not met"] * bool(unmet)
    return Cell(
        " ".join([f"This test does not yet conform to the guideline: {', and '.join(faults)}.", *contract]), mood="bad"
    )


def opening(conformity: Json) -> list[Grid]:
    grids = []
    if limits := conformity["limits"]:
        rows = [
            [
                f"{limit['number']} {limit['name']} {_PARTS.get(limit['part'], limit['part'])}",
                " and ".join(
                    f"{sign} {figure_text(limit[key])}"
                    for sign, key in (("≥", "at_least"), ("≤", "at_most"))
                    if limit[key] is not None
                ),
                figure_text(limit["value"], limit["uncertainty"]),
                limit["unit"],
                Cell(
                    limit["verdict"],
                    ["no uncertainty is known" * (limit["value"] is not None and limit["uncertainty"] is None)],
                    MOODS.get(limit["verdict"], "open"),
                ),
            ]
            for limit in limits
        ]
        grids.append(
            Grid("Contract limits, judged at 95 % confidence", ["Parameter", "Limit", "Value", "Unit", "Verdict"], rows)
        )
    if missing := conformity["missing"]:
        remedies = dict.fromkeys(row["remedy"] for row in missing)
        rows = [[spans([row["number"] for row in missing if row["remedy"] == remedy]), remedy] for remedy in remedies]
        grids.append(Grid("Class-1 rows that are missing", ["Rows", "What to do"], rows, (62, 38)))
    return grids


def parameter_chapters(rows: Rows) -> list[Chapter]:
    """Missing rows of classes 2 and 3, which are voluntary, are only counted."""
    several, chapters = any("count" in row for row in rows.values()), []
    header = ["n", "Parameter", "Value", *["± STD_cs"] * several, "Unit", "Technique and report"]
    for class_, title in _TITLES.items():
        own = {number: row for number, row in rows.items() if row["class"] == class_}
        shown = {number: row for number, row in own.items() if class_ == 1 or row["status"] != "missing"}
        lines: list[list[Json]] = []
        for group, members in groupby(shown.items(), lambda item: item[1].get("group", "")):
            lines += [[group], *(_line(number, row, several) for number, row in members)]
        blocks: list[Grid | str] = ["A figure after ± is a standard uncertainty."] * (class_ == 1 and not several)
        blocks += [SIGMAS] * (class_ == 3 and bool(shown))
        blocks += [Grid("", header, lines, (5, 32, 24, 15, 8, 16) if several else (5, 35, 34, 8, 18))] * bool(lines)
        if absent := [number for number in own if number not in shown]:
            blocks.append(f"Not given: rows {spans(absent)}.")
        chapters.append(Chapter(title, blocks))
    return chapters


def spans(numbers: Sequence[str]) -> str:
    """
    Examples
    --------
    >>> spans(["1", "2", "3", "5", "U1"])
    '1–3, 5, U1'
    """
    runs = groupby(enumerate(numbers), lambda item: int(item[1]) - item[0] if item[1].isdigit() else item[1])
    return ", ".join("–".join(dict.fromkeys((run[0][1], run[-1][1]))) for run in (list(group) for _, group in runs))


def worded(value: Json, doubt: Json = None) -> str:
    if isinstance(value, Mapping):
        if any(isinstance(part, Mapping) for part in value.values()):
            return f"{sum(map(len, value.values()))} cases; see the figure, and parameters.csv"
        doubts = doubt if isinstance(doubt, Mapping) else dict.fromkeys(value, doubt)
        parts = [
            f"{_PARTS.get(key, key)}: {worded(part, doubts.get(key))}"
            for key, part in value.items()
            if key != "share" and part is not None
        ]
        share = [f"({figure_text(value['share'])} %)"] if value.get("share") is not None else []
        return ";  ".join(part.replace(" ", "\u00a0") if len(part) < 30 else part for part in parts + share)
    if isinstance(value, list):
        each = doubt if isinstance(doubt, list) and len(doubt) == len(value) else [None] * len(value)
        return f"[{'; '.join(worded(*pair) for pair in zip(value, each, strict=True))}]"
    if isinstance(value, str):
        return value + (f" (± {figure_text(doubt)})" if isinstance(doubt, float) else "")
    return figure_text(value, doubt if isinstance(doubt, int | float) else None)


def _line(number: str, row: Json, several: bool) -> list[Json]:
    name = Cell(row["name"].replace(".", ".\u200b"), [row.get("symbol", ""), row.get("definition", "")])
    notes = [row.get("note", "")]
    if windy := (row.get("details") or {}).get("high_wind"):
        notes.append(f"in high wind: {worded(windy)}")
    value = (
        Cell("missing", mood="bad")
        if row["status"] == "missing"
        else Cell(worded(row["value"], row.get("uncertainty")), notes)
    )
    has_spread = any(part is not None for _, part in leaves(row.get("std_cs")))
    spread = [Cell(worded(row["std_cs"]), [f"{row['statistic']} of {row['count']}"]) if has_spread else ""] * several
    source = Cell(
        row["technique"] or row["status"] * (row["status"] != "missing"),
        [row["status"] * bool(row["technique"]), row.get("report", "")],
    )
    return [number, name, value, *spread, row["unit"], source]
