"""The Buy form, and the page of an order in each of its states."""

from contextlib import closing
from io import BytesIO
from urllib.parse import urlsplit
from zipfile import ZipFile

import pytest
from conftest import ROOMY

from support.accounts import Person, Visitor
from support.assets import Shop, started_url
from support.markup import open_page
from support.mocks.payments.stripe import Stripe
from support.mocks.receiver import Integration

EMAIL = "robin@example.com"


@pytest.fixture(scope="module")
def stripe():
    with closing(Stripe()) as provider:
        yield provider


@pytest.fixture(scope="module")
def site(new_shared_site, stripe):
    site = new_shared_site(**ROOMY, **stripe.settings).start()
    admin = Person(site, "admin")
    site.manual = Integration(admin, "manual", instructions="Pay to *account 12*.")
    stripe.connect(admin)
    return site


@pytest.fixture
def shop(site):
    return Shop(site)


@pytest.fixture
def asset(shop):
    return shop.add(b"The book.", price_amount="19.90", currency="EUR")


def product_page(visitor, asset, query=""):
    return open_page(visitor, f"/assets/{asset['slug']}{query}")


def methods_on(page):
    return [(one["type"], one["value"]) for one in page.all("input", name="method")]


class Purchase:
    """An order that a visitor has placed with the Buy form."""

    def __init__(self, site, asset, method="stripe"):
        self.visitor = Visitor(site)
        self.first_page = product_page(self.visitor, asset).send("Buy", email=EMAIL, method=method)
        self.path = urlsplit(self.first_page.url).path

    @property
    def page(self):
        return open_page(self.visitor, self.path)


def test_the_form_offers_the_methods_that_are_on_and_take_the_price(site, shop, asset):
    both = [("radio", "manual"), ("radio", "stripe")]
    assert sorted(methods_on(product_page(Visitor(site), asset))) == both
    odd = shop.add(price_amount="1.234", currency="KWD")
    assert methods_on(product_page(Visitor(site), odd)) == [("hidden", "manual")]
    site.manual.change(is_enabled=False).expect(200)
    try:
        assert methods_on(product_page(Visitor(site), asset)) == [("hidden", "stripe")]
        assert not product_page(Visitor(site), odd).all("input", name="email")
    finally:
        site.manual.change(is_enabled=True).expect(200)


def test_a_refused_form_keeps_the_address_and_the_method(site, asset):
    page = product_page(Visitor(site), asset)
    last = methods_on(page)[-1][1]
    page = page.send("Buy", status=400, email="robin", method=last)
    assert page.one("input", name="email")["value"] == "robin"
    assert "checked" in page.one("input", value=last).attributes
    assert "open" not in page.one("details", **{"class": "more"}).attributes


def test_someone_with_a_code_is_not_asked_to_pay(site, shop, asset):
    (code,) = shop.codes(asset)
    page = product_page(Visitor(site), asset, f"?code={code}")
    assert page.one("input", name="code")["value"] == code and not methods_on(page)


def test_a_member_finds_their_address_filled_in(site, asset):
    member = Visitor(site).sign_in()
    field = product_page(member, asset).one("input", name="email")
    assert field["value"] == f"{member.name}@example.com"


def test_the_page_leads_to_the_provider_once_and_then_refreshes_for_an_hour(site, stripe, asset):
    purchase = Purchase(site, asset)
    headers = purchase.first_page.reply.headers
    assert headers["Refresh"] == f"0; url={stripe.payments[-1].url}"
    assert "form-action 'self';" in headers["Content-Security-Policy"]
    assert "no-store" in headers["Cache-Control"] and "noindex" in headers["X-Robots-Tag"]
    assert headers["Referrer-Policy"] == "strict-origin"
    assert purchase.page.reply.headers["Refresh"] == f"5; url={purchase.path}"
    site.advance(11 * 60)
    assert purchase.page.reply.headers["Refresh"] == f"30; url={purchase.path}"
    site.advance(50 * 60)
    page = purchase.page
    assert "Refresh" not in page.reply.headers and "refreshes" not in page.text
    assert page.one("a", href=stripe.payments[-1].url).text == "Continue paying"
    stripe.payments[-1].pay()
    assert "Refresh" not in purchase.visitor.get(f"{purchase.path}?pay=true").expect(200).headers


def test_a_whole_amount_is_copied_without_decimals(site, shop):
    page = Purchase(site, shop.add(price_amount="49000", currency="IDR"), "manual").first_page
    assert page.one("input", id="amount")["value"] == "49000"
    assert page.one("em").text == "account 12" and "Refresh" not in page.reply.headers


@pytest.mark.parametrize(
    "actions, heading",
    [
        (["expire"], "This order has expired"),
        (["pay", "refund"], "This order was refunded"),
        (["pay", "dispute"], "This payment is disputed"),
    ],
)
def test_an_order_without_files_says_why_and_whom_to_ask(site, stripe, asset, actions, heading):
    purchase = Purchase(site, asset)
    for action in actions:
        getattr(stripe.payments[-1], action)()
    page = purchase.page
    assert page.heading == heading and "For help" in page.text
    assert not page.one("main").all("form")


def test_nobody_is_asked_to_pay_for_a_deleted_product_or_to_pay_twice(site, stripe, shop, asset):
    paid = Purchase(site, asset)
    stripe.payments[-1].pay()
    underpaid = Purchase(site, asset)
    stripe.payments[-1].alter(amount=100)
    stripe.payments[-1].pay()
    assert "do not pay again" in underpaid.page.text
    pending = Purchase(site, asset)
    shop.staff.delete(f"/api/admin/assets/{asset['id']}")
    assert paid.page.heading == "This is no longer available"
    assert "do not pay for it" in pending.page.text
    assert "Continue paying" not in pending.page.text + underpaid.page.text


def test_a_paid_course_has_its_list_and_joins_a_library_on_request(site, stripe, shop):
    course = shop.add_course(["one.txt", "two.txt"], price_amount="5", currency="EUR")
    purchase = Purchase(site, course)
    stripe.payments[-1].pay()
    started = purchase.page.send("Download all (ZIP) 252 B")
    archive = purchase.visitor.get(started_url(started)).expect(200).body
    assert ZipFile(BytesIO(archive)).read("two.txt") == b"two.txt"
    assert "Add to my library" not in purchase.page.text
    purchase.visitor.sign_in()
    assert course["title"] not in open_page(purchase.visitor, "/library").text
    assert "It is also in your library" in purchase.page.send("Add to my library").text
    assert course["title"] in open_page(purchase.visitor, "/library").text
