"""The reader of a post-mortem scan: a table of x, y and z, or a mesh in an STL or a PLY file."""

import io
import logging
import math

import numpy as np

from inversion.common.arrays import Floats
from inversion.experiment import Postmortem
from inversion.formats.located import Located
from inversion.formats.positions import AXES
from inversion.formats.reading import Source, settled
from inversion.formats.tables import read_table

MESHES = (".stl", ".ply")
MOST_BYTES, MOST_POINTS, FEWEST_POINTS = 500 << 20, 200_000, 3
"""A scan with more points is thinned evenly, since the waves resolve nothing so fine."""
COARSE_MESH = 5_000
"""A mesh with fewer corners gets so many more points on its faces, which would otherwise not be compared."""
LARGEST_COORDINATE = 1e12
"""No scan has a larger coordinate in any unit. A corner beyond it is damaged, and is left out."""
UNITS = {"mm": 1e-3, "m": 1.0, "cm": 1e-2, "in": 0.0254, "um": 1e-6}
LIKELY_SIZES = (0.05, 2.0)
"""A mesh has no unit. One is likely if it makes the scan's size lie between these shares of the specimen's."""


def read_postmortem(source: Source) -> Located[Postmortem]:
    """Return the points of a scan in metres."""
    if source.file.suffix in MESHES:
        points = _mesh_points(source)
        points *= UNITS[_mesh_unit(source, float(np.ptp(points, axis=0).max()))]
    else:
        table = read_table(source, AXES)
        for axis in AXES:
            table.require(table.index(axis))
        points = np.column_stack([table.quantity(axis) for axis in AXES])
        points = _enough(points, source)
    bounds = source.reading.experiment.bounds
    margin = np.ptp(bounds, axis=0).max() / 10
    if margin and np.mean(((points < bounds[0] - margin) | (points > bounds[1] + margin)).any(axis=1)) > 0.5:
        source.warn(
            "Most of its points lie outside the specimen. Check their unit, and measure them from the specimen’s "
            "west-south-bottom corner."
        )
    return Located.in_file(Postmortem(points[:: math.ceil(len(points) / MOST_POINTS)]), source)


def _enough(points: Floats, source: Source) -> Floats:
    """Return the points that have all three coordinates. Fail if they are too few."""
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < FEWEST_POINTS:
        source.fail(f"It has fewer than {FEWEST_POINTS} points with x, y and z. Export the scan again.")
    return points


def _mesh_points(source: Source) -> Floats:
    # This library is slow to import, and few experiments have a mesh.
    from trimesh.exchange import ply, stl

    # It would print a traceback for a fault in the normals, which are not used here.
    logging.getLogger("trimesh").setLevel(logging.ERROR)
    stream, kind = io.BytesIO(source.read_bytes(MOST_BYTES)), source.file.suffix[1:].upper()
    with source.damaged(f"It cannot be read as {kind}, and may be cut short. Export the scan again."):
        loaded = stl.load_stl(stream) if kind == "STL" else ply.load_ply(stream, fix_texture=False, skip_materials=True)
        parts = loaded["geometry"].values() if "geometry" in loaded else [loaded]
        pieces = [np.zeros((0, 3)), *(_with_faces(each["vertices"], each.get("faces")) for each in parts)]
    return _enough(np.concatenate(pieces), source)


def _with_faces(vertices: Floats, faces: np.ndarray | None) -> Floats:
    """Return a mesh's distinct corners, and points spread over its faces if the corners are few."""
    vertices = np.where(np.abs(vertices) < LARGEST_COORDINATE, np.asarray(vertices, float), np.nan)
    corners = np.unique(vertices, axis=0)
    if faces is None or not len(faces) or len(corners) >= COARSE_MESH or not np.isfinite(corners).all():
        return corners
    fans = [(face[0], face[k], face[k + 1]) for face in faces for k in range(1, len(face) - 1)]
    triangles, rng = vertices[np.array(fans)], np.random.default_rng(0)
    areas = np.linalg.norm(np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1)), axis=1) + 1e-300
    chosen = triangles[rng.choice(len(triangles), COARSE_MESH, p=areas / areas.sum())]
    return np.concatenate([corners, np.sum(chosen * rng.dirichlet(np.ones(3), COARSE_MESH)[..., None], axis=1)])


def _mesh_unit(source: Source, size: float) -> str:
    """Return the unit of a mesh. It is asked for, unless millimetres or metres suit the specimen's size."""
    specimen = np.ptp(source.reading.experiment.bounds, axis=0).max()
    likely = [
        unit for unit in ("mm", "m") if LIKELY_SIZES[0] * specimen < size * UNITS[unit] < LIKELY_SIZES[1] * specimen
    ]
    source.header = (f"mesh of about 1e{round(math.log10(size + 1e-30))}",)
    prompt = f"The scan is {size:.3g} units across. What is its unit?"
    return settled(source.ask("unit", prompt, list(UNITS), default=next(iter(likely), None)))
