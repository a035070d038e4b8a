"""While the upstream fails, what is cached is served, and the rest is 503."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.assets import at_once
from support.mirror import LISTING_LIFETIME, MAX_LISTING_SIZE, Developer
from support.mocks import upstream as faults
from support.packages import archive, new_name
from support.pub import Publisher
from support.waiting import eventually

FAULTS = {
    **{str(code): faults.status(code) for code in (400, 401, 403, 406, 429, 500, 502, 503)},
    "dropped": faults.drop,
    "a page": faults.html,
    "cut off": faults.cut_off,
    "cut off without a length": faults.cut_off_unnoticed,
    "a loop": faults.loop,
    "empty": faults.instead(b""),
    "a list": faults.instead(b"[]"),
    "not UTF-8": faults.instead(b'{"versions": [], "advisories": [], "name": "\xff"}'),
    "deep": faults.nested(100_000),
    "declared too large": faults.oversized(MAX_LISTING_SIZE * 8, is_declared=True),
}


class Cache:
    """A package that is cached whole, one of which only the listing is, and one that is not."""

    def __init__(self, developer, upstream):
        self.developer = developer
        self.whole, self.listed, self.unknown = (upstream.add() for _ in range(3))
        self.advisories = upstream.advise(self.whole)
        developer.get(self.whole.name)
        self.listing = developer.ask(self.whole.name).body
        self.missing_url = developer.archive_url(self.listed)
        developer.site.advance(LISTING_LIFETIME + 1)

    def check_cached(self):
        developer, whole = self.developer, self.whole
        assert developer.ask(whole.name).expect(200).body == self.listing
        assert developer.fetch(whole).expect(200).body == whole.content
        advisories = developer.caller.get(f"/mirror{whole.listing_path}/advisories")
        assert advisories.expect(200).json == self.advisories

    def check_the_rest(self):
        listing = f"/mirror{self.unknown.listing_path}"
        archive_path = self.missing_url.replace(self.listed.name, self.unknown.name)
        targets = listing, f"{listing}/advisories", archive_path, self.missing_url
        for reply in at_once(self.developer.caller.get, targets):
            assert reply.expect(503).json["error"]["message"]
            assert "WWW-Authenticate" not in reply.headers
            assert "Said by" not in reply.text and "Wi-Fi" not in reply.text

    def check_recovery(self):
        """The client's last attempt comes no sooner than 19 seconds after its first."""
        self.developer.site.advance(19)
        for release in self.listed, self.unknown:
            assert self.developer.fetch(release).expect(200).body == release.content


@pytest.fixture
def cache(developer, upstream):
    return Cache(developer, upstream)


def test_while_the_upstream_is_down_the_cache_is_served_and_the_rest_is_503(cache, upstream):
    with upstream.down():
        cache.check_cached()
        cache.check_the_rest()
        cache.developer.ask(new_name()).expect(503)
    cache.check_recovery()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_answer_counts_as_an_outage_and_replaces_nothing(cache, upstream, fault):
    with upstream.failing(FAULTS[fault]):
        cache.check_cached()
        cache.check_the_rest()
    cache.check_recovery()


@pytest.mark.parametrize(
    "change",
    [
        {"versions": None},
        {"versions": {}},
        {"versions": [7]},
        {"versions": [{"version": "1.0.0", "pubspec": {}, "archive_url": 7}]},
    ],
    ids=json.dumps,
)
def test_json_that_is_no_listing_does_not_replace_one(cache, upstream, change):
    for release in cache.whole, cache.unknown:
        upstream.listings[release.name].update(change)
    cache.check_cached()
    cache.developer.ask(cache.unknown.name).expect(503)


def test_what_is_cached_outlasts_a_404_from_the_upstream(cache, upstream):
    with upstream.failing(faults.status(404)):
        cache.check_cached()


def test_a_listed_archive_that_the_upstream_cannot_find_is_503(developer, upstream):
    release = upstream.add()
    with upstream.failing(faults.status(404), release.archive_path):
        developer.fetch(release).expect(503)


def test_one_faulty_package_does_not_hold_up_the_others(developer, upstream):
    faulty, good = upstream.add(), upstream.add()
    with upstream.failing(faults.status(500), faulty.listing_path):
        for _ in range(10):
            developer.ask(faulty.name).expect(503)
        assert developer.fetch(good).expect(200).body == good.content


@pytest.mark.bulk
def test_an_endless_listing_is_cut_short(developer, upstream):
    release = upstream.add()
    upstream.bytes_sent = 0
    with upstream.failing(faults.oversized(MAX_LISTING_SIZE * 8)):
        developer.ask(release.name).expect(503)
    assert MAX_LISTING_SIZE // 2 < upstream.bytes_sent < MAX_LISTING_SIZE * 4


@pytest.mark.parametrize("fault", [faults.hang, faults.drip], ids=["hanging", "dripping"])
def test_a_slow_upstream_holds_no_caller_for_ever(new_site, upstream, fault):
    site = new_site(**upstream.settings, mirror_timeout="1s").start()
    cache = Cache(Developer(site), upstream)
    with upstream.failing(fault), ThreadPoolExecutor(1) as pool:
        rest = pool.submit(cache.check_the_rest)
        cache.check_cached()
        rest.result()


def test_callers_who_wait_for_the_upstream_hold_up_nobody_else(site, developer, upstream):
    cached, publisher, name = upstream.add(), Publisher(site), new_name()
    developer.get(cached.name)
    wanted = [upstream.add() for _ in range(60)]
    with ThreadPoolExecutor(len(wanted)) as pool, upstream.failing(faults.hang):
        upstream.calls.clear()
        waiting = [pool.submit(developer.ask, release.name) for release in wanted]
        eventually(lambda: len(upstream.calls) >= 2)
        assert developer.fetch(cached).expect(200).body == cached.content
        publisher.publish(archive(name))
        assert publisher.get(name) == {name: archive(name)}
        assert not all(each.done() for each in waiting)
    assert {each.result().status for each in waiting} <= {200, 503}


def test_the_server_stops_in_order_while_a_fetch_drips(new_site, upstream):
    site = new_site(**upstream.settings, mirror_timeout="1s").start()
    developer, release = Developer(site), upstream.add()
    url, before = developer.archive_url(release), site.storage.keys()
    with upstream.failing(faults.drip), ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(developer.caller.get, url)
        eventually(lambda: upstream.count(release.archive_path))
        site.restart()
        waiting.result().expect(503)
    assert site.storage.keys() == before
