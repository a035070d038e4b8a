"""Many clients at once: slow ones, idle ones, guessers, and ADDRESS_COUNT different addresses."""

import ipaddress
import json
import os
import re
import resource
import signal
from collections import Counter
from contextlib import ExitStack, suppress

import pytest

from faults.rig import KIB, MIB, UNLIMITED
from faults.stock import Stock, get_request
from support.accounts import PASSWORD, add_user
from support.raw import Wire, request_head
from support.waiting import eventually

ADDRESS_COUNT = int(os.environ.get("ADDRESS_COUNT", 50_000))
IDLE_COUNT = 10_000
MEASURED = {"quarantine_mb": 4}
PROXIED = {"trusted_proxies": "127.0.0.1"}


@pytest.fixture(autouse=True)
def many_descriptors():
    usual = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (usual[1], usual[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, usual)


def forwarded(number):
    """The header of a proxy for its client `number`. Odd ones each have an IPv6 /64."""
    base = ipaddress.ip_address("2001:db8::1" if number % 2 else "10.0.0.0")
    return {"X-Forwarded-For": str(base + (number << 64 if number % 2 else number))}


def open_wires(site, stack, count, request, **options):
    wires = [stack.enter_context(Wire(site, **options)) for _ in range(count)]
    for wire in wires:
        wire.send(request)
    return wires


def assert_growth(site, before, bound):
    growth = site.memory() - before
    print(f"peak memory grew by {growth / MIB:.1f} MiB from {before / MIB:.1f} MiB")
    assert growth < site.allowance(bound)


def test_slow_clients_hold_no_worker_and_meet_their_deadline(new_rig):
    site = new_rig(**MEASURED, **UNLIMITED, workers=2)
    stock = Stock(site)
    download = get_request(stock.backend.upload(bytes(16 * MIB))["file_url"])
    site.restart(header_timeout="3s", transfer_timeout="3s")
    keys, sockets, before = site.storage.keys(), site.socket_count(), site.memory()
    with ExitStack() as stack:
        uploads = open_wires(site, stack, 50, stock.upload_request(bytes(MIB))[: 300 * KIB])
        headers = open_wires(site, stack, 300, b"GET /health HTTP/1.1\r\nX-Slow: ")
        open_wires(site, stack, 20, download, window=4096)
        stock.check_downloads()
        keys.add(stock.backend.upload()["s3_key"])
        assert site.socket_count() >= sockets + 370

        def are_gone_despite_a_trickle():
            for wire in headers + uploads[::2]:
                with suppress(ConnectionError):
                    wire.send(b"x")
            stock.check_downloads()
            return site.socket_count() <= sockets

        eventually(are_gone_despite_a_trickle)
        assert {wire.rest() for wire in headers + uploads} == {b""}
    eventually(lambda: site.storage.keys() == keys)
    # An upload has its buffers, which stay under 1 MiB.
    assert_growth(site, before, len(uploads) * MIB + 16 * MIB)


def test_others_are_served_beside_10000_idle_connections(new_rig):
    site = new_rig(**MEASURED, header_timeout="10m", transfer_timeout="10m")
    sockets = site.socket_count()
    stock = Stock(site)
    before = site.memory()
    with ExitStack() as stack:
        wires = []
        # Half have never spoken, and half are kept alive after a request.
        while len(wires) < IDLE_COUNT:
            wires += open_wires(site, stack, 250, b"")
            wires += open_wires(site, stack, 250, get_request("/health"))
            wires[-1].reply().expect(200)
        eventually(lambda: site.socket_count() >= sockets + IDLE_COUNT)
        stock.check_downloads()
        stock.backend.upload()
        wires[0].send(get_request("/health"))
        wires[0].reply().expect(200)
        assert_growth(site, before, IDLE_COUNT * 2 * KIB)
    eventually(lambda: site.socket_count() <= sockets)
    stock.check_downloads()


@pytest.mark.parametrize("count", [63, 64, 128, 256])
def test_requests_that_arrive_in_the_same_instant_are_all_answered(new_rig, count):
    """An event loop asks the kernel for a batch of events, and a full batch is an edge case."""
    site = new_rig(threads=1)
    with ExitStack() as stack:
        wires = open_wires(site, stack, count, get_request("/health"))
        assert {wire.reply().status for wire in wires} == {200}
        site.process.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(site.process.pid, os.WUNTRACED)
            for wire in wires:
                wire.send(get_request("/health"))
        finally:
            site.process.send_signal(signal.SIGCONT)
        assert {wire.reply().status for wire in wires} == {200}


def test_a_login_flood_takes_bounded_memory_and_others_are_served(new_rig):
    site = new_rig(**MEASURED, **PROXIED)
    stock = Stock(site)
    site.restart(password_hash_memory="19MiB", password_workers=2, password_queue=6)
    before = site.memory()
    statuses = Counter()
    for wave in range(2):
        with ExitStack() as stack:
            wires = open_wires(site, stack, 200, b"")
            for number, wire in enumerate(wires, wave * len(wires)):
                body = json.dumps({"username": f"user{number}", "password": "wrong"}).encode()
                headers = {"Content-Type": "application/json", "Content-Length": len(body)}
                wire.send(
                    request_head("POST", "/api/auth/login", headers | forwarded(number)) + body
                )
            stock.check_downloads()
            stock.backend.upload()
            statuses.update(wire.reply().status for wire in wires)
    assert set(statuses) == {401, 503}
    assert site.event_count("auth_failure") == statuses[401]
    # Each of the two workers takes 19 MiB for a hash.
    assert_growth(site, before, 64 * MIB)
    login = {"username": stock.buyer.name, "password": PASSWORD}
    site.post("/api/auth/login", json=login).expect(200)


def statuses_of(site, requests):
    """Sends the requests in one go on one connection."""
    with Wire(site) as wire:
        wire.send(b"".join(requests) + get_request("/health", {"Connection": "close"}))
        return [int(status) for status in re.findall(rb"HTTP/1\.1 (\d+) ", wire.rest())][:-1]


def test_a_flood_of_addresses_takes_bounded_memory_and_lifts_no_limit(new_rig):
    site = new_rig(**MEASURED, **PROXIED, login_delay="0s", access_token_lifetime="1d")
    stock = Stock(site)
    locked = add_user(site)

    def log_in(password, client):
        login = {"username": locked, "password": password}
        return site.post("/api/auth/login", json=login, headers={"X-Forwarded-For": client})

    greedy = [get_request("/api/blog/posts", {"X-Forwarded-For": "192.0.2.2"})]
    limited_at = site.now()
    assert statuses_of(site, 101 * greedy)[-2:] == [200, 429]
    for _ in range(10):
        log_in("wrong", "192.0.2.1").expect(401)
    before, database_before = site.memory(), site.database_size()

    # Of ten clients, nine read a page and one is refused a file.
    cases = 9 * [("/api/blog/posts", 200)] + [("/api/permanent-file/made-up", 403)]
    for start in range(0, ADDRESS_COUNT, 500):
        batch = [(number, *cases[number // 2 % 10]) for number in range(start, start + 500)]
        requests = [request_head("GET", path, forwarded(number)) for number, path, _ in batch]
        assert statuses_of(site, requests) == [status for _, _, status in batch]
        if start % 10_000 == 0:
            stock.check_downloads()
        # The clock is held still, so that the limit's window outlasts a flood of any length.
        site.advance(-int(site.now() - limited_at))

    assert statuses_of(site, greedy) == [429]
    log_in(PASSWORD, "192.0.2.1").expect(403)
    log_in(PASSWORD, "192.0.2.3").expect(401)
    refusals = (start + 500) // 10
    eventually(lambda: site.event_count("link_refused") == refusals)
    # The counters take 12 MiB and the database writer 8 MiB; batches of events take the rest.
    assert_growth(site, before, 48 * MIB)
    growth = site.database_size() - database_before
    print(f"the database grew by {growth / MIB:.1f} MiB for {refusals} refusals")
    assert growth < MIB + refusals * KIB
