"""Receipts, notices to the seller, "Find my purchases", and following orders from elsewhere."""

import json
import re
import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import quote

import pytest

from support.accounts import Person, Visitor
from support.assets import Shop, ask, refused_fields
from support.markup import open_page
from support.mocks.google import Spreadsheet, local_settings
from support.mocks.mailbox import Mailbox
from support.mocks.payments.midtrans import Midtrans
from support.mocks.payments.stripe import Stripe
from support.mocks.receiver import Integration, Receiver, webhook_to
from support.orders import ManualShop
from support.stripe_shop import StripeShop
from support.waiting import eventually

FIND = "/api/orders/find"
TITLE = 'Bücher <b>"&"</b> Bcc: x@example.com =?utf-8?q?a?='
LINK = re.compile(r"http\S+/orders/[\w-]{40,}")


class Store:
    """A site that sells one product by the manual method."""

    def __init__(self, site):
        self.site, self.admin, self.shop = site, Person(site, "admin"), Shop(site)
        Integration(self.admin, "manual", instructions="Pay by transfer.")
        self.asset = self.add(title=TITLE, max_downloads="3", redownload_window="90d")

    def add(self, **fields):
        return self.shop.add(price_amount="19.90", currency="EUR", **fields)

    def order(self, name, asset=None):
        path = f"/api/assets/{(asset or self.asset)['slug']}/checkout"
        fields = {"email": f"{name}@example.com", "method": "manual"}
        return self.site.post(path, json=fields).expect(201).json

    def act(self, order, action, **fields):
        return self.shop.staff.post(f"/api/admin/orders/{order['order_id']}/{action}", json=fields)

    def sell(self, name, asset=None):
        order = self.order(name, asset)
        return {**self.act(order, "paid").expect(200).json, **order}


@pytest.fixture(scope="module")
def store(new_shared_site):
    settings = local_settings(rate_limit_checkout=1000, trusted_proxies="127.0.0.1")
    return Store(new_shared_site(**settings).start())


@pytest.fixture
def mailbox(store):
    with closing(Mailbox()) as mailbox, closing(mailbox.integrate(store.admin)) as mail:
        mailbox.integration = mail
        yield mailbox


@pytest.fixture
def name():
    return f"buyer-{secrets.token_hex(4)}"


def received(mailbox, name):
    mailbox.integration.wait_until_sent()
    return mailbox.to(name)


def secret_of(order):
    return order["order_url"].rpartition("/")[2]


def test_a_payment_sends_one_receipt_and_tells_the_seller(store, mailbox, name):
    order = store.order(name)
    assert not received(mailbox, name) and not mailbox.letters
    with ThreadPoolExecutor() as pool:
        replies = list(pool.map(lambda _: store.act(order, "paid"), range(4)))
    (paid,) = [reply.json for reply in replies if reply.status == 200]
    (receipt,) = received(mailbox, name)
    assert receipt.subject == f"Your receipt and download: {TITLE}"
    assert "Bcc" not in receipt.message
    assert LINK.findall(receipt.text) == [order["order_url"]]
    lines = receipt.text.splitlines()
    assert {f"Product: {TITLE}", "Amount: 19.90 EUR", f"Reference: {paid['reference']}"} < {*lines}
    assert "Terms: 3 downloads of each file, within 90 days of the payment" in lines
    assert re.search(r"Paid on: \d+ \w+ \d{4}", receipt.text)
    (news,) = mailbox.to(store.admin.name)
    assert news.subject == f"New sale: {TITLE} (19.90 EUR)"
    assert f"{name}@example.com" in news.text and f"/admin/orders/{paid['id']}" in news.text
    assert secret_of(order) not in news.text


def test_a_receipt_states_unlimited_terms(store, mailbox, name):
    store.sell(name, store.add(max_downloads="unlimited", redownload_window="unlimited"))
    assert "Terms: Unlimited downloads, with no time limit" in received(mailbox, name)[0].text


def test_a_refund_is_mailed_to_the_buyer(store, mailbox, name):
    order = store.sell(name)
    store.act(order, "refund").expect(200)
    (refund,) = [one for one in received(mailbox, name) if one.subject == f"Your refund: {TITLE}"]
    assert "19.90 EUR" in refund.text and order["reference"] in refund.text


