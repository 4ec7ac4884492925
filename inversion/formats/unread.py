"""Explaining why a file that looks like data was not read."""

from collections.abc import Collection

from inversion.common.problems import Problem
from inversion.common.units import plain
from inversion.formats.ert.foreign import foreign_survey
from inversion.formats.files import File
from inversion.formats.reading import ATTACHMENT, Reading
from inversion.formats.recognise import ARRAYS, CATALOGUE, DOCUMENTS, SETTINGS, TABLES, holds_numbers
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
FOREIGN = {
    **dict.fromkeys((".sgy", ".segy"), "SEG-Y"),
    **dict.fromkeys((".mseed", ".miniseed"), "miniSEED"),
    ".sac": "SAC",
    ".psdata": "PicoScope’s own format",
    ".wdf": "Yokogawa’s own format",
    ".tdm": "NI’s TDM",
    ".parquet": "Parquet",
    ".ods": "OpenDocument",
    ".wav": "WAV",
}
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
        if file.path in explained:
            continue
        if reading.kinds[file] != ATTACHMENT:
            if reading.kinds[file] == "log" and "emission" in file.stem:
                reading.warn(file, "It is read as a log. To be drawn as events, it needs the columns x, y and z.")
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
    if file.suffix in FOREIGN:
        return f"{FOREIGN[file.suffix]} is not read. Export the data as CSV, or as a NumPy or MATLAB array."
    if refusal := foreign_survey(file):
        return refusal
    if file.suffix in TABLES and (name := own_table_like(file)) and holds_numbers(file):
        return f"It has the columns of {name}.csv. To have it read, give it that name."
    if is_untried:
        return None
    if file.suffix in ARRAYS:
        return 'If it holds the recording, name its array with array = "…" under [waveforms] in experiment.toml.'
    if holds_numbers(file):
        if CATALOGUE.fullmatch(plain(file.stem)):
            return "To be drawn as events, it needs the columns time, x, y and z."
        return 'If it is a log, head its columns, and name the time’s with time = "…" under [logs] in experiment.toml.'
    if file.suffix in RAW and file.size and not is_text(opening(file)):
        return "Its format is not known. The rig’s .bin needs its .json beside it; export others as text or an array."
    return None
