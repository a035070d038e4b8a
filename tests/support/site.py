"""The built program, run on a data folder of its own."""

import json
import os
import re
import signal
import struct
import subprocess
import time
from pathlib import Path
from urllib.parse import urlsplit

from support.storage import EmbeddedStorage
from support.web import Caller

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("TEST_BUILD", ROOT / "build")).resolve()
PROGRAM = BUILD / "postern"
SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")
# The preloaded clock loads before the sanitizer. Free pages are kept, since fresh ones are slow.
ASAN_OPTIONS = "verify_asan_link_order=0:allocator_release_to_os_interval_ms=-1"
# Tests sign in thousands of times. Those of the hash itself set these to None.
CHEAP_HASHES = {"password_hash_memory": "1MiB", "password_hash_passes": 1}
# On tmpfs a reserve is memory. Tests of a full disk set this to None.
SMALL_RESERVE = "4KiB"
# No test may reach a real payment provider. Nothing listens on this port, and a mock replaces it.
PROVIDER_URLS = dict.fromkeys(
    ("stripe_api_url", "midtrans_snap_url", "midtrans_api_url"), "http://127.0.0.1:1"
)


def usual_storage(data):
    """TEST_STORAGE=cluster puts every site on PostgreSQL, Redis and S3."""
    if os.environ.get("TEST_STORAGE") != "cluster":
        return EmbeddedStorage(data)
    # Its libraries are installed only for that run.
    from support.services.cluster_storage import ClusterStorage

    return ClusterStorage(data)


class Site(Caller):
    """An installation. Its own requests are anonymous; `settings` go in as variables.

    AddressSanitizer holds back 256 MiB of freed memory, which looks like growth. A test that
    bounds the server's memory therefore sets `quarantine_mb` to less.
    """

    def __init__(self, folder, storage=usual_storage, quarantine_mb=None, **settings):
        super().__init__(self)
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.quarantine_mb = quarantine_mb
        self.data = folder / "data"
        self.storage = storage(self.data)
        self.settings = {"data": self.data, "listen": "127.0.0.1:0", **CHEAP_HASHES}
        self.settings.update(PROVIDER_URLS, disk_reserve=SMALL_RESERVE)
        self.settings.update(self.storage.settings, **settings)
        self.process = None
        self.url = None
        self.public_url = None
        self.shift = 0
        self.deadline_shift = 0
        (folder / "clock").write_bytes(struct.pack("qq", 0, 0))
        (folder / "log").touch()

    def environment(self):
        self.storage.prepare()
        variables = {name: value for name, value in os.environ.items() if "POSTERN_" not in name}
        for name, value in self.settings.items():
            if value is not None:
                variables[f"POSTERN_{name.upper()}"] = str(value)
        variables["LD_PRELOAD"] = str(BUILD / "tests" / "libshifted_clock.so")
        variables["SHIFTED_CLOCK_FILE"] = str(self.folder / "clock")
        variables["ASAN_OPTIONS"] = ASAN_OPTIONS
        if self.quarantine_mb is not None:
            variables["ASAN_OPTIONS"] += f":quarantine_size_mb={self.quarantine_mb}"
        return variables

    def run(self, *words, status=0, stdin=None, variables=None):
        """Runs a command, checks its exit status, and returns the finished process."""
        finished = subprocess.run(
            [PROGRAM, *map(str, words)],
            env={**self.environment(), **(variables or {})},
            cwd=self.folder,
            input=stdin or "",
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert not SANITIZER_REPORT.search(finished.stderr), finished.stderr
        assert finished.returncode == status, finished.stderr
        return finished

    def start(self, **process_options):
        """Serves on a free port, or after a stop on the same one."""
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                [PROGRAM, "serve"],
                env=self.environment(),
                cwd=self.folder,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                **process_options,
            )
        found = re.match(
            r"Postern is serving on (\S+)(?: as (\S+))?", self.process.stdout.readline()
        )
        assert found, self.log
        self.url = found[1]
        self.public_url = found[2] or found[1]
        self.settings["listen"] = urlsplit(self.url).netloc
        return self

    def stop(self):
        """Stops the server in the orderly way, which writes all that it has queued."""
        self.process.send_signal(signal.SIGTERM)
        assert self.wait() == 0, self.log

    def kill(self):
        self.process.kill()
        self.wait()

    def wait(self):
        process, self.process = self.process, None
        try:
            return process.wait(timeout=45)
        finally:
            process.kill()
            process.stdout.close()

    def restart(self, **settings):
        self.stop()
        self.settings.update(settings)
        return self.start()

    def close(self):
        try:
            if self.process:
                self.stop()
        finally:
            self.storage.close()
        assert not SANITIZER_REPORT.search(self.log), self.log

    @property
    def takes_sql(self):
        """Whether `storage` has the tables that this site runs on."""
        database = self.settings.get("database")
        return self.process is not None and database == self.storage.settings.get("database")

    @property
    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def reach(self, target):
        """Where to connect for a path or a public URL, as a proxy in front would."""
        if target.startswith("/"):
            return self.url + urlsplit(self.public_url).path + target
        return self.url + target.split(urlsplit(target).netloc, 1)[1]

    def now(self):
        return time.time() + self.shift

    def advance(self, seconds):
        """Moves the program's time of day on by whole seconds."""
        self.shift += seconds
        with open(self.folder / "clock", "r+b") as clock:
            clock.write(struct.pack("q", self.shift))

    def advance_deadlines(self, seconds):
        """Moves on the steady clock, by which connections time out. Timers do not follow it."""
        self.deadline_shift += seconds
        with open(self.folder / "clock", "r+b") as clock:
            clock.seek(struct.calcsize("q"))
            clock.write(struct.pack("q", self.deadline_shift))

    def events(self, event_type):
        """The audit events written so far, oldest first. Refusals may take a second."""
        sql = "SELECT * FROM audit_events WHERE event_type = ? ORDER BY id"
        rows = self.storage.query(sql, event_type)
        return [{**row, "metadata": json.loads(row["metadata"])} for row in rows]

    def memory(self, field="VmHWM"):
        """A figure of the server's memory from /proc, in bytes; by default its peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(rf"{field}:\s+(\d+) kB", status)[1]) * 1024
