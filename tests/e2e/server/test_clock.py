"""A clock that steps back, or was ahead, revives nothing that has ended and prolongs no wait."""

import json
import math
import shutil
import sqlite3
from contextlib import closing

import pytest

from support import keepsakes
from support.accounts import Person, Visitor, add_user
from support.assets import Shop, ask
from support.links import lasting_backend
from support.packages import bearer, new_token
from support.site import ROOT
from support.storage import EmbeddedStorage
from support.waiting import eventually

HOUR = 3600
DAY = 24 * HOUR
YEAR = 365 * DAY
NEW_PASSWORD = "Juniper-Causeway-58"
EXCHANGE = {
    "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
    "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
}


def start_after(site, seconds):
    """Due jobs run at a start, and a stop waits for them."""
    site.stop()
    site.advance(seconds)
    site.start().restart()


def paid_url(site, **code_fields):
    shop = Shop(site)
    asset = shop.add()
    buyer = shop.buyer(asset, **code_fields)
    return buyer, asset, ask(buyer, asset).expect(200).json["url"]


def works(site, package_token):
    status = bearer(site, package_token).get("/api/packages/no_such_package").status
    return {404: True, 401: False}[status]


def reset_path(site, name):
    link = Person(site, "admin").post(f"/api/admin/users/{name}/reset-link").json
    return f"/api/auth/reset/{link['reset_url'].split('/')[-1]}"


def refresh(site, tokens):
    return site.post("/api/auth/refresh", json={"refresh_token": tokens["refresh_token"]})


@pytest.mark.parametrize("step", [1, 30, HOUR, YEAR])
def test_a_spent_download_stays_spent(site, step):
    _, _, url = paid_url(site)
    completed = len(site.events("download_complete"))
    site.get(url).expect(200)
    eventually(lambda: len(site.events("download_complete")) > completed)
    site.advance(-step)
    site.get(url, headers={"Range": "bytes=0-"}).expect(403)
    site.head(url).expect(403)


def test_a_download_whose_record_was_pruned_stays_spent(new_site):
    site = new_site().start()
    _, _, url = paid_url(site)
    site.get(url).expect(200)
    start_after(site, 2 * DAY)
    assert site.storage.query("SELECT id FROM download_tokens") == []
    site.advance(-2 * DAY)
    site.get(url).expect(403)


def test_a_download_resumes_after_a_step_back(site):
    _, _, url = paid_url(site)
    site.get(url, headers={"Range": "bytes=0-3"}).expect(206)
    site.advance(-HOUR)
    assert site.get(url, headers={"Range": "bytes=4-"}).expect(206).body == b"goods."


def test_download_tokens_from_the_future_end_and_cost_the_buyer_nothing(site):
    buyer, asset, claimed = paid_url(site, max_downloads=1)
    unclaimed = ask(buyer, asset).expect(200).json["url"]
    site.get(claimed, headers={"Range": "bytes=0-3"}).expect(206)
    site.advance(-YEAR)
    site.get(unclaimed).expect(403)
    site.get(claimed, headers={"Range": "bytes=4-"}).expect(403)
    site.get(ask(Person(site, name=buyer.name), asset).expect(200).json["url"]).expect(200)


def test_a_revoked_link_code_and_key_stay_revoked(site):
    backend = lasting_backend(site)
    link = backend.permanent()
    buyer, asset, url = paid_url(site)
    backend.revoke(file_id=link["file_id"]).expect(200)
    Shop(site).act("revoke", buyer.code)
    site.run("key", "revoke", backend.name)
    site.advance(-120)
    for refused in (link["file_url"], url):
        site.get(refused).expect(403)
    ask(buyer, asset).expect(403)
    backend.get("/api/links").expect(403)


def test_a_link_that_looked_expired_serves_once_the_clock_is_right(site):
    url = lasting_backend(site).upload()["file_url"]
    site.advance(120 + DAY)
    site.get(url).expect(403)
    site.advance(-120 - DAY)
    site.get(url).expect(200)


