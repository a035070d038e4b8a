"""Double clicks, reloads and the Back button, in a real browser."""

import re

import pytest

from support.accounts import PASSWORD, Person, add_user
from support.assets import Shop
from support.blog import listed, new_word
from support.waiting import eventually

LATENCY = 400


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


@pytest.fixture
def plain(shared_browser_without_script):
    shared_browser_without_script.reset()
    return shared_browser_without_script


def redirects_sent(admin):
    metrics = admin.get("/metrics").expect(200).text
    return int(re.search(r'"3xx"\} (\d+)', metrics)[1])


def count(site, table):
    return site.storage.query(f"SELECT count(*) AS total FROM {table}")[0]["total"]


def double_click(browser, text):
    """Clicks twice on a slow line, so that the first request has left before the second click."""
    command = browser.driver.execute_cdp_cmd
    line = {"offline": False, "downloadThroughput": -1, "uploadThroughput": -1}
    button = browser.find_shown("button", text)
    place = browser.evaluate(
        "arguments[0].scrollIntoView(), arguments[0].getBoundingClientRect().toJSON()", button
    )
    tap = {"x": place["x"] + 5, "y": place["y"] + 5, "tapCount": 2, "gestureSourceType": "mouse"}
    command("Network.enable", {})
    command("Network.emulateNetworkConditions", {**line, "latency": LATENCY})
    try:
        with browser.next_page():
            command("Input.synthesizeTapGesture", {**tap, "duration": 100})
    finally:
        command("Network.emulateNetworkConditions", {**line, "latency": 0})


def test_a_double_click_signs_in_once_and_saves_one_post(site, shop, plain):
    browser, title, name = plain, new_word(), add_user(site, "manager")
    browser.open(f"{site.url}/login")
    browser.fill(username=name, password=PASSWORD)
    sessions = count(site, "sessions")
    double_click(browser, "Sign in")
    assert "Sign out" in browser.text and count(site, "sessions") == sessions + 1

    browser.open(f"{site.url}/admin/posts/new")
    browser.fill(title=title, content="Once is enough.")
    admin = Person(site, "admin")
    redirects = redirects_sent(admin)
    double_click(browser, "Save draft")
    assert redirects_sent(admin) == redirects + 2, "both clicks must have reached the server"
    assert "The post is saved." in browser.text
    assert len(listed(shop.staff, "/api/admin/posts", q=title)) == 1


def test_reloading_new_codes_shows_the_same_and_going_back_makes_others(site, shop, plain):
    browser, before = plain, count(site, "codes")
    browser.sign_in(site, name=shop.staff.name)
    browser.open(f"{site.url}/admin/assets/{shop.add()['id']}/codes")
    browser.submit("Make and show", quantity=3)
    codes = browser.find("#codes").text
    with browser.next_page():
        browser.driver.refresh()
    assert browser.find("#codes").text == codes and count(site, "codes") == before + 3

    browser.driver.back()
    eventually(lambda: "Make codes" in browser.text)
    browser.evaluate("document.querySelector('details.opener').open = true")
    browser.submit("Make and show", quantity=2)
    assert len(browser.find("#codes").text.split()) == 2 and count(site, "codes") == before + 5


def test_a_free_asset_with_a_price_is_stopped_before_its_form_is_sent(
    site, shop, browser, tmp_path
):
    (tmp_path / "maps.zip").write_bytes(b"The goods.")
    browser.sign_in(site, name=shop.staff.name)
    browser.open(f"{site.url}/admin/assets/new")
    browser.fill(title="Maps", type="Anyone: it is free", price="€12", files=tmp_path / "maps.zip")
    browser.click("Create asset")
    assert "cannot have a price" in browser.field("type").get_property("validationMessage")
    browser.submit("Create asset", type="Buyers")
    assert "The asset is created." in browser.text
