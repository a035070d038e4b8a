"""Backups, as tar sees them, and sites to make them of."""

import hashlib
import io
import os
import pty
import signal
import sqlite3
import subprocess
import tarfile
from contextlib import closing, contextmanager, suppress

from support.site import BUILD, PROGRAM, SANITIZER_REPORT

KEYS = ("app_key", "encryption_key")
RECORDS, SUMS = "postern.db", "SHA256SUMS"
COLUMNS = """
    SELECT t.name, group_concat(c.name) FROM pragma_table_list t, pragma_table_info(t.name) c
    WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite_%'
    AND t.name NOT IN ('changes', 'migrations', 'unfinished_uploads')
    AND t.name NOT IN ('resumable_uploads', 'resumable_pieces') GROUP BY t.name
"""


def back_up(site, name="backup.tar", **options):
    site.run("backup", name, **options)
    return site.folder / name


def entries_of(backup):
    with tarfile.open(backup) as tar:
        return {entry.name: tar.extractfile(entry).read() for entry in tar}


def write_backup(path, entries):
    """Packs the entries with sums that are right for them."""
    entries = {name: content for name, content in entries.items() if name != SUMS}
    lines = [f"{hashlib.sha256(entries[name]).hexdigest()}  {name}\n" for name in entries]
    with tarfile.open(path, "w", format=tarfile.GNU_FORMAT) as tar:
        for name, content in {**entries, SUMS: "".join(lines).encode()}.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return path


def tables_of(backup, folder):
    """The columns of each table that holds records on any database."""
    (folder / RECORDS).write_bytes(entries_of(backup)[RECORDS])
    with closing(sqlite3.connect(folder / RECORDS)) as database:
        return dict(database.execute(COLUMNS))


def contents(site, tables):
    """All rows and files, less the events that a backup and a restore add."""
    found = {f"files/{key}": site.storage.read(key) for key in site.storage.keys()}
    for table, columns in tables.items():
        rows = site.storage.query(f"SELECT {columns} FROM {table}")
        found[table] = sorted(repr(row) for row in rows if "backup_" not in repr(row))
    return found


def put(site, content):
    """Stores a file by command, and returns its key."""
    (site.folder / "upload.bin").write_bytes(content)
    site.run("put", "upload.bin", "--permanent")
    return site.storage.query("SELECT storage_key FROM link_files ORDER BY id")[-1]["storage_key"]


def spawn(site, *words, **options):
    """Starts a command, and does not wait for it."""
    return subprocess.Popen([PROGRAM, *words], env=site.environment(), cwd=site.folder, **options)


@contextmanager
def paused_backup(site, name="backup.tar"):
    """A backup that has copied the records and opened one file. It is killed unless finished."""
    variables = site.environment()
    variables["LD_PRELOAD"] += f" {BUILD / 'tests' / 'libpausing_backup.so'}"
    options = {"env": variables, "cwd": site.folder, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([PROGRAM, "backup", name], **options) as backup:
        try:
            assert os.WIFSTOPPED(os.waitpid(backup.pid, os.WUNTRACED)[1]), backup.stderr.read()
            yield backup
        finally:
            backup.kill()


def finish(backup, status=0):
    """Lets a paused backup run to its end, and returns what it says."""
    backup.send_signal(signal.SIGCONT)
    said = backup.communicate(timeout=60)[1]
    assert backup.returncode == status and not SANITIZER_REPORT.search(said), said
    return said


def full_bars(site, *words):
    """Runs a command on a terminal, and returns the labels of the bars that reached their end."""
    screen, terminal = pty.openpty()
    drawn = b""
    with open(screen, "rb", buffering=0) as display:
        with open(terminal, "wb") as stderr:
            command = spawn(site, *words, stderr=stderr)
        # A terminal whose other end has closed gives an error in place of the end of the file.
        with suppress(OSError):
            while piece := display.read(4096):
                drawn += piece
    assert command.wait() == 0, drawn
    lines = drawn.decode().split("\r\x1b[K")
    return {line.split()[0] for line in lines if f"[{'#' * 30}] 100%" in line}