def test_a_key_that_was_rotated_without_overlap_stays_dead(new_site):
    site = new_site(api_key_overlap=0).start()
    backend = lasting_backend(site)
    site.run("key", "rotate", backend.name)
    site.advance(-HOUR)
    backend.get("/api/links").expect(403)


def test_a_rotated_key_has_its_overlap_and_no_more(new_site):
    site = new_site().start()
    backend = lasting_backend(site)
    site.run("key", "rotate", backend.name)
    site.advance(-HOUR)
    backend.get("/api/links").expect(200)
    start_after(site, DAY + HOUR)
    site.advance(-HOUR)
    backend.get("/api/links").expect(403)


def test_a_key_that_was_rotated_a_year_ahead_does_not_last_a_year(site):
    backend = lasting_backend(site)
    site.advance(YEAR)
    site.run("key", "rotate", backend.name)
    site.advance(-YEAR)
    backend.get("/api/links").expect(403)


@pytest.mark.parametrize("before, after", [(-HOUR, 0), (0, -HOUR), (YEAR, -YEAR)])
def test_a_reset_ends_exactly_the_package_tokens_made_before_it(site, before, after):
    owner = Person(site, "manager")
    old = new_token(owner, expires_in_days=0)["token"]
    site.advance(before)
    path = reset_path(site, owner.name)
    site.post(path, json={"new_password": NEW_PASSWORD}).expect(200)
    site.advance(after)
    owner = Person(site, name=owner.name, password=NEW_PASSWORD)
    new = new_token(owner)
    exchanged = site.post("/oauth/token", form={**EXCHANGE, "subject_token": new["token"]})
    assert not works(site, old) and works(site, new["token"])
    assert works(site, exchanged.expect(200).json["access_token"])
    listed = owner.get("/api/user/tokens").expect(200).json["items"]
    assert [item["token_id"] for item in listed] == [new["token_id"]]
    site.post(path, json={"new_password": NEW_PASSWORD + "!"}).expect(404)


def test_a_reset_in_the_first_release_keeps_its_meaning(new_site):
    release = ROOT / "tests" / "released" / "0.1"
    issued = json.loads((release / "issued.json").read_text())
    site = new_site(storage=EmbeddedStorage, **keepsakes.SETTINGS)
    site.advance(math.ceil(issued["made_at"] - site.now()))
    shutil.copytree(release / "data", site.data)
    with closing(sqlite3.connect(site.data / "postern.db")) as database:
        database.executescript((release / "postern.sql").read_text())
        # The owner's reset falls in the millisecond of the first token, and before the second.
        database.executescript(
            "UPDATE users SET reset_at = (SELECT min(created_at) FROM package_tokens) WHERE id = 1"
        )
    site.start()
    assert not works(site, issued["packages"]["write_token"])
    assert works(site, issued["packages"]["read_token"])


def test_a_spent_refresh_token_ends_its_session_after_a_step_back(site):
    spent = Person(site).tokens
    newest = refresh(site, spent).expect(200).json
    site.advance(-600)
    refresh(site, spent).expect(401)
    refresh(site, newest).expect(401)


def test_a_step_back_of_an_hour_signs_nobody_out_or_in(site):
    visitor, leaver = Visitor(site).sign_in(), Person(site)
    assert leaver.post("/api/auth/logout").status in (200, 204)
    site.advance(-HOUR + 1)
    visitor.get("/api/auth/me").expect(200)
    leaver.get("/api/auth/me").expect(401)


def test_an_access_token_from_the_future_must_be_refreshed(site):
    person = Person(site)
    site.advance(-2 * HOUR)
    person.get("/api/auth/me").expect(401)
    access_token = refresh(site, person.tokens).expect(200).json["access_token"]
    site.get("/api/auth/me", headers={"Authorization": f"Bearer {access_token}"}).expect(200)


