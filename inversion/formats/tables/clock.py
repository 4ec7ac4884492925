"""Converting clock times, with or without dates, to seconds since the experiment's time zero."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from inversion.common.arrays import Floats, Integers
from inversion.common.problems import quoted
from inversion.formats.reading import Source, settled

DAY = 86_400
UNDATED = date(1900, 1, 1)
"""The day of a time zero whose date is not known."""
ORDERS = ("dmy", "mdy", "ymd")

_TIME = re.compile(
    r"(?<![\d:])(\d{1,4}):([0-5]\d)(?::([0-5]\d|60))?(?:[.,](\d+)(?![-/.]\w+[-/.]))?(?![\d:])\s*(?:([ap])\.?m\b\.?)?"
    r"(?:\s*(?:z|utc|gmt|([-+])(\d\d):?(\d\d))$)?",
    re.IGNORECASE | re.ASCII,
)
_COLON_DATE = re.compile(
    r"^(?:(\d{1,4}):(\d\d?):(\d{1,4})[:\sT]+(?=\d\d?:\d\d)|((?:19|20)\d\d):(\d\d):(\d\d)$)", re.ASCII
)
_COMPACT_DATE = r"((?:19|20)\d\d)-?(0[1-9]|1[0-2])-?([0-3]\d)"
_COMPACT = re.compile(rf"^{_COMPACT_DATE}[ T_-]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)(?=([.,]\d+)?Z?$)", re.ASCII)
_COLON_FRACTION = re.compile(r"(:\d\d:\d\d):(\d{3})$", re.ASCII)
FORMAT = re.compile(
    r"[\s_,]*[(\[]?(?<![a-z])(?=[dmyhst:/._ -]*(?:h[:_]m|m:s|yy|hhmm))"
    r"[dmyh][dmyhsftz0:/._ -]*(?:am/pm)?(?![a-z])[)\]]?",
    re.IGNORECASE,
)
"""A pattern for a time format in a column's name or unit, such as hh:mm:ss or dd/mm/yyyy."""
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


@dataclass(frozen=True)
class Stamp:
    """A clock time as seconds since midnight, with the offset of its zone in seconds."""

    day: str
    """The date as written, or an empty text."""
    seconds: float
    zone: float
    two_parts: bool
    """Whether the time is like 12:30, which may also be minutes and seconds."""


def is_clock(cell: str) -> bool:
    """Return whether a cell holds a clock time."""
    return (":" in cell or (cell[:2] in ("19", "20") and len(cell) >= 14)) and _TIME.search(
        _usual_colons(cell)
    ) is not None


def _usual_colons(cell: str) -> str:
    """Replace the colons that some loggers put within the date, or before the milliseconds.

    A compact stamp such as 20250317 091204 gets the usual marks.
    """
    cell = cell[:60] if ":" in cell else _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", cell[:60])
    if cell.count(":") > 2 or cell[4:5] == ":":
        cell = _COLON_DATE.sub(lambda found: "/".join(filter(None, found.groups())) + " ", cell)
        cell = _COLON_FRACTION.sub(r"\1.\2", cell)
    return cell


def stated_format(label: str) -> str:
    """Return the time format in a label in lower case, or an empty text."""
    return found[0].strip("()[], _").lower() if (found := FORMAT.search(label)) else ""


def date_order(written_format: str) -> str:
    """Return the one of ORDERS that a format states, or an empty text."""
    letters = re.findall("[dmy]", re.sub(r"h+[:_]?m+|m+:s+|am/pm", "", written_format))
    return order if (order := "".join(dict.fromkeys(letters))) in ORDERS else ""


def parse_stamp(cell: str) -> Stamp | None:
    """Return the clock time in a cell, or None."""
    found = _TIME.search(cell := _usual_colons(cell))
    if not found:
        return None
    first, second, third, fraction, half, sign, zone_hours, zone_minutes = found.groups()
    hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
    if third is None and fraction:
        seconds = 60 * hours + float(f"{second}.{fraction}")
    else:
        seconds = 3600 * hours + 60 * int(second) + float(f"{third or 0}.{fraction or 0}")
    zone = int(f"{sign}1") * (3600 * int(zone_hours) + 60 * int(zone_minutes)) if sign else 0
    day = (cell[: found.start()] + cell[found.end() :]).strip(" ,;T_\t")
    return Stamp(day, seconds, zone, two_parts=not (third or fraction or half or day))


def parse_day(text: str, order: str) -> date | None:
    """Return the date in a text, or None. `order` decides only what the text itself leaves open."""
    if re.fullmatch(r"[2-7][0-9]{4}", text):
        return date(1899, 12, 30) + timedelta(days=int(text))  # A spreadsheet's count of days.
    compact = re.fullmatch(_COMPACT_DATE, text)
    numbers = list(compact.groups()) if compact else re.findall(r"[0-9]+", text)
    named = [_MONTHS.index(word[:3]) + 1 for word in re.findall(r"[a-z]{3,}", text.lower()) if word[:3] in _MONTHS]
    if named and len(numbers) == 2:
        numbers.insert(1, str(named[0]))
        order = "dmy"
    if len(numbers) != 3 or max(map(len, numbers)) > 4:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    elif order == "ymd" and len(numbers[2]) == 4:
        return None
    part = dict(zip(order, map(int, numbers), strict=True))
    try:
        day = date(part["y"] + 2000 * (part["y"] < 100), part["m"], part["d"])
    except ValueError:
        return None
    return day if 1899 <= day.year < 2200 else None


