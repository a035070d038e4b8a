"""Assets and their codes, made as staff make them."""

import csv
import io
import itertools
import secrets
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from support.accounts import Person
from support.web import File

PNG_HEADER = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1\x08\x02\0\0\0\x90wS\xde"
PNG = PNG_HEADER + bytes.fromhex(
    "0000000c49444154789c63606060000000040001f61738550000000049454e44ae426082"
)
ADDRESSES = (f"127.1.{number // 250}.{number % 250 + 1}" for number in itertools.count())


def stranger(site):
    """A new member at an address of their own, whose failures count against nobody else."""
    return Person(site, source=next(ADDRESSES))


def at_once(call, values):
    """The results of `call` for each value, all started together."""
    start = Barrier(len(values))

    def run(value):
        start.wait()
        return call(value)

    with ThreadPoolExecutor(len(values)) as pool:
        return list(pool.map(run, values))


def refused_fields(reply):
    """The names of the fields that a reply complains of."""
    body = reply.expect(400).json
    assert body["error"] == "validation_error"
    return set(body["fields"])


def read_csv(content):
    """The rows of a file for spreadsheets, which need its byte order mark."""
    assert content.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def redeem(person, asset, code, **options):
    return person.post(f"/api/assets/{asset['slug']}/redeem", json={"code": code}, **options)


def ask(caller, asset, **options):
    """Asks for a download link."""
    return caller.post(f"/api/assets/{asset['slug']}/download", **options)


def receive(caller, asset, **options):
    """Asks for a link and follows it. Returns the reply that holds the file."""
    return caller.get(ask(caller, asset, **options).expect(200).json["url"]).expect(200)


def started_url(page):
    """The path of the download that a page starts."""
    delay, url = page.reply.headers["Refresh"].split("; url=")
    assert delay == "0"
    return url


def download(page):
    """The bytes that the page's Download button leads to."""
    return page.visitor.get(started_url(page.send("Download"))).expect(200).body


def with_usual_fields(fields):
    usual = {"title": f"Asset {secrets.token_hex(4)}", "type": "paid", "is_published": "true"}
    return usual | fields


class Shop:
    """A site's assets, as one of its staff manages them."""

    def __init__(self, site):
        self.site = site
        self.staff = Person(site, "manager")

    def add(self, content=b"The goods.", name="file.zip", **fields):
        """A new asset: paid and published, unless `fields` say otherwise."""
        parts = {**with_usual_fields(fields), "file": File(name, content)}
        return self.staff.post("/api/admin/assets", parts=parts).expect(201).json

    def add_course(self, names, **fields):
        """A new asset as from add(), with a file for each name that holds that name."""
        parts = [*with_usual_fields(fields).items()]
        parts += [("files", File(name, name.encode())) for name in names]
        return self.staff.post("/api/admin/assets", parts=parts).expect(201).json

    def add_file(self, asset, content=b"More goods.", name="more.zip", **fields):
        """A new file at the end of the asset's list."""
        parts = {**fields, "file": File(name, content)}
        path = f"/api/admin/assets/{asset['id']}/files"
        return self.staff.post(path, parts=parts).expect(201).json

    def codes(self, asset, quantity=1, **fields):
        order = {"quantity": quantity, **fields}
        reply = self.staff.post(f"/api/admin/assets/{asset['id']}/codes", json=order)
        return reply.expect(201).json["codes"]

    def buyer(self, asset, **code_fields):
        """A new member who has redeemed a code, which is kept as their `code`."""
        person = Person(self.site)
        (person.code,) = self.codes(asset, **code_fields)
        redeem(person, asset, person.code).expect(200)
        return person

    def change(self, asset, **fields):
        return self.staff.put(f"/api/admin/assets/{asset['id']}", parts=fields)

    def find(self, code):
        """What staff are told of a code that they paste."""
        return self.staff.post("/api/admin/codes/find", json={"code": code}).expect(200).json

    def act(self, action, code):
        """Does "revoke" or "reset" to a code."""
        path = f"/api/admin/codes/{self.find(code)['id']}/{action}"
        return self.staff.post(path).expect(200).json

    def revoke_batch(self, code):
        """Revokes the batch that a code is from."""
        path = f"/api/admin/batches/{self.find(code)['batch_id']}/revoke"
        return self.staff.post(path).expect(200).json
