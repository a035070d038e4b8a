"""The second factor: enrolling, signing in, the limits on guessing, and losing it."""

import base64
import re
from collections import Counter
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import PASSWORD, Person, Visitor, add_user, fail, log_in
from support.assets import ADDRESSES, Shop, at_once
from support.forms import Filled
from support.markup import Page, open_page
from support.mocks.mailbox import Mailbox
from support.orders import ManualShop
from support.packages import BEGIN, bearer, new_token
from support.routes import routes_of
from support.totp import STEP, Authenticator, check_factor, enrol, issue_factor, log_in_with
from support.waiting import eventually

TOTP, CONFIRM, ME = "/api/auth/totp", "/api/auth/totp/confirm", "/api/auth/me"
PAGE = "/settings/two-factor"
PROOF = {"password": PASSWORD}
NEW_PASSWORD = "Marmalade-Trestle-58"
MINUTE, DAY = 60, 86400
ROOMY = {
    "login_delay": 0,
    "lockout_address_failures": 100_000,
    **{f"rate_limit_{kind}": 1_000_000 for kind in ("public", "auth", "admin")},
}


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**ROOMY).start()


@pytest.fixture(scope="module")
def strict(new_shared_site):
    return new_shared_site(require_totp="staff", **ROOMY).start()


@pytest.fixture(scope="module")
def mailbox(site):
    with closing(Mailbox()) as mailbox:
        mailbox.integrate(Person(site, "admin"))
        yield mailbox


def enrolled(site, role="member"):
    person = Person(site, role)
    return person, enrol(person)


def error_of(reply, status=401):
    return reply.expect(status).json["error"]


def guess(site, person, app, times):
    wrong = app.wrong_code()
    for _ in range(times):
        assert error_of(log_in_with(site, person.name, wrong)) == "invalid_otp"


def reset_link(site, name):
    link = Person(site, "admin").post(f"/api/admin/users/{name}/reset-link").expect(201).json
    return link["reset_url"].removeprefix(site.public_url)


def second_step(site, name, path="/login", **options):
    page = open_page(Visitor(site, **options), path)
    return page.send("Sign in", username=name, password=PASSWORD)


def events_of(site, name, event_type):
    return [event for event in site.events(event_type) if event["username"] == name]


def test_nothing_changes_until_the_first_code_is_confirmed(site):
    person = Person(site)
    assert error_of(person.post(CONFIRM, json={"code": "123456"}), 409) == "totp_not_begun"
    person.post(TOTP, json={"password": "wrong"}).expect(400)
    begun = person.post(TOTP, json=PROOF).expect(200).json
    assert re.fullmatch("[A-Z2-7]{32}", begun["secret"])
    query = f"secret={begun['secret']}&issuer=Postern"
    assert begun["uri"] == f"otpauth://totp/Postern:{person.name}?{query}"
    app = Authenticator(site, begun["secret"])
    assert (
        "code" in person.post(CONFIRM, json={"code": app.wrong_code()}).expect(400).json["fields"]
    )
    for ignored in None, "", "123456", 5, "junk":
        tokens = log_in_with(site, person.name, ignored).expect(200).json
        assert tokens.keys() == person.tokens.keys()
    code = app.code()
    codes = person.post(CONFIRM, json={"code": code}).expect(200).json["recovery_codes"]
    assert len(set(codes)) == person.get(TOTP).json["recovery_codes_left"] == 10
    assert person.get(ME).json["totp_enabled"] is True
    assert error_of(log_in(site, person.name)) == "otp_required"
    assert error_of(log_in(site, person.name, "wrong")) == "invalid_credentials"
    assert error_of(log_in_with(site, person.name, code)) == "invalid_otp"
    log_in_with(site, person.name, app.code()).expect(200)


def test_an_otp_that_is_too_long_is_refused_by_name(site):
    name, otp = add_user(site), "1" * 4097
    assert "otp" in log_in_with(site, name, otp).expect(400).json["fields"]
    Visitor(site).submit("/login", username=name, otp=otp, **PROOF).expect(400)


