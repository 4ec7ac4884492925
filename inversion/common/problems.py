"""What is wrong with an input: where it is, and how to cure it."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]

Sketch = list[tuple[str, list[list[int]]]]
"""Groups of traces, each with its caption. A trace is scaled to ±100."""

SHOWN_PER_FILE = 12


@dataclass(frozen=True)
class Question:
    """Something a file leaves open. The answer is `key` under `[table]` in experiment.toml."""

    table: str
    key: str
    prompt: str
    choices: tuple[str, ...]
    """Empty when the answer is a number."""
    file: str
    signature: str
    """Equal for files with the same header, so that an answer can be remembered."""
    preview: tuple[tuple[str, ...], ...] = ()
    answer: str | None = None
    labels: tuple[str, ...] = ()
    """The choices in words, where they are terse."""
    sketches: tuple[Sketch, ...] = ()
    """What each choice would give, where that can be drawn."""
    suggested: str | None = None
    """A number that was given for a like file, or the likeliest choice. It is not used until someone confirms it."""
    takes_text: bool = False
    """Whether an answer may be other than the choices."""

    def accepts(self, answer: str) -> bool:
        return answer in self.choices or (bool(answer) and (self.takes_text or not self.choices))

    @property
    def name(self) -> str:
        return f"{self.signature}:{self.key}"

    @property
    def labelled(self) -> dict[str, str]:
        return dict(zip(self.choices, self.labels or self.choices, strict=True))

    @property
    def cure(self) -> str:
        if not self.choices:
            return f"Add {self.key} = <number> under [{self.table}] in experiment.toml."
        first, *others = (json.dumps(choice, ensure_ascii=False) for choice in self.choices)
        rest = f" (or {', '.join(others[:8])})" if others else ""
        return f"Add {self.key} = {first}{rest} under [{self.table}] in experiment.toml."


@dataclass(frozen=True)
class Problem:
    message: str
    file: str = ""
    line: int | None = None
    severity: Severity = "error"

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}" if self.line else self.file

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.file else self.message


class InputError(ValueError):
    """Files or settings that cannot be used. `problems` lists all that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputWarning(UserWarning):
    """Something in the files was left out or looks wrong, but the rest can be used."""


def abridged(problems: Iterable[Problem]) -> list[Problem]:
    """Errors first, and only the first few of a file that is wrong on every line."""
    seen: Counter[tuple[str, Severity]] = Counter()
    shown = []
    for problem in problems:
        seen[problem.file, problem.severity] += 1
        if seen[problem.file, problem.severity] <= SHOWN_PER_FILE:
            shown.append(problem)
    shown += [
        Problem(f"There are {count - SHOWN_PER_FILE:,} more {severity}s.", file, None, severity)
        for (file, severity), count in seen.items()
        if count > SHOWN_PER_FILE
    ]
    return sorted(shown, key=lambda problem: problem.severity)


def quoted(value: object) -> str:
    """Someone's text, short and printable enough to stand in a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:41])
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"
