"""The scene example: a surround field on a cylindrical receiver."""

from pathlib import Path
from typing import Any

import numpy as np

from heliometry.examples.heliostat import write_numbers
from heliometry.frames import FloatArray


def spiral(count: int, spacing: float, nearest: float) -> FloatArray:
    """Positions (count, 3) like a sunflower's seeds, each with about `spacing` squared of ground."""
    k = np.arange(count)
    radius, angle = np.sqrt(nearest**2 + k * spacing**2 / np.pi), k * np.pi * (3 - 5**0.5)
    return np.column_stack([radius * np.sin(angle), radius * np.cos(angle), np.full(count, 3.0)]).round(2)


def write(folder: Path, count: int | None, workers: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
    positions = spiral(count or 600, 12, 50)
    write_numbers(folder / "layout.csv", "id,x_m,y_m,z_m", [np.arange(len(positions)) + 1, positions], [0, 2, 2, 2])
    return {"heliostats": len(positions)}, {}
