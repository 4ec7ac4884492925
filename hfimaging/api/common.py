"""Types that several parts of the API share."""

from collections.abc import Callable
from typing import Annotated, Any, Generic, TypeVar

import pandas as pd
from django.db.models import QuerySet
from django.http import HttpResponse
from ninja import Field, Schema
from pydantic import ConfigDict, StringConstraints
from pydantic_core import to_json

T = TypeVar("T")


Key = Annotated[int, Field(ge=1, lt=2**63)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, pattern=r"^[^\x00-\x1f]*$")]
FILE = {
    "responses": {
        200: {"description": "A file", "content": {"*/*": {"schema": {"type": "string", "format": "binary"}}}}
    }
}
BYTES = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


class Strict(Schema):
    """A request body that refuses unknown fields, so that a misspelt field is not ignored."""

    model_config = ConfigDict(extra="forbid")


class Paging(Schema):
    offset: int = Field(0, ge=0, le=10**9)
    limit: int = Field(100, ge=1, le=500)

    def of(self, rows: QuerySet[Any, Any], describe: Callable[[Any], Any] = list) -> dict[str, Any]:
        return {"count": rows.count(), "items": describe(rows[self.offset : self.offset + self.limit])}


class Paged(Schema, Generic[T]):
    count: int = Field(description="The number of items on all pages together.")
    items: list[T]


class Secret(Schema):
    id: int
    url: str = Field(description="The secret link. Keep it, because it cannot be shown again.")


class ChangeOut(Schema):
    what: str
    old: str = Field(description="The old value in words. It is empty if there was none.")
    new: str


def as_columns(table: pd.DataFrame) -> HttpResponse:
    """Return a table as JSON, with one list for each column and null for a missing value."""
    columns = {label: column.tolist() for label, column in table.items()}
    return HttpResponse(to_json(columns, inf_nan_mode="null"), "application/json")
