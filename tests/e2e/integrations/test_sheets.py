"""Google Sheets, against a mock: connecting, appending rows, and what Google may refuse."""

import json
from contextlib import closing
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from support.accounts import PASSWORD, Visitor
from support.assets import Shop, refused_fields
from support.markup import open_page
from support.mocks.google import Spreadsheet, consent, local_settings, new_account
from support.mocks.receiver import INTEGRATIONS
from support.waiting import eventually


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**local_settings(access_token_lifetime="1d")).start()


@pytest.fixture
def sheet(admin):
    with closing(Spreadsheet(admin, "code_success", "password_changed")) as sheet:
        yield sheet


def altered(url, **changes):
    query = {**dict(parse_qsl(urlsplit(url).query)), **changes}
    kept = {name: value for name, value in query.items() if value is not None}
    return f"{url.partition('?')[0]}?{urlencode(kept)}"


def redeem_one(site):
    """Returns who redeemed a code, and for which asset."""
    shop = Shop(site)
    asset = shop.add()
    return shop.buyer(asset), asset


def test_the_pages_add_connect_and_test_a_spreadsheet(site, admin):
    account, browser = new_account(site), Visitor(site).sign_in(name=admin.name)
    form = open_page(browser, "/admin/integrations").follow("Add a Google spreadsheet")
    assert form.one(id="callback")["value"] == account.redirect_uri
    assert form.send("Save", 400).errors.keys() == {"client_id", "client_secret", "spreadsheet_id"}
    page = form.send(
        "Save",
        client_id=account.client_id,
        client_secret=account.client_secret,
        spreadsheet_id=f"https://sheets.test/spreadsheets/d/{account.spreadsheet_id}/edit#gid=0",
        sheet="Robin's / sales",
        events="alert",
    )
    assert "not connected to Google yet" in page.send("Send a test", 409).text
    page = open_page(browser, consent(browser, page.url))
    assert "Google Sheets is connected" in page.text and "Failing" not in page.text
    assert "The test was accepted" in page.send("Send a test").text
    page.send("Save", sheet="").send("Send a test")
    assert [cells for cells, _ in account.appends] == ["'Robin''s / sales'!A1", "A1"]
    assert account.rows[0][1:] == ["test", "success", admin.name, "", "", "", "{}", ""]
    page.send("Yes, delete it")


def test_the_session_cookie_comes_along_from_googles_page(site, admin):
    visitor = Visitor(site)
    reply = visitor.submit("/login", username=admin.name, password=PASSWORD)
    assert not [one for one in reply.expect(303).headers.get_all("Set-Cookie") if "Strict" in one]


def test_an_answer_counts_only_for_the_admin_who_asked_and_for_ten_minutes(site, sheet):
    back = sheet.consent()
    state = dict(parse_qsl(urlsplit(back).query))["state"]
    for wrong in None, "made-up", state[:-4], state[::-1]:
        sheet.browser.get(altered(back, state=wrong)).expect(400)
    Visitor(site).sign_in("admin").get(back).expect(400)
    site.advance(601)
    assert "too old" in open_page(sheet.browser, back, 400).text
    assert sheet.account.grants == [] and not sheet.state["is_connected"]


def test_a_code_works_once_and_only_with_its_own_verifier(site, sheet):
    first, second = sheet.consent(), sheet.consent()
    code = dict(parse_qsl(urlsplit(first).query))["code"]
    for back in altered(second, code=code), altered(second, code=None, error="access_denied"):
        assert "It is not connected" in open_page(sheet.browser, back, 409).text
    assert not sheet.state["is_connected"]
    open_page(sheet.browser, second)
    sheet.browser.get(second).expect(409)
    assert sheet.state["is_connected"] and sheet.account.grants == ["authorization_code"]
    assert code[2:].encode() not in site.log.encode() + site.storage.dump()


def test_an_access_token_is_used_until_it_is_old_or_refused(site, sheet):
    sheet.connect()

    def refreshes_after_a_test():
        sheet.test().expect(200)
        return sheet.account.grants.count("refresh_token")

    assert refreshes_after_a_test() == 0
    site.advance(3599)
    assert [refreshes_after_a_test(), refreshes_after_a_test()] == [1, 1]
    sheet.account.access_tokens.clear()
    assert refreshes_after_a_test() == 2
    assert len(sheet.account.rows) == 4


def test_a_wrong_spreadsheet_or_secret_is_explained(admin, sheet):
    sheet.connect()
    assert refused_fields(sheet.change(spreadsheet_id="../other")) == {"spreadsheet_id"}
    sheet.change(spreadsheet_id="another").expect(200)
    assert "answered 404: Requested entity was not found" in sheet.failure()
    sheet.change(client_secret="wrong").expect(200)
    sheet.account.access_tokens.clear()
    assert "401 invalid_client" in sheet.failure()
    admin.get(f"{INTEGRATIONS}/0/connect").expect(404)


def test_redemptions_wait_out_a_429_and_arrive_in_order_as_text(site, sheet):
    sheet.connect()
    sheet.account.is_over_quota = True
    redemptions = [redeem_one(site), redeem_one(site)]
    assert "429: Quota exceeded" in sheet.wait_for_attempt(1)["last_error"]
    sheet.account.is_over_quota = False
    # Pauses vary at random, so the later notice may be due first.
    site.storage.query("UPDATE outbox SET due_at = ? - id", int(site.now() + 10) * 1000)
    site.advance(20)
    sheet.wait_until_sent()
    ((_, rows),) = sheet.account.appends
    events = site.events("code_success")[-2:]
    assert len(rows) == 2
    for row, event, (member, asset) in zip(rows, events, redemptions):
        who = [member.name, f"{member.name}@example.com", "127.0.0.1"]
        assert row[1:7] == ["code_success", "success", *who, f"asset:{asset['id']}"]
        assert (json.loads(row[7]), row[8]) == (event["metadata"], str(event["id"]))
    assert sheet.state["last_error"] is None


def test_a_revoked_grant_shows_on_the_pages_and_connecting_again_loses_no_row(site, sheet):
    sheet.connect()
    sheet.account.revoke()
    redeem_one(site)
    sheet.wait_for_attempt(1)
    for path in sheet.page, "/admin/integrations":
        text = open_page(sheet.browser, path).text
        assert "Failing" in text and "has been revoked or has expired" in text
    assert "Failing" not in sheet.connect().text
    assert len(eventually(lambda: sheet.account.rows)) == 1
