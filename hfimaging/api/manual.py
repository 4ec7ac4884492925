"""The page that describes the API. The page needs no JavaScript, so it works without the internet."""

from collections import defaultdict
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from hfimaging.api.routes import REFUSALS, api

Json = dict[str, Any]


class _Schemas:
    def __init__(self, named: Json) -> None:
        self._named = named

    def _resolved(self, schema: Json) -> Json:
        return self._named[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema

    def kind(self, schema: Json) -> str:
        schema = self._resolved(schema)
        if choices := schema.get("anyOf") or schema.get("allOf"):
            return " or ".join(dict.fromkeys(map(self.kind, choices)))
        if "enum" in schema:
            return " | ".join(filter(None, schema["enum"]))
        return (
            f"list of {self.kind(schema['items'])}"
            if "items" in schema
            else str(schema.get("format") or schema.get("type", "any"))
        )

    def fields(self, schema: Json, prefix: str = "") -> list[tuple[str, str, str]]:
        """Return the name, type and description of each field. A nested field is named by its path."""
        schema = self._resolved(schema)
        if "items" in schema:
            return self.fields(schema["items"], f"{prefix.removesuffix('.')}[].")
        rows = []
        for name, field in schema.get("properties", {}).items():
            rows += [
                (prefix + name, self.kind(field), field.get("description", "")),
                *self.fields(field, f"{prefix}{name}."),
            ]
        return rows

    def content(self, message: Json) -> list[tuple[str, str, str]]:
        schemas = [each["schema"] for each in message.get("content", {}).values()]
        return [
            row for schema in schemas for row in self.fields(schema) or [("(the whole body)", self.kind(schema), "")]
        ]


@login_not_required
def manual(request: HttpRequest) -> HttpResponse:
    description, groups = api.get_openapi_schema(), defaultdict(list)
    schemas = _Schemas(description["components"]["schemas"])
    for path, operations in description["paths"].items():
        for verb, operation in operations.items():
            query = [each for each in operation["parameters"] if each["in"] == "query"]
            parts = {
                "Query": [(each["name"], schemas.kind(each["schema"]), each.get("description", "")) for each in query],
                "Body": schemas.content(operation.get("requestBody", {})),
                "Answer": schemas.content(operation["responses"].get(200, {})),
            }
            groups[operation["tags"][0]].append(
                (verb.upper(), path.removeprefix("/api/v1"), operation["description"], parts)
            )
    return render(request, "api.html", {"groups": dict(groups), "refusals": REFUSALS})
