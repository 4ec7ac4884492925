"""Write the journal of an experiment that was stored without one, from the differences between its versions.

This applies to migrated databases, restored backups and imported exports. No stored version changes.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
from django.db import transaction

import inversion.experiment as science
from hfimaging.archive import contents, versions
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.history import Action
from hfimaging.archive.models import Dataset, Experiment, JournalEntry, Upload
from hfimaging.archive.pick_layers import is_among, pick_edit
from hfimaging.archive.sources import MERGED, Sources, correction_edit, recording_checksum
from hfimaging.archive.statements import statement_of
from hfimaging.common.refusals import Damaged
from hfimaging.runs.derived import derived_properties, events_of, mark_quoted_runs
from hfimaging.runs.models import Run
from hfimaging.runs.results import offered_values
from hfimaging.runs.standing import Standing
from inversion.common.quantities import EntryError
from inversion.experiment import Picks
from inversion.methods.catalogue import METHODS

PUBLISHING = timedelta(minutes=1)
"""Releases without a journal stored a picker's picks as its run ended, so no later than this after the run."""


@transaction.atomic
def write_journal(experiment: Experiment) -> None:
    versions.lock(experiment)
    if experiment.journal.exists():
        return
    datasets = list(experiment.datasets.select_related("upload").defer("content"))
    runs = list(experiment.runs.filter(state=Run.State.DONE))
    for place, dataset in enumerate(datasets):
        version = _Version(dataset, datasets[:place], runs)
        try:
            entries = list(version.entries())
        except Damaged:
            entries = list(version.as_a_whole())
        following = next((each for each in datasets[place + 1 :] if each.kind == dataset.kind), None)
        is_undone = dataset.upload and dataset.upload.state == Upload.State.WITHDRAWN
        for entry in entries:
            # Without a journal, undoing stored a further version, unless the upload had been replaced first.
            entry.withdrawn = following.created if following and is_undone and dataset.kind not in MERGED else None
            entry.save()
    if datasets:
        with suppress(Damaged, EntryError):
            _keep_present_properties(experiment)
            mark_quoted_runs(experiment)


def _keep_present_properties(experiment: Experiment) -> None:
    """State each stored property for which the runs that count would now give another value, or none."""
    sources = Sources(experiment)
    stored, derived = sources.current[PROPERTIES], derived_properties(sources, Standing(experiment))
    present = versions.load(experiment, [stored])
    if statement := [(path, value) for path, value in statement_of(derived, present) if value is not None]:
        entry = JournalEntry(experiment=experiment, kind=PROPERTIES, action=Action.EDIT)
        entry.created, entry.created_by = stored.created, stored.created_by
        entry.hold(json.dumps(statement).encode())
        entry.save()


