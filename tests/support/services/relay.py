"""A TCP relay in front of a service, to break the way there without harming the service."""

import socket
from contextlib import suppress
from threading import Condition, Thread
from urllib.parse import urlsplit

from support.services.servers import free_port

PIECE = 256 * 1024


class Passage:
    """One relayed connection."""

    def __init__(self, client, port):
        self.client = client
        self.server = socket.create_connection(("127.0.0.1", port))
        self.is_cut = False
        self.replied = 0
        for end in self.client, self.server:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def cut(self):
        self.is_cut = True
        for end in self.client, self.server:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Relay:
    """Started when it is made. Its `url` is the service's, with another port."""

    def __init__(self, url):
        self.target = urlsplit(url).port
        self.port = free_port()
        self.url = url.replace(f":{self.target}", f":{self.port}")
        self.sent = []
        self.passages = set()
        self.changed = Condition()
        self.acceptor = None
        self.listener = socket.socket()
        self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.listener.bind(("127.0.0.1", self.port))
        self.disturb()
        self.start()

    def disturb(self, cut_at=None, hold_at=None, reply_limit=None):
        """Replaces the faults; without arguments, all flows again.

        A request that contains `cut_at` ends its connection, and one that contains `hold_at` is
        kept back. So is all of a reply beyond its first `reply_limit` bytes.
        """
        with self.changed:
            self.cut_at, self.hold_at, self.reply_limit = cut_at, hold_at, reply_limit
            self.changed.notify_all()

    def requests(self, mark):
        """The starts of what clients have sent, where they contain `mark`."""
        return [start for start in self.sent if mark in start]

    def start(self):
        self.listener.listen(512)
        self.acceptor = Thread(target=self.accept, daemon=True)
        self.acceptor.start()

    def stop(self):
        """Ends all connections and refuses new ones. The port stays bound."""
        if self.acceptor:
            self.listener.shutdown(socket.SHUT_RD)
            self.acceptor.join()
            self.acceptor = None
        self.cut()

    def cut(self):
        """Ends the connections that are open."""
        with self.changed:
            for passage in self.passages:
                passage.cut()
            self.changed.notify_all()

    def close(self):
        self.stop()
        self.listener.close()

    def accept(self):
        with suppress(OSError):
            while True:
                passage = Passage(self.listener.accept()[0], self.target)
                with self.changed:
                    self.passages.add(passage)
                Thread(target=self.serve, args=[passage], daemon=True).start()

    def serve(self, passage):
        replies = Thread(target=self.pass_replies, args=[passage], daemon=True)
        replies.start()
        with suppress(OSError):
            self.pass_requests(passage)
        with self.changed:
            passage.cut()
            self.passages.remove(passage)
            self.changed.notify_all()
        replies.join()
        passage.client.close()
        passage.server.close()

    def wait_while(self, passage, is_held):
        with self.changed:
            self.changed.wait_for(lambda: passage.is_cut or not is_held())

    def pass_requests(self, passage):
        while piece := passage.client.recv(PIECE):
            self.sent.append(piece[:1024])
            if self.cut_at and self.cut_at in piece:
                return
            self.wait_while(passage, lambda: self.hold_at and self.hold_at in piece)
            passage.replied = 0
            passage.server.sendall(piece)

    def pass_replies(self, passage):
        def room():
            limit = self.reply_limit
            return PIECE if limit is None else max(limit - passage.replied, 0)

        with suppress(OSError):
            while piece := passage.server.recv(PIECE):
                while piece and not passage.is_cut:
                    self.wait_while(passage, lambda: room() == 0)
                    passing = piece[: room()]
                    piece = piece[len(passing) :]
                    passage.replied += len(passing)
                    passage.client.sendall(passing)
        passage.cut()
