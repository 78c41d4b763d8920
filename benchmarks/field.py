"""A field campaign at 10,000 points a heliostat. usage: python -m benchmarks.field [COUNT [all]]

Surface and beam rows; with "all", also tracking and the work list.
"""

import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import heliometry
from benchmarks.timing import alone, best
from heliometry.examples import field
from raytrace.tracer import usable_cores


def twice(folder):
    return [best(lambda: heliometry.run(folder, Path(folder, "out")), rounds=1)[0] for _ in range(2)]


def main(count="2000", tests="surface"):
    found = []
    for size in (int(count) // 10, int(count)):
        with tempfile.TemporaryDirectory() as folder:
            field.write(Path(folder), size, None, points=(56, 45))
            text = files("heliometry.examples").joinpath("field.toml").read_text("utf-8")
            Path(folder, "campaign.toml").write_text(text if tests == "all" else text.split("[target]")[0], "utf-8")
            first, again, memory = alone("field", f"twice({folder!r})")
        found.append(first)
        rate = size / first / usable_cores()
        print(
            f"{size} heliostats: {first:.0f} s, {rate:.1f} a second a core; coordinator {memory:.0f} MB; "
            f"again {again / first:.3f} of the time"
        )
    print(f"ten times as many take {found[1] / found[0]:.1f} times as long")


if __name__ == "__main__":
    main(*sys.argv[1:])