def test_the_database_and_the_log_hold_no_secret(site):
    person, app = enrolled(site)
    log_in_with(site, person.name, app.recovery_codes[0]).expect(200)
    tables = "vault", "totp_factors", "recovery_codes", "audit_events", "users"
    stored = str([site.storage.query(f"SELECT * FROM {table}") for table in tables]) + site.log
    raw = base64.b32decode(app.secret)
    secrets = [app.secret, raw.hex(), base64.b64encode(raw).decode(), *app.recovery_codes]
    secrets += [code.replace("-", "") for code in app.recovery_codes]
    assert "totp user:" in stored and [one for one in secrets if one in stored] == []


def test_a_stolen_session_can_neither_replace_nor_remove_a_factor(site):
    person, app = enrolled(site)
    assert error_of(person.post(TOTP, json=PROOF), 409) == "totp_already_enabled"
    assert error_of(person.post(CONFIRM, json={"code": "123456"}), 409) == "totp_already_enabled"
    for proof in {}, {"password": "wrong"}, {"otp": app.wrong_code()}:
        person.delete(TOTP, json=proof).expect(400)
        person.post(f"{TOTP}/recovery-codes", json=proof).expect(400)
    assert app.secret not in person.get(TOTP).text + person.get(PAGE).text
    log_in_with(site, person.name, app.code()).expect(200)


def test_an_enrolment_belongs_to_its_session_for_an_hour(site):
    name = add_user(site)
    own, other = Visitor(site).sign_in(name=name), Visitor(site).sign_in(name=name)
    app = Authenticator(site, open_page(own, PAGE).send("Continue", **PROOF).one(id="key").text)
    assert not open_page(other, PAGE).all(id="key")
    other.submit(f"{PAGE}/confirm", code=app.code()).expect(409)
    again = open_page(own, PAGE).send("Turn on", 400, code=app.wrong_code())
    assert again.one(id="key").text == app.secret and "code" in again.errors
    site.advance(61 * MINUTE)
    own.submit(f"{PAGE}/confirm", code=app.code()).expect(409)
    log_in(site, name).expect(200)


def test_turning_it_on_ends_other_sessions_and_their_refresh_tokens(site):
    person = Person(site)
    thief, browser = Person(site, name=person.name), Visitor(site).sign_in(name=person.name)
    enrol(person)
    thief.get(ME).expect(401)
    browser.get(ME).expect(401)
    site.post("/api/auth/refresh", json=thief.tokens).expect(401)
    site.post("/api/auth/refresh", json=person.tokens).expect(200)


def test_a_code_is_accepted_if_and_only_if_it_is_near_and_later_than_the_last(new_site):
    site = new_site(brute_force_enabled="false", **ROOMY).start()
    person, app = enrolled(site)

    @given(st.integers(0, 2), st.integers(-2, 2))
    def check(steps_passed, drift):
        site.advance(steps_passed * STEP)
        now = app.step
        is_accepted = log_in_with(site, person.name, app.code_at(now + drift)).status == 200
        # The step may have changed during the request.
        near = {abs(now + drift - step) <= 1 for step in (now, app.step)}
        assert is_accepted in {is_near and now + drift > app.last_step for is_near in near}
        if is_accepted:
            app.last_step = now + drift

    check()


def test_codes_work_as_people_type_them(site):
    person, app = enrolled(site)
    wide = {ord("0") + digit: ord("０") + digit for digit in range(10)}
    for spell in lambda code: f" {code[:3]} {code[3:]}\n", lambda code: code.translate(wide):
        log_in_with(site, person.name, spell(app.code())).expect(200)
    step = next(one for one in range(app.step + 3, app.step + 999) if app.code_at(one)[0] == "0")
    site.advance((step - app.step) * STEP)
    log_in_with(site, person.name, int(app.code_at(step))).expect(200)
    for dash in "-", "", " ", "–":
        log_in_with(site, person.name, app.spare().upper().replace("-", dash)).expect(200)


def test_a_recovery_code_works_once_for_its_owner_until_new_ones_are_made(site):
    (person, app), (other, _) = enrolled(site), enrolled(site)
    code = app.spare()
    log_in_with(site, other.name, code).expect(401)
    log_in_with(site, person.name, code, "wrong").expect(401)
    log_in_with(site, person.name, code).expect(200)
    log_in_with(site, person.name, code).expect(401)
    assert person.get(TOTP).json["recovery_codes_left"] == 9
    new = person.post(f"{TOTP}/recovery-codes", json={"otp": app.code()}).expect(200).json
    log_in_with(site, person.name, app.spare()).expect(401)
    log_in_with(site, person.name, new["recovery_codes"][0]).expect(200)


