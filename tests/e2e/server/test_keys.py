"""Client keys: their commands and their guard."""

import re
from datetime import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.links import Backend
from support.routes import routes_of
from support.waiting import eventually

HOUR = 3600
DAY = 24 * HOUR
DENIED = {"status": False, "error": "access_denied", "message": "Access denied"}


def call(site, key):
    return site.get("/api/links", headers={"X-API-Key": key})


def test_add_prints_only_the_key_and_says_when_it_expires(site):
    finished = site.run("key", "add", "shop")
    assert re.fullmatch(r"[0-9a-f]{64}\n", finished.stdout)
    key = finished.stdout.strip()
    expiry = call(site, key).expect(200).headers["X-API-Key-Expires"]
    assert f"expires in 30 days, at {expiry}" in finished.stderr
    moment = datetime.strptime(expiry, "%Y-%m-%dT%H:%M:%S%z").timestamp()
    assert moment == pytest.approx(site.now() + 30 * DAY, abs=60)
    assert key not in site.run("key", "list").stdout


def test_a_key_of_zero_days_has_no_expiry(site):
    finished = site.run("key", "add", "lasting", "--days", 0)
    assert "never expires" in finished.stderr
    assert "X-API-Key-Expires" not in call(site, finished.stdout.strip()).expect(200).headers


def test_the_list_shows_the_last_use(site):
    backend = Backend(site, by_command=True)

    def last_use():
        lines = site.run("key", "list").stdout.splitlines()
        return next(line for line in lines if line.startswith(backend.name)).split()[-1]

    assert last_use() == "never"
    backend.get("/api/links").expect(200)
    assert eventually(lambda: re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", last_use()))


def test_refused_key_commands_change_nothing(site):
    taken = Backend(site, by_command=True).name
    before = site.storage.query("SELECT key_hash, revoked_at FROM client_keys ORDER BY id")
    for words, status, cause in [
        (["add", taken], 1, "already has a key; rotate"),
        (["add", "two words"], 2, "NAME must"),
        (["add", "fresh", "--scope", "root"], 2, "--scope may be links, codes and api"),
        (["rotate", "nobody"], 1, "no client named nobody"),
        (["revoke", "nobody"], 1, "no client named nobody"),
    ]:
        finished = site.run("key", *words, status=status)
        assert cause in finished.stderr
        assert finished.stdout == ""
    assert site.storage.query("SELECT key_hash, revoked_at FROM client_keys ORDER BY id") == before


def test_every_route_of_the_link_api_needs_a_key_with_its_scope(site):
    keys = [None, "", "0" * 64, Backend(site, "--scope", "api", "--scope", "codes").key]
    for route in routes_of(site, access="links_key"):
        for key in keys:
            assert route.call(site, headers={"X-API-Key": key}).expect(403).json == DENIED, route


def test_a_wrong_key_is_refused_even_where_none_is_needed(site):
    for route in routes_of(site):
        assert route.call(site, headers={"X-API-Key": "0" * 64}).status == 403, route
    site.get("/health").expect(200)


def test_revoking_reaches_a_running_server_and_spares_the_links(site):
    backend = Backend(site, by_command=True)
    url = backend.permanent()["file_url"]
    site.run("key", "revoke", backend.name)
    eventually(lambda: backend.get("/api/links").status == 403)
    site.get(url).expect(200)


def test_links_outlive_their_key_and_pass_to_the_next(new_site):
    site = new_site().start()
    backend = Backend(site, by_command=True)
    link = backend.permanent()
    site.advance(31 * DAY)
    site.get(link["file_url"]).expect(200)
    key = site.run("key", "rotate", backend.name).stdout.strip()
    found = site.get(f"/api/links/{link['file_id']}", headers={"X-API-Key": key}).expect(200)
    assert found.json["data"]["file_url"] == link["file_url"]
    call(site, backend.key).expect(403)


def test_require_api_key_covers_the_api_but_not_files_or_health(new_site):
    site = new_site(require_api_key="true").start()
    site.get("/api/openapi.json").expect(403)
    Backend(site, "--scope", "api").get("/api/openapi.json").expect(200)
    site.get(Backend(site, by_command=True).upload()["file_url"]).expect(200)
    site.get("/health").expect(200)


def test_a_key_passes_if_and_only_if_it_is_known_active_and_unexpired(new_site):
    site = new_site(rate_limit_public=1_000_000)
    hours_of_life = {Backend(site, "--days", days).key: days * 24 for days in (1, 2, 3)}
    hours_of_life[Backend(site, "--days", 0).key] = float("inf")
    rotated, revoked = Backend(site, by_command=True), Backend(site, "--days", 0)
    hours_of_life[site.run("key", "rotate", rotated.name, "--days", 2).stdout.strip()] = 48
    hours_of_life[rotated.key] = 24
    hours_of_life[site.run("key", "rotate", revoked.name).stdout.strip()] = 0
    hours_of_life[revoked.key] = 0
    site.run("key", "revoke", revoked.name)
    site.start()

    @given(st.integers(0, 96), st.integers(0, 63), st.sampled_from(["", "00", *"0123456789abcdef"]))
    def check(hours, position, replacement):
        site.advance(hours * HOUR - site.shift)
        for key in hours_of_life:
            for sent in key, key[:position] + replacement + key[position + 1 :]:
                expected = 200 if hours < hours_of_life.get(sent, 0) else 403
                assert call(site, sent).status == expected

    check()
