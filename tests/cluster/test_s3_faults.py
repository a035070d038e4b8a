"""Transfers to and from S3 that break or stall. The faults are made by a relay in front of it."""

import random
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import pytest

from support.links import DAY, Backend, lasting_backend
from support.raw import Wire, request_head
from support.waiting import eventually

MIB = 2**20
CONTENT = random.Random(1).randbytes(10 * MIB + 1)
SOME = 100_000


def request(wire, url, headers=None):
    wire.send(request_head("GET", urlsplit(url).path, {"Connection": "close", **(headers or {})}))


@pytest.mark.parametrize("start", [0, 12345])
def test_a_download_survives_its_connection_to_s3_being_cut(relayed_site, s3_relay, start):
    site = relayed_site()
    url = Backend(site).upload(CONTENT[:MIB])["file_url"]
    s3_relay.disturb(reply_limit=SOME)
    with Wire(site) as wire:
        request(wire, url, start and {"Range": f"bytes={start}-"})
        wire.head().expect(206 if start else 200)
        received = b""
        # More often than the attempts that a download has, since each of these makes progress.
        for cuts in range(1, 7):
            received += wire.stream.read(cuts * (SOME - 2000) - len(received))
            s3_relay.cut()
            eventually(lambda: len(s3_relay.requests(b"If-Match")) == cuts)
        s3_relay.disturb()
        assert received + wire.rest() == CONTENT[start:MIB]


@contextmanager
def stalled_download(site, s3_relay):
    """An upload, and a connection whose download of it S3 has only begun."""
    upload = Backend(site).upload(CONTENT[:MIB])
    s3_relay.disturb(reply_limit=SOME)
    with Wire(site) as wire:
        request(wire, upload["file_url"])
        wire.head().expect(200)
        yield upload, wire


def test_a_download_is_not_continued_with_another_object(relayed_site, s3_relay):
    site = relayed_site()
    with stalled_download(site, s3_relay) as (upload, wire):
        site.storage.write(upload["s3_key"], bytes(MIB))
        s3_relay.cut()
        s3_relay.disturb()
        received = wire.rest()
    assert len(received) < MIB and CONTENT.startswith(received)
    (event,) = eventually(lambda: site.events("storage_fault"))
    assert upload["s3_key"] in event["metadata"]["reason"]
    assert "the download broke off" in site.log


def test_a_stream_that_s3_cannot_continue_is_logged_and_is_no_damage(relayed_site, s3_relay):
    site = relayed_site()
    with stalled_download(site, s3_relay) as (upload, wire):
        s3_relay.stop()
        assert len(wire.rest()) < MIB
    site.stop()
    assert f"the download broke off: S3: {upload['s3_key']}: " in site.log
    assert site.events("storage_fault") == []


def test_a_part_that_fails_once_is_sent_again(relayed_site, s3_relay):
    site = relayed_site(s3_part_size="5MiB")
    s3_relay.disturb(hold_at=b"partNumber=2")
    with ThreadPoolExecutor(1) as pool:
        upload = pool.submit(Backend(site).upload, CONTENT)
        eventually(lambda: s3_relay.requests(b"partNumber=2"))
        s3_relay.cut()
        s3_relay.disturb()
    assert site.storage.read(upload.result()["s3_key"]) == CONTENT
    assert len(s3_relay.requests(b"partNumber=2")) == 2


@pytest.mark.parametrize("step", [b"partNumber=2", b"<CompleteMultipartUpload>"])
def test_a_failed_multipart_upload_is_aborted(relayed_site, s3_relay, step):
    site = relayed_site(s3_part_size="5MiB")
    s3_relay.disturb(cut_at=step)
    Backend(site).try_upload(CONTENT).expect(503)
    assert s3_relay.requests(b"partNumber=1")
    eventually(lambda: site.storage.keys() == set())


def test_an_upload_that_cannot_be_aborted_at_once_is_aborted_a_day_later(relayed_site, s3_relay):
    site = relayed_site(s3_part_size="5MiB")
    s3_relay.disturb(cut_at=b"uploadId=")
    lasting_backend(site).try_upload(CONTENT).expect(503)
    s3_relay.disturb()
    site.advance(DAY // 2)
    site.restart().stop()
    assert len(site.storage.keys()) == 1
    site.advance(DAY // 2 + 1)
    site.start()
    eventually(lambda: site.storage.keys() == set())


@pytest.mark.parametrize(
    "size, reply_limit",
    [(MIB, 0), (MIB, SOME), (1000, 0)],
    ids=["for the first byte", "for the rest", "for a small file"],
)
def test_sigterm_ends_a_download_that_waits_on_s3(relayed_site, s3_relay, size, reply_limit):
    site = relayed_site(drain_timeout="1s")
    upload = Backend(site).upload(CONTENT[:size])
    s3_relay.disturb(reply_limit=reply_limit)
    with Wire(site) as wire:
        request(wire, upload["file_url"])
        eventually(lambda: s3_relay.requests(b"Range: "))
        site.process.send_signal(signal.SIGTERM)
        eventually(lambda: site.process.poll() is not None)
    assert site.wait() == 0, site.log


@pytest.mark.parametrize(
    "size, reply_limit",
    [(6 * MIB, None), (2 * SOME, SOME), (2 * SOME, 0)],
    ids=["by readers", "by S3 midway", "by S3 from the start"],
)
def test_others_are_answered_while_200_downloads_are_stalled(
    new_site, relayed_site, s3_relay, size, reply_limit
):
    """For readers to stall it, a file must be larger than the kernel's buffer for a socket."""
    settings = {"s3_cache_size": "0"}
    site = new_site(**settings).start() if reply_limit is None else relayed_site(**settings)
    backend = Backend(site)
    link = backend.permanent(CONTENT[:size])
    site.head(link["file_url"]).expect(200)
    s3_relay.disturb(reply_limit=reply_limit)
    with ExitStack() as stack:
        wires = [stack.enter_context(Wire(site, window=64 * 1024)) for _ in range(200)]
        for wire in wires:
            request(wire, link["file_url"])
        if reply_limit == 0:
            eventually(lambda: len(s3_relay.requests(b"Range: ")) >= 8)
        else:
            assert [wire.head().status for wire in wires] == [200] * 200
        with Wire(site) as other:
            request(other, "/api/links", backend.headers)
            other.reply().expect(200)
        s3_relay.disturb()
        assert site.get(backend.upload(CONTENT[:SOME])["file_url"]).body == CONTENT[:SOME]
        assert wires[0].rest().endswith(CONTENT[:size])
