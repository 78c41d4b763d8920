"""Long logs, from the file to the report. usage: python -m benchmarks.logs"""

import tempfile
import tomllib
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

import heliometry
from benchmarks.timing import alone, best
from heliometry.examples import linefocus, receiver, trough
from heliometry.examples.heliostat import SITE


def year(folder):
    """A trough at 7 kg/s, whose inlet changes from day to day."""
    times = pd.date_range("2026-01-01", periods=525_600, freq="min", tz="UTC")
    suns, inlet = SITE.sun(times[0].timestamp() + 60.0 * np.arange(len(times))), 30 + times.day_of_year % 7 * 50
    dni = linefocus.clear_sky(suns)
    rise = (dni * trough.gain(suns) - 0.1 * (inlet - 20)) * 864 / 7 / (1600 + 1.7 * inlet)
    columns = {"time": times.strftime("%Y-%m-%dT%H:%M:%SZ"), "dni_w_m2": dni, "t_in_c": inlet, "t_out_c": inlet + rise}
    pd.DataFrame(columns | {"t_amb_c": 20, "mass_flow_kg_s": 7, "wind_m_s": 2}).round(2).to_csv(
        folder / "log.csv", index=False
    )
    return (
        'format = 1\nkind = "trough"\nsite = { latitude_deg = 37.09, longitude_deg = -2.36 }\n'
        'fluid.name = "Syltherm 800"\ncollector = { area_m2 = 864, axis_azimuth_deg = 90 }\n'
        'performance.logs = ["log.csv"]'
    )


def week(folder):
    stops = [stop for level in range(120, 401, 14) for stop in ((30, level), (450, level))]
    receiver.write_bench(folder / "log.csv", [(0, 22), *stops], step=1)
    text = files("heliometry.examples").joinpath("receiver.toml").read_text("utf-8").split("[[spectrum]]")[0]
    return text.replace(tomllib.loads(text)["heat_loss"]["log"], "log.csv")


def seconds(folder):
    return best(lambda: heliometry.run(folder, Path(folder, "out")), lambda: pd.read_csv(f"{folder}/log.csv"), rounds=1)


def main():
    for name, write in {"a trough's year at 1 min": year, "a receiver's week at 1 s": week}.items():
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "campaign.toml").write_text(write(Path(folder)), "utf-8")
            ours, bare, memory = alone("logs", f"seconds({folder!r})")
        print(f"{name}: {ours:.1f} s, {ours / bare:.0f} times pandas.read_csv, in {memory:.0f} MB")


if __name__ == "__main__":
    main()
