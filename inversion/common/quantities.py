"""Groups of named values that are held in SI units, and are written with a unit in the name.

One declaration serves `experiment.toml`, `--set`, the portal's forms and stored runs.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from inversion.common.problems import InputError, Problem, quoted
from inversion.common.units import Unit, size_of, unit_after
from inversion.common.words import as_text

Vector = tuple[float, float, float]
Kind = Literal["number", "integer", "vector", "text", "flag", "choice", "choices"]


@dataclass(frozen=True)
class _Details:
    unit: Unit | None
    limits: tuple[float, float] | None
    group: str
    digits: int


def entry(
    default: Any,
    title: str,
    unit: Unit | None = None,
    limits: tuple[float, float] | None = None,
    *,
    help: str = "",
    group: str = "",
    digits: int = 7,
) -> Any:
    """Declare a field.

    The default and the limits are in `unit`, and the field holds SI. Pages show so many `digits`.
    """
    field = Field(unit.to_si(default) if unit and default is not None else default, title=title, description=help)
    field.metadata.append(_Details(unit, limits, group, digits))
    return field


@dataclass(frozen=True)
class Entry:
    """The description of one field that forms, files and commands use."""

    name: str
    title: str
    help: str
    kind: Kind
    choices: tuple[str, ...]
    optional: bool
    unit: Unit | None
    limits: tuple[float, float] | None
    group: str
    digits: int

    @property
    def key(self) -> str:
        """The field's name with its unit, such as `z_std_mm`."""
        return f"{self.name}_{self.unit.suffix}" if self.unit else self.name

    @property
    def symbol(self) -> str:
        """The symbol of the field's unit, or an empty text."""
        return self.unit.symbol if self.unit else ""

    def write(self, value: Any) -> Any:
        """Return an SI value in the field's own unit."""
        if isinstance(value, tuple):
            return [self.write(item) for item in value]
        return self.unit.from_si(value) if self.unit else value

    def rounded(self, written: Any) -> str:
        """Return a written value like `shown`, with only its meaningful digits."""
        return self.shown(float(f"{written:.{self.digits}g}") if isinstance(written, float) else written)

    def shown(self, written: Any) -> str:
        """Return a value in the field's unit as text for people, with the unit's symbol."""
        symbol = self.symbol
        if self.unit and self.kind == "number" and isinstance(written, int | float):
            written, symbol = self.unit.readable(written)
        return f"{as_text(written, 9)} {symbol}".replace(" °", "°").strip()

    def read(self, value: Any, size: float) -> Any:
        """Return the SI value of a written one, whose unit has this `size` in SI.

        Raise a ValueError that gives the cure.
        """
        if self.kind == "text":
            return ",".join(map(str, value)) if isinstance(value, list | tuple | range) else str(value).strip()
        if self.kind == "flag":
            if str(value).strip().lower() not in ("true", "false"):
                raise ValueError("Use true or false.")
            return str(value).strip().lower() == "true"
        if self.kind == "choice":
            return self._choice(value)
        if self.kind == "choices":
            chosen = {self._choice(item) for item in _items(value)}
            if not chosen:
                raise ValueError(f"Choose at least one of {', '.join(self.choices)}.")
            return tuple(choice for choice in self.choices if choice in chosen)
        if self.kind == "vector":
            if len(_items(value)) != 3:
                raise ValueError("Give three numbers, for x, y and z.")
            return tuple(self._number(item, size) for item in _items(value))
        return self._number(value, size)

    def _choice(self, value: Any) -> str:
        for choice in self.choices:
            if choice.lower() == str(value).strip().lower():
                return choice
        raise ValueError(f"{quoted(value)} is not offered. Use {' or '.join(self.choices)}.")

    def _number(self, value: Any, size: float) -> float:
        try:
            number = float(str(value)) * size
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(f"{quoted(value)} is not a number. Write it like 1234.5, with the unit in the name.")
        shown = self.write(number)
        if self.limits and not self.limits[0] <= shown <= self.limits[1]:
            given, allowed = (f"{shown:g} {self.symbol}", f"{self.limits[0]:g} to {self.limits[1]:g} {self.symbol}")
            cure = "Check the value and its unit." if self.unit else "Choose a value in that range."
            raise ValueError(f"{given.strip()} is outside {allowed.strip()}. {cure}")
        if self.kind == "integer":
            if not number.is_integer():
                raise ValueError("Give a whole number.")
            return int(number)
        # Through the written form, so that a stored value reads back to the same bits.
        return float(self.unit.to_si(shown)) if self.unit else number


