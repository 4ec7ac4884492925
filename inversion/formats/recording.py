"""Deciding which of a folder's files are its recording."""

from collections.abc import Mapping
from contextlib import suppress

from inversion.common.problems import Problem
from inversion.experiment import Waveforms
from inversion.formats.files import File
from inversion.formats.reading import ATTACHMENT, Reading, Unreadable
from inversion.formats.recognise import MAYBE_LOG, MAYBE_TRACE, MAYBE_WAVEFORMS
from inversion.formats.traces.folder import HINTS, read_traces
from inversion.formats.traces.naming import IN_ORDER, KEY, places_by
from inversion.formats.waveforms.arrays import find_waveforms

ACCOMPANYING = ("description", "rig header", "transducers", "sequences", "rig timing", "rejections", "zip", ATTACHMENT)
"""These kinds of file are no experiment by themselves, so an array beside them is probably the recording."""


def claim_by_pattern(kinds: dict[str, list[File]], reading: Reading) -> None:
    """Treat the files that fit the pattern in experiment.toml as traces, in whatever folder they are."""
    pattern = str(reading.experiment.options.get(HINTS, {}).get(KEY, IN_ORDER))
    for kind in (MAYBE_LOG, MAYBE_TRACE) if pattern != IN_ORDER else ():
        claimed = places_by(pattern, kinds.get(kind, []))
        kinds[kind] = [file for file in kinds.get(kind, []) if file not in claimed]
        kinds["trace"] = [*kinds.get("trace", []), *claimed]
        reading.kinds |= dict.fromkeys(claimed, "trace")


def choose_recording(
    recordings: list[Waveforms], kinds: Mapping[str, list[File]], reading: Reading, *, has_times: bool
) -> None:
    """Give the experiment its recording. `recordings` are those from the files that are named as one."""
    is_declared = any(kinds.get(kind) for kind in ("trace", "waveforms", "rig recording"))
    is_aside = any(kind not in ACCOMPANYING for kind in reading.kinds.values())
    loose = kinds.get(MAYBE_TRACE, [])
    with suppress(Unreadable):
        if traces := kinds.get("trace"):
            recordings.append(read_traces(traces, reading, gives_times=not has_times))
        elif loose and not is_declared and (reading.experiment.waveforms is None or reading.answers or not is_aside):
            recordings += _loose_traces(loose, reading, is_aside, has_times)
            loose = []
        elif not is_declared:
            recordings += filter(None, [find_waveforms(kinds.get(MAYBE_WAVEFORMS, []), reading, is_aside)])
    for file in loose:
        cure = "To use it instead, put it in a folder named traces."
        reading.warn(file, f"It is only kept as an attachment, because the experiment has a recording. {cure}")
    if len(recordings) > 1:
        reading.problems.append(Problem("There is more than one set of waveforms. Keep one for each experiment."))
    elif recordings:
        reading.update(waveforms=recordings[0])


def _loose_traces(files: list[File], reading: Reading, is_aside: bool, has_times: bool) -> list[Waveforms]:
    """Read traces from outside traces/. Beside other measurements, a fault in them must not stop the import."""
    reading.kinds |= dict.fromkeys(files, "trace")
    found = []
    with reading.side_file(files[0], "a recording", may_ask=reading.confirms) if is_aside else suppress(Unreadable):
        found.append(read_traces(files, reading, gives_times=not has_times))
    if reading.kinds[files[0]] != ATTACHMENT or not is_aside:
        return found
    reading.kinds |= dict.fromkeys(files, ATTACHMENT)
    faulty = reading.problems[-1].file
    for file in (file for file in files if file.path != faulty):
        reading.warn(file, f"It is only kept as an attachment, until {faulty} can be read.")
    return []
