"""Listings and advisories: what is kept, what is rewritten, and for how long."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.assets import at_once
from support.mirror import LISTING_LIFETIME, MAX_LISTING_SIZE
from support.mocks import upstream as faults
from support.packages import MEDIA_TYPE, new_name

values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(),
    lambda inner: st.lists(inner, max_size=3)
    | st.dictionaries(st.text(st.characters(min_codepoint=1, blacklist_categories=["Cs"])), inner),
    max_leaves=6,
)


def without_urls(listing):
    listing = copy.deepcopy(listing)
    for entry in listing["latest"], *listing["versions"]:
        entry.pop("archive_url", None)
    return listing


def versions_in(reply):
    return [entry["version"] for entry in reply.expect(200).json["versions"]]


def test_every_archive_url_leads_to_the_mirror_and_all_else_is_kept(developer, upstream):
    name = new_name()
    versions = "2.0.0", "1.0.0+1", "1.0.0+01a", "3.0.0-dev.1", "0.0.1-A-b+c.D"
    releases = [upstream.add(name, version, description="Größe 日本 🎯") for version in versions]
    releases[0].entry["retracted"] = True
    upstream.listings[name].update(isDiscontinued=True, replacedBy="other")
    upstream.advise(releases[1])
    reply = developer.ask(name).expect(200)
    assert reply.headers["Content-Type"] == f"{MEDIA_TYPE}; charset=utf-8"
    assert without_urls(reply.json) == without_urls(upstream.listings[name])
    assert upstream.url not in reply.text
    for entry, release in zip(reply.json["versions"], releases):
        assert entry["archive_url"].startswith(developer.base + "/")
        assert developer.download(entry) == release.content
    assert developer.download(reply.json["latest"]) == releases[-1].content


@given(values)
def test_members_that_the_mirror_does_not_know_are_kept(developer, upstream, value):
    release = upstream.add()
    listing = upstream.listings[release.name]
    listing["future"] = release.entry["future"] = value
    release.entry["pubspec"].update(future=value, archive_url="https://example.com/own.tar.gz")
    assert without_urls(developer.ask(release.name).expect(200).json) == without_urls(listing)


def test_a_number_too_large_for_64_bits_does_not_spoil_a_listing(developer, upstream):
    release = upstream.add(build_number=10**25)
    pubspec = developer.ask(release.name).expect(200).json["latest"]["pubspec"]
    assert pubspec["build_number"] == pytest.approx(10**25)


def test_the_host_header_of_one_caller_does_not_reach_the_listing_of_another(developer, upstream):
    release = upstream.add()
    developer.caller.get(f"/mirror{release.listing_path}", headers={"Host": "other.example"})
    assert developer.archive_url(release).startswith(developer.base + "/")


def test_a_listing_is_cached_for_five_minutes(site, developer, upstream):
    release = upstream.add()
    assert versions_in(developer.ask(release.name)) == ["1.0.0"]
    upstream.add(release.name, "1.1.0")
    site.advance(LISTING_LIFETIME - 30)
    assert versions_in(developer.ask(release.name)) == ["1.0.0"]
    assert upstream.count(release.listing_path) == 1
    site.advance(31)
    for _ in range(3):
        assert versions_in(developer.ask(release.name)) == ["1.0.0", "1.1.0"]
    assert upstream.count(release.listing_path) == 2


def test_a_name_that_the_upstream_lacks_is_404_until_it_appears(site, developer, upstream):
    name = new_name()
    assert developer.ask(name).expect(404).json["error"]["message"]
    release = upstream.add(name)
    site.advance(LISTING_LIFETIME + 1)
    assert developer.get(name) == {name: release.content}


def test_fifty_simultaneous_requests_for_a_listing_cause_one_fetch(site, developer, upstream):
    release = upstream.add()
    for fetches in 1, 2:
        with upstream.failing(faults.late):
            replies = at_once(developer.ask, [release.name] * 50)
        assert {reply.expect(200).body for reply in replies} == {replies[0].body}
        assert upstream.count(release.listing_path) == fetches
        site.advance(LISTING_LIFETIME + 1)


def test_a_listing_of_several_megabytes_is_served_whole(developer, upstream):
    release = upstream.add_long_history()
    reply = developer.ask(release.name).expect(200)
    assert len(reply.body) > 4_000_000
    assert without_urls(reply.json) == without_urls(upstream.listings[release.name])
    with upstream.down():
        assert developer.caller.get(reply.json["latest"]["archive_url"]).status == 503
        assert developer.ask(release.name).body == reply.body


@pytest.mark.bulk
def test_a_crowd_that_waits_for_a_large_listing_shares_one_copy(new_site, upstream):
    site = new_site(**upstream.settings, mirror_access="anyone").start()
    path, before = f"/mirror{upstream.add_long_history().listing_path}", site.memory()
    with upstream.failing(faults.late):
        replies = at_once(site.get, [path] * 16)
    (size,) = {len(reply.expect(200).body) for reply in replies}
    assert site.memory() - before < 16 * size


def test_a_compressed_listing_is_read(developer, upstream):
    release = upstream.add()
    with upstream.failing(faults.gzipped, release.listing_path):
        assert developer.get(release.name) == {release.name: release.content}
    listing, content = upstream.calls[-2:]
    assert (listing.headers["Accept-Encoding"], content.headers["Accept-Encoding"]) == (
        "gzip",
        None,
    )


def test_the_limit_on_a_listing_is_on_its_size_when_decompressed(developer, upstream):
    release = upstream.add(description=" " * (MAX_LISTING_SIZE // 2))
    with upstream.failing(faults.gzipped):
        developer.ask(release.name).expect(503)


def test_clients_before_dart_2_8_get_one_version_and_its_archive(developer, upstream):
    release = upstream.add(version="1.0.0+2")
    upstream.add(release.name, "2.0.0")
    for spelling in "1.0.0+2", "1.0.0%2B2":
        path = f"/packages/{release.name}/versions/{spelling}"
        assert developer.caller.get(f"/mirror{path}.tar.gz").expect(200).body == release.content
        entry = developer.caller.get(f"/mirror/api{path}").expect(200).json
        assert entry == developer.ask(release.name).json["versions"][0]
    developer.caller.get(f"/mirror{release.listing_path}/versions/9.0.0").expect(404)


def test_advisories_pass_through_unchanged(developer, upstream):
    release = upstream.add()
    upstream.advise(release)["future"] = {"score": 7.5, "archive_url": upstream.url}
    path = f"{release.listing_path}/advisories"
    assert (
        developer.caller.get(f"/mirror{path}").expect(200).json == upstream.advisories[release.name]
    )
    developer.get(release.name)
    assert developer.warnings == ["GHSA-test-0"]


def test_advisories_are_never_older_than_the_listing_says(site, developer, upstream):
    release = upstream.add()
    upstream.advise(release)
    developer.ask(release.name).expect(200)
    site.advance(LISTING_LIFETIME - 30)
    path = f"/mirror{release.listing_path}/advisories"
    developer.caller.get(path).expect(200)
    newer = upstream.advise(release, "2026-01-01T00:00:00.000Z")
    site.advance(31)
    assert developer.ask(release.name).json["advisoriesUpdated"] == newer["advisoriesUpdated"]
    assert developer.caller.get(path).expect(200).json == newer
