"""A strict mock of Stripe: hosted Checkout, refunds and disputes.

It is written from Stripe's documentation and the types of its SDK. It refuses whatever it does not
know, so a request that Stripe would take may still need a line here.
"""

import json
import re
import secrets
import time
from urllib.parse import parse_qsl, urlsplit

from support.mocks.payments import stripe_sdk
from support.mocks.payments.provider import Payment, Provider

API_VERSION = "2026-12-16.endive"
ZERO_DECIMAL = "BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF".split()
THREE_DECIMAL = "BHD JOD KWD OMR TND".split()
TWO_DECIMAL = """
    AED AFN ALL AMD AOA ARS AUD AWG AZN BAM BBD BDT BMD BND BOB BRL BSD BWP BYN BZD CAD CDF CHF CNY
    COP CRC CVE CZK DKK DOP DZD EGP ETB EUR FJD FKP GBP GEL GIP GMD GTQ GYD HKD HNL HTG HUF IDR ILS
    INR ISK JMD KES KGS KHR KYD KZT LAK LBP LKR LRD LSL MAD MDL MKD MMK MNT MOP MUR MVR MWK MXN MYR
    MZN NAD NGN NIO NOK NPR NZD PAB PEN PGK PHP PKR PLN QAR RON RSD RUB SAR SBD SCR SEK SGD SHP SLE
    SOS SRD SZL THB TJS TOP TRY TTD TWD TZS UAH UGX USD UYU UZS WST XCD XCG YER ZAR ZMW
""".split()
DECIMALS = {
    **dict.fromkeys(ZERO_DECIMAL, 0),
    **dict.fromkeys(TWO_DECIMAL, 2),
    **dict.fromkeys(THREE_DECIMAL, 3),
}
# An amount must be a multiple of these.
STEPS = {"ISK": 100, "UGX": 100, **dict.fromkeys(THREE_DECIMAL, 10)}
# Stripe's minimum applies after conversion. Those of IDR and VND stand for about 50 US cents.
MIN_AMOUNTS = {"USD": 50, "EUR": 50, "GBP": 30, "JPY": 50, "IDR": 800_000, "VND": 13_000}
MAX_AMOUNTS = {"IDR": 10**12 - 1, "INR": 10**9 - 1}
USUAL_MAX_AMOUNT = 10**8 - 1

ITEM = "line_items[0][price_data]"
URL = r"https?://[!-~]{1,4990}"
REQUIRED_OF_SESSION = {
    "mode": "payment",
    "line_items[0][quantity]": "1",
    f"{ITEM}[currency]": "[a-z]{3}",
    f"{ITEM}[unit_amount]": "[0-9]+",
    f"{ITEM}[product_data][name]": ".{1,5000}",
    "success_url": URL,
    # The account has Managed Payments on by default, under which a price needs a tax code.
    "managed_payments[enabled]": "false",
}
OPTIONAL_OF_SESSION = {
    "cancel_url": URL,
    "customer_email": ".{1,800}",
    "client_reference_id": ".{1,200}",
    "expires_at": "[0-9]+",
    "payment_intent_data[description]": ".{1,1000}",
}
METADATA = re.compile(r"(metadata|payment_intent_data\[metadata\])\[[^][]{1,40}\]")
EXPANSION = {"expand[0]": r"payment_intent\.latest_charge"}
LIST_FIELDS = {"payment_intent": r"pi_\w+", "limit": "100|[1-9][0-9]?"}
FAILED_REFUND = "failed", "canceled"
EVENTS = {
    "wait": ["checkout.session.completed"],
    "fail": ["checkout.session.async_payment_failed"],
    "expire": ["checkout.session.expired"],
    "refund": ["refund.created", "charge.refunded"],
    "dispute": ["charge.dispute.created"],
    "win": ["charge.dispute.closed"],
    "lose": ["charge.dispute.closed"],
}


def new_id(prefix):
    return f"{prefix}_{secrets.token_hex(12)}"


class Refusal(Exception):
    """`is_malformed` marks a request that no state of the account would make right."""

    def __init__(self, message, status=400, is_malformed=False, **members):
        self.status, self.is_malformed = status, is_malformed
        self.error = {"type": "invalid_request_error", "message": message, **members}


def malformed(message, **members):
    return Refusal(message, is_malformed=True, **members)


