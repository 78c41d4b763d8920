"""What one test gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

AMBIENT = 10.0, 30.0  # °C, in every indoor test


@dataclass(frozen=True, eq=False)
class Result:
    """`values` by names that carry their units, and `conditions` as what each asks for and whether it was met.

    `passed` is None where the standard sets no criterion.
    """

    values: dict[str, Any]
    conditions: Mapping[str, Any]
    passed: bool | None = None

    @property
    def unmet(self) -> list[str]:
        return [condition for condition, met in self.conditions.items() if not met]

    @property
    def verdict(self) -> str:
        return (
            "fail"
            if self.passed is False
            else "conditions not met"
            if self.unmet
            else "pass"
            if self.passed
            else "evaluated"
        )


def between(values: ArrayLike, low: float, high: float) -> bool:
    """Whether all lie within the bounds. What was not measured does not."""
    array = np.asarray(values, float)
    return bool(array.size and ((array >= low - 1e-9) & (array <= high + 1e-9)).all())


def steady(values: ArrayLike, tolerance: float) -> bool:
    """Whether each column stays within `tolerance` of its own mean."""
    array = np.asarray(values, float)
    return between(array - array.mean(axis=0), -tolerance, tolerance) if array.size else False
