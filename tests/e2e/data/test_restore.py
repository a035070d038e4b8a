"""`postern restore`: what it refuses, and that a refusal changes nothing."""

import gzip
import resource
import sqlite3
import stat
import subprocess
import tarfile
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as some

from support.accounts import Visitor, add_user, log_in
from support.backups import KEYS, RECORDS, back_up, contents, entries_of, full_bars, put, spawn
from support.backups import tables_of, write_backup
from support.links import INVALID, visit
from support.waiting import eventually

BLOCK = tarfile.BLOCKSIZE


class Saved:
    """A site with a user and files, and its backup."""

    def __init__(self, site, *files):
        self.site = site
        self.user = add_user(site)
        for content in files:
            put(site, content)
        self.path = back_up(site)
        self.tables = tables_of(self.path, site.folder)
        self.contents = contents(site, self.tables)

    def is_in(self, site):
        return contents(site, self.tables) == self.contents


@pytest.fixture(scope="module")
def saved(new_shared_site):
    return Saved(new_shared_site(), b"first", b"second" * 100)


@pytest.fixture(scope="module")
def keyless(new_shared_site, saved):
    """Its keys were settings."""
    keys = {name: saved.site.run("keygen").stdout.strip() for name in KEYS}
    return Saved(new_shared_site(**keys), b"first")


@pytest.fixture(scope="module")
def untouched(new_shared_site):
    """A site that was never started, for restores that are refused."""
    return new_shared_site()


def is_untouched(site):
    return (
        not site.data.exists() and not site.storage.keys() and site.storage.dump() in (b"", b"[]")
    )


def refusal(site, backup, **settings):
    variables = {f"POSTERN_{name.upper()}": value for name, value in settings.items()}
    said = site.run("restore", backup, status=1, variables=variables).stderr
    assert is_untouched(site)
    return said


def test_it_brings_back_the_same_rows_files_and_keys(saved, new_site):
    site = new_site()
    said = site.run("restore", saved.path).stderr
    assert said.startswith("Restored the records and 2 files (") and said.count("\n") == 1
    assert saved.is_in(site)
    for name in KEYS:
        assert (site.data / name).read_bytes() == (saved.site.data / name).read_bytes()
        assert stat.S_IMODE((site.data / name).stat().st_mode) == 0o600
    assert not list(site.data.glob("restoring*"))
    assert "backup_restored" in repr(site.events("admin_action"))


@pytest.mark.parametrize("name", KEYS)
def test_it_is_refused_under_another_or_a_missing_key(saved, keyless, untouched, name):
    right = {key: keyless.site.settings[key] for key in KEYS}
    other = untouched.run("keygen").stdout.strip()
    wrong = f"{name} is not the key that the backup was made under"
    assert f"{wrong}; unset it" in refusal(untouched, saved.path, **{name: other})
    assert f"{wrong}; set it" in refusal(untouched, keyless.path, **{**right, name: other})
    del right[name]
    assert f"{name} was a setting" in refusal(untouched, keyless.path, **right)


def test_keys_that_were_settings_are_taken_and_not_written(keyless, new_site):
    site = new_site(**{name: keyless.site.settings[name] for name in KEYS})
    site.run("restore", keyless.path)
    assert not list(site.data.glob("*_key"))
    log_in(site.start(), keyless.user).expect(200)


def test_it_is_refused_into_a_site_with_records(saved, new_site):
    site = new_site()
    put(site, b"resident")
    before = contents(site, saved.tables), (site.data / "app_key").read_text()
    assert "has records already" in site.run("restore", saved.path, status=1).stderr
    assert (contents(site, saved.tables), (site.data / "app_key").read_text()) == before


def test_a_first_start_is_no_obstacle_once_the_server_has_stopped(saved, new_site):
    """The site's old visitors may have found it meanwhile."""
    site = new_site(login_delay="0s", alert_disk_percent=1).start()
    Visitor(site).get("/login")
    assert visit(site, "/api/permanent-file/old") == INVALID
    log_in(site, saved.user).expect(401)
    assert "stop the server" in site.run("restore", saved.path, status=1).stderr
    assert site.storage.keys() == set()
    site.stop()
    site.run("restore", saved.path)
    assert saved.is_in(site)
    log_in(site.start(), saved.user).expect(200)


