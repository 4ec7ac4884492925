"""Template filters."""

import re

from django.template import Library
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

from hfimaging.services.search import RANGES
from inversion.common.problems import Question
from inversion.formats.limits import size_in_words
from inversion.methods.catalogue import METHODS

register = Library()
register.filter("bytes", size_in_words)


@register.filter
def unbroken(text: str) -> str:
    """Keep each number on one line with its error and its unit."""
    return re.sub(r"(?<=\d) (?=±|[µm][sm]\b|MPa|m/s|mL)|(?<=±) ", "\u00a0", text)


@register.filter
def in_unit(value: float | None, name: str) -> str:
    """Format an SI value in the unit of the search's range with this name."""
    if value is None:
        return ""
    unit = RANGES[name][1]
    number, symbol = unit.readable(unit.from_si(value))
    return f"{float(f'{number:.4g}'):,.12g}" + f" {symbol}" * (symbol != unit.symbol)


@register.filter
def with_code(text: str) -> SafeString:
    return mark_safe(re.sub("`([^`]*)`", r"<code>\1</code>", escape(text)))


@register.filter
def method_title(name: str) -> str:
    return METHODS[name].title


@register.filter
def sketched(question: Question) -> list[tuple[str, str, list[tuple[str, str]]]]:
    """Return each choice with its label, and with the caption and SVG path of each group of its traces."""
    return [
        (choice, label, [(caption, _wiggles(traces)) for caption, traces in sketch])
        for (choice, label), sketch in zip(question.labelled.items(), question.sketches, strict=True)
    ]


def _wiggles(traces: list[list[int]]) -> str:
    """Return an SVG path that draws the traces one below the other, in a square of side 1,000."""
    pitch = 1000 / len(traces)
    return "".join(
        f"{'L' if index else 'M'}{1000 * index / len(trace):.0f} {pitch * (row + 0.5 - value / 200):.0f}"
        for row, trace in enumerate(traces)
        for index, value in enumerate(trace)
    )
