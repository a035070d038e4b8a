"""Each rule fires exactly at its threshold, and repeats join the open alert."""

import pytest

from support.accounts import Person, add_user
from support.assets import ADDRESSES, Shop, redeem
from support.blog import listed
from support.links import DAY, HOUR, Backend
from support.monitoring import (
    ALERTS,
    WATCHED,
    alerts,
    counts,
    download,
    guess,
    new_package,
    revoked_token,
    root,
    run_jobs,
    send_bad_key,
    settle,
    subject_of,
)
from support.packages import BEGIN, bearer, new_token


@pytest.fixture(scope="module")
def site(new_shared_site):
    site = new_shared_site(**WATCHED).start()
    add_user(site, "admin", "root")
    return site


def test_the_fifth_failed_login_in_a_minute_from_one_address_raises_one_alert(site):
    address, neighbour = next(ADDRESSES), next(ADDRESSES)
    guess(site, address, 4)
    guess(site, neighbour, 4)
    assert alerts(site, "failed_logins", ip_address=address) == []
    site.advance(50)
    guess(site, address, 1)
    (alert,) = alerts(site, "failed_logins", ip_address=address)
    assert (alert["count"], alert["subject"]) == (5, f"address:{address}")
    assert [event["actor"]["ip_address"] for event in alert["events"]] == [address] * 5
    site.advance(10)
    guess(site, neighbour, 1)
    assert alerts(site, "failed_logins", ip_address=neighbour) == []


def test_repeats_join_the_open_alert_with_their_whole_count(site):
    address = next(ADDRESSES)
    guess(site, address, 7)
    (first,) = alerts(site, "failed_logins", ip_address=address)
    site.advance(120)
    guess(site, address, 4)
    assert counts(site, "failed_logins", ip_address=address) == [7]
    guess(site, address, 1)
    (alert,) = alerts(site, "failed_logins", ip_address=address)
    assert (alert["id"], alert["first_at"], alert["count"]) == (first["id"], first["first_at"], 12)
    assert alert["last_at"] > first["last_at"]
    assert len(listed(root(site), "/api/admin/audit", resource=f"alert:{alert['id']}")) == 1


def test_failures_that_are_written_out_of_order_count_once_each(site):
    """As they are by nodes whose batches overtake each other."""
    address = next(ADDRESSES)
    for seconds, times in (10, 4), (-10, 1), (20, 1):
        site.advance(seconds)
        guess(site, address, times)
    assert counts(site, "failed_logins", ip_address=address) == [6]


def test_bad_tokens_and_keys_count_once_each_with_failed_logins(site):
    address = next(ADDRESSES)
    bearer(site, "postern_" + "0" * 64, source=address).get(BEGIN).expect(401)
    bearer(site, "made.up.token", source=address).get("/api/auth/me").expect(401)
    send_bad_key(site, address)
    guess(site, address, 1)
    settle(site)
    assert alerts(site, "failed_logins", ip_address=address) == []
    guess(site, address, 1)
    (alert,) = alerts(site, "failed_logins", ip_address=address)
    types = sorted(event["event_type"] for event in alert["events"])
    assert (alert["count"], types) == (5, ["api_key_invalid"] + ["auth_failure"] * 4)


def test_a_token_of_no_known_form_on_a_package_route_is_a_bad_token(site):
    address = next(ADDRESSES)
    for _ in range(5):
        bearer(site, "mistyped", source=address).get(BEGIN).expect(401)
    settle(site)
    assert counts(site, "failed_logins", ip_address=address) == [5]


def test_the_eleventh_failed_attempt_of_any_kind_in_an_hour_flags_the_address(site):
    asset = Shop(site).add()
    early, late = next(ADDRESSES), next(ADDRESSES)
    for address in early, late:
        member = Person(site, source=address)
        guess(site, address, 3)
        send_bad_key(site, address)
        redeem(member, asset, "wrong").expect(422)
        member.get(ALERTS).expect(403)
        member.get("/api/serve-file/" + "0" * 64).expect(403)
        member.get("/blog/../etc").expect(403)
        site.get(BEGIN, source=address).expect(401)
        bearer(site, "postern_" + "0" * 64, source=address).get(BEGIN).expect(401)
    settle(site)
    assert alerts(site, "suspicious_address", ip_address=early) == []
    site.advance(HOUR - 60)
    guess(site, early, 1)
    site.advance(60)
    guess(site, late, 1)
    assert counts(site, "suspicious_address", ip_address=early) == [11]
    assert alerts(site, "suspicious_address", ip_address=late) == []


