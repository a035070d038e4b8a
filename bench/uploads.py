"""A resumable upload against a plain one, each up to the link that it makes."""

import json
import time
from collections.abc import Callable, Iterator
from http import HTTPStatus
from typing import Any

from .client import Sample, make_sample, multipart, request
from .load import Round
from .postern import Postern, start_postern
from .process import cpu_seconds, machine_seconds, peak_bytes
from .report import BYTE_RATE, Comparison, Result
from .run import MIB, Run, require

SIZE = 512 * MIB
# The size of the pieces that the site's own pages send.
PIECE_SIZE = 32 * MIB
LINK_PATH = "/api/upload-file-with-token"


def read_piece(sample: Sample, offset: int) -> Iterator[bytes]:
    with sample.path.open("rb") as file:
        file.seek(offset)
        for _ in range(PIECE_SIZE // MIB):
            yield file.read(MIB)


def send_plainly(postern: Postern, sample: Sample) -> Any:
    return postern.api("POST", LINK_PATH, *multipart(sample, create_permanent="true"))


def send_resumably(postern: Postern, sample: Sample) -> Any:
    tus = {"X-API-Key": postern.key, "Tus-Resumable": "1.0.0"}
    creation = tus | {"Upload-Length": str(sample.size)}
    with request("POST", f"{postern.url}/api/uploads", creation) as response:
        require(response.status == HTTPStatus.CREATED, f"the upload got {response.status}")
        path = response.headers["Location"]
    tus |= {"Content-Type": "application/offset+octet-stream", "Content-Length": str(PIECE_SIZE)}
    for offset in range(0, sample.size, PIECE_SIZE):
        headers = tus | {"Upload-Offset": str(offset)}
        with request("PATCH", postern.url + path, headers, read_piece(sample, offset)) as response:
            require(response.status == HTTPStatus.NO_CONTENT, f"a piece got {response.status}")
    body = json.dumps({"upload_id": path.rpartition("/")[2], "create_permanent": True}).encode()
    return postern.api("POST", LINK_PATH, {"Content-Type": "application/json"}, [body])


def measure(postern: Postern, sample: Sample, send: Callable[[Postern, Sample], Any]) -> Round:
    cpu_before, machine_before = cpu_seconds(postern.pid), machine_seconds()
    started_at = time.monotonic()
    stored = send(postern, sample)
    seconds = time.monotonic() - started_at
    cpu, machine = cpu_seconds(postern.pid) - cpu_before, machine_seconds() - machine_before
    require(stored["sha256"] == sample.sha256, "other bytes were stored than were sent")
    postern.api("DELETE", f"/api/links/{stored['permanent_url']['file_id']}")
    return Round(
        requests_per_second=1 / seconds,
        requests_per_cpu_second=1 / cpu,
        bytes_per_second=sample.size / seconds,
        bytes_per_machine_second=sample.size / machine,
        p99_seconds=seconds,
        peak_bytes=peak_bytes(postern.pid),
    )


def resumable_upload(run: Run) -> list[Result]:
    sample = make_sample(run.folder, SIZE)
    resumable: list[Round] = []
    plain: list[Round] = []
    with start_postern(run, "--link-max-upload", str(SIZE)) as postern:
        measure(postern, sample, send_plainly)  # To warm up.
        for _ in range(run.rounds):
            resumable.append(measure(postern, sample, send_resumably))
            plain.append(measure(postern, sample, send_plainly))
    work = "A resumable upload of 512 MiB against a plain one"
    return [Comparison(work, resumable, plain, {BYTE_RATE: 0.8}, "plain upload")]
