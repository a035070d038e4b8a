"""A socket to a site, for requests that an HTTP client would not send, or not so slowly."""

import http.client
import socket
import ssl
from urllib.parse import urlsplit

from support.web import Reply, as_bytes


def request_head(method, path, headers=None):
    """The request line and headers, which are a dict or a list of pairs."""
    pairs = headers.items() if isinstance(headers, dict) else headers or []
    lines = [f"{method} {path} HTTP/1.1".encode(), b"Host: localhost"]
    lines += [as_bytes(name) + b": " + as_bytes(value) for name, value in pairs]
    return b"\r\n".join(lines) + b"\r\n\r\n"


class Wire:
    """One connection. A small `window` keeps the kernel from taking a whole download at once."""

    def __init__(self, site, window=None):
        address = urlsplit(site.url)
        self.socket = socket.socket()
        self.socket.settimeout(15)
        if window:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
        self.socket.connect((address.hostname, address.port))
        if address.scheme == "https":
            context = ssl.create_default_context(cafile=site.transport["certificate"])
            self.socket = context.wrap_socket(self.socket, server_hostname=address.hostname)
        self.stream = self.socket.makefile("rb")

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.stream.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def head(self):
        """The next reply without its body, which stays to be read."""
        line = self.stream.readline()
        assert line.startswith(b"HTTP/1."), line
        return Reply(int(line.split()[1]), http.client.parse_headers(self.stream), b"")

    def reply(self):
        reply = self.head()
        reply.body = self.stream.read(int(reply.headers.get("Content-Length", 0)))
        return reply

    def rest(self):
        """All that comes until the server closes the connection."""
        received = bytearray()
        try:
            while piece := self.stream.read1(1 << 20):
                received += piece
        except ConnectionResetError:
            pass
        return bytes(received)
