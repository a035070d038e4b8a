"""The mirror's settings, and what changes with them."""

from contextlib import closing
from pathlib import Path

import pytest

from support.mirror import LISTING_LIFETIME, Developer
from support.mocks.upstream import Upstream
from support.tour import set_up


@pytest.fixture
def upstream():
    with closing(Upstream()) as mock:
        yield mock


def mirror_threads(site):
    names = Path(f"/proc/{site.process.pid}/task").glob("*/comm")
    return [name for name in names if name.read_text().startswith("mirror")]


def test_only_a_mirror_that_is_on_has_threads(new_site, upstream):
    site = new_site().start()
    assert mirror_threads(site) == []
    assert mirror_threads(site.restart(**upstream.settings))


@pytest.mark.parametrize(
    "name, value, problem",
    [
        ("pub_upstream", "https://kim:hunter2@pub.example.com", "without a user name"),
        ("pub_upstream", "https://pub.example.com/?key=hunter2", "must be a URL"),
        ("mirror_block", "acme-*", "prefixes that end in a star"),
        ("mirror_allow", "*_kit", "prefixes that end in a star"),
    ],
)
def test_a_bad_setting_is_refused_without_showing_a_password(new_site, name, value, problem):
    refusal = new_site(**{name: value}).run("config", status=2)
    assert name in refusal.stderr and problem in refusal.stderr
    assert "hunter2" not in refusal.stdout + refusal.stderr


def test_two_upstreams_never_mix(new_site, upstream):
    with closing(Upstream()) as other:
        first, second = upstream.add("kit", size=10), other.add("kit", size=20)
        only_first = upstream.add()
        site = new_site(**upstream.settings).start()
        assert Developer(site).get("kit", only_first.name)["kit"] == first.content
        developer = Developer(site.restart(**other.settings))
        assert developer.get("kit") == {"kit": second.content}
        developer.ask(only_first.name).expect(404)
        assert site.events("alert") == []


def test_strangers_share_a_budget_of_fetches_that_spares_the_cache_and_tokens(new_site, upstream):
    site = new_site(mirror_access="anyone", mirror_anonymous_fetches=2, **upstream.settings).start()
    paths = [f"/mirror/api/packages/{upstream.add().name}" for _ in range(3)]
    site.get(paths[0], source="127.0.0.2").expect(200)
    site.get(paths[1], source="127.0.0.3").expect(200)
    assert "Retry-After" in site.get(paths[2], source="127.0.0.4").expect(429).headers
    assert len(upstream.calls) == 2
    site.get(paths[0]).expect(200)
    Developer(site).caller.get(paths[2]).expect(200)

    site.restart(mirror_anonymous_fetches=0)
    site.advance(LISTING_LIFETIME + 1)
    assert [site.get(path).status for path in paths] == [200] * 3
    assert len(upstream.calls) == 3


def test_the_name_of_a_deleted_package_stays_private(new_site, upstream):
    upstream.add("postern_sample")
    site = new_site(**upstream.settings).start()
    set_up(site).delete("/api/packages/postern_sample/sample").expect(200)
    developer = Developer(site)
    unknown = developer.ask("nowhere").expect(404)
    assert developer.ask("postern_sample").expect(404).body == unknown.body
    assert developer.ask("Postern_Sample").expect(404).body == unknown.body
    assert [call for call in upstream.calls if "sample" in call.target.lower()] == []
