"""A browser gives its password or a code again before it changes credentials, roles or keys."""

import secrets
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import PASSWORD, Person, Visitor, add_user, log_in
from support.assets import at_once
from support.forms import Filled, outcome_of
from support.markup import open_page
from support.routes import routes_of
from support.totp import enrol

MINUTE = 60
HOUR = 60 * MINUTE
ASKS = "Confirm that it is you"
KINDS = "mail", "manual", "midtrans", "sheets", "stripe", "webhook"
# A route that gives or takes away such power must be added here on purpose.
ASKING = {
    *(f"POST /api/admin/integrations/{kind}" for kind in KINDS),
    *(f"PUT /api/admin/integrations/{{id}}/{kind}" for kind in KINDS),
    "DELETE /api/admin/integrations/{id}",
    "POST /api/admin/integrations/{id}/retry",
    "POST /api/admin/users",
    "PATCH /api/admin/users/{username}",
    "DELETE /api/admin/users/{username}",
    "POST /api/admin/users/{username}/reset-link",
    "POST /api/admin/users/{username}/unlock",
    "PUT /api/admin/users/{username}/email",
    "POST /api/admin/invitations",
    "POST /api/admin/invitations/{id}/resend",
    "POST /api/orgs/{org}/invitations",
    "POST /api/orgs/{org}/invitations/{id}/resend",
    "DELETE /api/admin/users/{username}/totp",
    "POST /api/admin/keys",
    "POST /api/admin/keys/{name}/rotate",
    "DELETE /api/admin/keys/{name}",
    "POST /api/admin/oauth-clients",
    "DELETE /api/admin/oauth-clients/{client_id}",
    "POST /api/tokens",
    "PUT /api/orgs/{org}/members/{username}",
}


@pytest.fixture(scope="module")
def site(new_shared_site):
    roomy = {f"rate_limit_{kind}": 1_000_000 for kind in ("public", "auth", "admin", "pub")}
    return new_shared_site(login_delay=0, lockout_address_failures=1000, **roomy).start()


@pytest.fixture
def stale(site):
    """An admin's browser that signed in 16 minutes ago."""
    browser = Visitor(site).sign_in("admin")
    site.advance(16 * MINUTE)
    return browser


def new_name():
    return f"key-{secrets.token_hex(4)}"


def ask_for_key(browser, name, status=403):
    return open_page(browser, "/admin/keys").send("Create key", status, name=name)


def keys_named(site, name):
    return len(site.storage.query("SELECT id FROM clients WHERE name = ?", name))


def call(browser, method, path, **fields):
    """Uses the cookie in the API, as a script in a page would."""
    headers = {"Accept": "application/json", "X-CSRF-Token": browser.csrf_token()}
    return browser.request(method, path, headers, json=fields)


def is_asked(browser):
    reply = call(browser, "DELETE", "/api/admin/keys/no-such-key")
    assert reply.status in (403, 404)
    return reply.json["error"] == "recent_check_required"


def test_exactly_the_listed_routes_ask_a_cookie_and_none_asks_a_token(site, stale):
    program = Person(site, "admin")
    site.advance(16 * MINUTE)
    routes = [one for one in routes_of(site, is_page=False) if "/auth/logout" not in one.template]

    def asking(send):
        replies = {route: send(route.method, route.path("987654321")) for route in routes}
        return {
            f"{route.method} {route.template}"
            for route, reply in replies.items()
            if reply.status == 403 and b"recent_check_required" in reply.body
        }

    assert asking(lambda method, path: call(stale, method, path)) == ASKING
    assert asking(lambda method, path: program.request(method, path, json={})) == set()
    assert {f"{one.method} {one.template}" for one in routes if one.needs_recent_check} == ASKING


def test_the_form_of_each_listed_route_asks_too(site):
    def outline(route):
        path = route.path("{}").removeprefix("/api").removeprefix("/settings")
        for ending in "/delete", "/revoke", "/remove":
            path = path.removesuffix(ending)
        return path.replace("/members/{}", "/members")

    calls = {outline(one) for one in routes_of(site, is_page=False, needs_recent_check=True)}
    assert {outline(one) for one in routes_of(site, is_page=True, needs_recent_check=True)} == calls


