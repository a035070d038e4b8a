"""The mirror's space, its admin pages, and what the commands do with it."""

import json
import re
import subprocess
from contextlib import closing
from functools import cache
from urllib.request import Request, urlopen

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from conftest import ROOMY
from support.accounts import PASSWORD, Person, Visitor
from support.backups import entries_of
from support.doctor import doctor
from support.mirror import LISTING_LIFETIME, Developer
from support.mocks import upstream as faults
from support.mocks.upstream import Upstream
from support.nodes import second_node, through, within_a_second
from support.packages import bearer, new_name, new_token
from support.site import ROOT
from support.waiting import eventually

ADMIN = "/api/admin/mirror"
SIZE = 100_000
ROOM_FOR_THREE = 3 * SIZE + SIZE // 2
# Seconds after which a fetch may be evicted, and after which a retired file goes on any storage.
SPARED, GRACE = 11, 3601


@pytest.fixture(scope="module")
def upstream():
    with closing(Upstream()) as upstream:
        yield upstream


@pytest.fixture(scope="module")
def site(new_shared_site, upstream):
    return new_shared_site(**ROOMY, **upstream.settings).start()


@pytest.fixture
def small(new_site, upstream):
    return new_site(**ROOMY, **upstream.settings, mirror_size=ROOM_FOR_THREE).start()


def cached(site):
    return {row["name"] for row in site.storage.query("SELECT name FROM mirror_archives")}


def names(*releases):
    return {release.name for release in releases}


def files(site):
    return [key for key in site.storage.keys() if key.startswith("postern/mirror/")]


def use(developer, release):
    """Downloads a release, waits until that is counted, and lets it age enough to be evicted."""
    site = developer.caller.site
    sql = "SELECT 1 FROM mirror_archives WHERE name = ? AND download_count > 0"
    sql += " AND last_used_at >= ?"
    before = int(site.now() * 1000) - 1000
    assert developer.fetch(release).expect(200).body == release.content
    eventually(lambda: site.storage.query(sql, release.name, before))
    site.advance(SPARED)


def run_job(site, seconds, **changes):
    """The job runs when a server starts, if it is due."""
    site.advance(seconds)
    site.restart(**changes)


def block(admin, release):
    return admin.post(f"{ADMIN}/blocks", json={"name": release.name, "version": release.version})


