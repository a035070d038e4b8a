"""RFC 9112: what is refused, so that no proxy can read other requests, and what must work."""

import pytest

from support.blog import Blog
from support.links import Backend
from support.raw import Wire, request_head

HEALTH = request_head("GET", "/health")
GET = b"GET /health HTTP/1.1\r\n"
HOST = b"Host: localhost\r\n"
POST = (
    b"POST /api/revoke-permanent-token HTTP/1.1\r\n%sContent-Type: application/json\r\nKEY" % HOST
)
CHUNKED = POST + b"Transfer-Encoding: chunked\r\n\r\n"
BODY = b'{"file_id":999}'

MALFORMED = {
    "space before a colon": GET + HOST + b"Content-Length : %d\r\n\r\n" % len(HEALTH),
    "empty name": GET + HOST + b": x\r\n\r\n",
    "no colon": GET + HOST + b"Content-Length\r\n\r\n",
    "line of NUL": GET + HOST + b"\0x: y\r\n\r\n",
    "NUL in a value": GET + HOST + b"X: a\0b\r\n\r\n",
    "folded line": GET + HOST + b"X: a\r\n b\r\n\r\n",
    "space before the first header": GET + b" " + HOST + b"\r\n",
    "bare CR": GET + HOST + b"X: a\rb\r\n\r\n",
    "bare CR after an empty value": GET + HOST + b"X:\rY: b\r\n\r\n",
    "bare CR at the end": GET + HOST + b"\rx",
    "bare LF": GET + b"Host: localhost\n\r\n",
    "no Host": GET + b"\r\n",
    "two Hosts": GET + HOST + HOST + b"\r\n",
    "space in Host": GET + b"Host: a b\r\n\r\n",
    "path in Host": GET + b"Host: a/b\r\n\r\n",
    "user in Host": GET + b"Host: a@b\r\n\r\n",
    "letters for a port": GET + b"Host: a:b\r\n\r\n",
    "two spaces": b"GET  /health HTTP/1.1\r\n" + HOST + b"\r\n",
    "no version": b"GET /health\r\n\r\n",
    "other version": b"GET /health HTTP/2.0\r\n" + HOST + b"\r\n",
    "fragment": b"GET /health#x HTTP/1.1\r\n" + HOST + b"\r\n",
    "other scheme": b"GET ftp://a/health HTTP/1.1\r\n" + HOST + b"\r\n",
    "TLS": b"\x16\x03\x01\x02\x00",
    "signed length": POST + b"Content-Length: +0\r\n\r\n",
    "list of lengths": POST + b"Content-Length: 0, 0\r\n\r\n",
    "huge length": POST + b"Content-Length: 18446744073709551615\r\n\r\n",
    "empty coding": POST + b"Transfer-Encoding:\r\n\r\n",
    "chunked twice": POST + b"Transfer-Encoding: chunked\r\n" * 2 + b"\r\n0\r\n\r\n",
    "chunks in HTTP/1.0": CHUNKED.replace(b"1.1", b"1.0\r\nConnection: keep-alive") + b"0\r\n\r\n",
    "junk after a chunk": CHUNKED + b"2\r\n{}xx0\r\n\r\n",
    "bare LF after a size": CHUNKED + b"2\n{}\r\n0\r\n\r\n",
    "bare LF in an extension": CHUNKED + b"2;a\nb\r\n{}\r\n0\r\n\r\n",
    "prefix of a size": CHUNKED + b"0x2\r\n{}\r\n0\r\n\r\n",
    "folded trailer": CHUNKED + b"0\r\nX: a\r\n b\r\n\r\n",
    "endless extension": CHUNKED + b"2;" + b"x" * 200_000 + b"\r\n{}\r\n0\r\n\r\n",
}
TOO_LARGE = {
    "long target": (414, request_head("GET", "/" + "x" * 40_000)),
    "long header": (431, request_head("GET", "/health", {"Cookie": "x" * 40_000})),
    "many headers": (431, request_head("GET", "/health", [("X", "y")] * 201)),
}
REFUSED = {name: (400, request) for name, request in MALFORMED.items()} | TOO_LARGE
WITHOUT_BODY = {
    "absolute form": b"GET http://localhost/health HTTP/1.1\r\n" + HOST + b"\r\n",
    "empty line first": b"\r\n" + HEALTH,
    "long cookie": request_head("GET", "/health", {"Cookie": "a=" + "x" * 16_000}),
    "empty value": GET + HOST + b"Accept:\r\n\r\n",
    "IPv6 host": GET + b"Host: [::1]:8080\r\n\r\n",
    "offer to upgrade": GET + HOST + b"Connection: Upgrade\r\nUpgrade: h2c\r\n\r\n",
    "HTTP/1.0": b"GET /health HTTP/1.0\r\nConnection: keep-alive\r\n\r\n",
}
CHUNKS = b"1\r\n%s\r\nE\r\n%s\r\n0\r\n\r\n" % (BODY[:1], BODY[1:])
WITH_BODY = {
    "space after a length": POST + b"Content-Length: 15 \r\n\r\n" + BODY,
    "tab after a length": POST + b"Content-Length:\t15\t\r\n\r\n" + BODY,
    "tab after chunked": POST + b"Transfer-Encoding: chunked\t\r\n\r\n" + CHUNKS,
    "space after chunked": POST + b"Transfer-Encoding: Chunked \r\n\r\n" + CHUNKS,
    "extension and trailer": CHUNKED + b'f;a="b"\r\n' + BODY + b"\r\n0\r\nX: y\r\n\r\n",
}


