"""The checks that an experiment's files make sense together."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from inversion.common.problems import Problem, quoted
from inversion.common.words import counted
from inversion.experiment import ROLES, Emissions, Experiment, Picks, Sequences, Tiltmeters, Tilts, Transducers
from inversion.formats import limits
from inversion.formats.event_clock import check_event_clock
from inversion.formats.hints import OFFSET
from inversion.formats.located import Located
from inversion.formats.passive.checks import TYPICAL_VP, check_passive


def check_experiment(experiment: Experiment, read: Mapping[str, Located[Any]] | None = None) -> list[Problem]:
    """Return every problem found. `read` has the file and line of each row of the records that were just read."""

    def located(kind: str) -> Any:
        rows = getattr(experiment, kind)
        return None if rows is None else (read or {}).get(kind) or Located.named(rows, f"the stored {kind}")

    transducers, sequences, picks = map(located, ("transducers", "sequences", "picks"))
    problems = list(_notch(experiment))
    if transducers:
        problems += _positions(transducers, experiment)
    if sequences:
        problems += _clock(sequences, picks)
    if picks and transducers:
        unknown = list(_channels(picks, transducers.rows))
        problems += unknown
        problems += _arrivals(picks, transducers.rows, experiment)
    if (tilts := located("tilts")) and experiment.tiltmeters is not None:
        problems += _stations(tilts, experiment.tiltmeters)
    if emissions := located("emissions"):
        problems += _events(emissions, experiment)
    return [
        *problems,
        *_switches(experiment),
        *_recording(experiment),
        *_overlap(experiment),
        *check_event_clock(experiment),
        *check_passive(experiment, read["arrivals"].files[0] if read and "arrivals" in read else ""),
    ]


def _mm(point: Any) -> str:
    return "(" + ", ".join(f"{1e3 * value:g}" for value in point) + ") mm"


def _notch(experiment: Experiment) -> Iterator[Problem]:
    size, notch = experiment.specimen.size, experiment.specimen.notch
    if size and notch and not all(0 <= place <= side for place, side in zip(notch, size, strict=True)):
        yield Problem(f"The notch at {_mm(notch)} is outside the block of {_mm(size)}. Check both, and their units.")


def _positions(found: Located[Transducers], experiment: Experiment) -> Iterator[Problem]:
    if experiment.specimen.size is None:
        return
    rows, size = found.rows, np.array(experiment.specimen.size)
    outside = np.maximum(-rows.position, rows.position - size).max(axis=1)
    if np.median(outside) > size.max() or np.abs(rows.position).max() < size.min() / 8:
        extent = _mm(np.abs(rows.position).max(axis=0))
        yield Problem(f"The transducers reach {extent} on a block of {_mm(size)}. Check the units.", found.files[0])
        return
    for row in np.flatnonzero(outside > 0.005 * size.max()):
        message = (
            f"{rows.role[row].capitalize()} {rows.channel[row]} at {_mm(rows.position[row])} is outside the block "
            f"of {_mm(size)}. Measure from the west-south-bottom corner."
        )
        yield found.problem(row, message, "error" if outside[row] > 0.1 * size.max() else "warning")


def _clock(found: Located[Sequences], picks: Located[Picks] | None) -> Iterator[Problem]:
    rows = found.rows
    for row in np.flatnonzero(np.diff(rows.time) < 0) + 1:
        yield found.problem(
            row, f"Sequence {rows.sequence[row]} is earlier than the one before. Check its time.", "warning"
        )
    if picks and (untimed := np.setdiff1d(picks.rows.sequence, rows.sequence)).size:
        message = f"{untimed.size} picked sequences have no time, first {untimed[0]}. Add them to plot against time."
        yield Problem(message, found.files[0], None, "warning")


def _channels(found: Located[Picks], transducers: Transducers) -> Iterator[Problem]:
    for role in ROLES:
        named = getattr(found.rows, role)
        for channel in np.setdiff1d(named, transducers.channels(role)):
            rows = np.flatnonzero(named == channel)
            others = f" ({rows.size:,} picks name it)" if rows.size > 1 else ""
            yield found.problem(
                rows[0], f"There is no {role} {channel}{others}. Correct the pick, or add the transducer."
            )


def _arrivals(found: Located[Picks], transducers: Transducers, experiment: Experiment) -> Iterator[Problem]:
    known = [np.isin(getattr(found.rows, role), transducers.channels(role)) for role in ROLES]
    found = found[known[0] & known[1] & np.isfinite(found.rows.time)]
    picks = found.rows
    if not len(picks) or np.isnan(transducers.position).any():
        return
    vp = experiment.rock.vp
    crossing = np.linalg.norm(np.ptp(transducers.position, axis=0)) / (vp or TYPICAL_VP)
    travel = picks.travel_times(experiment.acoustics.delay)
    typical = np.median(travel)
    if crossing and not crossing / 30 < typical < crossing * 30:
        message = (
            f"A typical pick is {1e6 * typical:.3g} µs, and a P wave crosses the array in {1e6 * crossing:.3g} µs. "
            "Check the units of the picks, the coordinates and the velocity."
        )
        yield Problem(message, found.files[0])
        return
    for row in np.flatnonzero(travel > 30 * crossing)[:1000] if crossing else ():
        yield found.problem(
            row, f"{1e6 * picks.time[row]:.4g} µs is far too late for this block. Check its decimal mark."
        )
    ends = [transducers.locate(role, getattr(picks, role)) for role in ROLES]
    direct = np.linalg.norm(ends[0] - ends[1], axis=1) / np.where(np.isnan(picks.vp), vp or np.inf, picks.vp)
    stated = max(experiment.rock.epsilon or 0, experiment.rock.delta or 0, 0)
    direct /= np.sqrt(1 + 2 * np.fmax(np.fmax(picks.epsilon, picks.delta), stated))  # Layers are faster along them.
    # A front near the straight path diffracts with the direct wave, so noise alone puts some picks before it.
    slack = 5 * (experiment.acoustics.picking_error or 1e-6) + 0.02 * direct
    for row in np.flatnonzero((travel < direct - slack) | (travel <= 0))[:1000]:
        message = (
            f"{1e6 * picks.time[row]:.4g} µs is before the direct wave could arrive ({1e6 * direct[row]:.4g} µs). "
            "Check the pick, its channels, the velocity and the delay."
        )
        yield found.problem(row, message, "warning")


def _stations(found: Located[Tilts], tiltmeters: Tiltmeters) -> Iterator[Problem]:
    for name in np.setdiff1d(found.rows.station, tiltmeters.station)[:1000]:
        row = np.argmax(found.rows.station == name)
        yield found.problem(row, f"There is no station {quoted(name)}. Correct its name, or add it to the tiltmeters.")


def _events(found: Located[Emissions], experiment: Experiment) -> Iterator[Problem]:
    size, places = experiment.specimen.size, found.rows.position[np.isfinite(found.rows.position[:, 0])]
    if size and (outside := ((places < 0) | (places > size)).any(axis=1).sum()) > 0.3 * len(places):
        message = (
            f"{outside:,} of {len(places):,} events lie outside the block of {_mm(size)}. "
            "Check their unit, and measure from the west-south-bottom corner."
        )
        yield Problem(message, found.files[0], None, "warning")


def _recording(experiment: Experiment) -> Iterator[Problem]:
    if experiment.waveforms is None:
        return
    layout, transducers, sequences = experiment.waveforms.layout, experiment.transducers, experiment.sequences
    for role, count in zip(ROLES, (layout.sources, layout.receivers), strict=True):
        if transducers is not None and (unplaced := np.setdiff1d(range(1, count + 1), transducers.channels(role))).size:
            message = (
                f"The waveforms have {count} {role}s, and {unplaced.size} have no position, first {role} {unplaced[0]}."
            )
            yield Problem(f"{message} Check the transducers and the order of the axes.", severity="warning")
    if sequences is not None and (untimed := np.setdiff1d(range(1, layout.sequences + 1), sequences.sequence)).size:
        message = f"{untimed.size} recorded sequences have no time, first {untimed[0]}. Add them to plot against time."
        yield Problem(message, severity="warning")
    if sequences is not None and (extra := sequences.sequence > layout.sequences).any():
        message = (
            f"There are times for {counted(len(sequences), 'sequence')}, and the recording has {layout.sequences:,}. "
            f"Unless it was cut short before sequence {sequences.sequence[extra][0]}, they are another test’s."
        )
        yield Problem(message, severity="warning")
    if experiment.picks is not None and (last := experiment.picks.sequence.max()) > layout.sequences:
        message = f"The picks go up to sequence {last}, and the recording has {layout.sequences:,}."
        yield Problem(f"{message} Check that both are of this test.", severity="warning")


def _switches(experiment: Experiment) -> Iterator[Problem]:
    for role in ROLES if experiment.transducers else ():
        assert experiment.transducers is not None
        every = np.arange(1, limits.CHANNELS + 1)
        known = experiment.transducers.channels(role)
        if (unknown := np.setdiff1d(every[experiment.is_off(role, every)], known)).size:
            message = f"{role.capitalize()} {unknown[0]} is switched off, but there is none. Check {role}s_off."
            yield Problem(message, severity="warning")
        if known.size and experiment.is_off(role, known).all():
            yield Problem(f"Every {role} is switched off. Leave some out of {role}s_off.")


def _overlap(experiment: Experiment) -> Iterator[Problem]:
    if experiment.pressure is None or experiment.sequences is None:
        return
    # A time that could not be read is NaN, and has its own error.
    log, shots = ((np.min(each.time), np.max(each.time)) for each in (experiment.pressure, experiment.sequences))
    if shots[0] > log[1] or shots[1] < log[0]:
        spans = "The pressure log runs from {:,.0f} to {:,.0f} s, and the sequences from {:,.0f} to {:,.0f} s."
        yield Problem(
            f"{spans.format(*log, *shots)} Check that they are of one test, or give one of them a {OFFSET}.",
            severity="warning",
        )
