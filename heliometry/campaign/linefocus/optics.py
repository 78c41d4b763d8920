"""Line-focus optics by ray tracing, and the peak efficiency that follows against the fitted one."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from heliometry.campaign import build
from heliometry.campaign.job import Job, Outcome
from heliometry.campaign.keys.linefocus import FresnelCampaign, OpticsKeys, TroughCampaign
from heliometry.campaign.linefocus import inputs
from heliometry.campaign.measure import oriented
from heliometry.files import load_results, read_cloud, write_matrices
from heliometry.files.results import RESULTS
from heliometry.files.sheets import columns_to_rows, write_csv
from heliometry.files.table import read_table
from heliometry.findings import Finding, about, require
from heliometry.frames import MILLI, FloatArray
from heliometry.linefocus import Fit
from heliometry.linefocus.luepfert import end_loss
from heliometry.linefocus.model import NODES
from heliometry.parameters.entries import summary_value
from heliometry.report import slope_figure
from heliometry.report.linefocus_figures import Series, modifier_map, plots
from heliometry.report.page import Grid, Picture, figure_text
from heliometry.surface import Concentrator, Conic, Layout, slope_statistics, to_mirror
from raytrace import Fresnel, Mirror, Secondary, Spread, cylindrical_mirror, trace_trough

MAX_DIFFERENCE = 0.05  # IEC 62862-3-2, 6.4.4.2; 62862-5-2, 6.5.6.4
SAMPLED = np.degrees(NODES[:-1]).round()


def add_optics(keys: inputs.Keys, job: Job, outcome: Outcome, fit: Fit | None) -> None:
    if not (own := keys.optics):
        require(not (isinstance(keys, TroughCampaign) and keys.surface), "[surface] needs [optics]")
        return
    job.progress("Tracing", 0, None)
    own, blocks = _with_receiver(keys, own, job, outcome, fit)
    options = {"sunshape": build.sunshape(keys.sun, job)[0], "seed": keys.trace.seed, "workers": job.workers} | (
        {"rays": keys.trace.rays} if keys.trace.rays else {}
    )
    with about("collector"):
        peak, more = (
            _trough(keys, own, job, outcome, options)
            if isinstance(keys, TroughCampaign)
            else _fresnel(keys, own, job, outcome, options)
        )
    missing, text = (
        [name for name in ("reflectance", "transmittance", "absorptance") if getattr(own, name) is None],
        None,
    )
    if missing:
        outcome.find(
            [
                Finding(
                    "optics-incomplete",
                    f"There is no {' and no '.join(missing)}: the traced efficiencies take it as 1, and are "
                    "no peak efficiency.",
                    "Give it under [optics].",
                )
            ]
        )
    else:
        section = outcome.sections["optics"]
        section["peak_efficiency"], text = (
            peak,
            f"The peak optical efficiency from the components is {peak:.3f} on the gross aperture.",
        )
        if fit:
            difference = fit.model.terms["eta0"] / peak - 1
            section |= {
                "fitted_difference_percent": 100 * difference,
                "verdict": "pass" if abs(difference) <= MAX_DIFFERENCE else "fail",
            }
            text += (
                f" The fitted η0 differs from it by {100 * difference:+z.1f} %, against a limit of ± 5 %: "
                f"{section['verdict']}."
            )
            if section["verdict"] == "fail":
                outcome.find(
                    [
                        Finding(
                            "optics-difference",
                            text,
                            "Analyse and report the components' data, and the intercept factor.",
                        )
                    ]
                )
    outcome.chapter("Optics", text, *more, *blocks)


def _with_receiver(
    keys: inputs.Keys, own: OpticsKeys, job: Job, outcome: Outcome, fit: Fit | None
) -> tuple[OpticsKeys, list[Grid]]:
    if not own.receiver_results:
        return own, []
    name = own.receiver_results if own.receiver_results.endswith(".json") else f"{own.receiver_results}/{RESULTS}"
    results, taken = load_results(path := job.file(name)), {}
    require(results["kind"] == "receiver", f"{path}: these are not a receiver's results")
    for quantity in ("transmittance", "absorptance"):
        values = [
            (name, one["solar_weighted"])
            for name, one in results.get("spectra", {}).items()
            if one["quantity"] == quantity
        ]
        if values and not own.given(quantity):
            taken[quantity] = values[0][1]
            outcome.find(
                [
                    Finding(
                        "optics-from-receiver",
                        f"The {quantity} is that of the receiver's first such spectrum, {values[0][0]!r}.",
                    )
                ]
            )
    used = ["spectra"] * bool(taken) + ["heat_loss"]
    if unmet := [test for test in used if results["verdicts"].get(test, "evaluated") != "evaluated"]:
        message = f"The receiver's results did not meet their conditions: {' and '.join(unmet).replace('_', ' ')}."
        outcome.find([Finding("optics-receiver-conditions", message, "See the receiver's report.", condition=True)])
    curve, length, area = results.get("heat_loss", {}), keys.collector.length_m, keys.collector.area_m2
    outcome.sections["receiver"] = taken
    if curve.get("a1") is None or not (length and area):
        return own.model_copy(update=taken), []
    # The bench's air was at about 25 °C, and its temperature is the absorber's, not the fluid's.
    temperatures = np.linspace(curve["range_c"][0], curve["range_c"][1], 6).round()
    losses = {"receiver_w_m2": (curve["a1"] * temperatures + curve["a2"] * temperatures**4) * length / area}
    losses |= {"fitted_w_m2": fit.model.loss(temperatures - 25, 0 * temperatures)} if fit else {}
    outcome.sections["receiver"] = taken | {"temperatures_c": temperatures} | losses
    rows = [
        [label, *values]
        for label, values in zip(
            ("From the receiver's test", "Fitted, at 25 °C ambient"), losses.values(), strict=False
        )
    ]
    return own.model_copy(update=taken), [
        Grid("Heat loss over the aperture [W/m²]", ["°C", *map(figure_text, temperatures)], rows)
    ]


def _dressed(mirror: Mirror, own: OpticsKeys) -> Mirror:
    errors = {
        "slope_error": Spread.gaussian(own.slope_error_mrad * MILLI),
        "specularity": Spread.gaussian(own.specularity_mrad * MILLI),
    }
    return replace(mirror, reflectance=1 if own.reflectance is None else own.reflectance, **errors)  # type: ignore[arg-type]


def _receiver_share(own: OpticsKeys) -> float:
    return float(
        np.prod([value for value in (own.transmittance, own.absorptance, own.active_length) if value is not None])
    )


def _angles(own: OpticsKeys, job: Job, usual: FloatArray) -> tuple[list[str], FloatArray]:
    """Names, and θ_T and θ_LS (n, 2) [°]."""
    if not own.angles:
        return [str(k + 1) for k in range(len(usual))], usual
    table = read_table(job.file(own.angles), {"id": "", "theta_t": "", "theta_ls": "incidence"}, texts=["id"])
    angles = np.degrees(table.stack(["theta_t", "theta_ls"], "deg", complete=True)).round(9)
    if (wrong := (abs(angles) >= 90).any(axis=1)).any():
        table.fail(wrong.argmax(), "the angles must be less than 90°")
    return table.texts("id") if table.has("id") else [str(k + 1) for k in range(len(table))], angles


def _trough(
    keys: TroughCampaign, own: OpticsKeys, job: Job, outcome: Outcome, options: dict[str, Any]
) -> tuple[float, list[Any]]:
    geometry, blocks = keys.collector, list[Any]()
    geometry.need("aperture_width_m", "focal_length_m", "absorber_diameter_m", because="[optics]")
    width, focal, diameter = (
        geometry.aperture_width_m or 0,
        geometry.focal_length_m or 0,
        geometry.absorber_diameter_m or 0,
    )
    mirror = cylindrical_mirror(width, 12, focal)
    if measured := keys.surface:
        measured.refuse(
            "elevation_deg", "temperature_c", "weighting", "systematic_uncertainty_mrad", because="for a trough"
        )
        design = Concentrator(
            layout=Layout.grid(measured.panels, measured.panel_size_m, gap=measured.gap_m),
            shape=Conic(focal, trough=True),
        )
        require(abs(design.layout.dimension[0] / width - 1) < 0.02, "the surface's panels do not span aperture_width_m")
        with about(path := job.file(measured.file)):
            surface = oriented(
                read_cloud(path, unit=measured.unit, columns=measured.columns, renamed=keys.columns),
                measured,
                measured,
                design,
                job,
            )
        figures, mirror = slope_statistics(surface), to_mirror(design, surface.map)
        outcome.find(surface.findings)
        outcome.sections["surface"] = {
            f"sd_{axis}_mrad": summary_value(part.whole) for axis, part in (("x", figures.x), ("y", figures.y))
        } | {
            "evaluated_percent": 100 * surface.evaluated_share,
            "points_dropped": {why: gone.count for why, gone in surface.cloud.dropped.items()},
        }
        outcome.files["surface.h5"] = partial(write_matrices, surface=surface)
        caption = (
            f"Slope deviations from the parabolic cylinder, over {surface.evaluated_share:.1%} of the mirrors: "
            f"{figures.x.whole.rms / MILLI:.2f} mrad RMS across."
        )
        blocks.append(Picture(caption, lambda: slope_figure(surface)))
    offsets = np.linspace(0, 1.3 * np.degrees(diameter / 2 / focal), 14).round(3)
    offsets = np.r_[-offsets[:0:-1], offsets] if measured or own.tracking_error_mrad else offsets
    ids, angles = _angles(
        own, job, np.array([(0, angle) for angle in SAMPLED] + [(offset, 0) for offset in offsets if offset])
    )
    traced = partial(trace_trough, _dressed(mirror, own), focal_length=focal, diameter=diameter, **options)
    normal, *found = (
        traced(tracking_error=t + own.tracking_error_mrad * MILLI, incidence=ls)
        for t, ls in np.radians([(0, 0), *angles])
    )
    gamma, errors = np.array([(one.intercept.value, one.intercept.error) for one in found]).T
    factor = (
        (1 if own.reflectance is None else own.reflectance)
        * _receiver_share(own)
        * (geometry.net_area_m2 / geometry.area_m2 if geometry.net_area_m2 and geometry.area_m2 else 1)
    )
    ends = (
        end_loss(np.radians(angles[:, 1]), focal_length=focal, width=width, length=geometry.length_m)
        if geometry.length_m
        else np.nan * gamma
    )
    columns = {
        "id": ids,
        "theta_t_deg": angles[:, 0],
        "theta_ls_deg": angles[:, 1],
        "intercept": gamma,
        "standard_error": errors,
        "end_loss_factor": ends,
    }
    around = {"angle_deg": np.degrees(normal.angles), "concentration": normal.concentration}
    outcome.files["optics.csv"] = lambda path: write_csv(path, columns_to_rows(columns))
    outcome.files["tube-flux.csv"] = lambda path: write_csv(
        path,
        columns_to_rows(
            {"angle_deg": around["angle_deg"]}
            | {f"id {name}": one.concentration for name, one in zip(ids, found, strict=True)}
        ),
    )
    outcome.sections["optics"] = {
        "intercept": normal.intercept.value,
        "standard_error": normal.intercept.error,
        "tube_flux": around,
    }
    by_incidence, by_offset = (
        np.flatnonzero(angles[:, k] == 0)[np.argsort(angles[angles[:, k] == 0, 1 - k])] for k in (0, 1)
    )
    panes = {
        ("angle of incidence [°]", "intercept factor"): [
            Series(angles[by_incidence, 1], gamma[by_incidence], line=True)
        ],
        ("tracking offset [°]", "intercept factor"): [Series(angles[by_offset, 0], gamma[by_offset], line=True)],
        ("around the tube, from below [°]", "suns"): [Series(around["angle_deg"], normal.concentration, line=True)],
    }
    caption = (
        f"The intercept factor is {figure_text(normal.intercept.value, normal.intercept.error)} at normal "
        "incidence, for an endless tube in the focal line."
    )
    return factor * normal.intercept.value, [Picture(caption, lambda: plots(panes)), *blocks]


def _fresnel(
    keys: FresnelCampaign, own: OpticsKeys, job: Job, outcome: Outcome, options: dict[str, Any]
) -> tuple[float, list[Any]]:
    geometry, secondary = keys.collector, None
    geometry.need(
        "mirror_positions_m",
        "mirror_width_m",
        "length_m",
        "receiver_height_m",
        *["receiver_width_m"] * (not geometry.secondary),
        because="[optics]",
    )
    positions, focal = np.array(geometry.mirror_positions_m), np.atleast_1d(geometry.mirror_focal_lengths_m or np.inf)
    require(len(focal) in (1, len(positions)), f"give 1 or {len(positions)} focal lengths")
    if cavity := geometry.secondary:
        geometry.refuse("receiver_width_m", because="with a secondary, which sets it")
        if cavity.acceptance_deg:
            secondary = Secondary.cpc(
                cavity.tube_diameter_m, np.radians(cavity.acceptance_deg), reflectance=cavity.reflectance
            )
        else:
            secondary = Secondary(
                profile=np.array(cavity.profile_m),
                centre=(0, cavity.tube_height_m or 0),
                diameter=cavity.tube_diameter_m,
                reflectance=cavity.reflectance,
            )
    blank = _dressed(cylindrical_mirror(geometry.mirror_width_m or 0, geometry.length_m or 0, np.inf), own)
    field = Fresnel(
        mirrors=[
            replace(blank, quadrics=np.array([[0, 0, 0, 0.5 / f, 0]])) for f in np.broadcast_to(focal, len(positions))
        ],
        positions=positions,
        height=geometry.receiver_height_m or 0,
        aperture=secondary.width if secondary else geometry.receiver_width_m or 0,
        secondary=secondary,
    )
    across = np.r_[-SAMPLED[:0:-1], SAMPLED] if geometry.asymmetric or own.tracking_error_mrad else SAMPLED
    along = SAMPLED[[0, 3, 5, 7]] if secondary else SAMPLED
    ids, angles = _angles(own, job, np.array([(t, ls) for ls in along for t in across]))
    traced: Any = partial(field.efficiency, tracking_error=own.tracking_error_mrad * MILLI, **options)
    normal, found = traced(0, 0, endless=True).value, list[Any]()
    for t, ls in np.radians(angles):
        job.progress("Tracing", len(found), len(angles))
        found.append((traced(t, ls), traced(t, ls, endless=True) if not own.angles else None))
    require(normal > 0, "no ray reaches the receiver")
    cosines, share = np.prod(np.cos(np.radians(angles)), axis=1), _receiver_share(own)
    modifier = np.array([endless.value / normal if endless else np.nan for _, endless in found]) / cosines
    columns: dict[str, Any] = {
        "id": ids,
        "theta_t_deg": angles[:, 0],
        "theta_ls_deg": angles[:, 1],
        "efficiency": [one.value * share for one, _ in found],
        "standard_error": [one.error * share for one, _ in found],
    }
    outcome.files["optics.csv"] = lambda path: write_csv(
        path, columns_to_rows(columns | ({} if own.angles else {"modifier": modifier}))
    )
    # Formula 5: the gross aperture is the rows' width as they stand under a sun in the zenith.
    projected = np.mean(np.cos(np.arctan2(positions, field.height) / 2))
    outcome.sections["optics"] = {"efficiency_on_mirror_area": normal * share, "gross_over_mirror_area": projected}
    if own.angles:
        efficiency = np.array(columns["efficiency"])
        pane = {
            ("angle [°]", "efficiency"): [
                Series(angles[angles[:, 1 - k] == 0, k], efficiency[angles[:, 1 - k] == 0], name)
                for k, name in enumerate(("θ_T", "θ_LS"))
            ]
        }
        return normal * share / projected, [
            Picture(
                "Absorbed power over DNI times the mirrors' area, along the two axes. All angles are in optics.csv.",
                lambda: plots(pane),
            )
        ]
    table = modifier.reshape(len(along), len(across))
    shown = across >= 0
    return normal * share / projected, [
        Grid(
            "The traced modifier K of endless rows, without the cosine; θ_T across, θ_LS down",
            ["[°]", *map(figure_text, across[shown])],
            [[ls, *row[shown].round(3)] for ls, row in zip(along, table, strict=True)],
        ),
        Picture("The same with the cosine.", lambda: modifier_map(across, along, table * cosines.reshape(table.shape))),
    ]
