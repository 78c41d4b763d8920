"""The verification cases of Wang et al. (Solar Energy 195, 2020). usage: python -m benchmarks.wang [LAYOUT.csv]

The two field cases need the authors' layout, from github.com/anustg/optics-verification, as x, y and z in metres.
"""

import sys

import numpy as np

from heliometry.frames import direction
from raytrace import Field, Mirror, Plane, Scene, Spread, Sun, trace

# Solstice's absorbed power [kW]. Its Buie suns have these true circumsolar ratios for the nominal 0.01, 0.02, 0.03.
SOLSTICE = {"A1.1.1": 100, "A1.1.2": 100, "A1.1.3": 100, "A1.2.1": 99.9873, "A1.2.2": 91.1034, "A1.2.3": 66.8348}
SOLSTICE |= {"A2.1": 100, "A2.2": 91.098, "A2.3.1": 99.2665, "A2.3.2": 98.6845, "A2.3.3": 98.0226}
SOLSTICE |= {"A3.1": 83.9349, "A3.2": 83.4224, "B1.1.1": 97.6541, "B1.1.2": 56.7466, "B1.1.3": 50.8889}
SOLSTICE |= {"B1.1.4": 62.5158, "B1.2.1": 76.0653, "B1.2.2": 45.4524, "B1.2.4": 11.5143, "B2.1.1": 97.4285}
SOLSTICE |= {"B2.1.2": 56.5685, "B2.1.3": 50.8626, "B2.1.4": 62.2228, "B2.2.1": 75.8467, "B2.2.3": 53.2847}
SOLSTICE |= {"B2.2.4": 11.4209, "C1.1": 32856.0, "C2.2": 22774.3}
RATIOS = 0.010539, 0.019598, 0.030339
POSITIONS = (0, 46.5, 0), (0, 536.9, 0), (-324.3, 427.9, 0), (252.5, 118.1, 0)


def case(name, layout=None):
    first, *rest = map(int, name[1:].split("."))
    error, shapes = Spread.gaussian(2e-3), (Spread.pillbox(4.65e-3), Spread.buie(RATIOS[1]))
    if name[0] == "A":
        if first == 1:
            error, shape = (Spread.pillbox, Spread.gaussian)[rest[0] - 1](rest[1] * 1e-3), Spread.point()
        elif first == 2:
            choices = Spread.pillbox(4e-3), Spread.gaussian(4e-3), Spread.buie(RATIOS[rest[-1] - 1])
            error, shape = Spread.point(), choices[rest[0] - 1]
        else:
            shape = shapes[rest[0] - 1]
        field = Field(Mirror.paraboloid((10, 10), 500, slope_error=error), (0, 0, 0), (0, 0, 500))
        target = Plane(centre=(0, 0, 500), normal=(0, 0, -1), size=(8, 8))
        return Scene(field=field, target=target), Sun(direction=(0, 0, 1), shape=shape)
    whole, aim = name[0] == "C", (0, 0, 62)
    positions = np.loadtxt(layout, delimiter=",", skiprows=1)[:, :3] if whole else np.array([POSITIONS[rest[1] - 1]])
    mirrors = [
        Mirror.paraboloid((10, 10), focal_length, slope_error=error, reflectance=0.95 if whole else 1)
        for focal_length in np.linalg.norm(positions - aim, axis=1)
    ]
    target = Plane(centre=aim, normal=(0, 1, 0), size=(8, 6), absorptance=0.9 if whole else 1)
    sun = Sun(direction=direction(*np.radians([(180, 78), (76, 22)][rest[0] - 1])), shape=shapes[first - 1])
    return Scene(field=Field(mirrors, positions, aim), target=target), sun


def main(layout=None):
    print("| case | Solstice [kW] | heliometry [kW] | difference [%] |\n| --- | --- | --- | --- |")
    for name, published in SOLSTICE.items():
        if layout or name[0] != "C":
            ours = trace(*case(name, layout), rays=1 << 26).power.absorbed.value / 1e3
            print(f"| {name} | {published:g} | {ours:.6g} | {100 * (ours / published - 1):+z.3f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
