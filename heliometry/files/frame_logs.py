"""The target camera's log, and the short records of the tests of the drives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heliometry.files.table import Table, read_table
from heliometry.files.times import TIME_COLUMNS, Clock
from heliometry.frames import FloatArray, direction

CENTRE, FOCUS, SUN = ("centre_x", "centre_y"), ("focus_x", "focus_y"), ("sun_azimuth", "sun_elevation")
DOUBT = "uncertainty_x", "uncertainty_y"
COLUMNS = TIME_COLUMNS | {
    "image": "file filename frame picture",
    "wind": "wind_speed",
    "temperature": "temp t_amb ambient_temperature",
}
COLUMNS |= {"centre_x": "center_x", "centre_y": "center_y"} | dict.fromkeys((*FOCUS, *SUN, *DOUBT, "uncertainty"), "")
RECORD_COLUMNS = TIME_COLUMNS | {"angle": "deviation", "torque": "moment", "wind": "wind_speed", "value": "power"}
RECORD_COLUMNS |= dict.fromkeys(("x", "y", "ax1", "ax2"), "")
MAX_WIND = 80.0  # m/s


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameLog:
    """A row for each frame, in SI units, NaN where nothing was logged.

    `centres` are `from_aim`, or from the target's centre.
    """

    images: list[str] | None
    times: FloatArray
    suns: FloatArray
    wind: FloatArray
    temperature_c: FloatArray
    centres: FloatArray | None = None
    uncertainties: FloatArray | None = None
    from_aim: bool = False


def read_frame_log(path: Path, clock: Clock, renamed: Mapping[str, str]) -> FrameLog:
    table = read_table(path, COLUMNS, texts=["image", *TIME_COLUMNS], renamed=renamed)

    if not table.dialect.found:
        table.need("image")
    optional = table.within

    if any(map(table.has, SUN)):
        table.need(*SUN)
    pair = next((names for names in (CENTRE, FOCUS) if any(map(table.has, names))), None)
    if pair:
        table.need(*pair)
    return FrameLog(
        images=table.texts("image") if table.has("image") else None,
        times=clock.read(table) if any(map(table.has, TIME_COLUMNS)) else np.full(len(table), np.nan),
        suns=direction(optional(SUN[0], "deg", -np.pi, 2 * np.pi), optional(SUN[1], "deg", -np.pi / 2, np.pi / 2)),
        wind=optional("wind", "m/s", 0, MAX_WIND),
        temperature_c=optional("temperature", "C", -90, 90),
        centres=np.column_stack([optional(name, "m", -50, 50) for name in pair]) if pair else None,
        uncertainties=np.column_stack(
            [optional(name if table.has(name) else "uncertainty", "m", 0, 5) for name in DOUBT]
        ),
        from_aim=pair == FOCUS,
    )


def read_record(path: Path, renamed: Mapping[str, str]) -> Table:
    return read_table(path, RECORD_COLUMNS, texts=list(TIME_COLUMNS), renamed=renamed)


def elapsed(table: Table, clock: Clock) -> FloatArray:
    """Seconds, from a column of plain durations or of dates and times."""
    if not table.has("date") and not any(":" in text for text in table.texts("time")):
        if table.unit("time") and not re.match("UTC|GMT", table.unit("time"), re.IGNORECASE):
            return table.numbers("time", "s")
        values = table.numbers("time")
        first = np.nanmin(values, initial=np.inf)
        if 1e8 < first <= 1e11:
            return values
        if first <= 1e8 and not 20_000 < first < 80_000:
            table.fail(0, 'the times have no unit; name the column "time [s]", "time [min]" or the like')
        if first < 80_000 and np.allclose(values, values.round(3), rtol=0, atol=1e-9, equal_nan=True):
            table.fail(0, 'the times may be seconds or a spreadsheet\'s days; name the column "time [s]" or "date"')
    return Clock(zone=clock.zone or "UTC", date_order=clock.date_order).read(table)  # differences alone matter
