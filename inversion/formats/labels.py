"""Splitting a column's label into a name and a unit, when the name is not known in advance."""

import re

from inversion.common import units as u

CONVERTED = (u.MPA, u.ML_MIN, u.ML, u.MM, u.KN, u.V, u.S)
"""Channels of these dimensions are converted to SI. The others keep the unit that they state."""


def split_label(label: str) -> tuple[str, str]:
    """Return a channel's name, and its unit as written."""
    if found := re.fullmatch(r"(.*?)\s*[(\[]([^(\[]*)[)\]]", label, re.DOTALL):
        name, unit = found.groups()
        return (split_label(name)[0] if split_label(name)[1].lower() == unit.lower() else name), unit.strip()
    for gap in list(re.finditer(r"[_ ,/]+(?:in )?", label))[-3:]:
        name, unit = label[: gap.start()], label[gap.end() :]
        # A lone letter after a name is more often a label, as in gauge_A, than a unit.
        if name and (len(unit) > 1 or unit in ("s", "m", "V", "N", "L")) and unit_kind(unit):
            return name, unit
    return label, ""


def unit_kind(unit: str) -> tuple[u.Unit, float] | None:
    """Return the known unit of the same dimension and the written unit's SI size, or None."""
    if len(unit) == 1 and unit not in "sSmVvNLlh":
        return None
    return next(((kind, size) for kind in CONVERTED if (size := u.size_of(unit, kind))), None)
