"""Files that are deleted after a backup has copied the records, and before it has saved them."""

import pytest

from support.backups import entries_of, finish, paused_backup
from support.links import INVALID, Backend, visit
from support.waiting import eventually

YEAR = 365 * 24 * 3600


@pytest.fixture
def site(new_site):
    """A running site with three `links`, each of whose files holds its own number."""
    site = new_site().start()
    site.backend = Backend(site, "--prefix", "media", "--days", "0")
    site.links = [site.backend.permanent(b"%d" % number, folder="media") for number in range(3)]
    site.keys = {link["s3_key"] for link in site.links}
    return site


def delete_all(site):
    for link in site.links:
        site.backend.delete(f"/api/links/{link['file_id']}").expect(200)


@pytest.mark.parametrize("clock_step", [0, YEAR, -YEAR])
def test_they_are_saved_and_then_deleted(site, new_site, clock_step):
    with paused_backup(site) as backup:
        site.advance(clock_step)
        delete_all(site)
        # A start runs the background jobs, and a stop waits for them.
        site.restart().stop()
        assert site.storage.keys() == site.keys
        finish(backup)
    assert site.storage.keys() == set()
    assert site.storage.query("SELECT * FROM postponed_deletions") == []
    copy = new_site()
    copy.run("restore", site.folder / "backup.tar")
    copy.start()
    for number, link in enumerate(site.links):
        assert visit(copy, link["file_url"]) == (200, b"%d" % number)


def test_meanwhile_they_are_out_of_reach_and_neither_damage_nor_orphans(site):
    with paused_backup(site):
        delete_all(site)
        assert site.storage.keys() == site.keys
        assert visit(site, site.links[0]["file_url"]) == INVALID
        site.backend.obtain(s3_key=site.links[0]["s3_key"], file_name="back.txt").expect(404)
        assert site.run("check").stdout == ""


def test_they_wait_for_the_last_of_two_backups(site):
    with paused_backup(site, "first.tar") as first, paused_backup(site, "second.tar") as second:
        delete_all(site)
        finish(first)
        assert site.storage.keys() == site.keys
        finish(second)
    assert site.storage.keys() == set()
    assert {f"files/{key}" for key in site.keys} < set(entries_of(site.folder / "second.tar"))


@pytest.mark.parametrize("clock_step", [61, YEAR, -YEAR])
def test_a_killed_backup_postpones_nothing_further(site, clock_step):
    later = site.backend.permanent(b"later")
    with paused_backup(site):
        delete_all(site)
    assert site.run("check").stdout == ""
    site.backend.delete(f"/api/links/{later['file_id']}").expect(200)
    assert site.storage.keys() == site.keys
    site.advance(clock_step)
    site.restart()
    eventually(lambda: site.storage.keys() == set())


def test_other_software_may_delete_its_objects_with_their_links(new_site):
    site = new_site().start()
    backend = Backend(site, "--prefix", "media")
    links = {}
    for key in "media/a", "media/b", "media/c":
        site.storage.write(key, b"theirs")
        links[key] = backend.link(s3_key=key, file_name="file.txt")
    with paused_backup(site) as backup:
        for key, link in links.items():
            backend.delete(f"/api/links/{link['file_id']}").expect(200)
            site.storage.remove(key)
        finish(backup)
    copy = new_site()
    copy.run("restore", site.folder / "backup.tar")
    assert len(copy.storage.keys()) == len(copy.storage.query("SELECT id FROM links")) == 1
