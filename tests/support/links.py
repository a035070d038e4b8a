"""A backend that calls the link API."""

import hashlib
import secrets
from datetime import datetime

from support.web import Caller, File

UPLOAD = "/api/upload-file-with-token"
HOUR = 3600
DAY = 24 * HOUR
YEAR = 365.25 * DAY

# The status and body of the three ways in which a link refuses.
INVALID = (403, b"Token invalid or expired")
NO_REFERER = (403, b"Referer header required")
OTHER_DOMAIN = (403, b"Domain not allowed")

# Files up to cache_max_file are sent from memory, and larger ones from storage.
LARGEST_CACHED = 64 * 1024


def visit(site, url, referer=None):
    """The status and body that a visitor gets."""
    reply = site.get(url, headers={"Referer": referer})
    return reply.status, reply.body


def token_of(url):
    return url.rsplit("/", 1)[1]


def seconds_until(site, time):
    return datetime.fromisoformat(time).timestamp() - site.now()


def years_until(site, time):
    return round(seconds_until(site, time) / YEAR, 1)


def invalid_fields(reply):
    """The names of the fields that a 422 reply complains of."""
    body = reply.expect(422).json
    assert (body["status"], body["error"]) == (False, "validation_error")
    return set(body["fields"])


def write_client(site, name):
    """Writes the rows that `postern key add` would, which is slow to start. Returns the key."""
    key, now, days = secrets.token_hex(32), int(site.now() * 1000), 30
    site.storage.query(
        "INSERT INTO clients (name, scopes, key_days, created_at) VALUES (?, 'links', ?, ?)",
        *(name, days, now),
    )
    site.storage.query(
        "INSERT INTO client_keys (client_id, key_hash, hint, created_at, expires_at)"
        " SELECT id, ?, ?, ?, ? FROM clients WHERE name = ?",
        *(hashlib.sha256(key.encode()).hexdigest(), key[:6], now, now + days * DAY * 1000, name),
    )
    return key


class Backend(Caller):
    """A new client with its key, written by SQL where the site takes that.

    It is made by `postern key add` with `by_command`, or with `options` for that command.
    """

    def __init__(self, site, *options, name=None, by_command=False):
        self.name = name or f"backend-{secrets.token_hex(4)}"
        if by_command or options or not site.takes_sql:
            self.key = site.run("key", "add", self.name, *options).stdout.strip()
        else:
            self.key = write_client(site, self.name)
        super().__init__(site, {"X-API-Key": self.key}, **site.transport)

    def try_upload(self, content=b"hello\n", name="hello.txt", **fields):
        parts = {"file": File(name, content), **fields}
        return self.post(UPLOAD, parts=parts)

    def upload(self, content=b"hello\n", name="hello.txt", **fields):
        """The `data` of a successful upload."""
        return self.try_upload(content, name, **fields).expect(200).json["data"]

    def permanent(self, content=b"hello\n", name="hello.txt", **fields):
        """Uploads, and returns the file's facts with file_id and file_url of its permanent link."""
        data = self.upload(content, name, create_permanent="true", **fields)
        return {**data, **data["permanent_url"]}

    def obtain(self, **fields):
        return self.post("/api/get-permanent-url", json=fields)

    def revoke(self, **fields):
        return self.post("/api/revoke-permanent-token", json=fields)

    def link(self, **fields):
        """The `data` of a successful call for a permanent URL."""
        return self.obtain(**fields).expect(200).json["data"]

    def facts(self, file_id):
        return self.get(f"/api/links/{file_id}").expect(200).json["data"]

    def change(self, file_id, **fields):
        return self.patch(f"/api/links/{file_id}", json=fields)

    def listed(self, query=""):
        """The ids on a page of the client's links."""
        page = self.get(f"/api/links{query}").expect(200).json["data"]
        return [link["file_id"] for link in page["items"]]


def lasting_backend(site, *options):
    """A client whose key outlives any move of the clock."""
    return Backend(site, "--days", "0", *options)
