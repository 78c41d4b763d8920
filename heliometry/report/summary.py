"""The few lines that the command prints of a result."""

from collections.abc import Iterator
from typing import Any

from heliometry.report.certificate import verdict, worded
from heliometry.report.page import figure_text

HEADLINES = ("25", "28", "31", "98", "164", "158", "160", "51", "173")


def summary(results: dict[str, Any]) -> Iterator[str]:
    for finding in results["findings"]:
        yield f"{'!' if finding['condition'] else '-'} {finding['message']}"
    for failure in results.get("failed", [])[:10]:
        yield f"Failed: {failure['id']}: {failure['cause']}"
    rows = results.get("parameters", {})
    for row in (rows[number] for number in HEADLINES if rows.get(number, {}).get("value") is not None):
        yield (
            f"{row['name'].rsplit('.', 1)[-1]} [{row['unit']}]  {worded(row['value'], row.get('uncertainty'))}"
        ).replace("\u00a0", " ")
    if "power" in results:
        errors = results["power"]["standard_errors"]
        which = " under the first sun" if "series" in results else ""
        yield f"Absorbed{which}: {figure_text(results['power']['absorbed_kw'], errors['absorbed_kw'])} kW"
    if "conformity" in results:
        yield verdict(results["conformity"]).text
    if "summary" in results:
        yield results["summary"]
