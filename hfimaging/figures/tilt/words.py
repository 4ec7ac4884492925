"""A `tilt` result in sentences."""

import math

from hfimaging.figures.tilt.view import View, label
from inversion.common.labels import seconds, with_error
from inversion.methods.seam import Result
from inversion.methods.tilt.tables import NEAR, QUIET

FAR_FIELD = "so only volume and orientation mean anything"


def conclusion(result: Result) -> str:
    view = View(result, {})
    last, near = view.favoured.iloc[-1], view.favoured[view.favoured["field"] == NEAR]
    (unit, size), (length, scale) = view.volume_unit, view.length_unit
    volume = f"{with_error(last['volume_m3'] / size, last['volume_std_m3'] / size)} {unit}"
    if (view.favoured["field"] == QUIET).all():
        return f"The tilts show no fracture above their noise: its volume is {volume} at {seconds(last['time_s'])}."
    dip = with_error(math.degrees(last["true_dip_rad"]), math.degrees(last["dip_std_rad"]))
    towards = f" towards {math.degrees(last['dip_direction_rad']):03.0f}°" * bool(
        last["true_dip_rad"] > 3 * last["dip_std_rad"]
    )
    found = f"{label(last['model'])} favoured at {seconds(last['time_s'])}: {volume}, dipping {dip}°{towards}"
    if near.empty:
        return f"{found}. The data are far-field, {FAR_FIELD}."
    if last["field"] != NEAR:
        return f"{found}. The data are far-field by then, {FAR_FIELD}."
    if math.isfinite(last["a_m"]):
        extent = "radius" if last["model"] == "penny" else "half-length"
        found += f", with a {extent} of {with_error(last['a_m'] / scale, last['a_std_m'] / scale)} {length}"
    if len(near) == len(view.favoured):
        return f"{found}. The data are near-field throughout."
    return f"{found}. Before {seconds(near['time_s'].iloc[0])} the data are far-field, {FAR_FIELD}."
