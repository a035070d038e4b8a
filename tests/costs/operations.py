"""The server's routes with their fields, read from its OpenAPI document, and ways to call them."""

import itertools
import json
import re
from dataclasses import dataclass
from urllib.parse import quote, urlencode

from support.accounts import PASSWORD
from support.assets import PNG
from support.web import File, multipart

JSON = "application/json"
FORM = "application/x-www-form-urlencoded"
MULTIPART = "multipart/form-data"
OPEN_ACCESS = {"anyone", "token_in_path", "by_package", "by_mirror"}
PARAMETER = re.compile(r"([^/]*)/\{(\w+)\}")
NUMBERS = itertools.count()


def type_of(schema):
    kind = schema["type"]
    return schema.get("format") or (kind if isinstance(kind, str) else kind[0])


def ordinary_value(name, schema):
    """Something that the field accepts, so that a request gets as far as its handler."""
    if "enum" in schema:
        return schema["enum"][0]
    word = f"word{next(NUMBERS)}"
    return {
        "integer": max(schema.get("minimum", 0), 1),
        "boolean": False,
        "email": f"{word}@example.com",
        "binary": File("dot.png", PNG),
    }.get(type_of(schema), PASSWORD + word if "password" in name else word)


@dataclass(frozen=True)
class Operation:
    method: str
    template: str
    access: str
    is_page: bool
    fields: dict
    required: tuple

    def __str__(self):
        return f"{self.method} {self.template}"

    @property
    def has_body(self):
        return self.method in ("POST", "PUT", "PATCH")

    @property
    def is_open(self):
        return self.access in OPEN_ACCESS

    @property
    def parameters(self):
        return [name for _, name in PARAMETER.findall(self.template)]

    def path(self, known, **given):
        """`known` has a value for each parameter's name, or for "segment before it/name"."""

        def fill(match):
            before, name = match.groups()
            value = given.get(name, known.get(f"{before}/{name}", known.get(name, "1")))
            return f"{before}/{quote(value, safe='')}"

        return PARAMETER.sub(fill, self.template)

    def values(self, **given):
        values = {name: ordinary_value(name, self.fields[name]) for name in self.required}
        # A route that takes an upload's id in place of `file` marks neither as required.
        if self.method == "POST" and "upload_id" in self.fields:
            values["file"] = ordinary_value("file", self.fields["file"])
        # What is stored is made public, so that a stranger can read it back.
        if "is_published" in self.fields:
            values["is_published"] = True
        if "published" in self.fields.get("status", {}).get("enum", ()):
            values["status"] = "published"
        return values | given

    def encode(self, values):
        """The type and the body, as a browser or else a program would send them."""
        if any(isinstance(value, File) for value in values.values()):
            lists = {name: ",".join(one) for name, one in values.items() if isinstance(one, list)}
            return multipart(values | lists)
        if self.is_page or not self.has_body:
            return FORM, urlencode(values, doseq=True).encode()
        return JSON, json.dumps(values, ensure_ascii=False).encode()


def schema_of(described):
    if "x-fields" in described:
        return described["x-fields"]
    if "requestBody" in described:
        types = described["requestBody"]["content"]
        return (types.get(MULTIPART) or next(iter(types.values())))["schema"]
    query = [one for one in described.get("parameters", []) if one["in"] == "query"]
    return {
        "properties": {one["name"]: one["schema"] for one in query},
        "required": [one["name"] for one in query if one["required"]],
    }


def operations_of(site):
    document = site.get("/api/openapi.json").expect(200).json
    return [
        Operation(
            method.upper(),
            template,
            described["x-access"],
            section == "x-pages",
            schema_of(described).get("properties", {}),
            tuple(schema_of(described).get("required", ())),
        )
        for section in ("paths", "x-pages")
        for template, methods in document[section].items()
        for method, described in methods.items()
    ]
