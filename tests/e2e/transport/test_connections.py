"""Framing, deadlines and overload."""

import select
import time
from contextlib import ExitStack, suppress

import pytest

from support.links import Backend
from support.raw import Wire, request_head
from support.waiting import eventually
from support.web import File, multipart

UPLOAD = "/api/upload-file-with-token"
HEALTH = request_head("GET", "/health")


@pytest.fixture(scope="module")
def backend(site):
    return Backend(site)


def upload_request(backend, size, **headers):
    kind, body = multipart({"file": File("zeros.bin", bytes(size))})
    headers = {**backend.headers, "Content-Type": kind, "Content-Length": len(body), **headers}
    return request_head("POST", UPLOAD, headers), body


def test_pipelined_requests_are_answered_in_order(site, backend):
    with Wire(site) as wire:
        wire.send(b"".join(upload_request(backend, 9)) + request_head("GET", "/api/links") + HEALTH)
        assert [wire.reply().status for _ in range(3)] == [200, 403, 200]


def test_a_reply_to_head_has_no_body(site):
    with Wire(site) as wire:
        wire.send(request_head("HEAD", "/health") + HEALTH)
        assert wire.head().headers["Content-Length"] == str(len(wire.reply().expect(200).body))


@pytest.mark.parametrize(
    "framing",
    [
        [("Content-Length", 5), ("Transfer-Encoding", "chunked")],
        [("Content-Length", 5), ("Content-Length", 0)],
        [("Content-Length", 0), ("Content-Length", 5)],
        [("Content-Length", -5)],
        [("Content-Length", "five")],
        [("Transfer-Encoding", "gzip, chunked")],
    ],
    ids=str,
)
def test_a_body_of_doubtful_length_ends_the_connection(site, backend, framing):
    headers = [*backend.headers.items(), ("Content-Type", "application/json"), *framing]
    with Wire(site) as wire:
        wire.send(request_head("POST", "/api/get-permanent-url", headers) + b"0\r\n\r\n" + HEALTH)
        assert wire.reply().status == 400
        assert b"200 OK" not in wire.rest()


def test_an_unread_body_is_not_taken_for_a_request(site):
    with Wire(site) as wire:
        wire.send(request_head("POST", UPLOAD, {"Content-Length": len(HEALTH)}) + HEALTH)
        wire.reply().expect(403)
        assert wire.rest() == b""


@pytest.mark.parametrize(
    "header, value, status",
    [
        ("X-API-Key", "0" * 64, 403),
        ("Content-Type", "text/csv", 415),
        ("Content-Length", 10**10, 413),
    ],
)
def test_what_headers_decide_is_answered_before_the_body(site, backend, header, value, status):
    head, _ = upload_request(backend, 10, Expect="100-continue", **{header: value})
    with Wire(site) as wire:
        wire.send(head)
        assert wire.reply().status == status


def test_an_acceptable_upload_is_asked_for(site, backend):
    head, body = upload_request(backend, 10, Expect="100-continue")
    with Wire(site) as wire:
        wire.send(head)
        wire.head().expect(100)
        wire.send(body)
        assert wire.reply().expect(200).json["data"]["file_size"] == 10


def test_a_client_that_sends_a_refused_body_still_reads_why(site):
    reply = site.post(UPLOAD, parts={"file": File("zeros.bin", bytes(16 << 20))})
    assert reply.expect(403).json["error"] == "access_denied"


def test_slow_and_silent_clients_are_cut_off_and_leave_nothing(new_site):
    site = new_site(header_timeout="1s", transfer_timeout="1s").start()
    head, body = upload_request(Backend(site), 900_000)
    with Wire(site) as silent, Wire(site) as idle, Wire(site) as headers, Wire(site) as upload:
        idle.send(HEALTH)
        idle.reply().expect(200)
        headers.send(b"GET /health HTTP/1.1\r\nX-Slow: ")
        upload.send(head + body[:600_000])
        eventually(site.storage.keys)

        def are_closed_despite_a_trickle():
            sockets = [headers.socket, upload.socket]
            for trickling in sockets:
                with suppress(ConnectionError):
                    trickling.send(b"x")
            return len(select.select(sockets, [], [], 0)[0]) == len(sockets)

        eventually(are_closed_despite_a_trickle)
        assert [wire.rest() for wire in (silent, idle, headers, upload)] == [b""] * 4
    eventually(lambda: not site.storage.keys())
    site.get("/health").expect(200)


def test_a_full_worker_queue_answers_503_and_recovers(new_site):
    site = new_site(workers=1, worker_queue=1).start()
    replies = []

    def overload():
        # An upload that has passed its guards is never refused, so the key must need a worker.
        request = b"".join(upload_request(Backend(site), 10))
        with ExitStack() as stack:
            wires = [stack.enter_context(Wire(site)) for _ in range(40)]
            for wire in wires:
                wire.send(request)
            replies.extend(wire.reply() for wire in wires)
        return [reply for reply in replies if reply.status != 200]

    for reply in eventually(overload):
        assert reply.expect(503).json["error"] == "server_busy"
        assert int(reply.headers["Retry-After"]) > 0
    assert len(site.storage.keys()) == sum(reply.status == 200 for reply in replies)
    Backend(site).try_upload().expect(200)


@pytest.mark.parametrize("chunk_size", [4096, 1 << 20])
def test_a_chunked_upload_that_ends_just_past_the_buffer_is_answered(site, backend, chunk_size):
    size = 256 << 10
    kind, body = multipart({"file": File("zeros.bin", bytes(size))})
    pieces = [body[start : start + chunk_size] for start in range(0, len(body), chunk_size)]
    chunks = b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in [*pieces, b""])
    headers = {**backend.headers, "Content-Type": kind, "Transfer-Encoding": "chunked"}
    with Wire(site) as wire:
        wire.send(request_head("POST", UPLOAD, headers) + chunks)
        assert wire.reply().expect(200).json["data"]["file_size"] == size


def test_a_slow_but_steady_download_is_not_cut_off(new_site):
    site = new_site(transfer_timeout="1s").start()
    content = bytes(16 << 20)
    with Wire(site) as wire:
        wire.send(request_head("GET", Backend(site).upload(content)["file_url"]))
        wire.head().expect(200)
        received = 0
        # Too slow to make the server's socket writable within the timeout.
        for _ in range(25):
            received += len(wire.stream.read(48 << 10))
            time.sleep(0.1)
        assert len(wire.stream.read(len(content) - received)) == len(content) - received


def test_a_stray_line_after_the_last_request_does_not_destroy_its_download(site, backend):
    content = bytes(1 << 20)
    with Wire(site, window=4096) as wire:
        wire.send(request_head("GET", backend.upload(content)["file_url"], {"Connection": "close"}))
        wire.head().expect(200)
        start = wire.stream.read(len(content) - (16 << 10))
        wire.send(b"\r\n")
        assert start + wire.rest() == content


def test_unfinished_headers_give_way_to_a_visitor_with_many_cookies(new_site):
    site = new_site(body_memory="1MiB", threads=1).start()
    request = request_head("GET", "/health", {"Cookie": "x" * 30_000})
    with ExitStack() as stack:
        idle = [stack.enter_context(Wire(site)) for _ in range(60)]
        for wire in idle:
            wire.send(request[:-4])
        eventually(lambda: select.select([wire.socket for wire in idle], [], [], 0)[0])
        with Wire(site) as wire:
            wire.send(request)
            wire.reply().expect(200)