def test_the_least_recently_used_goes_and_its_file_follows_after_the_grace(small, upstream):
    developer = Developer(small)
    first, second, third, fourth = (upstream.add(size=SIZE) for _ in range(4))
    for release in first, second, third, first, fourth:
        use(developer, release)
    assert cached(small) == names(first, third, fourth)
    with upstream.down():
        assert developer.fetch(first).expect(200).body == first.content
    assert "orphan" not in small.run("check").stdout

    run_job(small, GRACE)
    eventually(lambda: len(files(small)) == 3)
    run_job(small, SPARED, mirror_size=SIZE + SIZE // 2)
    eventually(lambda: cached(small) == names(first))
    assert developer.fetch(second).expect(200).body == second.content
    assert upstream.count(second.archive_path) == 2


def test_an_archive_above_the_budget_is_served_whole_and_displaces_nothing(small, upstream):
    developer, kept, huge = Developer(small), upstream.add(size=SIZE), upstream.add(size=12 << 20)
    use(developer, kept)
    use(developer, huge)
    # The second node runs the job as it starts, and so evicts the archive during its download.
    request = Request(developer.archive_url(huge), headers=developer.caller.headers)
    with urlopen(request, timeout=60) as download:
        start = download.read(1024)
        with second_node(small, data=small.data):
            eventually(lambda: cached(small) == names(kept), timeout=30)
        small.advance(SPARED)
        with second_node(small, data=small.data):
            is_in_bucket = "s3_bucket" in small.settings
            eventually(lambda: len(files(small)) == (2 if is_in_bucket else 1), timeout=30)
        assert start + download.read() == huge.content


def test_a_changed_archive_outlasts_eviction_until_an_admin_drops_it(small, upstream):
    developer, admin, release = Developer(small), Person(small, "admin"), upstream.add(size=SIZE)
    use(developer, release)
    stored = release.content
    release.replace(upstream.add(size=SIZE).content)
    small.advance(LISTING_LIFETIME)
    developer.ask(release.name).expect(200)
    eventually(lambda: admin.get(ADMIN).json["mirror"]["changed_count"] == 1)
    developer.fetch(upstream.add(size=3 * SIZE)).expect(200)
    assert developer.fetch(release).expect(200).body == stored
    assert "Hash changed" in Visitor(small).sign_in("admin").get("/admin/mirror").text

    admin.delete(f"{ADMIN}/archives/{release.name}/1.0.0").expect(200)
    admin.delete(f"{ADMIN}/archives/{release.name}/1.0.0").expect(404)
    assert developer.get(release.name) == {release.name: release.content}
    assert release.content != stored


def test_a_block_holds_on_every_node_until_it_is_lifted(site, upstream):
    developer, admin, old = Developer(site), Person(site, "admin"), upstream.add()
    new = upstream.add(old.name, "1.1.0+2")
    url = developer.archive_url(new)
    with second_node(site, data=site.data) as node:
        there = through(node, developer.caller)
        there.get(url).expect(200)
        block(admin, new).expect(200)
        block(admin, new).expect(200)
        developer.caller.get(url).expect(403)
        within_a_second(lambda: there.get(url).status == 403)
        listing = there.get(f"/mirror/api/packages/{old.name}").expect(200).json
        assert [entry["version"] for entry in listing["versions"]] == ["1.0.0"]
        assert listing["latest"] == listing["versions"][0]
        assert admin.get(f"{ADMIN}?q={old.name}").json["items"][0]["is_blocked"]
        assert admin.get(f"{ADMIN}/blocks?q={old.name}").json["total"] == 1

        block(admin, old).expect(200)
        assert "every version" in developer.ask(old.name).expect(403).text

        admin.delete(f"{ADMIN}/blocks/{old.name}/1.1.0%2B2").expect(200)
        admin.delete(f"{ADMIN}/blocks/{old.name}/1.1.0+2").expect(404)
        within_a_second(lambda: there.get(url).status == 200)
    log = Visitor(site).sign_in("admin").get(f"/admin/audit?resource=mirror:{old.name}").text
    assert len(re.findall(r" blocked .*1\.1\.0\+2", log)) == 1 and " unblocked " in log


@settings(max_examples=20)
@given(blocked=st.sets(st.sampled_from(["1.0.0", "1.2.0", "1.10.0", "2.0.0-dev"]), max_size=3))
def test_a_listing_has_exactly_the_versions_that_are_not_blocked(site, upstream, blocked):
    developer, admin, name = *people(site), new_name()
    releases = [upstream.add(name, each) for each in ("1.0.0", "1.2.0", "1.10.0", "2.0.0-dev")]
    developer.ask(name).expect(200)
    for release in releases:
        if release.version in blocked:
            block(admin, release).expect(200)
    left = [release.version for release in releases if release.version not in blocked]
    listing = developer.ask(name).expect(200).json
    assert [entry["version"] for entry in listing["versions"]] == left
    assert listing["latest"] in listing["versions"]
    if upstream.listings[name]["latest"]["version"] in blocked:
        stable = [version for version in left if "-" not in version]
        assert listing["latest"]["version"] == (stable or left)[-1]


@cache
def people(site):
    return Developer(site), Person(site, "admin")


@pytest.mark.parametrize("field, value", [("name", "a/b"), ("version", "^1.0.0"), ("version", "1")])
def test_a_block_of_no_single_version_is_refused_by_its_field(site, field, value):
    fields = {"name": "http", "version": "1.0.0", field: value}
    assert (
        f"{field} must be"
        in people(site)[1].post(f"{ADMIN}/blocks", json=fields).expect(400).text.lower()
    )


def test_the_page_shows_the_archives_and_the_upstreams_state(site, upstream):
    developer, admin = people(site)
    little, large = upstream.add("listed_little"), upstream.add("listed_large", size=SIZE)
    for release in large, little, little:
        developer.fetch(release).expect(200)

    def listed(order):
        items = admin.get(f"{ADMIN}?q=LISTED_&sort={order}").expect(200).json["items"]
        return [(item["name"], item["file_size"], item["download_count"]) for item in items]

    expected = [(large.name, len(large.content), 1), (little.name, len(little.content), 2)]
    eventually(lambda: listed("size") == expected)
    assert listed("downloads") == expected[::-1]
    assert not admin.get(ADMIN).json["mirror"]["health"]["is_failing"]
    with upstream.failing(faults.status(502)):
        developer.ask(new_name()).expect(503)
    assert "502" in admin.get(ADMIN).json["mirror"]["health"]["failure"]
    assert "\npostern_mirror_upstream_failing 1\n" in admin.get("/metrics").text
    developer.ask(upstream.add().name).expect(200)
    assert "\npostern_mirror_upstream_failing 0\n" in admin.get("/metrics").text


def test_users_are_counted_by_account_and_go_with_it(new_site, upstream):
    site = new_site(**ROOMY, **upstream.settings, mirror_access="anyone").start()
    developer, admin = Developer(site), Person(site, "admin")
    admin.post("/api/orgs", json={"name": "acme"}).expect(201)
    builds = bearer(site, new_token(admin, kind="organization", org="acme")["token"])
    url = developer.archive_url(upstream.add())
    for caller in [developer.caller] * 3 + [builds] * 2 + [site]:
        caller.get(url).expect(200)

    def users():
        items = admin.get(f"{ADMIN}/users").expect(200).json["items"]
        return [(item["type"], item["name"], item["download_count"]) for item in items]

    expected = [("user", developer.person.name, 3), ("organization", "acme", 2)]
    eventually(lambda: users() == [*expected, ("anonymous", None, 1)])
    # These two are still being counted when their accounts go.
    builds.get(url).expect(200)
    admin.delete("/api/orgs/acme").expect(200)
    developer.caller.get(url).expect(200)
    developer.person.delete("/api/auth/me", json={"password": PASSWORD}).expect(200)
    site.get(url).expect(200)
    eventually(lambda: users() == [("anonymous", None, 2)])


def test_a_mirror_that_is_off_stays_in_the_menu_until_it_is_emptied(small, upstream):
    Developer(small).fetch(upstream.add()).expect(200)
    assert f"dart pub token add {small.public_url}/mirror" in small.get("/help/packages").text
    small.restart(pub_upstream="")
    assert "PUB_HOSTED_URL" not in small.get("/help/packages").text
    browser = Visitor(small).sign_in("admin")
    assert 'href="/admin/mirror"' in browser.get("/admin").text
    assert "The mirror is off" in browser.get("/admin/mirror").text
    browser.submit("/admin/mirror/empty").expect(303)
    assert 'href="/admin/mirror"' not in browser.get("/admin").text
    run_job(small, GRACE)
    eventually(lambda: files(small) == [])


@pytest.mark.parametrize("flags", [[], ["--without-mirror"]])
def test_a_backup_may_leave_out_the_copies_and_keeps_the_blocks(small, new_site, upstream, flags):
    developer, admin = Developer(small), Person(small, "admin")
    release, blocked, dropped = (upstream.add(description="A mirrored text") for _ in range(3))
    developer.get(release.name, dropped.name)
    block(admin, blocked).expect(200)
    admin.delete(f"{ADMIN}/archives/{dropped.name}/1.0.0").expect(200)
    small.run("backup", *flags, "site.tar")
    backup = small.folder / "site.tar"
    assert (b"A mirrored text" in backup.read_bytes()) == (not flags)
    assert any("postern/mirror/" in name for name in entries_of(backup)) == (not flags)
    assert cached(small) == names(release)

    restored = new_site(**ROOMY, **upstream.settings)
    restored.run("restore", str(backup))
    assert restored.run("check").stdout == ""
    caller = bearer(restored.start(), developer.token)
    path = "/mirror/api/packages/{}/download/1.0.0"
    assert caller.get(path.format(release.name)).expect(200).body == release.content
    assert upstream.count(release.archive_path) == 1 + len(flags)
    caller.get(path.format(blocked.name)).expect(403)
    restored.storage.remove(files(restored)[0])
    assert "damage: the file postern/mirror/" in restored.run("check", status=1).stdout


def test_the_doctor_tries_the_upstream(site, upstream):
    only = "--only", "mirror"
    assert "does not have" in doctor(site, *only).said("WARNING", "mirror")
    upstream.add("path")
    assert "gives a listing" in doctor(site, *only).said("ok", "mirror")
    with upstream.failing(faults.html):
        assert "gives no listing" in doctor(site, *only, status=1).said("FAULT", "mirror")
    with upstream.down():
        assert "does not answer" in doctor(site, *only, status=1).said("FAULT", "mirror")


def lock_file(urls, line_end):
    entry = """  package_{}:
    dependency: transitive
    description:
      name: package_{}
      sha256: "{}"
      url: {}
    source: hosted
    version: "1.{}.0"
"""
    entries = [entry.format(n, n, str(n) * 64, json.dumps(url), n) for n, url in enumerate(urls)]
    text = "# See https://dart.dev/tools/pub/glossary#lockfile\npackages:\n" + "".join(entries)
    return text.replace("\n", line_end).encode()


@pytest.mark.parametrize("sed, line_end", [("sed", "\n"), ("sed --posix", "\n"), ("sed", "\r\n")])
def test_the_manuals_command_moves_a_lock_file_and_changes_nothing_else(tmp_path, sed, line_end):
    (arguments,) = re.findall(r"```sh\nsed(.*?)```", (ROOT / "docs/mirror.md").read_text(), re.S)
    others = ["https://files.example.com", "https://pub.dev.example", "https://pubxdev"]
    lock = tmp_path / "pubspec.lock"
    lock.write_bytes(lock_file(["https://pub.dev", "https://pub.dartlang.org", *others], line_end))
    subprocess.run(["sh", "-ec", sed + arguments], cwd=tmp_path, check=True, timeout=10)
    moved = ["https://files.example.com/mirror"] * 2
    assert lock.read_bytes() == lock_file(moved + others, line_end)
    assert list(tmp_path.iterdir()) == [lock]
