"""The rows that follow from the design, the measured surface and its load cases."""

import numpy as np

from heliometry.findings import Finding
from heliometry.frames import MILLI
from heliometry.parameters.entries import Entries, Entry, Json, magnitude_value, sigmas_value, summary_value
from heliometry.surface import (
    Concentrator,
    Conic,
    Loads,
    SlopeStatistics,
    SlopeUncertainty,
    Surface,
    focal_length,
    panel_focal_lengths,
)
from heliometry.surface.figures import distribution_shape
from raytrace import Mount

MATRICES = "surface.h5"
MIN_ELEVATIONS = 5  # rows 38, 40 and 168
ROW_169 = np.radians(30)  # its elevation and its angle of attack


def frame_rows(mount: Mount | None, latitude_deg: float | None) -> Entries:
    """Rows 1 to 4."""
    poleward = {True: ("north", "east", "west"), False: ("south", "west", "east")}
    sides = [poleward[north] for north in ((True, False) if latitude_deg is None else (latitude_deg >= 0,))]
    usual = "; ".join(f"{side} of the tower, x is {ours} and the target's x {theirs}" for side, ours, theirs in sides)
    first = "upright" if mount and mount.kind == "azimuth-elevation" else "fixed"
    texts = {
        1: "x east, y north, z up, in metres, in both hemispheres; the origin is that of the campaign's positions",
        2: (
            "Origin at the concentrator's centre, z towards the aim point, x level to the left of it, y upwards "
            f"({usual})"
        ),
        3: "Origin at the vertex, z out of the mirror, y up, x to the right for someone facing the mirror",
        4: f"ax1 is a right-handed turn about the {first} axis; ax2 turns the normal towards that axis's direction",
    }
    return {number: Entry(text, "declared", "definition") for number, text in texts.items()}


def design_rows(design: Concentrator, source: str = "") -> Entries:
    """`source` names the file of a sampled shape."""
    layout, shape = design.layout, design.shape
    size: Json = source
    if isinstance(shape, Conic):
        size = [shape.focal_length * (2 if shape.spherical else 1)] if shape.curvature else "flat"
    panels = " or ".join(dict.fromkeys(panel.name for panel in design.shapes_of_panels))
    canting = (
        ""
        if not design.panel_shapes
        else ", canted off axis"
        if design.canting
        else ", by canting" * (shape.name != "flat")
    )
    values = {
        6: layout.outline,
        7: layout.dimension,
        8: layout.area,
        9: layout.panel_outline,
        10: layout.panel_dimension,
    }
    values |= {
        11: layout.number,
        18: panels,
        20: shape.name + canting,
        21: size,
        86: layout.total_area,
        94: layout.areas.mean(),
    }
    return {number: Entry(value, "declared", "design") for number, value in values.items()}


def surface_rows(
    surface: Surface, figures: SlopeStatistics, doubt: SlopeUncertainty | None, *, technique: str
) -> Entries:
    design = surface.concentrator
    values, standard = _statistics(figures), _statistics(doubt.standard) if doubt else {}
    rows: Entries = {}
    for number, value in values.items():
        interval = (
            {"interval_95": {"low": _statistics(doubt.low)[number], "high": _statistics(doubt.high)[number]}}
            if doubt
            else None
        )
        note = ("radial" if number < 31 else "tangential") * (design.layout.rotational and 28 <= number <= 33)
        rows[number] = Entry(value, "measured", technique, standard.get(number), note, details=interval)
    evidence = dict(
        zip(("skewness", "excess_kurtosis", "share_beyond_3_std"), distribution_shape(surface).T, strict=True)
    )
    whole, panels = focal_length(surface), panel_focal_lengths(surface)
    smooth = focal_length(surface, by_canting=False) if design.panel_shapes else whole
    names = "sd_rad_mrad, sd_tan_mrad" if design.layout.rotational else "sd_x_mrad, sd_y_mrad"
    fit = "robust fit to the slopes"
    beside = {"panels": design.layout.names, "x": [panel.x for panel in panels], "y": [panel.y for panel in panels]}
    return rows | {
        23: Entry(surface.sampling_rate, "measured", technique),
        24: Entry(100 * surface.evaluated_share, "measured", technique),
        34: Entry(None, "missing", details=evidence),
        35: Entry(f"{MATRICES}: {names}", "measured", technique, doubt.local / MILLI if doubt else None),
        97: Entry(
            [panel.both for panel in panels],
            "measured",
            fit,
            note="none means flat" * any(np.isinf(p.both) for p in panels),
            details=beside,
        ),
        98: Entry(
            whole.both,
            "measured",
            fit,
            note="flat"
            if np.isinf(whole.both)
            else f"in x {whole.x:.4g} m, in y {whole.y:.4g} m".replace("inf m", "flat").replace("nan m", "unknown"),
            details={"x": whole.x, "y": whole.y, "one_paraboloid": smooth.both},
        ),
    }


