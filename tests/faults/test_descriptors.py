"""A server that cannot open another file or accept another connection."""

import resource
import select
import time
from contextlib import ExitStack

import pytest

from faults.rig import MIB, UNLIMITED
from faults.stock import LARGE, SMALL, Stock, archive_path, get_request
from support.assets import PNG, ask
from support.links import Backend, visit
from support.raw import Wire
from support.waiting import eventually

HEALTH = get_request("/health")


@pytest.fixture
def site(new_rig):
    return new_rig(**UNLIMITED, threads=2)


@pytest.fixture
def stack(site):
    with ExitStack() as stack:
        yield stack


def accepted_wire(site, stack):
    wire = stack.enter_context(Wire(site))
    wire.send(HEALTH)
    wire.reply().expect(200)
    return wire


def assert_at_rest(site):
    """Work that was under way comes to an end, but a busy loop leaves no quiet half second.

    Time spent waiting for a processor counts too, so a loop cannot hide on a crowded machine.
    """

    def is_quiet():
        before = site.runnable_seconds()
        time.sleep(0.5)
        return site.runnable_seconds() - before < 0.1

    eventually(is_quiet, timeout=5)


def assert_no_false_alarm(site):
    site.stop()
    assert site.event_count("storage_fault") == 0
    assert site.count("alerts WHERE rule = 'storage_fault' AND subject <> 'disk'") == 0


def test_what_needs_a_descriptor_gets_503_and_works_later(site, stack):
    stock = Stock(site)
    download = ask(stock.buyer, stock.asset).expect(200).json["url"]
    requests = [
        get_request(stock.small["file_url"]),
        get_request(stock.large["file_url"]),
        get_request(archive_path(stock.package), stock.publisher.headers),
        get_request(download),
        stock.upload_request(SMALL),
    ]
    wires = [accepted_wire(site, stack) for _ in requests]
    with site.spare_descriptors(0):
        for wire, request in zip(wires, requests):
            wire.send(request)
            assert "service_unavailable" in wire.reply().expect(503).text
    assert "Too many open files" in site.log
    stock.check_downloads()
    assert visit(site, download) == (200, LARGE)
    stock.backend.upload(SMALL)
    assert_no_false_alarm(site)


def test_no_gate_opens_and_no_good_credential_is_called_bad(site, stack):
    stock = Stock(site)
    stock.backend.revoke(file_id=stock.small["file_id"]).expect(200)
    guarded = stock.backend.permanent(SMALL, allowed_domains="example.com")["file_url"]
    listing = f"/api/packages/{stock.package}"
    cases = 10 * [
        (get_request(stock.small["file_url"]), 403),
        (get_request(guarded, {"Referer": "https://example.org/"}), 403),
        (get_request(listing), 401),
        (get_request(listing, stock.buyer.headers), 403),
        (get_request(listing, stock.publisher.headers), 200),
        (get_request("/api/admin/assets", stock.buyer.headers), 403),
        (get_request("/api/links", {"X-API-Key": "0" * 64}), 403),
        (get_request("/api/links", stock.backend.headers), 200),
    ]
    # With an empty cache and few database connections, look-ups have to open more.
    site.restart()
    wires = [accepted_wire(site, stack) for _ in cases]
    with site.spare_descriptors(0):
        for wire, (request, _) in zip(wires, cases):
            wire.send(request)
        for wire, (request, status) in zip(wires, cases):
            assert wire.reply().status in (status, 503), request
    for request, status in cases[:8]:
        wire = accepted_wire(site, stack)
        wire.send(request)
        wire.reply().expect(status)


def test_an_upload_is_right_or_refused_wherever_the_descriptors_end(site, stack):
    stock = Stock(site)
    site.restart()
    keys = site.storage.keys()
    statuses = []
    for spare in range(6):
        wire = accepted_wire(site, stack)
        with site.spare_descriptors(spare):
            wire.send(stock.upload_request(PNG, "picture"))
            reply = wire.reply()
        statuses.append(reply.status)
        if reply.status == 200:
            served = site.get(reply.json["data"]["file_url"]).expect(200)
            assert (served.headers["Content-Type"], served.body) == ("image/png", PNG)
    assert set(statuses) == {200, 503}
    assert len(site.storage.keys() - keys) == statuses.count(200)


def test_an_upload_is_refused_if_the_file_types_cannot_be_opened(new_rig, monkeypatch, tmp_path):
    monkeypatch.setenv("MAGIC", str(tmp_path / "missing"))
    site = new_rig()
    Backend(site).try_upload(PNG, "picture").expect(503)
    assert "database of file types" in site.log
    assert not site.storage.keys()


@pytest.mark.parametrize("open_count", [0, 20])
def test_new_connections_wait_without_a_busy_loop_and_are_then_served(site, stack, open_count):
    idle = stack.enter_context(ExitStack())
    for _ in range(open_count):
        accepted_wire(site, idle)
    with site.spare_descriptors(0):
        waiting = [stack.enter_context(Wire(site)) for _ in range(5)]
        for wire in waiting:
            wire.send(HEALTH)
        assert_at_rest(site)
    idle.close()
    assert [wire.reply().status for wire in waiting] == [200] * 5
    assert "no descriptor is free" in site.log


def test_more_slow_downloads_than_descriptors_are_refused_or_wait(new_rig):
    site = new_rig(lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128)), **UNLIMITED)
    stock = Stock(site)
    request = get_request(stock.backend.upload(bytes(16 * MIB))["file_url"])
    with ExitStack() as stack:
        wires = [stack.enter_context(Wire(site, window=4096)) for _ in range(150)]
        for wire in wires:
            wire.send(request)
        eventually(lambda: len(site.descriptors()) >= 120)
        assert select.select([wire.socket for wire in wires], [], [], 10)[0]
        assert_at_rest(site)
        statuses = set()
        for wire in wires:
            with wire:
                statuses.add(wire.head().status)
        assert statuses - {503} == {200}
    eventually(lambda: len(site.descriptors()) < 100)
    stock.check_downloads()
    assert_no_false_alarm(site)
