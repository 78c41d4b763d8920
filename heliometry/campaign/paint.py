"""Campaigns from a download of the PAINT database (Phipps et al., doi:10.1038/s41560-026-02070-1)."""

import json
import os
import re
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from heliometry.files.sheets import write_csv
from heliometry.files.text import read_bytes
from heliometry.files.toml import toml_text
from heliometry.findings import Finding, InputError, require
from heliometry.frames import FloatArray, from_wgs84

_NO_AIM = Finding(
    "paint-no-aim-point",
    "PAINT publishes no aim point. The deviations are from the target's centre, and so are not the tracking accuracy.",
    "Give target.aim_m, if the plant's records have it.",
    condition=True,
)


def import_paint(source: Path, folder: Path) -> list[Path]:
    """For each heliostat a folder with ``campaign.toml``, and one more campaign for each further target."""
    require(source.is_dir(), f"{source}: there is no such folder")
    require(not folder.exists() or not any(folder.iterdir()), f"{folder}: the folder is not empty")
    properties = sorted(source.rglob("*heliostat-properties.json"))
    require(properties, f"{source}: it holds no heliostat-properties.json")
    near = [source, *source.resolve().parents][:3]
    towers = [
        path
        for place in near
        for pattern in ("*tower-measurements.json", "*/*tower-measurements.json")
        for path in sorted(place.glob(pattern))
    ]
    require(towers, f"{source}: there is no tower-measurements.json in it or beside it")
    files: dict[Path, Any] = {}
    for path in properties:
        home = path.parent.parent if path.parent.name.lower() == "properties" else path.parent
        try:
            files |= _campaigns(path, home, _read(towers[0]), folder if len(properties) == 1 else folder / home.name)
        except (KeyError, TypeError, IndexError) as error:
            raise InputError(f"{home}: its files, or {towers[0].name}, lack {error}") from None
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, encoding="utf-8") if isinstance(content, str) else write_csv(path, content)
    return [path for path in files if path.suffix == ".toml"]


def _campaigns(path: Path, home: Path, tower: Any, folder: Path) -> dict[Path, Any]:
    properties, origin = _read(path), tower["power_plant_properties"]["coordinates"]
    common: dict[str, Any] = {
        "format": 1,
        "kind": "heliostat",
        "site": dict(zip(("latitude_deg", "longitude_deg", "altitude_m"), origin, strict=True)),
    }
    common |= {
        "report": {"serial": home.resolve().name},
        "heliostat": _design(path, properties) | {"position_m": from_wgs84(properties["heliostat_position"], origin)},
    }

    def relative(file: Path) -> str:
        same_drive = file.resolve().drive == folder.resolve().drive
        return Path(os.path.relpath(file.resolve(), folder.resolve()) if same_drive else file.resolve()).as_posix()

    # Filled and spline files hold values that were not measured; of the others the newest is taken.
    scans = sorted(
        home.rglob("*deflectometry.h5"), key=lambda scan: (not re.search("filled|spline", scan.name), scan.name)
    )
    findings = []
    if scans:
        common["surface"] = {"file": relative(scans[-1])}
        if others := [scan.name for scan in scans[:-1]]:
            findings.append(
                Finding(
                    "paint-surfaces",
                    f"{scans[-1].name} was taken, and not {', '.join(others)}.",
                    "Change surface.file for another.",
                )
            )
        if re.search("filled|spline", scans[-1].name):
            findings.append(
                Finding(
                    "paint-not-raw",
                    f"{scans[-1].name} holds fitted or ideal values, not only measured ones.",
                    "Download the raw deflectometry.",
                    condition=True,
                )
            )
    records = defaultdict(list)
    for record in sorted(home.rglob("*calibration-properties.json")):
        data = _read(record)
        records[data["target_name"]].append((record, data))
    files: dict[Path, Any] = {}
    for name in sorted(records, key=lambda name: -len(records[name])):
        stem = re.sub(r"\W", "_", name)
        target, rows, pictured = _frames(tower[name], origin, records[name], relative)
        notes = [*findings, _NO_AIM] + [
            Finding("paint-centres", "The beam's centres are PAINT's own, as not every record has its cropped image.")
        ] * (not pictured)
        campaign = common | {
            "target": target,
            "tracking": {"log": f"{stem}.csv"},
            "finding": [asdict(note) for note in notes],
        }
        files[folder / f"{stem if files else 'campaign'}.toml"], files[folder / f"{stem}.csv"] = (
            toml_text(campaign),
            rows,
        )
    return files or {folder / "campaign.toml": toml_text(common | {"finding": [asdict(note) for note in findings]})}


