"""Point clouds in the formats of scanners (PLY, PCD) and of DLR's STRAL, and meshes."""

import re
import shutil
import struct
import tempfile
from pathlib import Path

import numpy as np

from heliometry.extras import open3d, pyvista
from heliometry.files.text import read_bytes
from heliometry.findings import InputError, require
from heliometry.frames import FloatArray
from heliometry.surface import Cloud
from heliometry.surface.cloud import MAX_POINTS
from heliometry.surface.layout import MAX_PANELS

_PLY_SIZES = {"char": 1, "uchar": 1, "short": 2, "ushort": 2, "int": 4, "uint": 4, "float": 4, "double": 8}
_BINP_FILE, _BINP_FACET = struct.Struct("=5f2I2f"), struct.Struct("=i9fI")


def read_scan(path: Path) -> Cloud:
    """PLY or PCD, in the file's own unit. Open3D pads a short file with zeros, so its length is checked first."""
    data, kind = read_bytes(path), path.suffix.lower()[1:]
    end = re.search(rb"end_header\r?\n" if kind == "ply" else rb"DATA +\w+\r?\n", data[: 1 << 16])
    header = data[: end.end()].decode("latin-1") if end else ""
    claim = re.search(r"element vertex +(\d+)" if kind == "ply" else r"POINTS +(\d+)", header)
    if not claim:
        raise InputError(f"it has no {kind.upper()} header that counts its points")
    count, body = int(claim[1]), data[len(header) :]
    require(0 < count <= MAX_POINTS, f"it claims {count:,} points; a cloud has 1 to {MAX_POINTS:,}")
    if kind == "ply":
        types = re.findall(r"property +(\w+)", header[claim.end() :].split("element ")[0])
        sizes = [_PLY_SIZES.get(name) or int(re.sub(r"\D", "", name) or 8) // 8 for name in types]
    else:
        sizes = [int(size) for line in re.findall(r"SIZE +([\d ]+)", header) for size in line.split()]
    if re.search(r"(format|DATA) +ascii", header):
        lines = body.split(b"\n", count)[:count]
        whole = len(lines) == count and len(lines[-1].split()) >= len(sizes)
        require(not re.search(rb"[^-+.\deEnaNAif\s]", body), "its points hold text that is not a number")
    elif "binary_compressed" in header:
        whole = len(body) >= 8 + int.from_bytes(body[:4], "little") and int.from_bytes(
            body[4:8], "little"
        ) >= count * sum(sizes)
    else:
        whole = len(body) >= count * sum(sizes)
    require(whole, f"it ends before the {count:,} points that its header claims")
    with tempfile.TemporaryDirectory() as folder:
        # On Windows, Open3D opens no path with accents.
        source = path if str(path).isascii() else shutil.copy(path, Path(folder, f"cloud.{kind}"))
        scan = open3d().io.read_point_cloud(str(source), format=kind)
    require(len(scan.points) == count, f"only {len(scan.points):,} of its {count:,} points can be read")
    return Cloud(np.array(scan.points), normals=np.array(scan.normals) if scan.has_normals() else None)


def read_binp(path: Path) -> Cloud:
    """STRAL's deflectometry, in metres, as ARTIST's reader describes it."""
    data, parts = read_bytes(path), []
    require(len(data) >= _BINP_FILE.size, "it ends within its header")
    columns, rows = _BINP_FILE.unpack_from(data)[5:7]
    require(0 < columns * rows <= MAX_PANELS, f"it claims {columns * rows:,} facets, so it is no STRAL file")
    offset = _BINP_FILE.size
    for facet in range(1, columns * rows + 1):
        require(len(data) >= offset + _BINP_FACET.size, f"it ends before facet {facet}")
        count, offset = _BINP_FACET.unpack_from(data, offset)[-1], offset + _BINP_FACET.size
        require(len(data) >= offset + 28 * count, f"it ends before the {count:,} points of facet {facet}")
        parts.append(np.frombuffer(data, np.float32, 7 * count, offset).reshape(-1, 7))
        offset += 28 * count
    with np.errstate(invalid="ignore"):
        values = np.vstack(parts).astype(float)
    return Cloud(values[:, :3], normals=values[:, 3:6])


def read_mesh(path: Path) -> FloatArray:
    """The vertices (n, 3) of a mesh's front, in the file's own unit. A solid's back and sides are left out."""
    read_bytes(path, 1)
    library = pyvista()
    try:
        with library.vtk_verbosity("off"):
            mesh = library.read(path).extract_surface(algorithm="dataset_surface").triangulate()
    except Exception as error:  # each of VTK's readers fails in its own way
        raise InputError(f"the mesh cannot be read: {error}") from None
    require(mesh.n_cells, "the mesh has no faces")
    points, faces = np.asarray(mesh.points, float), np.asarray(mesh.regular_faces)
    normals = np.cross(*(points[faces[:, k]] - points[faces[:, 0]] for k in (1, 2)))
    upward = normals[:, 2] / np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    front = upward > 0.5 if (upward > 0.5).any() else upward < -0.5
    require(front.any(), "no face of the mesh looks along z; it must be in the concentrator's frame")
    return np.asarray(points[np.unique(faces[front])])
