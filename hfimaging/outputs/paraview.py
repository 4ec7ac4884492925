"""Write fronts, surfaces, widths, transducers and events as VTK XML poly data in metres.

Each time series has a .pvd file.
"""

import base64
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.timeline import Timeline
from hfimaging.outputs.zipstream import Member
from inversion.common.arrays import Floats
from inversion.experiment import FRONTS, ROLES
from inversion.methods.base import Result
from inversion.methods.fracture.mesh import surface_mesh
from inversion.methods.fronts.best_fronts import most_probable
from inversion.methods.fronts.tables import outline_of
from inversion.methods.locate.catalogue import LOCATED
from inversion.physics.well import Well

XYZ = ["x_m", "y_m", "z_m"]
ROUND = np.linspace(0, math.tau, 120, endpoint=False)
EVENT_STEPS = 40
"""The number of time steps for events. It is small, because each step holds every event so far."""
_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (4, 2, 1) if not a & bit])


def has_scene(result: Result) -> bool:
    return any(len(result.tables.get(name, ())) for name in ("fronts", "diffraction_fronts", "transmission", "events"))


def scene_members(result: Result) -> Iterator[Member]:
    experiment, tables = result.experiment, result.tables
    corners = np.array([[experiment.bounds[each >> (2 - axis) & 1, axis] for axis in range(3)] for each in range(8)])
    yield Member.of("block.vtp", poly_data(corners, {}, "Lines", _EDGES))
    if (well := Well.of(experiment)).radius:
        rims = well.rims(experiment.bounds)
        walls = np.arange(rims.shape[1] - 1)[:, None] + [0, 1, rims.shape[1] + 1, rims.shape[1]]
        yield Member.of("well.vtp", poly_data(rims.reshape(-1, 3), {}, "Polys", walls))
    if (scan := tables.get("postmortem_points")) is not None:
        yield Member.of("postmortem.vtp", _points(scan, ["above_surface_m", "to_front_m", "compared"]))
    if rig := experiment.transducers:
        values = {"channel": rig.channel, "is_receiver": rig.role == ROLES[1], "is_shear": rig.mode == "S"}
        yield Member.of("transducers.vtp", poly_data(rig.position, values))
    if sensors := experiment.sensors:
        yield Member.of("sensors.vtp", poly_data(sensors.position, {"channel": sensors.channel}))
    fronts = tables.get("diffraction_fronts", tables.get("fronts", pd.DataFrame()))
    if len(fronts):
        fronts = most_probable(fronts) if "probability" in fronts else fronts
        yield from _series("fronts", {time: _fronts(rows) for time, rows in fronts.groupby(_times(fronts))})
    if "outlines" in tables and len(tips := fronts[fronts["front"] == FRONTS[0]]):
        mesh = surface_mesh(tips, _times(tips))
        yield Member.of("surface.vtp", poly_data(mesh.points, {"arrival": mesh.arrivals}, "Polys", mesh.triangles))
    if "transmission" in tables and len(paths := tables["transmission"].query("path == 'across' and phase == 'P'")):
        paths = paths.assign(width_m=paths["width_m"].where(paths["width_valid"]))
        shown = [
            name for name in ("width_m", "width_error_m", "amplitude_ratio", "source", "receiver") if name in paths
        ]
        yield from _series("widths", {time: _points(rows, shown) for time, rows in paths.groupby(_times(paths))})
    if len(events := _events(result)):
        shown = [name for name in ("time_s", "event", "error_m", "magnitude", "isotropic_share") if name in events]
        times = np.unique(np.linspace(events["time_s"].min(), events["time_s"].max(), EVENT_STEPS))
        yield from _series("events", {time: _points(events[events["time_s"] <= time], shown) for time in times})


def _times(rows: pd.DataFrame) -> Floats:
    """Return the sequences' times, or their numbers if some have no time."""
    return Timeline(rows).of(rows)


def _events(result: Result) -> pd.DataFrame:
    if (events := result.tables.get("events")) is not None:
        return events[events["status"] == LOCATED]
    if not (catalogue := result.experiment.emissions):
        return pd.DataFrame()
    return pd.DataFrame(catalogue.position, columns=XYZ).assign(time_s=catalogue.time).dropna()


def _points(rows: pd.DataFrame, names: list[str]) -> str:
    return poly_data(rows[XYZ].to_numpy(), {name: rows[name] for name in names})


def _fronts(rows: pd.DataFrame) -> str:
    rims = np.concatenate([outline_of(each).points(ROUND) for each in rows.to_dict("records")])
    values = {name: rows[name] for name in ("sequence", "radius_m", "front_error_m") if name in rows}
    values["is_fluid"] = rows["front"] == FRONTS[1]
    cells = np.arange(len(rims)).reshape(len(rows), -1)
    # A polygon must be flat, so a curved front is a closed line.
    kind, cells = ("Lines", np.c_[cells, cells[:, 0]]) if "curve_reach0" in rows else ("Polys", cells)
    return poly_data(rims, {name: np.repeat(each.to_numpy(), len(ROUND)) for name, each in values.items()}, kind, cells)


def _series(name: str, steps: Mapping[Any, str]) -> Iterator[Member]:
    listed = []
    for index, (time, text) in enumerate(steps.items()):
        yield (member := Member.of(f"{name}/{index:04}.vtp", text))
        listed.append(f'<DataSet timestep="{float(time)!r}" file="{member.path}"/>')
    yield Member.of(f"{name}.pvd", _file("Collection", "\n".join(listed)))


def poly_data(points: Floats, values: Mapping[str, Any], kind: str = "Verts", cells: Any = None) -> str:
    """Return a .vtp file. `cells` has shape (n, corners) and indexes the points. By default each point is a vertex."""
    cells = np.arange(len(points))[:, None] if cells is None else cells
    ends = cells.shape[1] * np.arange(1, len(cells) + 1)
    data = "".join(_array(name, each, "Float64") for name, each in values.items())
    return _file(
        "PolyData",
        f'<Piece NumberOfPoints="{len(points)}" NumberOf{kind}="{len(cells)}">\n<PointData>\n{data}</PointData>\n'
        f"<Points>\n{_array('points', points, 'Float64', 3)}</Points>\n"
        f"<{kind}>\n{_array('connectivity', cells, 'Int32')}{_array('offsets', ends, 'Int32')}</{kind}>\n</Piece>",
    )


def _array(name: str, values: Any, kind: str, components: int = 1) -> str:
    raw = np.asarray(values).astype("<f8" if kind == "Float64" else "<i4").tobytes()
    text = base64.b64encode(len(raw).to_bytes(4, "little") + raw).decode()
    return (
        f'<DataArray Name="{name}" type="{kind}" NumberOfComponents="{components}" format="binary">{text}</DataArray>\n'
    )


def _file(kind: str, body: str) -> str:
    head = f'<?xml version="1.0"?>\n<VTKFile type="{kind}" version="0.1" byte_order="LittleEndian">'
    return f"{head}\n<{kind}>\n{body}\n</{kind}>\n</VTKFile>\n"
