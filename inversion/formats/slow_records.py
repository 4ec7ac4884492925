"""All the logs of a folder, and which of them are the injection line's and the load frame's."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from inversion.common.problems import Problem
from inversion.formats.files import File
from inversion.formats.logs import Log, is_log, read_log
from inversion.formats.pressure import names_a_gauge, read_pressure
from inversion.formats.reading import Reading, Source, Unreadable, settled
from inversion.formats.recognise import ATTACHMENT, MAYBE_LOG
from inversion.formats.rig.log import is_rig_log, line_gauges, read_rig_log
from inversion.formats.strain import holds_strain, read_strain
from inversion.formats.tables import Table, spreadsheet
from inversion.formats.tdms import read_tdms
from inversion.formats.text import decode


def read_logs(kinds: Mapping[str, list[File]], reading: Reading) -> None:
    logs: list[Log] = []
    declared = [*kinds.get("pressure", ()), *kinds.get("rig log", ())]
    for file in declared:
        with suppress(Unreadable):
            logs.append(_read(Source(file, reading, "pressure"), None, reading.kinds[file] == "rig log"))
    logs += [log for file in kinds.get(MAYBE_LOG, ()) if (log := _try_as_log(file, reading))]

    candidates = [log for log in logs if log.source.file in declared[:1]]
    if not declared:
        candidates = [log for log in logs if line_gauges(log) or names_a_gauge(log)]
    channels = {log.source.file.path: log.channels for log in logs}
    with suppress(Unreadable):
        if candidates:
            line = _chosen(candidates, "pressure", "Which log is the injection line’s?")
            line.source.hints = "pressure"
            pressure, channels[line.source.file.path] = read_pressure(line, line_gauges(line) or None)
            reading.kinds[line.source.file] = "rig log" if line_gauges(line) else "pressure"
            reading.update(pressure=pressure)
    if not kinds.get("strain"):
        _find_strain(logs, reading)
    if channels:
        names = {path.rsplit("/", 1)[-1] for path in channels}
        earlier = [channel for channel in reading.experiment.logs or () if channel.log.rsplit("/", 1)[-1] not in names]
        reading.update(logs=(*earlier, *(channel for each in channels.values() for channel in each)))


def read_strain_file(source: Source) -> None:
    source.reading.update(strain=read_strain(_read(source, None, False)))


def _find_strain(logs: list[Log], reading: Reading) -> None:
    """Unless experiment.toml asks for it, a log whose strains cannot be read is just a log."""
    asked = "strain" in reading.experiment.options
    candidates = [log for log in logs if holds_strain(log)]
    if candidates and (asked or len(candidates) == 1):
        trial = reading if asked else Reading(reading.experiment)
        with suppress(Unreadable):
            log = _chosen(candidates, "strain", "Which log is the load frame’s?")
            strain = read_strain(Log(replace(log.source, reading=trial, hints="strain"), log.channels))
            if asked or not (trial.errors or trial.open_questions):
                reading.update(strain=strain)


def _read(source: Source, table: Table | None, from_rig: bool) -> Log:
    if source.file.suffix == ".tdms":
        return read_tdms(source)
    return read_rig_log(source, table) if from_rig else read_log(source, table)


def _try_as_log(file: File, reading: Reading) -> Log | None:
    """A file that nothing asked for cannot fail the import: if it is no sound log, it stays an attachment."""
    reading.kinds[file] = ATTACHMENT
    source, before = Source(file, reading, "logs"), len(reading.problems)
    log = None
    with suppress(Unreadable, OSError):
        table = is_log(source) if file.suffix != ".tdms" and _may_be_table(file) else None
        if table is None and file.suffix != ".tdms" and not source.header:
            del reading.problems[before:]
            return None
        if table is not None or file.suffix == ".tdms":
            log = _read(source, table, table is not None and is_rig_log(table.labels))
    errors = [problem for problem in reading.problems[before:] if problem.severity == "error"]
    if errors:
        message = f"It looks like a log, but is only kept as an attachment. {errors[0].message}"
        reading.problems[before:] = [Problem(message, file.path, errors[0].line, "warning")]
        return None
    if log:
        reading.kinds[file] = "log"
    return log


def _may_be_table(file: File) -> bool:
    if file.suffix in spreadsheet.SUFFIXES:
        return True
    return "\0" not in decode(file.head(4096))[0]


def _chosen(candidates: list[Log], hints: str, prompt: str) -> Log:
    if len(candidates) == 1:
        return candidates[0]
    by_path = {log.source.file.path: log for log in candidates}
    asker = Source(candidates[0].source.file, candidates[0].source.reading, hints, list(by_path))
    return by_path[settled(asker.ask("file", prompt, list(by_path)))]
