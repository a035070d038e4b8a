"""What a route's row cannot enforce, and the page that lists each check with its test."""

import json
import re
from collections import defaultdict
from contextlib import contextmanager
from itertools import product

import pytest

from support.accounts import Person, Visitor
from support.assets import Shop
from support.blog import Blog, new_word, time_in
from support.links import UPLOAD, Backend
from support.packages import BEGIN, archive, bearer, new_name, new_token, publish
from support.raw import Wire, request_head
from support.routes import PARAMETER, routes_of
from support.site import ROOT
from support.web import File, multipart

JSON = "application/json"
STAFF_RULES = {"staff", "staff_or_codes_key"}
MANAGED = (
    r"links|assets|batches|codes|orders|posts|pages|preview|images|categories|comments|dashboard"
    r"|profile|revenue"
)
# Paths are without /api. A route that asks for no account or key must be added here on purpose.
OPEN_ROUTES = {
    "anyone": r"""/ | /health | /ready | /openapi.json | /sitemap.xml | /robots.txt | /static/{}
        | (/auth)?/(setup/{}|register|login|forgot-password|reset/{}) | /auth/(refresh|csrf)
        | /login/code | (/auth)?/confirm-email/{} | /invitations/{}(/register)?
        | /assets(/{}(/download|/checkout|/streams/{})?)?
        | /orders/(recent|find|{}(/download|/streams/{})?) | /payments/(return/{}|stripe|midtrans)
        | /(s|shares)/{} | /help/packages | /oauth/(token|revoke)
        | /.well-known/oauth-authorization-server(/{})? | /probe | /pages/{}
        | /blog(/posts)?(/{}(/comments)?)? | /blog/(search|categories|category/{}|feed.xml)""",
    "token_in_path": r"/(serve-file|permanent-file|permanent-image|images|download)/{}",
    "by_package": r"""/packages | /packages/{}(/details|/versions/{}(/images/{})?|/download/{})?
        | /packages/versions/(new|upload/{}|finalize/{})""",
    "by_mirror": r"""/mirror/api/packages/({}(/advisories|/(versions|download)/{})?|versions/new)
        | /mirror/packages/{}/versions/{}""",
}


@pytest.fixture(scope="module")
def admin(site):
    return Person(site, "admin")


@pytest.fixture(scope="module")
def blog(site):
    return Blog(site)


def outline(route):
    return route.path("{}").removeprefix("/api")


def filled(route, values):
    return PARAMETER.sub(lambda found: str(values.get(found[0][1:-1], 1)), route.template)


@contextmanager
def admitted(site, caller, path, kind, body):
    """A POST whose headers have passed the guards. Gives the call that sends its body."""
    headers = {"Content-Type": kind, "Content-Length": len(body), "Expect": "100-continue"}
    with Wire(site) as wire:
        wire.send(request_head("POST", path, {**caller.headers, **headers}))
        wire.head().expect(100)

        def finish():
            wire.send(body)
            return wire.reply()

        yield finish


@pytest.mark.parametrize("rule", OPEN_ROUTES)
def test_only_the_listed_routes_are_open_to_strangers(site, rule):
    listed = re.compile(OPEN_ROUTES[rule].replace("{}", r"\{\}"), re.VERBOSE)
    assert [one for one in routes_of(site, access=rule) if not listed.fullmatch(outline(one))] == []


def test_managers_get_only_the_listed_parts_of_the_administration(site):
    listed = re.compile(
        rf"/admin(/({MANAGED})\b.*)?|/blog/comments\b.*|(/settings)?/orgs|/settings/profile"
    )
    routes = routes_of(site)
    managed = [route for route in routes if listed.fullmatch(outline(route))]
    assert [route for route in routes if route.access in STAFF_RULES and route not in managed] == []
    assert {route.access for route in managed if "orgs" not in route.template} == STAFF_RULES
    uploads = routes_of(site, access="staff_or_links_key")
    assert {outline(route) for route in uploads} == {"/uploads", "/uploads/{}"}
    assert routes_of(site, template="/metrics")[0].access == "admin_or_metrics_token"