@pytest.mark.parametrize("has_limits", ["true", "false"])
def test_of_20_racing_logins_with_one_code_exactly_one_succeeds(new_site, has_limits):
    site = new_site(brute_force_enabled=has_limits, **ROOMY).start()
    for take in Authenticator.code, Authenticator.spare:
        person, app = enrolled(site)
        code, sources = take(app), [next(ADDRESSES) for _ in range(20)]
        replies = at_once(
            lambda source: log_in_with(site, person.name, code, source=source), sources
        )
        assert Counter(reply.status for reply in replies) == {200: 1, 401: 19}


def test_a_right_password_does_not_clear_wrong_codes_and_a_lock_hides_it(site, mailbox):
    person, app = enrolled(site)
    for _ in range(4):
        guess(site, person, app, 1)
        assert error_of(log_in(site, person.name)) == "otp_required"
        person.post("/api/auth/check", json=PROOF).expect(200)
    guess(site, person, app, 1)
    code = app.spare()
    refusal = log_in(site, person.name, "wrong").expect(401).json
    for otp in None, code, app.code(), app.wrong_code():
        assert log_in_with(site, person.name, otp).expect(401).json == refusal
    assert Person(site, "admin").get(f"/api/admin/users/{person.name}").json["locked_until"]
    eventually(lambda: any("locked" in one.subject for one in mailbox.to(person.name)))
    site.advance(30 * MINUTE)
    log_in_with(site, person.name, code).expect(200)


def test_slow_guessing_is_reported_to_the_owner_and_ends_in_a_lock(site, mailbox):
    person, app = enrolled(site)
    for _ in range(5):
        site.advance(7 * DAY)
        guess(site, person, app, 1)
    assert error_of(log_in(site, person.name)) == "invalid_credentials"
    eventually(lambda: len(mailbox.to(person.name)) == 3)
    (warning,) = [one for one in mailbox.to(person.name) if "may know" in one.subject]
    assert "Change your password" in warning.text


def test_each_lock_by_wrong_codes_is_twice_as_long_until_a_right_code(site):
    person, app = enrolled(site)

    def check_lock(minutes):
        guess(site, person, app, 5)
        site.advance((minutes - 2) * MINUTE)
        assert error_of(log_in(site, person.name)) == "invalid_credentials"
        site.advance(2 * MINUTE)
        assert error_of(log_in(site, person.name)) == "otp_required"

    for minutes in 30, 60, 120, 240, 480, 960, 960:
        check_lock(minutes)
    log_in_with(site, person.name, app.spare()).expect(200)
    check_lock(30)


def test_wrong_codes_and_wrong_passwords_add_up_until_a_login_or_an_unlock(site):
    person, app = enrolled(site)
    guess(site, person, app, 4)
    log_in_with(site, person.name, app.spare()).expect(200)
    fail(site, person.name, 3)
    guess(site, person, app, 2)
    assert error_of(log_in(site, person.name)) == "invalid_credentials"
    site.run("unblock", person.name)
    guess(site, person, app, 4)
    log_in_with(site, person.name, app.spare()).expect(200)


def test_a_reset_link_neither_skips_the_factor_nor_buys_more_guesses(site):
    person, app = enrolled(site)
    guess(site, person, app, 4)
    browser = Visitor(site)
    browser.submit(reset_link(site, person.name), new_password=NEW_PASSWORD).expect(303)
    browser.get(ME).expect(401)
    assert error_of(log_in(site, person.name, NEW_PASSWORD)) == "otp_required"
    log_in_with(site, person.name, app.wrong_code(), NEW_PASSWORD).expect(401)
    third = NEW_PASSWORD + "!"
    site.post("/api/auth" + reset_link(site, person.name), json={"new_password": third}).expect(200)
    assert error_of(log_in_with(site, person.name, app.code(), third)) == "invalid_credentials"
    site.advance(30 * MINUTE)
    log_in_with(site, person.name, app.code(), third).expect(200)


def test_an_expired_password_does_not_skip_the_factor(site):
    person, app = enrolled(site, "manager")
    site.advance(91 * DAY)
    assert error_of(log_in(site, person.name)) == "otp_required"
    assert log_in_with(site, person.name, app.code()).expect(200).json["password_expired"]


