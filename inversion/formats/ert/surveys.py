"""Deciding which of a folder's files are the survey and the baseline."""

import re
from collections.abc import Mapping
from contextlib import suppress

from inversion.experiment import Survey
from inversion.formats.ert.e4d import is_e4d, read_e4d
from inversion.formats.ert.foreign import foreign_survey
from inversion.formats.ert.lines import read_lines, split_lines
from inversion.formats.ert.protocol import Electrodes, is_protocol, read_electrodes, read_protocol
from inversion.formats.ert.unified import read_unified
from inversion.formats.files import File
from inversion.formats.reading import Reading, Source, Unreadable
from inversion.formats.text import opening

SUFFIXES = (".dat", ".ohm", ".txt", ".csv", ".data", ".srv")
NONE = "none"


def looks_like_survey(file: File, with_electrodes: bool) -> bool:
    """Return whether a file with an unknown name has the contents of a survey."""
    text = opening(file)
    lines = split_lines(text[:3000])
    unified = re.search(r"^#\s*(a\s+b\s+m\s+n|c1\s+c2\s+p1\s+p2)\b", text, re.IGNORECASE | re.MULTILINE)
    if file.suffix == ".srv":
        return is_e4d(lines)
    return bool(lines and lines[0].count and unified) or (with_electrodes and is_protocol(lines))


def read_surveys(kinds: Mapping[str, list[File]], reading: Reading) -> None:
    """Read the survey and any baseline into the experiment. Ask which is which if their names do not say."""
    chosen = {kind: files[0] for kind in ("ert", "ert_baseline") if (files := kinds.get(kind))}
    with suppress(Unreadable):
        if "ert" not in chosen and (others := kinds.get("survey")):
            chosen = _asked(others, reading, "ert_baseline" not in chosen) | chosen
    for kind, file in chosen.items():
        reading.kinds[file] = kind
        with suppress(Unreadable):
            reading.update(**{kind: _read(Source(file, reading, "ert"), kinds.get("electrodes", []))})


def _asked(files: list[File], reading: Reading, baseline_too: bool) -> dict[str, File]:
    by_name = {file.name: file for file in files}
    if len(by_name) == 1:
        return {"ert": files[0]}
    asker = Source(files[0], reading, "ert", list(by_name))
    answers = {"ert": asker.ask("file", "Which survey is to be imaged?", list(by_name)[::-1])}
    if baseline_too:
        answers["ert_baseline"] = asker.ask(
            "baseline_file", "Which is the baseline, from before fracturing?", [*by_name, NONE]
        )
    if None in answers.values():
        raise Unreadable
    if len(set(answers.values())) < len(answers):
        asker.fail("One file cannot be both the survey and its baseline. Choose two.")
    return {kind: by_name[name] for kind, name in answers.items() if name in by_name}


def _read(source: Source, electrode_files: list[File]) -> Survey:
    if refusal := foreign_survey(source.file):
        source.fail(refusal)
    lines = read_lines(source)
    if is_e4d(lines):
        return read_e4d(source, lines)
    if not is_protocol(lines):
        return read_unified(source, lines)
    electrodes: Electrodes | None = None
    # ResIPy's table has the labels, which R3t's bare list lacks.
    for file in sorted(electrode_files, key=lambda file: file.suffix != ".csv")[:1]:
        source.reading.kinds[file] = "electrodes"
        electrodes = read_electrodes(Source(file, source.reading, "ert"))
    return read_protocol(source, lines, electrodes)
