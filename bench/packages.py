"""Private packages: a download with its audit event, and a listing."""

import io
import json
import os
import tarfile
from pathlib import Path

from .client import REFERER, Sample, call, download, multipart, request, sample_of
from .load import Contender, race
from .nginx import start_nginx
from .pages import race_page
from .postern import Postern, start_roomy_postern
from .report import RATE, Comparison, Result
from .run import KIB, Run, require
from .shop import Person

NAME = "bench_widgets"
VERSION_COUNT = 100
# With the pubspec and the headers of tar and gzip, this packs to about 4 KiB.
PAYLOAD_SIZE = 4 * KIB - 420
EVENT_COUNT = "SELECT count(*) FROM audit_events WHERE event_type = 'package_download'"


def pack(folder: Path, version: str, name: str = NAME) -> Sample:
    pubspec = {
        "name": name,
        "version": version,
        "description": "Widgets that the team's applications share.",
        "environment": {"sdk": "^3.0.0"},
        "dependencies": {"collection": "^1.18.0", "http": "^1.2.0", "meta": "^1.11.0"},
    }
    files = {"pubspec.yaml": json.dumps(pubspec).encode(), "lib/data": os.urandom(PAYLOAD_SIZE)}
    path = folder / "package.tar.gz"
    with tarfile.open(path, "w:gz") as archive:
        for file_name, content in files.items():
            entry = tarfile.TarInfo(file_name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return sample_of(path)


def authorise(postern: Postern) -> dict[str, str]:
    scopes = ["read:packages", "write:packages"]
    token = Person(postern, "manager").post("/api/tokens", name="bench", scopes=scopes)["token"]
    return {"Authorization": f"Bearer {token}", "Accept": "application/vnd.pub.v2+json"}


def publish(postern: Postern, headers: dict[str, str], archive: Sample) -> None:
    upload_url = call("GET", f"{postern.url}/api/packages/versions/new", headers, None)["url"]
    form_headers, body = multipart(archive)
    with request("POST", upload_url, headers | form_headers, body) as response:
        call("GET", response.headers["Location"], headers, None)


def require_private(url: str) -> None:
    with request("GET", url, {"Referer": REFERER}) as response:
        require(response.status >= 400, f"the gate is open: {url} needs no token")


def package(run: Run) -> list[Result]:
    archive = pack(run.folder, "1.0.0")
    with start_roomy_postern(run) as postern:
        headers = authorise(postern)
        publish(postern, headers, archive)
        listed = call("GET", f"{postern.url}/api/packages/{NAME}", headers, None)
        url = listed["latest"]["archive_url"]
        require_private(url)
        reply = download(url, archive, headers)
        ours = Contender(
            "Postern",
            postern.pid,
            url,
            reply.wire_size,
            deliveries=lambda: postern.number(EVENT_COUNT),
            headers=headers,
        )
        with start_nginx(run, archive.path, reply.headers) as nginx:
            size = download(nginx.url, archive).wire_size
            our_rounds, their_rounds = race(
                run, ours, Contender("nginx", nginx.pid, nginx.url, size)
            )
    work = "Private package, 4 KiB, one audit event each"
    return [Comparison(work, our_rounds, their_rounds, {RATE: 1.0})]


def listing(run: Run) -> list[Result]:
    with start_roomy_postern(run) as postern:
        headers = authorise(postern)
        for minor in range(VERSION_COUNT):
            publish(postern, headers, pack(run.folder, f"1.{minor}.0"))
        url = f"{postern.url}/api/packages/{NAME}"
        require_private(url)
        return [race_page(run, f"Listing of {VERSION_COUNT} versions", postern, url, headers)]
