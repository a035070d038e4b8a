"""Setting a price and following a link with a code, in a real browser."""

from support.accounts import PASSWORD, Person
from support.assets import Shop


def test_a_seller_confirms_an_ambiguous_price_and_keeps_the_file(site, either_browser, tmp_path):
    browser, shop, file = either_browser, Shop(site), tmp_path / "resep.txt"
    file.write_text("Nasi goreng")
    browser.sign_in(site, name=shop.staff.name)
    browser.open(f"{site.public_url}/admin/assets/new")
    browser.submit("Create asset", title="Resep", price_amount="Rp 49.000", files=file)
    assert "The price is not saved yet" in browser.text
    browser.press("Yes, charge 49,000 IDR")
    assert "Buyers see 49,000 IDR" in browser.text
    saved = shop.staff.get("/api/admin/assets").json["items"][0]
    assert (saved["price_amount"], saved["file_name"]) == ("49000.00", "resep.txt")


def test_a_links_code_is_in_no_referer_and_survives_registering(site, browser):
    Person(site, "admin")
    shop = Shop(site)
    asset = shop.add()
    (code,) = shop.codes(asset)
    browser.open(f"{site.public_url}/assets/{asset['slug']}?code={code}")
    browser.press("Redeem")
    assert code not in browser.url + browser.evaluate("document.referrer")
    browser.submit("Create account", username="kim", email="kim@example.com", password=PASSWORD)
    assert "In your library" in browser.text and shop.find(code)["buyer"] == "kim"
