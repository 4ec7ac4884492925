"""Template filters."""

import re

from django.template import Library
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

from hfimaging.search import RANGES
from inversion.formats.limits import size_in_words
from inversion.methods.catalogue import METHODS

register = Library()
register.filter("bytes", size_in_words)


@register.filter
def unbroken(text: str) -> str:
    """Keeps each number on one line with its deviation and its unit."""
    return re.sub(r"(?<=\d) (?=±|[µm][sm]\b|MPa|m/s|mL)|(?<=±) ", "\u00a0", text)


@register.filter
def in_unit(value: float | None, name: str) -> str:
    """Of one of the search's ranges."""
    return "" if value is None else f"{float(f'{RANGES[name][1].from_si(value):.4g}'):,.12g}"


@register.filter
def with_code(text: str) -> SafeString:
    return mark_safe(re.sub("`([^`]*)`", r"<code>\1</code>", escape(text)))


@register.filter
def method_title(name: str) -> str:
    return METHODS[name].title
