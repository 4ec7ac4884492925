"""Print to the terminal. A user's text is never interpreted as markup or as control codes."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from inversion.common.problems import InputError, Problem


def say(text: str, *, aside: bool = False) -> None:
    stream = sys.stderr if aside else sys.stdout
    printable = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text).encode(stream.encoding, "replace")
    print(printable.decode(stream.encoding), file=stream, flush=True)


def refuse(message: str, file: object = "") -> NoReturn:
    raise InputError(Problem(message, str(file)))


@contextmanager
def refusals() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        for problem in error.problems:
            say(f"error: {problem}", aside=True)
        raise typer.Exit(1) from None