class EntryError(InputError):
    """Some values were refused. `reasons` holds the cure for each key, as the key was written."""

    def __init__(self, reasons: Mapping[str, str]) -> None:
        super().__init__(*(Problem(f"{key}: {reason}") for key, reason in reasons.items()))
        self.reasons = dict(reasons)


class EntryFault(ValueError):
    """Some values contradict each other. The arguments are the name of the field to correct, and the cure."""


class Quantities(BaseModel):
    """The base class of the experiment's property tables and of every method's settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def entries(cls) -> list[Entry]:
        """Return the description of each field."""
        return list(cls._entries())

    @classmethod
    @cache
    def _entries(cls) -> tuple[Entry, ...]:
        return tuple(_describe(name, field) for name, field in cls.model_fields.items())

    @classmethod
    @lru_cache(maxsize=4096)
    def entry_for(cls, key: str) -> tuple[Entry, str] | None:
        """Return the entry that a key names and the unit written after its name, or None for an unknown key."""
        for candidate in sorted(cls.entries(), key=lambda each: -len(each.name)):
            unit = unit_after(candidate.name, key)
            if unit == "" or (unit and candidate.unit and size_of(unit, candidate.unit)):
                return candidate, unit
            if unit and candidate.unit and "_" not in unit:
                return candidate, unit
        return None

    @classmethod
    def unknown(cls, key: str) -> str:
        """Return the message for an unknown key, with the nearest known key if one is close."""
        keys = [each.key for each in cls.entries()]
        close = get_close_matches(key, keys, n=1)
        return "No such name. " + (f"Did you mean {close[0]}?" if close else f"Use one of {', '.join(keys)}.")

    @classmethod
    def read(cls, *layers: Mapping[str, Any]) -> Self:
        """Return the values of keys that end in their unit, such as `z_std_mm`. Later layers override earlier ones."""
        values: dict[str, Any] = {}
        keys: dict[str, str] = {}
        reasons = {}
        for layer in layers:
            named: dict[str, str] = {}
            for key, value in layer.items():
                try:
                    name, values[name] = cls._read_one(key, value)
                except ValueError as error:
                    reasons[key] = str(error)
                    continue
                if named.setdefault(name, key) != key:
                    reasons[key] = f"{named[name]} gives the same quantity. Keep one of them."
            keys |= named
        try:
            result = cls(**cls.completed(values))
        except EntryFault as fault:
            reasons[keys[fault.args[0]]] = fault.args[1]
        except ValidationError as error:
            for each in error.errors():
                reasons[keys.get(str(each["loc"][0]), "")] = each["msg"].removeprefix("Value error, ")
        if reasons:
            raise EntryError(reasons)
        return result

    @classmethod
    def completed(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Return the values with derived ones added. A subclass overrides this if some values can replace others."""
        return values

    @classmethod
    def _read_one(cls, key: str, value: Any) -> tuple[str, Any]:
        found = cls.entry_for(key)
        if found is None:
            raise ValueError(cls.unknown(key))
        named, unit = found
        size = size_of(unit, named.unit) if named.unit else 1.0
        if size is None:
            fault = f"{quoted(unit)} is not a unit of this quantity" if unit else "The unit is missing"
            raise ValueError(f"{fault}. End the name in its unit, as in {named.key}.")
        if named.optional and value in (None, ""):
            return named.name, None
        return named.name, named.read(value, size)

    def written(self, blanks: bool = False) -> dict[str, Any]:
        """Return plain values in lab units, as `read` takes them. With `blanks`, unset fields are included as None."""
        values = {each: getattr(self, each.name) for each in self.entries()}
        return {
            each.key: None if value is None else each.write(value)
            for each, value in values.items()
            if blanks or value is not None
        }


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return re.findall(r"[^\s,;()\[\]]+", value)
    return list(value) if isinstance(value, list | tuple) else [value]


def _describe(name: str, field: FieldInfo) -> Entry:
    details = next(item for item in field.metadata if isinstance(item, _Details))
    optional = type(None) in get_args(field.annotation)
    annotation = get_args(field.annotation)[0] if optional else field.annotation
    kinds: dict[Any, Kind] = {float: "number", int: "integer", Vector: "vector", str: "text", bool: "flag"}
    choices: tuple[str, ...] = ()
    if annotation in kinds:
        kind = kinds[annotation]
    elif get_origin(annotation) is Literal:
        kind, choices = "choice", get_args(annotation)
    else:
        kind, choices = "choices", get_args(get_args(annotation)[0])
    title, help = field.title or name, field.description or ""
    return Entry(
        name, title, help, kind, choices, optional, details.unit, details.limits, details.group, details.digits
    )
