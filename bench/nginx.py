"""The yardstick: one nginx worker that guards a file as Postern does, with the same headers."""

import base64
import hashlib
import os
import resource
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from string import Template

from .client import DOMAIN
from .process import children_of, serving
from .run import MIB, Run

LINK_SECONDS = 365 * 24 * 3600
CONNECTION_DESCRIPTORS = 1024
# nginx writes these itself, and add_header would repeat them.
BUILT_IN_HEADERS = {"Accept-Ranges", "Connection", "Content-Length", "Content-Type", "Date"}


class ConfigTemplate(Template):
    delimiter = "@"  # The dollar sign is nginx's.


@dataclass(frozen=True)
class Nginx:
    pid: int  # Of the worker. The master serves nothing, and is not held against nginx.
    origin: str
    secret: str
    root: Path

    def signed_url(self, path: str) -> str:
        return self.origin + signed(path, self.secret)

    @property
    def url(self) -> str:
        return self.signed_url("/file")

    @property
    def open_url(self) -> str:
        """The same file, with no gate."""
        return f"{self.origin}/open"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def quoted(value: str) -> str:
    return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'


def configuration(run: Run, port: int, secret: str, headers: dict[str, str]) -> str:
    descriptors = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 200_000)
    return ConfigTemplate(Path(__file__).with_name("nginx.conf").read_text()).substitute(
        # Under root the worker would become nobody, who cannot read the run's private folder.
        user="user root;" if os.geteuid() == 0 else "",
        # Whichever costs nginx less CPU: measured, that is off at 4 KiB and 1 MiB, on at 1 GiB.
        tcp_nopush="on" if int(headers["Content-Length"]) > MIB else "off",
        descriptors=descriptors,
        open_files=descriptors - CONNECTION_DESCRIPTORS,
        port=f"{port} ssl" if run.certificate else port,
        certificate="\n".join(
            f"{name} {quoted(str(run.certificate))};"
            for name in ("ssl_certificate", "ssl_certificate_key")
            if run.certificate
        ),
        secret=secret,
        domain=DOMAIN,
        content_type=quoted(headers["Content-Type"]),
        headers="\n".join(
            f"add_header {name} {quoted(value)};"
            for name, value in headers.items()
            if name not in BUILT_IN_HEADERS
        ),
    )


def signed(path: str, secret: str) -> str:
    expires = int(time.time()) + LINK_SECONDS
    digest = hashlib.md5(f"{expires}{path} {secret}".encode()).digest()
    signature = base64.urlsafe_b64encode(digest).decode().rstrip("=")
    return f"{path}?expires={expires}&signature={signature}"


@contextmanager
def start_nginx(run: Run, file: Path, headers: dict[str, str]) -> Iterator[Nginx]:
    home = run.folder / "nginx"
    (home / "public").mkdir(parents=True)
    # Not a copy: the cost of sendfile depends on how a file lies in the page cache.
    for name in "file", "open":
        (home / "public" / name).hardlink_to(file)
    port = free_port()
    secret = os.urandom(16).hex()
    (home / "nginx.conf").write_text(configuration(run, port, secret, headers))

    def workers() -> list[int]:
        return children_of((home / "nginx.pid").read_text().strip())

    def ready() -> bool:
        return (home / "nginx.pid").exists() and bool(workers())

    scheme = "https" if run.certificate else "http"
    command = ["nginx", "-p", str(home), "-c", "nginx.conf", "-e", "stderr"]
    with serving(command, run.server_core, home / "nginx.log", ready):
        yield Nginx(workers()[0], f"{scheme}://127.0.0.1:{port}", secret, home / "public")
