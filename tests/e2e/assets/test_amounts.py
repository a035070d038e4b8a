"""The price at checkout: an exact amount in a currency, however the seller types it."""

import json
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Person, Visitor
from support.assets import Shop, ask, refused_fields
from support.markup import open_page
from support.mocks.receiver import Receiver
from support.web import File

ISO_CODES = json.loads(Path("/usr/share/iso-codes/json/iso_4217.json").read_text())["4217"]
FUNDS_AND_METALS = """BOV CHE CHW CLF COU MXV USN UYI UYW XAD XAG XAU XBA XBB XBC XBD XDR XPD XPT
    XSU XTS XUA XXX""".split()
WITHDRAWN = "ANG BGN CUC HRK SLL ZWL".split()
CURRENCIES = sorted({entry["alpha_3"] for entry in ISO_CODES} - {*FUNDS_AND_METALS, *WITHDRAWN})
WHOLE = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF".split()
EXPONENTS = dict.fromkeys(WHOLE, 0) | dict.fromkeys("BHD IQD JOD KWD LYD OMR TND".split(), 3)
UNITS = st.integers(1, 10**12 - 1) | st.integers(1, 10**6)


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


@pytest.fixture(scope="module")
def seller(site, shop):
    return Visitor(site).sign_in(name=shop.staff.name)


@pytest.fixture(scope="module")
def asset(shop):
    return shop.add()


def put(shop, asset, **fields):
    return shop.staff.put(f"/api/admin/assets/{asset['id']}", json=fields)


def price_of(asset):
    return asset["price_amount"], asset["currency"], asset["price"]


def stored(shop, page):
    path = page.url.partition("?")[0].rpartition("/")[2]
    return shop.staff.get(f"/api/admin/assets/{path}").expect(200).json


def decimal(units, currency):
    exponent = EXPONENTS.get(currency, 2)
    whole, fraction = divmod(units, 10**exponent)
    return f"{whole}.{fraction:0{exponent}}" if exponent else str(whole)


@given(UNITS, st.sampled_from(CURRENCIES) | st.sampled_from(sorted(EXPONENTS)), st.booleans())
def test_an_amount_converts_exactly_both_ways_in_every_currency(
    site, shop, asset, units, currency, as_number
):
    text = decimal(units, currency)
    sent = float(text) if as_number else text
    saved = put(shop, asset, price_amount=sent, currency=currency).expect(200).json
    assert (saved["price_amount"], saved["currency"]) == (text, currency)
    rows = site.storage.query(f"SELECT price_minor_units FROM assets WHERE id = {asset['id']}")
    assert rows == [{"price_minor_units": units}]


def test_every_currency_in_use_is_known_with_its_decimals(shop, asset):
    for currency in CURRENCIES:
        saved = put(shop, asset, price_amount="7", currency=currency).expect(200).json
        assert len(saved["price_amount"].partition(".")[2]) == EXPONENTS.get(currency, 2)


@pytest.mark.parametrize(
    "typed, currency, expected",
    [
        ("19,90", "eur", ("19.90", "EUR", "19.90 EUR")),
        ("€19,90", "", ("19.90", "EUR", "19.90 EUR")),
        ("1.234,56", "€", ("1234.56", "EUR", "1,234.56 EUR")),
        ("1\u00a0234,56 eur", "EUR", ("1234.56", "EUR", "1,234.56 EUR")),
        ("￥５００", " ｊｐｙ ", ("500", "JPY", "500 JPY")),
        ("Rp. 49.000,00", "", ("49000.00", "IDR", "49,000 IDR")),
        ("250 000đ", "", ("250000", "VND", "250,000 VND")),
        ("$5", "CAD", ("5.00", "CAD", "5 CAD")),
        ("$5 USD", "", ("5.00", "USD", "5 USD")),
    ],
)
def test_an_amount_is_read_as_people_type_it(shop, asset, typed, currency, expected):
    saved = put(shop, asset, price_amount=typed, currency=currency).expect(200).json
    assert price_of(saved) == expected


@pytest.mark.parametrize(
    "amount, currency, field, reason",
    [
        ("0,00", "EUR", "price_amount", "more than zero"),
        (-5, "EUR", "price_amount", "more than zero"),
        ("€−5", "EUR", "price_amount", "more than zero"),
        ("19.9012", "EUR", "price_amount", "at most 2 decimals"),
        (1.234, "EUR", "price_amount", "at most 2 decimals"),
        (0.1 + 0.2, "EUR", "price_amount", "at most 2 decimals"),
        ("500.5", "JPY", "price_amount", "whole number"),
        ("10000000000", "EUR", "price_amount", "at most 9,999,999,999.99 EUR"),
        ("9" * 40, "EUR", "price_amount", "at most"),
        (1e300, "EUR", "price_amount", "one amount"),
        ("5 to 100", "EUR", "price_amount", "one amount"),
        ("49k", "IDR", "price_amount", "“k”"),
        ("€5", "USD", "price_amount", "does not stand for USD"),
        ("49.000", "IDR", "price_amount", "send 49000; otherwise send 49.00"),
        ("250,000", "VND", "price_amount", "send 250000; otherwise send 250"),
        ("1,500", "KWD", "price_amount", "send 1500; otherwise send 1.500"),
        ("19.999", "EUR", "price_amount", "send 19999; EUR has 2 decimals"),
        ("$5", "", "currency", "is needed"),
        ("5", "XXX", "currency", "ISO 4217"),
    ],
)
def test_a_wrong_amount_is_refused_with_its_cause(shop, asset, amount, currency, field, reason):
    before = put(shop, asset, price_amount="3", currency="EUR").expect(200).json
    reply = put(shop, asset, price_amount=amount, currency=currency)
    assert refused_fields(reply) == {field} and reason in reply.json["fields"][field]
    assert price_of(put(shop, asset).json) == price_of(before)


