"""Every feature's events in the one log, floods of them, and the end of their life."""

import json
import re

import pytest

from support.accounts import PASSWORD, Person, Visitor, add_user, fail, log_in
from support.assets import ADDRESSES, Shop, ask, at_once, receive, redeem
from support.blog import listed
from support.links import DAY, HOUR, Backend, seconds_until, token_of
from support.many_events import insert_events
from support.monitoring import WATCHED, guess, new_package, root, run_jobs, settle
from support.packages import BEGIN, bearer, new_token

ADDRESS, AGENT = "127.0.0.7", "Shop/1.0"
NEW_PASSWORD = "Juniper-Causeway-58"
PUBLIC_LIMIT = 50
OUTCOMES = {
    "auth_success": "success",
    "auth_failure": "failed",
    "account_lockout": "blocked",
    "rate_limit_exceeded": "blocked",
    "api_key_invalid": "failed",
    "csrf_invalid": "failed",
    "session_invalidated": "success",
    "password_changed": "success",
    "path_traversal": "blocked",
    "admin_action": "success",
    "code_attempt": "failed",
    "code_success": "success",
    "download_request": "success",
    "download_complete": "success",
    "link_created": "success",
    "link_revoked": "success",
    "link_refused": "failed",
    "package_download": "success",
    "package_publish": "success",
    "package_denied": "failed",
    "token_created": "success",
    "token_revoked": "success",
}


@pytest.fixture(scope="module")
def site(new_shared_site):
    site = new_shared_site(
        **{**WATCHED, "rate_limit_public": PUBLIC_LIMIT}, download_token_rate=100
    ).start()
    add_user(site, "admin", "root")
    return site


def from_shop(caller):
    caller.headers["User-Agent"], caller.transport["source"] = AGENT, ADDRESS
    return caller


def person_in_shop(site, role):
    return Person(site, role, headers={"User-Agent": AGENT}, source=ADDRESS)


def use_accounts(site):
    """Like those below, returns the secrets that went by."""
    person, browser = person_in_shop(site, "member"), from_shop(Visitor(site))
    change = {"current_password": PASSWORD, "new_password": NEW_PASSWORD}
    person.post("/api/auth/password", json=change).expect(200)
    browser.sign_in().submit("/logout", csrf_token="a-stale-csrf-token").expect(403)
    cookies = list(browser.cookies.values())
    browser.submit("/logout").expect(303)
    for _ in range(5):
        browser.post("/api/auth/login", json={"username": person.name, "password": "A-near-miss"})
    tokens = [person.tokens[kind] for kind in ("access_token", "refresh_token")]
    return [PASSWORD, NEW_PASSWORD, "A-near-miss", "a-stale-csrf-token", *cookies, *tokens]


def use_assets(site):
    shop, buyer = Shop(site), person_in_shop(site, "member")
    shop.staff = person_in_shop(site, "manager")
    asset = shop.add()
    code, misplaced = *shop.codes(asset), *shop.codes(shop.add())
    redeem(buyer, asset, misplaced).expect(400)
    redeem(buyer, asset, code).expect(200)
    url = ask(buyer, asset).expect(200).json["url"]
    buyer.get(url).expect(200)
    codes = [code, misplaced]
    return [token_of(url), *codes, *(one.replace("-", "") for one in codes)]


def use_links(site):
    backend = from_shop(Backend(site))
    link = backend.permanent()
    backend.revoke(file_id=link["file_id"]).expect(200)
    backend.get(link["file_url"]).expect(403)
    backend.get(link["file_url"] + "/../more").expect(403)
    for _ in range(PUBLIC_LIMIT + 1):
        backend.get("/api/links", headers={"X-API-Key": backend.key[:-1] + "x"})
    return [backend.key[:-1], token_of(link["file_url"])]


def use_packages(site):
    owner = person_in_shop(site, "manager")
    path, token = new_package(owner), new_token(owner, scopes=["read:packages"])
    holder = from_shop(bearer(site, token["token"]))
    holder.get(path).expect(200)
    holder.get(BEGIN).expect(403)
    owner.delete(f"/api/tokens/{token['token_id']}").expect(200)
    holder.get(path).expect(401)
    return [token["token"].removeprefix("postern_")]


@pytest.fixture(scope="module")
def story(site):
    """One visitor does all that the log knows. Gives the whole log, and the secrets."""
    uses = use_accounts, use_assets, use_packages, use_links
    secrets = [secret for use in uses for secret in use(site)]
    settle(site)
    return root(site).get("/api/admin/audit?format=jsonl").expect(200).text, secrets