def test_the_seller_hears_of_a_wrong_amount_and_of_a_dispute(new_site):
    with closing(Stripe()) as stripe, closing(Mailbox()) as mailbox:
        shop = StripeShop(new_site, stripe)
        admin = Person(shop.site, "admin")
        mail = mailbox.integrate(admin)
        short = shop.order()
        short.payment.alter(amount=100)
        short.payment.pay()
        mail.wait_until_sent()
        assert not [one for one in mailbox.letters if one.recipients == [short.row["email"]]]
        disputed = shop.paid_order()
        disputed.payment.dispute()
        disputed.payment.move_dispute("won")
        mail.wait_until_sent()
    headlines = [letter.subject.partition(":")[0] for letter in mailbox.to(admin.name)]
    expected = ["Wrong amount paid", "New sale", "Payment disputed", "Payment restored"]
    assert sorted(headlines) == sorted(expected)
    assert sum("Your receipt" in letter.subject for letter in mailbox.letters) == 1


def test_the_seller_hears_of_a_reversal_and_of_a_payment_for_a_deleted_product(new_site):
    with closing(Midtrans()) as midtrans, closing(Mailbox()) as mailbox:
        shop = ManualShop(new_site(**midtrans.settings).start())
        midtrans.connect(shop.admin)
        mail = mailbox.integrate(shop.admin)
        asset = shop.product(price_amount="49000", currency="IDR")
        orders = [shop.order(asset, method="midtrans", email=f"{to}@example.com") for to in "ab"]
        taken_back, late = [midtrans.payment(order.placed["payment_url"]) for order in orders]
        taken_back.pay()
        taken_back.reverse()
        shop.staff.delete(f"/api/admin/assets/{asset['id']}")
        late.pay()
        mail.wait_until_sent()
    headlines = [letter.subject.partition(":")[0] for letter in mailbox.to(shop.admin.name)]
    assert sorted(headlines) == ["Deleted product paid for", "New sale", "Payment reversed"]
    receipts = [one.recipients for one in mailbox.letters if "Your receipt" in one.subject]
    assert receipts == [["a@example.com"]]


def test_a_waiting_receipt_holds_no_link_and_never_goes_to_a_corrected_typo(store, mailbox, name):
    mailbox.unknown_recipients.add(f"{name}x@example.com")
    order = store.sell(f"{name}x")
    mailbox.integration.wait_for_attempt(1)
    assert secret_of(order) not in str(mailbox.integration.notices())
    corrected = store.act(order, "resend", email=f" {name.upper()}@Example.com ").expect(200).json
    assert corrected["email"] == f"{name}@example.com"
    mailbox.unknown_recipients.clear()
    store.admin.post(f"{mailbox.integration.path}/retry").expect(200)
    (receipt,) = received(mailbox, name)
    assert order["order_url"] in receipt.text and not mailbox.to(f"{name}x")


def test_a_resent_receipt_can_replace_the_link(store, mailbox, name):
    order = store.sell(name)
    received(mailbox, name)
    store.act(order, "resend", replaces_link=True).expect(200)
    (link,) = LINK.findall(received(mailbox, name)[1].text)
    store.site.get(f"/api/orders/{secret_of(order)}").expect(404)
    reply = store.site.post(f"/api/orders/{link.rpartition('/')[2]}/download", json={})
    assert reply.status in (200, 201)


def test_replacing_the_link_takes_the_order_from_a_strangers_library(store, mailbox, name):
    order, stranger, buyer = store.sell(f"{name}x"), Person(store.site), Person(store.site)
    stranger.post(f"/api/orders/{secret_of(order)}/library").expect(200)
    ask(stranger, store.asset).expect(200)
    store.act(order, "resend", email=f"{name}@example.com", replaces_link=True).expect(200)
    ask(stranger, store.asset).expect(403)
    (link,) = LINK.findall(received(mailbox, name)[0].text)
    buyer.post(f"/api/orders/{link.rpartition('/')[2]}/library").expect(200)
    ask(buyer, store.asset).expect(200)


def test_an_order_is_found_by_any_spelling_of_its_domain(store, mailbox, name):
    domains = "bücher.example", "XN--bcher-kva.example", "BU\u0308CHER.example"
    emails = [f"{name}@{domain}" for domain in domains]
    path = f"/api/assets/{store.asset['slug']}/checkout"
    orders = [store.site.post(path, json={"email": email}).expect(201).json for email in emails]
    for order in orders:
        store.act(order, "paid").expect(200)
    for email in emails:
        store.site.post(FIND, json={"email": email})
        listed = store.shop.staff.get(f"/api/admin/orders?format=jsonl&q={quote(email)}")
        assert len(listed.expect(200).text.splitlines()) == len(orders)
    mailbox.integration.wait_until_sent()
    found = [LINK.findall(one.text) for one in mailbox.letters if "purchases" in one.subject]
    assert found == [[order["order_url"] for order in reversed(orders)]] * len(emails)


