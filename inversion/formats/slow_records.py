"""Reading all the logs of a folder, and deciding which are the injection line's and the load frame's."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from inversion.common import units as u
from inversion.common.problems import quoted
from inversion.experiment.logs import with_logs
from inversion.formats import lvm
from inversion.formats.files import File
from inversion.formats.labels import split_label, unit_kind
from inversion.formats.log_times import COUNTER, find_log_table, leads_with_time, named_times, time_index
from inversion.formats.logs import Log, read_log
from inversion.formats.pressure import names_a_gauge, possible_gauges, read_pressure, suggests_a_gauge
from inversion.formats.reading import ATTACHMENT, Reading, Source, Unreadable, settled
from inversion.formats.recognise import MAYBE_LOG, holds_numbers
from inversion.formats.rig.log import is_rig_log, line_gauges, read_rig_log
from inversion.formats.strain import holds_strain, read_strain
from inversion.formats.tables import Table, spreadsheet
from inversion.formats.tdms import read_tdms
from inversion.formats.text import is_text, opening
from inversion.formats.unread import own_table_like


def read_logs(kinds: Mapping[str, list[File]], reading: Reading) -> None:
    """Read every log into the experiment, and take the pressure and the strains from those that have them."""
    logs: list[Log] = []
    declared = [*kinds.get("pressure", ()), *kinds.get("rig log", ())]
    for file in declared:
        with suppress(Unreadable):
            logs.append(_read(Source(file, reading, "pressure"), None, reading.kinds[file] == "rig log"))
    logs += [log for file in kinds.get(MAYBE_LOG, ()) if (log := _try_as_log(file, reading))]

    candidates = [log for log in logs if log.source.file in declared[:1]]
    if not declared:
        candidates = [log for log in logs if line_gauges(log) or names_a_gauge(log)]
    if not candidates and not declared and reading.experiment.pressure is None:
        candidates = [log for log in logs if suggests_a_gauge(log)]
        for log, gauges in ((log, gauges) for log in logs if not candidates and (gauges := possible_gauges(log))):
            if any("pres" in each.name.lower() for each in gauges):
                name = json.dumps(gauges[0].name, ensure_ascii=False)
                cure = f"If it is, add upstream = {name} under [pressure] in experiment.toml."
                log.source.warn(f"{quoted(gauges[0].name)} is not taken for the injection line’s pressure. {cure}")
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
        read = [channel for each in channels.values() for channel in each]
        reading.update(logs=with_logs(reading.experiment.logs or (), read))


def read_strain_file(source: Source) -> None:
    """Read a file that is named as the strain log into the experiment."""
    source.reading.update(strain=read_strain(_read(source, None, False)))


def _find_strain(logs: list[Log], reading: Reading) -> None:
    """Take the strains from a log that has them.

    Unless experiment.toml asks for them, a fault leaves it a plain log.
    """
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
    if reader := _own_reader(source.file):
        return reader(source)
    return read_rig_log(source, table) if from_rig else read_log(source, table)


def _own_reader(file: File) -> Callable[[Source], Log] | None:
    if file.suffix == ".tdms":
        return read_tdms
    return lvm.read_lvm if opening(file).lstrip().startswith(lvm.OPENING) else None


def _try_as_log(file: File, reading: Reading) -> Log | None:
    """Read a file that nothing asked for.

    It cannot fail the import, and stays an attachment unless it is a valid log.
    """
    source, table, log = Source(file, reading, "logs"), None, None
    reading.kinds[file] = "log"
    if not _own_reader(file):
        with reading.side_file(file, "a log"):
            table = _log_table(source)
        if table is None:
            reading.kinds[file] = ATTACHMENT
            return None
    with reading.side_file(file, "a log", may_ask=table is None or leads_with_time(table)):
        log = _read(source, table, table is not None and is_rig_log(table.labels))
    if log is None:
        reading.kinds[file] = ATTACHMENT
    return None if reading.kinds[file] == ATTACHMENT else log


def _log_table(source: Source) -> Table | None:
    """Return the table if it is a log: it begins with the time, or has a time further on beside something measured."""
    file, problems = source.file, source.reading.problems
    if file.suffix not in spreadsheet.SUFFIXES and not is_text(opening(file)):
        return None
    before, table = len(problems), None
    with suppress(Unreadable):
        table = find_log_table(source, under_any_names=holds_numbers(file))
    if table is None:
        if not source.header or not (named_times(list(source.header)) or holds_numbers(file)):
            del problems[before:]
        return None
    kinds = [kind[0] for label in table.labels if (kind := unit_kind(split_label(label)[1]))]
    is_measured = any(kind is not u.S for kind in kinds) or _has_leading_time(table)
    if leads_with_time(table) or (is_measured and not own_table_like(file)):
        return table
    del problems[before:]
    return None


def _has_leading_time(table: Table) -> bool:
    """Return whether the time comes first under an unusual name, or after a column that counts the rows."""
    index = time_index(table) if len(named_times(table.labels)) < 2 else None
    return index is not None and all(COUNTER.fullmatch(u.plain(label)) for label in table.labels[:index])


def _chosen(candidates: list[Log], hints: str, prompt: str) -> Log:
    if len(candidates) == 1:
        return candidates[0]
    by_path = {log.source.file.path: log for log in candidates}
    asker = Source(candidates[0].source.file, candidates[0].source.reading, hints, list(by_path))
    return by_path[settled(asker.ask("file", prompt, list(by_path)))]