def test_a_cooldown_for_codes_flags_the_address(site):
    asset, address = Shop(site).add(), next(ADDRESSES)
    member = Person(site, source=address)
    for _ in range(5):
        assert alerts(site, "suspicious_address", ip_address=address) == []
        redeem(member, asset, "wrong").expect(422)
    assert counts(site, "suspicious_address", ip_address=address) == [5]


def test_the_hundredth_download_in_a_minute_with_one_token_raises_an_alert(site):
    owner = Person(site, "manager")
    path, tokens = new_package(owner), [new_token(owner), new_token(owner)]
    fast, slow = (bearer(site, token["token"]) for token in tokens)
    for _ in range(99):
        download(fast, path, 1)
        download(slow, path, 1)
    settle(site)
    assert alerts(site, "download_spike") == []
    download(fast, path, 1)
    settle(site)
    site.advance(60)
    download(slow, path, 1)
    settle(site)
    (alert,) = alerts(site, "download_spike")
    assert (alert["subject"], alert["count"]) == (subject_of(tokens[0]), 100)
    assert {event["metadata"]["token_id"] for event in alert["events"]} == {tokens[0]["token_id"]}


def test_one_use_of_a_revoked_expired_or_too_narrow_token_raises_its_own_alert(site):
    owner, address = Person(site, "manager"), next(ADDRESSES)
    path, unentitled = new_package(owner), new_token(Person(site))
    uses = {
        "revoked_token": (revoked_token(owner), 401),
        "expired_token": (new_token(owner, expires_in_days=1), 401),
        "scope_escalation": (new_token(owner, scopes=["write:packages"]), 403),
    }
    site.advance(DAY)
    guess(site, address, 1)
    for token, status in *uses.values(), (unentitled, 403):
        bearer(site, token["token"], source=address).get(path).expect(status)
    settle(site)
    for rule, (token, _) in uses.items():
        (alert,) = alerts(site, rule, ip_address=address)
        assert (alert["subject"], alert["count"]) == (subject_of(token), 1)
        assert owner.name in alert["message"] and token["token"] not in str(alert)
        behind = [event["metadata"].get("token_id") for event in alert["events"]]
        assert behind == [token["token_id"]]


def test_a_package_token_on_an_admin_route_is_an_escalation_whose_repeats_join(site):
    token = new_token(root(site))
    for path in ALERTS, ALERTS, "/metrics":
        bearer(site, token["token"], source=next(ADDRESSES)).get(path).expect(403)
    settle(site)
    assert counts(site, "scope_escalation", subject=subject_of(token)) == [3]


def test_a_key_in_use_is_reported_once_when_it_has_a_week_left(site):
    used, rotated, revoked, _unused = (Backend(site, "--days", 8) for _ in range(4))
    for backend in used, rotated, revoked, Backend(site, "--days", 0):
        backend.listed()
    site.run("key", "rotate", rotated.name)
    site.run("key", "revoke", revoked.name)
    site.advance(DAY - 600)
    run_jobs(site)
    assert alerts(site, "key_expiring") == []
    site.advance(600)
    run_jobs(site)
    (alert,) = alerts(site, "key_expiring")
    assert used.name in alert["message"]
    root(site).post(f"{ALERTS}/{alert['id']}/dismiss").expect(200)
    site.advance(HOUR)
    run_jobs(site)
    assert alerts(site, "key_expiring") == []


def test_each_missing_file_has_an_alert_that_blames_no_visitor(site):
    backend, address = Backend(site), next(ADDRESSES)
    links = [backend.permanent(), backend.permanent()]
    for link, times in zip(links, (11, 1)):
        site.storage.remove(link["s3_key"])
        for _ in range(times):
            site.get(link["file_url"], source=address).expect(500)
    settle(site)
    found = alerts(site, "storage_fault", ip_address=address)
    assert sorted(alert["count"] for alert in found) == [1, 11]
    for alert in found:
        assert alert["subject"].startswith("link:")
        assert {event["resource"] for event in alert["events"]} == {alert["subject"]}
    assert alerts(site, "suspicious_address", ip_address=address) == []


def test_a_disk_with_less_free_than_the_setting_raises_an_alert(site):
    assert alerts(site, "storage_fault", subject="disk") == []
    site.restart(alert_disk_percent=100).advance(HOUR)
    settle(site)
    site.restart(alert_disk_percent=0)
    (alert,) = alerts(site, "storage_fault", subject="disk")
    assert "nearly full" in alert["message"]
    for action in "block", "unblock":
        reply = root(site).post(f"{ALERTS}/{alert['id']}/{action}")
        assert reply.expect(409).json["error"] == "no_address"
