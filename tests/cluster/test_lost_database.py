"""An empty PostgreSQL database where a site's should be."""

import pytest

from support.assets import Shop
from support.backups import back_up
from support.links import Backend, visit
from support.nodes import Node


def empty_database(site):
    site.storage.query("DROP SCHEMA public CASCADE")
    site.storage.query("CREATE SCHEMA public")


def use_only(site, prefix):
    for name, value in site.storage.settings.items():
        site.settings[name] = value if name.startswith(prefix) else None


@pytest.mark.parametrize("services", ["database", ""], ids=["files on disk", "files in a bucket"])
def test_it_is_refused_until_a_backup_is_restored(new_site, services):
    site = new_site()
    use_only(site, services)
    url = Backend(site.start()).permanent(b"kept")["file_url"]
    backup = back_up(site)
    empty_database(site)
    site.get("/ready").expect(503)
    site.stop()
    for words in ["serve"], ["user", "list"]:
        assert "the database is empty" in site.run(*words, status=1).stderr
    site.run("restore", backup)
    assert visit(site.start(), url) == (200, b"kept")


def test_a_new_node_tells_by_the_bucket(new_site):
    site = new_site().start()
    Shop(site).add()
    site.stop()
    empty_database(site)
    assert "the bucket has been used" in Node(site).run("serve", status=1).stderr


def test_a_site_on_sqlite_must_be_moved_and_with_its_files(new_site):
    site = new_site()
    use_only(site, "none")
    site.run("put", "clock")
    use_only(site, "")
    assert "`postern move`" in site.run("serve", status=1).stderr
    (site.data / "files").rename(site.data / "aside")
    assert "mount their disk" in site.run("move", status=1).stderr
    assert "`postern move`" in site.run("serve", status=1).stderr
    (site.data / "aside").replace(site.data / "files")
    site.run("move")
    site.start().get("/ready").expect(200)
