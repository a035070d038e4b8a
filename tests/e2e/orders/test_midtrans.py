"""Payments through Midtrans, against its mock."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from urllib.parse import quote

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from conftest import ROOMY
from support.accounts import Person, Visitor
from support.assets import ADDRESSES, Shop
from support.mocks.payments.midtrans import Midtrans
from support.mocks.payments.midtrans_sdk import call_sdk
from support.mocks.payments.provider import Notification
from support.mocks.receiver import INTEGRATIONS
from support.waiting import eventually

NOTIFICATIONS = "/api/payments/midtrans"


class Seller:
    """A site with Midtrans set up, and a book for 49,000 IDR."""

    def __init__(self, site, midtrans):
        self.site, self.midtrans = site, midtrans
        self.admin, self.shop = Person(site, "admin"), Shop(site)
        self.integration = midtrans.connect(self.admin)
        self.book = self.shop.add(title="Buku resep", price_amount="49000", currency="IDR")

    def checkout(self, asset=None, email="sari@example.com"):
        path = f"/api/assets/{quote((asset or self.book)['slug'])}/checkout"
        fields = {"email": email, "method": "midtrans"}
        return self.site.post(path, json=fields, source=next(ADDRESSES))

    def sell(self, asset=None, **fields):
        return Sale(self, self.checkout(asset, **fields).expect(201).json)


class Sale:
    def __init__(self, seller, placed):
        self.seller, self.site, self.id = seller, seller.site, placed["order_id"]
        self.order_url = placed["order_url"]
        self.path = "/api/orders/" + self.order_url.rsplit("/", 1)[1]
        self.payment = seller.midtrans.payment(placed["payment_url"])

    @property
    def row(self):
        """Read from the database, since a visit to the order would itself ask Midtrans."""
        return self.site.storage.query("SELECT * FROM orders WHERE id = ?", self.id)[0]

    @property
    def status(self):
        return self.row["status"]

    @property
    def can_download(self):
        status = self.site.post(f"{self.path}/download").status
        assert status in (200, 403)
        return status == 200

    def refund(self, **fields):
        return self.seller.admin.post(f"/api/admin/orders/{self.id}/refund", json=fields)


@pytest.fixture(scope="module")
def shared_seller(new_shared_site):
    with closing(Midtrans()) as midtrans:
        yield Seller(new_shared_site(**ROOMY, **midtrans.settings).start(), midtrans)


@pytest.fixture
def seller(shared_seller):
    midtrans = shared_seller.midtrans
    yield shared_seller
    midtrans.outage = midtrans.core_error = midtrans.refund_error = None
    midtrans.is_holding = False
    midtrans.held.clear()
    refusals, midtrans.refusals = midtrans.refusals, []
    assert refusals == []
    assert midtrans.server_key not in shared_seller.site.log


@pytest.fixture
def midtrans():
    with closing(Midtrans()) as midtrans:
        yield midtrans


def created(midtrans):
    """The latest request for a payment page."""
    return [call for call in midtrans.calls if call.target == "/snap/v1/transactions"][-1]


def test_49000_rupiah_reach_midtrans_as_49000_and_buy_the_file(seller):
    sale = seller.sell()
    call = created(seller.midtrans)
    assert call.json["transaction_details"]["gross_amount"] == 49000
    assert call.json["customer_details"] == {"email": "sari@example.com"}
    assert call.headers["X-Override-Notification"] == seller.site.public_url + NOTIFICATIONS
    assert sale.order_url.rsplit("/", 1)[1] not in call.body.decode()
    assert not sale.can_download
    (notification,) = sale.payment.pay()
    assert "X-Ignored-Fields" not in notification.reply.expect(200).headers
    assert sale.status == "paid"
    url = seller.site.post(f"{sale.path}/download").expect(200).json["url"]
    assert seller.site.get(url).expect(200).body == b"The goods."


def test_the_payment_page_closes_with_the_order(seller):
    sale = seller.sell()
    expiry = created(seller.midtrans).json["expiry"]
    start = datetime.strptime(expiry["start_time"], "%Y-%m-%d %H:%M:%S %z").timestamp()
    assert expiry["unit"] == "minutes"
    assert 0 <= sale.row["expires_at"] / 1000 - (start + 60 * expiry["duration"]) <= 61


@pytest.mark.parametrize(
    "amount, currency", [("19.90", "EUR"), ("500", "JPY"), ("250000", "VND"), ("49000.50", "IDR")]
)
def test_only_whole_rupiah_are_offered(seller, amount, currency):
    def offered(asset):
        shown = seller.site.get(f"/api/assets/{asset['slug']}").expect(200).json
        return [method["method"] for method in shown["payment_methods"]]

    asset = seller.shop.add(price_amount=amount, currency=currency)
    assert (offered(seller.book), offered(asset)) == (["midtrans"], [])
    count = len(seller.midtrans.payments)
    assert seller.checkout(asset).status in (400, 409)
    assert len(seller.midtrans.payments) == count


def test_an_amount_converts_exactly_both_ways(seller):
    asset = seller.shop.add(price_amount="1", currency="IDR")

    @given(st.integers(1, 9_999_999_999))
    @example(9_999_999_999)
    def check(rupiah):
        seller.shop.change(asset, price_amount=str(rupiah)).expect(200)
        sale = seller.sell(asset)
        assert sale.payment.amount == rupiah
        sale.payment.pay()
        order = seller.site.get(sale.path).expect(200).json
        assert (order["status"], order["amount"]) == ("paid", f"{rupiah}.00")

    check()


@pytest.mark.parametrize(
    "title, name",
    [
        ("a" * 51, "a" * 50),
        ("a" * 49 + " b", "a" * 49),
        ("料理" * 20, "料理" * 8),
        ("ก" * 17, "ก" * 16),
        ("كتاب " * 9, "كتاب " * 5 + "كت"),
        ('🔥 Resep | "Nenek" 🍜', 'Resep "Nenek"'),
        ("👨‍👩‍👧", "Order {}"),
    ],
)
def test_a_title_in_any_script_fits_an_items_name(seller, title, name):
    sale = seller.sell(seller.shop.add(title=title, price_amount="49000", currency="IDR"))
    assert sale.payment.title == name.format(sale.payment.order_id)


@pytest.mark.parametrize(
    "email, sent",
    [("sari@bücher.example", "sari@xn--bcher-kva.example"), ("o'neil@example.com", None)],
)
def test_an_unusual_address_does_not_stop_the_sale(seller, email, sent):
    seller.sell(email=email)
    assert created(seller.midtrans).json.get("customer_details", {}).get("email") == sent


def test_a_second_site_on_the_account_reuses_no_order_id(new_site, midtrans):
    """So it is with a site that is restored from a backup, whose rows repeat their ids."""
    sales = [Seller(new_site(**midtrans.settings).start(), midtrans).sell() for _ in range(2)]
    assert sales[0].id == sales[1].id
    assert sales[0].payment.order_id != sales[1].payment.order_id


@pytest.mark.parametrize(
    "status, members, expected",
    [
        ("pending", {}, "pending"),
        ("authorize", {}, "pending"),
        ("capture", {}, "paid"),
        ("capture", {"fraud_status": "challenge", "status_code": "201"}, "pending"),
        ("capture", {"fraud_status": "challenge"}, "pending"),
        ("capture", {"fraud_status": "deny"}, "pending"),
        ("settlement", {}, "paid"),
        ("settlement", {"fraud_status": None}, "paid"),
        ("settlement", {"status_code": "201"}, "pending"),
        ("settlement", {"gross_amount": "490.00"}, "pending"),
        ("settlement", {"gross_amount": "49000.01"}, "pending"),
        ("settlement", {"gross_amount": "4.9e4"}, "pending"),
        ("settlement", {"currency": "USD"}, "pending"),
        ("deny", {"status_code": "202"}, "pending"),
        ("cancel", {}, "pending"),
        ("failure", {"status_code": "202"}, "pending"),
        ("expire", {"status_code": "407"}, "expired"),
        ("refund", {"refund_amount": "49000.00"}, "refunded"),
        ("partial_refund", {"refund_amount": "1000.00"}, "paid"),
        ("partial_refund", {"refund_amount": "49000.00"}, "refunded"),
        ("chargeback", {"refund_amount": "49000.00"}, "disputed"),
        ("partial_chargeback", {"refund_amount": "1000.00"}, "disputed"),
    ],
)
def test_each_status_has_its_meaning(seller, status, members, expected):
    sale = seller.sell()
    (notification,) = sale.payment.report("waiting", status, **members)
    notification.reply.expect(200)
    assert sale.status == expected
    assert sale.can_download == (expected == "paid")


def test_an_unknown_status_opens_nothing_and_is_asked_for_again(seller):
    sale = seller.sell()
    (notification,) = sale.payment.report("waiting", "settled_somehow")
    notification.reply.expect(503)
    assert not sale.can_download


def test_a_challenged_payment_counts_once_it_is_accepted(seller):
    sale = seller.sell()
    sale.payment.challenge()
    assert not sale.can_download
    sale.payment.capture()
    assert sale.can_download


def test_a_reversed_settlement_ends_the_right_and_paying_again_restores_it(seller):
    sale = seller.sell()
    sale.payment.pay()
    assert sale.can_download
    sale.payment.reverse()
    assert not sale.can_download
    sale.payment.pay()
    assert sale.can_download
    paid = [event["metadata"]["order_id"] for event in seller.site.events("order_paid")]
    assert paid.count(sale.id) == 1


def test_a_buyer_may_pay_after_a_denial(seller):
    sale = seller.sell()
    sale.payment.fail()
    assert seller.site.get(sale.path).expect(200).json["payment_url"] == sale.payment.url
    sale.payment.pay()
    assert sale.status == "paid"
    assert sale.row["payment_id"] == sale.payment.transaction_id


def test_a_chargeback_ends_the_right_until_it_is_won(seller):
    sale = seller.sell()
    sale.payment.pay()
    sale.payment.dispute()
    assert (sale.status, sale.can_download) == ("disputed", False)
    sale.payment.win()
    assert (sale.status, sale.can_download) == ("paid", True)


def test_a_fee_that_midtrans_adds_is_not_a_wrong_amount(seller):
    sale = seller.sell()
    sale.payment.fee = 345
    sale.payment.pay()
    assert sale.status == "paid"
    sale.refund().expect(200)
    assert sale.payment.transaction_status == "refund"


@pytest.mark.parametrize("was_denied", [False, True])
def test_a_dana_payment_is_found_by_its_own_id(seller, was_denied):
    sale = seller.sell()
    if was_denied:
        sale.payment.fail()
    sale.payment.payment_type = "dana"
    sale.payment.pay()
    assert sale.status == "paid"
    sale.refund().expect(200)
    assert sale.payment.refunded == 49000


def test_a_notification_with_a_wrong_signature_makes_no_call(seller):
    midtrans, sale = seller.midtrans, seller.sell()
    midtrans.is_holding = True
    (true,) = sale.payment.pay()
    signed = json.loads(midtrans.sign(true, seller.site)[1])
    changes = [{"order_id": "7K3M9-QXP2B"}, {"status_code": "201"}, {"gross_amount": "49000"}]
    changes += [{"signature_key": value} for value in ("", None, 7, signed["signature_key"][:-1])]
    count = len(midtrans.calls)
    midtrans.deliver(midtrans.forge(sale.payment)).expect(403)
    for change in changes:
        reply = seller.site.post(NOTIFICATIONS, json=signed | change).expect(403)
        assert reply.json["error"] == "invalid_signature"
    for body in (b"", b"[]", b"{", b"\xff"):
        assert seller.site.post(NOTIFICATIONS, body=body).status in (400, 403)
    assert (len(midtrans.calls), sale.status) == (count, "pending")
    seller.site.post(NOTIFICATIONS, json=signed).expect(200)
    assert sale.status == "paid"


def test_a_replayed_notification_with_an_altered_status_changes_nothing(seller):
    def replay(notification, **changes):
        altered = Notification(notification.payment, notification.document | changes)
        seller.midtrans.deliver(altered).expect(200)

    unpaid, paid = seller.sell(), seller.sell()
    (pending,), (settlement,) = unpaid.payment.wait(), paid.payment.pay()
    replay(pending, transaction_status="settlement")
    replay(pending, transaction_status="settlement", transaction_id=paid.payment.transaction_id)
    replay(pending, transaction_status="settlement", transaction_id="../" + paid.payment.order_id)
    replay(settlement, transaction_status="refund")
    assert (unpaid.status, paid.status) == ("pending", "paid")
    assert unpaid.row["payment_id"] == unpaid.payment.transaction_id


def test_the_query_of_a_return_proves_nothing(seller):
    sale = seller.sell()
    assert "transaction_status=settlement" in sale.payment.return_url
    seller.site.get(sale.payment.return_url).expect(303)
    assert sale.status == "pending"
    seller.midtrans.is_holding = True
    sale.payment.pay()
    seller.site.get(sale.payment.return_url).expect(303)
    assert sale.status == "paid"


def test_the_dashboards_test_and_another_shops_payment_are_acknowledged(seller):
    midtrans = seller.midtrans
    count = len(midtrans.calls)
    midtrans.deliver(midtrans.dashboard_test()).expect(200)
    midtrans.foreign_payment().pay()[0].reply.expect(200)
    assert len(midtrans.calls) == count


@pytest.mark.parametrize(
    "name, fault",
    [("outage", "down"), ("outage", "error")] + [("core_error", code) for code in (401, 429, 500)],
)
def test_a_notification_that_cannot_be_checked_gets_503(seller, name, fault):
    sale = seller.sell()
    setattr(seller.midtrans, name, fault)
    (notification,) = sale.payment.pay()
    notification.reply.expect(503)
    assert sale.status == "pending"
    setattr(seller.midtrans, name, None)
    seller.midtrans.deliver(notification).expect(200)
    assert sale.status == "paid"


def test_a_fault_of_the_site_gets_503_and_not_500(new_site, midtrans):
    seller = Seller(new_site(**midtrans.settings).start(), midtrans)
    sale = seller.sell()
    seller.site.storage.query("ALTER TABLE orders RENAME TO orders_away")
    sale.payment.pay()[0].reply.expect(503)


def test_notifications_pass_the_guards_of_a_strict_site(new_site, midtrans):
    seller = Seller(new_site(**midtrans.settings).start(), midtrans)
    sale = seller.sell()
    seller.site.restart(require_api_key=True, rate_limit_public=3)
    (notification,) = sale.payment.pay()
    assert sale.status == "paid"
    assert {midtrans.deliver(notification).status for _ in range(10)} == {200}
    forged = [midtrans.deliver(midtrans.forge(sale.payment)).status for _ in range(4)]
    assert forged == [403, 403, 403, 429]
    midtrans.deliver(notification).expect(200)


@pytest.mark.parametrize("outage", ["down", "error", "hang"])
def test_checkout_fails_clearly_while_midtrans_is_out(seller, outage):
    midtrans, count = seller.midtrans, len(seller.midtrans.calls)
    midtrans.outage = outage
    with ThreadPoolExecutor(1) as pool:
        checkout = pool.submit(seller.checkout)
        eventually(lambda: len(midtrans.calls) > count)
        seller.site.get(f"/api/assets/{seller.book['slug']}").expect(200)
        assert checkout.result().expect(503).json["error"] == "provider_unavailable"
    midtrans.outage = None
    seller.sell()


def test_the_job_finds_a_payment_whose_notification_was_lost(new_site, midtrans):
    seller = Seller(new_site(**midtrans.settings).start(), midtrans)
    paid, unpaid = seller.sell(), seller.sell()
    midtrans.is_holding = True
    paid.payment.pay()
    # A server that is still up could claim the job's run, and be stopped in the middle of it.
    seller.site.stop()
    seller.site.advance(3600)
    seller.site.start()
    eventually(lambda: paid.status == "paid")
    assert unpaid.status == "pending"


@pytest.mark.parametrize(
    "payment_type, actions",
    [("credit_card", ["refund"]), ("gopay", ["refund"]), ("qris", ["refund", "direct"])],
)
def test_a_refund_goes_the_way_that_the_payment_allows(seller, payment_type, actions):
    sale = seller.sell()
    sale.payment.payment_type = payment_type
    sale.payment.pay()
    count = len(seller.midtrans.calls)
    sale.refund().expect(200)
    posts = [call for call in seller.midtrans.calls[count:] if call.method == "POST"]
    assert [call.target.rsplit("/", 1)[1] for call in posts] == actions
    assert [reply.status for reply in seller.midtrans.release()] == [200]
    assert (sale.payment.refunded, sale.status, sale.can_download) == (49000, "refunded", False)


def test_a_card_payment_that_has_not_settled_is_refunded_by_cancelling(seller):
    here, in_dashboard = seller.sell(), seller.sell()
    here.payment.capture()
    here.refund().expect(200)
    seller.midtrans.release()
    assert (here.payment.transaction_status, here.status) == ("cancel", "refunded")
    in_dashboard.payment.capture()
    in_dashboard.payment.report("failed", "cancel")
    assert in_dashboard.status == "refunded"


def test_a_partial_refund_keeps_the_right_and_the_rest_can_follow(seller):
    sale = seller.sell()
    sale.payment.pay()
    sale.payment.refund(9000)
    assert (sale.row["refunded_amount"], sale.can_download) == (900000, True)
    sale.refund().expect(200)
    assert (sale.payment.refunded, sale.can_download) == (49000, False)


def test_a_refund_that_was_made_in_the_dashboard_is_not_made_again(seller):
    sale = seller.sell()
    sale.payment.pay()
    seller.midtrans.is_holding = True
    sale.payment.refund()
    sale.refund().expect(200)
    assert (sale.payment.refund_keys, sale.status) == ([], "refunded")


@pytest.mark.parametrize("payment_type", ["bank_transfer", "echannel", "cstore"])
def test_a_transfer_or_cash_is_refunded_by_hand(seller, payment_type):
    sale = seller.sell()
    sale.payment.payment_type = payment_type
    (settlement,) = sale.payment.pay()
    assert "Send the money back yourself" in sale.refund().expect(409).json["message"]
    assert sale.can_download
    sale.refund(skips_provider=True).expect(200)
    seller.midtrans.deliver(settlement).expect(200)
    assert (sale.status, sale.can_download) == ("refunded", False)


@pytest.mark.parametrize("code, status", [(414, 409), (412, 409), (202, 409), (500, 503)])
def test_a_refund_that_fails_with_http_200_leaves_the_order_paid(seller, code, status):
    sale = seller.sell()
    sale.payment.pay()
    seller.midtrans.refund_error = code
    assert f"status {code}" in sale.refund().expect(status).json["message"]
    assert sale.can_download
    seller.midtrans.refund_error = None
    sale.refund().expect(200)


def test_keys_are_taken_as_people_paste_them(seller):
    key = seller.midtrans.server_key
    for pasted in (f" {key}\r\n", f"\ufeff{key}\u00a0", f"\t{key}\u200b", f'"{key}"'):
        seller.integration.change(server_key=pasted).expect(200)
        seller.integration.test().expect(200)


@pytest.mark.parametrize(
    "fields, reason",
    [
        ({"server_key": "SB-Mid-client-a1B2c3D4"}, "is a client key"),
        ({"server_key": "Mid-client-a1B2c3D4"}, "is a client key"),
        ({"server_key": "G123456789"}, "is a merchant ID"),
        ({"server_key": "Server Key: Mid-server-a1B2c3D4"}, "must be only the key"),
        ({"server_key": "SB-Mid-server-a1B2c3D4", "is_sandbox": False}, "is a sandbox key"),
        ({"is_sandbox": False}, "is a sandbox key"),
    ],
)
def test_the_wrong_kind_of_key_is_refused_and_the_stored_one_kept(seller, fields, reason):
    reply = seller.integration.change(**fields).expect(400)
    assert reply.json["fields"]["server_key"].startswith(reason)
    assert "a1B2c3D4" not in reply.text
    seller.integration.test().expect(200)


def test_the_test_button_explains_a_key_that_midtrans_refuses(new_site, midtrans):
    site = new_site(**midtrans.settings).start()
    admin = Person(site, "admin")
    site.post(NOTIFICATIONS, json={}).expect(404)
    admin.post(f"{INTEGRATIONS}/midtrans", json={"is_sandbox": True}).expect(400)
    integration = midtrans.connect(admin, server_key="Mid-server-a1B2c3D4")
    assert "turn the sandbox off here if it is a production key" in integration.failure()
    integration.change(is_sandbox=False).expect(200)
    assert "turn the sandbox on here if it is a sandbox key" in integration.failure()
    integration.change(**midtrans.credentials).expect(200)
    integration.test().expect(200)
    midtrans.outage = "down"
    assert "Midtrans cannot be reached" in integration.failure()
    assert midtrans.payments == [] and "a1B2c3D4" not in site.log


def test_no_page_shows_the_key(seller):
    browser = Visitor(seller.site).sign_in("admin")
    pages = [browser.get(seller.integration.page).expect(200).text]
    assert 'name="server_key"' in pages[0]
    pages += [json.dumps(seller.integration.state), browser.get("/admin/integrations").text]
    pages += [str(seller.site.storage.query("SELECT * FROM audit_events"))]
    assert not any(seller.midtrans.server_key in page for page in pages)


def test_our_requests_equal_those_of_the_official_sdk(seller, midtrans):
    """The SDK is given the parameters of Midtrans's documentation, and talks to a twin account."""
    ours, count = seller.midtrans, len(seller.midtrans.calls)
    settled, captured = seller.sell(), seller.sell()
    settled.payment.payment_type = "qris"
    settled.payment.pay()
    captured.payment.capture()
    settled.refund().expect(200)
    captured.refund().expect(200)

    order_id, first = settled.payment.order_id, ours.calls[count].json
    item = {"id": order_id, "name": "Buku resep", "price": 49000, "quantity": 1}
    transaction = {
        "transaction_details": {"order_id": order_id, "gross_amount": 49000},
        "item_details": [item],
        "customer_details": {"email": "sari@example.com"},
        "credit_card": {"secure": True},
        "callbacks": {"finish": settled.payment.cancel_url},
        "expiry": first["expiry"],
    }
    refund = {"refund_key": f"refund-{order_id}", "reason": "Refunded by the seller"}
    midtrans.server_key = ours.server_key
    results = call_sdk(
        midtrans,
        ["createTransaction", transaction],
        ["status", order_id],
        ["refund", settled.payment.transaction_id, refund],
        ["refundDirect", settled.payment.transaction_id, refund],
        ["cancel", captured.payment.transaction_id],
    )
    assert "redirect_url" in results[0] and len(midtrans.calls) == 5

    def essence(call):
        """Where there is nothing to send, the SDK sends `{}` or `null`."""
        headers = [call.headers[name] for name in ("Authorization", "Accept", "Content-Type")]
        return call.method, call.target, headers, json.loads(call.body or "null") or None

    sent = [essence(call) for call in ours.calls[count:]]
    for call in midtrans.calls:
        assert essence(call) in sent


def test_the_mock_refuses_what_midtrans_would_or_should(midtrans):
    def create(order_id="new", amount=49000, **more):
        details = {"order_id": order_id, "gross_amount": amount}
        return ["createTransaction", {"transaction_details": details, **more}]

    item = {"name": "Book", "price": 49000, "quantity": 1}
    refused = {
        "already been taken": create("used"),
        "order_id is not valid": create("a#1"),
        "gross_amount is not valid": create(amount="49000.00"),
        "sum of item_details": create(amount=4900000, item_details=[item]),
        "name is not valid": create(item_details=[item | {"name": "料" * 17}]),
        "currency is unknown": create(currency="IDR"),
    }
    good, *results = call_sdk(midtrans, create("used", item_details=[item]), *refused.values())
    assert midtrans.payment(good["redirect_url"]).amount == 49000
    for reason, result in zip(refused, results, strict=True):
        assert reason in result["response"]["error_messages"][0]
    results = call_sdk(midtrans, create(), ["status", "used"], key="SB-Mid-server-wrong")
    assert [result["failed"] for result in results] == [401, 401]