def load_rows(
    loads: Loads, origins: dict[str, tuple[str, bool]], wind_limit: float | None
) -> tuple[Entries, list[Finding]]:
    """`origins` gives each series' technique, and whether it was simulated."""
    rows: Entries = {}
    findings = []

    def add(number: int, series: str, value: Json, note: str = "") -> None:
        technique, simulated = origins[series]
        rows[number] = Entry(value, "simulated" if simulated else "measured", technique, note=note)

    if loads.elevation is not None and loads.temperature_c is not None:
        rows[22] = Entry(reference_state(loads.elevation, loads.temperature_c), "declared", "test record")
    if loads.gravity:
        changes = {loads.elevation or 0: 0.0} | {angle: case.sigma_change for angle, case in loads.gravity.items()}
        by_elevation = {f"{np.degrees(angle):g}": changes[angle] / MILLI for angle in sorted(changes)}
        listed = f"at {', '.join(by_elevation)}°"
        add(40, "gravity", f"{MATRICES}: gravity/*/delta_sd_x_mrad, delta_sd_y_mrad", listed)
        add(168, "gravity", by_elevation, "by elevation in degrees")
        if all(case.points is not None for case in loads.gravity.values()):
            add(38, "gravity", f"{MATRICES}: gravity/*/displacements_mm", listed)
        if len(changes) < MIN_ELEVATIONS:
            message = (
                f"The gravity series has {len(changes)} elevations; rows 38 and 40 ask for five over the working range."
            )
            findings.append(Finding("gravity-too-few", message, "Add [[gravity]] files.", condition=True))
    if loads.temperature:
        add(41, "temperature", f"{MATRICES}: per_kelvin/delta_sd_x_mrad, delta_sd_y_mrad")
        add(170, "temperature", loads.per_kelvin()[1] / MILLI)
        if loads.displacements_per_kelvin():
            add(39, "temperature", f"{MATRICES}: per_kelvin/displacements_mm")
    if loads.wind:
        add(96, "wind", f"{MATRICES}: wind/*/delta_sd_x_mrad, delta_sd_y_mrad", f"{len(loads.wind)} of the 30 cases")
        half = wind_limit / 2 if wind_limit else np.nan
        misses = {
            w: np.array([(w.elevation - ROW_169) / ROW_169, (w.attack - ROW_169) / ROW_169, w.speed / half - 1])
            for w in loads.wind
        }
        wind = min(loads.wind, key=lambda w: (np.nansum(misses[w] ** 2), -w.speed))
        state = f"el={np.degrees(wind.elevation):g}°; attack={np.degrees(wind.attack):g}°; {wind.speed:g} m/s"
        add(169, "wind", loads.wind[wind].sigma_change / MILLI, state)
        if not (abs(misses[wind]) < 0.05).all():
            message = f"Row 169 holds for {state}, the case nearest to 30°, 30° and half the normal wind limit."
            findings.append(
                Finding("wind-case", message, "Add that case, and declare LimitsTol.WindSpeed.NormalOperation.")
            )
    cases = [*loads.gravity.values(), *loads.temperature.values(), *loads.wind.values()]
    if dropped := sum(case.dropped for case in cases):
        message = (
            f"{dropped:,} points of the load cases were left out: they lack a partner, lie on no panel, or were "
            "wrongly matched."
        )
        findings.append(Finding("load-points-dropped", message))
    return rows, findings


def reference_state(elevation: float | None, temperature_c: float | None) -> str:
    angle = "el not recorded" if elevation is None else f"el={np.degrees(elevation):g}°"
    return f"{angle}; {'T not recorded' if temperature_c is None else f'T={temperature_c:g} °C'}"


def _statistics(figures: SlopeStatistics) -> dict[int, Json]:
    values: dict[int, Json] = {
        166: sigmas_value(figures.contour, principal=False),
        167: sigmas_value(figures.canting, principal=False),
    }
    for first, split in {25: figures.magnitude, 28: figures.x, 31: figures.y}.items():
        for number, part in enumerate((split.whole, split.below, split.above), first):
            values[number] = magnitude_value(part, share=True) if first == 25 else summary_value(part, share=True)
    return values
