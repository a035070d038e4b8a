"""Sample files, and single requests that stream them in either direction."""

import hashlib
import json
import os
import ssl
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPConnection, HTTPResponse, HTTPSConnection
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, urlsplit

from .run import MIB, require

DOMAIN = "partner.example"
REFERER = f"https://{DOMAIN}/gallery"
# Long enough for a slow disk to sync the largest upload.
TIMEOUT_SECONDS = 600
SUCCESSES = {HTTPStatus.OK, HTTPStatus.CREATED}

Body = bytes | Iterable[bytes] | None


@dataclass(frozen=True)
class Sample:
    path: Path
    size: int
    sha256: str


@dataclass(frozen=True)
class Reply:
    headers: dict[str, str]
    wire_size: int  # Status line, headers and body.


def make_sample(folder: Path, size: int) -> Sample:
    path = folder / "sample.bin"
    digest = hashlib.sha256()
    with path.open("wb") as file:
        for offset in range(0, size, MIB):
            block = os.urandom(min(MIB, size - offset))
            digest.update(block)
            file.write(block)
        # Otherwise the kernel would write it back in the middle of a round.
        file.flush()
        os.fsync(file.fileno())
    return Sample(path, size, digest.hexdigest())


def sample_of(path: Path) -> Sample:
    content = path.read_bytes()
    return Sample(path, len(content), hashlib.sha256(content).hexdigest())


def connect(url: SplitResult) -> HTTPConnection:
    if url.scheme == "http":
        return HTTPConnection(url.netloc, timeout=TIMEOUT_SECONDS)
    # The server is our own, on loopback, and has signed its certificate itself.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    return HTTPSConnection(url.netloc, timeout=TIMEOUT_SECONDS, context=context)


@contextmanager
def request(
    method: str, url: str, headers: dict[str, str], body: Body = None
) -> Iterator[HTTPResponse]:
    parts = urlsplit(url)
    target = parts._replace(scheme="", netloc="").geturl()
    with closing(connect(parts)) as connection:
        connection.request(method, target, body, headers)
        with connection.getresponse() as response:
            yield response


def call(method: str, url: str, headers: dict[str, str], body: Body) -> Any:
    """The JSON of a call that must succeed."""
    with request(method, url, headers, body) as response:
        text = response.read().decode()
        require(response.status in SUCCESSES, f"{method} {url}: {response.status} {text}")
    return json.loads(text)


def download(url: str, sample: Sample, headers: dict[str, str] | None = None) -> Reply:
    """Fetches the URL, which must give exactly the sample."""
    digest = hashlib.sha256()
    with request("GET", url, {"Referer": REFERER} | (headers or {})) as response:
        require(response.status == HTTPStatus.OK, f"{url} answered {response.status}")
        while block := response.read(MIB):
            digest.update(block)
    require(digest.hexdigest() == sample.sha256, f"{url} gave other bytes than were stored")
    lines = ["HTTP/1.1 200 OK", *(f"{name}: {value}" for name, value in response.getheaders()), ""]
    return Reply(
        dict(response.getheaders()), sum(len(line + "\r\n") for line in lines) + sample.size
    )


def require_refusal(url: str, referer: str) -> None:
    with request("GET", url, {"Referer": referer}) as response:
        require(
            response.status == HTTPStatus.FORBIDDEN,
            f"the gate is open: {url} from {referer} answered {response.status}",
        )


def multipart(sample: Sample, **fields: str) -> tuple[dict[str, str], Iterator[bytes]]:
    """The headers and body of a form with the sample in its field `file`."""
    boundary = os.urandom(16).hex()
    heading = f"--{boundary}\r\nContent-Disposition: form-data; name="
    parts = [f'{heading}"{name}"\r\n\r\n{value}\r\n' for name, value in fields.items()]
    parts.append(f'{heading}"file"; filename="{sample.path.name}"\r\n\r\n')
    opening = "".join(parts).encode()
    ending = f"\r\n--{boundary}--\r\n".encode()

    def body() -> Iterator[bytes]:
        yield opening
        with sample.path.open("rb") as file:
            while block := file.read(MIB):
                yield block
        yield ending

    headers = {
        "Content-Type": f"multipart/form-data; boundary={boundary}",
        "Content-Length": str(len(opening) + sample.size + len(ending)),
    }
    return headers, body()