def check_fields(fields, required, optional, takes_metadata=False):
    """`required` and `optional` give each field's pattern."""
    for name, value in fields.items():
        is_metadata = takes_metadata and METADATA.fullmatch(name)
        pattern = ".{1,500}" if is_metadata else {**required, **optional}.get(name)
        if pattern is None:
            raise malformed(f"Received unknown parameter: {name}", code="parameter_unknown")
        if not re.fullmatch(pattern, value, re.DOTALL):
            raise malformed(f"Invalid {name}: {value}", param=name)
    for name in required.keys() - fields.keys():
        raise malformed(f"Missing required param: {name}.", code="parameter_missing")


def check_amount(amount, currency):
    if currency not in DECIMALS:
        raise Refusal(f"Invalid currency: {currency.lower()}.", param=f"{ITEM}[currency]")
    if amount % STEPS.get(currency, 1):
        raise malformed(f"The amount must be evenly divisible by {STEPS[currency]}.")
    if amount < MIN_AMOUNTS.get(currency, 1):
        message = "The Checkout Session's total amount must convert to at least 50 cents."
        raise Refusal(message, code="amount_too_small")
    if amount > MAX_AMOUNTS.get(currency, USUAL_MAX_AMOUNT):
        message = "The Checkout Session's total amount due must be no more than 999,999.99."
        raise Refusal(message, code="amount_too_large")


def listing(items, fields):
    limit = int(fields.get("limit", 10))
    return {"object": "list", "data": items[::-1][:limit], "has_more": len(items) > limit}


class Session(Payment):
    """A Checkout Session, with the PaymentIntent, the charge and the rest that follow from it."""

    def __init__(self, stripe, fields):
        id = new_id("cs_live" if stripe.is_live else "cs_test")
        super().__init__(
            stripe,
            id,
            amount=int(fields[f"{ITEM}[unit_amount]"]),
            currency=fields[f"{ITEM}[currency]"].upper(),
            title=fields[f"{ITEM}[product_data][name]"],
            return_url=fields["success_url"].replace("{CHECKOUT_SESSION_ID}", id),
            cancel_url=fields.get("cancel_url"),
        )
        self.fields = fields
        self.is_live = stripe.is_live
        self.intent_id, self.charge_id = new_id("pi"), new_id("ch")
        self.is_delayed = False
        self.refunds = []
        self.dispute_id = new_id("du")
        self.dispute_status = None

    def metadata(self, prefix):
        pairs = ((name, value) for name, value in self.fields.items() if name.startswith(prefix))
        return {name[len(prefix) + 1 : -1]: value for name, value in pairs}

    def resource(self, kind, id, **members):
        common = {"currency": self.currency.lower(), "livemode": self.is_live}
        return {"id": id, "object": kind, **common, **members}

    @property
    def has_intent(self):
        return self.state not in ("open", "expired")

    def session(self, is_expanded=False):
        intent = self.intent() if is_expanded else self.intent_id
        return self.resource(
            "checkout.session",
            self.id,
            mode="payment",
            status="complete" if self.has_intent else self.state,
            payment_status="paid" if self.state == "paid" else "unpaid",
            amount_subtotal=self.amount,
            amount_total=self.amount,
            client_reference_id=self.fields.get("client_reference_id"),
            customer_email=self.fields.get("customer_email"),
            metadata=self.metadata("metadata"),
            payment_intent=intent if self.has_intent else None,
            url=self.url if self.state == "open" else None,
        )

    def intent(self):
        statuses = {"paid": "succeeded", "waiting": "processing"}
        return self.resource(
            "payment_intent",
            self.intent_id,
            amount=self.amount,
            status=statuses.get(self.state, "requires_payment_method"),
            metadata=self.metadata("payment_intent_data[metadata]"),
            latest_charge=self.charge(),
        )

    def charge(self):
        return self.resource(
            "charge",
            self.charge_id,
            amount=self.amount,
            amount_refunded=self.refunded,
            refunded=self.refunded == self.amount,
            disputed=self.dispute_status is not None,
            payment_intent=self.intent_id,
        )

    def of_charge(self, kind, id, **members):
        return self.resource(
            kind, id, charge=self.charge_id, payment_intent=self.intent_id, **members
        )

    def disputes(self):
        status = self.dispute_status
        dispute = self.of_charge("dispute", self.dispute_id, amount=self.amount, status=status)
        return [dispute] if status else []

    def add_refund(self, amount, status):
        refund = self.of_charge("refund", new_id("re"), amount=amount, status=status)
        del refund["livemode"]
        self.refunds.append(refund)
        self.refunded = self.sum_refunds()

    def sum_refunds(self):
        return sum(one["amount"] for one in self.refunds if one["status"] not in FAILED_REFUND)

    def event(self, kind):
        if kind.startswith("checkout.session."):
            subject = self.session()
        elif kind.startswith("charge.dispute."):
            (subject,) = self.disputes()
        else:
            subject = self.charge() if kind == "charge.refunded" else dict(self.refunds[-1])
        return {
            "id": new_id("evt"),
            "object": "event",
            "api_version": API_VERSION,
            "created": int(time.time()),
            "livemode": self.is_live,
            "type": kind,
            "data": {"object": subject},
        }

    def announce(self, action):
        statuses = {"dispute": "needs_response", "win": "won", "lose": "lost"}
        self.dispute_status = statuses.get(action, self.dispute_status)
        if action == "refund":
            self.add_refund(self.refunded - self.sum_refunds(), "succeeded")
        if action in ("pay", "pay_late"):
            ending = "async_payment_succeeded" if self.is_delayed else "completed"
            return [self.event(f"checkout.session.{ending}")]
        self.is_delayed |= action == "wait"
        return [self.event(kind) for kind in EVENTS[action]]

    def settle_refund(self, status):
        """The newest refund ends as "succeeded", "failed" or "canceled"."""
        self.refunds[-1]["status"] = status
        self.refunded = self.sum_refunds()
        kind = "refund.failed" if status == "failed" else "refund.updated"
        return self.provider.notify(self, [self.event(kind)])

    def move_dispute(self, status, kind="charge.dispute.updated"):
        self.dispute_status = status
        return self.provider.notify(self, [self.event(kind)])

    def inquire(self):
        """The buyer's bank asks about the payment, but takes no money back."""
        return self.move_dispute("warning_needs_response", "charge.dispute.created")

    def close_inquiry(self):
        return self.move_dispute("warning_closed", "charge.dispute.closed")


