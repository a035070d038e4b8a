"""How orders follow a provider, whichever it is. Stripe's mock stands for all."""

from contextlib import closing

import pytest

from support.accounts import Visitor
from support.mocks.payments.stripe import Stripe
from support.orders import ManualShop, restart_after
from support.waiting import eventually

DAY = 86400


@pytest.fixture
def provider():
    with closing(Stripe()) as stripe:
        yield stripe


@pytest.fixture
def shop(new_site, provider):
    shop = ManualShop(new_site(**provider.settings).start())
    provider.connect(shop.admin)
    return shop


def start_order(shop, provider, asset=None):
    order = shop.order(asset, method=provider.kind)
    return order, provider.payment(order.placed["payment_url"])


def stored_status(order):
    """Unlike a visit, this asks the provider nothing."""
    rows = order.site.storage.query("SELECT status FROM orders WHERE id = ?", order.id)
    return rows[0]["status"] if rows else None


def test_an_answer_that_was_overtaken_changes_nothing(shop, provider):
    order, payment = start_order(shop, provider)
    notification = payment.pay()[0]
    before = len(provider.calls)
    provider.deliver(notification).expect(200)
    last_call_of_next_question = len(provider.calls) * 2 - before
    route = provider.route

    def dispute_before_answering(call):
        answer = route(call)
        if len(provider.calls) == last_call_of_next_question:
            provider.route = route
            payment.dispute()
            assert stored_status(order) == "disputed"
        return answer

    provider.route = dispute_before_answering
    provider.deliver(notification).expect(200)
    assert stored_status(order) == "disputed"
    assert not shop.site.events("order_restored")


def test_reloading_an_order_asks_the_provider_only_so_often(shop, provider):
    order, payment = start_order(shop, provider)
    provider.calls.clear()
    started = shop.site.now()
    for _ in range(20):
        order.read()
        shop.site.get(payment.return_url).expect(303)
    assert 6 <= len(provider.calls) <= 7 + (shop.site.now() - started) // 10
    provider.is_holding = True
    payment.pay()
    shop.site.advance(10)
    assert order.read()["status"] == "paid"


def test_the_providers_way_back_opens_the_order_only_for_a_day(shop, provider):
    order, payment = start_order(shop, provider)
    payment.pay()
    assert Visitor(shop.site).get(payment.return_url).expect(303).headers["Location"] == order.path
    shop.site.advance(DAY)
    assert order.secret not in Visitor(shop.site).get(payment.return_url).expect(404).text


def test_a_payment_for_a_deleted_product_is_refunded(shop, provider):
    asset = shop.product()
    order, payment = start_order(shop, provider, asset)
    shop.staff.delete(f"/api/admin/assets/{asset['id']}")
    assert order.read()["payment_url"] is None
    payment.pay()
    restart_after(shop.site, 3600)
    eventually(lambda: stored_status(order) == "refunded")
    assert payment.refunded == payment.amount
    assert len(shop.site.events("order_problem")) == 1
    assert not shop.site.events("order_paid")


def test_no_order_is_cleared_before_its_provider_has_had_the_last_word(shop, provider):
    (late, payment), (never, _) = start_order(shop, provider), start_order(shop, provider)
    manual = shop.order(method="manual")
    provider.is_holding, provider.outage = True, "error"
    payment.pay_late()
    for _ in range(2):
        restart_after(shop.site, 19 * DAY)
    eventually(lambda: stored_status(manual) is None)
    assert (stored_status(late), stored_status(never)) == ("expired", "expired")

    provider.outage = None
    restart_after(shop.site, 2 * DAY)
    eventually(lambda: (stored_status(late), stored_status(never)) == ("paid", None))
    assert late.receive() == b"The goods."
