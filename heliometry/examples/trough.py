"""The trough example: an east-west row."""

from pathlib import Path
from typing import Any

import numpy as np

from heliometry.examples.linefocus import write_common, write_day
from heliometry.frames import FloatArray

TRUTH = {"eta0": 0.77, "a1": 0.05, "a8": 2.5e-9, "a5": 2200.0, "b1": 5e-4, "b2": 3e-5, "area": 864.0, "flow": 7.0}


def gain(suns: FloatArray) -> FloatArray:
    angle = np.degrees(np.arcsin(abs(suns[:, 0])))
    return np.asarray(
        TRUTH["eta0"]
        * 0.98**1.5
        * np.maximum(np.cos(np.radians(angle)) - TRUTH["b1"] * angle - TRUTH["b2"] * angle**2, 0)
    )


def write(folder: Path, count: int | None, workers: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
    for k, inlet in enumerate((35, 130, 230, 330)):
        write_day(folder / "test" / f"day{k + 1}.csv", f"2026-03-{10 + k}", inlet, gain, TRUTH, clouds=True)
    for k, inlet in enumerate((270, 300)):
        write_day(folder / "validation" / f"day{k + 1}.csv", f"2026-03-{20 + k}", inlet, gain, TRUTH, clouds=False)
    write_common(folder)
    return TRUTH, {}