def test_a_cookie_is_asked_if_and_only_if_its_last_check_is_over_15_minutes_old(site):
    @given(st.lists(st.sampled_from([4, 7, 14, 16, "right", "wrong"]), max_size=4))
    def check(steps):
        browser, age = Visitor(site).sign_in("admin"), 0
        for step in steps:
            if step == "right":
                call(browser, "POST", "/api/auth/check", password=PASSWORD).expect(200)
                age = 0
            elif step == "wrong":
                call(browser, "POST", "/api/auth/check", password="wrong").expect(400)
            else:
                site.advance(step * MINUTE)
                age += step
            assert is_asked(browser) == (age >= 15)

    check()


def test_a_check_belongs_to_one_session_and_outlasts_a_restart(new_site):
    site = new_site(recent_check_lifetime="2m").start()
    first = Visitor(site).sign_in("admin")
    second = Visitor(site).sign_in(name=first.name)
    site.advance(3 * MINUTE)
    call(first, "POST", "/api/auth/check", password=PASSWORD).expect(200)
    site.restart()
    assert not is_asked(first) and is_asked(second)


def test_secrets_are_kept_through_a_wrong_password_and_never_lie_in_the_clear(site, stale):
    typed = {"secret_key": "sk_test_Kept0123456789", "webhook_secret": "whsec_Kept0123456789"}
    form = Filled(
        open_page(stale, "/admin/integrations/stripe"), "/admin/integrations/stripe", **typed
    )
    first = form.page_after(form.click(), 403)
    assert first.heading == ASKS and "no-store" in first.reply.headers["Cache-Control"]
    second = first.send("Confirm", 400, password="wrong")
    assert list(second.errors) == ["password"]
    assert site.storage.query("SELECT id FROM integrations") == []
    saved = second.send("Confirm", password=PASSWORD)
    assert "This is a sandbox key" in saved.text
    assert len(site.storage.query("SELECT id FROM integrations")) == 1
    tables = "form_submissions", "audit_events", "sessions", "integrations"
    stored = [site.storage.query(f"SELECT * FROM {table}") for table in tables]
    assert "Kept0123" not in f"{stored} {first.reply.text} {second.reply.text} {site.log}"
    event = site.events("identity_confirmed")[-1]
    assert (event["username"], event["metadata"]) == (stale.name, {"proof": "password"})
    assert site.events("admin_action")[-1]["endpoint"] == "POST /admin/integrations/stripe"


def test_a_kept_form_is_carried_out_once_however_often_it_is_confirmed(site, stale):
    name = add_user(site)
    action = f"/admin/users/{Person(site, name=name).get('/api/auth/me').json['id']}/reset-link"
    form = Filled(open_page(stale, f"/admin/users/{name}"), action)
    pages = [form.page_after(form.click(), 403) for _ in range(2)]
    checks = [Filled(page, "/confirm", password=PASSWORD) for page in pages]
    before = len(site.events("admin_action"))
    first, *repeats = at_once(lambda check: check.click(), checks * 2)
    assert "/reset/" in first.expect(200).text
    for repeat in *repeats, checks[0].reload(), form.reload():
        assert outcome_of(repeat) == outcome_of(first)
    assert len(site.events("admin_action")) == before + 1


@pytest.mark.parametrize("kind", ["code", "spare"])
def test_a_code_confirms_in_place_of_the_password_even_on_a_double_click(site, kind):
    browser, name = Visitor(site).sign_in("admin"), new_name()
    app = enrol(Person(site, name=browser.name))
    page = open_page(browser, "/login").send("Sign in", username=browser.name, password=PASSWORD)
    Filled(page, page.one("main").all("form")[0]["action"], otp=app.code()).click().expect(303)
    site.advance(16 * MINUTE)
    page = ask_for_key(browser, name).send("Confirm", 400, otp=app.wrong_code())
    assert list(page.errors) == ["otp"]
    code = getattr(app, kind)()
    form = Filled(page, "/confirm", otp=code)
    assert [reply.status for reply in at_once(lambda _: form.click(), range(2))] == [200, 200]
    assert keys_named(site, name) == 1
    site.advance(16 * MINUTE)
    ask_for_key(browser, new_name()).send("Confirm", 400, otp=code).send(
        "Confirm", password=PASSWORD
    )


