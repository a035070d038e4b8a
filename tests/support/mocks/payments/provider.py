"""What the mocks of all payment providers share: payments, notifications, outages and a page.

A mock holds the truth about each payment. An action changes that truth and then notifies the site,
so a test can lose, repeat or reorder notifications while the provider's API stays right.
"""

import html
import http.client
import json
from contextlib import suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from threading import Condition, RLock, Thread
from urllib.parse import parse_qs, urlsplit

from support.mocks.receiver import Call, Integration
from support.web import Reply

PAGE_PATH = "/pay/"
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<link rel="icon" href="data:,">
<title>Mock payment page</title>
<main>
<h1>{title}</h1>
<p id="amount">{amount} {currency}</p>
<form method="post">
<button id="pay" name="action" value="pay">Pay</button>
<button id="wait" name="action" value="wait">Pay by bank</button>
</form>
<p><a id="cancel" href="{cancel_url}">Back to the shop</a></p>
</main>
"""


@dataclass(eq=False)
class Notification:
    payment: "Payment"
    document: dict
    is_forged: bool = False
    reply: Reply | None = None


class Payment:
    """One attempt to pay. `amount` is in the provider's own units.

    A provider's subclass gives `announce(action)`, which lists the documents that it sends.
    """

    def __init__(self, provider, id, amount, currency, title, return_url, cancel_url=None):
        self.provider, self.id, self.title = provider, id, title
        self.amount, self.currency = amount, currency
        self.return_url, self.cancel_url = return_url, cancel_url or return_url
        self.url = f"{provider.url}{PAGE_PATH}{id}"
        self.state = "open"
        self.refunded = 0
        self.dispute_state = None
        self.is_altered = False
        provider.payments.append(self)

    @property
    def is_good(self):
        """Whether the buyer should have the files."""
        is_kept = self.refunded < self.amount and self.dispute_state not in ("open", "lost")
        return self.state == "paid" and is_kept and not self.is_altered

    def can(self, action):
        has_money = self.state == "paid" and self.refunded < self.amount
        return {
            "pay": self.state in ("open", "waiting"),
            "pay_late": self.state in ("open", "waiting", "expired"),
            "wait": self.state == "open",
            "fail": self.state in ("open", "waiting"),
            "expire": self.state == "open",
            "refund": has_money and self.dispute_state in (None, "won"),
            "dispute": has_money and self.dispute_state is None,
            "win": self.dispute_state == "open",
            "lose": self.dispute_state == "open",
        }[action]

    def announce(self, action):
        raise NotImplementedError

    def act(self, action, **changes):
        with self.provider.lock:
            assert self.can(action), f"cannot {action} a payment that is {self.state}"
            vars(self).update(changes)
            documents = self.announce(action)
        return self.provider.notify(self, documents)

    def pay(self):
        return self.act("pay", state="paid")

    def pay_late(self):
        return self.act("pay_late", state="paid")

    def wait(self):
        """The buyer has chosen a method whose money comes later, if at all."""
        return self.act("wait", state="waiting")

    def fail(self):
        return self.act("fail", state="failed")

    def expire(self):
        return self.act("expire", state="expired")

    def refund(self, units=None):
        """The seller refunds the rest, or a part, in the provider's dashboard."""
        total = self.amount if units is None else self.refunded + units
        assert self.refunded < total <= self.amount
        return self.act("refund", refunded=total)

    def dispute(self):
        return self.act("dispute", dispute_state="open")

    def win(self):
        return self.act("win", dispute_state="won")

    def lose(self):
        return self.act("lose", dispute_state="lost")

    def alter(self, amount=None, currency=None):
        """The provider reports another amount or currency than the site asked for."""
        self.amount, self.currency = amount or self.amount, currency or self.currency
        self.is_altered = True


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = self.server.route(Call(self.command, self.path, self.headers, body))
        if answer is None:
            return
        status, headers, document = answer
        is_page = isinstance(document, str)
        content = (document if is_page else json.dumps(document)).encode()
        kind = "text/html; charset=utf-8" if is_page else "application/json"
        self.send_response(status)
        for name, value in {
            "Content-Type": kind,
            "Content-Length": len(content),
            **headers,
        }.items():
            self.send_header(name, value)
        # The caller may have given up, or been killed.
        with suppress(ConnectionError):
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST

    def log_message(self, *words):
        pass


