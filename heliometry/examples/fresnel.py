"""The linear Fresnel example: a north-south row, tested through half a year."""

from pathlib import Path
from typing import Any

import numpy as np

from heliometry.examples.linefocus import write_common, write_day
from heliometry.frames import FloatArray

ANGLES = [0, 10, 20, 30, 40, 50, 60, 75, 90]
TRUTH: dict[str, Any] = {"eta0": 0.66, "a1": 0.06, "a8": 1.5e-9, "a5": 1800.0, "area": 1000.0, "flow": 7.0}
TRUTH |= {
    "transversal": [1, 1.0, 1.05, 1.11, 1.2, 1.33, 1.4, 1.3, 0],
    "longitudinal": [1, 0.99, 0.98, 0.96, 0.92, 0.85, 0.74, 0.45, 0],
}


def gain(suns: FloatArray) -> FloatArray:
    across, along = np.arctan2(abs(suns[:, 0]), suns[:, 2]), np.arcsin(abs(suns[:, 1]))
    modifier = np.interp(np.degrees(across), ANGLES, TRUTH["transversal"]) * np.interp(
        np.degrees(along), ANGLES, TRUTH["longitudinal"]
    )
    return np.asarray(
        TRUTH["eta0"] * 0.98 * modifier * (1 - np.hypot(11.8 / 4, 7) / 112 * np.tan(along)) * np.maximum(suns[:, 2], 0)
    )


def write(folder: Path, count: int | None, workers: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
    for day, inlet in {"02-15": 150, "03-20": 40, "04-25": 260, "06-18": 35, "06-19": 330, "06-20": 180}.items():
        write_day(folder / "test" / f"{day}.csv", f"2026-{day}", inlet, gain, TRUTH, clouds=True)
    for day, inlet in {"04-05": 220, "07-25": 290}.items():
        write_day(folder / "validation" / f"{day}.csv", f"2026-{day}", inlet, gain, TRUTH, clouds=False)
    write_common(folder)
    return TRUTH, {}
