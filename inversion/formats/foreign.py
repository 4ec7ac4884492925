"""The formats of recordings that are recognised but not read, so that they can be refused by name."""

import re
from contextlib import suppress

from inversion.formats.files import File

SEISMIC = ("SEG-Y", "miniSEED", "SAC")
BY_ENDING = {
    **dict.fromkeys((".sgy", ".segy"), "SEG-Y"),
    **dict.fromkeys((".mseed", ".miniseed"), "miniSEED"),
    ".sac": "SAC",
    ".su": "Seismic Unix’s format",
    ".psdata": "PicoScope’s own format",
    ".wdf": "Yokogawa’s own format",
    ".tdm": "NI’s TDM",
    ".parquet": "Parquet",
    ".ods": "OpenDocument",
    ".wav": "WAV",
}
BY_CONTENT = {
    # A SEG-Y file has a text of 3,200 bytes in EBCDIC or ASCII, and then a binary header with a code for its samples.
    "SEG-Y": rb"(?s)[\xc3C\x40 \0].{3223}(\0[\x01-\x08]|[\x01-\x08]\0)",
    "SAC": rb"(?s).{304}(\x06\0\0\0|\0\0\0\x06|\x07\0\0\0|\0\0\0\x07).{132,324}-12345",
    "miniSEED": rb"(?s)[\d ]{6}[DRQM][ \0].{12,40}\0",
    "WAV": rb"(?s)RIFF.{4}WAVE",
}


def foreign_format(file: File) -> str | None:
    """Return a message that names a file's format and says what to do, or None unless it is such a format."""
    name = BY_ENDING.get(file.suffix)
    with suppress(OSError):
        head = b"" if name else file.head(3600)
        name = name or next((each for each, pattern in BY_CONTENT.items() if re.match(pattern, head)), None)
    if name is None:
        return None
    tool = " ObsPy can convert it." * (name in SEISMIC)
    return f"{name} is not read. Export the data as CSV, or as a NumPy or MATLAB array.{tool}"
