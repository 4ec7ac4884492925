"""The resistivity formats that are recognised but not read, so that they can be refused by name."""

import re

from inversion.formats.files import File
from inversion.formats.text import opening

_NUMBER = r"[ \t]*[-+.\d]+[ \t,]*\n"
SIGNS = {
    "IRIS Syscal": r"Spa\.?1\b.*Spa\.?2\b",
    "ABEM Terrameter": r"\bABEM\b|Terrameter|Instrument ID:|\bA\(x\).*\bM\(x\)",
    "AGI SuperSting": r"Advanced Geosciences|SuperSting",
    # A title, the spacing, the array's code and then a count, or the general array's own words.
    "Res2DInv": rf"Type of measurement \(0=app"
    rf"|\A.*[A-Za-z].*\n{_NUMBER}[ \t]*\d\d?[ \t]*\n(?:{_NUMBER}){{3}}.*\d[ \t,]+\d",
}
SUFFIXES = (".dat", ".txt", ".csv", ".amp", ".stg", ".ohm", ".data")


def foreign_survey(file: File) -> str | None:
    """Return the message for a file in such a format, or None for any other file."""
    text = opening(file, 5000) if file.suffix in SUFFIXES else ""
    if re.search(r"^#\s*[ac]1?\s+[bc]2?\s", text, re.IGNORECASE | re.MULTILINE) or not re.search(r"\d[\s,;]+\d", text):
        return None
    name = next((name for name, sign in SIGNS.items() if re.search(sign, text)), None)
    return (
        name
        and f"It is in {name}’s format, which is not read. Convert it to the unified format with pyGIMLi or ResIPy."
    )
