"""The stand-in client resolves through a mirror whose upstream is a second Postern."""

import pytest

from support.accounts import Person
from support.mirror import LISTING_LIFETIME, Developer
from support.packages import archive, publish
from support.pub import Pub, PubError

TREE = {
    "app_kit": {"http": "^1.0.0", "path": None, "flutter": {"sdk": "flutter"}},
    "http": {"async_tools": {"version": ">=1.0.0 <2.0.0"}, "meta": "any"},
    "async_tools": {"meta": "^1.0.0", "versions": None},
    "path": {},
    "meta": {},
    "versions": {},
}


def publish_publicly(admin, name, version, **pubspec):
    content = archive(name, version, **pubspec)
    publish(admin, content).expect(200)
    admin.put(f"/api/packages/{name}/settings", json={"visibility": "public"}).expect(200)
    return content


def failure_of(client, name):
    with pytest.raises(PubError) as failure:
        client.get(name)
    return failure.value.status


@pytest.mark.parametrize("public_url", [None, "https://pub.example.com/team"])
def test_a_tree_resolves_through_the_mirror_and_again_with_the_upstream_stopped(
    new_site, public_url
):
    origin = new_site().start()
    admin = Person(origin, "admin")
    publish_publicly(admin, "meta", "1.0.0")
    publish_publicly(admin, "unused", "1.0.0")
    archives = {
        name: publish_publicly(admin, name, "1.2.0+3", dependencies=needs)
        for name, needs in TREE.items()
    }
    site = new_site(pub_upstream=origin.public_url, public_url=public_url).start()
    developer = Developer(site)
    assert developer.get("app_kit") == archives
    assert Developer(site).get("app_kit") == archives
    assert {status for _, _, status in developer.history} == {200}
    assert all(url.startswith(f"{site.public_url}/mirror/") for _, url, _ in developer.history)
    # Postern answers a stranger with 401 for a name that it lacks.
    origin.get("/api/packages/nowhere").expect(401)
    assert failure_of(developer, "nowhere") == 404

    origin.stop()
    assert len(origin.events("package_download")) == len(TREE)
    assert developer.get("app_kit") == archives
    site.advance(LISTING_LIFETIME + 1)
    assert developer.get("app_kit") == archives
    site.advance(30 * 86400)
    site.restart()
    assert developer.get("app_kit") == archives
    assert failure_of(developer, "unused") == 503
    assert developer.token

    origin.start()
    site.advance(LISTING_LIFETIME + 1)
    assert set(developer.get("unused")) == {"unused"}


def test_a_mirror_can_be_the_upstream_of_another(new_site, upstream):
    release = upstream.add()
    near = new_site(**upstream.settings, mirror_access="anyone").start()
    far = new_site(pub_upstream=f"{near.public_url}/mirror/", mirror_access="anyone").start()
    client = Pub(far, hosted_url=f"{far.public_url}/mirror", is_default=True)
    assert client.get(release.name) == {release.name: release.content}
    near.restart(mirror_access="token")
    assert failure_of(client, upstream.add().name) == 503
