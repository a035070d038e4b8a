"""A backup on one node, while files in the bucket are deleted through another."""

import pytest

from support.backups import entries_of, finish, paused_backup
from support.links import Backend
from support.nodes import second_node, through

END_LOCK_HOLDERS = """
    SELECT pg_terminate_backend(l.pid, 5000)
    FROM pg_locks l JOIN pg_database d ON d.oid = l.database
    WHERE d.datname = current_database() AND l.locktype = 'advisory' AND l.mode = 'ShareLock'
"""


@pytest.fixture
def site(new_site):
    site = new_site().start()
    site.backend = Backend(site)
    site.links = [site.backend.permanent() for _ in range(3)]
    return site


def delete_all(site, backend):
    for link in site.links:
        backend.delete(f"/api/links/{link['file_id']}").expect(200)


def test_another_node_postpones_its_deletions(site):
    keys = site.storage.keys()
    with second_node(site) as node, paused_backup(site) as backup:
        delete_all(site, through(node, site.backend))
        assert site.storage.keys() == keys
        finish(backup)
    assert {f"files/{key}" for key in keys} < set(entries_of(site.folder / "backup.tar"))
    assert site.storage.keys() == set()


def test_a_backup_that_loses_its_lock_and_then_a_file_says_so_and_is_not_kept(site):
    with paused_backup(site) as backup:
        assert len(site.storage.query(END_LOCK_HOLDERS)) == 1
        delete_all(site, site.backend)
        assert "run the backup again" in finish(backup, status=1)
    assert not list(site.folder.glob("backup.tar*"))