def aliases_of(site):
    """Lists of the API routes that come from one row of the route table."""
    paths = site.get("/api/openapi.json").expect(200).json["paths"]
    rows = defaultdict(list)
    for route in routes_of(site, is_page=False):
        operation = paths[route.template][route.method.lower()]
        likeness = json.dumps(
            [operation.get(part) for part in ("summary", "requestBody", "responses")]
        )
        # A route for staff may do just what a public one does.
        rows[route.method, likeness, "/admin/" in route.template].append(route)
    return [routes for routes in rows.values() if len(routes) > 1]


@pytest.mark.parametrize("needs_key", ["false", "true"])
def test_every_alias_has_the_guards_of_its_route(new_site, needs_key):
    site = new_site(rate_limit_enabled="false").start()
    rows, key = aliases_of(site), Backend(site).headers
    assert {"/api/blog/comments", "/blog/comments"} in [
        {one.template for one in row} for row in rows
    ]
    people = [site, Person(site), Person(site, "admin"), Visitor(site).sign_in("admin")]
    site.restart(require_api_key=needs_key)
    seen = set()
    for row, person, headers in product(rows, people, [{}, key, {"X-API-Key": "0" * 64}]):
        body = {} if row[0].method == "GET" else {"form": {"status": "APPROVED"}}
        statuses = {route.call(person, headers=headers, **body).status for route in row}
        assert len(statuses) == 1, (row, headers, statuses)
        seen |= statuses
    assert seen >= {200, 401, 403}


def test_require_api_key_spares_only_files_protocols_and_probes(new_site):
    scopes = "--scope", "links", "--scope", "codes"
    site = new_site(rate_limit_enabled="false").start()
    routes, key = routes_of(site, is_page=False), Backend(site, *scopes).headers
    site.restart(require_api_key="true")
    protocols = r"""/health | /ready | /probe | /metrics | /oauth/(token|revoke) | /.well-known/.*
        | /packages/{}(/versions/{}(/images/{})?|/download/{})? | /packages/versions/.*
        | /(assets|orders)/{}/streams/{} | /payments/(stripe|midtrans) | /mirror/.*"""
    pattern = f"{protocols} | {OPEN_ROUTES['token_in_path']}".replace("{}", r"\{\}")
    for route in routes:
        is_spared = re.fullmatch(pattern, outline(route), re.VERBOSE) and route.method != "PUT"
        with_key, without = route.call(site, headers=key), route.call(site)
        if is_spared:
            assert without.status == with_key.status, route
        else:
            # The share routes refuse a made-up token with a 403 of their own.
            assert without.status == 403 and b"invalid_token" not in without.body, route
            assert with_key.status != 403 or with_key.json["error"] == "invalid_token", route


@pytest.mark.parametrize("path", ["/blog", "/api/blog/posts"])
@pytest.mark.parametrize("encoding", ["json", "form", "parts"])
def test_the_body_of_a_get_reaches_no_other_visitor(site, blog, path, encoding):
    post, planted = blog.add(), new_word()
    site.get(path, **{encoding: {"q": planted}}).expect(200)
    page = site.get(path).expect(200).text
    assert post["title"] in page and planted not in page


@pytest.mark.parametrize(
    "change, status", [({"role": "member"}, 403), ({"is_disabled": True}, 401)]
)
def test_a_request_under_way_loses_the_rights_that_its_user_loses(site, admin, change, status):
    leaver, name = Person(site, "admin"), new_word()
    body = json.dumps({"username": name, "email": f"{name}@example.com", "role": "admin"})
    with admitted(site, leaver, "/api/admin/users", JSON, body.encode()) as finish:
        admin.patch(f"/api/admin/users/{leaver.name}", json=change).expect(200)
        finish().expect(status)
    admin.get(f"/api/admin/users/{name}").expect(404)


def test_a_request_under_way_ends_with_its_key(site, admin):
    backend, stored = Backend(site), site.storage.keys()
    with admitted(site, backend, UPLOAD, *multipart({"file": File("a.txt", b"a")})) as finish:
        admin.delete(f"/api/admin/keys/{backend.name}").expect(200)
        finish().expect(403)
    assert site.storage.keys() == stored