def test_the_price_text_comes_and_goes_with_the_amount(site, shop):
    asset = shop.add(type="free")
    assert price_of(asset) == (None, None, None)
    put(shop, asset, price_amount=19.9, currency="EUR").expect(200)
    ask(site, asset).expect(401)
    assert price_of(put(shop, asset, price="a fiver").json) == ("19.90", "EUR", "19.90 EUR")
    assert price_of(put(shop, asset, price_amount="5.5").json) == ("5.50", "EUR", "5.50 EUR")
    for currency in "JPY", None:
        assert refused_fields(put(shop, asset, currency=currency)) == {"price_amount"}
    page = open_page(Visitor(site), f"/assets/{asset['slug']}")
    assert page.one(**{"class": "price"}).text == "5.50 EUR"
    assert page.one("meta", property="product:price:amount")["content"] == "5.50"
    assert price_of(put(shop, asset, price_amount=None).json) == (None, None, None)
    assert price_of(put(shop, asset, price="a fiver").json) == (None, None, "a fiver")


def test_the_price_follows_the_sites_language(new_site):
    site = new_site().start()
    asset = Shop(site).add(price_amount="1234.5", currency="EUR")
    assert site.get("/api/assets").json["items"][0]["price"] == "1,234.50 EUR"
    Person(site, "admin").put("/api/admin/site", json={"language": "de"}).expect(200)
    shown = site.get(f"/api/assets/{asset['slug']}").json
    assert price_of(shown) == ("1234.50", "EUR", "1.234,50 EUR")


@pytest.mark.parametrize(
    "typed, currency, button, amount",
    [
        ("Rp 49.000", "", "Yes, charge 49,000 IDR", "49000.00"),
        ("49,000", "usd", "No, charge 49 USD", "49.00"),
        ("1.250", "KWD", "No, charge 1.250 KWD", "1.250"),
    ],
)
def test_the_form_asks_about_an_ambiguous_price_and_loses_nothing(
    site, shop, seller, typed, currency, button, amount
):
    fields = {"title": "Maps", "description": "Old ones", "is_published": "true"}
    fields |= {"price_amount": typed, "currency": currency, "files": File("maps.zip", b"Maps.")}
    page = open_page(seller, "/admin/assets/new").send("Create asset", **fields)
    assert "The price is not saved yet" in page.text and f"“{typed}”" in page.text
    assert price_of(stored(shop, page)) == (None, None, None)
    ask(site, stored(shop, page)).expect(401)

    page = page.send(button).send("Save")
    saved = stored(shop, page)
    assert saved["price_amount"] == amount and "not saved yet" not in page.text
    assert "Old ones" in saved["description"] and saved["file_size"] == 5 and saved["is_published"]


def test_an_unanswered_question_leaves_the_old_price_and_a_blank_removes_it(shop, seller):
    asset = shop.add(price_amount="5", currency="EUR")
    page = open_page(seller, f"/admin/assets/{asset['id']}")
    assert "no payment method takes 5 EUR" in page.text
    page = page.send("Save", price_amount="49.000", currency="IDR")
    assert price_of(stored(shop, page)) == price_of(asset)
    assert page.send("Save", 400, type="free").errors.keys() == {"type"}
    page = page.send("Save", price_amount="")
    assert price_of(stored(shop, page)) == (None, None, None) and "no payment" not in page.text


def test_lists_of_assets_count_the_files_and_leave_them_out(site, shop):
    asset = shop.add_course(["one.txt", "two.txt"])
    for caller, path in (site, "/api/assets"), (shop.staff, "/api/admin/assets"):
        item = caller.get(path).expect(200).json["items"][0]
        assert (item["id"], item["file_count"], "files" in item) == (asset["id"], 2, False)


@pytest.fixture
def provider():
    """Takes the place of Midtrans, which setting a price never calls."""
    with closing(Receiver()) as receiver:
        yield receiver


def test_the_assets_page_says_which_payment_methods_refuse_its_price_and_why(new_site, provider):
    site = new_site(midtrans_snap_url=provider.url, midtrans_api_url=provider.url).start()
    admin, shop = Person(site, "admin"), Shop(site)
    asset = shop.add(price_amount="19.90", currency="EUR")
    seller = Visitor(site).sign_in(name=shop.staff.name)

    def notices():
        return open_page(seller, f"/admin/assets/{asset['id']}").text

    midtrans = {"server_key": "SB-Mid-server-example", "is_sandbox": True}
    admin.post("/api/admin/integrations/midtrans", json=midtrans).expect(201)
    assert "no payment method takes 19.90 EUR" in notices() and "rupiah" in notices()
    assert not site.get(f"/api/assets/{asset['slug']}").json["can_buy"]

    admin.post("/api/admin/integrations/manual", json={"instructions": "Pay."}).expect(201)
    assert "Not every payment method" in notices() and "rupiah" in notices()
    assert site.get(f"/api/assets/{asset['slug']}").json["can_buy"]

    put(shop, asset, price_amount="49000", currency="IDR").expect(200)
    assert "payment method" not in notices()
    assert provider.calls == []
