"""Explaining why a file that looks like data was not read."""

import re
from collections import Counter
from collections.abc import Collection

from inversion.common.problems import Problem
from inversion.common.units import plain
from inversion.formats.ert.foreign import foreign_survey
from inversion.formats.files import File
from inversion.formats.foreign import foreign_format
from inversion.formats.passive import folder as passive
from inversion.formats.reading import ATTACHMENT, Reading
from inversion.formats.recognise import ARRAYS, CATALOGUE, DOCUMENTS, SETTINGS, TABLES, holds_numbers, is_catalogue
from inversion.formats.rig import picks as rig_picks
from inversion.formats.text import is_text, opening

KEPT = "It is only kept as an attachment."
OWN_COLUMNS = {
    "picks": {"sequence", "source", "receiver", "time"},
    "transducers": {"role", "channel", "x", "y"},
    "tilts": {"station", "tilt", "time"},
    "tiltmeters": {"station", "x", "y"},
    "sequences": {"sequence", "time"},
}
MANY_ROWS = 10
"""A text with so many lines of equally many cells is a table, however few numbers it holds."""
RAW = (".bin", ".raw", ".dat")


def own_table_like(file: File) -> str | None:
    """Return the name of the hfimaging table whose columns a file has, or None."""
    lines = [set(plain(line[:500]).lower().split("_")) for line in opening(file).split("\n", 30)[:30]]
    return next((name for name, columns in OWN_COLUMNS.items() if any(columns <= words for words in lines)), None)


def give_reasons(files: Collection[File], reading: Reading, untried: Collection[File]) -> None:
    """Add a warning for each attachment that looks like data. `untried` are the files that no reader looked at."""
    explained = {problem.file for problem in reading.problems} | {each.file for each in reading.open_questions}
    transmitted = []
    for file in files:
        if reading.kinds[file] == "log" and is_catalogue(file):
            reading.warn(file, "It is read as a log. To have it drawn as events, name it emissions.csv.")
        elif reading.kinds[file] == "log" and "emission" in file.stem:
            reading.warn(file, "It is read as a log. To be drawn as events, it needs the columns x, y and z.")
        elif file.path in explained or reading.kinds[file] != ATTACHMENT:
            continue
        elif rig_picks.NAME.fullmatch(file.name):
            transmitted.append(file)
        elif reason := _reason(file, file in untried):
            reading.warn(file, f"{KEPT} {reason}")
    for folder in dict.fromkeys("/".join(file.folders) for file in transmitted):
        message = "Its picks are of transmitted waves, not diffractions, and are only kept as attachments."
        reading.problems.append(Problem(f"{message} If they are diffractions, rename it.", folder, None, "warning"))


def _reason(file: File, is_untried: bool) -> str | None:
    if file.suffix in (*DOCUMENTS, *SETTINGS):
        return None
    if refusal := foreign_format(file) or foreign_survey(file):
        return refusal
    if is_catalogue(file):
        return "It looks like a catalogue of events. To have it read, name it emissions.csv."
    if file.suffix in TABLES and (name := own_table_like(file)) and holds_numbers(file):
        return f"It has the columns of {name}.csv. To have it read, give it that name."
    if is_untried:
        return None
    if file.suffix in ARRAYS:
        return 'If it holds the recording, name its array with array = "…" under [waveforms] in experiment.toml.'
    if file.suffix in set(passive.SUFFIXES) - set(passive.READERS):
        return "It is the log of a database, and is read only together with that database."
    if holds_numbers(file) or _is_table(file):
        if CATALOGUE.fullmatch(plain(file.stem)):
            return "To be drawn as events, it needs the columns time, x, y and z."
        return 'If it is a log, head its columns, and name the time’s with time = "…" under [logs] in experiment.toml.'
    if file.suffix in RAW and file.size and not is_text(opening(file)):
        return "Its format is not known. The rig’s .bin needs its .json beside it; export others as text or an array."
    return None


def _is_table(file: File) -> bool:
    lines = [line for line in opening(file).split("\n") if re.search(r"\d", line)] if file.suffix in TABLES else []
    widths = Counter((mark, line.count(mark)) for line in lines for mark in ",;\t" if line.count(mark) > 1)
    return max(widths.values(), default=0) >= max(MANY_ROWS, len(lines) / 2)
