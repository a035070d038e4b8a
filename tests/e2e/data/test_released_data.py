"""Whatever a released version gave out still works. tests/released/make.py makes the folders."""

import json
import math
import shutil
import sqlite3
from contextlib import closing

import pytest

from support import keepsakes
from support.assets import Shop
from support.site import CHEAP_HASHES, ROOT
from support.storage import EmbeddedStorage

RELEASES = sorted(folder for folder in (ROOT / "tests" / "released").glob("[0-9]*"))
# The last migration under which an asset's row held its file, and a code's row its counts.
LAST_WITH_ONE_FILE = 30


def copy_folder(site, release):
    shutil.copytree(release / "data", site.data)
    with closing(sqlite3.connect(site.data / "postern.db")) as database:
        database.executescript((release / "postern.sql").read_text())


def restore_backup(site, release):
    site.run("restore", release / "backup.tar.gz")


def test_the_first_release_is_kept():
    assert "0.1" in [release.name for release in RELEASES]


@pytest.mark.parametrize("install", [copy_folder, restore_backup])
@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_everything_that_was_issued_works(new_site, release, install):
    issued = json.loads((release / "issued.json").read_text())
    site = new_site(storage=EmbeddedStorage, **keepsakes.SETTINGS, **dict.fromkeys(CHEAP_HASHES))
    site.advance(math.ceil(issued["made_at"] - site.now()))
    install(site, release)
    assert site.run("check").stdout == ""
    keepsakes.use_release(site, issued, is_restored=install is restore_backup)


def test_a_download_that_the_first_release_left_broken_resumes(new_site):
    release = ROOT / "tests" / "released" / "0.1"
    issued = json.loads((release / "issued.json").read_text())
    site = new_site(storage=EmbeddedStorage, **keepsakes.SETTINGS)
    site.advance(math.ceil(issued["made_at"] - site.now()))
    copy_folder(site, release)
    with closing(sqlite3.connect(site.data / "postern.db")) as database, database:
        database.execute("UPDATE download_tokens SET has_broken = 1, spent_at = NULL WHERE id = 2")
    url = issued["sales"]["spent_download"]
    site.start()
    assert site.get(url, headers={"Range": "bytes=2-"}).expect(206).body == keepsakes.GOODS[2:]
    assert site.get(url).expect(200).body == keepsakes.GOODS
    site.get(url).expect(403)


def migrate_up_to(database, last):
    """Does what an earlier version's start did to a SQLite database."""
    (current,) = database.execute("SELECT max(version) FROM migrations").fetchone()
    for path in sorted((ROOT / "migrations").glob("*.sql")):
        version = int(path.name.split("_")[0])
        if current < version <= last and ".postgres" not in path.suffixes:
            sql = path.read_text().replace("{{row_id}}", "INTEGER PRIMARY KEY AUTOINCREMENT")
            database.executescript(sql.replace("{{row_reference}}", "INTEGER"))
            database.execute("INSERT INTO migrations VALUES (?)", [version])


def test_counts_retries_and_used_ids_carry_over_to_assets_of_several_files(new_site):
    release = ROOT / "tests" / "released" / "0.1"
    issued = json.loads((release / "issued.json").read_text())
    site = new_site(storage=EmbeddedStorage, **keepsakes.SETTINGS)
    site.advance(math.ceil(issued["made_at"] - site.now()))
    copy_folder(site, release)
    with closing(sqlite3.connect(site.data / "postern.db")) as database, database:
        migrate_up_to(database, LAST_WITH_ONE_FILE)
        database.executescript(
            """UPDATE codes SET downloads = 3, free_retries = 2 WHERE id = 1;
            UPDATE download_tokens SET has_broken = 1, spent_at = NULL, finished_at = NULL,
                file_version = 'replaced since' WHERE id = 2;
            UPDATE sqlite_sequence SET seq = 40 WHERE name = 'assets';"""
        )
    unclaimed = issued["sales"]["unclaimed_download"]
    shop = Shop(site.start())
    assert shop.add()["id"] == 41
    assert site.get(unclaimed).expect(200).body == keepsakes.GOODS
    counts = site.storage.query("SELECT downloads, free_retries FROM right_counts")
    assert counts == [{"downloads": 3, "free_retries": 3}]
    assert shop.staff.get("/api/admin/codes/1").json["downloads"] == 3
