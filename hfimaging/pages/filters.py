"""Template filters."""

import re

from django.template import Library

from inversion.formats.limits import size_in_words
from inversion.methods import METHODS

register = Library()
register.filter("bytes", size_in_words)


@register.filter
def unbroken(text: str) -> str:
    """Keeps each number on one line with its deviation and its unit."""
    return re.sub(r"(?<=\d) (?=±|[µm][sm]\b|MPa|m/s|mL)|(?<=±) ", "\u00a0", text)


@register.filter
def method_title(name: str) -> str:
    return METHODS[name].title
