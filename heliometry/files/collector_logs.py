"""A collector test's files: logs, steady points, reflectometer readings, fluid tables and weather."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from heliometry.files.table import Table, read_table
from heliometry.files.times import TIME_COLUMNS, Clock
from heliometry.findings import about, require
from heliometry.frames import FloatArray
from heliometry.linefocus import Fluid
from heliometry.units import find_unit

SENSORS = ("drive", "end", "end2")
COLUMNS = TIME_COLUMNS | {
    "dni": "",
    "t_in": "inlet",
    "t_out": "outlet",
    "t_amb": "ambient t_a t_air temp_air",
    "wind": "wind_speed",
}
COLUMNS |= {
    "mass_flow": "",
    "flow": "volume_flow",
    "beam": "beam_tilted",
    "diffuse": "diffuse_tilted",
    "shadowed": "shaded",
}
COLUMNS |= dict.fromkeys(("focused", "longwave", "incidence", "set", "reflectance", "clean", *SENSORS), "")
IRRADIANCE, WIND = ("W/m2", -50, 1600), ("m/s", -0.5, 80)  # each with the range that a logger may show
_FLAGS = {"true": 1.0, "yes": 1.0, "1": 1.0, "1.0": 1.0, "false": 0.0, "no": 0.0, "0": 0.0, "0.0": 0.0, "": np.nan}


def read_log(path: Path, renamed: Mapping[str, str]) -> Table:
    return read_table(path, COLUMNS, texts=[*TIME_COLUMNS, "focused", "shadowed", "clean"], renamed=renamed)


def timed(table: Table, clock: Clock) -> FloatArray:
    """Times that are all there, and rise."""
    times = clock.read(table)
    if (wrong := ~(np.diff(times, prepend=-np.inf) > 0)).any():
        table.fail(wrong.argmax(), "the time is missing, or no later than the one before")
    return times


def weather(table: Table) -> dict[str, FloatArray]:
    table.need("beam" if table.has("beam") else "dni", "t_amb")
    found = {
        name: table.within(name, *IRRADIANCE) for name in ("dni", "beam", "diffuse", "longwave") if table.has(name)
    }
    return found | {"t_amb": table.within("t_amb", "C", -60, 70), "wind": table.within("wind", *WIND)}


def operation(table: Table, fluid: Fluid, meter: str) -> dict[str, FloatArray]:
    """The fluid's side. A volume flow is converted at the temperature of the column `meter`."""
    table.need("t_in", "t_out", "mass_flow" if not table.has("flow") else "flow")
    found = {name: table.within(name, "C", -60, 620) for name in ("t_in", "t_out")}
    stated = find_unit(table.unit("flow")) if not table.has("mass_flow") else None
    require(
        table.has("mass_flow") or stated,
        f"{table.path}: give the flow's unit, as in flow_m3_h, flow_l_min or mass_flow_kg_s",
    )
    if stated and stated.kind != "mass flow":
        with about(table.path):
            found["mass_flow"] = fluid.mass_flow(table.numbers("flow", "m3/s", fills=True), found[meter])
    else:
        found["mass_flow"] = table.numbers("flow" if stated else "mass_flow", "kg/s", fills=True)
    # How much a shadow takes is unknown. Any share below one keeps those samples out of a fit.
    return found | {"focused": flags(table, "focused", 1) * (1 - flags(table, "shadowed", 0) / 2)}


def flags(table: Table, name: str, default: float) -> FloatArray:
    if not table.has(name):
        return np.full(len(table), float(default))
    values = [_FLAGS.get(text.lower().replace(",", ".")) for text in table.texts(name)]
    if None in values:
        table.fail(values.index(None), f"{name} must be 1 or 0")
    return np.array(values, float)


def read_fluid(path: Path, density_path: Path | None, name: str) -> tuple[Fluid, int]:
    """The fluid, and the number of empty cells in its table."""
    empty = []

    def curve(source: Path, column: str, unit: str) -> FloatArray | None:
        table = read_table(source, {"t": "temperature", "cp": "heat_capacity", "density": "rho"})
        if not table.has(column) and column == "density" and not density_path:
            return None
        rows = np.column_stack([table.numbers("t", "C", complete=True), table.numbers(column, unit)])
        empty.append(int(np.isnan(rows[:, 1]).sum()))
        rows = rows[np.isfinite(rows[:, 1])]
        return np.asarray(rows[np.argsort(rows[:, 0])])

    with about(path):
        cp = curve(path, "cp", "J/kg/K")
        assert cp is not None
        return Fluid(name=name, cp=cp, density=curve(density_path or path, "density", "kg/m3")), sum(empty)
