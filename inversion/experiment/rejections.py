"""The rules by which people reject picks. A rejected pick is kept, but no fit uses it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from inversion.common.arrays import Booleans, Integers, Strings
from inversion.common.words import counted
from inversion.experiment.acoustic import PickKey, Picks
from inversion.experiment.columns import Columns

ANY = 0


class Rejection(NamedTuple):
    """A rule that rejects every pick that matches all its fields. A 0 or an empty word matches anything."""

    source: int = ANY
    receiver: int = ANY
    front: str = ""
    phase: str = ""
    first: int = ANY
    last: int = ANY

    @classmethod
    def of_pick(cls, key: PickKey) -> Self:
        """Return the rule that rejects exactly one pick."""
        sequence, source, receiver, front, phase = key
        return cls(source, receiver, front, phase, sequence, sequence)

    def covers(self, picks: Picks) -> Booleans:
        """Return which of the picks this rule rejects."""
        covered = (picks.sequence >= self.first) & (picks.sequence <= (self.last or np.inf))
        for name in ("source", "receiver", "front", "phase"):
            if value := getattr(self, name):
                covered &= getattr(picks, name) == value
        return covered

    @property
    def fault(self) -> str:
        """The reason why this rule is invalid, or an empty text."""
        if not any(self):
            return "That would reject every pick. Name a source, a receiver, sequences, a front or a phase."
        if self.last and self.last < self.first:
            return f"The sequences run from {self.first} down to {self.last}. Swap them."
        return ""

    def __str__(self) -> str:
        ends = "–".join(f"{letter}{channel}" for letter, channel in zip("SR", self[:2], strict=True) if channel)
        if not self.last:
            span = f"sequences from {self.first} on" if self.first > 1 else "all sequences"
        else:
            span = f"sequence {self.last}" if self.first == self.last else f"sequences {self.first or 1}–{self.last}"
        return ", ".join(filter(None, [ends or "All pairs", span, self.front, self.phase]))


@dataclass(frozen=True, eq=False)
class Rejections(Columns):
    """A set of rules, with a column for each field of `Rejection`."""

    TITLE = "Rejections"

    source: Integers
    receiver: Integers
    front: Strings
    phase: Strings
    first: Integers
    last: Integers

    @classmethod
    def of(cls, rules: Iterable[Rejection]) -> Self:
        """Return the rules in a standard order, with the neighbouring sequences of a pair joined into ranges."""
        kept: list[Rejection] = []
        for rule in sorted(set(rules)):
            before = kept[-1] if kept else None
            if before and before[:4] == rule[:4] and before.last and rule.last and rule.first <= before.last + 1:
                kept[-1] = before._replace(last=max(before.last, rule.last))
            else:
                kept.append(rule)
        blank = Rejection()
        return cls(*(np.array([rule[i] for rule in kept], type(field)) for i, field in enumerate(blank)))

    def rules(self) -> list[Rejection]:
        """Return the rules one by one."""
        return [Rejection(*row) for row in zip(*(each.tolist() for each in self.columns().values()), strict=True)]

    def summary(self) -> str:
        return counted(len(self), "rejection")

    def counts(self, picks: Picks) -> Integers:
        """Return how many of the picks each rule rejects."""
        return np.array([len(rows) for rows in self._covered_rows(picks)], np.int64)

    def covers(self, picks: Picks) -> Booleans:
        """Return which of the picks any rule rejects."""
        covered = np.zeros(len(picks), bool)
        for rows in self._covered_rows(picks):
            covered[rows] = True
        return covered

    def _covered_rows(self, picks: Picks) -> Iterable[Integers]:
        # Most rules name one pair, and need not look at the other thousand.
        by_pair = defaultdict(list)
        for row, pair in enumerate(zip(picks.source.tolist(), picks.receiver.tolist(), strict=True)):
            by_pair[pair].append(row)
        for rule in self.rules():
            rows = np.array(by_pair[rule[:2]], np.int64) if all(rule[:2]) else np.arange(len(picks))
            yield rows[rule.covers(picks[rows])]


def without_rules(rules: Iterable[Rejection], lifted: Iterable[Rejection]) -> list[Rejection]:
    """Return the rules that are left after lifting others.

    A range of sequences is cut out of the ranges of the same pair, front and phase. A rule that has no last
    sequence does not give way to a range: it must be lifted whole.
    """
    lifted_by_scope = defaultdict(list)
    for rule in lifted:
        lifted_by_scope[rule[:4]].append(rule)
    left = []
    for rule in rules:
        parts = [rule]
        for gone in lifted_by_scope.get(rule[:4], ()):
            parts = [rest for part in parts for rest in _without_range(part, gone)]
        left += parts
    return left


def _without_range(rule: Rejection, gone: Rejection) -> list[Rejection]:
    if not (rule.last and gone.last):
        return [] if rule == gone else [rule]
    before = rule._replace(last=min(rule.last, gone.first - 1))
    after = rule._replace(first=max(rule.first, gone.last + 1))
    return [part for part in (before, after) if max(part.first, 1) <= part.last]
