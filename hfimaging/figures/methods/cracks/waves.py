"""Draw the velocities against time."""

import numpy as np

from hfimaging.figures.logs import thinned
from hfimaging.figures.methods.cracks.view import WAVE_COLOURS, WAVE_NAMES, View
from hfimaging.figures.plotting import Figure, Trace, axis, dots, empty, line, table
from inversion.common.labels import with_error


def _series(view: View, columns: dict[str, str], scale: float = 1, fronts: bool = False) -> list[Trace]:
    """Return a curve for each path and column. `columns` gives the dash style of each column."""
    traces = []
    for (name, rows, colour), front in zip(view.by_path(), view.result.tables["paths"]["water_front_s"], strict=True):
        read = [(rows.dropna(subset=column), column) for column in columns if rows[column].notna().any()]
        for index, (known, column) in enumerate(read):
            time, values = known["time_s"].to_numpy(), scale * known[column].to_numpy()
            traces.append(
                line(*thinned(time, values), name, colour, dash=columns[column], legendgroup=name, showlegend=not index)
            )
            if fronts and np.isfinite(front):
                place = [front], [np.interp(front, time, values)]
                traces.append(
                    dots(
                        *place,
                        "Water front",
                        colour,
                        size=10,
                        symbol="triangle-down",
                        legendgroup=name,
                        showlegend=False,
                    )
                )
    return traces


def _through_time(view: View, traces: list[Trace], title: str, lacking: str, note: str = "") -> Figure:
    return view.timeline.figure(traces, axis(title), note, shapes=view.events()) if traces else empty(lacking)


def p_waves(view: View) -> Figure:
    return _through_time(view, _series(view, {"vp_m_s": "solid"}, fronts=True), "Vp (m/s)", "No path has Vp.")


def s_waves(view: View) -> Figure:
    traces = _series(view, {"vsv_m_s": "solid", "vsh_m_s": "dot"}, fronts=True)
    return _through_time(view, traces, "Vs (m/s)", "No path has a shear wave.", "Vsv solid, Vsh dotted")


def ratios(view: View) -> Figure:
    traces = _series(view, {"vp_vsv": "solid", "vp_vsh": "dot"})
    return _through_time(
        view, traces, "Vp/Vs (–)", "No path has both Vp and a shear wave.", "Vp/Vsv solid, Vp/Vsh dotted"
    )


def both_shear_waves(view: View) -> Figure:
    traces = [
        line(
            *thinned(view.path["time_s"].to_numpy(), view.path[f"{wave}_m_s"].to_numpy()),
            WAVE_NAMES[wave],
            WAVE_COLOURS[wave],
        )
        for wave in ("vsv", "vsh")
        if view.path[f"{wave}_m_s"].notna().any()
    ]
    return _through_time(view, traces, "Vs (m/s)", "This path has no shear wave.", f"Path {view.choice['path']}")


def splitting(view: View) -> Figure:
    return _through_time(
        view, _series(view, {"splitting": "solid"}, 100), "(Vsv − Vsh) / Vsv (%)", "No path has both Vsv and Vsh."
    )


def paths(view: View) -> Figure:
    rows = [
        [
            path["path"],
            *(with_error(path[f"{wave}_intact_m_s"], path[f"{wave}_std_m_s"]) for wave in WAVE_NAMES),
            f"{path['water_front_s']:,.6g}" if np.isfinite(path["water_front_s"]) else "–",
            path["water_sign"] if np.isfinite(path["water_front_s"]) else "Not seen",
        ]
        for path in view.result.tables["paths"].to_dict("records")
    ]
    columns = ["Path", *(f"Uncracked {name} (m/s)" for name in WAVE_NAMES.values()), "Water front (s)", "Seen as"]
    return table(columns, rows, swatches=[colour for _, _, colour in view.by_path()])
