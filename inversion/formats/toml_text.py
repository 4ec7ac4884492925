"""Parsing TOML at a cost that stays in proportion to the text."""

import re
import tomllib
from typing import Any

DEEPEST = 20
"""No setting needs a key of more parts. The parser's memory grows with the square of their number."""
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(rf"(?:^|[{{,])[ \t\[]{{0,5}}+(?:{_PART}[ \t]*+\.[ \t]*+){{{DEEPEST}}}", re.MULTILINE)


def parse_toml(text: str) -> dict[str, Any]:
    """Return the tables. For invalid text, raise a ValueError that gives the place in the words of `tomllib`."""
    if deep := _DEEP_KEY.search(re.sub(r"[ \t]+", " ", text)):
        line = deep.string.count("\n", 0, deep.start()) + 1
        raise ValueError(f"A name has more than {DEEPEST} parts with dots between them (at line {line}, column 1)")
    return tomllib.loads(text)
