"""Selling and buying on a narrow screen."""

import time

import pytest

from support.accounts import PASSWORD, add_user
from support.assets import Shop, read_csv, receive, redeem
from support.purchases import Purchase
from support.waiting import eventually

NAME = "Bản nhạc 楽譜.zip"
CONTENT = b"PK\5\6" + bytes(18)


@pytest.fixture
def phone(browser):
    browser.resize(360)
    return browser


def test_a_new_visitor_enters_a_code_registers_and_receives_the_file(site, phone):
    add_user(site, "admin")
    shop = Shop(site)
    asset = shop.add(CONTENT, NAME, title="Sheet music", description=f"`{'wide' * 40}`")
    (code,) = shop.codes(asset)
    phone.open(f"{site.url}/assets/{asset['slug']}")
    assert phone.overflow == 0
    phone.submit("Redeem", code=code.lower().replace("-", " "))
    phone.submit("Create account", username="robin", email="robin@example.com", password=PASSWORD)
    assert "3 downloads left" in phone.text and phone.overflow == 0
    phone.click("Download")
    saved = phone.download()
    assert (saved.name, saved.read_bytes()) == (NAME, CONTENT)
    phone.open(f"{site.url}/library")
    assert "2 downloads left" in phone.text and phone.overflow == 0
    assert phone.errors == []


def tap(browser, x, y):
    """A tap at a place on the screen, which does not wait for whatever page is loading."""
    for kind in ("mousePressed", "mouseReleased"):
        event = {"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}
        browser.driver.execute_cdp_cmd("Input.dispatchMouseEvent", event)


@pytest.mark.parametrize("place", ["product", "library"])
def test_three_taps_on_download_use_one_download_and_the_page_says_so(site, either_browser, place):
    browser, purchase = either_browser, Purchase(site, CONTENT)
    browser.sign_in(site, name=purchase.buyer.name)
    path = "/library" if place == "library" else f"/assets/{purchase.asset['slug']}"
    browser.open(site.url + path)
    box = browser.find_shown("button", "Download").rect
    for _ in range(3):
        tap(browser, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        time.sleep(1 / 3)
    words = "Your download has started. You have 2 left."
    eventually(lambda: words in browser.evaluate("document.body?.innerText ?? ''"))
    eventually(lambda: [path for path in browser.downloads.glob("*.zip") if path.stat().st_size])
    assert CONTENT in {path.read_bytes() for path in browser.downloads.glob("*.zip")}
    assert browser.url == site.url + path and browser.errors == []
    browser.driver.refresh()
    assert "has started" not in browser.text and purchase.left() == 2


def test_staff_upload_an_asset_and_save_its_codes_as_csv(site, phone, tmp_path):
    shop = Shop(site)
    (tmp_path / NAME).write_bytes(CONTENT)
    phone.sign_in(site, name=shop.staff.name)
    phone.open(f"{site.url}/admin/assets/new")
    assert phone.overflow == 0
    fields = {"title": "Duets", "type": "Buyers", "is_published": True}
    phone.submit("Create asset", files=tmp_path / NAME, **fields)
    phone.press("Codes")
    phone.fill(quantity=3)
    phone.click("Make and save as CSV")
    first = read_csv(phone.download().read_bytes())
    phone.download().unlink()
    phone.submit("Make and show", quantity=2)
    phone.click("Save as CSV")
    saved = phone.download()
    second = read_csv(saved.read_bytes())
    assert saved.match("duets-codes-*.csv") and (len(first), len(second)) == (3, 2)
    assert phone.overflow == 0 and phone.errors == []
    asset = site.get("/api/assets/duets").expect(200).json
    for row in first + second:
        redeem(shop.staff, asset, row["code"]).expect(200)
    assert (asset["file_name"], receive(shop.staff, asset).body) == (NAME, CONTENT)
