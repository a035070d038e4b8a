"""Midtrans Snap and the Core API's status, cancel and refund calls, from their documentation.

It is stricter than Midtrans, which ignores parameters that it does not know. Like Midtrans, its
Core API sends errors with HTTP 200, and gives the real status in the body's `status_code`.
"""

import base64
import hashlib
import json
import re
import secrets
import uuid
from datetime import datetime
from urllib.parse import urlencode

from support.mocks.payments.provider import Notification, Payment, Provider

MERCHANT_ID = "G123456789"
SNAP_PATH = "/snap/v1/transactions"
CORE_PATH = re.compile(r"/v2/([\w.~-]+)/(status|cancel|refund|refund/online/direct)", re.ASCII)
STATUS_CODES = {"pending": "201", "deny": "202", "failure": "202", "expire": "407"}
STATUSES = {"waiting": "pending", "paid": "settlement", "failed": "deny", "expired": "expire"}
REFUNDABLE = {
    "refund": {"credit_card", "gopay", "dana"},
    "refund/online/direct": {"gopay", "qris", "shopeepay", "akulaku", "kredivo"},
}
WITHOUT_FRAUD_STATUS = {"cstore"}


def matching(pattern):
    return lambda value: isinstance(value, str) and re.fullmatch(pattern, value)


def is_positive_integer(value):
    return type(value) is int and value > 0


def is_item_name(value):
    """The documentation says String(50) and no more, so this takes the worst reading of it."""
    is_plain = matching(r"[^|\x00-\x1f\U00010000-\U0010ffff]+")(value)
    return is_plain and value.strip() and len(value.encode()) <= 50


