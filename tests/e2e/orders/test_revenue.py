"""The revenue on the dashboard and in the API."""

from collections import Counter
from contextlib import closing
from datetime import datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from hypothesis import given, settings
from hypothesis import strategies as st

from support.accounts import Person, Visitor
from support.markup import open_page
from support.mocks.payments.stripe import Stripe
from support.sales import Seller
from support.stripe_shop import StripeShop


def test_revenue_equals_the_paid_orders_of_each_currency_and_product(site):
    seller = Seller(site)
    prices = [("19.90", "EUR"), ("0.07", "EUR"), ("500", "JPY"), ("1.235", "KWD")]
    products = [seller.priced(*price) for price in prices]
    expected = Counter()
    lives = st.sampled_from([[], ["paid"], ["paid", "reset"], ["paid", "refund"]])

    @settings(max_examples=25)
    @given(st.sampled_from(range(len(prices))), lives, st.uuids())
    def check(place, actions, buyer):
        order = seller.place(products[place], f"{buyer}@example.com")
        for action in actions:
            seller.do(action, order)
        if actions and "refund" not in actions:
            expected[prices[place][1], products[place]["id"]] += Decimal(prices[place][0])
        reported = Counter()
        for revenue in seller.staff.get("/api/admin/revenue").expect(200).json["currencies"]:
            for parts in (revenue["days"], revenue["products"]):
                assert sum(Decimal(part["amount"]) for part in parts) == Decimal(revenue["amount"])
            for product in revenue["products"]:
                reported[revenue["currency"], product["asset_id"]] = Decimal(product["amount"])
        assert reported == expected

    check()
    assert expected


def test_the_dashboard_counts_thirty_days_of_the_sites_zone(new_site):
    site = new_site().start()
    seller, zone = Seller(site), ZoneInfo("Asia/Kathmandu")
    seller.admin.put("/api/admin/site", json={"time_zone": zone.key}).expect(200)
    book = seller.priced("10.01", title="Book")
    first_day = datetime.fromtimestamp(site.now(), zone).date() + timedelta(2)

    def sell_at(days, minutes):
        moment = datetime.combine(first_day + timedelta(days), time(), zone)
        site.advance(int(moment.timestamp() + minutes * 60 - site.now()))
        seller.staff = Person(site, "manager")
        return seller.sell(book)

    def figures():
        card = open_page(Visitor(site).sign_in("manager"), "/admin").one(
            **{"class": "card revenue"}
        )
        return [item.text for item in card.all("li")]

    def line(days):
        day = first_day + timedelta(days)
        return f"{day.day} {day:%b %Y} 1 order10.01 EUR"

    sell_at(0, -5)
    sell_at(0, 5)
    refunded = sell_at(10, 5)
    sell_at(29, -5)
    sell_at(29, 5)
    assert figures() == ["Book 4 orders40.04 EUR", line(0), line(10), line(28), line(29)]
    seller.do("refund", refunded)
    seller.staff.delete(f"/api/admin/assets/{book['id']}").expect(200)
    assert figures() == ["Book 3 orders30.03 EUR", line(0), line(28), line(29)]


def test_revenue_follows_what_the_provider_gives_back_and_withholds(new_site):
    with closing(Stripe()) as stripe:
        shop = StripeShop(new_site, stripe)
        manager = Visitor(shop.site).sign_in("manager")

        def revenue():
            (euros,) = shop.staff.get("/api/admin/revenue").expect(200).json["currencies"]
            return euros["amount"], euros["orders"]

        refunded, disputed = shop.paid_order(), shop.paid_order()
        assert revenue() == ("39.80", 2)
        refunded.payment.refund(490)
        assert revenue() == ("34.90", 2)
        disputed.payment.dispute()
        assert revenue() == ("15.00", 1)
        assert "disputes this payment" in open_page(manager, f"/admin/orders/{disputed.id}").text
        disputed.payment.move_dispute("won")
        assert revenue() == ("34.90", 2)
        page = open_page(manager, f"/admin/orders/{refunded.id}")
        assert "4.90 EUR refunded" in page.text and "the rest of the payment" in page.text
        page.send("Yes, refund it")
        assert revenue() == ("19.90", 1)