@pytest.fixture(scope="module")
def backend(site):
    return Backend(site)


def with_key(request, backend):
    return request.replace(b"KEY", b"X-API-Key: %s\r\n" % backend.key.encode())


@pytest.mark.parametrize("name", REFUSED)
def test_a_malformed_request_is_refused_and_nothing_after_it_runs(site, backend, name):
    status, request = REFUSED[name]
    with Wire(site) as wire:
        wire.send(with_key(request, backend) + HEALTH)
        refusal = wire.reply().expect(status)
        assert wire.rest() == b""
    assert refusal.json["message"]
    assert refusal.headers["Connection"] == "close"
    assert refusal.headers["X-Content-Type-Options"] == "nosniff"
    assert refusal.headers["Content-Security-Policy"].startswith("default-src 'none'")


@pytest.mark.parametrize("name", WITHOUT_BODY)
def test_an_unusual_request_is_answered(site, name):
    with Wire(site) as wire:
        wire.send(WITHOUT_BODY[name] + HEALTH)
        assert [wire.reply().status for _ in range(2)] == [200, 200]


@pytest.mark.parametrize("name", WITH_BODY)
def test_an_unusual_body_is_read(site, backend, name):
    usual = backend.revoke(file_id=999).expect(404)
    with Wire(site) as wire:
        wire.send(with_key(WITH_BODY[name], backend) + HEALTH)
        assert wire.reply().body == usual.body
        wire.reply().expect(200)


def test_a_target_may_be_raw_utf8(site):
    Blog(site).add("下载")
    with Wire(site) as wire:
        wire.send(request_head("GET", "/blog/下载"))
        assert "下载" in wire.reply().expect(200).text


def test_an_unknown_method_is_not_malformed(site):
    assert "GET" in site.request("BREW", "/health").expect(405).headers["Allow"]


@pytest.mark.parametrize(
    "last", [b"GET /health HTTP/1.0\r\n\r\n", GET + HOST + b"Connection: a,\tClose\t\r\n\r\n"]
)
def test_nothing_runs_after_the_last_request_of_a_connection(site, last):
    with Wire(site) as wire:
        wire.send(last + HEALTH)
        wire.reply().expect(200)
        assert wire.rest() == b""
