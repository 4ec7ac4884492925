"""Reading a folder's records of emissions."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from inversion.experiment import Waveforms
from inversion.formats.files import File
from inversion.formats.passive.arrays import read_hits, read_stream
from inversion.formats.passive.event_files import read_event_files
from inversion.formats.passive.mistras import part_of, parts_with, read_dta
from inversion.formats.passive.shots import Shots
from inversion.formats.passive.vallen import LOG, log_of, read_pridb, read_tradb
from inversion.formats.reading import ATTACHMENT, Reading, Source, Unreadable

READERS = {".tradb": read_tradb, ".dta": read_dta, ".pridb": read_pridb}
"""The readers of commercial systems, with the formats that hold the most first."""
SUFFIXES = (*READERS, f".tradb{LOG}", f".pridb{LOG}")
SYSTEM, EVENT_FILE = "emission system", "event file"


def read_emission_records(
    kinds: Mapping[str, list[File]], reading: Reading, only: Collection[str]
) -> tuple[Waveforms, Shots] | None:
    """Read the triggered records, the stream, or a commercial system's file into the experiment.

    Return the test pulses, if the system has marked any.
    """
    for kind, read in (("hits", read_hits), ("stream", read_stream)):
        for file in kinds.get(kind, ()) if kind in only else ():
            with suppress(Unreadable):
                reading.update(**{kind: read(Source(file, reading, kind))})
    if (singles := kinds.get(EVENT_FILE)) and kinds.get("hits"):
        reading.kinds |= dict.fromkeys(singles, ATTACHMENT)
        for file in singles:
            reading.warn(
                file, f"It is only kept as an attachment, because {kinds['hits'][0].path} gives the emissions."
            )
    elif singles and "hits" in only:
        with suppress(Unreadable):
            reading.update(hits=read_event_files(singles, reading))
    used = next((kinds[kind][0] for kind in ("hits", EVENT_FILE, "arrivals") if kinds.get(kind)), None)
    systems = (file for file in kinds.get(SYSTEM, ()) if file.suffix in READERS)
    files, shots, done = (
        sorted(systems, key=lambda file: (list(READERS).index(file.suffix), part_of(file))),
        None,
        set[File](),
    )
    for file in files if {"hits", "arrivals", "stream"} & set(only) else ():
        source = Source(file, reading, "hits")
        if file in done:
            continue
        if used:
            reading.kinds[file] = ATTACHMENT
            reading.warn(file, f"It is only kept as an attachment, because {used.path} gives the emissions.")
            continue
        done |= (together := {*parts_with(source)} if file.suffix == ".dta" else {file, log_of(source) or file})
        with reading.side_file(file, "a record of emissions"):
            found = READERS[file.suffix](source)
            records = {kind: each for kind in ("hits", "arrivals", "stream") if (each := getattr(found, kind))}
            # A stream in a file of its own wins.
            reading.update(**{kind: each for kind, each in records.items() if not kinds.get(kind)})
            reading.kinds |= dict.fromkeys(together, next(iter(records), "hits"))
            used, shots = file, found.shots
    return shots
