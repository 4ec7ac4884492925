"""Extract the data that a figure draws, as a table in the figure's own units."""

from typing import Any

import numpy as np
import pandas as pd

from hfimaging.figures.plotting import Figure, Trace
from hfimaging.outputs.printing.words import plain_text, title_of


def figure_table(figure: Figure) -> pd.DataFrame:
    """Return a row for each point and a column for each axis. `error` is the half-width of a band or a bar."""
    layout = figure["layout"]
    parts = [_rows(trace, layout) for trace in figure["data"] if len(trace["x"]) and not _is_curves_band(trace, figure)]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame({"series": []})


def _is_curves_band(trace: Trace, figure: Figure) -> bool:
    banded = {each.get("legendgroup") for each in figure["data"] if each.get("meta", {}).get("has_band")}
    return trace["type"] == "mesh3d" or (bool(trace.get("fill")) and trace.get("legendgroup") in banded)


def _rows(trace: Trace, layout: dict[str, Any]) -> pd.DataFrame:
    def title(name: str) -> str:
        axis = trace.get(f"{name}axis", name)
        return title_of(layout.get("scene", layout).get(f"{name}axis{axis[1:]}")) or axis

    meta, marker, columns = trace.get("meta", {}), trace.get("marker", {}), dict[str, Any]()
    if trace["type"] in ("heatmap", "contour"):
        x, y = np.meshgrid(trace["x"], trace["y"])
        columns = {title("x"): x.ravel(), title("y"): y.ravel()}
        columns[meta.get("holds") or title_of(trace.get("colorbar")) or "value"] = np.array(trace["z"], float).ravel()
    else:
        columns = {title(name): trace[name] for name in "xyz" if name in trace}
        if "holds" in meta:
            # The axis is compressed, so the trace carries the true values in `customdata`.
            del columns[title("y")]
            columns[meta["holds"]] = trace["customdata"]
    if "colorscale" in marker:
        columns[title_of(marker.get("colorbar")) or "colour"] = marker["color"]
    if meta.get("has_band"):
        columns["error"] = 2 * np.array(trace["customdata"], float)
    for name, label in (("error_y", "error"), ("error_x", "error in x")):
        if name in trace:
            columns[label] = trace[name]["array"]
    if isinstance(trace.get("text"), list) and "holds" not in meta and trace["type"].startswith("scatter"):
        columns["label"] = list(map(plain_text, trace["text"]))
    name = plain_text(trace.get("name") or f"{trace.get('legendgroup', '')} band".strip() * ("fill" in trace))
    return pd.DataFrame({"series": name, **{key: pd.Series(list(values)) for key, values in columns.items()}})
