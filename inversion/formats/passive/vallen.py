"""The readers of Vallen's .tradb of transient records and .pridb of hits. Both are SQLite databases."""

import io
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np

from inversion.experiment import Arrivals, Waveforms
from inversion.formats.passive.hits import Hit, as_arrivals, as_records
from inversion.formats.reading import Source
from inversion.formats.traces.trace import Trace, in_volts

_BROKEN = "It is damaged, or not Vallen’s. Copy it again once the acquisition has closed it."
HIT, FLAC = 2, 2
"""The SetType of a hit's row, and the DataFormat of a compressed record."""


@contextmanager
def _opened(source: Source, tables: tuple[str, ...]) -> Iterator[tuple[sqlite3.Connection, float]]:
    """Yield the database and its ticks per second. Only plain tables are read, so the file's own views never run."""
    address = f"{source.file.location.resolve().as_uri()}?mode=ro&immutable=1"
    with source.damaged(_BROKEN):
        try:
            with closing(sqlite3.connect(address, uri=True)) as database:
                database.execute("pragma trusted_schema = off")
                kinds = dict(database.execute("select name, type from sqlite_master"))
                if any(kinds.get(name) != "table" for name in tables):
                    raise ValueError("not its tables")
                facts = f"select Value from {tables[0]} where Key = 'TimeBase'"
                yield database, float(database.execute(facts).fetchone()[0])
        except sqlite3.Error as error:
            raise ValueError from error


def read_pridb(source: Source) -> Arrivals:
    """Return the hits' times and amplitudes, grouped into events."""
    with _opened(source, ("ae_globalinfo", "ae_data", "ae_params")) as (database, ticks):
        rows = database.execute(
            "select Time, d.Chan, Amp * p.ADC_µV from ae_data d "
            "left join ae_params p on p.ID = ParamID where SetType = ?",
            [HIT],
        )
        return as_arrivals(
            source, [Hit(time / ticks, channel, 1e-6 * (peak or np.nan)) for time, channel, peak in rows]
        )


def read_tradb(source: Source) -> Waveforms:
    """Return the transient records, grouped into events."""
    with _opened(source, ("tr_globalinfo", "tr_data", "tr_params")) as (database, ticks):
        rows = database.execute("select SetID, Time, Chan from tr_data").fetchall()
        return as_records(
            source, [Hit(time / ticks, channel, trace=partial(_trace, database, key)) for key, time, channel in rows]
        )


def _trace(database: sqlite3.Connection, key: Any, most: int) -> Trace:
    lead, rate, kind, millivolts, data = database.execute(
        "select Pretrigger, SampleRate, DataFormat, TR_mV, Data from tr_data "
        "join tr_params on ID = ParamID where SetID = ?",
        [key],
    ).fetchone()
    if kind == FLAC:
        import soundfile  # It loads a library that nothing else needs.

        counts = soundfile.read(io.BytesIO(data), frames=most, dtype="int16")[0]
    else:
        counts = np.frombuffer(data, "<i2")[:most]
    return Trace(-lead / rate, 1 / rate, in_volts(counts, 1e-3 * millivolts))
