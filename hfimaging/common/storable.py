"""A type for text from outside, which refuses what SQLite or PostgreSQL could not store."""

from typing import Annotated

from pydantic import AfterValidator


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("Text may not hold a zero byte")
    return text


Text = Annotated[str, AfterValidator(_storable)]
