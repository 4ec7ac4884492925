"""Lists of sequences or channels as people write them: 22-40, 50, 78."""

import re

import numpy as np

from inversion.common.arrays import Booleans, Integers


def check_ranges(text: str | None) -> str | None:
    _parse(text or "")
    return text


def check_channels(text: str | None) -> str | None:
    """None for a list that names none."""
    try:
        return text if _parse(text or "") else None
    except ValueError:
        raise ValueError("List channel numbers and rising ranges, such as 3, 7-9.") from None


def in_ranges(numbers: Integers, text: str | None) -> Booleans:
    """No text means all."""
    if not (ranges := _parse(text or "")):
        return np.ones(numbers.shape, bool)
    # Counted, so that a very long list costs no more than reading it.
    firsts, lasts = np.sort(ranges, axis=0).T
    return np.asarray(np.searchsorted(firsts, numbers, "right") > np.searchsorted(lasts, numbers))


def as_ranges(numbers: Integers) -> list[str]:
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
