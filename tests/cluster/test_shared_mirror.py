"""Two nodes share what the mirror has cached."""

from contextlib import closing

import pytest

from support.assets import at_once
from support.mirror import LISTING_LIFETIME, Developer
from support.mocks import upstream as faults
from support.mocks.upstream import Upstream
from support.nodes import second_node, through, within_a_second
from support.packages import archive
from support.pub import Publisher
from support.waiting import eventually


@pytest.fixture(scope="module")
def upstream():
    with closing(Upstream()) as mock:
        yield mock


@pytest.fixture(scope="module")
def site(new_shared_site, upstream):
    return new_shared_site(**upstream.settings).start()


@pytest.fixture(scope="module")
def other(site):
    with second_node(site) as node:
        yield node


@pytest.fixture
def developer(site):
    site.advance(LISTING_LIFETIME + 1)
    return Developer(site)


def test_what_one_node_fetched_the_other_serves_in_an_outage(site, other, developer, upstream):
    release = upstream.add()
    url, listing = developer.archive_url(release), developer.ask(release.name).body
    developer.caller.get(url).expect(200)
    site.advance(LISTING_LIFETIME + 1)
    caller = through(other, developer.caller)
    with upstream.down():
        assert caller.get(f"/mirror{release.listing_path}").expect(200).body == listing
        assert caller.get(url).expect(200).body == release.content


def test_nodes_that_race_fetch_once_each_and_keep_one_copy(site, other, developer, upstream):
    release, before = upstream.add(size=200_000), site.storage.keys()
    url = developer.archive_url(release)
    callers = [developer.caller, through(other, developer.caller)] * 25
    with upstream.failing(faults.late):
        replies = at_once(lambda caller: caller.get(url), callers)
    assert {reply.expect(200).body for reply in replies} == {release.content}
    assert upstream.count(release.archive_path) <= 2
    eventually(lambda: len(site.storage.keys() - before) == 1)
    for caller in callers[:2]:
        assert caller.get(url).expect(200).body == release.content


def test_every_node_keeps_to_the_stored_hash(site, other, developer, upstream):
    release = upstream.add()
    original, url = release.entry["archive_sha256"], developer.archive_url(release)
    content = developer.caller.get(url).expect(200).body
    release.replace(archive(release.name, description="Changed"))
    site.advance(LISTING_LIFETIME + 1)
    for caller in through(other, developer.caller), developer.caller:
        listing = caller.get(f"/mirror{release.listing_path}").expect(200).json
        assert listing["versions"][0]["archive_sha256"] == original
        assert caller.get(url).expect(200).body == content


def test_a_name_published_on_one_node_leaves_the_mirror_of_the_other(
    site, other, developer, upstream
):
    release, caller = upstream.add(), through(other, developer.caller)
    targets = f"/mirror{release.listing_path}", developer.archive_url(release)
    assert {caller.get(target).status for target in targets} == {200}
    Publisher(site).publish(archive(release.name))
    within_a_second(lambda: {caller.get(target).status for target in targets} == {404})
