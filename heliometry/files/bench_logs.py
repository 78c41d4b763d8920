"""A receiver bench's logs and records."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from heliometry.files.frame_logs import elapsed
from heliometry.files.table import Table, read_table
from heliometry.files.times import TIME_COLUMNS, Clock
from heliometry.findings import require
from heliometry.frames import FloatArray
from heliometry.units import KELVIN

COLUMNS = TIME_COLUMNS | {
    "t_amb": "ambient t_air",
    "t_absorber": "t_abs",
    "t_glass": "",
    "heat_loss": "hl",
    "flow": "volume_flow",
    "damage": "damaged",
}
COLUMNS |= dict.fromkeys(
    (
        "voltage",
        "voltage_centre",
        "current",
        "phase",
        "t_fluid",
        "t_in",
        "t_out",
        "mass_flow",
        "irradiance",
        "temperature",
        "humidity",
    ),
    "",
)
COLUMNS |= dict.fromkeys(
    (
        "cycles",
        "area",
        "transmittance",
        "diameter",
        "mass",
        "speed",
        "distance",
        "height",
        "sample",
        "absorptance",
        "emittance",
    ),
    "",
)
MAX_ABSORBER, MAX_GLASS = 720.0, 260.0  # °C; beyond them it is kelvin


def read_bench(path: Path, renamed: Mapping[str, str], sensors: Sequence[str] = ()) -> Table:
    """`sensors` are columns under the user's own names."""
    names = {
        name: others
        for name, others in COLUMNS.items()
        if not sensors or name in (*TIME_COLUMNS, "t_amb", "voltage", "voltage_centre", "current", "phase")
    }
    table = read_table(
        path, names | dict.fromkeys(sensors, ""), texts=[*TIME_COLUMNS, "area", "sample", "damage"], renamed=renamed
    )
    table.need(*sensors)
    return table


def rising_times(table: Table, clock: Clock) -> FloatArray:
    times = elapsed(table, clock)
    if len(times) < 3 or (wrong := ~(np.diff(times, prepend=-np.inf) > 0)).any():
        table.fail(0 if len(times) < 3 else wrong.argmax(), "a log needs three rows or more, whose times rise")
    return times


def celsius(table: Table, name: str, highest: float) -> FloatArray:
    table.need(name)
    values = table.numbers(name, "C", fills=True)
    if (wrong := (values > highest) | (values < -50)).any():
        hint = (
            "; if the column is in kelvin, put [K] in its header"
            if KELVIN - 50 < values[wrong.argmax()] < KELVIN + highest
            else "; the sensor may be broken"
        )
        table.fail(wrong.argmax(), f"{name} is {values[wrong.argmax()]:g} °C{hint}")
    return values


def temperatures(table: Table, sensors: Sequence[str], highest: float) -> FloatArray:
    """(n, sensors), of which none may be dead."""
    values = np.array([celsius(table, name, highest) for name in sensors]).reshape(len(sensors), len(table)).T
    for name, own in zip(sensors, values.T, strict=True):
        require(
            np.isfinite(own).mean() > 0.5,
            f"{table.path}: the sensor {name} is dead: most of its readings are empty; leave it out of the campaign",
        )
    if len(sensors) > 1:
        some = values[:: len(values) // 5000 + 1]
        some = some[np.isfinite(some).all(axis=1)]
        require(len(some), f"{table.path}: no row has a reading of every sensor")
        usual = np.median(some, axis=1)
        for name, own in zip(sensors, some.T, strict=True):
            stuck, astray = (
                np.ptp(own) < 0.05 * np.ptp(usual) > 0.5,
                np.median(abs(own - usual)) > 0.4 * np.median(usual) + 10,
            )
            require(
                not (stuck or astray),
                f"{table.path}: the sensor {name} is dead, or in another unit: it does not follow the others",
            )
    return values


def share(table: Table, name: str) -> FloatArray:
    """A fraction, given as one or in percent."""
    values = table.numbers(name, "1", complete=True)
    values = values / 100 if values.max() > 2 else values
    if (wrong := (values < 0) | (values > 1.05)).any():
        table.fail(wrong.argmax(), f"{name} is not between 0 and 100 %")
    return values


def read_points(path: Path, renamed: Mapping[str, str]) -> FloatArray:
    """(n, 3): the absorber's temperature, the heat loss [W/m], and the glass's temperature or NaN."""
    table = read_bench(path, renamed)
    table.numbers("t_absorber", complete=True)
    loss = table.numbers("heat_loss", "W/m", complete=True)
    if (loss <= 0).any():
        table.fail((loss <= 0).argmax(), "the heat loss must be positive")
    return np.column_stack(
        [
            celsius(table, "t_absorber", MAX_ABSORBER),
            loss,
            celsius(table, "t_glass", MAX_GLASS) if table.has("t_glass") else np.nan * loss,
        ]
    )