@pytest.mark.parametrize("domain", ["xn--a.example", "xn--example-.com", "xn--.example"])
def test_made_up_punycode_stays_as_it_was_typed(store, mailbox, name, domain):
    email = f"{name}@{domain}"
    assert store.act(store.sell(name), "resend", email=email).expect(200).json["email"] == email


def test_only_a_paid_order_is_resent_and_only_to_an_address(store, mailbox, name):
    assert store.act(store.order(name), "resend").expect(409).json["error"] == "wrong_order_status"
    assert not received(mailbox, name)
    reply = store.act(store.sell(name), "resend", email="a@example.com\r\nBcc: b@example.com")
    assert refused_fields(reply) == {"email"}
    store.act({"order_id": 10**9}, "resend").expect(404)


def test_without_mail_buyers_and_staff_are_told_what_to_do(store, name):
    order = store.sell(name)
    for reply in store.act(order, "resend"), store.site.post(FIND, json={"email": "a@example.com"}):
        assert reply.expect(409).json["error"] == "mail_not_configured"
    page = open_page(Visitor(store.site), "/orders/find")
    assert "ask the seller for its link" in page.text and not page.all("input", name="email")


def test_finding_mails_the_paid_orders_of_that_address_alone(store, mailbox, name):
    paid = [store.sell(name), store.sell(name.upper())]
    store.order(name)
    store.sell(f"other-{name}")
    store.act(store.sell(name), "refund").expect(200)
    before = len(received(mailbox, name))
    form = open_page(Visitor(store.site), "/orders/find")
    assert "on their way" in form.send("Send my links", email=f" {name.title()}@EXAMPLE.com ").text
    (letter,) = received(mailbox, name)[before:]
    assert LINK.findall(letter.text) == [order["order_url"] for order in reversed(paid)]


def test_finding_answers_alike_for_any_address_and_floods_no_inbox(store, mailbox, name):
    store.sell(name)
    store.order(f"unpaid-{name}")
    names = [name] * 5 + [f"unpaid-{name}", f"nobody-{name}"]
    replies = [store.site.post(FIND, json={"email": f"{one}@example.com"}) for one in names]
    assert len({(reply.status, reply.body) for reply in replies}) == 1 and replies[0].status < 300
    assert sum("purchases" in letter.subject for letter in received(mailbox, name)) == 3
    assert not mailbox.to(f"unpaid-{name}") and not mailbox.to(f"nobody-{name}")


def test_many_orders_make_one_bounded_mail(store, name):
    orders = [store.sell(name) for _ in range(101)]
    with closing(Mailbox()) as mailbox, closing(mailbox.integrate(store.admin)):
        store.site.post(FIND, json={"email": f"{name}@example.com"})
        (letter,) = eventually(lambda: mailbox.to(name))
    assert LINK.findall(letter.text) == [order["order_url"] for order in orders[:0:-1]]
    assert "newest 100 orders" in letter.text


def test_finding_is_limited_for_each_caller_and_for_the_site(new_site):
    site = new_site(order_find_rate=32, rate_limit_auth=1000, trusted_proxies="127.0.0.1").start()

    def ask(caller):
        fields = {"email": f"{secrets.token_hex(4)}@example.com"}
        return site.post(FIND, json=fields, headers={"X-Forwarded-For": caller}).status == 429

    with closing(Mailbox()) as mailbox, closing(mailbox.integrate(Person(site, "admin"))):
        assert [ask("192.0.2.1") for _ in range(33)] == [False] * 30 + [True] * 3
        assert [ask("192.0.2.2") for _ in range(3)] == [False, False, True]


def test_webhooks_and_sheets_follow_orders_without_their_links(store, name):
    events = "order_paid", "order_refunded"
    with (
        closing(Receiver()) as receiver,
        closing(webhook_to(receiver, store.admin, *events)),
        closing(Spreadsheet(store.admin, *events)) as sheet,
    ):
        sheet.connect()
        order = store.sell(name)
        store.act(order, "refund").expect(200)
        calls = receiver.wait_for(2)
        eventually(lambda: len(sheet.account.rows) == 2)
    expected = {
        "order_id": order["id"],
        "reference": order["reference"],
        "asset_id": store.asset["id"],
        "title": TITLE,
        "email": f"{name}@example.com",
        "amount": "19.90",
        "currency": "EUR",
        "method": "manual",
    }
    sent = {call.json["type"]: call.json["data"]["metadata"] for call in calls}
    rows = {row[1]: json.loads(row[7]) for row in sheet.account.rows}
    assert sent == rows == dict.fromkeys(events, expected)
    assert secret_of(order) not in f"{[call.body for call in calls]}{sheet.account.rows}"
