"""Describe a `tilt` result in sentences."""

import math

from hfimaging.figures.methods.tilt.view import View, label
from hfimaging.figures.quoted import STANDARD_DEVIATION, Quoted, known, quoted_from
from inversion.common.labels import seconds
from inversion.methods.base import Result
from inversion.methods.tilt.tables import NEAR, QUIET

FAR_FIELD = "so only volume and orientation mean anything"


def quoted(result: Result) -> dict[str, Quoted]:
    view = View(result, {})
    last, (unit, size), (length, scale) = view.favoured.iloc[-1], view.volume_unit, view.length_unit
    meaning = f"At {seconds(last['time_s'])}, {STANDARD_DEVIATION}"
    numbers = {"volume": quoted_from(last, "Volume", "volume_m3 volume_std_m3", unit, 1 / size, meaning)}
    if last["field"] == NEAR:
        title = "Radius" if last["model"] == "penny" else "Half-length"
        numbers |= known(size=quoted_from(last, title, "a_m a_std_m", length, 1 / scale, meaning))
    if (view.favoured["field"] != QUIET).any():
        numbers["dip"] = quoted_from(last, "Dip", "true_dip_rad dip_std_rad", "°", 180 / math.pi, meaning)
    return numbers


def conclusion(result: Result) -> str:
    view = View(result, {})
    last, near = view.favoured.iloc[-1], view.favoured[view.favoured["field"] == NEAR]
    volume = (numbers := quoted(result))["volume"]
    if (view.favoured["field"] == QUIET).all():
        return f"The tilts show no fracture above their noise: its volume is {volume} at {seconds(last['time_s'])}."
    towards = f" towards {math.degrees(last['dip_direction_rad']):03.0f}°" * bool(
        last["true_dip_rad"] > 3 * last["dip_std_rad"]
    )
    found = f"{label(last['model'])} favoured at {seconds(last['time_s'])}: {volume}, dipping {numbers['dip']}{towards}"
    if near.empty:
        return f"{found}. The data are far-field, {FAR_FIELD}."
    if last["field"] != NEAR:
        return f"{found}. The data are far-field by then, {FAR_FIELD}."
    if size := numbers.get("size"):
        found += f", with a {size.title.lower()} of {size}"
    if len(near) == len(view.favoured):
        return f"{found}. The data are near-field throughout."
    return f"{found}. Before {seconds(near['time_s'].iloc[0])} the data are far-field, {FAR_FIELD}."
