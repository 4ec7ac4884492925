"""The layers of an experiment's picks. Edits override uploaded picks, and uploaded picks override automatic ones."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from inversion.common.arrays import Booleans, Integers
from inversion.experiment import FRONTS, PHASES, Picks, Transducers
from inversion.experiment.acoustic import PickKey
from inversion.formats import limits

KEY_COLUMNS = ("sequence", "source", "receiver", "front", "phase")


def picks_at(times: dict[PickKey, float]) -> Picks:
    """Return picks made by a person at these times, with no calibration."""
    return _from_rows([dict(zip(KEY_COLUMNS, key, strict=True)) | {"time": time} for key, time in times.items()])


def pick_edit(placed: Picks, deleted: Collection[PickKey]) -> dict[str, Any]:
    """Return an edit as the journal keeps it. JSON has no NaN, so unknown numbers are left out."""
    columns = {name: column.tolist() for name, column in placed.columns().items() if name != "automatic"}
    rows = [
        {
            name: value
            for name, value in zip(columns, row, strict=True)
            if isinstance(value, str) or not math.isnan(value)
        }
        for row in zip(*columns.values(), strict=True)
    ]
    return {"placed": rows, "deleted": sorted(deleted)}


def _from_rows(rows: Collection[dict[str, Any]]) -> Picks:
    columns: dict[str, Any] = {
        name: np.array([row.get(name, math.nan) for row in rows], empty.dtype.type)
        for name, empty in Picks.none().columns().items()
        if name != "automatic"
    }
    return Picks(**columns, automatic=np.zeros(len(rows), bool))


def _codes(picks: Picks) -> Integers:
    """Return one integer for each pick's key. NumPy compares a million of them faster than Python compares tuples."""
    trace = (picks.sequence * (limits.CHANNELS + 1) + picks.source) * (limits.CHANNELS + 1) + picks.receiver
    phase = sum(index * (picks.phase == name) for index, name in enumerate(PHASES))
    codes: Integers = (trace * len(FRONTS) + (picks.front == FRONTS[1])) * len(PHASES) + phase
    return codes


def is_among(picks: Picks, others: Picks) -> Booleans:
    """Return which of the picks have the key of one of the others."""
    return np.isin(_codes(picks), _codes(others))


def laid_over(upper: Picks, lower: Picks) -> Picks:
    """Return the picks of both. Where both have a key, the upper pick is taken."""
    if not (len(upper) and len(lower)):
        return upper if len(upper) else lower
    return Picks.joined([upper, lower[~is_among(lower, upper)]])


@dataclass
class PeoplesPicks:
    """The uploaded picks and the edited picks, which are built by replaying the journal."""

    given: Picks = field(default_factory=Picks.none)
    given_at: datetime | None = None
    deleted: set[PickKey] = field(default_factory=set)
    """The keys of picks that were deleted after the given picks came."""
    _placed: dict[PickKey, dict[str, Any]] = field(default_factory=dict)

    def give(self, picks: Picks | None, moment: datetime) -> None:
        self.given, self.given_at, self.deleted = picks or Picks.none(), moment, set()

    def edit(self, edit: dict[str, Any]) -> None:
        for key in map(_as_key, edit["deleted"]):
            self._placed.pop(key, None)
            self.deleted.add(key)
        for row in edit["placed"]:
            key = _as_key(row[name] for name in KEY_COLUMNS)
            self._placed[key] = row
            self.deleted.discard(key)

    @property
    def placed(self) -> Picks:
        return _from_rows(self._placed.values())

    @property
    def given_and_kept(self) -> Picks:
        return self.given[~is_among(self.given, picks_at(dict.fromkeys(self.deleted, 0.0)))]

    def placed_on(self, transducers: Transducers | None) -> Picks:
        """Return the placed picks whose two channels have a position. The others wait until they have one again."""
        placed = self.placed
        if transducers is None:
            return placed
        sources, receivers = transducers.channels("source"), transducers.channels("receiver")
        return placed[np.isin(placed.source, sources) & np.isin(placed.receiver, receivers)]


def _as_key(parts: Iterable[Any]) -> PickKey:
    sequence, source, receiver, front, phase = parts
    return sequence, source, receiver, front, phase
