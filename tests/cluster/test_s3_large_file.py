"""The memory that a transfer through S3 takes."""

import hashlib
import time
from urllib.parse import urlsplit

import pytest

from support.blocks import numbered_blocks
from support.links import UPLOAD, Backend
from support.raw import Wire, request_head
from support.web import File, multipart

MIB = 2**20
BLOCKS = 2048


def upload(backend):
    kind, body = multipart({"file": File("large.bin", b"CONTENT")})
    before, after = body.split(b"CONTENT")
    length = len(before) + BLOCKS * MIB + len(after)
    headers = {**backend.headers, "Content-Type": kind, "Content-Length": length}
    digest = hashlib.sha256()
    with Wire(backend.site) as wire:
        wire.socket.settimeout(300)
        wire.send(request_head("POST", UPLOAD, headers) + before)
        for block in numbered_blocks(BLOCKS):
            digest.update(block)
            wire.send(block)
        wire.send(after)
        data = wire.reply().expect(200).json["data"]
    assert (data["file_size"], data["sha256"]) == (BLOCKS * MIB, digest.hexdigest())
    return data


@pytest.mark.bulk
def test_2_gib_go_to_s3_and_back_to_a_slow_reader_in_under_64_mib(new_site):
    site = new_site(link_max_upload="2GiB").start()
    backend = Backend(site)
    before = site.memory("VmRSS")
    data = upload(backend)
    with Wire(site) as wire:
        wire.send(request_head("GET", urlsplit(data["file_url"]).path))
        assert wire.head().expect(200).headers["Content-Length"] == str(BLOCKS * MIB)
        for number, block in enumerate(numbered_blocks(BLOCKS)):
            # In these two seconds S3 could deliver many times the allowance.
            if number < 20:
                time.sleep(0.1)
            is_right = wire.stream.read(MIB) == block
            assert is_right, f"block {number} differs"
    assert site.memory() - before < 64 * MIB
    assert site.storage.keys() == {data["s3_key"]}
    site.storage.remove(data["s3_key"])