def test_the_second_step_keeps_no_password_and_leads_where_the_user_was_going(site):
    person, app = enrolled(site)
    page = second_step(site, person.name, "/settings/sessions")
    assert page.heading == "Enter your code" and PASSWORD not in page.reply.text
    assert page.one("input", name="otp")["autocomplete"] == "one-time-code"
    page.visitor.get(ME).expect(401)
    page = page.send("Sign in", 401, otp=app.wrong_code())
    assert page.heading == "Enter your code" and "wrong" in page.one(role="alert").text
    assert page.send("Sign in", otp=app.code()).url.endswith("/settings/sessions")


@pytest.mark.parametrize("cause", ["age", "forgery", "agent", "password", "use"])
def test_a_void_ticket_leads_back_to_the_password(site, cause):
    (person, app), (other, _) = enrolled(site), enrolled(site)
    page = second_step(site, person.name, "/settings/sessions")
    ticket, visitor = page.one("input", name="ticket")["value"], Visitor(site)
    if cause == "age":
        site.advance(5 * MINUTE)
    elif cause == "forgery":
        theirs = second_step(site, other.name).one("input", name="ticket")["value"]
        ticket = f"{ticket.split('.')[0]}.{theirs.split('.', 1)[1]}"
    elif cause == "agent":
        visitor = Visitor(site, {"User-Agent": "Another"})
    elif cause == "password":
        change = {"current_password": PASSWORD, "new_password": NEW_PASSWORD}
        person.post("/api/auth/password", json=change).expect(200)
    else:
        page.send("Sign in", otp=app.code())
    reply = visitor.submit("/login/code", ticket=ticket, otp=app.spare(), next="/library")
    page = Page(visitor, reply, site.url, 401)
    assert page.heading == "Sign in" and page.form("Sign in").values["next"] == "/library"
    assert person.get(TOTP).json["recovery_codes_left"] == 10


def test_a_waiting_code_and_a_kept_form_survive_the_second_step(site):
    shop, (person, app), visitor = Shop(site), enrolled(site), Visitor(site)
    asset = shop.add()
    reply = visitor.submit(f"/assets/{asset['slug']}/redeem", code=shop.codes(asset, 1)[0])
    login = open_page(visitor, reply.expect(303).headers["Location"].replace("register", "login"))
    page = login.send("Sign in", username=person.name, **PROOF)
    page.send("Sign in", 401, otp=app.wrong_code()).send("Sign in", otp=app.code())
    assert person.get("/api/user/library").json["total"] == 1

    form = Filled(open_page(visitor, "/settings/tokens"), "/settings/tokens", name="My laptop")
    person.delete("/api/auth/sessions").expect(200)
    page = form.page_after(form.reload(), 401).send("Sign in", username=person.name, **PROOF)
    page = page.send("Sign in", otp=app.code())
    assert page.one("input", name="name")["value"] == "My laptop"


def test_each_change_is_audited_and_mailed(site, mailbox):
    person, app = enrolled(site)
    log_in_with(site, person.name, app.spare()).expect(200)
    person.post(f"{TOTP}/recovery-codes", json=PROOF).expect(200)
    person.delete(TOTP, json={"otp": app.code()}).expect(200)
    log_in(site, person.name).expect(200)
    assert error_of(person.delete(TOTP, json=PROOF), 409) == "totp_not_enabled"
    for change in "totp_enabled", "recovery_code_used", "recovery_codes_renewed", "totp_disabled":
        assert len(events_of(site, person.name, change)) == 1
    eventually(lambda: len(mailbox.to(person.name)) == 4)
    letters = {letter.subject: letter.text for letter in mailbox.to(person.name)}
    assert "You have 9 left" in letters["A recovery code was used"]
    assert {f"Two-factor authentication is {state}" for state in ("on", "off")} < letters.keys()
    name = f"totp user:{person.get(ME).json['id']}"
    assert site.storage.query("SELECT name FROM vault WHERE name = ?", name) == []


