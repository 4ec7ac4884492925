"""The current state of the live page. The page asks several times a second, so digests load only when they are new."""

from datetime import datetime
from typing import Any

from django.utils import timezone

from hfimaging.figures.live.status import Lags, ages_in_words, status_of
from hfimaging.figures.live.view import view_of
from hfimaging.jobs.queue import live_workers
from hfimaging.live.feeding import FRONTS
from hfimaging.live.models import LiveTest

OVER = {
    "importing": "The test has ended, and its files are being imported.",
    "ended": "The test has ended. This is what was seen while it ran; quote the experiment’s results instead.",
}


def controls_of(test: LiveTest) -> str:
    """Return a text that changes whenever the page's heading and buttons must change."""
    return f"{test.phase}-{test.upload.state}-{test.alarm}"


def state_of(test: LiveTest, seen: str = "") -> dict[str, Any]:
    """Return the state of the page. The `view` is left out if the page has already `seen` its version."""
    topics, now = {each.name: each for each in test.topics.defer("digest")}, timezone.now()

    def since(then: datetime | None) -> float:
        return (now - (then or now)).total_seconds()

    lags = Lags(
        {name: since(each.fresh) for name, each in topics.items() if each.fresh},
        heard=since(test.heard) if test.replayed is None else 0,
        waiting=since(topics[FRONTS].woken),
        events_waiting=since(topics["events"].woken) if "count" in topics["events"].progress else 0,
        unsent=test.unsent,
        stalled={name: each.progress["stalled"] for name, each in topics.items() if each.progress.get("stalled")},
        has_worker=live_workers().exists(),
    )
    level, text = ("", OVER[test.phase]) if test.phase in OVER else status_of(topics[FRONTS].progress, lags)
    version = f"{sum(each.version for each in topics.values())}-{test.alarm}-{bool(test.rung)}"
    state: dict[str, Any] = {"phase": test.phase, "level": level, "text": text, "version": version}
    state["controls"] = controls_of(test)
    state["ages"] = ages_in_words(lags) if test.is_open else ""
    if version == seen:
        return state
    return state | {"view": view_of(dict(test.topics.values_list("name", "digest")), test.alarm, test.rung)}
