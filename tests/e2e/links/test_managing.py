"""Listing, changing and deleting links, and how long their files stay."""

import hashlib

import pytest

from support.links import (
    DAY,
    HOUR,
    INVALID,
    OTHER_DOMAIN,
    invalid_fields,
    lasting_backend,
    seconds_until,
    visit,
    years_until,
)
from support.waiting import eventually

SERVED = (200, b"hello\n")


@pytest.fixture
def backend(site):
    return lasting_backend(site)


def test_a_link_shows_its_facts_alone_and_in_the_list(backend):
    link = backend.permanent(folder="logos", partner_id="acme", allowed_domains="acme.test")
    expected = {
        **{name: link[name] for name in ("file_id", "file_url", "s3_key", "expires_at")},
        "file_name": "hello.txt",
        "file_size": 6,
        "mime_type": "text/plain",
        "sha256": hashlib.sha256(b"hello\n").hexdigest(),
        "folder": "logos",
        "partner_id": "acme",
        "allowed_domains": ["acme.test"],
        "expires_years": 20,
        "is_active": True,
        "created_by_ip": "127.0.0.1",
        "access_count": 0,
        "last_accessed_at": None,
    }
    facts = backend.facts(link["file_id"])
    assert {name: facts[name] for name in expected} == expected
    page = backend.get("/api/links").expect(200).json["data"]
    assert page == {"items": [facts], "page": 1, "per_page": 50, "total": 1}
    backend.revoke(file_id=link["file_id"]).expect(200)
    assert backend.facts(link["file_id"])["is_active"] is False


def test_the_list_is_filtered_by_partner_and_paged(backend):
    first, other, last = (backend.permanent(partner_id=name)["file_id"] for name in "aba")
    assert backend.listed() == [last, other, first]
    assert backend.listed("?partner_id=a") == [last, first]
    assert backend.listed("?partner_id=c") == []
    assert backend.listed("?per_page=2&page=2") == [first]


def test_a_delivery_sets_the_count_and_the_time(site, backend):
    link = backend.permanent()
    site.advance(DAY)
    assert visit(site, link["file_url"]) == SERVED
    eventually(lambda: backend.facts(link["file_id"])["access_count"] == 1)
    accessed = backend.facts(link["file_id"])["last_accessed_at"]
    assert seconds_until(site, accessed) == pytest.approx(0, abs=15)


def test_changed_domains_hold_from_the_next_request(site, backend):
    link = backend.permanent(allowed_domains="old.test")
    url = link["file_url"]
    assert visit(site, url, "https://old.test/") == SERVED
    data = backend.change(link["file_id"], allowed_domains=["new.test"]).expect(200).json["data"]
    assert (data["file_url"], data["expires_at"]) == (url, link["expires_at"])
    assert visit(site, url, "https://old.test/") == OTHER_DOMAIN
    assert visit(site, url, "https://new.test/") == SERVED
    backend.change(link["file_id"], allowed_domains=[]).expect(200)
    assert visit(site, url) == SERVED


def test_a_changed_expiry_holds_and_leaves_the_domains(site, backend):
    link = backend.permanent(allowed_domains="a.test")
    assert visit(site, link["file_url"], "https://a.test/") == SERVED
    data = backend.change(link["file_id"], expires_years=1).expect(200).json["data"]
    assert data["expires_years"] == years_until(site, data["expires_at"]) == 1
    assert data["allowed_domains"] == ["a.test"]
    site.advance(367 * DAY)
    assert visit(site, link["file_url"], "https://a.test/") == INVALID


@pytest.mark.parametrize(
    "field, value",
    [("expires_years", 0), ("expires_at", "2001-01-01T00:00:00Z"), ("allowed_domains", ["a!b"])],
)
def test_an_invalid_change_changes_nothing(backend, field, value):
    file_id = backend.permanent()["file_id"]
    before = backend.facts(file_id)
    assert invalid_fields(backend.change(file_id, partner_id="new", **{field: value})) == {field}
    assert backend.facts(file_id) == before


def test_deleting_removes_the_link_and_the_uploaded_file(site, backend):
    data = backend.upload(create_permanent=1)
    path = f"/api/links/{data['permanent_url']['file_id']}"
    urls = data["file_url"], data["permanent_url"]["file_url"]
    assert [visit(site, url) for url in urls] == [SERVED, SERVED]
    backend.delete(path).expect(200)
    assert [visit(site, url) for url in urls] == [INVALID, INVALID]
    assert data["s3_key"] not in site.storage.keys()
    backend.get(path).expect(404)
    backend.delete(path).expect(404)


def run_jobs_after(site, seconds):
    """Due jobs run at a start, and a stop waits for them."""
    site.advance(seconds)
    site.restart()
    if seconds > 30 * DAY:
        # After such a leap, the jobs that delete are postponed for a day.
        site.stop()
        site.advance(DAY)
        site.start()
    latest = "SELECT MIN(due_at) AS due_at FROM jobs"
    eventually(lambda: (site.storage.query(latest)[0]["due_at"] or 0) > site.now() * 1000)
    site.restart()


def test_files_stay_after_their_links_expire(new_site):
    site = new_site().start()
    key = lasting_backend(site).upload()["s3_key"]
    run_jobs_after(site, 1000 * DAY)
    assert site.storage.keys() == {key}


def test_a_stop_in_the_middle_of_retention_leaves_no_file_behind(new_site):
    site = new_site(link_file_retention="1d").start()
    backend = lasting_backend(site)
    for _ in range(20):
        backend.upload()
    site.stop()
    site.advance(2 * DAY)
    site.start().stop()
    assert (site.storage.query("SELECT id FROM link_files"), site.storage.keys()) == ([], set())


def test_retention_removes_uploads_once_all_their_links_have_been_over_that_long(new_site):
    site = new_site(link_file_retention="1d").start()
    backend = lasting_backend(site, "--prefix", "media")
    brief, lasting = backend.upload(), backend.permanent(expires_years=1)
    site.storage.write("media/a.txt", b"theirs")
    backend.link(s3_key="media/a.txt", file_name="a.txt", expires_years=1)

    run_jobs_after(site, DAY)
    assert site.storage.keys() == {brief["s3_key"], lasting["s3_key"], "media/a.txt"}
    run_jobs_after(site, 2 * HOUR)
    assert site.storage.keys() == {lasting["s3_key"], "media/a.txt"}
    assert visit(site, lasting["file_url"]) == SERVED
    removed = [event["metadata"]["s3_key"] for event in site.events("link_file_expired")]
    assert removed == [brief["s3_key"]]
    run_jobs_after(site, 367 * DAY)
    assert site.storage.keys() == {"media/a.txt"}
