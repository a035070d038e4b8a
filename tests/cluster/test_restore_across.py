"""A backup does not depend on where its site kept records and files."""

import json
import math
import random

import pytest

from support import keepsakes
from support.assets import Shop
from support.backups import back_up, contents, tables_of
from support.links import Backend, visit
from support.services.cluster_storage import ClusterStorage
from support.site import CHEAP_HASHES, ROOT
from support.storage import EmbeddedStorage

SETTINGS = {**keepsakes.SETTINGS, "s3_part_size": "5MiB"}
RELEASES = sorted((ROOT / "tests" / "released").glob("[0-9]*"))
TWO_PARTS = random.Random(1).randbytes(5 * 2**20 + 1)


@pytest.mark.parametrize(
    "source, target",
    [(EmbeddedStorage, ClusterStorage), (ClusterStorage, EmbeddedStorage)],
    ids=["into PostgreSQL and S3", "into SQLite and a folder"],
)
def test_everything_works_on_the_other_kind_of_storage(new_site, source, target):
    site = new_site(storage=source, **SETTINGS).start()
    issued = keepsakes.issue_all(site)
    large = Backend(site).permanent(TWO_PARTS, "a b+c 日本語.bin")["file_url"]
    shop = Shop(site)
    # More than are copied in one step.
    shop.codes(shop.add(), 600)
    deleted = shop.add()
    assert shop.staff.delete(f"/api/admin/assets/{deleted['id']}").status in (200, 204)
    site.stop()
    backup = back_up(site)

    copy = new_site(storage=target, **SETTINGS)
    copy.run("restore", backup)
    tables = tables_of(backup, site.folder)
    assert contents(copy, tables) == contents(site, tables)
    assert copy.run("check").stdout == ""
    keepsakes.use_all(copy.start(), issued)
    assert visit(copy, large) == (200, TWO_PARTS)
    assert Shop(copy).add()["id"] > deleted["id"]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_backup_of_a_release_works_on_a_cluster(new_site, release):
    issued = json.loads((release / "issued.json").read_text())
    site = new_site(storage=ClusterStorage, **SETTINGS, **dict.fromkeys(CHEAP_HASHES))
    site.advance(math.ceil(issued["made_at"] - site.now()))
    site.run("restore", release / "backup.tar.gz")
    assert site.run("check").stdout == ""
    keepsakes.use_release(site, issued, is_restored=True)