class Stripe(Provider):
    """`refund_status` is how new refunds begin. The key may not use `forbidden_paths`."""

    kind = "stripe"

    def __init__(self, is_live=False):
        super().__init__()
        self.is_live = is_live
        self.secret_key = new_id("sk_live" if is_live else "sk_test")
        self.webhook_secret = new_id("whsec")
        self.settings = {"stripe_api_url": self.url}
        self.refund_status = "succeeded"
        self.forbidden_paths = set()
        self.first_answers = {}

    @property
    def credentials(self):
        return {"secret_key": self.secret_key, "webhook_secret": self.webhook_secret}

    def sign(self, notification, site):
        body = json.dumps(notification.document, indent=2, ensure_ascii=False)
        secret = new_id("whsec") if notification.is_forged else self.webhook_secret
        headers = {
            "Content-Type": "application/json; charset=utf-8",
            "Accept": "*/*; q=0.5, application/xml",
            "User-Agent": "Stripe/1.0 (+https://stripe.com/docs/webhooks)",
            "Stripe-Signature": stripe_sdk.signature(body, secret, site.now()),
        }
        return headers, body.encode()

    def paid_document(self, payment):
        event = payment.event("checkout.session.completed")
        claims = {"status": "complete", "payment_status": "paid"}
        event["data"]["object"].update(claims, payment_intent=payment.intent_id)
        return event

    def foreign_payment(self):
        fields = {
            f"{ITEM}[unit_amount]": "1990",
            f"{ITEM}[currency]": "eur",
            f"{ITEM}[product_data][name]": "Another shop's product",
            "success_url": f"{self.url}/another-shop",
            "client_reference_id": "1",
        }
        return Session(self, fields)

    def answer(self, call):
        try:
            return 200, {"Request-Id": new_id("req")}, self.serve(call)
        except Refusal as refusal:
            if refusal.is_malformed:
                self.refusals.append(refusal.error["message"])
            return refusal.status, {"Stripe-Should-Retry": "false"}, {"error": refusal.error}

    def serve(self, call):
        target = urlsplit(call.target)
        self.check_headers(call, target.path)
        encoded = call.body.decode("ascii") if call.method == "POST" else target.query
        pairs = parse_qsl(encoded, keep_blank_values=True, strict_parsing=bool(encoded))
        fields = dict(pairs)
        if len(fields) < len(pairs):
            raise malformed("A parameter is repeated.")
        if call.method == "GET":
            return self.read(target.path, fields)
        key, request = call.headers["Idempotency-Key"], (target.path, fields)
        if not 0 < len(key or "") <= 255:
            raise malformed("This mock requires an Idempotency-Key of up to 255 characters.")
        if key not in self.first_answers:
            self.first_answers[key] = request, self.write(*request)
        first_request, answer = self.first_answers[key]
        if request != first_request:
            message = "Keys for idempotent requests can only be used with the same parameters."
            raise malformed(message, type="idempotency_error")
        return answer

    def check_headers(self, call, path):
        key = (call.headers["Authorization"] or "").removeprefix("Bearer ")
        # Stripe's messages quote a part of the key. These quote all, so that a leak shows.
        if key != self.secret_key:
            raise Refusal(f"Invalid API Key provided: {key}", status=401)
        if path in self.forbidden_paths:
            message = f"The provided key '{key}' does not have the required permissions."
            raise Refusal(message, status=403)
        if call.headers["Stripe-Version"] != API_VERSION:
            raise malformed(f"This mock speaks only the version {API_VERSION}.")
        is_form = call.headers["Content-Type"] == "application/x-www-form-urlencoded"
        if call.method == "POST" and not is_form:
            raise malformed("Invalid request (check that your POST content type is a form).")

    def with_intent(self, fields):
        """The sessions that a list's filter selects."""
        wanted = fields.get("payment_intent")
        if wanted is None:
            return self.payments
        return [one for one in self.payments if one.has_intent and one.intent_id == wanted]

    def read(self, path, fields):
        if found := re.fullmatch(r"/v1/checkout/sessions/(\w+)", path):
            check_fields(fields, {}, EXPANSION)
            session = self.find(found[1])
            if session is None:
                message = f"No such checkout.session: {found[1]}"
                raise Refusal(message, status=404, code="resource_missing")
            return session.session(is_expanded=bool(fields))
        items_of = {
            "/v1/checkout/sessions": lambda session: [session.session()],
            "/v1/payment_intents": lambda session: [session.intent()] * session.has_intent,
            "/v1/refunds": lambda session: session.refunds,
            "/v1/disputes": lambda session: session.disputes(),
        }.get(path)
        if items_of is None:
            raise malformed(f"Unrecognized request URL (GET: {path}).", status=404)
        check_fields(fields, {}, LIST_FIELDS)
        return listing([item for one in self.with_intent(fields) for item in items_of(one)], fields)

    def write(self, path, fields):
        if path == "/v1/checkout/sessions":
            return self.create_session(fields)
        if path == "/v1/refunds":
            return self.create_refund(fields)
        raise malformed(f"Unrecognized request URL (POST: {path}).", status=404)

    def create_session(self, fields):
        check_fields(fields, REQUIRED_OF_SESSION, OPTIONAL_OF_SESSION, takes_metadata=True)
        check_amount(int(fields[f"{ITEM}[unit_amount]"]), fields[f"{ITEM}[currency]"].upper())
        email = fields.get("customer_email")
        if email and not re.fullmatch(r"[!-?A-~]+@[\w.-]+\.[\w-]+", email, re.ASCII):
            message = f"Invalid email address: {email}"
            raise Refusal(message, code="email_invalid", param="customer_email")
        if "expires_at" in fields:
            now = self.site.now() if self.site else time.time()
            if not 30 * 60 <= int(fields["expires_at"]) - now <= 24 * 60 * 60:
                raise malformed("expires_at must be from 30 minutes to 24 hours ahead.")
        return Session(self, fields).session()

    def create_refund(self, fields):
        optional = {"amount": "[1-9][0-9]*", "reason": "duplicate|fraudulent|requested_by_customer"}
        check_fields(fields, {"payment_intent": r"pi_\w+"}, optional, takes_metadata=True)
        session = next((one for one in self.with_intent(fields) if one.state == "paid"), None)
        if session is None:
            raise Refusal("No such payment_intent.", code="resource_missing")
        rest = session.amount - session.refunded
        if rest == 0:
            raise Refusal("The charge has already been refunded.", code="charge_already_refunded")
        if session.dispute_state in ("open", "lost"):
            raise Refusal("The charge has been charged back.", code="charge_disputed")
        amount = int(fields.get("amount", rest))
        if amount > rest:
            raise Refusal("The refund is greater than the unrefunded amount.", param="amount")
        session.add_refund(amount, self.refund_status)
        self.notify_later(session, [session.event(kind) for kind in EVENTS["refund"]])
        return dict(session.refunds[-1])