class Provider(ThreadingTCPServer):
    """A provider with one merchant's account. A subclass gives what is listed here.

    kind                    its name in the paths of the integration and of its notifications
    settings, credentials   what points a site at the mock, and the integration's fields
    answer(call)            the API: a status, headers and a JSON document
    sign(notification, site)   the headers and the body to send
    paid_document(payment)  a notification's document which says that the payment is made
    foreign_payment()       a payment that another shop began on the same account
    """

    daemon_threads = True
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.lock = RLock()
        self.site = None
        self.payments, self.calls, self.refusals, self.held = [], [], [], []
        self.is_holding = False
        self.outage_changed = Condition()
        self.outage = None
        Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def outage(self):
        """None, or how the API fails: "down" drops calls, "error" answers 500, "hang" waits."""
        return self._outage

    @outage.setter
    def outage(self, outage):
        assert outage in (None, "down", "error", "hang")
        with self.outage_changed:
            self._outage = outage
            self.outage_changed.notify_all()

    def connect(self, admin, **fields):
        self.site = admin.site
        return Integration(admin, self.kind, **{**self.credentials, **fields})

    def payment(self, url):
        (payment,) = (one for one in self.payments if one.url == url.partition("#")[0])
        return payment

    def find(self, id):
        return next((one for one in self.payments if one.id == id), None)

    def notify(self, payment, documents):
        notifications = [Notification(payment, document) for document in documents]
        if self.is_holding:
            self.held += notifications
        else:
            for notification in notifications:
                self.deliver(notification)
        return notifications

    def notify_later(self, payment, documents):
        """For what a call to the API causes, which no provider announces before it answers."""
        self.held += [Notification(payment, document) for document in documents]

    def deliver(self, notification, site=None):
        """Returns the site's reply, or None if it gave none."""
        site = site or self.site
        headers, body = self.sign(notification, site)
        try:
            notification.reply = site.post(f"/api/payments/{self.kind}", headers=headers, body=body)
        except (OSError, http.client.HTTPException):
            notification.reply = None
        return notification.reply

    def release(self, site=None):
        with self.lock:
            notifications, self.held = self.held, []
        return [self.deliver(notification, site) for notification in notifications]

    def claim_paid(self, payment):
        """A well-signed notification of a payment, whatever the API says of it."""
        return Notification(payment, self.paid_document(payment))

    def forge(self, payment):
        return Notification(payment, self.paid_document(payment), is_forged=True)

    def route(self, call):
        """Returns a status, headers and a document, or None to close without an answer."""
        path = urlsplit(call.target).path
        if path.startswith(PAGE_PATH):
            return self.serve_page(call, self.find(path.removeprefix(PAGE_PATH)))
        self.calls.append(call)
        with self.outage_changed:
            outage = self.outage
            self.outage_changed.wait_for(lambda: self.outage != "hang")
        if outage == "error":
            return 500, {}, "<h1>Internal Server Error</h1>"
        if outage:
            return None
        with self.lock:
            return self.answer(call)

    def serve_page(self, call, payment):
        if payment is None or not payment.can("pay"):
            return 404, {}, "<title>Closed</title><h1>This payment is closed</h1>"
        if call.method == "GET":
            shown = "title", "amount", "currency", "cancel_url"
            values = {name: html.escape(str(getattr(payment, name))) for name in shown}
            return 200, {}, PAGE.format(**values)
        (action,) = parse_qs(call.body.decode())["action"]
        {"pay": payment.pay, "wait": payment.wait}[action]()
        return 303, {"Location": payment.return_url}, ""

    def close(self):
        self.outage = "down"
        self.shutdown()
        self.server_close()
