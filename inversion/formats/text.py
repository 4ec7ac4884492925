"""Decoding bytes to text, whatever program saved them."""

import codecs
import re
from contextlib import suppress

from inversion.formats.files import File
from inversion.formats.reading import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
JUDGED_LENGTH = 4096
MOST_CONTROLS = 0.005
"""The share of control characters that text may hold. Random bytes hold 0.09."""
_CONTROL = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
_SPLICED = re.compile(r"^[^\n\0]*[\w.:+-]\0++[\d.+-].*", re.MULTILINE)
"""A line whose NUL bytes stand within a number, or between the start of one row and the end of another."""
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def decode(raw: bytes) -> tuple[str, str]:
    """Return the text with plain line ends and spaces, and the code page if one had to be guessed."""
    guessed = ""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf16(raw)
    if encoding:
        text = raw.decode(encoding, errors="replace")
    else:
        text = raw.decode(errors="replace")
        if "\ufffd" in text:
            # UTF-8 with a stray byte still holds more valid letters than broken ones; a code page hardly any.
            mostly_valid = len(re.findall("[^\0-\x7f]", text)) > 3 * text.count("\ufffd")
            guessed = "utf-8" if mostly_valid else _code_page(raw)
            text = raw.decode(guessed, errors="replace")
    if not text.isascii():
        text = re.sub("[\u00a0\u202f\u2009]", " ", _INVISIBLE.sub("", text))
    # Loggers that crash leave zeros at the end, and DOS left Ctrl-Z.
    return re.sub(r"\r+\n", "\n", text).replace("\r", "\n").rstrip("\0\x1a"), guessed


def opening(file: File, size: int = 60_000) -> str:
    """Return enough of a file's text to tell what it is, or an empty text if the file cannot be opened."""
    with suppress(OSError):
        return decode(file.head(size))[0]
    return ""


def is_text(text: str) -> bool:
    """Return whether this is text, judged by its start. A logger that lost power may have left NUL bytes in it."""
    start = text.replace("\0", "")[:JUDGED_LENGTH]
    return "\0" not in text or ("\n" in start and len(_CONTROL.findall(start)) <= MOST_CONTROLS * len(start))


def read_text(source: Source, limit: int) -> str:
    """Return a file's text without any NUL bytes. Fail if it is not text, or has more than `limit` bytes."""
    text, _ = decode(source.read_bytes(limit))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        if not is_text(text):
            source.fail("It is not text. Save it as CSV or plain text.", line)
        text, spliced = _SPLICED.subn("", text)
        lost = f" Rows that they cut in two are left out: {spliced:,}." if spliced else ""
        source.warn(f"It holds NUL bytes, first here, as after a power cut. They are skipped.{lost}", line)
        text = text.replace("\0", "")
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def _unmarked_utf16(raw: bytes) -> str | None:
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > 0.7 * len(odd) > 0 and even.count(0) < 0.1 * len(even):
        return "utf-16-le"
    if even.count(0) > 0.7 * len(even) > 0 and odd.count(0) < 0.1 * len(odd):
        return "utf-16-be"
    return None


def _code_page(raw: bytes) -> str:
    """Guess the code page. Western text has too few accents to detect, but whole foreign words are enough."""
    if not re.search(rb"[\x80-\xff]{3}|\x83\xca|\xa6\xcc", raw[:100_000]):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(raw[:100_000]).best()
    return best.encoding if best else "cp1252"
