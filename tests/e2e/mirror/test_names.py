"""Private names stay private, and the operator chooses which names are mirrored."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conftest import ROOMY
from support.mirror import LISTING_LIFETIME, Developer
from support.mocks import upstream as faults
from support.packages import archive, new_name
from support.pub import Publisher

ALLOWED = "http", "flutter_*", "a*"
BLOCKED = "flutter_bad", "acme_*", "other"


def answers(developer, name):
    """All that a caller can see of a name on each route, with the name itself taken out."""
    listing = f"/mirror/api/packages/{name}"
    paths = listing, f"{listing}/advisories", f"{listing}/versions/1.0.0"
    replies = map(developer.caller.get, (*paths, f"/mirror/packages/{name}/versions/1.0.0.tar.gz"))
    return [
        (reply.status, sorted(reply.headers), reply.text.replace(name, "NAME")) for reply in replies
    ]


def was_asked_about(upstream, name):
    return any(name in call.target.lower().split("/") for call in upstream.calls)


@pytest.mark.parametrize("visibility", ["private", "public"])
def test_a_name_of_the_repository_looks_like_one_that_the_upstream_lacks(
    site, developer, upstream, visibility
):
    publisher, name = Publisher(site), upstream.add().name
    publisher.publish(archive(name))
    settings = {"visibility": visibility}
    publisher.person.put(f"/api/packages/{name}/settings", json=settings).expect(200)
    for client in developer, Developer(site, publisher.person):
        assert answers(client, name) == answers(client, new_name())
        client.ask(name).expect(404)
        client.ask(name.upper()).expect(404)
    assert not was_asked_about(upstream, name)


def test_an_outage_does_not_show_which_names_are_private(site, developer, upstream):
    name = new_name()
    Publisher(site).publish(archive(name))
    with upstream.failing(faults.status(500)):
        unknown = answers(developer, new_name())
        assert answers(developer, name) == unknown
    assert {status for status, _, _ in unknown} == {503}
    assert not was_asked_about(upstream, name)


def test_publishing_a_name_hides_what_the_mirror_had_cached_of_it(site, developer, upstream):
    release, publisher = upstream.add(), Publisher(site)
    url = developer.archive_url(release)
    developer.caller.get(url).expect(200)
    own = archive(release.name, description="Ours")
    publisher.publish(own)
    upstream.calls.clear()
    for _ in range(2):
        assert answers(developer, release.name) == answers(developer, new_name())
        developer.caller.get(url).expect(404)
        site.advance(LISTING_LIFETIME + 1)
    assert not was_asked_about(upstream, release.name)
    assert publisher.get(release.name) == {release.name: own}


def test_a_mirrored_package_is_no_part_of_the_repository(site, developer, upstream):
    release = upstream.add()
    developer.get(release.name)
    developer.caller.get(release.listing_path).expect(404)
    developer.caller.get(f"{release.listing_path}/download/1.0.0").expect(404)
    assert release.name not in developer.caller.get("/api/packages").expect(200).text


@pytest.mark.parametrize(
    "name", ["a%2Fb", "%2E%2E", "a%3Fb", "a%23b", "a%20b", "a%0D%0Ab", "a%00", "%C3%A9", "a" * 300]
)
def test_what_is_no_package_name_is_not_sent_upstream(developer, upstream, name):
    upstream.calls.clear()
    assert developer.ask(name).status in (400, 403, 404)
    assert not upstream.calls


def test_an_old_name_with_capitals_is_mirrored(developer, upstream):
    release = upstream.add("OldStyle")
    assert developer.get("OldStyle") == {"OldStyle": release.content}


@pytest.fixture(scope="module")
def choosy(new_shared_site, upstream):
    lists = {"mirror_allow": ", ".join(ALLOWED), "mirror_block": ",".join(BLOCKED)}
    return Developer(new_shared_site(**ROOMY, **upstream.settings, **lists).start())


def matches(name, patterns):
    return any(name.startswith(each[:-1]) if "*" in each else name == each for each in patterns)


stems = st.sampled_from(["http", "htt", "flutter", "flutter_bad", "acme", "acme_", "other", "a"])


@given(st.sampled_from(["", "x"]), stems, st.sampled_from(["", "_", "_kit", "2"]))
def test_a_name_is_mirrored_only_if_it_is_allowed_and_not_blocked(
    choosy, upstream, start, stem, end
):
    name = start + stem + end
    if name not in upstream.listings:
        upstream.add(name)
    is_mirrored = matches(name, ALLOWED) and not matches(name, BLOCKED)
    archive_path = f"/mirror/packages/{name}/versions/1.0.0.tar.gz"
    for reply in choosy.ask(name), choosy.caller.get(archive_path):
        assert reply.status == (200 if is_mirrored else 403)
    assert was_asked_about(upstream, name) == is_mirrored


def test_blocking_a_name_shuts_what_is_cached_of_it(new_site, upstream):
    site, release, other = new_site(**upstream.settings).start(), upstream.add(), upstream.add()
    developer = Developer(site)
    developer.get(release.name)
    site.restart(mirror_block=release.name)
    assert {status for status, _, _ in answers(developer, release.name)} == {403}
    assert developer.get(other.name) == {other.name: other.content}
