"""Who may use the mirror, what is recorded of it, and what the upstream learns."""

import pytest

from support.accounts import Person
from support.mirror import Developer
from support.mocks import upstream as faults
from support.packages import BEGIN, archive, bearer, new_name, new_token, publish, upload
from support.pub import Pub, PubError, Publisher
from support.tiers import new_account


def paths_of(release):
    listing = f"/mirror{release.listing_path}"
    old_archive = f"/mirror/packages/{release.name}/versions/{release.version}.tar.gz"
    return [listing, f"{listing}/advisories", f"{listing}/versions/{release.version}", old_archive]


def statuses(caller, paths):
    return {caller.get(path).status for path in paths}


def downloads_of(site, release):
    return [event for event in site.events("mirror_download") if release.name in str(event)]


def test_the_mirror_is_off_by_default(new_site, upstream):
    site = new_site().start()
    assert statuses(Developer(site).caller, paths_of(upstream.add())) == {404}
    assert statuses(site, paths_of(upstream.add())) == {404}


def test_turning_the_mirror_off_shuts_what_it_has_cached(new_site, upstream):
    site, release = new_site(**upstream.settings).start(), upstream.add()
    developer = Developer(site)
    paths = [*paths_of(release), developer.archive_url(release)]
    assert statuses(developer.caller, paths) == {200}
    site.restart(pub_upstream=None)
    assert statuses(developer.caller, paths) == {404}


@pytest.mark.parametrize("is_cached", [False, True])
def test_it_takes_a_live_token_that_may_read_packages(site, developer, upstream, is_cached):
    release = upstream.add()
    paths = paths_of(release)
    if is_cached:
        paths.append(developer.archive_url(release))
        assert statuses(developer.caller, paths) == {200}
    person = Person(site, "admin")
    revoked, brief = new_token(person), new_token(person, expires_in_days=1)
    writer = bearer(site, new_token(person, scopes=["write:packages"])["token"])
    person.delete(f"/api/tokens/{revoked['token_id']}").expect(200)
    site.advance(86400 + 1)
    upstream.calls.clear()
    assert statuses(site, paths) == {401}
    for token in "postern_unknown", revoked["token"], brief["token"]:
        assert statuses(bearer(site, token), paths) == {401}
    assert statuses(writer, paths) == {403}
    assert not upstream.calls
    assert statuses(developer.caller, paths) == {200}


def test_a_client_without_a_token_is_told_the_url_to_add_one_for(site, upstream):
    client = Pub(site, hosted_url=f"{site.public_url}/mirror", is_default=True)
    with pytest.raises(PubError) as refusal:
        client.get(upstream.add().name)
    assert refusal.value.status == 401
    assert client.base in str(refusal.value)


def test_a_token_is_shut_out_as_soon_as_it_is_revoked(developer, upstream):
    url = developer.archive_url(upstream.add())
    developer.caller.get(url).expect(200)
    developer.person.delete(f"/api/tokens/{developer.created['token_id']}").expect(200)
    developer.caller.get(url).expect(401)


def test_no_shared_cache_may_keep_what_needs_a_token(developer, upstream):
    for path in paths_of(upstream.add()):
        control = developer.caller.get(path).expect(200).headers["Cache-Control"]
        assert "private" in control or "no-store" in control


def test_anyone_may_use_an_open_mirror_within_the_tier_of_an_address(new_site, upstream):
    site = new_site(**upstream.settings, mirror_access="anyone", tier_pro_hourly=2).start()
    release = upstream.add()
    client = Pub(site, hosted_url=f"{site.public_url}/mirror", is_default=True)
    for _ in range(2):
        assert client.get(release.name) == {release.name: release.content}
    site.get(paths_of(release)[-1]).expect(429)
    site.get(paths_of(release)[-1], source="127.0.0.2").expect(200)


def test_each_download_is_audited_with_its_token(site, developer, upstream):
    release = upstream.add(version="1.2.3")
    with upstream.failing(faults.corrupt, release.archive_path):
        developer.fetch(release).expect(503)
    site.advance(60)
    for _ in range(3):
        developer.fetch(release).expect(200)
    site.restart()
    events = downloads_of(site, release)
    assert len(events) == 3
    for event in events:
        assert event["username"] == developer.person.name
        assert event["metadata"]["version"] == "1.2.3"
        assert event["metadata"]["bytes"] == len(release.content)
        assert event["metadata"]["token_id"] == developer.created["token_id"]
        assert developer.token not in str(event)


def test_mirrored_and_private_downloads_share_a_tier(site, developer, upstream):
    admin, name, release = Person(site, "admin"), new_name(), upstream.add()
    publish(admin, archive(name)).expect(200)
    admin.put(f"/api/packages/{name}/settings", json={"visibility": "public"}).expect(200)
    first, second = new_account(admin, tier="enterprise", hourly=3)
    private, mirrored = f"/api/packages/{name}/download/1.0.0", developer.archive_url(release)
    with upstream.failing(faults.corrupt, release.archive_path):
        assert statuses(first, [mirrored] * 4) == {503}
    site.advance(60)
    assert statuses(first, [mirrored, private, mirrored]) == {200}
    assert statuses(second, [mirrored, private]) == {429}
    assert statuses(second, paths_of(release)[:3]) == {200}
    uncached = upstream.add()
    second.get(developer.archive_url(uncached)).expect(429)
    assert upstream.count(uncached.archive_path) == 0


def test_nothing_of_the_caller_s_request_goes_upstream(site, developer, upstream):
    release = upstream.add()
    own = {"Cookie": "a=mine", "User-Agent": "mine", "X-Pub-Session-Id": "mine", "Referer": "mine"}
    upstream.calls.clear()
    for path in paths_of(release):
        developer.caller.get(f"{path}?mine=1", headers=own, source="127.0.0.77").expect(200)
    assert len(upstream.calls) >= 3
    for call in upstream.calls:
        sent = f"{call.target} {call.headers}"
        assert call.method == "GET" and "Authorization" not in call.headers
        assert not any(text in sent for text in (developer.token, "mine", "127.0.0.77"))


def test_nothing_can_be_published_to_the_mirror(site, upstream):
    publisher, name = Publisher(site), new_name()
    client = Pub(site, publisher.token, f"{site.public_url}/mirror", is_default=True)
    before = publisher.traces()
    with pytest.raises(PubError, match="publish_to") as refusal:
        client.publish(archive(name), name)
    assert refusal.value.status != 401 and client.token
    url = publisher.caller.get(BEGIN).json["url"].replace(site.public_url, client.base)
    assert upload(publisher.caller, url, archive(name)).status in (403, 404, 405)
    for method in "POST", "PUT", "DELETE":
        assert publisher.caller.request(method, f"/mirror/api/packages/{name}").status in (404, 405)
    assert publisher.traces() == before
    assert {call.method for call in upstream.calls} == {"GET"}
