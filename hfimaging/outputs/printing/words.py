"""Plotly's labels as plain text."""

import html
import re

_SCRIPTS = {"sup": str.maketrans("-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹"), "sub": str.maketrans("0123456789mk", "₀₁₂₃₄₅₆₇₈₉ₘₖ")}


def plain_text(label: object) -> str:
    """Users' text has its angle brackets escaped, so every tag is one of ours."""
    text = re.sub(r"<(su[bp])>(.*?)</\1>", lambda found: found[2].translate(_SCRIPTS[found[1]]), str(label))
    text = html.unescape(re.sub(r"<[^>]*>", "", text.replace("<br>", "\n")))
    return re.sub(r"[\x00-\x09\x0b-\x1f]", " ", text)


def title_of(part: object) -> str:
    """Of an axis or a colour bar."""
    return plain_text(part.get("title", {}).get("text", "")) if isinstance(part, dict) else ""
