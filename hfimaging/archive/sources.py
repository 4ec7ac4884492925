"""Find what people have given and edited, by replaying an experiment's journal."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

import inversion.experiment as science
from hfimaging.archive import contents, versions
from hfimaging.archive.changes import Values
from hfimaging.archive.contents import PROPERTIES
from hfimaging.archive.history import Action, History
from hfimaging.archive.models import Dataset, Experiment, JournalEntry
from hfimaging.archive.pick_layers import PeoplesPicks
from hfimaging.archive.signals import journal_missing
from hfimaging.archive.statements import stated_values, with_values
from hfimaging.common.refusals import ASK_FOR_REPAIR, Damaged
from inversion.experiment import Corrections, Rejection, Rejections
from inversion.experiment.logs import with_logs
from inversion.experiment.rejections import without_rules

DERIVED_WITH_RUNS = (PROPERTIES, "picks", "emissions")
"""The kinds that runs contribute to."""
MERGED = (PROPERTIES, "picks", "rejections", "corrections", "logs")
"""The kinds that are built from several entries. For every other kind, the last upload replaces all earlier ones."""
RECORDINGS_OF = {"picks": ("waveforms",), "rejections": ("waveforms",), "corrections": ("hits", "stream", "arrivals")}
"""The kinds whose edits belong to one recording. That is the first listed kind that the experiment has."""
SERIES_IN_LOGS = {"pressure": "upstream", "strain": "stress"}
"""The kinds that may have been read from a log, each with the column by which its log is recognised."""


def recording_checksum(kind: str, current: Mapping[str, Dataset]) -> str:
    """Return the checksum of the recording to which edits of this kind belong, or "" if there is none."""
    return next((current[each].sha256 for each in RECORDINGS_OF.get(kind, ()) if each in current), "")


class Sources:
    """The journal as it is now, or as it was at the moment `until`. Make a new one after any change."""

    def __init__(self, experiment: Experiment, until: datetime | None = None) -> None:
        self.experiment, self.current = experiment, versions.current_versions(experiment)
        if self.current and not experiment.journal.exists():
            journal_missing.send(Sources, experiment=experiment)
        self.all_entries = list(experiment.journal.select_related("dataset").defer("content", "dataset__content"))
        if until:
            self.all_entries = [entry for entry in self.all_entries if entry.created <= until]
            for entry in self.all_entries:
                entry.withdrawn = entry.withdrawn if entry.withdrawn and entry.withdrawn <= until else None

    def history(self, kind: str) -> History:
        return History([entry for entry in self.all_entries if entry.kind == kind])

    def entries(self, kind: str) -> list[JournalEntry]:
        """Return the entries that apply, without those that were made on another recording."""
        present = ("", recording_checksum(kind, self.current))
        return [entry for entry in self.history(kind).entries if entry.recording_checksum in present]

    def sleeping_kinds(self) -> list[str]:
        """Return the kinds with edits that do not apply now, because they were made on another recording."""
        return [kind for kind in RECORDINGS_OF if len(self.entries(kind)) < len(self.history(kind).entries)]

    @cached_property
    def _edits(self) -> dict[int, Any]:
        return dict(self.experiment.journal.filter(action=Action.EDIT).values_list("pk", "content"))

    def edit_of(self, entry: JournalEntry) -> Any:
        return json.loads(_checked(entry, self._edits[entry.pk]))

    def record_of(self, entry: JournalEntry) -> Any:
        """Return the record that an entry gives."""
        if entry.dataset:
            return versions.record_of(entry.dataset)
        return contents.decode(entry.kind, content_of(entry))

    def given_dataset(self, kind: str) -> Dataset | None:
        """Return the last given version of a kind that is not merged, unless it was removed with its log."""
        given = None
        for entry in self.entries(kind):
            if entry.action == Action.GIVE:
                given = entry.dataset
            elif given and kind in SERIES_IN_LOGS:
                series = getattr(versions.record_of(given), SERIES_IN_LOGS[kind])
                logs = self._logs(each for each in self.entries("logs") if each.pk < entry.pk)
                given = None if _logs_holding(logs, series) == {self.edit_of(entry)["removed_log"]} else given
        return given

    def stated(self) -> Values:
        return stated_values(map(self.edit_of, self.entries(PROPERTIES)))

    def picks(self) -> PeoplesPicks:
        picks, entries = PeoplesPicks(), self.entries("picks")
        last_gift = next((entry for entry in reversed(entries) if entry.action == Action.GIVE), None)
        for entry in entries:
            if entry is last_gift:
                picks.give(self.record_of(entry), entry.created)
            elif entry.action == Action.EDIT:
                picks.edit(self.edit_of(entry))
        return picks

    def rejections(self) -> Rejections | None:
        """Return the rejection rules. A file replaces those of earlier files, but not those added in the portal."""
        given: list[Rejection] = []
        added: list[Rejection] = []
        for entry in self.entries("rejections"):
            if entry.action == Action.GIVE:
                given = self.record_of(entry).rules()
            else:
                edit = {name: [Rejection(*row) for row in rows] for name, rows in self.edit_of(entry).items()}
                given, added = without_rules(given, edit["lift"]), [*without_rules(added, edit["lift"]), *edit["add"]]
        return Rejections.of([*given, *added]) or None

    def corrections(self) -> Corrections | None:
        """Return the corrections. A file replaces those of earlier files, but not those made in the portal."""
        given: CorrectionRows = {}
        added: CorrectionRows = {}
        for entry in self.entries("corrections"):
            if entry.action == Action.GIVE:
                given = _correction_rows(self.record_of(entry))
                continue
            edit = self.edit_of(entry)
            for key in map(tuple, edit["drop"]):
                given.pop(key, None)
                added.pop(key, None)
            added |= {tuple(key): time for key, time in edit["add"]}
        return _as_corrections(given | added)

    def logs(self) -> tuple[science.Channel, ...] | None:
        return self._logs(self.entries("logs")) or None

    def _logs(self, entries: Iterable[JournalEntry]) -> tuple[science.Channel, ...]:
        channels: tuple[science.Channel, ...] = ()
        for entry in entries:
            if entry.action == Action.GIVE:
                channels = with_logs(channels, self.record_of(entry))
            else:
                name = self.edit_of(entry)["removed_log"]
                channels = tuple(channel for channel in channels if channel.log != name)
        return channels

    def as_given(self, kinds: Iterable[str] = contents.KINDS) -> science.Experiment:
        """Return these kinds as uploads and forms have left them: with no results of runs, and no edited picks."""
        data = science.Experiment(self.experiment.name, self.experiment.description)
        for kind in kinds:
            if kind == PROPERTIES:
                data = with_values(data, self.stated())
            else:
                record: dict[str, Any] = {kind: self._given_record(kind)}
                data = replace(data, **record)
        return data

    def _given_record(self, kind: str) -> Any:
        if kind == "logs":
            return self.logs()
        if kind in MERGED:
            gifts = [entry for entry in self.entries(kind) if entry.action == Action.GIVE]
            return self.record_of(gifts[-1]) if gifts else None
        dataset = self.given_dataset(kind)
        return versions.record_of(dataset) if dataset else None

    def checksum_as_given(self, kind: str) -> str:
        if kind in MERGED:
            return hashlib.sha256(contents.encode(kind, self.as_given([kind]))).hexdigest()
        dataset = self.given_dataset(kind)
        return dataset.sha256 if dataset else Dataset.NOTHING

    def likely_versions(self, kind: str) -> list[Dataset]:
        """Return the stored versions that the derived data may equal: the last restored and the last given."""
        history = self.history(kind)
        given = [entry for entry in history.entries if entry.dataset]
        return [entry.dataset for entry in (*history.restorations[:1], *given[-1:]) if entry.dataset]


def content_of(entry: JournalEntry) -> bytes:
    return _checked(entry, entry.content)


def _checked(entry: JournalEntry, content: bytes | memoryview | None) -> bytes:
    content = bytes(content or b"")
    if hashlib.sha256(content).hexdigest() != entry.sha256:
        raise Damaged(f"{entry} is damaged. {ASK_FOR_REPAIR}")
    return content


def _logs_holding(channels: Iterable[science.Channel], series: Any) -> set[str]:
    return {each.log for each in channels if series is not None and np.array_equal(each.values, series, equal_nan=True)}


CorrectionRows = dict[tuple[Any, ...], float | None]
"""Each corrected time by its event, channel and start of the record. None stands for NaN, which JSON lacks."""


def _correction_rows(corrections: Corrections | None) -> CorrectionRows:
    columns = [column.tolist() for column in corrections.columns().values()] if corrections else []
    return {
        (event, channel, None if math.isnan(start) else start): None if math.isnan(time) else time
        for event, channel, time, start in zip(*columns, strict=True)
    }


def _as_corrections(rows: CorrectionRows) -> Corrections | None:
    if not rows:
        return None
    events, channels, starts = zip(*rows, strict=True)
    joined = Corrections(
        np.array(events), np.array(channels), np.array(list(rows.values()), float), np.array(starts, float)
    )
    return joined[np.lexsort([joined.channel, joined.event])]


def correction_edit(before: Corrections | None, after: Corrections | None) -> dict[str, Any]:
    """Return the difference between two sets of corrections, as the journal keeps it."""
    old, new = _correction_rows(before), _correction_rows(after)
    added = [(key, time) for key, time in new.items() if key not in old or old[key] != time]
    return {"drop": [key for key in old if key not in new], "add": added}
