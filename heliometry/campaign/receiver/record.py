"""Putting one test's result into the outcome."""

from heliometry.campaign.job import Outcome
from heliometry.parameters.entries import strict
from heliometry.receiver.verdict import Result
from heliometry.report.certificate import worded
from heliometry.report.page import Cell, Grid, Picture, labelled


def record(outcome: Outcome, name: str, title: str, result: Result, *blocks: Grid | Picture | str | None) -> None:
    """Values that are tables themselves are left to the `blocks`."""
    conditions, values = {condition: bool(met) for condition, met in result.conditions.items()}, strict(result.values)
    outcome.sections[name] = values | {"conditions": conditions, "verdict": result.verdict}
    outcome.sections["verdicts"][name] = result.verdict
    if result.unmet:
        message = f"The {name.replace('_', ' ')} test does not show {'; '.join(result.unmet)}."
        outcome.note(
            f"{name.replace('_', '-')}-conditions", message, "Repeat it, or complete its record.", condition=True
        )
    plain = {
        key: value
        for key, value in values.items()
        if not isinstance(value, dict) and not (isinstance(value, list) and any(isinstance(one, dict) for one in value))
    }
    outcome.chapter(
        title,
        Grid(
            "",
            ["Result", "Value"],
            [[labelled(key), worded(value)] for key, value in plain.items()] + [["verdict", result.verdict]],
            (40, 60),
        ),
        *blocks,
        Grid(
            "",
            ["Condition", "Met"],
            [[condition, Cell("yes") if met else Cell("no", mood="bad")] for condition, met in conditions.items()],
            (85, 15),
        )
        if conditions
        else None,
    )
