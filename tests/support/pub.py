"""A stand-in for `dart pub`, written from its source: the same bytes, and the same reactions."""

import gzip
import hashlib
import io
import json
import random
import re
import string
import tarfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from urllib.parse import urlsplit

from support.accounts import Person
from support.packages import BEGIN, MEDIA_TYPE, bearer, new_token, upload
from support.web import as_bytes, fetch

BLOCK = 512
END = bytes(2 * BLOCK)
ATTEMPTS = 7
FIRST_PAUSE = 0.01  # pub's own is 0.4 s
REDIRECTS = (301, 302, 303, 307, 308)
VERSION = re.compile(r"(\d+)\.(\d+)\.(\d+)(?:-([\w.-]+))?(?:\+([\w.-]+))?", re.ASCII)


def octal(number, width):
    return f"{number:o} ".rjust(width).encode()


def tar_header(name, size, kind="0", target=""):
    head = name.ljust(100, b"\0") + octal(0o644, 8) + octal(0, 8) * 2 + octal(size, 12)
    head += octal(1_700_000_000, 12)
    tail = kind.encode() + target.encode().ljust(100, b"\0") + b"ustar\0" + b"0 "
    tail = (tail + b"pub".ljust(32, b"\0") * 2).ljust(BLOCK - len(head) - 8, b"\0")
    return head + octal(sum(head + b" " * 8 + tail), 8) + tail


def tar_entry(path, content=b"", kind="0", target=""):
    """Numbers are padded with spaces, and a long name has no closing NUL."""
    name, content = as_bytes(path), as_bytes(content)
    long_name = tar_entry("././@LongLink", name, "L") if len(name) > 99 else b""
    padding = bytes(-len(content) % BLOCK)
    return long_name + tar_header(name[:99], len(content), kind, target) + content + padding


def compress(*entries):
    return gzip.compress(b"".join(entries) + END, compresslevel=1, mtime=0)


def pack(files):
    """As pub does: each folder has an entry, without a slash at its end."""
    entries = {}
    for path, content in files.items():
        for slash in re.finditer("/", path):
            entries.setdefault(path[: slash.start()], tar_entry(path[: slash.start()], kind="5"))
        entries[path] = tar_entry(path, content)
    return compress(*entries.values())


def unpack(archive_bytes):
    with tarfile.open(fileobj=io.BytesIO(gzip.decompress(archive_bytes))) as tar:
        return {entry.name: tar.extractfile(entry).read() for entry in tar if entry.isfile()}


def order_of_part(part):
    """Numbers are what Dart's int.tryParse() takes, and go before text."""
    if re.fullmatch(r"-?(\d+|0[xX][0-9a-fA-F]+)", part):
        number = int(part, 16 if "x" in part.lower() else 10)
        if abs(number) < 2**63:
            return 0, number
    return 1, part


def order_of(version):
    """A key that sorts as pub does, and is equal for two spellings of one version."""
    *numbers, pre_release, build = VERSION.fullmatch(version).groups()
    parts = [
        tuple(map(order_of_part, text.split("."))) if text else () for text in (pre_release, build)
    ]
    return tuple(map(int, numbers)), pre_release is None, *parts


def form_of(fields, archive_bytes):
    boundary = "dart-http-boundary-+_-."
    boundary += "".join(random.choices(string.ascii_letters + string.digits + "+_-.", k=47))
    text = "".join(
        f'--{boundary}\r\ncontent-disposition: form-data; name="{name}"\r\n\r\n' + value + "\r\n"
        for name, value in fields.items()
    )
    text += f"--{boundary}\r\ncontent-type: application/octet-stream\r\n"
    text += 'content-disposition: form-data; name="file"; filename="package.tar.gz"\r\n\r\n'
    body = text.encode() + archive_bytes + f"\r\n--{boundary}--\r\n".encode()
    return f"multipart/form-data; boundary={boundary}", body


def decode(reply):
    return json.loads(reply.body.decode(reply.headers.get_content_charset("latin-1")))


