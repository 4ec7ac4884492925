"""Helpers that build parts of sentences."""

from collections.abc import Iterable
from typing import Any


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as “1 pick” or “3 picks”."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[str], most: int = 8) -> str:
    """Return the items as “a, b and c”. A list longer than `most` ends in a count of the rest."""
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def as_text(value: Any, digits: int = 15) -> str:
    """Return a number, a flag or a list as plain text."""
    if isinstance(value, list):
        return ", ".join(as_text(each, digits) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
