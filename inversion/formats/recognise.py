"""Recognising what each file is from its name and its folder, and sometimes from its first bytes."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import replace

from inversion.common.units import plain
from inversion.formats.ert import surveys
from inversion.formats.files import File
from inversion.formats.passive import folder as passive
from inversion.formats.postmortem import MESHES
from inversion.formats.reading import ATTACHMENT
from inversion.formats.rig import picks as rig_picks
from inversion.formats.rig.header import simple
from inversion.formats.tables import spreadsheet
from inversion.formats.text import is_text, opening
from inversion.formats.traces.instruments import is_capture

TABLES = (".csv", ".tsv", ".txt", ".dat", ".tab", ".prn", *spreadsheet.SUFFIXES)
ARRAYS = (".h5", ".hdf5", ".npz", ".npy", ".mat")
NAMED_TABLES = (
    "transducers",
    "sequences",
    "picks",
    "rejections",
    "pressure",
    "tiltmeters",
    "tilts",
    "strain",
    "velocities",
    "sensors",
    "arrivals",
    "breaks",
    "corrections",
    "postmortem",
    "pressure_picks",
    "radii",
)
LOGGERS = ("pressure.tdms", "pressure.lvm", "strain.tdms", "strain.lvm", "strain.clf")
SURVEYS = {
    "ert": "ert",
    "protocol": "ert",
    "ert_baseline": "ert_baseline",
    "elec": "electrodes",
    "electrodes": "electrodes",
}
CATALOGUE = re.compile(r"(acoustic_?)?emissions?|(ae_?)?(events|catalog(ue)?)|ae")
OF_EVENTS = {"origin", "magnitude", "mag", "mw", "event"}
DOCUMENTS = (
    ".md",
    ".pdf",
    ".png",
    ".jpg",
    ".jpeg",
    ".tif",
    ".tiff",
    ".doc",
    ".docx",
    ".pptx",
    ".html",
    ".m",
    ".py",
    ".json",
    ".toml",
    ".bmp",
    ".gif",
    ".svg",
    ".eps",
    ".pcx",
)
SETTINGS = (".set", ".stp", ".scp", ".lss", ".ini", ".cfg", ".xml", ".pssettings")
FEWEST_ROWS = 3
"""A text needs so many rows of numbers to count as a table."""
_NUMBER = re.compile(r"(?<![\w.])[-+]?\.?\d[\d.:/]*(?:[eE][-+]?\d+)?(?![\w.])")

MAYBE_LOG, MAYBE_WAVEFORMS, MAYBE_TRACE = "maybe a log", "maybe waveforms", "maybe a trace"
EVENT_FOLDERS = ("hits", "events")
TITLES = {
    "description": "Description and properties",
    "rig header": "Rig header",
    "transducers": "Transducers",
    "sequences": "Sequence times",
    "rig timing": "Rig timing",
    "picks": "Picks",
    "rig picks": "Rig picks",
    "rejections": "Rejections",
    "pressure": "Pressure log",
    "rig log": "Rig log",
    "log": "Log",
    "emissions": "Acoustic emissions",
    "tiltmeters": "Tiltmeters",
    "tilts": "Tilts",
    "strain": "Stress and strain",
    "velocities": "Velocities",
    "ert": "Resistivity survey",
    "ert_baseline": "Baseline survey",
    "electrodes": "Electrodes",
    "waveforms": "Waveforms",
    "rig recording": "Rig recording",
    "trace": "Traces",
    "sensors": "Sensors",
    "arrivals": "Emission picks",
    "breaks": "Known breaks",
    "corrections": "Corrected emission picks",
    "postmortem": "Post-mortem scan",
    "pressure_picks": "Pressure picks",
    "radii": "Radii",
    "hits": "Emission records",
    passive.EVENT_FILE: "Records of single events",
    "stream": "Continuous record",
    "zip": "Zip",
    ATTACHMENT: "Attachments",
}


def without_wrapping(files: list[File]) -> tuple[list[File], str]:
    """Return the files relative to the experiment's own folder, and that folder's name."""
    name = ""
    while files and all(file.folders for file in files) and len({file.folders[0] for file in files}) == 1:
        outer = files[0].folders[0]
        # These names say what the files in them are, unless an experiment merely goes by one.
        if outer.lower() in ("fluid", "traces", *EVENT_FOLDERS) and not any(_own_name(file) for file in files):
            break
        name, files = outer, [replace(file, path=file.path.split("/", 1)[1]) for file in files]
    return files, name


def _own_name(file: File) -> bool:
    return file.name.lower() == "experiment.toml" or file.stem in NAMED_TABLES


def recognise(files: list[File]) -> dict[str, list[File]]:
    """Return the files by their kind."""
    headers = {file for file in files if is_header(file)}
    stems = {(file.folders, file.stem) for file in headers}
    with_electrodes = any(SURVEYS.get(file.stem) == "electrodes" for file in files)
    kinds = defaultdict(list)
    for file in files:
        from_rig = (file.folders, file.stem) in stems or bool(re.fullmatch(r"[0-9]{6}", file.stem))
        kind = "rig header" if file in headers else _kind(file, from_rig)
        if kind == MAYBE_LOG and file.suffix in surveys.SUFFIXES and surveys.looks_like_survey(file, with_electrodes):
            kind = "survey"
        kinds[kind].append(file)
    catalogues = [file for file in kinds.get(MAYBE_LOG, ()) if is_catalogue(file)]
    if len(catalogues) == 1 and "emissions" not in kinds:
        kinds[MAYBE_LOG].remove(catalogues[0])
        kinds["emissions"] = catalogues
    return kinds


def is_catalogue(file: File) -> bool:
    """Return whether a file's header is that of located events, whatever the file is called."""
    lines = opening(file, 8000).split("\n")[:30] if file.suffix in TABLES else []
    headers = (set(plain(line).lower().split("_")) for line in lines)
    return any({"x", "y", "z", "time"} <= words and words & OF_EVENTS for words in headers)


