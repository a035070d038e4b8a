"""A seller's uploads: many files, bad connections, and mistakes in the form."""

import hashlib
import random

import pytest
from selenium.webdriver import ActionChains, Keys

from support.accounts import PASSWORD
from support.assets import PNG, Shop
from support.links import visit
from support.upload_proxy import CUT, UploadProxy
from support.waiting import eventually

MIB = 1024 * 1024
LINK_LIMIT = 1024
ASSET_LIMIT = 4 * MIB
LARGE = random.Random(1).randbytes(3 * MIB)
PDF = "%PDF-1.4\n"
WARNS = "!dispatchEvent(new Event('beforeunload', {cancelable: true}))"
DROP = """(() => {
    const dataTransfer = new DataTransfer();
    arguments[0].forEach(([name, text]) => dataTransfer.items.add(new File([text], name)));
    const drop = new DragEvent('drop', {dataTransfer, bubbles: true, cancelable: true});
    document.querySelector('.dropzone').dispatchEvent(drop);
})()"""
ROWS = """[...document.querySelectorAll('.upload-list > li')].map((row) => [
    row.querySelector('.name').textContent, row.querySelector('[type=text]').value,
    row.querySelector('[type=checkbox]').checked, row.dataset.state])"""
STATES = "[...document.querySelectorAll('.upload-list > li')].map((row) => row.dataset.state)"
STORED_KEYS = "[...Object.keys(localStorage), ...Object.keys(sessionStorage)]"


@pytest.fixture(scope="module")
def site(new_shared_site):
    rates = {"rate_limit_auth": 10_000, "rate_limit_admin": 10_000}
    site = new_shared_site(link_max_upload=LINK_LIMIT, asset_max_upload=ASSET_LIMIT, **rates)
    return site.start()


@pytest.fixture
def proxy(site):
    with UploadProxy(site) as proxy:
        yield proxy


@pytest.fixture
def shop(site):
    return Shop(site)


@pytest.fixture
def large(tmp_path):
    path = tmp_path / "Bài giảng.bin"
    path.write_bytes(LARGE)
    return path


def open_as_staff(browser, shop, path, url=None):
    url = url or shop.site.url
    browser.sign_in(shop.site, name=shop.staff.name, url=url)
    browser.open(url + path)


def part(browser, name, selector):
    return browser.find(f'.upload-row[aria-label="{name}"] {selector}')


def await_states(browser, *states):
    eventually(lambda: browser.evaluate(STATES) == list(states), timeout=30)


def start_and_hold(browser, proxy, path):
    """Chooses a file, and returns once its first piece is stored and its second is held up."""
    proxy.hold()
    browser.fill(file=path)
    eventually(lambda: len(proxy.pieces) == 2)


def shown_asset(browser, shop):
    return shop.staff.get("/api" + browser.evaluate("location.pathname")).expect(200).json


def listed(asset, *members):
    return [tuple(file[member] for member in members) for file in asset["files"]]


def linked_content(browser, site):
    return visit(site, browser.find("#file-url").get_property("value"))[1]


def test_ten_files_are_dropped_and_reordered_and_a_mistake_loses_nothing(browser, shop, tmp_path):
    contents = {f"Bài <{number}>.pdf": f"{PDF}{number}" for number in range(9)}
    contents["notes.txt"] = "Notes"
    names = list(contents)
    (tmp_path / "cover.png").write_bytes(PNG)
    open_as_staff(browser, shop, "/admin/assets/new")
    browser.evaluate(DROP, list(contents.items()))
    await_states(browser, *["finished"] * 10)
    assert not part(browser, "notes.txt", "[type=checkbox]").is_displayed()

    part(browser, names[1], "[type=text]").send_keys('The "first" lesson')
    part(browser, names[1], "[type=checkbox]").click()
    assert "whatever plays can be saved" in browser.text
    part(browser, "notes.txt", "[data-move=up]").send_keys(Keys.ENTER)
    ActionChains(browser.driver).send_keys(Keys.ENTER).perform()
    assert "notes.txt is number 8 of 10" in browser.evaluate("document.body.textContent")
    handle, target = part(browser, names[1], ".handle"), part(browser, names[0], ".handle")
    browser.evaluate("arguments[0].scrollIntoView({block: 'center'})", target)
    ActionChains(browser.driver, duration=0).drag_and_drop(handle, target).perform()
    order = [names[index] for index in (1, 0, 2, 3, 4, 5, 6, 9, 7, 8)]
    eventually(lambda: [row[0] for row in browser.evaluate(ROWS)] == order)
    before = browser.evaluate(ROWS)

    terms = {"max_downloads": "unlimited", "redownload_window": "a while"}
    browser.submit("Create asset", title="Course", thumbnail=tmp_path / "cover.png", **terms)
    assert browser.evaluate("document.activeElement.name") == "redownload_window"
    assert browser.evaluate(ROWS) == before and browser.evaluate(WARNS)
    browser.submit("Create asset", redownload_window="90 days")
    assert "The asset is created." in browser.text and not browser.evaluate(WARNS)

    asset = shown_asset(browser, shop)
    digests = [hashlib.sha256(contents[name].encode()).hexdigest() for name in order]
    assert listed(asset, "file_name", "sha256") == list(zip(order, digests))
    assert listed(asset, "title", "is_streamable") == [
        ('The "first" lesson', True),
        *[(name, False) for name in order[1:]],
    ]
    assert asset["terms"]["has_unlimited_downloads"] and asset["terms"]["window"] == "90 days"
    assert asset["thumbnail"]
    browser.resize(360)
    assert browser.overflow == 0 and browser.policy_errors == []


