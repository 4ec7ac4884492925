"""The top of an experiment's page, which has a picture of its fracture and a few key numbers."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from itertools import zip_longest

from hfimaging.figures.catalogue import PAGES
from hfimaging.figures.page import Panel
from hfimaging.figures.quoted import Quoted
from hfimaging.runs.models import Run
from hfimaging.runs.outline import Answered
from hfimaging.runs.results import result_of

MOST_NUMBERS = 6


@dataclass(frozen=True)
class Glance:
    numbers: list[tuple[Quoted, Answered]]
    pictured: Run | None = None
    picture: Panel | None = None
    picture_label: str = ""


def glance_at(answers: list[Answered]) -> Glance:
    """Return the picture of the first result that has one, and each result's first number before any second one."""
    results = [
        (answer, answer.result, *_shown_of(answer.result, answer.result.finished))
        for answer in answers
        if answer.result
    ]
    # What describes the fracture comes before what describes the rock and the rig.
    results.sort(key=lambda each: each[3] is None)
    by_result = ([(number, answer) for number in numbers] for answer, _, numbers, _ in results)
    numbers = [pair for rank in zip_longest(*by_result) for pair in rank if pair][:MOST_NUMBERS]
    for answer, run, _, picture in results:
        if picture:
            return Glance(numbers, run, picture, f"{run}" + ", out of date" * (not answer.is_current))
    return Glance(numbers)


@lru_cache(maxsize=1000)
def _shown_of(run: Run, finished: datetime | None) -> tuple[list[Quoted], Panel | None]:
    page, result = PAGES[run.method], result_of(run)
    return list(page.quoted(result).values()), page.panel_named(page.picture, result)
