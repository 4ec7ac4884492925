"""Change picks one by one, so that people who edit at the same time keep all their work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from django.db import transaction

from hfimaging.accounts.models import User
from hfimaging.archive import versions
from hfimaging.archive.calibrations import inspected
from hfimaging.archive.journal import changing
from hfimaging.archive.models import Dataset, Experiment
from hfimaging.archive.pick_layers import pick_edit, picks_at
from hfimaging.archive.sources import recording_checksum
from hfimaging.common.refusals import Conflict
from inversion.common.problems import InputError, Problem
from inversion.experiment import ROLES, Picks, Rejection, Rejections
from inversion.experiment.acoustic import PickKey
from inversion.experiment.rejections import without_rules
from inversion.signals.gather import time_span


@dataclass(frozen=True)
class Edit:
    key: PickKey
    was: float | None
    """The time that the editor saw, or None if there was no pick."""
    time: float | None


class Clash(Conflict):
    """Someone else changed some of the same picks to other times."""

    def __init__(self, keys: list[PickKey], by: User) -> None:
        pairs = ", ".join(list(dict.fromkeys(f"S{key[1]}–R{key[2]}" for key in keys))[:6])
        super().__init__(f"{len(keys)} of the picks you changed ({pairs}) were changed meanwhile, last by {by}.")


@transaction.atomic
def save_edits(
    experiment: Experiment,
    user: User,
    edits: Sequence[Edit],
    keep: Literal["mine", "theirs"] | None = None,
    recording: str | None = None,
) -> Dataset | None:
    """Apply the edits to the current picks, and return the new version.

    If someone else changed the same picks, nothing is saved unless `keep` says whose edits win. `recording` is the
    checksum of the waveforms that the editor saw. A deleted pick is also rejected, because `autopick` would bring it
    back otherwise.
    """
    current = versions.lock(experiment)
    if recording not in (None, recording_checksum("picks", current)):
        raise Conflict("The waveforms were replaced while you were picking, so nothing was saved. Reload the page.")
    data = versions.load_current(experiment, ["picks", "rejections", "transducers", "waveforms"])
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

    stored = data.picks or Picks.none()
    shown = stored[~data.is_rejected(stored)]
    rows = dict(zip(shown.keys(), shown.time.tolist(), strict=True))
    # A person's pick may replace an automatic one that they never saw. The previous version still holds that one.
    made = set(shown[~shown.automatic].keys())
    clashes = {
        edit.key
        for edit in edits
        if rows.get(edit.key) not in (edit.was, edit.time) and (edit.key in made or edit.key not in rows)
    }
    if clashes and keep is None and "picks" in current:
        latest = experiment.datasets.filter(kind__in=("picks", "rejections")).defer("content").latest("pk")
        raise Clash(sorted(clashes), latest.created_by)
    applied = {edit.key: edit.time for edit in edits if keep != "theirs" or edit.key not in clashes}
    placed = {key: time for key, time in applied.items() if time is not None}
    deleted = [key for key in applied if key in rows and key not in placed]
    fresh, rules = picks_at(placed), data.rejections.rules() if data.rejections else []
    lifted = list(map(Rejection.of_pick, fresh[Rejections.of(rules).covers(fresh)].keys()))
    data = replace(data, rejections=Rejections.of(without_rules(rules, lifted)))
    for sequence, source, receiver, *_ in fresh[data.is_rejected(fresh)].keys()[:1]:
        reason = f"S{source}–R{receiver} is rejected in sequence {sequence}, or one of its channels is off."
        raise InputError(Problem(f"{reason} Lift that first, or undo this pick."))

    envelopes = inspected(experiment).envelopes if placed else None
    # Among automatic picks, a deleted one stays stored, so that the viewer can show it as rejected.
    dropped = [] if stored.automatic.any() else deleted
    with changing(experiment, user) as journal:
        journal.revise_rejections(add=list(map(Rejection.of_pick, deleted)), lift=lifted)
        if placed or dropped:
            journal.edit("picks", pick_edit(envelopes.calibrated(fresh) if envelopes else fresh, dropped))
    return versions.latest_versions(experiment).get("picks")
