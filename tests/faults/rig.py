"""A site on SQLite and a disk, whose resources can be measured and taken away."""

import os
import resource
import struct
from contextlib import contextmanager, suppress
from pathlib import Path

from support.site import BUILD, Site
from support.storage import EmbeddedStorage

KIB = 1024
MIB = 1024 * KIB
STANDARD_STREAMS = 3
DISK_PLAN = struct.Struct("iii4096s")
# For loads that come from one address.
UNLIMITED = {
    "rate_limit_enabled": "false",
    "brute_force_enabled": "false",
    "download_token_rate": 1_000_000,
    "comment_rate": 1_000_000,
}


class Rig(Site):
    def __init__(self, folder, **settings):
        super().__init__(folder.resolve(), EmbeddedStorage, **settings)
        (self.folder / "disk").write_bytes(DISK_PLAN.pack(0, 0, 0, b""))

    def environment(self):
        variables = super().environment()
        variables["LD_PRELOAD"] += f" {BUILD / 'tests' / 'libfailing_disk.so'}"
        variables["FAILING_DISK_FILE"] = str(self.folder / "disk")
        return variables

    @contextmanager
    def failing_disk(self, write=0, sync=0, link=0, under=""):
        """Writes, syncs and hard links fail with these errnos, in the data folder or under it."""
        prefix = bytes(self.data / under)
        with open(self.folder / "disk", "r+b", buffering=0) as plan:

            def announce(*errors):
                os.pwrite(plan.fileno(), DISK_PLAN.pack(*errors, prefix), 0)

            announce(0, 0, 0)
            announce(write, sync, link)
            try:
                yield
            finally:
                announce(0, 0, 0)

    def descriptors(self):
        """What each open descriptor leads to, by its number."""
        targets = {}
        for link in Path(f"/proc/{self.process.pid}/fd").iterdir():
            with suppress(FileNotFoundError):
                targets[int(link.name)] = os.readlink(link)
        return targets

    def socket_count(self):
        return sum(target.startswith("socket:") for target in self.descriptors().values())

    @contextmanager
    def spare_descriptors(self, count):
        """The server can open `count` more. With 0, even those that it closes are gone."""
        taken = self.descriptors()
        free = [number for number in range(len(taken) + count) if number not in taken]
        usual = resource.prlimit(self.process.pid, resource.RLIMIT_NOFILE)
        limit = free[count - 1] + 1 if count else STANDARD_STREAMS
        resource.prlimit(self.process.pid, resource.RLIMIT_NOFILE, (limit, usual[1]))
        try:
            yield
        finally:
            resource.prlimit(self.process.pid, resource.RLIMIT_NOFILE, usual)

    def runnable_seconds(self):
        """How long the server's threads have run on a processor, or waited for one."""
        nanoseconds = 0
        for path in Path(f"/proc/{self.process.pid}/task").glob("*/schedstat"):
            running, waiting, _slices = map(int, path.read_text().split())
            nanoseconds += running + waiting
        return nanoseconds / 1e9

    def allowance(self, size):
        """A bound on the growth of memory, adjusted for a sanitized build.

        A sanitizer pads each block, shadows each byte and keeps the pages of each block size
        apart, which about triples the heap. Its quarantine and tables come on top.
        """
        libraries = Path(f"/proc/{self.process.pid}/maps").read_text()
        return 3 * size + 32 * MIB if "libasan" in libraries or "libtsan" in libraries else size

    def count(self, rows, *values):
        """`rows` is what follows FROM."""
        return self.storage.query(f"SELECT count(*) AS found FROM {rows}", *values)[0]["found"]

    def event_count(self, event_type):
        """With each folded event counted as often as it happened."""
        sql = "SELECT coalesce(sum(count), 0) AS found FROM audit_events WHERE event_type = ?"
        return self.storage.query(sql, event_type)[0]["found"]

    def database_size(self):
        sql = "SELECT page_count * page_size AS size FROM pragma_page_count, pragma_page_size"
        return self.storage.query(sql)[0]["size"]

    def is_database_sound(self):
        integrity = self.storage.query("PRAGMA integrity_check")
        orphans = self.storage.query("PRAGMA foreign_key_check")
        return integrity == [{"integrity_check": "ok"}] and not orphans