@pytest.mark.parametrize("event_type", OUTCOMES)
def test_each_listed_action_leaves_an_event_with_time_source_and_outcome(site, story, event_type):
    events = [json.loads(line) for line in story[0].splitlines()]
    own = [event for event in events if event["actor"]["ip_address"] == ADDRESS]
    found = [event for event in own if event["event_type"] == event_type]
    assert {event["outcome"] for event in found} == {OUTCOMES[event_type]}
    for event in found:
        assert seconds_until(site, event["timestamp"]) == pytest.approx(0, abs=120)
        assert event["actor"]["user_agent"] == AGENT
        assert event["actor"]["fingerprint"] == own[0]["actor"]["fingerprint"]
        assert re.fullmatch("[0-9a-f]{64}", event["actor"]["fingerprint"])
        assert event["endpoint"]


def test_no_event_alert_or_log_line_holds_a_secret(site, story):
    log, secrets = story
    written = log + root(site).get("/api/admin/alerts").expect(200).text + site.log
    assert secrets and ADDRESS in written
    assert [secret for secret in secrets if secret in written] == []


def test_the_end_of_a_download_keeps_its_user_agent_after_the_connection_has_closed(site):
    asset, address = Shop(site).add(type="free"), next(ADDRESSES)
    member = Person(site, headers={"User-Agent": AGENT, "Connection": "close"}, source=address)
    for _ in range(20):
        receive(member, asset)
    settle(site)
    events = listed(
        root(site), "/api/admin/audit", event_type="download_complete", ip_address=address
    )
    assert [event["actor"]["user_agent"] for event in events] == [AGENT] * 20


def test_a_flood_of_mixed_refusals_is_a_few_events_and_alerts_with_exact_counts(site):
    address = next(ADDRESSES)
    site.advance(HOUR - int(site.now()) % HOUR)

    def flood(worker):
        for number in range(25):
            headers = {"User-Agent": f"agent {worker} {number}", "X-API-Key": f"{number:064}"}
            site.get(f"/api/links?try={number}", headers=headers, source=address)

    at_once(flood, range(4))
    settle(site)
    site.advance(120)
    at_once(flood, range(4))
    settle(site)
    events = listed(root(site), "/api/admin/audit", ip_address=address)
    folded = {event["event_type"]: event["count"] for event in events}
    assert (len(events), folded) == (2, {"api_key_invalid": 100, "rate_limit_exceeded": 100})
    assert all(event["last_at"] > event["timestamp"] for event in events)
    raised = listed(root(site), "/api/admin/alerts", q=address)
    counted = sorted((alert["rule"], alert["count"]) for alert in raised)
    assert counted == [("failed_logins", 100), ("suspicious_address", 200)]


def test_the_job_clears_what_has_run_out_and_keeps_the_rest(new_site):
    site = new_site(**WATCHED, audit_retention="30d").start()
    admin, shop = Person(site, "admin"), Shop(site)
    asset = shop.add()
    receive(shop.buyer(asset), asset)
    ask(shop.buyer(asset), asset).expect(200)
    admin.post(f"/api/admin/users/{shop.staff.name}/reset-link").expect(201)
    new_token(admin, expires_in_days=1)
    lasting = new_token(admin, expires_in_days=0)
    guess(site, ADDRESS, 5)
    fail(site, admin.name, 1)
    site.run("block", ADDRESS, "--for", "1h")
    insert_events(site, "filler", 4500)
    passing = ["sessions", "download_tokens", "password_resets", "wrong_guesses", "blocks"]
    passing += ["alert_signals"]

    def filled():
        tables = [*passing, "alerts", "audit_events"]
        return [table for table in tables if site.storage.query(f"SELECT 1 FROM {table} LIMIT 1")]

    assert filled() == [*passing, "alerts", "audit_events"]
    settle(site)
    site.advance(30 * DAY - HOUR)
    run_jobs(site)
    assert filled() == ["alerts", "audit_events"] and len(site.events("filler")) == 4500
    site.advance(2 * DAY)
    log_in(site, admin.name).expect(200)
    run_jobs(site)
    assert filled() == ["sessions", "audit_events"]
    assert site.storage.query("SELECT event_type FROM audit_events") == [
        {"event_type": "auth_success"}
    ]
    assert site.storage.query("SELECT id FROM package_tokens") == [{"id": lasting["token_id"]}]
