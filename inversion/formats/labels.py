"""Splitting a column's label into a name and a unit, when the name is not known in advance."""

import re

from inversion.common import units as u

CONVERTED = (u.MPA, u.ML_MIN, u.ML, u.MM, u.KN, u.V, u.S)
"""Channels of these dimensions are converted to SI. The others keep the unit that they state."""
SURE_SYMBOLS = re.compile(r"[num]?s|[nuckm]?m[23]?|[mkM]?N|[umk]?V|v|[umcd]?[lL]|h|d|(ft|in)[23]?|[hkMG]?Pa|[23]")
"""These are matched in their own letter case, because Nm is no nanometre and mS no millisecond."""
SURE_WORDS = re.compile(
    r"per|[kmg]?pa[ag]?|m?bar[ag]?|[kp]si[agd]?|atm|torr|mmhg|in(ch(es)?)?|feet|f(oo)?t|mils?|mm[23]?|cm[23]?|cc|ccm|ml|kn|mv"
    r"|[bgl]pm|bpd|bbls?|barrels?|gal(lon)?s?|[lk][bg]f|kips?|(milli|micro)?(sec(ond)?|volt|lit(er|re)|met(er|re))s?"
    r"|[mu]sec|microns?|min(ute)?s?|h(ou)?rs?|days?|(kilo)?newtons?|(kilo|mega)?pascals?",
    re.IGNORECASE,
)
DATUM = re.compile(r"(?<=[a-z]{2})_(a|abs|absolute|g|gauge|gage|rel|relative)$", re.IGNORECASE)


def _is_sure(unit: str) -> bool:
    """Return whether each word of a unit has only one meaning in a laboratory, whatever the channel measures."""
    return all(
        SURE_SYMBOLS.fullmatch(word) or SURE_WORDS.fullmatch(word) for word in DATUM.sub("", u.plain(unit)).split("_")
    )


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
    if not _is_sure(unit):
        return None
    return next(((kind, size) for kind in CONVERTED if (size := u.size_of(unit, kind))), None)
