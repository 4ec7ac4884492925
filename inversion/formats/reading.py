"""What the readers share: the experiment so far, the problems found, and the answers to questions."""

import hashlib
import struct
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

from inversion.common.problems import Problem, Question, Sketch, quoted
from inversion.experiment import Experiment
from inversion.formats import limits
from inversion.formats.files import File, Scratch

Answers = Mapping[tuple[str, str], str]
"""The answers, by each question's signature and key."""

# Libraries raise these on a broken file. A plain `except Exception` would swallow a worker's time limit too.
DAMAGE = (
    ValueError, LookupError, TypeError, ArithmeticError, EOFError, RuntimeError, AssertionError, AttributeError,
    MemoryError, OSError, UnboundLocalError, struct.error, zlib.error, zipfile.BadZipFile,
)  # fmt: skip
DISK_FULL = (28, 122)
ATTACHMENT = "attachment"
"""The kind of a file that is kept and not read."""


class Unreadable(Exception):
    """The reading of this file cannot go on. The reason has already been recorded."""


@dataclass
class Tally:
    """How many rows, traces or hits a file holds, and how many of them were left out for each reason."""

    noun: str
    found: int
    left_out: Counter[str] = field(default_factory=Counter)


@dataclass
class Reading:
    """The state of one import: the experiment so far, with its problems and its questions."""

    experiment: Experiment = field(default_factory=Experiment)
    answers: Answers = field(default_factory=dict)
    scratch: Scratch = field(default_factory=Scratch)
    problems: list[Problem] = field(default_factory=list)
    questions: dict[tuple[str, str], Question] = field(default_factory=dict)
    """The questions that experiment.toml does not settle, whether `answers` does or not."""
    kinds: dict[File, str] = field(default_factory=dict)
    """The kind that each file was taken for."""
    changed: set[str] = field(default_factory=set)
    """The fields of the experiment that the files gave."""
    remembered: Answers = field(default_factory=dict)
    """The answers about other files with the same header. What a column means carries over, but a number does not."""
    confirms: bool = False
    """Whether a person is there to confirm what is only proposed."""
    stated: set[tuple[str, ...]] = field(default_factory=set)
    """The properties and tables of options that the files gave, such as ("rock", "vp_m_s") and ("options", "ert")."""
    inherited: Collection[str] = ()
    """The tables of options that came with earlier uploads, whose hints were written for other files."""
    clock_options: Mapping[str, Mapping[str, Any]] | None = None
    """If it is set, these options give the clocks' offsets, whatever an older experiment.toml among the files says."""
    tallies: dict[str, Tally] = field(default_factory=dict)
    """The tally of each file, by its path."""

    def update(self, **fields: Any) -> None:
        """Replace fields of the experiment, and note that the files gave them."""
        self.experiment = replace(self.experiment, **fields)
        self.changed |= fields.keys()

    def warn(self, file: File, message: str, line: int | None = None) -> None:
        """Record a warning about a file."""
        self.problems.append(Problem(message, file.path, line and int(line), "warning"))

    def leave_out(self, path: str, count: int, why: str) -> None:
        """Note that so many of the things that a file's tally counts are not used."""
        if count and path in self.tallies:
            self.tallies[path].left_out[why] += int(count)

    @contextmanager
    def side_file(self, file: File, looks_like: str, *, may_ask: bool = True) -> Iterator[None]:
        """Read a file that must not stop the import. If it has a fault, it stays an attachment with the reason.

        An open question counts as such a fault, unless `may_ask` is set.
        """
        before, asked = len(self.problems), set(self.questions)
        with suppress(Unreadable):
            yield
        faults = [problem for problem in self.problems[before:] if problem.severity == "error"]
        if faults or not may_ask:
            for key in [key for key, each in self.questions.items() if key not in asked and each.answer is None]:
                question = self.questions.pop(key)
                faults.append(Problem(f"{question.prompt} {question.cure}"))
        if faults:
            message = f"It looks like {looks_like}, but is only kept as an attachment. {faults[0].message}"
            self.problems[before:] = [Problem(message, faults[0].file or file.path, faults[0].line, "warning")]
            self.kinds[file] = ATTACHMENT

    @property
    def errors(self) -> list[Problem]:
        """The problems that stop the import."""
        return [problem for problem in self.problems if problem.severity == "error"]

    @property
    def open_questions(self) -> list[Question]:
        """The questions that have no answer yet."""
        return [question for question in self.questions.values() if question.answer is None]