def test_a_request_under_way_ends_with_its_package_token(site, admin):
    token = new_token(admin)
    holder = bearer(site, token["token"])
    path = holder.get(BEGIN).expect(200).json["url"].removeprefix(site.public_url)
    form = multipart({"file": File("package.tar.gz", archive(new_name()))})
    with admitted(site, holder, path, *form) as finish:
        admin.delete(f"/api/tokens/{token['token_id']}").expect(200)
        finish().expect(401)


def test_a_request_under_way_outlasts_the_refresh_of_its_token(site):
    person = Person(site)
    with admitted(site, person, "/api/tokens", JSON, b'{"name": "slow"}') as finish:
        site.post("/api/auth/refresh", json=person.tokens).expect(200)
        finish().expect(201)


def test_no_route_shows_a_stranger_what_is_not_published(site, blog):
    slug, shop = new_word(), Shop(site)
    hidden = {part: new_word() for part in ("draft", "later", "asset", "pending", "email")}
    draft = blog.add(hidden["draft"], slug=slug, status="draft")
    blog.add(hidden["later"], published_at=time_in(site, 3600))
    shop.add(title=hidden["asset"], slug=slug, type="free", is_published="false")
    public = blog.add()
    blog.comment(public, content=hidden["pending"])
    blog.comment(public, "APPROVED", email=f"{hidden['email']}@example.com")
    routes, words = routes_of(site, method="GET"), {slug, *hidden.values()}
    paths = sorted({filled(route, post) for route in routes for post in (draft, public)})

    def seen_by(caller):
        pages = [(path, caller.get(path).text) for path in paths]
        return {word for path, text in pages for word in words if word in text and word not in path}

    assert seen_by(blog.staff) == words
    assert seen_by(Visitor(site)) == seen_by(Person(site)) == set()


def test_an_organisation_is_shut_to_the_owner_of_another(site, admin):
    outsider, org = Person(site, "manager"), new_name()
    outsider.post("/api/orgs", json={"name": new_name()}).expect(201)
    admin.post("/api/orgs", json={"name": org}).expect(201)
    before = admin.put(f"/api/orgs/{org}/teams/crew").expect(200).json
    values = {"org": org, "team": "crew", "username": outsider.name}
    fields = {"name": "theirs", "role": "viewer", "email": "kim@example.com"}
    routes = [route for route in routes_of(site, is_page=False) if "{org}" in route.template]
    assert {
        outsider.request(route.method, filled(route, values), json=fields).status
        for route in routes
    } == {403}
    assert admin.get(f"/api/orgs/{org}").json == before


def test_a_cached_archive_is_shut_once_its_package_is_private(site, admin):
    name = new_name()
    publish(admin, archive(name)).expect(200)
    paths = f"/api/packages/{name}", f"/api/packages/{name}/download/1.0.0"
    admin.put(f"{paths[0]}/settings", json={"visibility": "public"}).expect(200)
    copies = [site.get(path).expect(200).headers for path in paths]
    admin.put(f"{paths[0]}/settings", json={"visibility": "private"}).expect(200)
    for path, copy in zip(paths, copies):
        assert copy["Cache-Control"] == "private, no-store"
        site.get(path).expect(401)
        site.get(path, headers={"If-None-Match": copy["ETag"]}).expect(401)
        site.head(path).expect(401)


def test_every_test_and_function_that_the_security_page_names_exists():
    page = (ROOT / "docs" / "security.md").read_text()
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    tests = re.findall(r"`(test_\w+)`", page)
    assert tests and [name for name in tests if f"\ndef {name}(" not in sources] == []
    checks = re.findall(r"`(\w+)\(\)` in `([\w/]+\.c)`", page)
    assert checks and len(checks) == page.count("()`"), "each function is named with its file"
    for name, path in checks:
        definition = re.compile(rf"^\w.*\b{name}\(", re.MULTILINE)
        assert definition.search((ROOT / "src" / path).read_text()), f"{name} in {path}"