def test_short_lived_credentials_from_a_year_ahead_work_neither_now_nor_then(new_site):
    site = new_site().start()
    start_after(site, 0)
    site.advance(YEAR)
    person, visitor = Person(site, "manager"), Visitor(site).sign_in()
    path = reset_path(site, add_user(site))
    form = {**EXCHANGE, "subject_token": new_token(person)["token"]}
    oauth_token = site.post("/oauth/token", form=form).expect(200).json["access_token"]

    def check_all_are_refused():
        person.get("/api/auth/me").expect(401)
        visitor.get("/api/auth/me").expect(401)
        refresh(site, person.tokens).expect(401)
        site.post(path, json={"new_password": NEW_PASSWORD}).expect(404)
        assert not works(site, oauth_token)

    site.advance(-YEAR)
    check_all_are_refused()
    start_after(site, 2 * HOUR)
    site.advance(YEAR - 2 * HOUR)
    check_all_are_refused()


def test_a_csrf_token_from_the_future_is_replaced(site):
    visitor = Visitor(site)
    token = visitor.csrf_token()
    site.advance(-HOUR // 2)
    assert visitor.csrf_token() == token
    site.advance(-YEAR)
    assert visitor.csrf_token() != token


def test_a_repeated_order_gets_the_same_codes_after_a_step_back(site):
    shop = Shop(site)
    path = f"/api/admin/assets/{shop.add()['id']}/codes"
    order = {"json": {"quantity": 1}, "headers": {"Idempotency-Key": "order-1"}}
    codes = shop.staff.post(path, **order).expect(201).json["codes"]
    site.advance(-2 * DAY)
    assert Person(site, name=shop.staff.name).post(path, **order).json["codes"] == codes


def test_a_rate_limit_does_not_outlast_its_window(new_site):
    site = new_site(rate_limit_public=2).start()

    def statuses():
        return [site.get("/api/blog/posts").status for _ in range(3)]

    assert statuses() == [200, 200, 429]
    site.advance(-5)
    assert statuses() == [429, 429, 429]
    site.advance(-HOUR)
    assert statuses() == [200, 200, 429]
    site.advance(61)
    assert statuses() == [200, 200, 429]


def test_a_last_use_in_the_future_is_corrected_by_the_next_use(site):
    backend = lasting_backend(site)

    def seconds_from_last_use():
        sql = "SELECT last_used_at FROM client_keys WHERE hint = ?"
        return abs(site.storage.query(sql, backend.key[:6])[0]["last_used_at"] / 1000 - site.now())

    for step in (YEAR, -YEAR):
        site.advance(step)
        backend.listed()
        eventually(lambda: seconds_from_last_use() < 60)


@pytest.mark.parametrize("days_ahead", [0, 2])
def test_jobs_run_after_a_start_a_year_ahead(new_site, days_ahead):
    site = new_site()
    site.advance(YEAR)
    site.start()
    start_after(site, days_ahead * DAY)
    start_after(site, -YEAR)
    Person(site)
    assert site.storage.query("SELECT id FROM sessions")
    start_after(site, 2 * DAY)
    assert site.storage.query("SELECT id FROM sessions") == []


def test_a_start_a_year_ahead_deletes_nothing_for_a_day(new_site):
    site = new_site(link_file_retention="1d").start()
    upload = lasting_backend(site).upload(expires_in=DAY)
    token = new_token(Person(site, "manager"))["token"]
    start_after(site, YEAR)
    start_after(site, DAY - HOUR)
    assert "the clock may be wrong" in site.log
    start_after(site, -YEAR - DAY + 3 * HOUR)
    site.get(upload["file_url"]).expect(200)
    assert works(site, token) and site.events("link_created")

    # The earlier postponement does not count towards the next.
    start_after(site, 2 * YEAR)
    assert site.storage.keys() == {upload["s3_key"]}
    start_after(site, DAY)
    assert (site.storage.keys(), site.events("link_created")) == (set(), [])
