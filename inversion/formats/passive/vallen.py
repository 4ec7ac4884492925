"""The readers of Vallen's .tradb of transient records and .pridb of hits. Both are SQLite databases."""

import io
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np

from inversion.common.words import counted
from inversion.formats import limits
from inversion.formats.files import File
from inversion.formats.passive.blocks import are_gapless, as_stream
from inversion.formats.passive.hits import Hit, Recorded, as_arrivals, as_records, as_shots
from inversion.formats.reading import Source
from inversion.formats.traces.trace import Trace, in_volts

_BROKEN = "It is damaged, or not Vallen’s. Copy it again once the acquisition has closed it."
HIT, FLAC = 2, 2
"""The SetType of a hit's row, and the DataFormat of a compressed record."""
PULSE_RECEIVED, PULSE_SENT, TRIGGERED = 1 << 6, 1 << 11, 1 << 15
"""These are bits of a row's Status."""
ACTIVE = "2"
"""The FileStatus of a database that the acquisition has not closed."""
LOG = "-wal"
"""SQLite keeps its latest rows in a write-ahead log, whose name is that of the database with this ending."""


def log_of(source: Source) -> File | None:
    """Return the write-ahead log that lies beside a database, or None."""
    return next((file for file in source.reading.kinds if file.path.lower() == source.file.path.lower() + LOG), None)


def _address(source: Source) -> str:
    """Return the database's address. With a log, that is a copy of both, because SQLite changes what it recovers."""
    if (log := log_of(source)) is None or not log.size:
        return f"{source.file.location.resolve().as_uri()}?mode=ro&immutable=1"
    copy = source.reading.scratch.new_path()
    # The log is copied first. Rows that move from it to the database meanwhile are then in both copies.
    shutil.copyfile(log.location, f"{copy}{LOG}")
    shutil.copyfile(source.file.location, copy)
    return copy.resolve().as_uri()


@contextmanager
def _opened(source: Source, tables: tuple[str, ...]) -> Iterator[tuple[sqlite3.Connection, float, str]]:
    """Yield the database, its ticks per second, and an expression for a row's status.

    Only plain tables are read, so the file's own views never run.
    """
    with source.damaged(_BROKEN):
        try:
            with closing(sqlite3.connect(_address(source), uri=True)) as database:
                database.execute("pragma trusted_schema = off")
                kinds = dict(database.execute("select name, type from sqlite_master"))
                if any(kinds.get(name) != "table" for name in tables):
                    raise ValueError("not its tables")
                facts = dict(database.execute(f"select Key, Value from {tables[0]}"))
                if str(facts.get("FileStatus")) == ACTIVE and log_of(source) is None:
                    source.warn(
                        f"The acquisition had not closed it, so its last hits may be in {source.file.name}{LOG}. "
                        "Add that file, or copy this one again after the acquisition has closed it."
                    )
                columns = {row[1] for row in database.execute(f"pragma table_info({tables[1]})")}
                yield database, float(facts["TimeBase"]), "coalesce(Status, 0)" if "Status" in columns else "0"
        except sqlite3.Error as error:
            raise ValueError from error


def _is_pulse(status: int) -> bool:
    return bool(status & (PULSE_SENT | PULSE_RECEIVED))


def read_pridb(source: Source) -> Recorded:
    """Return the hits' times and amplitudes, grouped into events."""
    with _opened(source, ("ae_globalinfo", "ae_data", "ae_params")) as (database, ticks, status):
        rows = database.execute(
            f"select Time, d.Chan, Amp * p.ADC_µV, {status} from ae_data d "
            "left join ae_params p on p.ID = ParamID where SetType = ?",
            [HIT],
        ).fetchall()
        hits = [
            Hit(time / ticks, channel, 1e-6 * (peak or np.nan))
            for time, channel, peak, flags in rows
            if not _is_pulse(flags)
        ]
        source.count("hit", len(rows))
        if pulses := len(rows) - len(hits):
            source.leave_out(pulses, "they are test pulses")
            source.warn(
                f"It holds {counted(pulses, 'hit')} of test pulses, which are left out. With the .tradb, "
                "they give surveys."
            )
        return Recorded(arrivals=as_arrivals(source, hits))


def read_tradb(source: Source) -> Recorded:
    """Return the transient records as events, the test pulses as shots, and gapless blocks as a stream."""
    with _opened(source, ("tr_globalinfo", "tr_data", "tr_params")) as (database, ticks, status):
        rows = database.execute(f"select SetID, Time, Chan, {status}, Pretrigger, SampleRate, Samples from tr_data")
        every = [
            (
                Hit(
                    time / ticks,
                    channel,
                    np.nan,
                    partial(_trace, database, key),
                    bool(flags & PULSE_SENT),
                    lead / rate,
                    samples / rate,
                ),
                flags,
            )
            for key, time, channel, flags, lead, rate, samples in rows.fetchall()
        ]
        source.count("record", len(every))
        size = source.file.size + (log.size if (log := log_of(source)) else 0)
        is_stream = are_gapless(blocks := [hit for hit, flags in every if not flags & TRIGGERED])
        triggered = [(hit, flags) for hit, flags in every if flags & TRIGGERED or not is_stream]
        hits, pulses = ([hit for hit, flags in triggered if _is_pulse(flags) == is_so] for is_so in (False, True))
        return Recorded(
            hits=as_records(source, hits, size) if hits or not (pulses or is_stream) else None,
            stream=as_stream(source, blocks, size) if is_stream else None,
            shots=as_shots(source, pulses, size) if pulses else None,
        )


def _trace(database: sqlite3.Connection, key: Any, most: int) -> Trace:
    lead, rate, kind, millivolts, data = database.execute(
        "select Pretrigger, SampleRate, DataFormat, TR_mV, Data from tr_data "
        "join tr_params on ID = ParamID where SetID = ?",
        [key],
    ).fetchone()
    if kind == FLAC:
        import soundfile  # It loads a library that nothing else needs.

        with soundfile.SoundFile(io.BytesIO(data)) as sound:
            counts = sound.read(min(most, sound.frames, limits.CAPTURE_BYTES // 2), dtype="int16")
    else:
        counts = np.frombuffer(data, "<i2")[:most]
    return Trace(-lead / rate, 1 / rate, in_volts(counts, 1e-3 * millivolts))
