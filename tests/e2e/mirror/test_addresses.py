"""The upstream's listings and redirects cannot point the server at the private network."""

from contextlib import closing

import pytest

from support.mirror import Developer
from support.mocks import upstream as faults
from support.mocks.upstream import Upstream


@pytest.fixture
def elsewhere():
    with closing(Upstream("127.0.0.2")) as mock:
        yield mock


@pytest.fixture
def next_door():
    """Has the upstream's address, and another port."""
    with closing(Upstream()) as mock:
        yield mock


def test_an_archive_on_another_private_host_is_not_fetched(developer, upstream, elsewhere):
    developer.fetch(upstream.add(stored_at=elsewhere)).expect(503)
    assert elsewhere.connections == 0
    developer.fetch(upstream.add()).expect(200)


@pytest.mark.parametrize(
    "host", ["127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]", "{own}@127.0.0.1"]
)
def test_another_port_is_another_host_however_it_is_spelt(developer, upstream, next_door, host):
    release = upstream.add(stored_at=next_door)
    host = host.format(own=f"127.0.0.1:{upstream.port}")
    release.entry["archive_url"] = f"http://{host}:{next_door.port}{release.archive_path}"
    developer.caller.get(f"/mirror/packages/{release.name}/versions/1.0.0.tar.gz").expect(503)
    assert next_door.connections == 0


@pytest.mark.parametrize("path", ["listing_path", "archive_path"])
def test_a_redirect_gets_the_same_check(developer, upstream, elsewhere, path):
    release = upstream.add()
    elsewhere.add(release.name)
    target = getattr(release, path)
    with upstream.failing(faults.redirect(elsewhere.url + target), target):
        developer.caller.get(f"/mirror/packages/{release.name}/versions/1.0.0.tar.gz").expect(503)
    assert upstream.count(target) == 1
    assert elsewhere.connections == 0


def test_an_archive_is_never_read_from_a_local_file(developer, upstream, tmp_path):
    release, file = upstream.add(), tmp_path / "archive.tar.gz"
    file.write_bytes(release.content)
    path = f"/mirror/packages/{release.name}/versions/1.0.0.tar.gz"
    with upstream.failing(faults.redirect(file.as_uri()), release.archive_path):
        developer.caller.get(path).expect(503)
    release.entry["archive_url"] = file.as_uri()
    developer.site.advance(3600)
    developer.caller.get(path).expect(503)


@pytest.mark.parametrize("code", [301, 302, 303, 307, 308])
@pytest.mark.parametrize("is_relative", [False, True])
def test_a_redirect_within_the_upstream_is_followed(developer, upstream, code, is_relative):
    release = upstream.add()
    upstream.releases[f"/moved/{release.name}"] = release
    location = ("" if is_relative else upstream.url) + f"/moved/{release.name}?signature=a%2Bb"
    with upstream.failing(faults.redirect(location, code), release.archive_path):
        assert developer.fetch(release).expect(200).body == release.content
    assert upstream.calls[-1].target.endswith("?signature=a%2Bb")


def test_the_operator_can_allow_private_hosts(new_site, upstream, elsewhere):
    site = new_site(**upstream.settings, webhook_allow_private=True).start()
    release = upstream.add(stored_at=elsewhere)
    assert Developer(site).get(release.name) == {release.name: release.content}
    assert ["Authorization" in call.headers for call in elsewhere.calls] == [False]
