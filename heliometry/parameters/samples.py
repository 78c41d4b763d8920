"""Several tables of parameters: the statistics of section 4.3, and the changes in a re-test."""

import math
from collections.abc import Mapping, Sequence

from heliometry.findings import require
from heliometry.parameters.entries import Json, Rows, is_number, leaves, strict
from heliometry.statistics import COVERAGE_95, between_samples


def combine_parameters(samples: Sequence[Rows]) -> Rows:
    """One table for several heliostats, from the ``parameters`` of their results.

    Angles in mrad give their RMS and all else its MEAN, with the corrected ``std_cs`` and the ``count`` of
    heliostats that have the row. Texts that differ are listed.
    """
    require(len(samples) > 1, "statistics need two heliostats or more")
    combined, named = {}, {row["name"]: number for sample in samples for number, row in sample.items()}
    for name, number in named.items():
        rows = [row for sample in samples for row in sample.values() if row["name"] == name]
        known, angular = [row for row in rows if row["status"] != "missing"], rows[0]["unit"].startswith("mrad")
        require(len({row["unit"] for row in rows}) == 1, f"{name} has different units in these results")
        row = {key: value for key, value in (known or rows)[0].items() if key not in ("uncertainty", "details", "note")}
        row |= {"class": min(one["class"] for one in rows), "count": len(known)}
        if known:
            statuses = {one["status"] for one in known}
            row["status"] = next(status for status in ("declared", "simulated", "measured") if status in statuses)
            row |= {key: _texts([one[key] for one in known if one.get(key)]) for key in ("technique", "report")}
            row["value"], spread = map(strict, _statistics([one["value"] for one in known], angular))
            if any(is_number(part) for _, part in leaves(spread)):
                row |= {"std_cs": spread, "statistic": "RMS" if angular else "MEAN"}
        combined[number if number not in combined else f"{number}.{len(combined)}"] = row
    return combined


def compare_parameters(before: Rows, after: Rows) -> list[dict[str, Json]]:
    """Each figure or text that changed. ``significant`` says whether by more than its 95 % uncertainty, if known."""
    changes, earlier = [], {row["name"]: row for row in before.values()}
    for number, row in after.items():
        tables = [[dict(leaves(one.get(key))) for one in (earlier.get(row["name"], {}), row)] for key in ("value", "uncertainty")]
        (old, new), doubts = tables
        for path in old | new:
            a, b, difference, doubt = old.get(path), new.get(path), None, None
            if is_number(a) and is_number(b):
                difference, known = new[path] - old[path], [table[path] for table in doubts if table.get(path) is not None]
                doubt = math.hypot(*known) if len(known) == 2 else None
            if a != b and not (difference is not None and abs(difference) <= 1e-9 * abs(old[path])):
                change = {"number": number, "name": row["name"], "part": ".".join(path), "unit": row["unit"], "before": a, "after": b}
                significant = None if doubt is None or difference is None else abs(difference) > COVERAGE_95 * doubt
                changes.append(change | {"difference": difference, "uncertainty": doubt, "significant": significant})
    return changes


def _statistics(values: Sequence[Json], angular: bool) -> tuple[Json, Json]:
    values = [value for value in values if value is not None]
    if not values:
        return None, None
    if all(map(is_number, values)):
        centre, spread = between_samples(values, angular=angular)
        # An RMS has no sign, but the lower end of a range must keep its own.
        return (-centre if angular and max(values) < 0 else centre), spread
    if all(isinstance(value, Mapping) for value in values):
        keys = dict.fromkeys(key for value in values for key in value)
        parts = {key: _statistics([value.get(key) for value in values], angular and key != "share") for key in keys}
        return {key: part[0] for key, part in parts.items()}, {key: part[1] for key, part in parts.items()}
    if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        columns = [_statistics(column, angular) for column in zip(*values, strict=True)]
        return [column[0] for column in columns], [column[1] for column in columns]
    return _texts([str(value) for value in values]), None


def _texts(texts: Sequence[str], most: int = 5) -> str:
    distinct = list(dict.fromkeys(texts))
    return " | ".join(distinct[:most]) + (f" | and {len(distinct) - most} others" if len(distinct) > most else "")
