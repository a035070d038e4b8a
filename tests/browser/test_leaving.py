"""Taking one's data and leaving, in a real browser."""

import json

from support.accounts import PASSWORD, log_in
from support.assets import Shop


def test_a_buyer_downloads_their_data_reads_what_is_lost_and_deletes_the_account(site, browser):
    shop = Shop(site)
    buyer = shop.buyer(shop.add(title="Field guide"))
    browser.sign_in(site, name=buyer.name)
    browser.open(f"{site.public_url}/settings")
    browser.click("Download my data")
    assert json.loads(browser.download().read_text())["library"][0]["title"] == "Field guide"
    browser.press("Delete my account…")
    assert "Field guide" in browser.text and "security log" in browser.text
    browser.submit("Delete my account", password="wrong")
    assert "is wrong" in browser.text
    browser.submit("Delete my account", password=PASSWORD)
    assert "Your account is deleted" in browser.text
    log_in(site, buyer.name).expect(401)