def is_start_time(value):
    is_shaped = matching(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d{4}")(value)
    return is_shaped and datetime.strptime(value, "%Y-%m-%d %H:%M:%S %z")


# A name that ends in "!" is required.
TRANSACTION = {
    "transaction_details!": {
        "order_id!": matching(r"[A-Za-z0-9_~.-]{1,50}"),
        "gross_amount!": is_positive_integer,
    },
    "item_details": [
        {
            "id": matching(r".{1,50}"),
            "name!": is_item_name,
            "price!": is_positive_integer,
            "quantity!": is_positive_integer,
        }
    ],
    "customer_details": {"email": matching(r"(?a)(?=.{,255}$)[\w.+-]+@[\w-]+(\.[\w-]+)+")},
    "credit_card": {"secure": lambda value: isinstance(value, bool)},
    "callbacks": {"finish": matching(r"https?://\S+"), "error": matching(r"https?://\S+")},
    "expiry": {
        "start_time": is_start_time,
        "unit!": matching(r"(minute|hour|day)s?"),
        "duration!": is_positive_integer,
    },
}
REFUND = {
    "refund_key": matching(r"[A-Za-z0-9_-]+"),
    "amount": is_positive_integer,
    "reason": matching(r".{1,255}"),
}


def faults(value, rule, path="body"):
    """Yields what is wrong with a value."""
    if callable(rule):
        if not rule(value):
            yield f"{path} is not valid"
    elif type(value) is not type(rule):
        yield f"{path} has the wrong type"
    elif isinstance(rule, list):
        for item in value:
            yield from faults(item, rule[0], path)
    else:
        rules = {name.rstrip("!"): inner for name, inner in rule.items()}
        for name in rules:
            if f"{name}!" in rule and name not in value:
                yield f"{path}.{name} is required"
        for name, member in value.items():
            if name in rules:
                yield from faults(member, rules[name], f"{path}.{name}")
            else:
                yield f"{path}.{name} is unknown"


def body_faults(call, rule):
    if call.headers.get_content_type() != "application/json":
        return ["Content-Type must be application/json"]
    try:
        return list(faults(call.json, rule))
    except ValueError:
        return ["the body is not JSON"]


def signature(document, key):
    signed = document["order_id"] + document["status_code"] + document["gross_amount"] + key
    return hashlib.sha512(signed.encode()).hexdigest()


def core_error(code, message):
    return 200, {}, {"status_code": str(code), "status_message": message, "id": str(uuid.uuid4())}


class MidtransPayment(Payment):
    """Set `payment_type` before paying to use another method, and `fee` to add one to the price."""

    def __init__(self, provider, order_id, amount, title, finish_url):
        # Midtrans adds these to the finish URL. They are not signed, so here they always say paid.
        claim = {"order_id": order_id, "status_code": 200, "transaction_status": "settlement"}
        return_url = f"{finish_url}{'&' if '?' in finish_url else '?'}{urlencode(claim)}"
        super().__init__(provider, str(uuid.uuid4()), amount, "IDR", title, return_url, finish_url)
        self.order_id = order_id
        self.transaction_id = str(uuid.uuid4())
        self.payment_type = "gopay"
        self.fee = 0
        self.refund_keys = []
        self.reported = {}

    def can(self, action):
        """Snap lets the buyer try again after a denial."""
        is_retry = self.state == "failed" and action in ("pay", "pay_late")
        return is_retry or super().can(action)

    def act(self, action, **changes):
        self.reported = {}
        if self.state == "failed":
            self.transaction_id = str(uuid.uuid4())
        return super().act(action, **changes)

    def report(self, state, transaction_status, **members):
        """Moves to a status that only Midtrans has, or reports any other members, and notifies."""
        with self.provider.lock:
            self.state = state
            self.reported = {"transaction_status": transaction_status, **members}
            documents = self.announce("report")
        return self.provider.notify(self, documents)

    def capture(self):
        """A card has paid, and the payment will settle tomorrow."""
        self.payment_type = "credit_card"
        return self.report("paid", "capture")

    def challenge(self):
        """A card payment waits for the seller to accept it."""
        self.payment_type = "credit_card"
        return self.report("waiting", "capture", fraud_status="challenge", status_code="201")

    def reverse(self):
        """The bank takes back a settlement."""
        assert self.state == "paid"
        return self.report("failed", "deny")

    @property
    def transaction_status(self):
        if "transaction_status" in self.reported:
            return self.reported["transaction_status"]
        if self.dispute_state in ("open", "lost"):
            return "chargeback"
        if self.refunded:
            return "refund" if self.refunded == self.amount else "partial_refund"
        return STATUSES[self.state]

    def document(self, status=None):
        status = status or self.transaction_status
        document = {
            "status_code": STATUS_CODES.get(status, "200"),
            "status_message": "midtrans payment notification",
            "transaction_id": self.transaction_id,
            "transaction_status": status,
            "transaction_time": "2026-01-31 16:30:00",
            "order_id": self.order_id,
            "merchant_id": MERCHANT_ID,
            "payment_type": self.payment_type,
            "gross_amount": f"{self.amount + self.fee}.00",
            "currency": self.currency,
        }
        if self.payment_type not in WITHOUT_FRAUD_STATUS:
            document["fraud_status"] = "accept"
        if self.refunded:
            document["refund_amount"] = f"{self.refunded}.00"
        if self.fee:
            amounts = {
                "original_amount": str(self.amount),
                "gross_amount": str(self.amount + self.fee),
                "customer_imposed_payment_fee": str(self.fee),
            }
            document["metadata"] = {"extra_info": {"gross_amount_info": amounts}}
        return document

    def announce(self, action):
        return [{**self.document(), **self.reported}]


class Midtrans(Provider):
    """`core_error` makes the Core API answer with that `status_code`, and `refund_error` makes
    only refunds do so."""

    kind = "midtrans"

    def __init__(self, is_sandbox=True):
        super().__init__()
        prefix = "SB-" if is_sandbox else ""
        self.server_key = f"{prefix}Mid-server-{secrets.token_urlsafe(18)}"
        self.settings = {"midtrans_snap_url": self.url, "midtrans_api_url": self.url}
        self.credentials = {"server_key": self.server_key, "is_sandbox": is_sandbox}
        self.core_error = self.refund_error = None

    def sign(self, notification, site):
        key = "SB-Mid-server-of-a-forger" if notification.is_forged else self.server_key
        document = {"signature_key": signature(notification.document, key), **notification.document}
        return {"Content-Type": "application/json"}, json.dumps(document).encode()

    def paid_document(self, payment):
        return payment.document("settlement")

    def foreign_payment(self):
        order_id = f"ORDER-{len(self.payments)}"
        return MidtransPayment(self, order_id, 49000, "Another shop's book", f"{self.url}/thanks")

    def dashboard_test(self):
        """What the dashboard's button sends, about a transaction that does not exist."""
        order_id = f"payment_notif_test_{MERCHANT_ID}_{uuid.uuid4()}"
        payment = MidtransPayment(self, order_id, 105000, "", self.url)
        self.payments.remove(payment)
        return Notification(payment, self.paid_document(payment))

    def answer(self, call):
        expected = "Basic " + base64.b64encode(f"{self.server_key}:".encode()).decode()
        is_known = call.headers["Authorization"] == expected
        if (call.method, call.target) == ("POST", SNAP_PATH):
            if not is_known:
                message = "Access denied due to unauthorized transaction, please check server key"
                return 401, {}, {"error_messages": [message]}
            return self.create(call)
        found = CORE_PATH.fullmatch(call.target)
        if not found or call.method != ("GET" if found[2] == "status" else "POST"):
            self.refusals.append(f"{call.method} {call.target} is unknown")
            return 404, {}, {"status_code": "404", "status_message": "Not found"}
        if not is_known:
            return core_error(401, "Transaction cannot be authorized with the current server key.")
        if self.core_error:
            return core_error(self.core_error, "Sorry. Our system is recovering from an issue.")
        payment = self.transaction(found[1])
        if payment is None:
            return core_error(404, "Transaction doesn't exist.")
        if found[2] == "status":
            return self.status(payment)
        if found[2] == "cancel":
            return self.cancel(payment)
        return self.refund(call, payment, found[2])

    def transaction(self, id):
        """There is none until the buyer picks a method. DANA's is not found by its order's id."""
        for payment in self.payments:
            by_order = payment.order_id == id and payment.payment_type != "dana"
            if payment.state != "open" and (by_order or payment.transaction_id == id):
                return payment
        return None

    def refuse_creation(self, messages):
        self.refusals += messages
        return 400, {}, {"error_messages": messages}

    def create(self, call):
        if messages := body_faults(call, TRANSACTION):
            return self.refuse_creation(messages)
        body = call.json
        order_id, amount = map(body["transaction_details"].get, ("order_id", "gross_amount"))
        items = body.get("item_details", [{"name": order_id, "price": amount, "quantity": 1}])
        if sum(item["price"] * item["quantity"] for item in items) != amount:
            return self.refuse_creation(["gross_amount is not equal to the sum of item_details"])
        if any(payment.order_id == order_id for payment in self.payments):
            return self.refuse_creation(["transaction_details.order_id has already been taken"])
        finish_url = body.get("callbacks", {}).get("finish", f"{self.url}/thanks")
        payment = MidtransPayment(self, order_id, amount, items[0]["name"], finish_url)
        return 201, {}, {"token": payment.id, "redirect_url": payment.url}

    def status(self, payment):
        (document,) = payment.announce("status")
        document["status_message"] = "Success, transaction is found"
        return 200, {}, {**document, "signature_key": signature(document, self.server_key)}

    def cancel(self, payment):
        if payment.transaction_status not in ("pending", "authorize", "capture"):
            return core_error(412, "Merchant cannot modify the status of the transaction")
        payment.state, payment.reported = "failed", {"transaction_status": "cancel"}
        self.notify_later(payment, payment.announce("cancel"))
        return 200, {}, payment.document()

    def refund(self, call, payment, endpoint):
        if messages := body_faults(call, REFUND):
            self.refusals += messages
            return core_error(400, "; ".join(messages))
        if self.refund_error:
            return core_error(self.refund_error, "Refund request is rejected.")
        is_settled = payment.transaction_status in ("settlement", "partial_refund")
        if not is_settled or payment.payment_type not in REFUNDABLE[endpoint]:
            return core_error(412, "Merchant cannot modify the status of the transaction")
        key = call.json.get("refund_key", str(uuid.uuid4()))
        if key in payment.refund_keys:
            return core_error(406, "Duplicate refund ID")
        amount = call.json.get("amount", payment.amount)
        if payment.refunded + amount > payment.amount:
            self.refusals.append("the refund is greater than what is left of the payment")
            return core_error(412, "Refund amount is greater than the refundable amount")
        payment.refund_keys.append(key)
        payment.refunded += amount
        payment.reported = {}
        self.notify_later(payment, payment.announce("refund"))
        return 200, {}, {**payment.document(), "refund_key": key}
