"""Template filters."""

from django.template import Library

from inversion.formats.limits import size_in_words
from inversion.methods import METHODS

register = Library()
register.filter("bytes", size_in_words)


@register.filter
def method_title(name: str) -> str:
    return METHODS[name].title