def test_an_address_gets_each_notice_at_most_five_times_a_day(site, mailbox):
    name = add_user(site)
    for turn in range(7):
        person = Person(site, name=add_user(site, name=name) if turn else name)
        enrol(person)
        person.delete(ME, json=PROOF).expect(200)
        eventually(lambda: not site.storage.query("SELECT id FROM outbox"))
    subjects = Counter(letter.subject for letter in mailbox.to(name))
    assert subjects["Your account is deleted"] == 5
    person, _ = enrolled(site)
    for _ in range(7):
        person.post(f"{TOTP}/recovery-codes", json=PROOF).expect(200)
    eventually(lambda: not site.storage.query("SELECT id FROM outbox"))
    subjects = Counter(letter.subject for letter in mailbox.to(person.name))
    assert subjects == {"Two-factor authentication is on": 1, "You have new recovery codes": 5}


@pytest.mark.parametrize("way", ["command", "api", "page"])
def test_an_admin_or_the_command_removes_a_lost_factor(site, mailbox, way):
    (person, app), admin = enrolled(site), Person(site, "admin")
    guess(site, person, app, 5)
    (listed,) = admin.get(f"/api/admin/users?q={person.name}").json["items"]
    assert listed["totp_enabled"] is True
    if way == "command":
        site.run("user", "reset-otp", person.name)
        assert "is not on" in site.run("user", "reset-otp", person.name, status=1).stderr
    elif way == "api":
        reply = admin.delete(f"/api/admin/users/{person.name}/totp").expect(200)
        assert reply.json["totp_enabled"] is False
    else:
        users = open_page(Visitor(site).sign_in("admin"), f"/admin/users?q={person.name}")
        assert "two-factor" in users.one("tbody").text
        users.follow(person.name).send("Remove it")
    person.get(ME).expect(401)
    log_in(site, person.name).expect(200)
    event = site.events("admin_action")[-1]["metadata"]
    assert (event["action"], event["username"]) == ("totp_reset", person.name)
    eventually(lambda: any("removed" in one.subject for one in mailbox.to(person.name)))


def test_the_secrets_are_not_in_the_data_download_and_go_with_the_account(site):
    person, app = enrolled(site)
    user_id, export = person.get(ME).json["id"], person.get("/api/auth/export").expect(200)
    assert export.json["profile"]["totp_enabled"] is True and app.secret not in export.text
    person.delete(ME, json={"otp": app.code()}).expect(200)
    assert site.storage.query("SELECT * FROM vault WHERE name = ?", f"totp user:{user_id}") == []
    for table in "totp_factors", "recovery_codes":
        assert site.storage.query(f"SELECT * FROM {table} WHERE user_id = ?", user_id) == []


def test_an_admin_cannot_remove_their_own_factor_without_proof(site):
    admin, _ = enrolled(site, "admin")
    assert error_of(admin.delete(f"/api/admin/users/{admin.name}/totp"), 409) == "own_account"


@pytest.mark.parametrize(
    "damage",
    ["UPDATE vault SET value = 'damaged' WHERE name = ?", "DELETE FROM vault WHERE name = ?"],
)
def test_without_its_secret_the_gate_stays_shut_and_recovery_codes_work(site, damage):
    person, app = enrolled(site)
    name = f"totp user:{person.get(ME).json['id']}"
    site.storage.query(damage, name)
    assert error_of(log_in(site, person.name)) == "otp_required"
    assert error_of(log_in_with(site, person.name, app.code()), 503) == "totp_unavailable"
    assert "recovery code" in second_step(site, person.name).send("Sign in", 503, otp="123456").text
    assert name in site.log
    log_in_with(site, person.name, app.spare()).expect(200)
    person.delete(TOTP, json=PROOF).expect(200)


def test_a_factor_survives_a_rekey_and_an_abandoned_enrolment_is_pruned(new_site):
    site = new_site(**ROOMY).start()
    factor = issue_factor(site)
    Person(site).post(TOTP, json=PROOF).expect(200)
    site.stop()
    before = site.storage.query("SELECT value FROM vault")
    assert "under the new key: 2," in site.run("rekey").stderr
    assert not [row for row in site.storage.query("SELECT value FROM vault") if row in before]
    site.advance(DAY)
    site.start()
    eventually(lambda: len(site.storage.query("SELECT name FROM vault")) == 1)
    check_factor(site, factor)


