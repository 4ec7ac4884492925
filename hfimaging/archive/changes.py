"""Describe in words how one version of an experiment's data differs from another."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

import inversion.experiment as science
from hfimaging.accounts.models import Change
from hfimaging.archive import contents
from inversion.common.words import as_text, counted

MOST_LISTED, LONGEST = 30, 200
Values = dict[tuple[str, ...], Any]


def change(what: str, old: str, new: str) -> Change:
    """Return a Change whose texts are shortened, and have no zero bytes, which PostgreSQL's JSON refuses."""
    what, old, new = (text.replace("\0", " ")[:LONGEST] + "…" * (len(text) > LONGEST) for text in (what, old, new))
    return Change(what=what, old=old, new=new)


def flattened(properties: Mapping[str, Any]) -> Values:
    """Return each value of `Experiment.properties` under its path, such as ("rock", "vp_m_s")."""
    tables: list[tuple[tuple[str, ...], Any]] = [((name,), properties.get(name, {})) for name in science.SECTIONS]
    tables += [(("options", name), table) for name, table in properties.get("options", {}).items()]
    values: Values = {(*path, key): value for path, table in tables for key, value in table.items()}
    return values | ({("started",): properties["started"]} if properties.get("started") else {})


def nested(values: Values) -> dict[str, Any]:
    """Return the nested tables of properties. This is the inverse of `flattened`."""
    properties: dict[str, Any] = {}
    for (*tables, key), value in values.items():
        place = properties
        for name in tables:
            place = place.setdefault(name, {})
        place[key] = value
    return properties


def differing(old: Mapping[Any, Any], new: Mapping[Any, Any]) -> list[Any]:
    return [key for key in {**old, **new} if old.get(key) != new.get(key)]


def property_change(path: tuple[str, ...], old: Any, new: Any) -> Change:
    if path[0] in science.SECTIONS and (found := science.SECTIONS[path[0]].entry_for(path[1])):
        entry = found[0]
        title = f"Fluid {entry.title.lower()}" if path[0] == "fluid" and entry.name != "name" else entry.title
        return change(title, *("" if each is None else entry.shown(each) for each in (old, new)))
    title = "Time zero" if path == ("started",) else f"{path[-1]} under [{path[-2]}]"
    return change(title, *("" if each is None else as_text(each) for each in (old, new)))


def changes_of(kinds: Collection[str], before: science.Experiment, after: science.Experiment) -> list[Change]:
    """Return the changes in these kinds of data. The caller has checked that each kind differs."""
    changes = []
    for kind in kinds:
        found = list(_changes(kind, before, after))
        if len(found) > MOST_LISTED:
            rest, was_there = len(found) - MOST_LISTED + 1, any(each["old"] for each in found)
            found[MOST_LISTED - 1 :] = [change(contents.TITLES[kind], "…" * was_there, f"{rest:,} more changes")]
        changes += found
    return changes


def _changes(kind: str, before: science.Experiment, after: science.Experiment) -> Iterator[Change]:
    if kind == contents.PROPERTIES:
        was, now = flattened(before.properties()), flattened(after.properties())
        yield from (property_change(path, was.get(path), now.get(path)) for path in differing(was, now))
        return
    is_replaced = all(getattr(each, kind) for each in (before, after))
    if kind in ("logs", "rejections") or (kind == "transducers" and is_replaced):
        old, new = (_ROWS[kind](each) if getattr(each, kind) else {} for each in (before, after))
        if keys := differing(old, new):
            yield from (change(key[0], *(each.get(key, ("",))[0] for each in (old, new))) for key in keys)
            return
    first, second = (contents.summarise(kind, each) if getattr(each, kind) else "" for each in (before, after))
    if kind == "picks" and before.picks and after.picks:
        second += _pick_counts(before.picks, after.picks)
    yield change(contents.TITLES[kind], first, second + ", with other values" * (first == second))


def _pick_counts(before: science.Picks, after: science.Picks) -> str:
    old, new = (dict(zip(each.keys(), each.time.tolist(), strict=True)) for each in (before, after))
    counts = {
        "added": len(new.keys() - old.keys()),
        "moved": sum(old[key] != new[key] for key in old.keys() & new.keys()),
        "removed": len(old.keys() - new.keys()),
    }
    words = ", ".join(f"{count:,} {verb}" for verb, count in counts.items() if count)
    return f" ({words})" if words else ""


Rows = dict[tuple[str, ...], tuple[str, *tuple[Any, ...]]]
"""Rows to compare. A key begins with the row's title, and a value with its text. The rest only tells rows apart."""


def _transducers(data: science.Experiment) -> Rows:
    rows: Rows = {}
    for role, channel, position, mode, angle in zip(*vars(data.transducers).values(), strict=True):
        place = ", ".join(f"{1e3 * each:.6g}" for each in position)
        turned = f" at {np.degrees(angle):.6g}°" * bool(np.isfinite(angle))
        rows[f"{role.capitalize()} {channel}",] = (f"({place}) mm, {mode}{turned}",)
    return rows


def _logs(data: science.Experiment) -> Rows:
    rows: Rows = {}
    for name in dict.fromkeys(channel.log for channel in data.logs or ()):
        channels = [channel for channel in data.logs or () if channel.log == name]
        text = f"{counted(len(channels), 'channel')}, {counted(len(channels[0].time), 'reading')}"
        rows[f"Log {name}",] = text, [each.values.tobytes() for each in channels]
    return rows


def _rejections(data: science.Experiment) -> Rows:
    return {("Rejection", str(rule)): (str(rule),) for rule in (data.rejections.rules() if data.rejections else ())}


_ROWS = {"transducers": _transducers, "logs": _logs, "rejections": _rejections}