def test_a_damaged_backup_is_refused_with_nothing_changed_or_restores_the_same(saved, new_site):
    whole = saved.path.read_bytes()
    forms = {"plain": whole, "gzipped": gzip.compress(whole, mtime=0)}
    with tarfile.open(saved.path) as tar:
        starts = [entry.offset for entry in tar] + [tar.offset]
    # Nearly all bytes are of the database, so the edges of entries get places of their own.
    edges = [start + step for start in starts for step in range(-8, BLOCK + 64)]
    places = some.sampled_from(edges) | some.integers(0, len(whole))
    sites = [new_site()]

    @given(
        some.sampled_from(["plain", "plain", "gzipped"]), places, some.none() | some.integers(0, 7)
    )
    def check(form, place, bit):
        site, damaged = sites[-1], bytearray(forms[form])
        place %= len(damaged)
        if bit is None:
            del damaged[place:]
        else:
            damaged[place] ^= 1 << bit
        (site.folder / "damaged").write_bytes(damaged)
        with spawn(site, "restore", "damaged", stderr=subprocess.PIPE, text=True) as command:
            said = command.stderr.read()
        if command.returncode == 0:
            sites.append(new_site())
            assert saved.is_in(site)
        else:
            assert command.returncode == 1 and "is damaged" in said, said
            assert is_untouched(site)

    check()
    # The damage was the only reason for each refusal.
    for form, content in forms.items():
        site = new_site()
        (site.folder / form).write_bytes(content)
        site.run("restore", form)
        assert saved.is_in(site)


def test_what_is_no_backup_is_refused(untouched, tmp_path):
    (tmp_path / "prose").write_text("Dear diary")
    write_backup(tmp_path / "other.tar", {"diary.txt": b"Dear diary"})
    for name in "prose", "other.tar":
        assert "is no backup of Postern" in refusal(untouched, tmp_path / name)
    assert "cannot open" in refusal(untouched, tmp_path / "absent")
    assert "must be a file" in refusal(untouched, tmp_path)


def test_a_backup_without_records_is_refused(saved, untouched, tmp_path):
    entries = entries_of(saved.path)
    del entries[RECORDS]
    assert "has no records" in refusal(untouched, write_backup(tmp_path / "bare.tar", entries))


def test_a_newer_format_is_refused(saved, untouched, tmp_path):
    entries = entries_of(saved.path)
    entries = {"postern-backup-2": entries.pop("postern-backup-1"), **entries}
    said = refusal(untouched, write_backup(tmp_path / "newer.tar", entries))
    assert "newer format" in said and "upgrade Postern" in said


def test_a_newer_database_is_refused(saved, untouched, tmp_path):
    entries = entries_of(saved.path)
    (tmp_path / RECORDS).write_bytes(entries[RECORDS])
    with closing(sqlite3.connect(tmp_path / RECORDS)) as database, database:
        database.execute("INSERT INTO migrations (version) VALUES (9999)")
    entries[RECORDS] = (tmp_path / RECORDS).read_bytes()
    said = refusal(untouched, write_backup(tmp_path / "newer.tar", entries))
    assert "database is newer" in said and "upgrade Postern" in said


@pytest.mark.parametrize("key", ["../../escaped", "a/../../../escaped", "{folder}/escaped"])
def test_a_name_that_leaves_the_folder_is_refused(saved, untouched, tmp_path, key):
    entries = {**entries_of(saved.path), f"files/{key.format(folder=untouched.folder)}": b"out"}
    assert "leaves its folder" in refusal(untouched, write_backup(tmp_path / "bad.tar", entries))
    assert not (untouched.folder / "escaped").exists()


def test_a_gzipped_backup_is_read_as_it_is_with_progress(saved, new_site):
    site = new_site()
    (site.folder / "backup.tar.gz").write_bytes(gzip.compress(saved.path.read_bytes()))
    assert full_bars(site, "restore", "backup.tar.gz") == {"Verifying", "Files", "Records"}
    assert saved.is_in(site)


def test_progress_is_drawn_on_a_terminal(saved, new_site):
    assert full_bars(new_site(), "restore", saved.path) == {"Verifying", "Files", "Records"}


def test_a_restore_that_ran_out_of_room_can_be_run_again(new_site):
    room = 4 * 2**20  # for any one file, which is enough for the database
    saved, site = Saved(new_site(), b"before", bytes(room + 1), b"after"), new_site()
    limit = (resource.RLIMIT_FSIZE, (room, room))
    command = spawn(site, "restore", saved.path, preexec_fn=lambda: resource.setrlimit(*limit))
    assert command.wait() == 1
    assert len(site.storage.keys()) == 1
    assert site.storage.query("SELECT id FROM users") == []
    site.run("restore", saved.path)
    assert saved.is_in(site)


@pytest.mark.parametrize("sign", ["restoring-*", "files/postern/incoming", "app_key"])
def test_a_restore_that_was_killed_can_be_run_again(saved, new_site, sign):
    """The kill may come too late, and then all is there already."""
    site = new_site()
    with spawn(site, "restore", saved.path) as command:
        eventually(lambda: list(site.data.glob(sign)) or command.poll() is not None)
        command.kill()
    with spawn(site, "restore", saved.path, stderr=subprocess.PIPE, text=True) as command:
        said = command.stderr.read()
    assert command.returncode == 0 or "has records already" in said, said
    log_in(site.start(), saved.user).expect(200)
    assert site.run("check").stdout == ""
