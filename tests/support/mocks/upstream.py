"""A public package repository on loopback, laid out as pub.dev is, that can fail in many ways.

A fault is a function of the request's handler and of the body that a sound reply would have.
"""

import gzip
import hashlib
import json
import socket
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Event, Thread
from urllib.parse import quote, unquote, urlsplit

from support.mocks.receiver import Call
from support.packages import MEDIA_TYPE, archive, new_name

PIECE = 1 << 20
PORTAL = b"<!doctype html><title>Guest Wi-Fi</title><p>Sign in to continue."


def sound(handler, body):
    if body is None:
        handler.reply(404, b'{"error": {"code": "NotFound", "message": "Could not find it."}}')
    else:
        handler.reply(200, body)


def status(code):
    def fault(handler, body):
        challenge = {"WWW-Authenticate": 'Bearer realm="pub", message="Said by the upstream."'}
        handler.reply(code, b'{"error": {"message": "Said by the upstream."}}', challenge)

    return fault


def instead(content, kind=MEDIA_TYPE):
    return lambda handler, body: handler.reply(200, content, {"Content-Type": kind})


def redirect(url, code=302):
    return lambda handler, body: handler.reply(code, b"", {"Location": url})


def loop(handler, body):
    redirect(handler.server.url + handler.path)(handler, body)


def drop(handler, body):
    """Closes the connection without a word."""


def hang(handler, body):
    """Answers soundly, but only once the fault is over."""
    handler.server.is_mended.wait()
    sound(handler, body)


def late(handler, body):
    """Answers soundly, but late enough for simultaneous callers to overlap."""
    handler.server.is_mended.wait(0.2)
    sound(handler, body)


def drip(handler, body):
    """Sends five bytes a second until the fault is over, and then the rest."""
    handler.begin(200, {"Content-Length": len(body)})
    sent = 0
    while sent < len(body) - 1 and not handler.server.is_mended.wait(0.2):
        sent += handler.wfile.write(body[sent : sent + 1])
    handler.wfile.write(body[sent:])


def html(handler, body):
    instead(PORTAL, "text/html")(handler, body)


def corrupt(handler, body):
    middle = len(body) // 2
    handler.reply(200, body[:middle] + bytes([body[middle] ^ 1]) + body[middle + 1 :])


