"""What every page has in common, and the settings that change it."""

import re
from urllib.parse import urljoin

import pytest

from support.markup import open_page
from support.accounts import PASSWORD, Visitor
from support.links import DAY
from support.web import File

BASE = "https://files.test/team/gate"
LOGO = b'<svg xmlns="http://www.w3.org/2000/svg"><circle r="9"/></svg>'
NO_NEW_PAGE = re.compile(r"format=|/audit\?|\.xml$|/export$")
NAME = 'Báo & "Sons" <b>'


def addresses(page):
    names = ("href", "src", "action")
    return [one[name] for one in page.walk() for name in names if name in one.attributes]


def stylesheet_of(page):
    return page.one(rel="stylesheet")["href"]


@pytest.fixture(scope="module")
def site(new_shared_site):
    """A site with its own look, under a path."""
    site = new_shared_site(public_url=BASE, site_name=NAME, site_accent="#AA3355")
    (site.folder / "logo.svg").write_bytes(LOGO)
    site.settings.update(site_logo="logo.svg", rate_limit_auth=1000, rate_limit_admin=1000)
    return site.start()


@pytest.fixture(scope="module")
def pages(site):
    """Every page that links lead to, for a stranger and for an admin, and those after forms."""
    setup = open_page(Visitor(site), site.process.stdout.readline().split()[-1])
    start = setup.send("Create the admin", username="ada", email="a@t.test", password=PASSWORD)
    links = start.follow("Links")
    links.send("Upload", file=File("hello.txt", b"hello"))
    invited = links.follow("Users").send("Add user", username="alan", email="b@t.test")
    pages = [
        setup,
        invited,
        open_page(Visitor(site), invited.one(id="reset-url")["value"]),
        links.follow("Client keys").send("Create key", name="shop"),
        links.send("Upload", 400),
        open_page(links.visitor, "/nothing", 404),
    ]
    for visitor in (Visitor(site), links.visitor):
        waiting, seen = {f"{BASE}/"}, set()
        while waiting:
            seen.add(url := waiting.pop())
            pages.append(page := open_page(visitor, url))
            waiting |= {urljoin(page.url, link["href"]).split("#")[0] for link in page.all("a")}
            waiting = {url for url in waiting - seen if not NO_NEW_PAGE.search(url)}
    assert {"Sign in", "Sessions", "hello.txt", "alan"} <= {page.heading for page in pages}
    return pages


def test_every_address_stays_under_the_path_of_public_url(pages):
    for page in pages:
        for address in ["", *addresses(page)]:
            assert urljoin(page.url, address).startswith(f"{BASE}/"), page.url
        for shown in page.all("input", readonly=None):
            assert "://" not in shown["value"].replace(f"{BASE}/", "")


def test_cookies_stay_under_the_path_too(site, pages):
    reply = Visitor(site).submit("/login", username="ada", password=PASSWORD).expect(303)
    assert reply.headers.get_all("Set-Cookie")
    for cookie in reply.headers.get_all("Set-Cookie"):
        assert re.search("; Path=/team/gate/?(;|$)", cookie) and "; Secure" in cookie


def test_the_way_back_after_signing_in_works_under_the_path(site, pages):
    login = open_page(Visitor(site), "/admin/keys?q=shop")
    keys = login.send("Sign in", username="ada", password=PASSWORD)
    assert keys.url == f"{BASE}/admin/keys?q=shop"
    site.advance(DAY + 1)
    login = keys.send("Create key", 401, name="kept")
    assert login.send("Sign in", username="ada", password=PASSWORD).values["name"] == "kept"


def test_no_page_has_or_allows_inline_script_or_style(pages):
    for page in pages:
        policy = page.reply.headers["Content-Security-Policy"]
        if page.all(id="preview"):
            # The editor previews images and players from other sites.
            policy = re.sub(r" https:(?=; font-src)| frame-src [^;]+;", "", policy)
        assert policy.startswith("default-src 'none'") and not re.search(r"unsafe|\*|http", policy)
        assert page.all("style") == [] and not any(one.text for one in page.all("script"))
        names = {name for element in page.walk() for name in element.attributes}
        assert not any(name == "style" or name.startswith("on") for name in names)


def test_every_control_has_a_label_and_every_id_is_unique(pages):
    for page in pages:
        ids = [element["id"] for element in page.walk() if "id" in element.attributes]
        assert len(ids) == len(set(ids)) and "main" in ids, page.url
        wrapped = [control for label in page.all("label") for control in label.all("input")]
        for control in page.all("input") + page.all("select"):
            known = control.attributes
            if known.get("type") == "hidden" or {"hidden", "aria-label"} & known.keys():
                continue
            assert control in wrapped or page.one("label", **{"for": control["id"]}).text


def test_every_page_has_the_name_logo_and_accent(site, pages):
    for page in pages:
        assert page.one("head").one("title").text.endswith(NAME) and page.one("footer").text == NAME
        assert page.one(**{"class": "brand"}).one("img")["src"] == page.one(rel="icon")["href"]
    logo = site.get(urljoin(BASE, pages[0].one(rel="icon")["href"])).expect(200)
    assert (logo.body, logo.headers["Content-Type"]) == (LOGO, "image/svg+xml")
    assert "--brand: #aa3355" in site.get(urljoin(BASE, stylesheet_of(pages[0]))).text.lower()


def test_a_new_accent_reaches_browsers_that_keep_the_stylesheet(new_site):
    site = new_site().start()
    before = stylesheet_of(open_page(Visitor(site), "/"))
    kept = site.get(before).expect(200)
    assert "immutable" in kept.headers["Cache-Control"] and "Set-Cookie" not in kept.headers
    condition = {"If-None-Match": kept.headers["ETag"]}
    site.get(before, headers=condition).expect(304)
    site.restart(site_accent="#123456")
    assert stylesheet_of(open_page(Visitor(site), "/")) != before
    site.get(before, headers=condition).expect(200)


def test_page_sources_widen_the_policy_of_pages_only(new_site):
    site = new_site(page_sources="https://cdn.test").start()
    policy = site.get("/").headers["Content-Security-Policy"]
    for kind in ("script", "style", "img", "font"):
        assert f"{kind}-src 'self' https://cdn.test;" in policy
    assert "cdn.test" not in site.get("/health").headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    "name, value",
    [
        ("site_accent", "red; } body { display: none"),
        ("site_accent", "#12345"),
        ("site_logo", "missing.png"),
        ("site_logo", "log"),
        ("templates", "missing"),
        ("templates", "log"),
        ("page_sources", "https://cdn.test; script-src *"),
    ],
)
def test_a_wrong_setting_stops_the_start_by_name(new_site, name, value):
    assert name in new_site(**{name: value}).run("serve", status=2).stderr
