"""An archive is fetched once, verified, and never changes."""

import pytest

from support.accounts import Person
from support.assets import at_once
from support.mirror import LISTING_LIFETIME, MAX_ARCHIVE_SIZE
from support.mocks import upstream as faults
from support.monitoring import ALERTS
from support.packages import archive
from support.raw import Wire, request_head
from support.waiting import eventually

SPOILERS = {
    "corrupt": faults.corrupt,
    "cut off": faults.cut_off,
    "cut off without a length": faults.cut_off_unnoticed,
    "empty": faults.instead(b""),
    "padded": faults.oversized(faults.PIECE),
    "a page": faults.html,
    "declared too large": faults.oversized(MAX_ARCHIVE_SIZE * 2, is_declared=True),
    "a loop": faults.loop,
}


def alerts_about(site, name):
    admin = Person(site, "admin")
    alerts = admin.get(f"{ALERTS}?per_page=100").expect(200).json["items"]
    return [alert for alert in alerts if name in str(alert)]


def test_an_archive_is_stored_as_it_came_and_fetched_once(site, developer, upstream):
    release, before = upstream.add(size=300_000), site.storage.keys()
    for _ in range(2):
        reply = developer.fetch(release).expect(200)
        assert reply.body == release.content
        assert "Content-Encoding" not in reply.headers
        site.advance(LISTING_LIFETIME + 1)
    assert [site.storage.read(key) for key in site.storage.keys() - before] == [release.content]
    assert upstream.count(release.archive_path) == 1


def test_an_archive_takes_ranges_and_conditions_as_any_download_does(developer, upstream):
    release = upstream.add(size=1000)
    url, caller = developer.archive_url(release), developer.caller
    part = caller.get(url, headers={"Range": "bytes=10-19"}).expect(206)
    assert part.body == release.content[10:20]
    assert caller.head(url).expect(200).headers["Content-Length"] == str(len(release.content))
    caller.get(url, headers={"If-None-Match": part.headers["ETag"]}).expect(304)
    assert caller.get(url).body == release.content


def test_fifty_simultaneous_first_requests_cause_one_fetch(site, developer, upstream):
    """Nobody has asked for the listing, as when a lock file names the version."""
    release, before = upstream.add(size=200_000), site.storage.keys()
    path = f"/mirror/packages/{release.name}/versions/1.0.0.tar.gz"
    with upstream.failing(faults.late):
        replies = at_once(developer.caller.get, [path] * 50)
    assert {reply.expect(200).body for reply in replies} == {release.content}
    assert upstream.count(release.listing_path) == upstream.count(release.archive_path) == 1
    assert len(site.storage.keys() - before) == 1


def test_fifty_first_requests_for_different_archives_all_succeed(developer, upstream):
    releases = [upstream.add() for _ in range(50)]
    replies = at_once(developer.fetch, releases)
    assert [reply.expect(200).body for reply in replies] == [each.content for each in releases]


def test_a_fetch_outlives_the_caller_who_began_it(site, developer, upstream):
    release = upstream.add()
    url = developer.archive_url(release)
    with upstream.failing(faults.hang), Wire(site) as wire:
        wire.send(request_head("GET", url.removeprefix(site.url), developer.caller.headers))
        eventually(lambda: upstream.count(release.archive_path))
    assert developer.caller.get(url).expect(200).body == release.content
    assert upstream.count(release.archive_path) == 1


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_spoilt_archive_is_never_stored_or_served(site, developer, upstream, spoiler):
    release, before = upstream.add(size=100_000), site.storage.keys()
    with upstream.failing(SPOILERS[spoiler], release.archive_path):
        developer.fetch(release).expect(503)
    assert 1 <= upstream.count(release.archive_path) <= 11
    eventually(lambda: site.storage.keys() == before)
    assert not site.storage.query("SELECT * FROM mirror_archives WHERE name = ?", release.name)
    site.advance(LISTING_LIFETIME + 1)
    assert developer.fetch(release).expect(200).body == release.content


def test_the_client_s_own_retries_get_past_one_corrupt_transfer(developer, upstream):
    release = upstream.add()
    with upstream.failing(faults.corrupt, release.archive_path):
        developer.fetch(release).expect(503)
    developer.site.advance(19)
    assert developer.fetch(release).expect(200).body == release.content