class PubError(Exception):
    """Its text is all that the developer would see."""

    def __init__(self, status, message=""):
        super().__init__(re.sub(r"[^ -~]", " ", message)[:1024])
        self.status = status


class Pub:
    """One process of the client. `history` has the method, URL and status of each request.

    `hosted_url` is the name by which it knows the server, and for which it has stored `token`.
    `proxy_host` is the Host that a proxy on the way sends in place of the client's.
    With `is_default`, the server is also its PUB_HOSTED_URL. `warnings` has the advisories' ids.
    """

    def __init__(self, site, token=None, hosted_url=None, proxy_host=None, is_default=False):
        self.site = site
        self.base = (hosted_url or site.public_url).rstrip("/")
        self.proxy_host = proxy_host
        self.token = token
        self.is_default = is_default
        self.history = []
        self.warnings = []
        self.places = threading.Semaphore(16)

    def transmit(self, method, url, headers, body):
        """Tests replace this to lose replies."""
        host = urlsplit(url).netloc
        if host in (urlsplit(self.base).netloc, urlsplit(self.site.public_url).netloc):
            headers = {**headers, "Host": self.proxy_host or host}
            url = self.site.reach(url)
        assert urlsplit(url).hostname == "127.0.0.1", url
        return fetch(method, url, headers=headers, body=body)

    def attempt(self, method, url, headers, body):
        headers = {"User-Agent": "Dart pub 3.9.0", "Accept-Encoding": "gzip", **headers}
        if self.token and url.lower().startswith(self.base.lower() + "/"):
            headers["Authorization"] = f"Bearer {self.token}"
        for _ in range(6):
            with self.places:
                reply = self.transmit(method, url, headers, body)
            self.history.append((method, url, reply.status))
            if method != "GET" or reply.status not in REDIRECTS:
                break
            if urlsplit(reply.headers["Location"])[:2] != urlsplit(url)[:2]:
                headers.pop("Authorization", None)
            url = reply.headers["Location"]
        if reply.headers["Content-Encoding"] == "gzip":
            reply.body = gzip.decompress(reply.body)
        return reply

    def send(self, method, url, headers, body=None, is_intact=lambda reply: True):
        assert urlsplit(url).scheme in ("http", "https"), f"{url} is not absolute"
        for attempt in range(ATTEMPTS):
            if attempt:
                time.sleep(FIRST_PAUSE * 2 ** (attempt - 1) * random.uniform(0.75, 1.25))
            try:
                reply = self.attempt(method, url, headers, body)
            except (OSError, HTTPException) as error:
                failure = PubError(None, repr(error))
                continue
            if reply.status in (401, 403):
                # Even a 401 from a host that was never sent the token deletes it.
                self.token = None if reply.status == 401 else self.token
                challenge = reply.headers.get("WWW-Authenticate", "")
                found = re.fullmatch(r'Bearer realm="pub", message="([^"\\]*)"', challenge)
                raise PubError(reply.status, found[1] if found else "")
            if reply.status in (408, 429) or reply.status >= 500:
                failure = PubError(reply.status)
            elif reply.status == 200 and not is_intact(reply):
                failure = PubError(reply.status, "The hash does not match")
            else:
                return reply
        raise failure

    def call(self, url, shows_errors=False):
        reply = self.send("GET", url, {"Accept": MEDIA_TYPE})
        if reply.status != 200:
            raise PubError(reply.status, decode(reply)["error"]["message"] if shows_errors else "")
        return decode(reply)

    def listing(self, name):
        """One bad entry spoils it all."""
        listing = self.call(f"{self.base}/api/packages/{name}")
        for entry in listing["versions"]:
            assert entry["pubspec"]["name"] == name
            assert VERSION.fullmatch(entry["pubspec"]["version"])
            assert re.fullmatch("[0-9a-f]{64}", entry["archive_sha256"])
            assert isinstance(entry.get("retracted", False), bool)
        assert isinstance(listing.get("isDiscontinued", False), bool)
        assert self.is_default or "advisoriesUpdated" not in listing
        return listing

    def download(self, entry):
        def is_intact(reply):
            return hashlib.sha256(reply.body).hexdigest() == entry["archive_sha256"]

        reply = self.send("GET", entry["archive_url"], {}, is_intact=is_intact)
        if reply.status != 200:
            raise PubError(reply.status)
        assert "x-goog-hash" not in reply.headers
        return reply.body

    def read_advisories(self, name, version):
        """Only a 401 or a 403 is fatal here."""
        try:
            advisories = self.call(f"{self.base}/api/packages/{name}/advisories")["advisories"]
        except PubError as error:
            if error.status in (401, 403):
                raise
            return
        for advisory in advisories:
            if any(version in affected["versions"] for affected in advisory["affected"]):
                self.warnings.append(advisory["id"])

    def choose(self, name):
        """The best version. Constraints are not solved, since that asks nothing of the server."""
        listing = self.listing(name)
        entries = [entry for entry in listing["versions"] if not entry.get("retracted")]
        orders = {order_of(entry["pubspec"]["version"]): entry for entry in entries}
        best = orders[max(orders, key=lambda order: (order[1], order))]
        if listing.get("advisoriesUpdated"):
            self.read_advisories(name, best["pubspec"]["version"])
        return best

    def is_hosted_here(self, source):
        if isinstance(source, dict) and source.keys() - {"version"}:
            return source.get("hosted") == self.base
        return self.is_default

    def get(self, *names):
        """`dart pub get`: the archives of `names` and of all that they need here, by name."""
        chosen = {}
        with ThreadPoolExecutor(10) as pool:
            while wanted := sorted(set(names) - set(chosen)):
                chosen.update(zip(wanted, pool.map(self.choose, wanted)))
                names = [
                    name
                    for entry in chosen.values()
                    for name, source in (entry["pubspec"].get("dependencies") or {}).items()
                    if self.is_hosted_here(source)
                ]
        with ThreadPoolExecutor(16) as pool:
            return dict(zip(chosen, pool.map(self.download, chosen.values())))

    def publish(self, archive_bytes, name=None):
        """Returns the server's message. Without `name`, it is `--from-archive`."""
        try:
            if name:
                self.listing(name)
        except PubError as error:
            if error.status not in (403, 404):
                raise
        begun = self.call(self.base + BEGIN, shows_errors=True)
        kind, body = form_of(begun["fields"], archive_bytes)
        reply = self.send("POST", begun["url"], {"Content-Type": kind}, body)
        if reply.status // 100 != 2 and reply.status not in REDIRECTS:
            raise PubError(reply.status, "Failed to upload the package.")
        assert reply.headers["Location"] != begun["url"]
        return self.call(reply.headers["Location"], shows_errors=True)["success"]["message"]


class Publisher(Pub):
    """A new admin's client. `person` has their session; `caller` sends bare requests."""

    def __init__(self, site):
        self.person = Person(site, "admin")
        super().__init__(site, new_token(self.person)["token"])
        self.caller = bearer(site, self.token)

    def stage(self, archive_bytes):
        """Takes the first two steps, and returns the URLs of the second and the third."""
        url = self.caller.get(BEGIN).expect(200).json["url"]
        return url, upload(self.caller, url, archive_bytes).expect(204).headers["Location"]

    def traces(self):
        storage = self.site.storage
        counts = "SELECT (SELECT count(*) FROM packages) AS packages, count(*) AS versions"
        return storage.keys(), storage.query(f"{counts} FROM package_versions")

    def refusal(self, archive_bytes):
        """What the developer reads when the last step refuses, having left nothing behind."""
        before = self.traces()
        try:
            message = self.publish(archive_bytes)
        except PubError as error:
            assert [status for _, _, status in self.history[-3:]] == [200, 204, 400], error
            assert self.traces() == before
            return str(error)
        raise AssertionError(f"not refused: {message}")
