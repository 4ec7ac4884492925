"""Reading a set of files as one experiment."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from inversion.common.problems import Problem, quoted
from inversion.common.quantities import Quantities
from inversion.experiment import RECORDS, Picks, Sequences
from inversion.formats.checks import check_experiment
from inversion.formats.clock_offsets import apply_offsets
from inversion.formats.curve_tables import read_pressure_picks, read_radii
from inversion.formats.description import read_description
from inversion.formats.emissions import read_emissions
from inversion.formats.ert.surveys import read_surveys
from inversion.formats.files import File
from inversion.formats.located import Located
from inversion.formats.passive.folder import EVENT_FILE, SYSTEM, read_emission_records
from inversion.formats.passive.surveys import SURVEY_KINDS, make_surveys, share_positions
from inversion.formats.passive.tables import read_arrivals, read_breaks, read_corrections, read_sensors
from inversion.formats.picks import merge_picks, read_picks
from inversion.formats.postmortem import read_postmortem
from inversion.formats.reading import ATTACHMENT, Reading, Source, Tally, Unreadable
from inversion.formats.recognise import (
    MAYBE_LOG,
    MAYBE_TRACE,
    MAYBE_WAVEFORMS,
    TITLES,
    is_named_as,
    recognise,
    without_wrapping,
)
from inversion.formats.recording import choose_recording, claim_by_pattern
from inversion.formats.rejections import read_rejections
from inversion.formats.rig.header import read_header
from inversion.formats.rig.picks import RigPicks, read_rig_picks
from inversion.formats.rig.recording import read_recording
from inversion.formats.rig.timing import read_timing
from inversion.formats.sequences import read_sequences
from inversion.formats.slow_records import read_logs, read_strain_file
from inversion.formats.tables.clock import read_clock
from inversion.formats.tiltmeters import read_tiltmeters, read_tilts
from inversion.formats.transducers import read_transducers
from inversion.formats.unread import give_reasons
from inversion.formats.velocities import read_velocities
from inversion.formats.waveforms.arrays import read_named_file
from inversion.formats.zips import expand_zips

UNSURE = {
    MAYBE_LOG: ("pressure", "logs"),
    MAYBE_WAVEFORMS: ("waveforms",),
    MAYBE_TRACE: ("waveforms",),
    "survey": ("ert", "ert_baseline"),
    "electrodes": ("ert", "ert_baseline"),
    SYSTEM: ("hits", "arrivals", "stream"),
}
"""Files of these kinds stay attachments until the reader of one of these records takes them."""
MANY = ("rig picks", "trace", EVENT_FILE, *UNSURE, ATTACHMENT)
"""An experiment may have many files of these kinds, and only one of every other kind."""
PLAIN_TABLES: dict[str, Callable[[Source], Located[Any]]] = {
    "tiltmeters": read_tiltmeters,
    "tilts": read_tilts,
    "velocities": read_velocities,
    "rejections": read_rejections,
    "sensors": read_sensors,
    "arrivals": read_arrivals,
    "breaks": read_breaks,
    "corrections": read_corrections,
    "pressure_picks": read_pressure_picks,
    "radii": read_radii,
}
"""Each of these readers gives one record, whatever the other files hold."""
SIDE_FILES: dict[str, tuple[Callable[[Source], Located[Any]], str]] = {
    "emissions": (read_emissions, "a catalogue of emissions with columns time, x, y and z"),
    "postmortem": (read_postmortem, "a post-mortem scan"),
}
"""A fault in one of these files does not stop the import. Each has a reader, and words for what it looks like."""


def read_files(
    files: list[File],
    reading: Reading,
    methods: Mapping[str, type[Quantities]],
    only: Collection[str] = RECORDS,
    unread: Collection[str] = (),
) -> None:
    """Update `reading.experiment` from the files. Each kind of record that they hold replaces the earlier one.

    Every problem is recorded, and none is raised. Files whose path is in `unread` are kept as attachments.
    """
    before = reading.experiment
    files, folder = without_wrapping(expand_zips(files, reading, unread))
    reading.experiment = replace(before, name=before.name or folder)
    reading.kinds |= dict.fromkeys(files, ATTACHMENT)
    kinds = recognise([file for file in files if file.path not in unread])
    for kind, members in kinds.items():
        if kind not in MANY:
            members[:] = _the_one(kind, members, reading)
        reading.kinds |= dict.fromkeys(members, ATTACHMENT if kind in UNSURE else kind)

    def each(kind: str, read: Callable[[Source], Any], hints: str = "") -> list[Any]:
        results = []
        for file in kinds.get(kind, ()):
            with suppress(Unreadable):
                results.append(read(Source(file, reading, hints or kind)))
        return results

    each("description", lambda source: read_description(source, methods))
    claim_by_pattern(kinds, reading)
    only = _with_their_sources(only, kinds)
    found = {"transducers": each("rig header", read_header)}
    if "transducers" in only:
        found["transducers"] += each("transducers", read_transducers)
    # Before the sequences: where no file states time zero, the log's first row sets it.
    if {"pressure", "logs"} & set(only):
        read_logs(kinds, reading)
    if "strain" in only:
        each("strain", read_strain_file)
    if "sequences" in only:
        found["sequences"] = each("rig timing", read_timing, "sequences") + each("sequences", read_sequences)
    if "picks" in only:
        from_rig = each("rig picks", read_rig_picks, "picks")
        for file, part in zip(kinds.get("rig picks", ()), from_rig, strict=False) if not reading.errors else ():
            reading.tallies.setdefault(file.path, Tally("pick", len(part.picks.rows)))
        found["picks"] = _picks(each("picks", read_picks) + [part.picks for part in from_rig], reading)
        if from_rig and not found.get("sequences") and before.sequences is None:
            found["sequences"] = _times_from_picks(from_rig, kinds["rig picks"][0], reading)
    found |= {kind: each(kind, read) for kind, read in PLAIN_TABLES.items() if kind in only}
    for kind, (read, looks_like) in SIDE_FILES.items():
        for file in kinds.get(kind, ()) if kind in only else ():
            # A file that was only guessed to be of this kind must not hold up an import that nobody attends.
            with reading.side_file(file, looks_like, may_ask=reading.confirms or is_named_as(kind, file)):
                found[kind] = [read(Source(file, reading, kind))]
            if reading.kinds[file] == ATTACHMENT:
                found.pop(kind, None)
    if {"ert", "ert_baseline"} & set(only):
        read_surveys(kinds, reading)
    if "waveforms" in only:
        recordings = each("rig recording", read_recording) + each("waveforms", read_named_file)
        has_times = bool(found.get("sequences")) or before.sequences is not None or "sequences" not in only
        choose_recording(recordings, kinds, reading, has_times=has_times)

    # Our own table comes last, and so wins over the rig's file.
    located = {kind: parts[-1] for kind, parts in found.items() if parts and len(parts[-1].rows)}
    reading.update(**{kind: rows.rows for kind, rows in located.items()})
    shots = read_emission_records(kinds, reading, only)
    apply_offsets(reading, before)
    share_positions(reading, before)
    if not reading.errors and "waveforms" in only:
        make_surveys(reading, before, shots)
    located = {kind: replace(rows, rows=getattr(reading.experiment, kind)) for kind, rows in located.items()}
    untried = {file for kind, records in UNSURE.items() if not set(records) & set(only) for file in kinds.get(kind, ())}
    give_reasons([file for file in files if file.path not in unread], reading, untried)
    reading.problems += check_experiment(reading.experiment, located)
    if before.name and reading.experiment.name != before.name:
        names = f"The files are of {quoted(reading.experiment.name)}, and this experiment is {quoted(before.name)}."
        reading.problems.append(Problem(f"{names} Its name stays. Check that they belong here.", severity="warning"))
    if before.started and reading.experiment.started != before.started:
        message = "Time zero has moved. Upload again any log or sequence times that were given by the clock."
        reading.problems.append(Problem(message, severity="warning"))


def _with_their_sources(wanted: Collection[str], kinds: Mapping[str, list[File]]) -> set[str]:
    """Return the wanted kinds of record, and those that can give a wanted kind which has no file of its own."""
    found = set(wanted)
    if "waveforms" in found and not any(kinds.get(kind) for kind in ("waveforms", "rig recording", "trace")):
        found |= {"hits", "sensors", *SURVEY_KINDS}
    if "transducers" in found and not (kinds.get("transducers") or kinds.get("rig header")):
        found.add("sensors")
    if "sensors" in found and not kinds.get("sensors"):
        found.add("transducers")
    return found


def _the_one(kind: str, found: list[File], reading: Reading) -> list[File]:
    """Return the file nearest the top folder. Those deeper down are taken for copies or old versions."""
    first, *others = sorted(found, key=lambda file: len(file.folders))
    for other in others:
        if len(other.folders) > len(first.folders):
            problem = Problem(
                f"It is kept as an attachment, because {first.path} is read.", other.path, None, "warning"
            )
        else:
            what = TITLES[kind].lower()
            problem = Problem(
                f"{first.path} gives the {what} too. Keep one, and give one experiment at a time.", other.path
            )
        reading.problems.append(problem)
    return [first]


def _picks(parts: list[Located[Picks]], reading: Reading) -> list[Located[Picks]]:
    return [merge_picks(parts, reading)] if parts else []


def _times_from_picks(parts: list[RigPicks], file: File, reading: Reading) -> list[Located[Sequences]]:
    """Return the sequences' times that the rig's picks carry. They are optional, so a fault in them is no error."""
    stamps: dict[int, str] = {}
    for part in parts:
        stamps |= dict(zip(part.picks.rows.sequence.tolist(), part.stamps, strict=True))
    numbers = np.array(sorted(stamps), np.int64)
    trial = Reading(reading.experiment)
    with suppress(Unreadable):
        time = read_clock(Source(file, trial), [stamps[number] for number in numbers], numbers)
        if not trial.errors:
            reading.update(started=trial.experiment.started)
            return [Located.named(Sequences(numbers, time), "the picks’ dates")]
    return []
