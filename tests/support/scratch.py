"""Where the tests keep their data: in memory if there is room, and otherwise on disk."""

import atexit
import os
import re
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

TMPFS = Path("/dev/shm")
# The largest files, their copies in the S3 server's memory, and the servers themselves.
NEEDED_BYTES = 10 * 2**30


def is_tmpfs_usable():
    """The tests of the package run the program from where they unpack it."""
    if not os.access(TMPFS, os.W_OK) or os.statvfs(TMPFS).f_flag & os.ST_NOEXEC:
        return False
    available_kib = re.search(r"MemAvailable: +(\d+)", Path("/proc/meminfo").read_text())[1]
    return min(shutil.disk_usage(TMPFS).free, int(available_kib) * 1024) >= NEEDED_BYTES


def keep_temporary_files_in_memory():
    """Points TMPDIR at a new folder on tmpfs, unless it is set already or there is no room."""
    if "TMPDIR" in os.environ or not is_tmpfs_usable():
        return
    os.environ["TEST_DISK_FOLDER"] = tempfile.gettempdir()
    folder = tempfile.mkdtemp(prefix="postern-", dir=TMPFS)
    # Not sooner, since pytest tidies its own part of the folder at exit.
    atexit.register(shutil.rmtree, folder)
    # PostgreSQL runs as a user of its own.
    os.chmod(folder, 0o755)
    os.environ["TMPDIR"] = tempfile.tempdir = folder


@contextmanager
def folder_on_disk():
    """A temporary folder for a test of durability, or one that keeps writing for minutes."""
    disk = os.environ.get("TEST_DISK_FOLDER")
    with tempfile.TemporaryDirectory(prefix="postern-", dir=disk) as folder:
        yield Path(folder)
