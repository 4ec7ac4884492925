"""Print to the terminal. A user's text is never interpreted as markup or as control codes."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from inversion.common.problems import InputError, InputWarning, Problem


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


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Print each warning about the input files as a plain line."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *place, **more: say(f"warning: {message}", aside=True)
        yield