def test_one_save_adds_replaces_deletes_and_reorders(browser, shop, large):
    open_as_staff(browser, shop, "/admin/assets/new")
    browser.evaluate(DROP, [["a.txt", "a"], ["b.txt", "b"], ["c.txt", "c"], ["empty.txt", ""]])
    browser.submit("Create asset", title="Letters")
    assert "The asset is created." in browser.text
    (a,), _, (c,), (empty,) = listed(shown_asset(browser, shop), "id")

    browser.evaluate(DROP, [["d.txt", "d"], ["unwanted.txt", "x"]])
    part(browser, "unwanted.txt", "[data-part=remove]").click()
    part(browser, "b.txt", "[data-part=remove]").click()
    part(browser, "c.txt", "[data-move=up]").click()
    part(browser, "c.txt", "[data-move=up]").click()
    part(browser, "d.txt", "[data-move=up]").click()
    part(browser, "a.txt", "[type=file]").send_keys(str(large))
    await_states(browser, "stored", "finished", "deleted", "finished", "stored")
    before = browser.evaluate(ROWS)
    browser.submit("Save", max_downloads="many")
    assert browser.evaluate(ROWS) == before and len(shown_asset(browser, shop)["files"]) == 4

    browser.submit("Save", max_downloads="5")
    asset = shown_asset(browser, shop)
    sizes = [("c.txt", 1), (large.name, len(LARGE)), ("d.txt", 1), ("empty.txt", 0)]
    assert listed(asset, "title", "file_size") == sizes
    assert [asset["files"][index]["id"] for index in (0, 1, 3)] == [c, a, empty]


def test_every_task_with_files_works_without_javascript(
    shared_browser_without_script, shop, tmp_path
):
    browser = shared_browser_without_script
    browser.reset()
    paths = [tmp_path / name for name in ("a.txt", "b.pdf", "c.txt", "d.txt")]
    for path in paths:
        path.write_text(PDF if path.suffix == ".pdf" else path.name)
    open_as_staff(browser, shop, "/admin/assets/new")
    browser.submit("Create asset", title="Plain", files=f"{paths[0]}\n{paths[1]}")
    browser.submit("Save", files=paths[2])
    browser.press("b.pdf")
    assert "whatever plays can be saved" in browser.text
    browser.submit("Save", title="Reader", position=1, is_streamable=True)
    browser.press("c.txt")
    browser.submit("Save", title="Last", file=paths[3])
    browser.press("a.txt")
    browser.click("Delete")
    browser.press("Yes, delete it")
    assert listed(shown_asset(browser, shop), "title", "file_name", "is_streamable") == [
        ("Reader", "b.pdf", True),
        ("Last", "d.txt", False),
    ]


def test_a_link_takes_a_file_above_the_limit_of_the_api_but_not_above_that_of_assets(
    browser, shop, proxy, large, tmp_path
):
    (tmp_path / "huge.bin").write_bytes(bytes(ASSET_LIMIT + 1))
    open_as_staff(browser, shop, "/admin/links", proxy.url)
    browser.click("Upload")
    assert browser.field("file").get_property("validationMessage") == "Choose a file."
    browser.fill(file=tmp_path / "huge.bin")
    browser.click("Upload")
    assert "larger than the limit of 4 MiB" in browser.text and "Remove huge.bin" in browser.text
    assert proxy.pieces == []

    browser.submit("Upload", file=large, expires_in="1 day", allowed_domains="partner.test")
    assert "only for a permanent link" in browser.text and large.name in browser.text
    proxy.form_faults = [502]
    browser.fill(allowed_domains="")
    browser.click("Upload")
    eventually(lambda: "Send the form again" in browser.text)
    browser.press("Upload")
    assert linked_content(browser, shop.site) == LARGE
    assert sum(length for _, length in proxy.pieces) == len(LARGE)


def test_an_upload_is_paused_and_resumed_and_the_form_waits_for_it(browser, shop, proxy, large):
    open_as_staff(browser, shop, "/admin/links", proxy.url)
    assert not browser.evaluate(WARNS)
    start_and_hold(browser, proxy, large)
    assert browser.evaluate(WARNS)
    browser.click("Upload")
    assert "will be sent as soon as" in browser.text
    browser.click("Pause")
    assert "Paused at" in browser.text and "The form was not sent" in browser.text
    browser.click("Resume")
    eventually(lambda: len(proxy.pieces) == 3)
    with browser.next_page():
        browser.click("Upload")
        proxy.release()
    assert linked_content(browser, shop.site) == LARGE
    assert [offset for offset, _ in proxy.pieces].count(0) == 1


