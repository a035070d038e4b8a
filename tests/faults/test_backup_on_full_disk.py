"""A backup to another disk, when nothing can be written to the data folder."""

from errno import ENOSPC

from support.links import Backend, visit


def test_a_backup_needs_no_room_on_the_data_disk(new_rig, new_site):
    site = new_rig()
    url = Backend(site).permanent(b"kept")["file_url"]
    with site.failing_disk(write=ENOSPC):
        said = site.run("backup", "full.tar").stderr
    assert "the backup is not in the audit log" in said and "Saved the records and 1 file" in said
    copy = new_site()
    copy.run("restore", site.folder / "full.tar")
    assert visit(copy.start(), url) == (200, b"kept")
