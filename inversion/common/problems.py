"""Descriptions of what is wrong with an input, where the fault is, and how to cure it."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]

Sketch = list[tuple[str, list[list[int]]]]
"""Groups of traces to draw, each with its caption. A trace is scaled to ±100."""

SHOWN_PER_FILE = 12


@dataclass(frozen=True)
class Question:
    """A question about a file that the reader cannot answer. The answer is `key` under `[table]` in experiment.toml."""

    table: str
    key: str
    prompt: str
    choices: tuple[str, ...]
    """The possible answers. There are none when the answer is a number."""
    file: str
    signature: str
    """A text that is equal for files with the same header, so that an answer can be remembered."""
    preview: tuple[tuple[str, ...], ...] = ()
    answer: str | None = None
    labels: tuple[str, ...] = ()
    """Longer descriptions of the choices, where the choices themselves are short codes."""
    sketches: tuple[Sketch, ...] = ()
    """The traces that each choice would give, where those can be drawn."""
    suggested: str | None = None
    """The answer given for a similar file, or the likeliest choice. It is not used until someone confirms it."""
    takes_text: bool = False
    """Whether the answer may be a text that is not among the choices."""

    def accepts(self, answer: str) -> bool:
        """Return whether this is a possible answer."""
        return answer in self.choices or (bool(answer) and (self.takes_text or not self.choices))

    @property
    def name(self) -> str:
        """The name under which the answer is stored."""
        return f"{self.signature}:{self.key}"

    @property
    def labelled(self) -> dict[str, str]:
        """The description of each choice."""
        return dict(zip(self.choices, self.labels or self.choices, strict=True))

    @property
    def cure(self) -> str:
        """A sentence that says how to give the answer in experiment.toml."""
        if not self.choices:
            return f"Add {self.key} = <number> under [{self.table}] in experiment.toml."
        first, *others = (json.dumps(choice, ensure_ascii=False) for choice in self.choices)
        rest = f" (or {', '.join(others[:8])})" if others else ""
        return f"Add {self.key} = {first}{rest} under [{self.table}] in experiment.toml."


@dataclass(frozen=True)
class Problem:
    """An error or a warning about an input, with the file and the line where they are known."""

    message: str
    file: str = ""
    line: int | None = None
    severity: Severity = "error"

    @property
    def place(self) -> str:
        """The file and the line, as a message shows them."""
        return f"{self.file}, line {self.line}" if self.line else self.file

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.file else self.message


class InputError(ValueError):
    """The files or settings cannot be used. `problems` lists every fault that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputWarning(UserWarning):
    """Something in the files was left out or looks wrong, but the rest can be used."""


def abridged(problems: Iterable[Problem]) -> list[Problem]:
    """Return the problems with the errors first, and with only the first few of each file."""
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
    """Return a user's text in quotation marks, shortened and made printable for use in a message."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:41])
    return f"“{text[:40]}…”" if len(text) > 40 else f"“{text}”"