def test_an_upload_goes_on_by_itself_after_each_kind_of_fault(browser, shop, proxy, large):
    open_as_staff(browser, shop, "/admin/links", proxy.url)
    proxy.cap = MIB // 4
    proxy.faults = [step for fault in (CUT, 409, 423, 429, 502) for step in (None, fault)]
    browser.fill(file=large)
    await_states(browser, "finished")
    browser.press("Upload")
    assert proxy.faults == [] and linked_content(browser, shop.site) == LARGE
    offsets = [offset for offset, _ in proxy.pieces]
    assert offsets == sorted(offsets)


def test_pieces_shrink_to_pass_a_proxy_and_stay_small(browser, shop, proxy, large):
    open_as_staff(browser, shop, "/admin/links", proxy.url)
    proxy.cap = 300_000
    browser.submit("Upload", file=large)
    assert linked_content(browser, shop.site) == LARGE
    assert [length for _, length in proxy.pieces if length > proxy.cap] == [MIB, MIB // 2]


def test_an_upload_waits_while_the_browser_is_offline(browser, shop, large):
    open_as_staff(browser, shop, "/admin/links")
    browser.driver.set_network_conditions(offline=True, latency=0, throughput=-1)
    try:
        browser.fill(file=large)
        eventually(lambda: "Offline" in browser.text)
    finally:
        browser.driver.delete_network_conditions()
    browser.press("Upload")
    assert linked_content(browser, shop.site) == LARGE


def test_the_same_file_continues_after_a_reload_and_after_signing_in_again(
    browser, shop, proxy, large
):
    open_as_staff(browser, shop, "/admin/links", proxy.url)
    start_and_hold(browser, proxy, large)
    with browser.next_page():
        browser.driver.refresh()
    proxy.release()
    browser.driver.delete_all_cookies()
    browser.fill(file=large)
    eventually(lambda: "You are signed out" in browser.text)
    with browser.other_tab():
        browser.sign_in(shop.site, name=shop.staff.name, url=proxy.url)
    browser.click("Retry")
    browser.press("Upload")
    assert linked_content(browser, shop.site) == LARGE
    assert [offset for offset, _ in proxy.pieces].count(0) == 1


def test_a_form_that_is_sent_after_its_session_has_ended_keeps_its_files(browser, shop):
    open_as_staff(browser, shop, "/admin/assets/new")
    browser.evaluate(DROP, [["a.txt", "a"], ["b.txt", "b"]])
    await_states(browser, "finished", "finished")
    part(browser, "b.txt", "[type=text]").send_keys("Second")
    before = browser.evaluate(ROWS)
    browser.driver.delete_all_cookies()
    browser.submit("Create asset", title="Late")
    browser.submit("Sign in", username=shop.staff.name, password=PASSWORD)
    assert browser.evaluate(ROWS) == before
    browser.press("Create asset")
    assert listed(shown_asset(browser, shop), "title") == [("a.txt",), ("Second",)]


def test_a_form_that_has_outlived_its_csrf_token_keeps_its_file(browser, shop, large):
    open_as_staff(browser, shop, "/admin/links")
    browser.fill(file=large)
    await_states(browser, "finished")
    browser.driver.delete_cookie("csrf_token")
    browser.press("Upload")
    await_states(browser, "finished")
    browser.press("Upload")
    assert linked_content(browser, shop.site) == LARGE


def test_cancelling_deletes_the_upload(browser, shop, proxy, large):
    open_as_staff(browser, shop, "/admin/links", proxy.url)
    start_and_hold(browser, proxy, large)
    (upload_id,) = browser.evaluate("Object.values(localStorage)")

    def status():
        headers = {"Tus-Resumable": "1.0.0"}
        return shop.staff.request("HEAD", f"/api/uploads/{upload_id}", headers=headers).status

    assert status() == 200
    browser.click("Cancel")
    eventually(lambda: status() == 404)
    assert browser.evaluate(STORED_KEYS) == [] and not browser.evaluate(WARNS)
    assert browser.evaluate("document.activeElement.name") == "file"


def test_signing_out_clears_drafts_and_remembered_uploads(browser, shop, proxy, large):
    open_as_staff(browser, shop, "/admin/links", proxy.url)
    start_and_hold(browser, proxy, large)
    browser.open(f"{proxy.url}/admin/posts/new")
    browser.fill(title="Private", content="Not for the next person")
    browser.evaluate("localStorage.setItem('theme', 'of another program')")
    kinds = {"postern-upload", "postern-draft", "postern-editor", "theme"}
    eventually(lambda: {key.split()[0] for key in browser.evaluate(STORED_KEYS)} == kinds)
    browser.press("Sign out")
    assert browser.evaluate(STORED_KEYS) == ["theme"]
