"""Real PostgreSQL, Redis and S3 servers, on loopback and in scratch folders."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from support.waiting import eventually

PASSWORD = "open-sesame"


def free_port():
    """The port after it is free too."""
    while True:
        with socket.socket() as first, socket.socket() as second, suppress(OSError):
            first.bind(("127.0.0.1", 0))
            second.bind(("127.0.0.1", first.getsockname()[1] + 1))
            return first.getsockname()[1]


class Service:
    """Started when it is made. stop() and start() keep its data and its port."""

    stop_signal = signal.SIGKILL
    user = None

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="postern-service-"))
        self.port = free_port()
        self.process = None
        self.prepare()
        self.start()

    def prepare(self):
        pass

    def spawn(self, *command, **options):
        with open(self.folder / "log", "ab") as log:
            options = {"stdout": log, "stderr": log, "cwd": self.folder, **options}
            return subprocess.Popen(list(map(str, command)), user=self.user, **options)

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def start(self):
        self.process = self.spawn(*self.command())

        def has_started():
            assert self.process.poll() is None, (self.folder / "log").read_text()
            return self.is_ready()

        eventually(has_started, timeout=120)

    def stop(self):
        if self.process:
            self.process.send_signal(self.stop_signal)
            self.process.wait()
            self.process = None

    def close(self):
        self.stop()
        shutil.rmtree(self.folder)


class Postgres(Service):
    """Stopping it is a crash. The machine keeps running, so it need not sync to be durable."""

    stop_signal = signal.SIGQUIT
    user = "postgres" if os.geteuid() == 0 else None

    def prepare(self):
        self.programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self.url = f"postgres://postern:{PASSWORD}@127.0.0.1:{self.port}"
        (self.folder / "password").write_text(PASSWORD)
        if self.user:
            shutil.chown(self.folder, self.user)
        options = "-D data -U postern -A md5 --pwfile password -E UTF8 --locale C.UTF-8 --no-sync"
        assert self.spawn(self.programs / "initdb", *options.split()).wait() == 0

    def command(self):
        options = f"-D data -h 127.0.0.1 -p {self.port} -k {self.folder} -F -N 400"
        # The databases last for seconds, and there are hundreds of them.
        options += " -c autovacuum=off"
        return [self.programs / "postgres", *options.split()]

    def is_ready(self):
        asking = [self.programs / "pg_isready", "-q", "-h", "127.0.0.1", "-p", self.port]
        return self.spawn(*asking).wait() == 0


class Redis(Service):
    """It keeps nothing when it is stopped."""

    def prepare(self):
        self.url = f"redis://:{PASSWORD}@127.0.0.1:{self.port}"

    def command(self):
        options = f"--bind 127.0.0.1 --port {self.port} --requirepass {PASSWORD}"
        return ["redis-server", *options.split(), "--save", ""]


class S3(Service):
    """Ceph's gateway. Its objects are in memory, so stop() is only for the end."""

    stop_signal = signal.SIGTERM

    def prepare(self):
        self.url = f"http://127.0.0.1:{self.port}"

    def command(self):
        return [Path(__file__).with_name("s3-server"), self.folder, self.port]

    def is_ready(self):
        return "ready" in (self.folder / "log").read_text()


def start_services():
    """Starts one of each for all tests, and names them in the environment. Close the result."""
    with ExitStack() as stack:
        for kind in Postgres, Redis, S3:
            service = stack.enter_context(closing(kind()))
            os.environ[f"TEST_{kind.__name__.upper()}_URL"] = service.url
        return stack.pop_all()
