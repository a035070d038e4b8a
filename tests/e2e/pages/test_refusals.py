"""Error pages, forms that outlive their token or session, and the way back after signing in."""

from urllib.parse import quote, urljoin

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.markup import Page, open_page
from support.accounts import PASSWORD, Person, Visitor, add_user
from support.links import DAY, HOUR
from support.web import File

TYPED = {"partner_id": 'Báo "cáo" <b> & \\ 100%', "allowed_domains": "partner.test, shop.test"}
PIECES = ["/", "\\", "//", "\t", "\n", " ", ".", "..", "%2f", "%5c", "@", ":", "?", "#", "http:"]
TARGETS = st.lists(st.sampled_from([*PIECES, "other.test"]), max_size=6).map("".join)


def stored_label(admin, link_page):
    return open_page(admin, link_page.url).values["partner_id"]


def sign_in_on(page, name):
    return page.send("Sign in", username=name, password=PASSWORD)


@pytest.mark.parametrize(
    "role, path, status",
    [
        ("member", "/nothing", 404),
        ("member", "/api/nothing", 404),
        ("member", "/static/nothing.css", 404),
        ("member", "/logout", 405),
        ("member", "/api/admin/keys", 403),
        ("admin", "/api/admin/links/999999", 404),
        ("admin", "/admin/links/%3Cscript%3E", 404),
        ("admin", "/admin/users/%3Cscript%3E", 404),
    ],
)
def test_a_browser_gets_an_error_as_a_styled_page(site, role, path, status):
    visitor = Visitor(site).sign_in(role)
    page = open_page(visitor, path, status)
    assert f"Error {status}" in page.text
    assert site.get(page.one(rel="stylesheet")["href"]).status == 200
    assert "style-src 'self'" in page.reply.headers["Content-Security-Policy"]
    assert page.follow("Go to the home page").heading == "Postern"
    if path.startswith("/api/"):
        assert page.heading == Person(site, name=visitor.name).get(path).json["message"]


def test_the_page_for_too_many_requests_keeps_its_headers(new_site):
    visitor = Visitor(new_site(rate_limit_public=1).start())
    open_page(visitor, "/")
    assert int(open_page(visitor, "/", 429).reply.headers["Retry-After"]) > 0


def test_an_upload_over_the_limit_is_told_the_limit(new_site):
    site = new_site(link_max_upload="1KiB", asset_max_upload="1KiB").start()
    page = open_page(Visitor(site).sign_in("manager"), "/admin/links")
    assert "Up to 1 KiB" in page.text
    refusal = page.send("Upload", 413, file=File("large.txt", b"x" * 1025))
    assert "1 KiB" in refusal.text.replace("Up to 1 KiB", "")
    assert site.storage.keys() == set()


def test_text_is_kept_when_the_token_has_run_out(site, admin, link_page):
    site.advance(HOUR + 1)
    again = link_page.send("Save", 403, **TYPED)
    assert "send it again" in again.one(role="alert").text
    assert TYPED.items() <= again.values.items()
    assert stored_label(admin, link_page) == ""
    again.send("Save")
    assert stored_label(admin, link_page) == TYPED["partner_id"]


def test_an_anonymous_form_is_kept_too_but_for_its_password(site, admin):
    page = open_page(Visitor(site), "/register")
    site.advance(HOUR + 1)
    again = page.send("Create account", 403, username="late", email="l@t.test", password=PASSWORD)
    assert PASSWORD not in again.reply.text
    assert "signed in as late" in again.send("Create account", password=PASSWORD).text


def test_text_is_kept_when_the_session_has_run_out(site, admin, link_page):
    site.advance(DAY + 1)
    login = link_page.send("Save", 401, **TYPED)
    assert "has been kept" in login.one(role="alert").text
    login = login.send("Sign in", 400, username=admin.name)
    site.advance(HOUR + 1)
    login = login.send("Sign in", 403, password=PASSWORD)
    again = sign_in_on(login, admin.name)
    assert TYPED.items() <= again.values.items()
    assert stored_label(admin, link_page) == ""
    again.send("Save")
    assert stored_label(admin, link_page) == TYPED["partner_id"]


