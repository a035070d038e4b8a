"""Payments, refunds, disputes and notifications, against the mock of Stripe."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal
from urllib.parse import parse_qsl, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Visitor
from support.assets import at_once
from support.mocks.payments import stripe_sdk
from support.mocks.payments.stripe import DECIMALS, MIN_AMOUNTS, STEPS, USUAL_MAX_AMOUNT, Stripe
from support.monitoring import run_jobs
from support.stripe_shop import StripeShop
from support.waiting import eventually

WEBHOOK = "/api/payments/stripe"
# No minimum of Stripe's is above this many units, except in the mock's own table.
SAFE_AMOUNT = 17_500


@pytest.fixture(scope="module")
def shared_shop(new_shared_site):
    with closing(Stripe()) as stripe:
        yield StripeShop(new_shared_site, stripe)


@pytest.fixture
def shop(shared_shop):
    stripe = shared_shop.stripe
    yield shared_shop
    stripe.outage, stripe.is_holding, stripe.refund_status = None, False, "succeeded"
    refusals, stripe.refusals, stripe.held = stripe.refusals, [], []
    assert not refusals
    assert stripe.secret_key not in shared_shop.site.log


@pytest.fixture
def own_shop(new_site):
    """Makes a shop for a test that moves the clock or needs other settings."""
    with closing(Stripe()) as stripe:
        yield lambda **settings: StripeShop(new_site, stripe, **settings)
        assert not stripe.refusals


def statuses(notifications):
    return {notification.reply.status for notification in notifications}


def post_event(shop, body, signature=None):
    """`signature` is the whole header; by default a good one."""
    if signature is None:
        signature = stripe_sdk.signature(body, shop.stripe.webhook_secret, shop.site.now())
    headers = {"Content-Type": "application/json", "Stripe-Signature": signature or None}
    return shop.site.post(WEBHOOK, headers=headers, body=body.encode())


@pytest.mark.parametrize(
    "price, currency, units",
    [
        ("19.90", "EUR", 1990),
        ("500", "JPY", 500),
        ("49000", "IDR", 4_900_000),
        ("250000", "VND", 250_000),
        ("900", "ISK", 90_000),
        ("5000", "UGX", 500_000),
        ("5000", "MGA", 5000),
        ("5.12", "KWD", 5120),
    ],
)
def test_a_price_reaches_stripe_in_its_own_units(shop, price, currency, units):
    order = shop.order(shop.add(price_amount=price, currency=currency))
    assert (order.payment.amount, order.payment.currency) == (units, currency)
    assert not order.can_download
    assert statuses(order.payment.pay()) == {200}
    assert order.status == "paid" and order.can_download


def sell_exactly(shop, asset, currency, units):
    price = Decimal(units).scaleb(-DECIMALS[currency]).normalize()
    shop.change(asset, price_amount=f"{price:f}", currency=currency).expect(200)
    order = shop.order(asset)
    assert (order.payment.amount, order.payment.currency) == (units, currency)
    order.payment.pay()
    shown = order.read()
    assert (shown["status"], shown["currency"]) == ("paid", currency)
    assert Decimal(shown["amount"]) == price


def test_an_amount_converts_exactly_both_ways_in_every_currency_that_stripe_takes(shop):
    asset = shop.add()
    for currency in DECIMALS:
        sell_exactly(shop, asset, currency, 1_234_567 * STEPS.get(currency, 1) % 10**8)

    @given(st.sampled_from(sorted(DECIMALS)), st.data())
    def check(currency, data):
        least = max(SAFE_AMOUNT, MIN_AMOUNTS.get(currency, 0))
        units = data.draw(st.integers(least, USUAL_MAX_AMOUNT))
        sell_exactly(shop, asset, currency, units - units % STEPS.get(currency, 1))

    check()


@pytest.mark.parametrize(
    "price, currency, reason",
    [
        ("0.49", "EUR", "takes no less than 0.50 EUR"),
        ("49", "JPY", "takes no less than 50 JPY"),
        ("5000.50", "MGA", "takes MGA with no decimals"),
        ("0.125", "KWD", "takes KWD with at most two decimals"),
        ("5000", "IQD", "does not take IQD"),
    ],
)
def test_a_price_that_stripe_cannot_charge_is_not_offered(shop, price, currency, reason):
    asset = shop.add(price_amount=price, currency=currency)
    assert shop.site.get(f"/api/assets/{asset['slug']}").json["can_buy"] is False
    calls = len(shop.stripe.calls)
    assert shop.check_out(asset).status in (400, 409)
    assert len(shop.stripe.calls) == calls
    browser = Visitor(shop.site).sign_in(name=shop.staff.name)
    assert reason in browser.get(f"/admin/assets/{asset['id']}").expect(200).text


def test_the_minimum_itself_is_taken(shop):
    assert shop.order(shop.add(price_amount="0.50", currency="EUR")).payment.amount == 50


@pytest.mark.parametrize(
    "price, currency, code",
    [
        ("1000", "IDR", "amount_too_small"),
        ("1000000", "EUR", "amount_too_large"),
        ("100", "BTN", "currency_not_taken"),
    ],
)
def test_a_price_that_only_stripe_can_judge_gets_a_clear_error(shop, price, currency, code):
    reply = shop.check_out(shop.add(price_amount=price, currency=currency))
    assert reply.expect(409).json["error"] == code


def on_the_wire(call):
    target = urlsplit(call.target)
    headers = [call.headers[name] for name in ("Authorization", "Stripe-Version")]
    if call.method == "POST":
        headers += [call.headers["Content-Type"], bool(call.headers["Idempotency-Key"])]
    fields = parse_qsl(call.body.decode())
    return call.method, target.path, target.query, *fields, *headers


def test_requests_are_the_same_as_those_of_the_official_sdk(shop):
    stripe, title = shop.stripe, "Café & crème: 100% [日本語] a+b=c"
    asset = shop.add(title=title, slug="cafe", price_amount="19.90", currency="EUR")
    stripe.calls.clear()
    order = shop.order(asset, email="first+tag@example.com")
    payment, row = order.payment, order.row
    payment.pay()
    payment.dispute()
    payment.win()
    order.refund().expect(200)
    stripe.release()
    ours = [on_the_wire(call) for call in stripe.calls]
    stripe.calls.clear()

    price = {"currency": "eur", "unit_amount": 1990, "product_data": {"name": title}}
    session = {
        "mode": "payment",
        "line_items": [{"quantity": 1, "price_data": price}],
        "success_url": payment.return_url,
        "cancel_url": payment.return_url,
        "client_reference_id": row["reference"],
        "payment_intent_data": {"description": f"Order {row['reference']}"},
        "expires_at": row["expires_at"] // 1000,
        "managed_payments": {"enabled": False},
        "customer_email": "first+tag@example.com",
    }
    stripe_sdk.call(stripe, "checkout.sessions.create", session)
    expansion = {"expand": ["payment_intent.latest_charge"]}
    stripe_sdk.call(stripe, "checkout.sessions.retrieve", payment.id, expansion)
    for method in "disputes.list", "refunds.list":
        stripe_sdk.call(stripe, method, {"payment_intent": payment.intent_id, "limit": 100})
    with pytest.raises(stripe_sdk.SdkError, match="already been refunded"):
        stripe_sdk.call(stripe, "refunds.create", {"payment_intent": payment.intent_id})
    theirs = [on_the_wire(call) for call in stripe.calls]
    assert set(ours) == set(theirs)


def test_stripe_never_learns_the_link_of_the_order(shop):
    order = shop.order()
    sent = dict(parse_qsl(shop.stripe.calls[-1].body.decode()))
    assert sent["success_url"].startswith(shop.site.public_url)
    assert order.secret not in str(sent)


def test_an_address_that_stripe_refuses_can_still_buy(shop):
    fields = shop.order(email="leser@bücher.example").payment.fields
    assert fields["customer_email"] == "leser@xn--bcher-kva.example"
    assert "customer_email" not in shop.order(email="jürgen@example.com").payment.fields


def test_the_return_of_the_buyer_finds_a_payment_without_its_notification(shop):
    shop.stripe.is_holding = True
    order = shop.order()
    order.payment.pay()
    assert order.status == "pending"
    shop.site.get(order.payment.return_url).expect(303)
    assert order.status == "paid"


def test_a_delayed_method_gives_the_file_only_when_its_money_arrives(shop):
    arriving, failing = shop.order(), shop.order()
    for order in arriving, failing:
        assert statuses(order.payment.wait()) == {200}
        assert order.status == "pending" and not order.can_download
    assert statuses(arriving.payment.pay() + failing.payment.fail()) == {200}
    assert arriving.can_download
    assert failing.status == "expired" and not failing.can_download


def test_a_session_that_expires_closes_its_order(shop):
    order = shop.order()
    assert statuses(order.payment.expire()) == {200}
    assert order.status == "expired"


@pytest.mark.parametrize("change", [{"amount": 1989}, {"currency": "USD"}, {"currency": "ISK"}])
def test_another_amount_or_currency_fulfils_nothing(shop, change):
    order = shop.order()
    order.payment.alter(**change)
    assert statuses(order.payment.pay()) == {200}
    assert order.row["problem"] == "wrong_amount" and not order.can_download


def test_a_signed_event_proves_no_payment(shop):
    order = shop.order()
    shop.stripe.deliver(shop.stripe.claim_paid(order.payment)).expect(200)
    assert order.status == "pending"


def test_a_session_of_the_other_mode_pays_for_nothing(shop):
    shop.stripe.is_holding = True
    order = shop.order()
    order.payment.is_live = True
    (notification,) = order.payment.pay()
    assert shop.stripe.deliver(notification).expect(409).json["error"] == "wrong_mode"
    assert order.read()["status"] == "pending"


def test_events_that_concern_no_order_are_acknowledged(shop):
    foreign = shop.stripe.foreign_payment()
    assert statuses(foreign.pay() + foreign.refund(1) + foreign.dispute()) == {200}
    calls = len(shop.stripe.calls)
    invoice = {"object": "invoice", "lines": ["a long line"] * 20_000}
    event = {"type": "invoice.paid", "livemode": False, "data": {"object": invoice}}
    assert post_event(shop, json.dumps(event)).expect(200).json == {"received": True}
    assert len(shop.stripe.calls) == calls


def test_a_refund_that_overtakes_its_payment_is_recorded(shop):
    shop.stripe.is_holding = True
    order = shop.order()
    (paid,), refunded = order.payment.pay(), order.payment.refund()
    for notification in refunded[-1], paid:
        shop.stripe.deliver(notification).expect(200)
        assert order.status == "refunded" and not order.can_download


def test_refunds_in_the_dashboard_end_the_right_once_they_add_up(shop):
    order = shop.paid_order()
    order.payment.refund(990)
    assert (order.status, order.row["refunded_amount"]) == ("paid", 990)
    order.payment.refund(1000)
    assert order.status == "refunded" and not order.can_download


def test_refunding_many_times_at_once_returns_the_rest_of_the_money_once(shop):
    order = shop.paid_order()
    order.payment.refund(990)
    replies = at_once(lambda _: order.refund(), range(4))
    assert 200 in {reply.status for reply in replies} <= {200, 409}
    assert [refund["amount"] for refund in order.payment.refunds] == [990, 1000]
    assert {reply.status for reply in shop.stripe.release()} == {200}
    assert order.status == "refunded"


def test_a_refund_that_stripe_has_made_already_succeeds(shop):
    order = shop.paid_order()
    shop.stripe.is_holding = True
    order.payment.refund()
    order.refund().expect(200)
    assert order.status == "refunded" and len(order.payment.refunds) == 1


def test_a_pending_refund_ends_the_right_and_its_failure_restores_it(shop):
    order = shop.paid_order()
    shop.stripe.refund_status = "pending"
    order.refund().expect(200)
    assert order.status == "refunded" and not order.can_download
    assert statuses(order.payment.settle_refund("failed")) == {200}
    assert (order.status, order.row["refunded_amount"]) == ("paid", 0) and order.can_download
    order.refund().expect(200)
    order.payment.settle_refund("succeeded")
    assert order.status == "refunded" and order.payment.refunded == 1990


def test_a_refund_by_hand_after_a_failed_one_is_final(shop):
    order = shop.paid_order()
    shop.stripe.refund_status = "failed"
    assert order.refund().expect(409).json["error"] == "refund_failed"
    assert order.status == "paid"
    order.refund(skips_provider=True).expect(200)
    assert {reply.status for reply in shop.stripe.release()} == {200}
    assert order.status == "refunded"


def test_a_refund_that_stripe_refuses_gives_its_reason(shop):
    order = shop.paid_order()
    shop.stripe.is_holding = True
    order.payment.dispute()
    assert "charged back" in order.refund().expect(409).json["message"]
    assert not order.payment.refunds


@pytest.mark.parametrize(
    "dispute_status, status",
    [
        ("under_review", "disputed"),
        ("appeal_under_review", "disputed"),
        ("lost", "disputed"),
        ("a_future_status", "disputed"),
        ("won", "paid"),
        ("prevented", "paid"),
    ],
)
def test_a_dispute_ends_the_right_until_it_is_won(shop, dispute_status, status):
    order = shop.paid_order()
    order.payment.dispute()
    assert order.status == "disputed" and not order.can_download
    order.payment.move_dispute(dispute_status)
    assert order.status == status and order.can_download == (status == "paid")


def test_an_inquiry_changes_nothing_unless_it_becomes_a_dispute(shop):
    closed, escalated = shop.paid_order(), shop.paid_order()
    assert statuses(closed.payment.inquire() + escalated.payment.inquire()) == {200}
    assert closed.status == escalated.status == "paid"
    closed.payment.close_inquiry()
    escalated.payment.move_dispute("needs_response")
    assert (closed.status, escalated.status) == ("paid", "disputed")


def test_only_a_fresh_signature_of_the_very_body_is_accepted(shop):
    shop.stripe.is_holding = True
    order, now = shop.order(), int(shop.site.now())
    body = json.dumps(order.payment.pay()[0].document)

    def sign(secret=shop.stripe.webhook_secret, time=now):
        return stripe_sdk.signature(body, secret, time)

    time, good = sign().split(",")
    other = sign("whsec_former").split(",")[1]
    calls = len(shop.stripe.calls)
    wrong = ["", good, time, f"{time},{other}", f"t={now + 1},{good}", f"{time},v1=", sign()[:-1]]
    wrong += [sign().replace("v1=", "v0="), f"t={'9' * 30},{good}", ",,=,"]
    for header in wrong:
        assert post_event(shop, body, header).expect(400).json["error"] == "invalid_signature"
    for altered in body + "\n", body.replace("1990", "1991"), "":
        assert post_event(shop, altered, sign()).expect(400).json["error"] == "invalid_signature"
    old = post_event(shop, body, sign(time=now - 301))
    assert old.expect(400).json["error"] == "signature_expired"
    assert order.status == "pending" and len(shop.stripe.calls) == calls

    for header in f"{time},{other},{good}", f"{good},{other},v0=1,{time}", sign(time=now - 240):
        post_event(shop, body, header).expect(200)
    assert order.status == "paid"


def test_the_known_signature_of_an_empty_object_matches(shop):
    header = "t=1700000000,v1=35495024f4ef3f94e5a93e22221544c4b75e9a42300cd965ab81cb85cd994e91"
    assert stripe_sdk.signature("{}", "whsec_test", 1_700_000_000) == header
    assert post_event(shop, "{}", header).json["error"] == "invalid_signature"
    shop.integration.change(webhook_secret="whsec_test").expect(200)
    # The age is looked at only once the signature has matched.
    reply = post_event(shop, "{}", header)
    shop.integration.change(webhook_secret=shop.stripe.webhook_secret).expect(200)
    assert reply.json["error"] == "signature_expired"


@pytest.mark.parametrize("body", ["{", "[]", '{"object": "v2.core.event", "type": "v1.x"}'])
def test_a_signed_body_that_is_no_snapshot_event_is_refused(shop, body):
    assert post_event(shop, body).expect(400).json["error"] == "invalid_event"


def test_a_body_may_come_in_chunks_but_not_pass_one_mebibyte(shop):
    body = json.dumps({"type": "ping", "data": {"object": {}}}).ljust(2**20)
    signature = stripe_sdk.signature(body, shop.stripe.webhook_secret, shop.site.now())
    headers = {"Stripe-Signature": signature}
    chunks = [body[:10].encode(), body[10:].encode()]
    shop.site.post(WEBHOOK, headers=headers, body=iter(chunks)).expect(200)
    shop.site.post(WEBHOOK, headers=headers, body=iter([*chunks, b" "])).expect(413)
    post_event(shop, body + " ").expect(413)


@pytest.mark.parametrize("outage", ["down", "error"])
def test_while_stripe_is_down_nothing_changes_and_it_is_asked_to_notify_again(shop, outage):
    unpaid, paid = shop.order(), shop.paid_order()
    shop.stripe.outage = outage
    assert "try again" in shop.check_out().expect(503).json["message"].lower()
    assert paid.refund().status in (409, 503)
    (notification,) = unpaid.payment.pay()
    assert notification.reply.status == 503
    assert (unpaid.status, paid.status) == ("pending", "paid") and paid.can_download
    shop.stripe.outage = None
    shop.stripe.deliver(notification).expect(200)
    assert unpaid.status == "paid"


def test_a_hanging_stripe_is_given_up_and_holds_no_worker(own_shop):
    shop = own_shop(workers=2)
    paid = shop.paid_order()
    shop.stripe.calls.clear()
    shop.stripe.outage = "hang"
    with ThreadPoolExecutor() as pool:
        waiting = [pool.submit(shop.check_out) for _ in range(2)]
        eventually(lambda: len(shop.stripe.calls) == 2)
        assert paid.can_download and not any(one.done() for one in waiting)
        assert [one.result().status for one in waiting] == [503, 503]


def test_the_job_finds_a_payment_whose_notification_was_lost(own_shop):
    shop = own_shop()
    shop.stripe.is_holding = True
    paid, unpaid = shop.order(), shop.order()
    paid.payment.pay()
    shop.site.advance(3600)
    shop.site.restart()
    eventually(lambda: paid.status == "paid")
    run_jobs(shop.site)
    assert unpaid.status == "pending" and len(shop.site.events("order_paid")) == 1


def test_notifications_need_no_client_key_and_only_refused_ones_are_limited(own_shop):
    shop = own_shop()
    order = shop.order()
    shop.site.restart(require_api_key="true", rate_limit_public=3)
    forged = [shop.stripe.deliver(shop.stripe.forge(order.payment)) for _ in range(4)]
    assert [reply.status for reply in forged] == [400, 400, 400, 429]
    (notification,) = order.payment.pay()
    assert {shop.stripe.deliver(notification).status for _ in range(5)} == {200}
    assert order.status == "paid"
