"""Reading a folder's records of emissions."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from inversion.experiment import Arrivals
from inversion.formats.files import File
from inversion.formats.passive.arrays import read_hits, read_stream
from inversion.formats.passive.event_files import read_event_files
from inversion.formats.passive.mistras import read_dta
from inversion.formats.passive.vallen import read_pridb, read_tradb
from inversion.formats.reading import ATTACHMENT, Reading, Source, Unreadable

READERS = {".tradb": read_tradb, ".dta": read_dta, ".pridb": read_pridb}
"""The readers of commercial systems, with the formats that hold the most first."""
SYSTEM, EVENT_FILE = "emission system", "event file"


def read_emission_records(kinds: Mapping[str, list[File]], reading: Reading, only: Collection[str]) -> None:
    """Read the triggered records, the stream, or a commercial system's file into the experiment."""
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
    files = sorted(kinds.get(SYSTEM, ()), key=lambda file: list(READERS).index(file.suffix))
    for file in files if {"hits", "arrivals"} & set(only) else ():
        if used:
            reading.kinds[file] = ATTACHMENT
            reading.warn(file, f"It is only kept as an attachment, because {used.path} gives the emissions.")
            continue
        with reading.side_file(file, "a record of emissions"):
            found = READERS[file.suffix](Source(file, reading, "hits"))
            reading.update(**{"arrivals" if isinstance(found, Arrivals) else "hits": found})
            reading.kinds[file], used = "arrivals" if isinstance(found, Arrivals) else "hits", file
