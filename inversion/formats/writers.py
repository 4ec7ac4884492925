"""Writing records as the text that the readers take."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from inversion.experiment import Corrections, Picks, PressurePicks, Rejections, Sensors, Sequences, Transducers

_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def csv_text(header: str, columns: Sequence[Iterable[Any]]) -> str:
    """Return a CSV text. The cells must be numbers or hfimaging's own words, because nothing is quoted."""
    rows = (
        ",".join(f"{cell:.10g}" if isinstance(cell, float) else str(cell) for cell in row)
        for row in zip(*columns, strict=True)
    )
    return "\n".join([header, *rows, ""])


def transducers_csv(rows: Transducers) -> str:
    """Return the text of transducers.csv."""
    header, columns = "role,channel,x_mm,y_mm,z_mm,mode", [rows.role, rows.channel, *(1e3 * rows.position.T), rows.mode]
    if np.isfinite(rows.polarisation).any():
        header, columns = f"{header},polarisation_deg", [*columns, np.degrees(rows.polarisation)]
    return csv_text(header, columns).replace(",nan", ",")


def rejections_csv(rows: Rejections) -> str:
    """Return the text of rejections.csv."""
    columns = rows.columns()
    return csv_text(",".join(columns), [[cell or "" for cell in each.tolist()] for each in columns.values()])


def sequences_csv(rows: Sequences) -> str:
    """Return the text of sequences.csv."""
    return csv_text("sequence,time_s", [rows.sequence, rows.time])


def picks_csv(rows: Picks) -> str:
    """Return the text of picks.csv, with the columns of quality and calibration if any pick has them."""
    columns: list[Any] = [rows.sequence, rows.source, rows.receiver, rows.front, rows.phase, 1e6 * rows.time]
    header = "sequence,source,receiver,front,phase,time_us"
    if rows.automatic.any():
        header += ",automatic,quality"
        columns += [np.where(rows.automatic, "true", "false"), rows.quality]
    if np.isfinite([rows.correction, rows.delay, rows.vp]).any():
        header += ",correction_us,delay_us,delay_std_us,vp_m_s"
        columns += [1e6 * rows.correction, 1e6 * rows.delay, 1e6 * rows.delay_std, rows.vp]
    if np.isfinite(rows.epsilon).any():
        header += ",epsilon,delta,bedding_dip_deg,bedding_azimuth_deg,directional_std"
        columns += [
            rows.epsilon,
            rows.delta,
            *np.degrees([rows.bedding_dip, rows.bedding_azimuth]),
            rows.directional_std,
        ]
    return csv_text(header, columns).replace(",nan", ",")


def rig_timing(rows: Sequences, started: datetime) -> str:
    """Return the text of the rig's timing file."""
    return "".join(f"{started + timedelta(seconds=time):%y-%m-%d,%H:%M:%S}\n" for time in rows.time)


def rig_picks(rows: Picks, sequences: Sequences | None, started: datetime) -> dict[str, str]:
    """Return the text of each of the rig's files of picks, by its path. A sequence without a time gets time zero."""
    elapsed = np.zeros(len(rows)) if sequences is None else np.nan_to_num(sequences.times_of(rows.sequence))
    files: dict[str, str] = {}
    for (sequence, source, receiver, front, phase), time, seconds in zip(rows.keys(), rows.time, elapsed, strict=True):
        path, moment = f"{front}/S{source}R{receiver}{phase[::2]}.txt", started + timedelta(seconds=seconds)
        stamp = f"{moment:%d}-{_MONTHS[moment.month - 1]}-{moment:%Y %H:%M:%S}"
        files[path] = files.get(path, "") + f"{stamp} {sequence} {1e6 * time:.6f} {source} {receiver}\n"
    return files


def sensors_csv(rows: Sensors) -> str:
    """Return the text of sensors.csv."""
    columns = [rows.channel, *(1e3 * rows.position.T), *rows.normal.T, rows.polarity]
    return csv_text("channel,x_mm,y_mm,z_mm,nx,ny,nz,polarity", columns).replace(",nan", ",")


def corrections_csv(rows: Corrections) -> str:
    """Return the text of corrections.csv, with every digit of the times."""
    times = ([repr(each) for each in column.tolist()] for column in (rows.time, rows.record_start))
    return csv_text("event,channel,time_s,record_start_s", [rows.event, rows.channel, *times]).replace(",nan", ",")


def pressure_picks_csv(rows: PressurePicks) -> str:
    """Return the text of pressure_picks.csv."""
    return csv_text("cycle,pick,time_s", [rows.cycle, rows.pick, rows.time]).replace(",nan", ",")
