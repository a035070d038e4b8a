"""The admin pages as a person meets them, under the headers of production."""

import base64

import pytest
from selenium.webdriver import ActionChains, Keys

from support.accounts import PASSWORD, Person, add_user
from support.links import INVALID, Backend, visit
from support.waiting import eventually
from support.web import File

CONTENT = b"Figures for the quarter\n"
LIMIT = 1024
DROP = """(() => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([arguments[1]], arguments[0]));
    const drop = new DragEvent('drop', {dataTransfer, bubbles: true, cancelable: true});
    document.querySelector('.dropzone').dispatchEvent(drop);
})()"""


def start_in_production(new_site, **settings):
    """The first start finds a free port, which public_url has to name."""
    key = base64.b64encode(bytes(range(32))).decode()
    site = new_site(app_key=key, encryption_key=key, trusted_proxies="none", **settings).start()
    site.restart(mode="production", public_url=site.url.replace("127.0.0.1", "files.test"))
    assert "Strict-Transport-Security" in site.get("/login").headers
    return site


@pytest.fixture(scope="module")
def site(new_shared_site):
    limits = {"rate_limit_auth": 10_000, "rate_limit_admin": 10_000, "link_max_upload": LIMIT}
    limits["asset_max_upload"] = LIMIT
    return start_in_production(new_shared_site, **limits)


@pytest.fixture
def report(tmp_path):
    path = tmp_path / "Báo cáo 報告.txt"
    path.write_bytes(CONTENT)
    return path


def open_new_link(browser, site):
    manager = Person(site, "manager")
    link = manager.post("/api/admin/links", parts={"file": File("a.txt", CONTENT)}).json
    browser.sign_in(site, name=manager.name)
    browser.open(f"{site.public_url}/admin/links/{link['id']}")
    return link


def shown_url(browser):
    return browser.find("#file-url").get_property("value")


def type_keys(browser, *keys):
    ActionChains(browser.driver).send_keys(*keys).perform()


def copy_url(browser):
    if browser.javascript:
        browser.click("Copy")
        eventually(lambda: "Copied" in browser.text)
    else:
        assert "Copy" not in browser.text
        browser.find("#file-url").send_keys(Keys.CONTROL, "a", "c")


def pasted(browser):
    """What the clipboard holds, by pasting it into the label of a link."""
    browser.field("partner_id").send_keys(Keys.CONTROL, "v")
    return browser.value("partner_id")


def test_from_the_printed_url_to_a_revoked_link(either_browser, new_site, report):
    browser, site = either_browser, start_in_production(new_site)
    setup_url = site.process.stdout.readline().split()[-1]
    browser.open(setup_url)
    browser.submit("Create the admin", username="ada", email="ada@example.com", password=PASSWORD)
    assert "you are its admin" in browser.text
    browser.press("Sign out")
    browser.sign_in(site, name="ada")
    browser.open(f"{site.public_url}/admin/links")
    assert "No links yet" in browser.text

    browser.submit("Upload", file=report)
    assert browser.find("h1").text == report.name
    assert "its link is ready" in browser.text
    copy_url(browser)
    url = pasted(browser)
    assert url == shown_url(browser) and url.startswith(site.public_url)
    assert visit(site, url) == (200, CONTENT)

    browser.click("Revoke")
    assert visit(site, url) == (200, CONTENT)
    browser.press("Yes, revoke it")
    assert "The link is revoked" in browser.text
    assert visit(site, url) == INVALID

    browser.press("Sign out")
    assert "You are signed out" in browser.text
    browser.open(f"{site.public_url}/admin/links")
    assert browser.find("h1").text == "Sign in"
    assert browser.errors == []
    assert site.get(setup_url).status == 404


def test_two_tabs_send_their_forms_in_either_order(either_browser, site, report):
    browser = either_browser
    browser.sign_in(site, "admin")
    browser.open(f"{site.public_url}/admin/links")
    browser.fill(file=report, partner_id="first tab")
    with browser.other_tab():
        browser.open(f"{site.public_url}/admin/links")
        browser.submit("Upload", file=report)
        second_url = shown_url(browser)
    browser.press("Upload")
    assert browser.value("partner_id") == "first tab"
    assert shown_url(browser) != second_url
    assert browser.errors == []


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_any_name_works_while_public_url_is_unset(browser, new_site, report, host):
    site = new_site().start()
    url = site.url.replace("127.0.0.1", host)
    browser.sign_in(site, "admin", url=url)
    browser.open(f"{url}/admin/links")
    browser.submit("Upload", file=report)
    assert browser.url.startswith(f"{url}/admin/links/")
    copy_url(browser)
    assert visit(site, pasted(browser)) == (200, CONTENT)
    browser.press("Sign out")
    assert browser.url == f"{url}/login"
    assert browser.errors == []