class _Version:
    """One stored version, seen as what a person did to the version before it."""

    def __init__(self, dataset: Dataset, earlier: list[Dataset], runs: list[Run]) -> None:
        self._dataset, self._kind = dataset, dataset.kind
        self._earlier = [each for each in earlier if each.kind == dataset.kind]
        self._runs = [run for run in runs if run.finished and run.finished <= dataset.created]
        latest = {each.kind: each for each in earlier}
        self._recording = recording_checksum(
            dataset.kind, {kind: each for kind, each in latest.items() if not each.is_removal}
        )

    def entries(self) -> Iterator[JournalEntry]:
        dataset = self._dataset
        same = next((each for each in reversed(self._earlier) if each.sha256 == dataset.sha256), None)
        if dataset.is_removal:
            yield self._entry(Action.REMOVE)
        elif same and not dataset.upload and not self._is_from_picker():
            yield self._entry(Action.RESTORE, dataset=same, revives_uploads=True)
        elif self._kind == PROPERTIES:
            yield self._edit(self._statement())
        elif self._kind == "logs":
            yield from self._log_entries()
        elif dataset.upload or self._kind not in (*MERGED, "emissions"):
            yield from self.as_a_whole()
        else:
            yield from getattr(self, f"_edits_of_{self._kind}")()

    def as_a_whole(self) -> Iterator[JournalEntry]:
        """Yield entries that replace the whole kind and its edits, as an upload did in releases without a journal."""
        if self._kind in MERGED and self._earlier:
            yield self._entry(Action.REMOVE)
        if self._kind == PROPERTIES:
            # Properties are given value by value. If they cannot be read, the journal holds none of them.
            yield self._edit([])
        else:
            yield self._entry(Action.GIVE, dataset=self._dataset)

    def _entry(self, action: str, **fields: Any) -> JournalEntry:
        made = {
            name: getattr(self._dataset, name) for name in ("experiment", "kind", "upload", "created", "created_by")
        }
        return JournalEntry(action=action, **made, **fields)

    def _edit(self, edit: Any, *, is_tied: bool = True) -> JournalEntry:
        entry = self._entry(Action.EDIT, recording_checksum=self._recording if is_tied else "")
        entry.hold(json.dumps(edit).encode())
        return entry

    def _before_and_after(self) -> tuple[science.Experiment, science.Experiment]:
        experiment = self._dataset.experiment
        return versions.load(experiment, self._earlier[-1:]), versions.load(experiment, [self._dataset])

    def _is_from_picker(self) -> bool:
        ends = [run.finished for run in self._runs if run.finished and METHODS[run.method].produces.picks]
        since = max([self._dataset.created - PUBLISHING, *(each.created for each in self._earlier)])
        return self._kind == "picks" and any(end > since for end in ends)

    def _statement(self) -> Any:
        """Return the stated values.

        A blank that got exactly the value which a run offered counts as filled by that run.
        """
        before, after = self._before_and_after()
        blank = {path for path, value in statement_of(after, before) if value is None}
        fillers = (
            [] if self._dataset.upload else [run for run in self._runs if METHODS[run.method].produces.fills_blanks]
        )
        offered = [pair for run in fillers if not run.trashed for pair in offered_values(run).items()]
        return [pair for pair in statement_of(before, after) if not (pair[0] in blank and pair in offered)]

    def _log_entries(self) -> Iterator[JournalEntry]:
        before, after = (each.logs or () for each in self._before_and_after())

        def content_of(channels: tuple[science.Channel, ...], names: set[str]) -> bytes:
            chosen = tuple(each for each in channels if each.log in names)
            return contents.encode("logs", replace(science.Experiment(), logs=chosen))

        old, new = ({channel.log for channel in channels} for channels in (before, after))
        for name in sorted(old - new):
            yield self._edit({"removed_log": name})
        changed = {name for name in new if content_of(before, {name}) != content_of(after, {name})}
        if changed == new:
            yield self._entry(Action.GIVE, dataset=self._dataset)
        elif changed:
            entry = self._entry(Action.GIVE)
            entry.hold(content_of(after, changed))
            yield entry

    def _edits_of_picks(self) -> Iterator[JournalEntry]:
        """Yield the changes to people's picks as an edit. A picker never changed those picks."""
        before, after = (each.picks or Picks.none() for each in self._before_and_after())
        old, new = before[~before.automatic], after[~after.automatic]
        times = dict(zip(old.keys(), old.time.tolist(), strict=True))
        moved = [row for row, key in enumerate(new.keys()) if times.get(key) != new.time[row]]
        placed, deleted = new[np.array(moved, np.int64)], old[~is_among(old, new)].keys()
        if placed or deleted:
            yield self._edit(pick_edit(placed, deleted))

    def _edits_of_rejections(self) -> Iterator[JournalEntry]:
        old, new = (set(each.rejections.rules() if each.rejections else ()) for each in self._before_and_after())
        # Wide rules, such as a bad channel's, applied to every recording so far, and so they still do.
        single = {rule for rule in new - old if all(rule)}
        yield self._edit({"add": sorted(new - old - single), "lift": sorted(old - new)}, is_tied=False)
        if single:
            yield self._edit({"add": sorted(single), "lift": []})

    def _edits_of_corrections(self) -> Iterator[JournalEntry]:
        yield self._edit(correction_edit(*(each.corrections for each in self._before_and_after())))

    def _edits_of_emissions(self) -> Iterator[JournalEntry]:
        content = contents.encode("emissions", self._before_and_after()[1])
        for run in (run for run in self._runs if METHODS[run.method].produces.emissions):
            if contents.encode("emissions", replace(science.Experiment(), emissions=events_of(run))) == content:
                yield self._edit({"run": run.number})
                return
        yield from self.as_a_whole()
