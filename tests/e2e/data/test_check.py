"""`postern check`: damage fails it, and orphans do not."""

import pytest

from support import keepsakes
from support.backups import full_bars, put
from support.storage import EmbeddedStorage

TABLES = ["link_files", "asset_files", "images", "package_versions"]


@pytest.fixture(scope="module")
def site(new_shared_site):
    site = new_shared_site(**keepsakes.SETTINGS).start()
    keepsakes.issue_all(site)
    return site


@pytest.fixture(params=TABLES)
def key(request, site):
    """The key of a file of each kind, which is put right afterwards."""
    key = site.storage.query(f"SELECT storage_key FROM {request.param}")[0]["storage_key"]
    content = site.storage.read(key)
    yield key
    site.storage.write(key, content)


@pytest.fixture
def embedded(new_site):
    site = new_site(storage=EmbeddedStorage)
    put(site, b"kept")
    return site


def test_a_sound_site_passes_while_it_serves(site):
    finished = site.run("check")
    assert finished.stdout == ""
    assert finished.stderr.startswith(f"Checked the records and {len(site.storage.keys())} files (")
    assert not list(site.data.glob("checking*"))


def test_a_changed_bit_is_found(site, key):
    content = site.storage.read(key)
    site.storage.write(key, content[:-1] + bytes([content[-1] ^ 1]))
    assert site.run("check", status=1).stdout == f"damage: the file {key} is not as it was stored\n"


def test_a_missing_file_is_found(site, key):
    site.storage.remove(key)
    assert site.run("check", status=1).stdout == f"damage: the file {key} is missing\n"


def test_an_orphan_is_listed_and_kept_and_is_no_damage(new_site):
    site, orphan = new_site(), "stray/a b 日本語.txt"
    key = put(site, b"kept")
    site.storage.write(orphan, b"stray")
    assert site.run("check").stdout == f"orphan: {orphan}\n"
    site.storage.remove(key)
    lines = site.run("check", status=1).stdout.splitlines()
    assert lines == [f"orphan: {orphan}", f"damage: the file {key} is missing"]
    assert site.storage.read(orphan) == b"stray"


def test_a_missing_table_is_found(new_site):
    site = new_site()
    put(site, b"kept")
    site.storage.query("DROP TABLE comments")
    assert "comments" in site.run("check", status=1).stderr


def test_a_row_whose_parent_has_gone_is_found(embedded):
    embedded.storage.query("DELETE FROM link_files")
    found = embedded.run("check", status=1).stdout
    assert "damage: in the database: row 1 of links refers to a missing row of link_files" in found


@pytest.mark.parametrize("name", ["links", "audit_events_by_type"], ids=["table", "index"])
def test_an_overwritten_page_is_found(embedded, name):
    (root,) = embedded.storage.query("SELECT rootpage FROM sqlite_schema WHERE name = ?", name)
    size = embedded.storage.query("PRAGMA page_size")[0]["page_size"]
    with open(embedded.data / "postern.db", "r+b") as database:
        database.seek((root["rootpage"] - 1) * size)
        database.write(bytes(size))
    finished = embedded.run("check", status=1)
    assert "database" in finished.stdout + finished.stderr


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_database_that_was_cut_short_is_found_every_time(embedded, share):
    database = embedded.data / "postern.db"
    database.write_bytes(database.read_bytes()[: int(database.stat().st_size * share)])
    for _ in range(2):
        assert "database" in embedded.run("check", status=1).stderr


def test_progress_is_drawn_on_a_terminal(site):
    assert full_bars(site, "check") == {"Records", "Files"}
