"""Say in one sentence whether the live page is up to date."""

from dataclasses import dataclass, field

from hfimaging.figures.live.digests import Digest
from inversion.formats.limits import size_in_words

LOST_SECONDS = 10
"""The follower reports every second, so a silence of this length means that the connection is lost."""
SLOW_SECONDS = 8
"""The analysis is behind if data wait this long, which is the time of two sequences on a usual rig."""
STALLED_SECONDS = 120
"""No sequence takes so long to analyse, not even the first on a machine that must still compile the picker."""
SILENT_PACES, SILENT_SECONDS = 3, 20
"""The recorder has stopped if no sequence comes for this many usual intervals, and for at least this many seconds."""


@dataclass(frozen=True)
class Lags:
    """The delays of a live test. Every time is in seconds before now."""

    ages: dict[str, float]
    """The age of each topic's newest data."""
    heard: float = 0
    """The time since the follower's last report."""
    waiting: float = 0
    """How long the next sequence has waited to be analysed."""
    events_waiting: float = 0
    """How long new emissions have waited to be analysed. Their job waits in the queue with the portal's other jobs."""
    unsent: int = 0
    has_worker: bool = True
    stalled: dict[str, str] = field(default_factory=dict)
    """The reason why the analysis cannot continue, for each topic that has stopped."""


def status_of(fronts: Digest, lags: Lags) -> tuple[str, str]:
    """Return the level of the notice ("success", "warning", "error" or ""), and its text."""
    done, recorded, age = fronts.get("count", 0), fronts.get("recorded", 0), lags.ages.get("fronts", 0)
    reached = f"The analysis has reached sequence {done}{f' of {recorded}' * (recorded > done)}." * bool(done)
    if lags.heard > LOST_SECONDS:
        lost = f"The rig is lost: it has sent nothing for {span(lags.heard)}. This page is not current."
        return "error", f"{lost} {reached}"
    if not lags.has_worker:
        return "error", f"No worker is running, so new data is stored but not analysed. {reached}"
    # The alarm uses the fronts. It uses the events only where there are no fronts.
    if reason := lags.stalled.get("fronts") or ("events" in lags.ages and not done and lags.stalled.get("events")):
        return "error", f"The analysis has stopped, so the alarm is blind. {reason} {reached}".strip()
    if lags.waiting > STALLED_SECONDS:
        return "error", f"The analysis has not moved for {span(lags.waiting)}, so the alarm is blind. {reached}".strip()
    for topic, reason in lags.stalled.items():
        return "warning", f"The {topic} cannot be shown as {'they are' if topic == 'events' else 'it is'} now. {reason}"
    if lags.unsent:
        return "warning", f"Behind: the rig has {size_in_words(lags.unsent)} still to send. {reached}"
    if recorded > done + 1 or lags.waiting > SLOW_SECONDS:
        return "warning", f"Behind, and catching up. {reached or 'The first sequence is being analysed.'}"
    if done and age > max(SILENT_SECONDS, SILENT_PACES * (fronts.get("pace") or 0)):
        return "warning", f"No new sequence for {span(age)}. If the test is still on, check the recorder. {reached}"
    if lags.events_waiting > SLOW_SECONDS:
        return "warning", f"The events are {span(lags.events_waiting)} behind. {reached}".strip()
    if not lags.ages:
        return "", "Waiting for the first data."
    newest = min(lags.ages.values())
    if newest > SILENT_SECONDS and not done:
        return "warning", f"No new data for {span(newest)}."
    return "success", f"Up to date{f' with sequence {done}' * bool(done)}."


def ages_in_words(lags: Lags) -> str:
    names = {"fronts": "Last sequence", "pressure": "Pressure", "events": "Last event"}
    return " · ".join(f"{names[topic]} {span(lags.ages[topic])} ago" for topic in names if topic in lags.ages)


def span(seconds: float) -> str:
    if seconds < 120:
        return f"{max(seconds, 0):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