@pytest.mark.bulk
def test_an_endless_archive_is_cut_short(site, developer, upstream):
    release, before = upstream.add(), site.storage.keys()
    upstream.bytes_sent = 0
    with upstream.failing(faults.oversized(MAX_ARCHIVE_SIZE * 3), release.archive_path):
        developer.fetch(release).expect(503)
    assert MAX_ARCHIVE_SIZE // 2 < upstream.bytes_sent < MAX_ARCHIVE_SIZE * 2
    assert site.memory() < MAX_ARCHIVE_SIZE // 2
    eventually(lambda: site.storage.keys() == before)


def test_an_archive_that_is_labelled_as_compressed_is_not_unpacked(developer, upstream):
    release = upstream.add()

    def mislabelled(handler, body):
        handler.reply(200, body, {"Content-Encoding": "gzip", "x-goog-hash": "crc32c=AAAAAA=="})

    with upstream.failing(mislabelled, release.archive_path):
        assert developer.get(release.name) == {release.name: release.content}


def test_a_kill_during_a_fetch_leaves_nothing_that_is_served(site, developer, upstream):
    release = upstream.add(size=100_000)
    url = developer.archive_url(release)
    with upstream.failing(faults.drip), Wire(site) as wire:
        wire.send(request_head("GET", url.removeprefix(site.url), developer.caller.headers))
        eventually(lambda: upstream.count(release.archive_path))
        site.kill()
    site.start()
    assert developer.caller.get(url).expect(200).body == release.content


def test_a_version_that_is_not_listed_is_404_and_is_not_fetched(developer, upstream):
    release = upstream.add()
    url = developer.archive_url(release)
    developer.caller.get(url.replace("1.0.0", "2.0.0")).expect(404)
    assert [call.target for call in upstream.calls if release.name in call.target] == [
        release.listing_path
    ]


def test_a_changed_hash_raises_an_alert_and_the_stored_archive_stays(site, developer, upstream):
    release = upstream.add()
    original = {release.name: release.content}
    assert developer.get(release.name) == original
    site.advance(LISTING_LIFETIME + 1)
    assert developer.get(release.name) == original
    assert not alerts_about(site, release.name)

    release.replace(archive(release.name, files={"lib/added.dart": "void main() {}"}))
    for _ in range(2):
        site.advance(LISTING_LIFETIME + 1)
        assert developer.get(release.name) == original
        listing = developer.ask(release.name).json
        assert listing["latest"] == listing["versions"][0]
    (alert,) = eventually(lambda: alerts_about(site, release.name))
    assert alert["rule"] == "mirror_hash_changed" and "1.0.0" in str(alert)
    site.restart()
    assert developer.get(release.name) == original
    assert upstream.count(release.archive_path) == 1


@pytest.mark.parametrize("size", [100, 2_000_000], ids=["held in memory", "streamed"])
def test_a_lost_file_is_fetched_again_and_must_have_its_old_hash(site, developer, upstream, size):
    release, before = upstream.add(size=size), site.storage.keys()
    original = release.content
    developer.fetch(release).expect(200)
    (key,) = site.storage.keys() - before
    site.storage.remove(key)
    site.restart()
    release.replace(archive(release.name, description="Changed"))
    site.advance(LISTING_LIFETIME + 1)
    developer.fetch(release).expect(503)
    assert site.storage.keys() == before
    release.replace(original)
    assert developer.fetch(release).expect(200).body == original
    assert site.storage.keys() - before == {key}


@pytest.mark.parametrize("spoiler", ["corrupt", "cut off without a length", "empty", "a page"])
def test_without_a_hash_only_a_whole_gzip_stream_is_stored(site, developer, upstream, spoiler):
    release, before = upstream.add(size=100_000), site.storage.keys()
    del release.entry["archive_sha256"]
    with upstream.failing(SPOILERS[spoiler], release.archive_path):
        developer.fetch(release).expect(503)
    eventually(lambda: site.storage.keys() == before)
    assert developer.fetch(release).expect(200).body == release.content


def test_a_stored_version_is_served_after_the_upstream_withdraws_it(site, developer, upstream):
    release = upstream.add()
    developer.get(release.name)
    upstream.add(release.name, "2.0.0")
    upstream.listings[release.name]["versions"].remove(release.entry)
    site.advance(LISTING_LIFETIME + 1)
    path = f"/mirror/packages/{release.name}/versions/1.0.0.tar.gz"
    assert developer.caller.get(path).expect(200).body == release.content