def test_cancel_leads_back_to_the_filled_form_and_checks_nothing(site, stale):
    typed = {"username": new_name(), "email": "dana@example.com", "role": "manager"}
    form = Filled(open_page(stale, "/admin/users"), "/admin/users", password=PASSWORD, **typed)
    back = form.page_after(form.click(), 403).send("Cancel")
    assert typed.items() <= Filled(back, "/admin/users").values.items()
    assert "Nothing was changed" in back.text and "enter it again" in back.text
    assert PASSWORD not in back.reply.text
    assert is_asked(stale)
    log_in(site, typed["username"]).expect(401)


def test_wrong_fields_are_pointed_out_before_the_check(stale):
    assert list(ask_for_key(stale, "", 400).errors) == ["name"]
    reply = stale.post(
        "/admin/keys",
        headers={"Content-Type": "application/x-www-form-urlencoded"},
        body=f"name=shop&csrf_token={stale.csrf_token()}~%ff".encode(),
    )
    assert ASKS in reply.expect(403).text


def test_wrong_passwords_count_towards_the_lockout_and_are_audited(site, stale):
    name = new_name()
    page = ask_for_key(stale, name)
    for password in *(f"wrong {number}" for number in range(5)), PASSWORD:
        page = page.send("Confirm", 400, password=password)
    log_in(site, stale.name).expect(401)
    assert keys_named(site, name) == 0
    failures = [one for one in site.events("auth_failure") if one["username"] == stale.name]
    assert [one["endpoint"] for one in failures].count("POST /confirm") == 6
    assert site.events("account_lockout")[-1]["username"] == stale.name


def test_the_attempt_after_a_wrong_password_is_held_and_then_carries_the_form_out(new_site):
    site = new_site(login_delay="1s").start()
    browser = Visitor(site).sign_in("admin")
    site.advance(16 * MINUTE)
    page = ask_for_key(browser, "shop").send("Confirm", 400, password="wrong")
    began = time.monotonic()
    page.send("Confirm", password=PASSWORD)
    assert time.monotonic() - began > 0.99 and keys_named(site, "shop") == 1


def test_a_kept_form_outlasts_its_session_but_serves_no_other_user(site, stale):
    name = new_name()
    page = ask_for_key(stale, name)
    sealed = page.form("Confirm").values["sealed_form"]
    other = Visitor(site).sign_in("admin")
    assert "has expired" in other.submit("/confirm", sealed_form=sealed).expect(403).text
    Person(site, name=stale.name).delete("/api/auth/sessions").expect(200)
    login = page.send("Confirm", 401, password=PASSWORD)
    page = login.send("Sign in", username=stale.name, password=PASSWORD)
    assert keys_named(site, name) == 0
    page.send("Confirm", password=PASSWORD)
    assert keys_named(site, name) == 1


def test_a_kept_form_expires_and_loses_the_rights_that_its_user_loses(site, stale):
    name = new_name()
    page = ask_for_key(stale, name)
    admin, path = Person(site, "admin"), f"/api/admin/users/{stale.name}"
    admin.patch(path, json={"role": "manager"}).expect(200)
    page.send("Confirm", 403, password=PASSWORD)
    admin.patch(path, json={"role": "admin"}).expect(200)
    site.advance(25 * HOUR)
    sealed = page.form("Confirm").values["sealed_form"]
    stale.sign_in(name=stale.name).submit("/confirm", sealed_form=sealed).expect(403)
    assert keys_named(site, name) == 0


def test_a_form_that_is_too_long_to_keep_says_so(new_site):
    site = new_site(max_body="2KiB").start()
    browser = Visitor(site).sign_in("admin")
    site.advance(16 * MINUTE)
    page = open_page(browser, "/admin/integrations/manual")
    form = Filled(page, "/admin/integrations/manual", instructions="x" * 1500)
    page = form.page_after(form.click(), 403)
    assert "too long to keep" in page.text
    page.send("Confirm", password=PASSWORD)
    form.reload().expect(303)
