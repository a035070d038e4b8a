"""A tus client that takes one step at a time."""

import base64

from support.links import UPLOAD
from support.raw import Wire, request_head
from support.web import as_bytes

ENDPOINT = "/api/uploads"
VERSION = {"Tus-Resumable": "1.0.0"}
BYTES = {**VERSION, "Content-Type": "application/offset+octet-stream"}
MIB = 1024 * 1024


def metadata(**values):
    pairs = (f"{key} {base64.b64encode(as_bytes(value)).decode()}" for key, value in values.items())
    return ",".join(pairs)


def create(caller, length, name="hello.txt", headers=None):
    described = {"Upload-Length": length, "Upload-Metadata": metadata(filename=name)}
    return caller.post(ENDPOINT, headers={**VERSION, **described, **(headers or {})})


def staged(site, upload=None):
    """The keys in the staging area: all, or those of one upload."""
    prefix = f"postern/resumable/{upload.id if upload else ''}"
    return {key for key in site.storage.keys() if key.startswith(prefix)}


class Upload:
    """A new upload of `content`, of which nothing is sent yet."""

    def __init__(self, caller, content=b"hello\n", name="hello.txt", headers=None):
        self.caller = caller
        self.content = content
        location = create(caller, len(content), name, headers).expect(201).headers["Location"]
        self.id = location.rsplit("/", 1)[1]
        self.path = f"{ENDPOINT}/{self.id}"

    def head(self):
        return self.caller.head(self.path, headers=VERSION)

    def offset(self):
        return int(self.head().expect(200).headers["Upload-Offset"])

    def patch(self, offset, body, headers=None):
        headers = {**BYTES, "Upload-Offset": offset, **(headers or {})}
        return self.caller.patch(self.path, headers=headers, body=body)

    def send(self, start=0, end=None):
        piece = self.content[start:end]
        reply = self.patch(start, piece).expect(204)
        assert int(reply.headers["Upload-Offset"]) == start + len(piece)
        return self

    def begin(self, start, end):
        """An admitted PATCH for all from `start`, which has sent only the bytes before `end`."""
        sizes = {"Upload-Offset": start, "Content-Length": len(self.content) - start}
        headers = {**self.caller.headers, **BYTES, **sizes, "Expect": "100-continue"}
        wire = Wire(self.caller.site)
        wire.send(request_head("PATCH", self.path, headers))
        wire.head().expect(100)
        wire.send(self.content[start:end])
        return wire

    def delete(self):
        return self.caller.delete(self.path, headers=VERSION)

    def use(self, **fields):
        return self.caller.post(UPLOAD, json={"upload_id": self.id, **fields})

    def link(self):
        """Makes a link of the upload, and returns its `data`."""
        return self.use().expect(200).json["data"]