def _design(path: Path, properties: Any) -> dict[str, Any]:
    """Flat facets, tangent to the paraboloid that their canting vectors give. Jülich's first axis runs east-west."""
    facets = properties["facet_properties"]["facets"]
    centres, east, north = (
        np.array([facet[key] for facet in facets], float) for key in ("translation_vector", "canting_e", "canting_n")
    )
    normals, size = np.cross(east, north), 2 * np.array([np.linalg.norm(half, axis=1).mean() for half in (east, north)])
    slopes, xy = -normals[:, :2] / normals[:, 2:], centres[:, :2]
    curvature = np.sum(slopes * xy) / max(np.sum(xy**2), 1e-12)
    require(abs(slopes - curvature * xy).max() < 1e-4, f"{path}: its facets are not canted to a paraboloid")
    counts = np.array([len(np.unique(column.round(3))) for column in xy.T])
    gaps = np.where(counts > 1, np.ptp(xy, axis=0) / np.maximum(counts - 1, 1) - size, 0)
    shape = (
        {"shape": "parabolic", "focal_length_m": round(0.5 / curvature, 2), "panel_shape": "flat"}
        if curvature > 1e-6
        else {"shape": "flat"}
    )
    offset = properties.get("kinematics_properties", properties.get("kinematic_properties", {})).get(
        "concentrator_translation_n"
    )
    panels = {
        "panels": counts,
        "panel_size_m": size.round(4),
        "gap_m": np.maximum(gaps, 0).round(4),
        "mount": "tilt-roll",
    }
    return shape | panels | ({} if offset is None else {"mirror_distance_m": offset})


def _frames(
    target: Any, origin: Any, records: list[tuple[Path, Any]], relative: Any
) -> tuple[dict[str, Any], list[list[Any]], bool]:
    """The cropped images run from marker to marker. The raw ones come with no corners."""
    from imaging import read_image

    a, b, c, d = (
        from_wgs84(target["coordinates"][name], origin)
        for name in ("upper_left", "upper_right", "lower_right", "lower_left")
    )
    centre, right, up = (a + b + c + d) / 4, (b + c - a - d) / 2, (a + b - c - d) / 2
    keys: dict[str, Any] = {
        "centre_m": centre,
        "normal": np.cross(right, up) / np.linalg.norm(np.cross(right, up)),
        "size_m": np.linalg.norm([right, up], axis=1),
    }
    images = [path.with_name(path.name.replace("calibration-properties.json", "cropped.png")) for path, _ in records]
    suns = [[180 - data["sun_azimuth"], data["sun_elevation"]] for _, data in records]
    header = ["image", "sun_azimuth_deg", "sun_elevation_deg"]
    if all(image.exists() for image in images):
        height, width = read_image(images[0]).shape[:2]
        keys["corners_px"] = np.array([[0, 0], [width, 0], [width, height], [0, height]]) - 0.5
        return keys, [header, *([relative(image), *sun] for image, sun in zip(images, suns, strict=True))], True

    def place(data: Any) -> FloatArray:
        spot = data["focal_spot"].get("UTIS") or data["focal_spot"].get("HeliOS") or [np.nan] * 3
        return np.asarray(np.array([right, up]) @ (from_wgs84(spot, origin) - centre) / keys["size_m"])

    rows = [[path.name.split("-")[0], *sun, *place(data)] for (path, data), sun in zip(records, suns, strict=True)]
    return keys, [[*header, "centre_x_m", "centre_y_m"], *rows], False


def _read(path: Path) -> Any:
    try:
        return json.loads(read_bytes(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: it is not JSON: {error}") from None
