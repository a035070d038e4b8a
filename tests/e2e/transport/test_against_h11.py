"""Postern and h11, an independent parser, must split any stream into the same requests.

Each request that h11 finds is written out plainly and sent alone. Postern's responses to the whole
stream must be the same ones, in order, until it refuses a request and closes the connection.
"""

import random
import socket
from collections import Counter
from dataclasses import dataclass

import h11

from support.links import Backend
from support.raw import Wire

STREAM_COUNT = 5000
SMUGGLED = b"GET /smuggled HTTP/1.1\r\nHost: a\r\n\r\n"
# The responses to these all differ, so a body that is cut in another place shows.
BODIES = [b"", b'{"file_id":999}', b'{"file_id":"x"}', b"0\r\n\r\n", SMUGGLED]
FRAMING = b"content-length", b"transfer-encoding"
# Bytes above 127 are left out: Postern takes them in a target on purpose, and h11 does not.
SPLINTERS = [b"\r", b"\n", b"\r\n", b"\0", b" ", b"\t", b"\v", b":", b";", b",", b'"', b"0", b"1"]
SPLINTERS += [b"+", b"\x7f", b"Content-Length: 5\r\n", b"Transfer-Encoding: chunked\r\n", b"X:"]


def make_request(choices, key):
    version = choices.choice([b"HTTP/1.1"] * 7 + [b"HTTP/1.0\r\nConnection: keep-alive"])
    if choices.random() < 0.3:
        target = choices.choice([b"/health", b"/nothing", b"http://a/health"])
        return b"GET %s %s\r\nHost: a\r\n\r\n" % (target, version)
    head = b"POST /api/revoke-permanent-token %s\r\nHost: a\r\nX-API-Key: %s\r\n" % (version, key)
    head += b"Content-Type: application/json\r\n"
    body = choices.choice(BODIES)
    if choices.random() < 0.5:
        return head + b"Content-Length: %d\r\n\r\n%s" % (len(body), body)
    cut = choices.randint(0, len(body))
    chunks = b"".join(
        b"%x%s\r\n%s\r\n" % (len(piece), choices.choice([b"", b";a=b", b';a="b"']), piece)
        for piece in (body[:cut], body[cut:])
        if piece
    )
    trailer = choices.choice([b"", b"X: y\r\n"])
    return head + b"Transfer-Encoding: chunked\r\n\r\n%s0\r\n%s\r\n" % (chunks, trailer)


def make_stream(choices, key):
    """A few requests, damaged beside the delimiters, where parsers differ."""
    stream = b"".join(make_request(choices, key) for _ in range(choices.randint(2, 3)))
    for _ in range(choices.randint(0, 2)):
        delimiters = [index for index, byte in enumerate(stream) if byte in b"\r\n :;"]
        start = choices.choice(delimiters) + choices.randint(0, 1)
        splinter = choices.choice([*SPLINTERS, b"", b"", b""])
        stream = stream[:start] + splinter + stream[start + choices.randint(0, 2) :]
    return stream


@dataclass
class Parsed:
    head: h11.Request
    body: bytes = b""
    is_whole: bool = False

    def written_plainly(self):
        head = self.head
        lines = [b"%s %s HTTP/%s" % (head.method, head.target, head.http_version)]
        lines += [b"%s: %s" % pair for pair in head.headers if pair[0] not in FRAMING]
        if self.body or (b"transfer-encoding", b"chunked") not in head.headers:
            lines.append(b"Content-Length: %d\r\n\r\n%s" % (len(self.body), self.body))
        else:
            lines.append(b"Transfer-Encoding: chunked\r\n\r\n0\r\n\r\n")
        return b"\r\n".join(lines)


def split_by_h11(stream):
    """The last request is not whole if its body is malformed or unfinished."""
    requests = []
    while stream:
        # RFC 9112 asks servers to skip empty lines before a request, which h11 leaves to them.
        while stream.startswith(b"\r\n"):
            stream = stream[2:]
        parser = h11.Connection(h11.SERVER)
        parser.receive_data(stream)
        try:
            while not isinstance(event := parser.next_event(), h11.EndOfMessage):
                if isinstance(event, h11.Request):
                    requests.append(Parsed(event))
                elif isinstance(event, h11.Data):
                    requests[-1].body += event.data
                else:
                    return requests
        except h11.RemoteProtocolError:
            return requests
        requests[-1].is_whole = True
        stream = parser.trailing_data[0]
    return requests


def responses_to(site, stream):
    responses = []
    with Wire(site) as wire:
        wire.send(stream)
        wire.socket.shutdown(socket.SHUT_WR)
        while wire.stream.peek(1):
            responses.append(wire.reply())
    return responses


def test_streams_are_split_alike(site):
    key = Backend(site).key.encode()
    choices = random.Random(9112)
    alone, seen = {}, Counter()
    for _ in range(STREAM_COUNT):
        stream = make_stream(choices, key)
        requests, responses = split_by_h11(stream), responses_to(site, stream)
        if responses and b'"bad_request"' in responses[-1].body:
            assert responses.pop().headers["Connection"] == "close", stream
            seen["refusals"] += 1
        elif not responses or responses[-1].headers["Connection"] != "close":
            # Postern is waiting for more, which only an unfinished or malformed request explains.
            seen["waiting"] += len(responses) < sum(request.is_whole for request in requests)
        assert len(responses) <= len(requests), stream
        for request, response in zip(requests, responses):
            if not request.is_whole:
                # The head alone decided this response, and the body must not be taken for more.
                assert response.headers["Connection"] == "close", stream
                continue
            plain = request.written_plainly()
            if plain not in alone:
                (alone[plain],) = responses_to(site, plain)
            assert (response.status, response.body) == (
                alone[plain].status,
                alone[plain].body,
            ), stream
            seen["bodies"] += bool(request.body)
    assert seen["waiting"] == 0
    assert seen["refusals"] > STREAM_COUNT / 4 and seen["bodies"] > STREAM_COUNT / 2
