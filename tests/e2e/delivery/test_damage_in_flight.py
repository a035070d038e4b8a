"""A stored file that is truncated, overwritten or deleted while it is being sent."""

import os
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from support.assets import Shop, ask, receive
from support.certificates import start_with_scheme
from support.links import Backend
from support.raw import Wire, request_head
from support.storage import EmbeddedStorage
from support.waiting import eventually

MIB = 2**20
# More than the kernel's buffers hold, so that the server is still at the start of it.
CONTENT = bytes(16 * MIB)
BROKE_OFF = "the download broke off: a stored file is missing or unreadable"


@pytest.fixture(params=["http", "https"])
def site(request, new_site):
    return start_with_scheme(new_site(storage=EmbeddedStorage), request.param)


@contextmanager
def download(site, url):
    """A connection that has received only the headers, and that the server would keep alive."""
    with Wire(site, window=64 * 1024) as wire:
        wire.send(request_head("GET", urlsplit(url).path))
        wire.head().expect(200)
        yield wire


def fault_alerts(site):
    sql = "SELECT subject FROM alerts WHERE rule = 'storage_fault' AND subject <> 'disk'"
    return [alert["subject"] for alert in site.storage.query(sql)]


@pytest.mark.parametrize("size", [0, 12 * MIB + 1, len(CONTENT) - 1])
def test_truncation_closes_the_connection_and_is_logged_and_raises_an_alert(site, size):
    link = Backend(site).permanent(CONTENT)
    with download(site, link["file_url"]) as wire:
        os.truncate(site.storage.files / link["s3_key"], size)
        assert size <= len(wire.rest()) < len(CONTENT)
    assert len(eventually(lambda: fault_alerts(site))) == 1
    assert f"{BROKE_OFF}: {link['s3_key']} has {size} bytes in place of {len(CONTENT)}" in site.log


@pytest.mark.parametrize("damage", [b"", b"\xff" * len(CONTENT)], ids=["emptied", "overwritten"])
def test_a_buyer_keeps_their_only_download(site, damage):
    shop = Shop(site)
    asset = shop.add(CONTENT)
    buyer = shop.buyer(asset, max_downloads=1)
    (key,) = site.storage.keys()
    with download(site, ask(buyer, asset).expect(200).json["url"]) as wire:
        site.storage.write(key, damage)
        assert wire.stream.read(len(CONTENT)) != CONTENT
    assert eventually(lambda: fault_alerts(site)) == [f"asset:{asset['id']}"]
    eventually(lambda: site.events("download_request")[-1]["metadata"] == {"step": "broke off"})
    assert site.events("download_complete") == []
    site.storage.write(key, CONTENT)
    assert receive(buyer, asset).body == CONTENT


def open_files(site):
    targets = []
    for link in Path(f"/proc/{site.process.pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            targets.append(os.readlink(link))
    return "\n".join(targets)


def test_neither_a_deletion_nor_a_client_that_leaves_is_damage(site):
    backend = Backend(site)
    link = backend.permanent(CONTENT)
    with download(site, link["file_url"]):
        pass
    with download(site, link["file_url"]) as wire:
        backend.delete(f"/api/links/{link['file_id']}").expect(200)
        assert link["s3_key"] in open_files(site)
        assert wire.stream.read(len(CONTENT)) == CONTENT
        eventually(lambda: link["s3_key"] not in open_files(site))
    site.stop()
    assert site.events("storage_fault") == [] and "broke off" not in site.log
