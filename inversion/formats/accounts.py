"""An account of every file of an import: what it was taken for, and how much of it was used."""

from collections import defaultdict
from dataclasses import dataclass

from inversion.common.words import counted
from inversion.experiment import Experiment
from inversion.formats.files import File, natural_order
from inversion.formats.reading import ATTACHMENT, Reading, Tally
from inversion.formats.recognise import TITLES

RECORDINGS = {"waveforms": "waveforms", "rig recording": "waveforms", "hits": "hits", "stream": "stream"}
"""The record that each kind of file gives as a whole."""


@dataclass(frozen=True)
class Account:
    """The files of one kind of which the same can be said."""

    kind: str
    paths: list[str]
    note: str


def accounts_of(reading: Reading) -> list[Account]:
    """Return the accounts, which name each file exactly once."""
    said = defaultdict(list)
    for problem in reading.problems:
        said[problem.file].append(problem)
    waiting, groups = {question.file for question in reading.open_questions}, defaultdict(list)
    for file, kind in sorted(reading.kinds.items(), key=lambda each: natural_order(each[0].path)):
        if file.path in waiting:
            note = "It waits for the answer to a question."
        elif any(problem.severity == "error" for problem in said[file.path]):
            note = "It has an error, so it is not used."
        elif kind == ATTACHMENT:
            note = said[file.path][0].message if said[file.path] else "It is kept, and not read as data."
        else:
            note = _in_words(reading.tallies.get(file.path) or _whole(file, kind, reading.experiment))
        groups[kind, note].append(file.path)
    order = sorted(groups, key=lambda each: list(TITLES).index(each[0]))
    return [Account(kind, groups[kind, note], note) for kind, note in order]


def _whole(file: File, kind: str, experiment: Experiment) -> Tally | None:
    """Return the tally of a file that gives one record and leaves nothing out."""
    if kind in RECORDINGS and (recording := getattr(experiment, RECORDINGS[kind])):
        sequences, sources, receivers, _ = recording.layout.shape
        return Tally("channel", receivers) if kind == "stream" else Tally("trace", sequences * sources * receivers)
    if kind in ("ert", "ert_baseline") and (survey := getattr(experiment, kind)):
        return Tally("reading", len(survey.value))
    rows = [len(channel.time) for channel in experiment.logs or () if channel.log == file.path]
    return Tally("row", max(rows)) if rows else None


def _in_words(tally: Tally | None) -> str:
    if tally is None:
        return "It is read whole."
    used = tally.found - sum(tally.left_out.values())
    losses = (f" {count:,} {'is' if count == 1 else 'are'} left out: {why}." for why, count in tally.left_out.items())
    return f"{counted(used, tally.noun)} {'is' if used == 1 else 'are'} used.{''.join(losses)}"