def read_clock(source: Source, cells: Sequence[str], lines: Integers, order: str = "", written: str = "") -> Floats:
    """Return the seconds since time zero. `order` is a fixed order of the dates, and `written` is a stated format."""
    parsed = [parse_stamp(cell) for cell in cells]
    for cell, stamp, line in zip(cells, parsed, lines, strict=True):
        if stamp is None:
            source.error(f"{quoted(cell)} is not a clock time. Write it like 2019-11-28 23:21:40.", line)
    stamps = [stamp for stamp in parsed if stamp]
    seconds = np.full(len(cells), np.nan)
    if stamps:
        good = np.array([stamp is not None for stamp in parsed])
        seconds[good] = _seconds(source, stamps, lines[good], order or date_order(written), written)
    return seconds


def _seconds(source: Source, stamps: list[Stamp], lines: Integers, order: str, written: str) -> Floats:
    seconds: Floats = np.array([stamp.seconds - stamp.zone + stamps[0].zone for stamp in stamps])
    if all(stamp.two_parts for stamp in stamps):
        prompt = "Are times like 12:30 hours and minutes, or minutes and seconds?"
        choices = ("hh:mm", "mm:ss")
        if (written if written in choices else settled(source.ask("time_format", prompt, choices))) == "mm:ss":
            return seconds / 60
    if not any(stamp.day for stamp in stamps):
        return since_time_zero(source, past_midnight(seconds), None)
    days = _days(source, [stamp.day for stamp in stamps], lines, order)
    if days is None:
        return since_time_zero(source, seconds, None)
    first = days[stamps[0].day]
    seconds += DAY * np.array([(days[stamp.day] - first).days for stamp in stamps])
    return since_time_zero(source, seconds, first)


def _days(source: Source, written: list[str], lines: Integers, order: str) -> dict[str, date] | None:
    """Return the date of each distinct text. Return None for a single day that is ambiguous but changes no time."""
    texts = list(dict.fromkeys(written))
    orders = [order] if order else ["dmy"] if all(re.search(r"\d\.\s?\d", text) for text in texts) else ORDERS
    readings = {each: found for each in orders if (found := _all_days(texts, each))}
    if not readings:
        bad = next((text for text in texts if not any(parse_day(text, each) for each in orders)), texts[-1])
        source.fail(
            f"{quoted(bad)} is not a date like the others. Write it like 2019-11-28.", lines[written.index(bad)]
        )
    if len({tuple(found.values()) for found in readings.values()}) == 1:
        return next(iter(readings.values()))

    started = source.reading.experiment.started
    if source.hint("date_order") is None:
        if started and started.date() != UNDATED:
            near = [found for found in readings.values() if abs((found[texts[0]] - started.date()).days) <= 1]
            if len({tuple(found.values()) for found in near}) == 1:
                return near[0]
        elif len(texts) == 1:
            return None
    prompt = f"In which order does {quoted(texts[0])} give day, month and year?"
    return readings[settled(source.ask("date_order", prompt, list(readings)))]


def _all_days(texts: Iterable[str], order: str) -> dict[str, date]:
    days = {text: parse_day(text, order) for text in texts}
    return {text: day for text, day in days.items() if day} if all(days.values()) else {}


def past_midnight(seconds: Floats) -> Floats:
    """Return times of day that go on counting past midnight."""
    return np.unwrap(seconds, period=DAY) if seconds.max() <= DAY else seconds


def since_time_zero(source: Source, seconds: Floats, day: date | None) -> Floats:
    """Convert seconds since the midnight that begins `day`. Without a time zero, the earliest time becomes it."""
    started = source.reading.experiment.started
    if started is None:
        midnight = datetime.combine(day or UNDATED, datetime.min.time())
        started = midnight + timedelta(seconds=float(seconds.min()))
        source.reading.update(started=started)
        source.warn(
            f"Its earliest time, {started:%H:%M:%S}, is taken as time zero. "
            "To choose another, add a line like started = 2019-11-28T23:21:40 at the top of experiment.toml."
        )
    since = seconds - (started - datetime.combine(started.date(), datetime.min.time())).total_seconds()
    if day is None or started.date() == UNDATED:
        # The nearest day: a log begins within hours of time zero.
        since -= DAY * round(since.min() / DAY)
    else:
        since += DAY * (day - started.date()).days
    if abs(since.min()) > 7 * DAY:
        source.warn(f"It begins {since.min() / DAY:,.0f} days from time zero. Check that it belongs to this test.")
    return np.round(since, 6)


def lab_ahead_of_utc(source: Source, first: datetime) -> timedelta:
    """Return the offset of the lab's clock, for a file that begins at this moment in UTC. Ask if it is not known."""
    prompt = f"It begins at {first:%Y-%m-%d %H:%M:%S} UTC. How many hours was the lab’s clock ahead of UTC?"
    return timedelta(seconds=round(3600 * source.ask_number("utc_offset_h", prompt, -24, 24)))


def seconds_of(source: Source, moments: Sequence[datetime]) -> Floats:
    """Return the seconds from time zero to each of the dates and times that an instrument wrote."""
    ahead = timedelta(0)
    if source.reading.experiment.started and (first := next((each for each in moments if each.tzinfo), None)):
        ahead = lab_ahead_of_utc(source, first)
    moments = [(each + ahead).replace(tzinfo=None) if each.tzinfo else each for each in moments]
    midnight = datetime.combine(moments[0].date(), datetime.min.time())
    return since_time_zero(source, np.array([(each - midnight).total_seconds() for each in moments]), midnight.date())