def is_named_as(kind: str, file: File) -> bool:
    """Return whether a file's name says that it is of this kind."""
    return kind != "emissions" or bool(CATALOGUE.fullmatch(plain(file.stem)))


def is_header(file: File) -> bool:
    """Return whether a file is the header that the EPFL rig writes."""
    if file.suffix != ".json":
        return False
    if "activeacousticinfos" in simple(opening(file, 200_000)):
        return True
    return bool(re.fullmatch(r"[0-9]{6}", file.stem))


def _locates_events(file: File) -> bool:
    """Return whether a file has coordinates. A diary of the test, or a log of counts, may have the same name."""
    if file.suffix in spreadsheet.SUFFIXES:
        return "emission" in file.stem or file.stem.startswith("ae")
    head = unicodedata.normalize("NFKC", opening(file)).lower()
    return any(len(set(re.findall(r"(?<![a-z])[xyz](?![a-z])", line))) > 1 for line in head.split("\n"))


def holds_numbers(file: File) -> bool:
    """Return whether a file has rows that are mostly numbers, unlike notes and lists of settings."""
    if file.suffix in spreadsheet.SUFFIXES:
        return True
    text = opening(file)
    rows = [line for line in text.split("\n") if 2 * sum(map(len, _NUMBER.findall(line))) > len("".join(line.split()))]
    return is_text(text) and len(rows) >= FEWEST_ROWS


def _is_ours(file: File) -> bool:
    """Return whether a file has the columns that its name promises. Notes may have the same name, and must not fail."""
    words = {"sensors": "channel|sensor|chan", **dict.fromkeys(("arrivals", "breaks", "corrections"), "event")}
    if file.stem not in words or file.suffix in spreadsheet.SUFFIXES:
        return True
    lines = unicodedata.normalize("NFKC", opening(file)).lower().split("\n")
    return any(
        re.search(words[file.stem], line) and re.search(r"(?<![a-z])(x|time|arrival|azimuth|angle|theta)", line)
        for line in lines
    )


def _is_event_file(file: File) -> bool:
    """Return whether a file in the folder of events is one event's record, or the table of their times."""
    return file.suffix not in passive.SUFFIXES and (file.stem == "times" or bool(re.search(r"\d", file.stem)))


def _kind(file: File, from_rig: bool) -> str:
    if file.name.lower() in ("experiment.toml", "experiment.toml.txt"):
        return "description"
    is_document = file.suffix in (*DOCUMENTS, *SETTINGS) or file.stem in ("readme", "notes")
    if "traces" in map(str.lower, file.folders):
        return ATTACHMENT if is_document else "trace"
    if file.folders and file.folders[-1].lower() in EVENT_FOLDERS and _is_event_file(file) and not is_document:
        return passive.EVENT_FILE
    if rig_picks.NAME.fullmatch(file.name):
        return ATTACHMENT if rig_picks.is_transmitted(file) else "rig picks"
    if file.suffix in passive.SUFFIXES:
        return passive.SYSTEM
    if file.stem in ("hits", "stream") and file.suffix in ARRAYS:
        return file.stem
    if re.fullmatch("post[-_ ]?mortem", file.stem):
        return "postmortem" if file.suffix in MESHES or (file.suffix in TABLES and holds_numbers(file)) else ATTACHMENT
    if file.stem in NAMED_TABLES and (file.suffix in TABLES or file.name.lower() in LOGGERS) and _is_ours(file):
        return file.stem
    if CATALOGUE.fullmatch(plain(file.stem)) and file.suffix in TABLES and _locates_events(file):
        return "emissions"
    if file.stem in SURVEYS and file.suffix in surveys.SUFFIXES and (file.stem != "protocol" or file.suffix == ".dat"):
        return SURVEYS[file.stem]
    if file.suffix not in DOCUMENTS and is_capture(file):
        return "trace" if file.stem == "waveforms" else MAYBE_TRACE
    if file.suffix in ARRAYS:
        return "waveforms" if file.stem == "waveforms" else MAYBE_WAVEFORMS
    if from_rig and file.suffix in (".txt", ".csv", ".bin"):
        return {".txt": "rig timing", ".csv": "rig log", ".bin": "rig recording"}[file.suffix]
    if file.suffix in (*DOCUMENTS, ".bin", ".tdms_index", ".tradb-shm", ".pridb-shm"):
        return ATTACHMENT
    return MAYBE_LOG