def test_a_wrong_form_keeps_what_was_typed_and_says_what_to_change(either_browser, site, report):
    browser = either_browser
    browser.sign_in(site, "manager")
    browser.open(f"{site.public_url}/admin/links")
    typed = {"allowed_domains": "partner.test", "partner_id": '"Acme" <b>'}
    browser.submit("Upload", file=report, expires_in="1 day", **typed)
    assert {name: browser.value(name) for name in typed} == typed
    assert browser.value("expires_in") == "86400"
    assert "only for a permanent link" in browser.find("#allowed_domains-notes").text
    eventually(lambda: browser.evaluate("document.activeElement.name") == "allowed_domains")

    browser.submit("Upload", file=report, expires_in="Permanent")
    assert "its link is ready" in browser.text
    assert {name: browser.value(name) for name in typed} == typed
    assert browser.policy_errors == []


def test_a_form_survives_signing_out_in_another_tab(browser, site):
    open_new_link(browser, site)
    browser.fill(partner_id="typed with care")
    with browser.other_tab():
        browser.open(f"{site.public_url}/settings")
        name = browser.find("dd").text
        browser.press("Sign out")
    browser.press("Save")
    assert "has been kept" in browser.text
    browser.submit("Sign in", username=name, password=PASSWORD)
    browser.press("Save")
    assert "The link is updated" in browser.text
    assert browser.value("partner_id") == "typed with care"


def test_a_dropped_file_uploads_and_the_history_still_works(browser, site):
    browser.sign_in(site, "manager")
    browser.open(f"{site.public_url}/admin/links")
    browser.evaluate(DROP, "large.txt", "x" * (LIMIT + 1))
    assert "larger than the limit" in browser.text
    browser.evaluate(DROP, "dropped.txt", "dropped\n")
    browser.press("Upload")
    with browser.next_page():
        browser.driver.back()
    assert browser.find("h1").text == "Links"
    browser.press("dropped.txt")
    assert visit(site, shown_url(browser)) == (200, b"dropped\n")
    assert browser.errors == []


def test_a_link_is_changed_and_deleted_by_keyboard(browser, site):
    link = open_new_link(browser, site)
    stops = "a, button, input, select, summary, textarea, [tabindex]"

    def tab_to(name):
        for _ in range(browser.evaluate("document.querySelectorAll(arguments[0]).length", stops)):
            type_keys(browser, Keys.TAB)
            if browser.driver.switch_to.active_element.accessible_name == name:
                return
        pytest.fail(f"the Tab key does not reach {name}")

    tab_to("Skip to the content")
    type_keys(browser, Keys.ENTER)
    tab_to("Allowed domains")
    with browser.next_page():
        type_keys(browser, "partner.test", Keys.ENTER)
    assert visit(site, link["file_url"], "https://partner.test/") == (200, CONTENT)
    assert site.get(link["file_url"]).status == 403
    tab_to("Delete")
    with browser.next_page():
        type_keys(browser, Keys.ENTER, Keys.TAB, Keys.ENTER)
    assert visit(site, link["file_url"]) == INVALID


def test_a_ticked_box_can_be_cleared_again(browser, site):
    admin, name = Person(site, "admin"), add_user(site)
    browser.sign_in(site, name=admin.name)
    browser.open(f"{site.public_url}/admin/users/{name}")
    for is_disabled in (True, False):
        browser.submit("Save", is_disabled=is_disabled)
        assert browser.field("is_disabled").is_selected() == is_disabled
        assert admin.get(f"/api/admin/users/{name}").json["is_disabled"] == is_disabled


def test_no_page_scrolls_sideways_at_360_pixels(either_browser, site):
    browser, word = either_browser, "w" * 24 + str(int(either_browser.javascript)) * 8
    admin = Person(site, name=add_user(site, "admin", name=word, by_command=True))
    Backend(site, "--prefix", word * 3, name=word).permanent(
        name=f"{word * 4}.txt", partner_id=word * 2, allowed_domains=f"{word}.{word}.test"
    )
    link = admin.get(f"/api/admin/links?q={word}").json["items"][0]
    browser.resize(360)
    browser.sign_in(site, name=word)
    paths = ["/", "/login", "/register", "/settings", "/settings/sessions", "/missing"]
    paths += ["/admin/links", f"/admin/links?q={'x' * 100}", f"/admin/links/{link['id']}"]
    paths += ["/admin/keys", "/admin/users", f"/admin/users/{word}"]
    overflows = {}
    for path in paths:
        browser.open(site.public_url + path)
        closed = browser.overflow
        browser.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        overflows[path] = max(closed, browser.overflow)
    browser.press("Make a reset link")
    overflows["reset link"] = browser.overflow
    assert {path: pixels for path, pixels in overflows.items() if pixels} == {}
    assert browser.policy_errors == []


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_pages_follow_the_colour_scheme(browser, site, scheme):
    with browser.other_tab():
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        browser.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
        browser.open(f"{site.public_url}/login")
        background = browser.colour_at(5, 300)
    assert min(background) > 200 if scheme == "light" else max(background) < 60
