"""Lists of sequences or channels as people write them, such as “22-40, 50, 78”."""

import re

import numpy as np

from inversion.common.arrays import Booleans, Integers


def check_ranges(text: str | None) -> str | None:
    """Return the text unchanged, or raise ValueError if it is not a list of sequences."""
    _parse(text or "")
    return text


def check_channels(text: str | None) -> str | None:
    """Return a list of channels unchanged, or None if it is empty. Raise ValueError if it cannot be read."""
    try:
        return text if _parse(text or "") else None
    except ValueError:
        raise ValueError("List channel numbers and rising ranges, such as 3, 7-9.") from None


def in_ranges(numbers: Integers, text: str | None) -> Booleans:
    """Return which of the numbers the text lists. An empty text stands for all numbers."""
    if not (ranges := _parse(text or "")):
        return np.ones(numbers.shape, bool)
    # The ranges' ends are counted, so that a very long list costs no more than reading it.
    firsts, lasts = np.sort(ranges, axis=0).T
    return np.asarray(np.searchsorted(firsts, numbers, "right") > np.searchsorted(lasts, numbers))


def as_ranges(numbers: Integers) -> list[str]:
    """Return the numbers as ranges, such as ["3–5", "9"]."""
    numbers = np.unique(numbers)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return [f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs if len(run)]


def _parse(text: str) -> list[tuple[int, int]]:
    ranges = []
    for item in re.findall(r"[^\s,;]+", "-".join(part.strip() for part in re.split("[-–]", text))):
        found = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise ValueError("List sequences and rising ranges, such as 22-40, 50, 78.")
        ranges.append((int(found[1]), int(found[2] or found[1])))
    return ranges
