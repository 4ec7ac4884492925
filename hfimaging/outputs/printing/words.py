"""Convert Plotly's labels to plain text."""

import html
import re

_SCRIPTS = {"sup": str.maketrans("-−0123456789", "⁻⁻⁰¹²³⁴⁵⁶⁷⁸⁹"), "sub": str.maketrans("0123456789mk", "₀₁₂₃₄₅₆₇₈₉ₘₖ")}


def plain_text(label: object) -> str:
    """Return a label without its tags. Users' angle brackets are escaped, so every tag comes from our code."""
    text = re.sub(r"<(su[bp])>(.*?)</\1>", lambda found: found[2].translate(_SCRIPTS[found[1]]), str(label))
    text = html.unescape(re.sub(r"<[^>]*>", "", text.replace("<br>", "\n")))
    return re.sub(r"[\x00-\x09\x0b-\x1f]", " ", text)


def title_of(part: object) -> str:
    """Return the title of an axis or a colour bar as plain text."""
    return plain_text(part.get("title", {}).get("text", "")) if isinstance(part, dict) else ""
