"""The limits on what is read. Each is far above real use, and stops a mistake before it fills the memory or disk."""

MB, GB = 10**6, 10**9

FILES = 20_000
TOTAL_BYTES = 200 * GB
PATH_LENGTH = 500

DESCRIPTION_BYTES = 5 * MB
TABLE_BYTES = 250 * MB
TABLE_ROWS = 5_000_000
TABLE_COLUMNS = 500
TABLE_CELLS = 30_000_000
SPREADSHEET_CELLS = 5_000_000
PREAMBLE_LINES = 2000

ZIP_DEPTH = 3
EXPANSION = 200
FREE_EXPANSION_BYTES = 250 * MB
"""Below this, any ratio of expansion is allowed."""

STATIONS = 500
PATHS = 100
ELECTRODES = 400
SURVEY_READINGS = 50_000
SURVEY_BYTES = 50 * MB
CHANNELS = 1024
SEQUENCES = 100_000
TRACE_SAMPLES = 2_000_000
CAPTURE_BYTES = GB
TRACES = 50_000_000
HDF5_CHUNK_BYTES = 128 * MB


def size_in_words(size: int) -> str:
    """Return a number of bytes as text, such as “2.5 GB”."""
    for unit, step in (("GB", GB), ("MB", MB), ("kB", 1000)):
        if size >= step:
            return f"{size / step:,.1f} {unit}".replace(".0 ", " ")
    return f"{size} B"


def expands_too_far(packed: int, unpacked: int) -> bool:
    """Return whether data would unpack to far more bytes than an honest file of that size does."""
    return unpacked > min(TOTAL_BYTES, max(FREE_EXPANSION_BYTES, EXPANSION * packed))
