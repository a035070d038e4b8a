"""Rewrites the tables in docs/settings.md and docs/api.md from the program's own.

Tests check that both are current.
"""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

Json = dict[str, Any]

DOCS = Path(__file__).resolve().parents[1] / "docs"
# A route is in the first area whose pattern matches some whole segments of its path.
AREAS = {
    "Links": r"links|keys|shares|(serve|permanent|temporary)-\w+|upload-file-.*|\w+-permanent-\w+",
    "Orders": r"orders|payments|revenue|checkout",
    "Downloads": r"assets|library|codes|batches|download/\{token\}",
    "Resumable uploads": r"api/uploads",
    "Blog": r"blog|posts|pages|categories|comments|preview",
    "Mirror": r"mirror",
    "Packages": r"packages|orgs|tokens|tiers?|oauth.*",
    "Images": r"images",
    "Accounts": r"auth|users|invitations|profile",
    "Audit log, alerts and integrations": r"audit|alerts|integrations|dashboard",
    "Server": r".*",
}
CALLERS = {
    "anyone": "Anyone",
    "token_in_path": "Has the URL",
    "links_key": "`links` key",
    "by_package": "By package",
    "by_mirror": "By `mirror_access`",
    "staff_or_codes_key": "Staff, `codes` key",
    "staff_or_links_key": "Staff, `links` key",
    "signed_in": "Signed in",
    "staff": "Staff",
    "admin_or_metrics_token": "Admin, `metrics_token`",
    "admin": "Admin",
}


def fetch_document(program: str) -> Json:
    """From a server of its own, on a free port and an empty folder."""
    variables = {name: value for name, value in os.environ.items() if "POSTERN_" not in name}
    with TemporaryDirectory() as data:
        command = [program, "serve", "--data", data, "--listen", "127.0.0.1:0"]
        with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout is not None
                connection = HTTPConnection(server.stdout.readline().split("http://")[1].strip())
                connection.request("GET", "/api/openapi.json")
                document: Json = json.load(connection.getresponse())
                connection.close()
                return document
            finally:
                server.terminate()


def fields_of(operation: Json) -> Iterator[str]:
    """The required ones are bold."""
    fields = {
        one["name"]: one["required"] for one in operation["parameters"] if one["in"] != "path"
    }
    for body in operation.get("requestBody", {}).get("content", {}).values():
        schema = body["schema"]
        fields |= {name: name in schema["required"] for name in schema.get("properties", ())}
    return (f"**`{name}`**" if is_required else f"`{name}`" for name, is_required in fields.items())


def area_of(path: str) -> str:
    return next(area for area, words in AREAS.items() if re.search(rf"/({words})(/|$)", path))


def api_tables(document: Json) -> str:
    header = "| Method | Path | Who | Summary | Fields |\n|---|---|---|---|---|\n"
    tables = {area: f"## {area}\n\n{header}" for area in AREAS}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            who, fields = CALLERS[operation["x-access"]], ", ".join(fields_of(operation))
            cells = method.upper(), f"`{path}`", who, operation["summary"], fields
            tables[area_of(path)] += f"| {' | '.join(cells)} |\n"
    return "\n".join(tables.values())


def replace_end(page: Path, text: str) -> None:
    """From the heading with which `text` starts."""
    heading = text.splitlines(keepends=True)[0]
    page.write_text(page.read_text().split(heading)[0] + text)


def main(program: str, folder: str | Path = DOCS) -> None:
    settings = subprocess.check_output([program, "config", "--markdown"], text=True)
    replace_end(Path(folder, "settings.md"), f"## All settings\n\n{settings}")
    replace_end(Path(folder, "api.md"), api_tables(fetch_document(program)))


if __name__ == "__main__":
    main(*sys.argv[1:])
