"""The keys that the readers' tables of experiment.toml may hold."""

import re
from difflib import get_close_matches

OFFSET = "time_offset_s"
_OF_ANY_TABLE = ("unit", "decimal", "sheet")
_OF_A_CLOCK = (OFFSET, "time_format", "date_order")
_OF_A_LOG = (*_OF_A_CLOCK, "time", "time_origin", "file", "utc_offset_h", "interval_s")
_OF_AN_ARRAY = ("array", "axes", "sampling_from", "sampling_rate_mhz", "start_time_us", "volts_per_count")
_OF_TRACES = (OFFSET, "pattern", "channel", "utc_offset_h")
HINTS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("postmortem", "picks", "rejections", "tiltmeters", "corrections", "pressure_picks"), ()),
    **dict.fromkeys(("transducers", "sensors", "breaks"), ("origin",)),
    **dict.fromkeys(("sequences", "tilts", "velocities", "radii"), _OF_A_CLOCK),
    "emissions": (*_OF_A_CLOCK, "origin"),
    "pressure": (*_OF_A_LOG, "upstream", "downstream", "rate"),
    "logs": _OF_A_LOG,
    "strain": (*_OF_A_LOG, "stress", "axial", "circumferential"),
    "traces": _OF_TRACES,
    "waveforms": (OFFSET, *_OF_AN_ARRAY),
    "hits": (*_OF_AN_ARRAY, *_OF_TRACES, *_OF_A_CLOCK, "event_window_us", "shots", "gain_db"),
    "stream": (OFFSET, *_OF_AN_ARRAY),
    "arrivals": (OFFSET,),
    "ert": ("file", "baseline_file", "second_axis", "first_electrode"),
}
"""The keys of each table, in lower case. Every table may also give the unit of a column, as in `time_unit`."""
_IN_ANY_UNIT = re.compile(r"(sampling_rate|start_time)_[a-zµ]+")


def is_hint(table: str, key: str) -> bool:
    """Return whether a reader looks for this key in this table."""
    key = key.lower()
    if table not in HINTS:
        return False
    is_of_array = "array" in HINTS[table] and bool(_IN_ANY_UNIT.fullmatch(key))
    return key in (*_OF_ANY_TABLE, *HINTS[table]) or key.endswith("_unit") or is_of_array


def unknown_hint(table: str, key: str) -> str:
    """Return the cure for a key that no reader looks for."""
    keys = list(dict.fromkeys((*HINTS[table], *_OF_ANY_TABLE)))
    close = get_close_matches(key.lower(), keys, n=1)
    return f"Did you mean {close[0]}?" if close else f"Use one of {', '.join(keys)}."
