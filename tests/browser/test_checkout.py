"""A visitor with no account buys on a phone, and finds the way back."""

import re
import secrets
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest

from support.accounts import Person
from support.assets import Shop
from support.mocks.mailbox import Mailbox
from support.mocks.payments.midtrans import Midtrans
from support.mocks.payments.stripe import Stripe
from support.mocks.receiver import Integration
from support.waiting import eventually

CONTENT = b"Twelve studies for guitar."
INSTRUCTIONS = "Transfer to **Bank Contoh**, account 123 456 7890."
ORDER_LINK = re.compile(r"http\S+/orders/[\w-]{20,}")
ROOMY = {"rate_limit_public": 1_000_000, "download_token_rate": 1_000_000}


@pytest.fixture(scope="module")
def store(new_shared_site):
    """A site with mail, all three ways to pay, and a product that each of them takes."""
    with ExitStack() as stack:
        stripe, midtrans, mailbox = (
            stack.enter_context(closing(kind())) for kind in (Stripe, Midtrans, Mailbox)
        )
        site = new_shared_site(**ROOMY, **stripe.settings, **midtrans.settings).start()
        admin, shop = Person(site, "admin"), Shop(site)
        Integration(admin, "manual", instructions=INSTRUCTIONS)
        stripe.connect(admin)
        midtrans.connect(admin)
        mailbox.integrate(admin)
        asset = shop.add(CONTENT, "studies.txt", price_amount="49000", currency="IDR")
        yield SimpleNamespace(site=site, admin=admin, stripe=stripe, mailbox=mailbox, asset=asset)


@pytest.fixture
def phone(browser):
    browser.resize(360)
    return browser


def wait_for(browser, words, timeout=10):
    eventually(lambda: words in browser.evaluate("document.body?.innerText ?? ''"), timeout)


def buy(browser, site, asset, method=None):
    """Fills in the Buy form and sends it. Returns the part of the address before the @."""
    name = secrets.token_hex(5)
    browser.open(f"{site.url}/assets/{asset['slug']}")
    assert browser.overflow == 0
    if method:
        browser.find(f"[name=method][value={method}]").click()
    browser.fill(email=f"{name}@example.com")
    browser.click("Buy")
    return name


def newest_order(site):
    return site.storage.query("SELECT * FROM orders ORDER BY id DESC LIMIT 1")[0]


def confirm_transfer(browser, admin):
    wait_for(browser, "Bank Contoh")
    order = newest_order(admin.site)
    assert browser.find("#reference").get_property("value") == order["reference"]
    assert browser.overflow == 0
    admin.post(f"/api/admin/orders/{order['id']}/paid").expect(200)
    browser.press("Check now")


def download(browser):
    wait_for(browser, "It is yours")
    browser.press("Download")
    assert browser.download().read_bytes() == CONTENT
    assert browser.overflow == 0 and browser.errors == []


def close_and_reopen(browser):
    browser.reset()
    browser.resize(360)


def mailed_link(mailbox, name, number):
    eventually(lambda: len(mailbox.to(name)) > number)
    return ORDER_LINK.search(mailbox.to(name)[number].text)[0]


@pytest.mark.parametrize("method", ["manual", "stripe", "midtrans"])
def test_a_visitor_buys_downloads_and_comes_back_both_ways(store, phone, method):
    name = buy(phone, store.site, store.asset, method)
    if method == "manual":
        confirm_transfer(phone, store.admin)
    else:
        phone.follow("#pay")
    download(phone)
    assert f"{name}@example.com" in phone.text

    close_and_reopen(phone)
    phone.open(mailed_link(store.mailbox, name, 0))
    download(phone)

    close_and_reopen(phone)
    phone.open(f"{store.site.url}/assets/{store.asset['slug']}")
    phone.press("Find my purchases")
    phone.fill(email=f"{name}@example.com")
    with phone.next_page():
        phone.find("main form button").click()
    phone.open(mailed_link(store.mailbox, name, 1))
    assert "1 download left" in phone.text
    download(phone)


def test_back_from_the_provider_does_not_bounce_forward_again(store, phone):
    buy(phone, store.site, store.asset, "stripe")
    phone.find("#pay")
    phone.driver.back()
    assert phone.url == f"{store.site.url}/assets/{store.asset['slug']}"


def test_without_mail_the_page_says_to_keep_its_address(new_site, phone):
    site = new_site().start()
    admin = Person(site, "admin")
    Integration(admin, "manual", instructions=INSTRUCTIONS)
    asset = Shop(site).add(CONTENT, "studies.txt", price_amount="19.90", currency="EUR")
    buy(phone, site, asset)
    wait_for(phone, "Keep this page’s address")
    assert phone.find("#amount").get_property("value") == "19.90"
    kept = phone.find("#order-url").get_property("value")
    confirm_transfer(phone, admin)
    assert "Keep this page’s address" in phone.text
    close_and_reopen(phone)
    phone.open(kept)
    download(phone)


def test_without_script_the_page_leads_to_the_provider_and_notices_a_late_payment(
    store, shared_browser_without_script
):
    browser = shared_browser_without_script
    close_and_reopen(browser)
    buy(browser, store.site, store.asset, "stripe")
    browser.follow("#wait")
    wait_for(browser, "This page refreshes by itself")
    store.stripe.payments[-1].pay()
    wait_for(browser, "It is yours", timeout=30)
    assert browser.errors == []