def cut_off(handler, body):
    handler.begin(200, {"Content-Length": len(body)})
    handler.wfile.write(body[: len(body) // 2])


def cut_off_unnoticed(handler, body):
    """Without a length, the end of the connection looks like the end of the body."""
    handler.begin(200)
    handler.wfile.write(body[: len(body) // 2])


def gzipped(handler, body):
    handler.reply(200, gzip.compress(body, 1), {"Content-Encoding": "gzip"})


def oversized(size, is_declared=False):
    """White space up to `size`, and then the body. `bytes_sent` shows how much was taken."""

    def fault(handler, body):
        pieces = size // PIECE
        handler.begin(200, {"Content-Length": pieces * PIECE + len(body)} if is_declared else {})
        for _ in range(pieces):
            handler.server.bytes_sent += handler.wfile.write(b" " * PIECE)
        handler.wfile.write(body)

    return fault


def nested(depth):
    """A sound document, with one more member that is `depth` lists deep."""

    def fault(handler, body):
        handler.reply(200, b'{"deep": ' + b"[" * depth + b"]" * depth + b", " + body[1:])

    return fault


@dataclass
class Release:
    """`entry` is its part of the listing. Changes to that, and to `content`, are served."""

    name: str
    version: str
    content: bytes
    entry: dict

    @property
    def listing_path(self):
        return f"/api/packages/{self.name}"

    @property
    def archive_path(self):
        return f"/api/archives/{self.name}-{self.version}.tar.gz"

    def replace(self, content):
        """Other bytes under the same version, with their hash in the listing."""
        self.content = content
        self.entry["archive_sha256"] = hashlib.sha256(content).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.calls.append(Call(self.command, self.path, self.headers, b""))
        path = unquote(urlsplit(self.path).path)
        fault = self.server.faults.get(path) or self.server.faults.get(None, sound)
        # The caller may have given up, or been killed.
        with suppress(ConnectionError):
            fault(self, self.server.body_at(path))

    do_HEAD = do_POST = do_PUT = do_DELETE = do_GET

    def begin(self, code, headers=None):
        self.send_response(code)
        kind = "application/octet-stream" if ".tar.gz" in self.path else MEDIA_TYPE
        for name, value in {"Content-Type": kind, **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()

    def reply(self, code, body, headers=None):
        self.begin(code, {"Content-Length": len(body), **(headers or {})})
        self.wfile.write(body)

    def log_message(self, *words):
        pass


class Upstream(ThreadingTCPServer):
    """Keeps its `calls` and counts its `connections`. `host` is any loopback address."""

    daemon_threads = True
    allow_reuse_address = True
    request_queue_size = 128

    def __init__(self, host="127.0.0.1"):
        assert host.startswith("127.")
        super().__init__((host, 0), Handler, bind_and_activate=False)
        self.server_bind()
        self.port = self.server_address[1]
        self.url = f"http://{host}:{self.port}"
        self.settings = {"pub_upstream": self.url}
        self.listings, self.advisories, self.releases, self.faults = {}, {}, {}, {}
        self.calls = []
        self.connections = self.bytes_sent = 0
        self.is_mended = Event()
        self.come_up()

    def come_up(self):
        self.server_activate()
        Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def verify_request(self, request, client_address):
        self.connections += 1
        return True

    def add(self, name=None, version="1.0.0", size=0, stored_at=None, **pubspec):
        """Publishes a version, which becomes the latest.

        Its archive has `size` bytes of noise, and is served by the mock `stored_at` or by this one.
        """
        name, holder = name or new_name(), stored_at or self
        noise = hashlib.shake_128(f"{name} {version}".encode()).digest(size)
        pubspec = {"environment": {"sdk": "^3.0.0"}, **pubspec}
        entry = {"version": version, "pubspec": {"name": name, "version": version, **pubspec}}
        release = Release(name, version, b"", entry)
        entry["archive_url"] = holder.url + quote(release.archive_path)
        entry["published"] = "2024-05-06T07:08:09.123456Z"
        release.replace(archive(name, version, {"noise": noise}, **pubspec))
        holder.releases[release.archive_path] = release
        listing = self.listings.setdefault(name, {"name": name, "latest": entry, "versions": []})
        listing["versions"].append(entry)
        listing["latest"] = entry
        return release

    def add_long_history(self, versions=2000):
        """A package whose listing takes about 2 KB a version. Only its latest has an archive."""
        needs = {f"dependency_number_{number}": f">={number}.1.0 <99.0.0" for number in range(40)}
        release = self.add(None, f"{versions}.0.0", description="Long. " * 30, dependencies=needs)
        older = [f"{number}.0.0" for number in range(1, versions)]
        self.listings[release.name]["versions"][:0] = [
            {
                **release.entry,
                "version": version,
                "pubspec": {**release.entry["pubspec"], "version": version},
                "archive_url": f"{self.url}/api/archives/{release.name}-{version}.tar.gz",
            }
            for version in older
        ]
        return release

    def advise(self, release, updated="2025-01-02T03:04:05.678Z"):
        """Adds a security advisory in the OSV format, and returns the package's whole document."""
        document = self.advisories.setdefault(release.name, {"advisories": []})
        package = {"name": release.name, "ecosystem": "Pub"}
        document["advisories"].append(
            {
                "id": f"GHSA-test-{len(document['advisories'])}",
                "summary": "A header can be injected",
                "aliases": [],
                "affected": [{"package": package, "versions": [release.version]}],
            }
        )
        document["advisoriesUpdated"] = self.listings[release.name]["advisoriesUpdated"] = updated
        return document

    def body_at(self, path):
        if path in self.releases:
            return self.releases[path].content
        name, _, part = path.removeprefix("/api/packages/").partition("/")
        if name not in self.listings or part not in ("", "advisories"):
            return None
        none = {"advisories": [], "advisoriesUpdated": None}
        document = self.advisories.get(name, none) if part else self.listings[name]
        return json.dumps(document, ensure_ascii=False).encode()

    def count(self, path):
        """How many requests there have been for `path`."""
        return sum(unquote(urlsplit(call.target).path) == path for call in self.calls)

    @contextmanager
    def failing(self, fault, path=None):
        """Requests for `path`, or all requests, meet `fault`."""
        self.is_mended = Event()
        self.faults[path] = fault
        try:
            yield
        finally:
            del self.faults[path]
            self.is_mended.set()

    @contextmanager
    def down(self):
        """Refuses connections, but holds on to its port."""
        self.shutdown()
        self.socket.close()
        self.socket = socket.socket()
        self.server_bind()
        try:
            yield
        finally:
            self.come_up()

    def close(self):
        self.is_mended.set()
        self.shutdown()
        self.server_close()
