"""A running Postern, driven through its commands and its API."""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .client import DOMAIN, Sample, call, multipart
from .process import output_of, serving
from .run import Run

CLIENT = "bench"
PER_ADDRESS_RATES = ["rate-limit-public", "rate-limit-auth", "rate-limit-admin"]
PER_ADDRESS_RATES += ["download-token-rate"]
UNREACHABLE_RATE = 100_000_000
ANNOUNCEMENT = re.compile(r"Postern is serving on (\S+)\n")


@dataclass(frozen=True)
class Link:
    file_id: int
    url: str
    stored_file: Path


class Postern:
    def __init__(self, program: Path, data: Path, pid: int, url: str) -> None:
        self.program = program
        self.data = data
        self.pid = pid
        self.url = url
        self.key = self.command("key", "add", CLIENT)

    def command(self, *words: str, stdin: str = "") -> str:
        settings = ["--data", str(self.data), "--public-url", self.url]
        return output_of([str(self.program), *words, *settings], stdin)

    def api(
        self,
        method: str,
        path: str,
        headers: dict[str, str] | None = None,
        body: Iterable[bytes] | None = None,
    ) -> Any:
        with_key = {"X-API-Key": self.key} | (headers or {})
        return call(method, self.url + path, with_key, body).get("data")

    def put(self, sample: Sample) -> Link:
        """Stores the sample behind a permanent link with a referer check."""
        url = self.command("put", str(sample.path), "--client", CLIENT, "--allow-domain", DOMAIN)
        facts = {link["file_url"]: link for link in self.api("GET", "/api/links")["items"]}[url]
        return Link(facts["file_id"], url, self.data / "files" / facts["s3_key"])

    def upload(self, sample: Sample) -> str:
        """Stores the sample over HTTP, and gives its temporary URL."""
        return str(self.api("POST", "/api/upload-file-with-token", *multipart(sample))["file_url"])

    def delete(self, link: Link) -> None:
        self.api("DELETE", f"/api/links/{link.file_id}")

    def number(self, query: str) -> int:
        with closing(sqlite3.connect(self.data / "postern.db")) as database:
            return int(database.execute(query).fetchone()[0] or 0)

    def access_count(self, link: Link) -> int:
        return int(self.api("GET", f"/api/links/{link.file_id}")["access_count"])


@contextmanager
def start_postern(run: Run, *settings: str) -> Iterator[Postern]:
    data = run.folder / "data"
    log = run.folder / "postern.log"
    command = [str(run.program), "serve", "--data", str(data), "--listen", "127.0.0.1:0", *settings]
    if run.certificate:
        command += ["--tls-cert", str(run.certificate), "--tls-key", str(run.certificate)]

    def announced() -> list[str]:
        return ANNOUNCEMENT.findall(log.read_text())

    with serving(command, run.server_core, log, lambda: bool(announced())) as pid:
        yield Postern(run.program, data, pid, announced()[0])


def start_roomy_postern(run: Run, *settings: str) -> AbstractContextManager[Postern]:
    """All the load comes from one address. The limits stay on, at numbers that it cannot reach."""
    rates = [word for name in PER_ADDRESS_RATES for word in (f"--{name}", str(UNREACHABLE_RATE))]
    return start_postern(run, *rates, *settings)
