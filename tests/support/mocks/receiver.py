"""A receiver of webhooks on loopback, and integrations as an admin's program manages them."""

import base64
import hmac
import json
from contextlib import suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Event, Thread

from support.waiting import eventually

INTEGRATIONS = "/api/admin/integrations"


@dataclass
class Call:
    method: str
    target: str
    headers: Message
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)

    @property
    def id(self):
        return self.headers["webhook-id"]

    def is_signed_with(self, secret):
        """As Standard Webhooks 1.0 tells a receiver to check."""
        key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
        signed = f"{self.id}.{self.headers['webhook-timestamp']}.".encode() + self.body
        signature = base64.b64encode(hmac.digest(key, signed, "sha256")).decode()
        return f"v1,{signature}" in self.headers["webhook-signature"].split(" ")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        call = Call(self.command, self.path, self.headers, body)
        status, headers, document = self.server.answer(call)
        content = json.dumps(document).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, value)
        # The sender may have been killed meanwhile.
        with suppress(ConnectionError):
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *words):
        pass


class Receiver(ThreadingTCPServer):
    """Keeps its calls. While it is down it refuses connections, but holds on to its port."""

    daemon_threads = True

    def __init__(self, is_up=True):
        super().__init__(("127.0.0.1", 0), Handler, bind_and_activate=False)
        self.server_bind()
        self.port = self.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.calls = []
        self.status = 200
        self.reply_headers = {}
        self.may_answer = Event()
        self.may_answer.set()
        self.is_up = False
        if is_up:
            self.come_up()

    def come_up(self):
        self.server_activate()
        self.is_up = True
        Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def answer(self, call):
        status = self.status
        self.calls.append(call)
        self.may_answer.wait()
        return status, self.reply_headers, {}

    def wait_for(self, count):
        eventually(lambda: len(self.calls) >= count)
        return self.calls

    def close(self):
        self.may_answer.set()
        if self.is_up:
            self.shutdown()
        self.server_close()


class Integration:
    """A new one. Closing deletes it, so that nothing is sent to a receiver that has gone."""

    def __init__(self, admin, kind, **fields):
        self.admin, self.site, self.kind = admin, admin.site, kind
        self.created = admin.post(f"{INTEGRATIONS}/{kind}", json=fields).expect(201).json
        self.id = self.created["id"]
        self.path = f"{INTEGRATIONS}/{self.id}"
        self.page = self.path.removeprefix("/api")

    @property
    def state(self):
        return self.admin.get(self.path).expect(200).json

    def change(self, **fields):
        return self.admin.put(f"{self.path}/{self.kind}", json=fields)

    def test(self):
        return self.admin.post(f"{self.path}/test")

    def failure(self):
        """Why a test fails."""
        body = self.test().expect(409).json
        assert body["error"] == "test_failed"
        return body["message"]

    def notices(self):
        sql = "SELECT * FROM outbox WHERE integration_id = ? ORDER BY id"
        return self.site.storage.query(sql, self.id)

    def wait_until_sent(self):
        eventually(lambda: not self.notices())

    def wait_for_attempt(self, number):
        """Returns the first notice, once that attempt at it has failed."""
        eventually(lambda: self.notices()[0]["attempts"] >= number)
        return self.notices()[0]

    def close(self):
        self.admin.delete(self.path)


def webhook_to(receiver, admin, *events):
    return Integration(admin, "webhook", url=f"{receiver.url}/hook", events=events or ["alert"])
