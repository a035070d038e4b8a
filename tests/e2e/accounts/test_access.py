"""Who may use each route and page. The server lists them, so a new one is covered at once."""

import re
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Person, Visitor, add_user
from support.links import Backend
from support.routes import routes_of

ROLES = ("member", "manager", "admin")
SCOPES = ("links", "codes", "api")
STAFF = {"manager", "admin"}
EVERYONE = {"anonymous", *ROLES, *(f"{scope} key" for scope in SCOPES)}
ADMITTED = {
    "anyone": EVERYONE,
    "token_in_path": EVERYONE,
    "by_package": EVERYONE,
    "by_mirror": EVERYONE,  # while it is off; tests/e2e/mirror walks its gate
    "links_key": {"links key"},
    "signed_in": set(ROLES),
    "staff": STAFF,
    "staff_or_codes_key": STAFF | {"codes key"},
    "staff_or_links_key": STAFF | {"links key"},
    "admin": {"admin"},
    "admin_or_metrics_token": {"admin"},
}
NO_SUCH_THING = "987654321"


class Party:
    """A caller who sends a good CSRF token, so that nothing but the access rule refuses them."""

    def __init__(self, site, standing, holds=None):
        self.site = site
        self.standing = standing
        self.holds = holds
        self.name = add_user(site, standing) if standing in ROLES else None
        self.enter()

    def __repr__(self):
        return f"{self.standing} with {self.holds}"

    def enter(self):
        self.caller = Visitor(self.site, {"Accept": None, "Origin": self.site.url})
        if self.holds == "cookie":
            self.caller.sign_in(name=self.name)
        elif self.holds == "token":
            self.caller.headers.update(Person(self.site, name=self.name).headers)
        elif self.holds == "key":
            scope = self.standing.split()[0]
            self.caller.headers.update(Backend(self.site, "--scope", scope).headers)
        self.caller.headers["X-CSRF-Token"] = self.caller.csrf_token()

    def call(self, route):
        if route.method == "GET":
            return route.call(self.caller, NO_SUCH_THING)
        reply = route.call(self.caller, NO_SUCH_THING, **{"form" if route.is_page else "json": {}})
        if self.name and self.caller.get("/api/auth/me").status == 401:
            assert self.standing in ADMITTED[route.access], f"{route} signed out {self}"
            self.enter()
        return reply


@pytest.fixture(scope="module")
def parties(site):
    return [
        Party(site, "anonymous"),
        *(Party(site, role, holds) for role in ROLES for holds in ("token", "cookie")),
        *(Party(site, f"{scope} key", "key") for scope in SCOPES),
    ]


def is_refusal(reply):
    """Signing out also leads to the sign-in page, but not with a way back."""
    assert reply.status < 500, reply.text
    location = reply.headers.get("Location", "")
    return reply.status in (401, 403) or location.startswith(("/login?next=", "/register?next="))


def test_every_access_rule_is_a_known_one(site):
    assert [route for route in routes_of(site) if route.access not in ADMITTED] == []


@pytest.mark.parametrize("is_page", [False, True], ids=["api", "pages"])
def test_for_every_route_and_role_access_is_exactly_what_the_row_states(site, parties, is_page):
    wrong = []
    for route in routes_of(site, is_page=is_page):
        expected = [party for party in parties if party.standing in ADMITTED[route.access]]
        admitted = [party for party in parties if not is_refusal(party.call(route))]
        # The handler of an open route may refuse what was sent, but then it refuses everyone.
        is_refused_by_handler = expected == parties and not admitted
        # The package decides, and the tests of permissions walk those routes. This one is unknown.
        is_decided_by_package = route.access == "by_package" and admitted != parties
        if admitted != expected and not (is_refused_by_handler or is_decided_by_package):
            wrong.append((route, admitted))
    assert wrong == []


def test_nothing_in_the_path_or_body_gets_a_refused_caller_in(site, parties):
    refused = [
        (route, party)
        for route in routes_of(site)
        for party in parties
        if party.standing not in ADMITTED[route.access]
    ]
    fields = {"role": "admin", "name": "planted", "username": "planted", "email": "p@example.com"}
    actions = site.events("admin_action")

    @given(
        st.sampled_from(refused),
        st.sampled_from(["1", "-1", "me", *(party.name for party in parties if party.name)]),
        st.sampled_from(["json", "form", "parts"]),
    )
    def check(pair, value, encoding):
        route, party = pair
        if route.method == "GET":
            assert is_refusal(party.caller.head(route.path(value)))
            assert is_refusal(route.call(party.caller, value))
        else:
            assert is_refusal(route.call(party.caller, value, **{encoding: fields}))

    check()
    assert site.events("admin_action") == actions


def test_a_stranger_is_asked_to_sign_in_and_a_low_role_is_denied(site, parties):
    for route in routes_of(site):
        if not ADMITTED[route.access] <= set(ROLES):
            continue
        for party in parties:
            if party.standing in ADMITTED[route.access]:
                continue
            reply = party.call(route)
            if party.name:
                assert reply.status == 403, (route, party)
            elif route.is_page and route.method == "GET":
                target = urlsplit(reply.expect(303).headers["Location"])
                assert (target.path, target.query) == (
                    "/login",
                    f"next={route.path(NO_SUCH_THING)}",
                )
            elif route.template == "/assets/{slug}/redeem":
                assert reply.expect(303).headers["Location"].startswith("/register?next=")
            else:
                assert reply.status == 401, (route, party)


@pytest.mark.parametrize(
    "prefix, rules",
    [
        ("/admin", {"staff", "staff_or_codes_key", "admin"}),
        ("/api/admin", {"staff", "staff_or_codes_key", "admin"}),
        ("/admin/users", {"admin"}),
        ("/api/admin/users", {"admin"}),
        ("/admin/keys", {"admin"}),
        ("/api/admin/keys", {"admin"}),
    ],
)
def test_administration_needs_staff_and_users_and_keys_need_an_admin(site, prefix, rules):
    routes = [route for route in routes_of(site) if re.match(rf"{prefix}\b", route.template)]
    assert routes
    assert [route for route in routes if route.access not in rules] == []
