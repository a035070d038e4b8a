"""/metrics, as Prometheus's own parser reads it."""

import secrets
from collections import Counter

import pytest
from prometheus_client.parser import text_string_to_metric_families

from support.accounts import Person, add_user, fail
from support.assets import ADDRESSES, Shop, receive
from support.links import Backend
from support.monitoring import WATCHED, download, guess, new_package
from support.packages import BEGIN, bearer

TOKEN = secrets.token_hex(24)


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**WATCHED, metrics_token=TOKEN).start()


def families_of(site):
    reply = bearer(site, TOKEN).get("/metrics").expect(200)
    assert reply.headers["Content-Type"] == "text/plain; version=0.0.4; charset=utf-8"
    assert reply.text.endswith("\n")
    return list(text_string_to_metric_families(reply.text))


def scrape(site):
    """The samples by name, or for replies by the class of their status."""
    samples = [sample for family in families_of(site) for sample in family.samples]
    return Counter({sample.labels.get("status", sample.name): sample.value for sample in samples})


def test_every_family_is_named_once_typed_and_explained(site):
    families = families_of(site)
    assert len({family.name for family in families}) == len(families)
    for family in families:
        assert family.documentation and family.samples
        is_total = family.samples[0].name.endswith("_total")
        assert family.type == ("counter" if is_total else "gauge")
    (build,) = [family for family in families if family.name == "postern_build_info"]
    assert build.samples[0].labels["version"] in site.run("--version").stdout


def test_the_figures_of_the_process_are_true(site):
    found = scrape(site)
    assert found["process_start_time_seconds"] == pytest.approx(site.now(), abs=120)
    assert found["process_resident_memory_bytes"] == pytest.approx(site.memory("VmRSS"), rel=0.5)
    assert found["process_open_fds"] > 3 and found["postern_database_up"] == 1


def test_only_an_admin_or_the_token_reads_them_and_the_token_opens_nothing_else(site):
    Person(site, "admin").get("/metrics").expect(200)
    Person(site, "manager").get("/metrics").expect(403)
    site.get(f"/metrics?token={TOKEN}").expect(401)
    for wrong in "", TOKEN[:-1], TOKEN + "0":
        bearer(site, wrong, source=next(ADDRESSES)).get("/metrics").expect(401)
    bearer(site, TOKEN).get("/api/admin/audit").expect(401)
    assert TOKEN not in site.log


def test_replies_are_counted_by_class_even_from_the_cache(site):
    url = Backend(site).permanent()["file_url"]
    before = scrape(site)
    download(site, url, 3)
    site.get(url, headers={"If-None-Match": "*"}).expect(304)
    site.get("/api/nowhere").expect(404)
    grown = scrape(site) - before
    # The first scrape is a reply too.
    assert [grown[f"{digit}xx"] for digit in "2345"] == [4, 1, 1, 0]
    assert grown["postern_downloads_total"] == 3


def test_downloads_redemptions_and_alerts_are_counted(site):
    shop, before = Shop(site), scrape(site)
    asset = shop.add()
    receive(shop.buyer(asset), asset)
    download(shop.staff, new_package(shop.staff), 2)
    guess(site, next(ADDRESSES), 5)
    grown = scrape(site) - before
    names = "downloads_total", "redemptions_total", "refusals_total", "open_alerts"
    assert [grown[f"postern_{name}"] for name in names] == [3, 1, 5, 1]


def test_a_refusal_that_leaves_two_events_is_counted_once(site):
    name, before = add_user(site), scrape(site)
    bearer(site, "postern_" + "0" * 64, source=next(ADDRESSES)).get(BEGIN).expect(401)
    fail(site, name, 5, next(ADDRESSES))
    assert site.events("account_lockout")
    assert (scrape(site) - before)["postern_refusals_total"] == 6


def test_a_scrape_works_while_the_database_fails(site):
    site.storage.query("ALTER TABLE alerts RENAME TO hidden")
    try:
        found = scrape(site)
    finally:
        site.storage.query("ALTER TABLE hidden RENAME TO alerts")
    assert dict(found)["postern_database_up"] == 0 and "postern_open_alerts" not in found
    assert scrape(site)["postern_database_up"] == 1
