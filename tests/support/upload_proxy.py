"""A reverse proxy in front of a site, which can cap, hold, cut or refuse the pieces of uploads."""

import threading
from contextlib import closing, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

CUT = "cut"


class Handler(BaseHTTPRequestHandler):
    def relay(self):
        proxy = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = proxy.fault_for(self.command, self.path, self.headers, body)
        if isinstance(fault, int):
            with suppress(OSError):
                self.send_error(fault)
            return
        with closing(HTTPConnection(*proxy.upstream, timeout=30)) as site, suppress(OSError):
            if fault == CUT:
                # Content-Length still promises the whole body.
                site.request(self.command, self.path, body[: len(body) // 2], self.headers)
                return
            site.request(self.command, self.path, body, self.headers)
            response = site.getresponse()
            self.send_response_only(response.status)
            for name, value in response.getheaders():
                if name.lower() not in ("connection", "transfer-encoding"):
                    self.send_header(name, value)
            self.end_headers()
            self.wfile.write(response.read())

    do_GET = do_HEAD = do_POST = do_PATCH = do_DELETE = relay

    def log_message(self, *arguments):
        pass


class UploadProxy(ThreadingHTTPServer):
    """`pieces` lists the offset and length of each PATCH that has arrived.

    A piece longer than `cap` gets 413. Each of `faults`, a status or CUT, meets one piece, and
    each of `form_faults` one form. After hold(), pieces that do not start a file wait for
    release(), and then time out.
    """

    daemon_threads = True

    def __init__(self, site):
        super().__init__(("127.0.0.1", 0), Handler)
        address = urlsplit(site.url)
        self.upstream = address.hostname, address.port
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.pieces, self.faults, self.form_faults, self.cap = [], [], [], None
        self.is_open = threading.Event()
        self.is_open.set()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *failure):
        self.release()
        self.shutdown()
        self.server_close()

    def hold(self):
        self.is_open.clear()

    def release(self):
        self.is_open.set()

    def fault_for(self, method, path, headers, body):
        if method == "POST" and path.startswith("/admin/") and self.form_faults:
            return self.form_faults.pop(0)
        if method != "PATCH":
            return None
        offset = int(headers["Upload-Offset"])
        self.pieces.append((offset, len(body)))
        if offset > 0 and not self.is_open.is_set():
            self.is_open.wait()
            return 504
        if self.cap is not None and len(body) > self.cap:
            return 413
        return self.faults.pop(0) if self.faults else None
