"""The reader of experiment.toml, which holds the name, the property tables, hints for readers and default settings."""

import json
import re
from collections.abc import Mapping
from datetime import date, datetime, time
from difflib import get_close_matches
from typing import Any

from inversion.common.problems import quoted
from inversion.common.quantities import EntryError, Quantities
from inversion.experiment import SECTIONS
from inversion.formats import limits
from inversion.formats.clock_offsets import is_offset
from inversion.formats.hints import HINTS, OFFSET, is_hint, unknown_hint
from inversion.formats.reading import Source
from inversion.formats.tables.clock import UNDATED
from inversion.formats.text import decode
from inversion.formats.toml_text import parse_toml


def read_description(source: Source, methods: Mapping[str, type[Quantities]]) -> None:
    """Update the experiment with the file's values. `methods` has the settings class of each method."""
    text, code_page = decode(source.read_bytes(limits.DESCRIPTION_BYTES))
    if code_page:
        source.warn(f"It is not valid UTF-8, and was read as {code_page}. If letters look wrong, save it as UTF-8.")
    document = _Document(source, text)
    reading = source.reading
    options = dict(reading.experiment.options)
    for written, value in document.parse().items():
        name = written.strip().lower()
        if name in ("name", "description") and not isinstance(value, dict | list):
            reading.update(**{name: str(value).replace("\0", "").strip()})
        elif name == "started":
            document.read_start(value)
        elif name in SECTIONS and isinstance(value, dict):
            if section := document.read_table(SECTIONS[name], name, value, getattr(reading.experiment, name).written()):
                reading.update(**{name: section})
                reading.stated |= {(name, found[0].key) for key in value if (found := section.entry_for(key))}
        elif isinstance(value, dict):
            options[name] = document.read_options(name, value, methods)
            reading.stated.add(("options", name))
        else:
            source.warn(
                f"{quoted(written)} is not used here. Move it under its [table].", document.line_of("", written)
            )
    reading.update(options=options)


class _Document:
    def __init__(self, source: Source, text: str) -> None:
        self.source, self.text = source, text

    def parse(self) -> dict[str, Any]:
        try:
            return parse_toml(self.text)
        except (ValueError, RecursionError) as error:
            found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
            lines = self.text.rstrip("\n").split("\n")
            line = min(int(found[1]), len(lines)) if found and found[1] else len(lines)
            reason = str(error)[: found.start()] if found else "It cannot be read"
            self.source.fail(f"{reason}, in {quoted(lines[line - 1].strip())}. {_cure(lines[line - 1])}", line)

    def line_of(self, table: str, key: str) -> int | None:
        inside = ""
        for number, line in enumerate(self.text.split("\n"), 1):
            if heading := re.match(r"\s*\[\s*[\"']?([^\]\"']*)", line):
                inside = heading[1].strip().lower()
                if inside == table and not key:
                    return number
            elif key and inside in (table, "") and re.match(rf"\s*([\w-]+\.)?[\"']?{re.escape(key)}[\"']?\s*=", line):
                return number
        return None

    def read_start(self, value: Any) -> None:
        try:
            value = datetime.fromisoformat(value) if isinstance(value, str) else value
        except ValueError:
            value = None
        if isinstance(value, time):
            value = datetime.combine(UNDATED, value)
        if isinstance(value, datetime):
            self.source.reading.update(started=value.replace(tzinfo=None))
        else:
            self.source.error("Write the start like started = 2019-11-28T23:21:40.", self.line_of("", "started"))

    def read_table(
        self, kind: type[Quantities], name: str, values: dict[str, Any], before: Mapping[str, Any]
    ) -> Quantities | None:
        known = {key: value for key, value in values.items() if kind.entry_for(key)}
        for key in values:
            if key not in known:
                self.source.warn(
                    f"{quoted(key)} under [{name}] is not used. {kind.unknown(key)}", self.line_of(name, key)
                )
        try:
            return kind.read(before, known)
        except EntryError as error:
            for key, reason in error.reasons.items():
                self.source.error(f"{key}: {reason}", self.line_of(name, key))
            return None

    def read_options(
        self, name: str, values: dict[str, Any], methods: Mapping[str, type[Quantities]]
    ) -> dict[str, Any]:
        others = {key: value for key, value in values.items() if not is_hint(name, key)}
        if name in methods:
            self.read_table(methods[name], name, others, {})
        elif name in HINTS:
            for key in others:
                message = f"{quoted(key)} under [{name}] is not used. {unknown_hint(name, key)}"
                self.source.warn(message, self.line_of(name, key))
            values = {key.lower(): value for key, value in values.items()}
        else:
            close = get_close_matches(name, [*SECTIONS, *HINTS, *methods], n=1, cutoff=0.8)
            cure = f"Did you mean [{close[0]}]?" if close else "It is kept, but no reader or method knows it."
            self.source.warn(f"[{name}] is not used. {cure}", self.line_of(name, ""))
        if OFFSET in values and name in HINTS and not is_offset(values[OFFSET]):
            message = f"{OFFSET} under [{name}] is {quoted(values[OFFSET])}. Give a number of seconds, such as 12.5."
            self.source.error(message, self.line_of(name, OFFSET))
        # Options are stored as JSON, which has no dates and no NaN.
        plain: dict[str, Any] = json.loads(json.dumps(values, default=_iso), parse_constant=str)
        return plain


def _iso(value: date | time) -> str:
    return value.isoformat()


def _cure(line: str) -> str:
    if re.search("[“”‘’„]", line):
        return 'Use straight quotes (").'
    if re.search(r"=\s*[-+]?\d[\d.]*[, ]\d", line):
        return "Write numbers like 1234.5, with a decimal point and no grouping."
    if re.search(r"=\s*[-+]?[\d.]+\s*[A-Za-zµ°]", line):
        return "Put the unit in the name, as in vp_m_s = 6679."
    if "\\" in line:
        return "Put text that holds a backslash in single quotes."
    return 'Lines look like vp_m_s = 6679 or name = "gabbro", and each name and [table] stands once.'
