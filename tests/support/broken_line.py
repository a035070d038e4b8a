"""A relay in front of a site, which breaks the first connection that carries enough bytes."""

import select
import socket
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit


class Relay(BaseRequestHandler):
    def handle(self):
        line, client = self.server, self.request
        with socket.create_connection(line.upstream) as site, suppress(ConnectionError):
            while True:
                source = select.select([client, site], [], [])[0][0]
                if not (data := source.recv(1 << 16)):
                    return
                (site if source is client else client).sendall(data)
                if source is site and line.breaks_after(len(data)):
                    return


class BrokenLine(ThreadingTCPServer):
    """It passes TLS through unread. `carried` counts the bytes that the site's clients got."""

    daemon_threads = True

    def __init__(self, site, break_at):
        super().__init__(("127.0.0.1", 0), Relay)
        address = urlsplit(site.url)
        self.upstream = address.hostname, address.port
        self.break_at = break_at
        self.carried = 0
        self.lock = threading.Lock()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *failure):
        self.shutdown()
        self.server_close()

    def breaks_after(self, size):
        with self.lock:
            self.carried += size
            return self.carried - size < self.break_at <= self.carried

    def reach(self, url):
        return urlsplit(url)._replace(netloc=f"127.0.0.1:{self.server_address[1]}").geturl()
