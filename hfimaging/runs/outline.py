"""A summary of an experiment's results, for its page and the API."""

from dataclasses import dataclass

from hfimaging.runs.models import Run
from hfimaging.runs.rerunning import answering_method, attempt
from hfimaging.runs.results import cautions_of
from hfimaging.runs.standing import Standing
from inversion.methods.catalogue import METHODS, topics


@dataclass(frozen=True)
class Answered:
    """The result to quote for one question, with the reasons to doubt it."""

    topic: str
    result: Run | None
    is_current: bool
    doubts: list[str]
    """The reasons why the result is out of date."""
    cautions: list[str]
    """The cautions that the result itself carries."""
    newer: Run | None
    """A run that is under way, or a run on the current inputs that failed or has not replaced the accepted result."""

    @property
    def method(self) -> str:
        run = self.result or self.newer
        return run.method if run else self.topic


def outline(standing: Standing) -> list[Answered]:
    """Return an entry for each question on which a run has been started."""
    rows = []
    for topic in topics():
        result = standing.result(topic)
        is_current = bool(result and standing.is_current(result))
        newer = next((run for run in standing.runs if run.is_active and METHODS[run.method].topic == topic), None)
        if newer is None and not is_current:
            newer = attempt(standing, answering_method(standing, topic))
        if result or newer:
            doubts, cautions = (standing.doubts(result), cautions_of(result)) if result else ([], [])
            rows.append(Answered(topic, result, is_current, doubts, cautions, newer if newer != result else None))
    return rows
