"""Build a form from a Quantities class. That class also validates the values."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any, cast

from django import forms

from inversion.common.quantities import Entry, EntryError, Quantities
from inversion.common.words import as_text


class VectorWidget(forms.MultiWidget):
    def __init__(self) -> None:
        super().__init__(
            [forms.NumberInput({"step": "any", "placeholder": axis, "aria-label": axis}) for axis in "xyz"]
        )

    def decompress(self, value: Any) -> list[Any]:
        return list(value or [None] * 3)


class VectorField(forms.Field):
    widget = VectorWidget

    def to_python(self, value: Any) -> Any:
        return [part for part in value or () if part] or None


def _field(entry: Entry, required: bool) -> forms.Field:
    options: dict[str, Any] = {"label": entry.title, "help_text": entry.help, "required": required}
    choices = [(choice, choice) for choice in entry.choices]
    field: Any
    match entry.kind:
        case "vector":
            field = VectorField(**options)
        case "flag":
            field = forms.BooleanField(label=entry.title, help_text=entry.help, required=False)
        case "choice":
            # Without a blank option, the browser would submit the first choice for an entry that is blank.
            field = forms.ChoiceField(choices=[("", "")] * (not required) + choices, **options)
        case "choices":
            field = forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple, **options)
        case "text":
            field = forms.CharField(max_length=500, **options)
        case _:
            field = forms.CharField(
                widget=forms.NumberInput({"step": 1 if entry.kind == "integer" else "any"}), **options
            )
    field.unit = entry.symbol
    return cast(forms.Field, field)


class QuantitiesForm(forms.Form):
    """A form for a Quantities class. `only` limits it to some entries and makes them required."""

    result: Quantities

    def __init__(
        self,
        values: Quantities,
        data: Mapping[str, Any] | None = None,
        prefix: str | None = None,
        only: list[str] | None = None,
    ) -> None:
        self.values = values
        written = {
            key: list(map(as_text, value))
            if isinstance(value, list)
            else value
            if isinstance(value, bool)
            else as_text(value)
            for key, value in values.written().items()
        }
        super().__init__(data, initial=written, prefix=prefix, label_suffix="")
        self.entries = [
            entry for entry in values.entries() if len(entry.choices) != 1 and (only is None or entry.name in only)
        ]
        for entry in self.entries:
            self.fields[entry.key] = _field(entry, required=only is not None or not entry.optional)

    def clean(self) -> None:
        try:
            self.result = self.values.read(self.values.written(), self.cleaned_data)
        except EntryError as error:
            for key, reason in error.reasons.items():
                self.add_error(key if key in self.fields else None, reason)

    def groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        """Return the fields by group, in the order in which a subclass names the groups. Inherited groups come last."""
        titles = list(dict.fromkeys(entry.group for entry in reversed(self.entries)))[::-1]
        ordered = sorted(self.entries, key=lambda entry: titles.index(entry.group))
        return [
            (title, [self[entry.key] for entry in group])
            for title, group in groupby(ordered, lambda entry: entry.group)
        ]