@dataclass
class Source:
    """One file while it is being read."""

    file: File
    reading: Reading
    hints: str = ""
    """The name of the table of experiment.toml that holds hints for this file."""
    header: Sequence[str] = ()
    preview: tuple[tuple[str, ...], ...] = ()

    def error(self, message: str, line: int | None = None) -> None:
        """Record an error about this file, and go on reading."""
        self.reading.problems.append(Problem(message, self.file.path, line and int(line)))

    def warn(self, message: str, line: int | None = None) -> None:
        """Record a warning about this file."""
        self.reading.warn(self.file, message, line)

    def count(self, noun: str, found: int) -> None:
        """Start this file's tally with the number of rows, traces or hits that it holds."""
        self.reading.tallies[self.file.path] = Tally(noun, found)

    def leave_out(self, count: int, why: str) -> None:
        """Note that so many of them are not used."""
        self.reading.leave_out(self.file.path, count, why)

    def fail(self, message: str, line: int | None = None) -> NoReturn:
        """Record an error about this file, and stop reading it."""
        self.error(message, line)
        raise Unreadable

    @contextmanager
    def damaged(self, message: str) -> Iterator[None]:
        """Turn a library's exception about the file into a failure with this message."""
        try:
            yield
        except BaseException as error:
            # Some libraries raise a bare Exception, and those written in Rust may panic.
            theirs = isinstance(error, DAMAGE) or type(error) is Exception or type(error).__name__ == "PanicException"
            if not theirs or getattr(error, "errno", None) in DISK_FULL:
                raise
            self.fail(message)

    def read_bytes(self, limit: int) -> bytes:
        """Return the whole file, unless it is empty or has more than `limit` bytes."""
        self.check_size(limit)
        with self.damaged("It cannot be opened. Check its permissions."):
            return self.file.location.read_bytes()

    def check_size(self, limit: int) -> None:
        """Fail if the file is empty or has more than `limit` bytes."""
        if self.file.size > limit:
            size, most = limits.size_in_words(self.file.size), limits.size_in_words(limit)
            self.fail(f"It is {size}, and the limit for such a file is {most}. Split it or thin it out.")
        if not self.file.size:
            self.fail("It is empty. Save it again, or leave it out.")

    def hint(self, key: str) -> str | None:
        """Return the value of a key in this file's table of hints, or None."""
        value = self.reading.experiment.options.get(self.hints, {}).get(key.lower())
        return None if value is None else str(value).strip()

    def refuse_hint(self, key: str, message: str) -> None:
        """Fail over a hint that does not fit this file. If it came with an earlier upload, drop it instead."""
        reading, options = self.reading, self.reading.experiment.options
        if self.hints not in reading.inherited or ("options", self.hints) in reading.stated:
            self.fail(message)
        self.warn(f"The hint {key} under [{self.hints}] came with an earlier upload. It does not fit, and is dropped.")
        kept = {name: value for name, value in options[self.hints].items() if name != key.lower()}
        reading.update(options={**options, self.hints: kept})

    def ask(
        self,
        key: str,
        prompt: str,
        choices: Sequence[str] = (),
        *,
        closed: bool = True,
        default: str | None = None,
        labels: Sequence[str] = (),
        sketches: Sequence[Sketch] = (),
    ) -> str | None:
        """Return the hint, or else an answer, or else the default. Return None while the question is still open.

        Unless `closed` is set, the choices are only examples and the caller checks the answer.
        """
        if (hint := self.hint(key)) is not None:
            if not closed or not choices:
                return hint
            for choice in choices:
                if choice.casefold() == hint.casefold():
                    return choice
            offered = ", ".join(map(quoted, choices[:12]))
            misfit = f"{key} = {quoted(hint)} under [{self.hints}] does not fit this file."
            self.refuse_hint(key, f"{misfit} Use one of {offered}.")
        signature = self._signature
        answer, earlier = (each.get((signature, key)) for each in (self.reading.answers, self.reading.remembered))
        if choices:
            answer, earlier = next((each for each in (answer, earlier, default) if each in choices), None), None
        question = Question(
            self.hints, key, prompt, tuple(choices), self.file.path, signature, self.preview, answer,
            tuple(labels), tuple(sketches), earlier,
        )  # fmt: skip
        self.reading.questions.setdefault((signature, key), question)
        return answer

    @property
    def _signature(self) -> str:
        return hashlib.sha256("\n".join([self.hints, *self.header]).encode()).hexdigest()

    def given(self, key: str) -> str | None:
        """Return a hint or an answer, if there is one already."""
        name = self._signature, key
        return self.hint(key) or self.reading.answers.get(name) or self.reading.remembered.get(name)

    def propose(self, key: str, prompt: str, labelled: Mapping[str, str], *, is_sure: bool) -> str | None:
        """Ask a question that takes any text.

        Its first choice is used, unless it is unsure and someone can confirm it.
        """
        proposal = next(iter(labelled))
        answer = self.given(key) or (proposal if is_sure or not self.reading.confirms else None)
        if self.hint(key) is None:
            self.reading.questions[self._signature, key] = Question(
                self.hints, key, prompt, tuple(labelled), self.file.path, self._signature, self.preview, answer,
                tuple(labelled.values()), suggested=proposal, takes_text=True,
            )  # fmt: skip
        return answer

    def ask_number(self, key: str, prompt: str, low: float, high: float) -> float:
        """Return the answer as a number between the limits. Stop reading the file while the question is open."""
        answer = settled(self.ask(key, prompt))
        with suppress(ValueError):
            if low <= float(answer) <= high:
                return float(answer)
        self.fail(f"{key} = {quoted(answer)} under [{self.hints}] should be a number from {low:g} to {high:g}.")


def settled(answer: str | None) -> str:
    """Return an answer without which the file cannot be read further, or stop reading if there is none yet."""
    if answer is None:
        raise Unreadable
    return answer
