"""Properties that people state. An upload or a form states some values, and leaves the others as they are."""

from collections.abc import Collection, Iterable
from typing import Any

import inversion.experiment as science
from hfimaging.archive.changes import Values, differing, flattened, nested

Statement = list[tuple[tuple[str, ...], Any]]
"""A list of property values, each with its path, such as ("rock", "vp_m_s"). None makes a property blank."""


def values_of(data: science.Experiment) -> Values:
    """Return the properties by path. A table of options is one value, since a file replaces the whole table."""
    values = {path: value for path, value in flattened(data.properties()).items() if path[0] != "options"}
    return values | {("options", name): dict(table) for name, table in data.options.items()}


def statement_of(
    before: science.Experiment, after: science.Experiment, named: Collection[tuple[str, ...]] = ()
) -> Statement:
    """Return the values that differ, and those that were `named` even if they are the same."""
    old, new = values_of(before), values_of(after)
    return [(path, new.get(path)) for path in sorted({*differing(old, new), *named})]


def stated_values(statements: Iterable[Statement]) -> Values:
    """Return what holds after all the statements. A later one overrides an earlier one."""
    latest = {tuple(path): value for statement in statements for path, value in statement}
    return {path: value for path, value in latest.items() if value is not None}


def with_values(data: science.Experiment, values: Values) -> science.Experiment:
    """Return the experiment with exactly these properties. Values that do not go together raise EntryError."""
    return data.with_properties(nested(values))
