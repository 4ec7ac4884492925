"""Changing picks one by one, so that people who edit at the same time keep all their work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.calibrations import inspected
from hfimaging.archive.models import Dataset, Experiment
from inversion.common.problems import InputError, Problem
from inversion.experiment import ROLES, Picks
from inversion.experiment.acoustic import PickKey
from inversion.waves.gather import time_span


@dataclass(frozen=True)
class Edit:
    key: PickKey
    was: float | None
    """What the editor saw. None is no pick."""
    time: float | None


class Clash(Exception):
    """Someone else changed some of the same picks to other times."""

    def __init__(self, keys: list[PickKey], by: User) -> None:
        self.keys, self.by = keys, by


@transaction.atomic
def save_edits(
    experiment: Experiment, user: User, edits: Sequence[Edit], keep: Literal["mine", "theirs"] | None = None
) -> Dataset:
    """Lays the edits over the current picks. `keep` settles a clash, which otherwise saves nothing."""
    current = versions.lock(experiment).get("picks")
    data = versions.load_current(experiment, ["picks", "transducers", "waveforms"])
    if data.waveforms is None or data.transducers is None:
        raise InputError(Problem("Picking needs waveforms and transducers. Add them to the experiment."))
    known = [set(data.transducers.channels(role).tolist()) for role in ROLES]
    first, last = time_span(data.waveforms)
    for edit in edits:
        sequence, source, receiver, *_ = edit.key
        on_trace = edit.time is None or (first <= edit.time <= last and sequence <= data.waveforms.layout.sequences)
        if not (on_trace and source in known[0] and receiver in known[1]):
            raise InputError(
                Problem(f"S{source}–R{receiver} in sequence {sequence} is off the recording, or has no position.")
            )

    rows = {} if data.picks is None else dict(zip(data.picks.keys(), data.picks.time.tolist(), strict=True))
    # A person's pick may replace an automatic one unseen; that stays in the version before.
    made = set() if data.picks is None else set(data.picks[~data.picks.automatic].keys())
    clashes = {
        edit.key
        for edit in edits
        if rows.get(edit.key) not in (edit.was, edit.time) and (edit.key in made or edit.key not in rows)
    }
    if clashes and keep is None and current:
        raise Clash(sorted(clashes), current.created_by)
    applied = {edit.key: edit.time for edit in edits if keep != "theirs" or edit.key not in clashes}
    placed = {key: time for key, time in applied.items() if time is not None}
    envelopes = inspected(experiment).envelopes if placed else None
    parts = [envelopes.calibrated(_as_picks(placed)) if envelopes else _as_picks(placed)]
    if data.picks is not None:
        parts.append(data.picks[np.array([key not in applied for key in rows])])
    picks = Picks.joined(parts)
    return versions.add_version(experiment, "picks", replace(data, picks=picks[picks.order()]), user)


def _as_picks(times: dict[PickKey, float]) -> Picks:
    kinds = {"sequence": np.int64, "source": np.int64, "receiver": np.int64, "front": np.str_, "phase": np.str_}
    columns: dict[str, Any] = {
        name: np.array([key[index] for key in times], kind) for index, (name, kind) in enumerate(kinds.items())
    }
    return Picks.by_people(**columns, time=np.array(list(times.values()), float))
