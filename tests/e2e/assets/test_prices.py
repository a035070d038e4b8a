"""A price means that the file is for sale, and is kept as the seller wrote it."""

import re

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.accounts import Visitor
from support.assets import Shop, ask
from support.markup import open_page
from support.site import ROOT
from support.web import File

FILE = File("maps.zip", b"The goods.")
OFFERS = [{"price": "€12"}, {"purchase_url": "https://shop.test/maps"}]
WARNING = "has a price or a shop, but it is free"


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


@pytest.fixture(scope="module")
def seller(site, shop):
    return Visitor(site).sign_in(name=shop.staff.name)


def path_of(asset):
    return f"/api/admin/assets/{asset['id']}"


def stored(shop, page):
    return shop.staff.get(f"/api/admin/assets/{page.url.rpartition('/')[2]}").expect(200).json


def create(shop, **fields):
    parts = {"title": "Maps", "is_published": "true", **fields, "file": FILE}
    return shop.staff.post("/api/admin/assets", parts=parts).expect(201).json


@pytest.mark.parametrize("offer", [*OFFERS, OFFERS[0] | OFFERS[1], {}], ids=str)
def test_the_forms_defaults_never_give_the_file_away(site, shop, seller, offer):
    fields = {"title": "Maps", "is_published": "true", **offer, "files": FILE}
    page = open_page(seller, "/admin/assets/new").send("Create asset", **fields)
    ask(site, stored(shop, page)).expect(401)
    ask(site, stored(shop, page.send("Save", title="More maps"))).expect(401)


def test_a_form_without_the_choice_makes_a_paid_asset(shop, seller):
    location = seller.submit("/admin/assets/new", title="Maps", file=FILE).headers["Location"]
    assert shop.staff.get(f"/api{location}").json["type"] == "paid"


@pytest.mark.parametrize("offer", OFFERS, ids=str)
def test_the_form_refuses_a_free_asset_that_is_for_sale(site, shop, seller, offer):
    before = site.storage.keys()
    fields = {"title": "Maps", "type": "free", "is_published": "true", **offer, "files": FILE}
    page = open_page(seller, "/admin/assets/new").send("Create asset", 400, **fields)
    assert "price or a shop" in page.errors["type"] and site.storage.keys() == before
    assert offer.items() <= page.form("Create asset").values.items()

    page = page.send("Create asset", **dict.fromkeys(offer, " "), files=FILE)
    ask(site, stored(shop, page)).expect(200)
    refused = page.send("Save", 400, **offer)
    assert refused.errors.keys() == {"type"}
    ask(site, stored(shop, refused.send("Save", type="paid"))).expect(401)


@pytest.mark.parametrize("offer", [*OFFERS, {"price": 19.9}, {"price": 0}], ids=str)
def test_in_the_api_a_price_without_a_type_means_paid(site, shop, offer):
    ask(site, create(shop, **offer)).expect(401)
    asset = create(shop, price="")
    ask(site, asset).expect(200)
    assert shop.staff.put(path_of(asset), json=offer).expect(200).json["type"] == "paid"
    shop.staff.put(path_of(asset), json=dict.fromkeys(offer)).expect(200)
    ask(site, asset).expect(401)


@pytest.mark.parametrize("offer", OFFERS, ids=str)
def test_an_asset_that_is_free_despite_a_price_stays_free_and_is_pointed_out(
    site, shop, seller, offer
):
    asset = create(shop, type="free", **offer)
    shop.change(asset, title="Giveaway").expect(200)
    ask(site, asset).expect(200)
    listing = open_page(seller, "/admin/assets?q=nothing")
    assert f"Giveaway {WARNING}" in listing.text
    page = listing.follow("Giveaway")
    assert WARNING in page.text
    page.send("Save", 400)
    assert WARNING not in page.send("Save", type="paid").text
    assert WARNING not in open_page(seller, "/admin/assets").text


@pytest.fixture(scope="module")
def asset(shop):
    return shop.add()


def digits_of(text):
    return re.sub(r"e.*|\D", "", text).strip("0")


@given(st.floats(allow_nan=False, allow_infinity=False))
@example(5e-324)
@example(-1.7976931348623157e308)
@example(0.1 + 0.2)
@example(1e22)
def test_any_real_becomes_text_that_reads_back_the_same_and_is_short(shop, asset, number):
    text = shop.staff.put(path_of(asset), json={"price": number}).expect(200).json["price"]
    assert float(text) == number
    if len(digits_of(repr(number))) <= 15 and not 1e15 <= abs(number) < 1e17:
        assert digits_of(text) == digits_of(repr(number))


@pytest.mark.parametrize("number", [19.9, 1.1, 0.07, 20.0, 1234567.89, 20])
def test_a_price_sent_as_a_number_is_shown_as_it_was_sent(site, shop, asset, number):
    shop.staff.put(path_of(asset), json={"price": number}).expect(200)
    page = open_page(Visitor(site), f"/assets/{asset['slug']}")
    assert page.one(**{"class": "price"}).text == str(number)


def test_the_upgrade_shortens_stored_prices_and_changes_no_value(site, shop):
    numbers = [19.9, 1.1, 0.07, 9.99, 4.95, 1234567.89, 0.0001, 100.1]
    repaired = {f"{number:.17g}": str(number) for number in numbers}
    kept = ["19.90", "5", "$19.899999999999999", "0.30000000000000004", "5.000000000000000"]
    kept += ["1.000.000.000.000.001", "12345678901234567891", "19.899999999999999 €"]
    expected = repaired | {price: price for price in kept}
    assets = {price: shop.add(price=price) for price in expected}
    driver = "postgres" if site.settings.get("database") else "sqlite"
    (migration,) = (ROOT / "migrations").glob(f"*_short_prices.{driver}.sql")
    site.storage.query(migration.read_text())
    prices = {old: shop.staff.get(path_of(asset)).json["price"] for old, asset in assets.items()}
    assert prices == expected