def test_staff_who_must_enrol_can_do_nothing_else(strict):
    admin, browser = Person(strict, "admin"), Visitor(strict).sign_in("admin")
    assert admin.tokens["totp_enrolment_required"] is True
    allowed = {"GET /me", "POST /logout", "POST /password"}
    allowed |= {"GET /totp", "POST /totp", "POST /totp/confirm"}
    for route in routes_of(strict, is_page=False):
        name = f"{route.method} {route.template.removeprefix('/api/auth')}"
        if route.access in ("signed_in", "staff", "admin") and name not in allowed:
            assert error_of(route.call(admin), 403) == "totp_enrolment_required", route
    page = open_page(browser, "/admin/users")
    assert page.url.endswith(PAGE) and "requires" in page.one(role="alert").text
    page = page.send("Continue", **PROOF)
    page.send("Turn on", code=Authenticator(strict, page.one(id="key").text).code())
    browser.get("/admin/users").expect(200)
    enrol(admin)
    admin.get("/api/admin/users").expect(200)
    admin.delete(TOTP, json=PROOF).expect(200)
    admin.get("/api/admin/users").expect(403)


def test_promotion_demands_the_factor_at_once_and_package_tokens_go_on(strict):
    (admin, _), member = enrolled(strict, "admin"), Person(strict)
    token = bearer(strict, new_token(member)["token"])
    admin.patch(f"/api/admin/users/{member.name}", json={"role": "manager"}).expect(200)
    assert error_of(member.get("/api/admin/links"), 403) == "totp_enrolment_required"
    member.post("/api/tokens", json={"name": "another"}).expect(403)
    token.get(BEGIN).expect(200)
    enrol(member)
    member.get("/api/admin/links").expect(200)


def test_a_package_or_oauth_token_opens_no_account(site):
    admin, _ = enrolled(site, "admin")
    client = admin.post("/api/admin/oauth-clients", json={"name": "ci", "owner": admin.name}).json
    grant = {name: client[name] for name in ("client_id", "client_secret")}
    granted = site.post("/oauth/token", form={"grant_type": "client_credentials", **grant}).json
    for token in new_token(admin)["token"], granted["access_token"]:
        for route in routes_of(site, is_page=False):
            if route.access in ("signed_in", "staff", "admin"):
                assert route.call(bearer(site, token)).status in (401, 403), route
        site.post("/api/auth/refresh", json={"refresh_token": token}).expect(401)


def test_the_link_of_an_order_opens_no_account(site):
    (person, _), shop, visitor = enrolled(site), ManualShop(site), Visitor(site)
    order = shop.order(shop.add(price_amount="19.90", currency="EUR")).pay()
    person.post(f"/api{order.path}/library").expect(200)
    visitor.get(order.path).expect(200)
    visitor.get(ME).expect(401)


def test_set_up_signs_in_only_its_new_admin_who_must_enrol(new_site):
    site = new_site(require_totp="staff").start()
    path, browser = re.search(r"/setup/\S+", site.process.stdout.readline())[0], Visitor(site)
    member, _ = enrolled(site)
    browser.submit(path, username=member.name, email="owner@example.com", **PROOF).expect(409)
    reply = browser.submit(path, username="owner", email="owner@example.com", **PROOF)
    assert Page(browser, reply, site.url).url.endswith(PAGE)


def test_an_expired_password_comes_first_and_then_the_enrolment(strict):
    name = add_user(strict, "manager")
    strict.advance(91 * DAY)
    person = Person(strict, name=name)
    assert error_of(person.post(TOTP, json=PROOF), 403) == "password_expired"
    change = {"current_password": PASSWORD, "new_password": NEW_PASSWORD}
    person.post("/api/auth/password", json=change).expect(200)
    assert error_of(person.get("/api/admin/links"), 403) == "totp_enrolment_required"
    person.post(TOTP, json={"password": NEW_PASSWORD}).expect(200)


def test_the_requirement_reaches_sessions_that_are_older_than_it(new_site):
    site = new_site().start()
    manager, member = Person(site, "manager"), Person(site)
    for setting, statuses in ("staff", [403, 200]), ("everyone", [403, 403]):
        site.restart(require_totp=setting)
        assert [one.get("/api/auth/sessions").status for one in (manager, member)] == statuses


def test_the_menu_highlights_account_on_each_of_its_pages(site):
    visitor = Visitor(site).sign_in()
    for path in "/settings", PAGE, "/settings/email", "/settings/delete":
        current = open_page(visitor, path).all("a", **{"aria-current": "page"})
        assert [link.text for link in current] == ["Account"], path
