"""Every kind of refusal, as a person in a browser and a program get it."""

import pytest

from support.accounts import Person, Visitor
from support.assets import Shop, ask, redeem
from support.links import DAY, INVALID, Backend
from support.markup import Page, open_page
from support.shares import fetch_shared
from support.waiting import eventually
from support.web import File

CONTACT = "help@example.com"
CHROME = "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8"
NOT_PEOPLE = [
    None,
    "*/*",
    "application/json",
    "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8",
    "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2",
]
NEW_ONE, FOLLOW = "Ask whoever sent it for a new one", "follow it from there"


def start(new_site, **settings):
    site = new_site(**settings).start()
    Person(site, "admin").put("/api/admin/site", json={"contact_email": CONTACT}).expect(200)
    return site


@pytest.fixture(scope="module")
def site(new_shared_site):
    roomy = {f"rate_limit_{kind}": 100_000 for kind in ("public", "auth", "admin")}
    return start(new_shared_site, link_max_upload="1KiB", asset_max_upload="1KiB", **roomy)


def check_page(site, reply, status, advice):
    page = Page(Visitor(site), reply, site.url, status)
    main = page.one("main")
    assert page.heading and advice in main.text
    assert main.one("a", href=f"mailto:{CONTACT}").text == CONTACT
    assert page.one(rel="stylesheet") and "no-store" in reply.headers["Cache-Control"]
    return page


def varies_by_accept(reply):
    return "Accept" in reply.headers["Vary"].split(", ")


def check_both(site, url, status, advice, text=None, headers=None, **options):
    """A browser gets a page, and all others the plain `text`, or JSON if there is none."""

    def get(accept):
        reply = site.get(url, headers={"Accept": accept, **(headers or {})}, **options)
        assert varies_by_accept(reply.expect(status))
        return reply

    for reply in map(get, NOT_PEOPLE):
        assert reply.body == text if text else reply.json["message"]
    return check_page(site, get(CHROME), status, advice)


def test_unknown_revoked_and_expired_links_get_the_same_page(site):
    backend = Backend(site)
    revoked, expired = backend.permanent(), backend.upload()
    backend.revoke(file_id=revoked["file_id"]).expect(200)
    site.advance(2 * DAY)
    urls = f"/api/permanent-file/{'a' * 64}", revoked["file_url"], expired["file_url"]
    assert len({check_both(site, url, 403, NEW_ONE, INVALID[1]).text for url in urls}) == 1
    check_page(site, Visitor(site).get(expired["share_url"]), 403, NEW_ONE)


def test_a_link_opened_from_the_wrong_place(site):
    link = Backend(site).permanent(allowed_domains="partner.example", allow_empty_referer="false")
    url, elsewhere = link["file_url"], {"Referer": "https://other.example/"}
    check_both(site, url, 403, FOLLOW, b"Referer header required")
    check_both(site, url, 403, FOLLOW, b"Domain not allowed", elsewhere)
    assert Visitor(site, {"Referer": "https://partner.example/"}).get(url).body == b"hello\n"


def test_a_protected_link_leads_a_person_to_its_page(site):
    link = Backend(site).upload(max_downloads=1)
    assert varies_by_accept(Visitor(site).get(link["file_url"]).expect(303))
    assert varies_by_accept(site.get(link["file_url"]).expect(403))
    fetch_shared(site, link)
    check_page(site, Visitor(site).submit(link["share_url"]), 403, NEW_ONE)


def test_a_spent_download_leads_back_to_its_product(site):
    asset = Shop(site).add(type="free")
    url = ask(site, asset).expect(200).json["url"]
    site.get(url).expect(200)
    site.advance(DAY)
    page = check_both(site, url, 403, "You can get a new one")
    assert page.follow("Back to the download").heading == asset["title"]


@pytest.mark.parametrize(
    "path, status, advice",
    [
        ("/nothing", 404, "Check the address"),
        ("/logout", 405, "use the button or the link"),
        ("/api/nothing", 404, "meant for programs"),
        ("/api/auth/login", 405, "meant for programs"),
        ("/api/auth/me", 401, "Sign in, and then try again"),
        ("/api/blog/posts?page=x", 400, "check the address"),
        ("/api/links", 403, "meant for programs"),
        ("/api/packages/unknown", 401, "meant for programs"),
    ],
)
def test_an_address_that_leads_nowhere(site, path, status, advice):
    page = check_both(site, path, status, advice)
    page.follow("Go to the home page")


def test_a_page_for_another_role(site):
    page = check_page(
        site, Visitor(site).sign_in().get("/admin"), 403, "an account that has access"
    )
    assert "sending a form" not in page.text and "for programs" not in page.text


def test_a_form_from_another_site(site):
    reply = Visitor(site).sign_in().submit("/logout", {"Origin": "https://other.example"})
    check_page(site, reply, 403, "reload the form’s page")


def test_a_body_that_is_too_large(site):
    manager = Visitor(site).sign_in("manager")
    reply = manager.submit("/api/admin/links", file=File("large.txt", b"x" * 2000))
    check_page(site, reply, 413, "choose something smaller")


def test_a_request_that_cannot_be_read_gets_a_page_with_nothing_cached(new_site):
    site = new_site().start()
    reply = site.get("/", headers={"Accept": CHROME, "Host": "no host"})
    assert "check the address" in Page(Visitor(site), reply, site.url, 400).text


def test_a_blocked_address_is_offered_no_page_that_would_refuse_it(site):
    site.run("block", "127.0.0.7")
    eventually(lambda: site.get("/api/blog/posts", source="127.0.0.7").status == 403)
    page = check_both(site, "/api/blog/posts", 403, "network are blocked", source="127.0.0.7")
    assert len(page.one("main").all("a")) == 1
    site.get(page.one(rel="stylesheet")["href"], source="127.0.0.7").expect(200)


def test_a_rate_limit(new_site):
    site = start(new_site, rate_limit_public=1)
    site.get("/api/blog/posts").expect(200)
    assert check_both(site, "/api/blog/posts", 429, "Try again in").reply.headers["Retry-After"]


def test_without_an_address_the_page_still_says_whom_to_ask(new_site):
    page = open_page(Visitor(new_site(site_name="<Maps>").start()), "/nothing", 404)
    assert "ask whoever runs <Maps>" in page.text and "mailto:" not in page.reply.text


def test_a_code_on_the_wrong_product_gets_a_hint_that_hides_its_validity(site):
    shop = Shop(site)
    here, there = shop.add(), shop.add(title="<b>Atlas</b> & more")
    (valid, revoked), (own,) = shop.codes(there, 2), shop.codes(here)
    for code in revoked, own:
        shop.act("revoke", code)
    visitors = (Visitor(site, source=f"127.0.1.{number}").sign_in() for number in range(1, 9))

    def refusal(code):
        page = open_page(next(visitors), f"/assets/{here['slug']}")
        return page.send("Redeem", 400, code=code).one(role="alert")

    hint = f"A code that starts with DL{there['id']:03} belongs to product {there['id']}."
    told = refusal(valid.lower())
    assert told.text == refusal(revoked).text
    assert told.text == f"Invalid or expired code. {hint} Go to <b>Atlas</b> & more"
    assert told.one("a")["href"] == f"/assets/{there['slug']}"
    assert refusal(own).text == "Invalid or expired code."
    buyer = Person(site)
    assert redeem(buyer, here, valid).expect(400).body == redeem(buyer, here, own).body
    shop.change(there, is_published=False)
    assert refusal(valid).text == f"Invalid or expired code. {hint}"
    shop.change(there, is_published=True)
    redeem(buyer, there, valid).expect(200)