def test_a_password_is_not_carried_through_signing_in(site, admin):
    page = open_page(admin, "/admin/users")
    site.advance(DAY + 1)
    login = page.send("Add user", 401, username="kept", email="k@t.test", password="Their-Secret")
    assert "Their-Secret" not in login.reply.text
    assert sign_in_on(login, admin.name).one("details", open=None).values["username"] == "kept"


def test_kept_text_opens_no_page_to_someone_without_the_right(site, link_page):
    site.advance(DAY + 1)
    page = sign_in_on(link_page.send("Save", 401, **TYPED), add_user(site))
    assert page.url == f"{site.url}/" and "hello.txt" not in page.text


def test_an_upload_with_an_old_token_stores_nothing_and_can_be_sent_again(site, admin):
    page, before = open_page(admin, "/admin/links"), site.storage.keys()
    site.advance(HOUR + 1)
    again = page.send("Upload", 403, file=File("late.txt", b"hello"))
    assert site.storage.keys() == before
    assert again.send("Upload", file=File("late.txt", b"hello")).heading == "late.txt"


def test_an_upload_after_the_session_is_promised_only_what_is_kept(site, admin):
    """The refusal may come before the body is read."""
    page = open_page(admin, "/admin/links")
    site.advance(DAY + 1)
    login = page.send("Upload", 401, file=File("late.txt", b"hello"), **TYPED)
    is_kept = TYPED.items() <= sign_in_on(login, admin.name).values.items()
    assert ("has been kept" in login.text) == is_kept


@pytest.mark.parametrize("origin", ["https://other.test", "null", None])
@pytest.mark.parametrize("seconds, status", [(0, 403), (DAY + 1, 401)])
def test_a_form_from_elsewhere_is_not_filled_in(site, link_page, origin, seconds, status):
    site.advance(seconds)
    page = link_page.send("Save", status, {"Origin": origin}, csrf_token="x", partner_id="bait")
    assert "bait" not in page.reply.text


@pytest.mark.parametrize("space", ["%20", "+"])
def test_signing_in_returns_to_the_page_that_was_wanted(site, admin, space):
    path = f"/admin/links?q=a%26b{space}%C3%A9&page=2"
    page = sign_in_on(open_page(Visitor(site), path), admin.name)
    assert (page.url, page.values["q"]) == (site.url + path, "a&b é")


def test_registering_returns_to_the_page_that_was_wanted(site, admin):
    page = open_page(Visitor(site), "/settings/sessions").follow("Create an account")
    page = page.send("Create account", username="new", email="new@t.test", password=PASSWORD)
    assert page.heading == "Sessions"


def test_signing_out_after_the_session_has_ended_leads_to_an_ordinary_sign_in(site, admin):
    page = open_page(admin, "/settings")
    site.advance(DAY + 1)
    reply = admin.submit("/logout", **page.form("Sign out").values)
    login = Page(admin, reply, site.url, 200 if reply.status == 303 else 401)
    assert "has been kept" not in login.text
    assert sign_in_on(login, admin.name).heading == "Overview"


def test_next_never_leads_off_the_site(site, admin):
    @given(st.one_of(TARGETS, TARGETS.map("/".__add__)))
    @example("//other.test")
    @example("/\\other.test")
    @example("/\t/other.test")
    @example("https://other.test/")
    @example("javascript:alert(1)")
    @example("/\r\nLocation: //other.test")
    def check(target):
        page = admin.get(f"/login?next={quote(target, safe='')}")
        assert "Location" not in page.headers
        reply = admin.submit("/login", username=admin.name, password=PASSWORD, next=target)
        assert reply.status in (303, 400)
        for location in reply.headers.get_all("Location", []):
            as_browsers_read_it = location.replace("\\", "/").replace("\t", "")
            assert not as_browsers_read_it.startswith("//")
            assert urljoin(site.url, as_browsers_read_it).startswith(f"{site.url}/")

    check()
    reply = admin.submit("/login", username=admin.name, password=PASSWORD, next="/admin/links")
    assert urljoin(site.url, reply.expect(303).headers["Location"]) == f"{site.url}/admin/links"
