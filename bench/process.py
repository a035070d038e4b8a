"""Starts programs on one core, and reads what the kernel has counted for them."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .run import KIB, VoidRun, require

PATIENCE_SECONDS = 10
POLL_SECONDS = 0.05


def environment() -> dict[str, str]:
    """Ours, without settings for Postern, which is measured on its defaults."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("POSTERN_")}
    # nginx is in /usr/sbin, which Debian puts only on root's PATH.
    return kept | {"PATH": os.environ.get("PATH", os.defpath) + ":/usr/sbin"}


def pinned(core: int, command: list[str]) -> list[str]:
    return ["taskset", "--cpu-list", str(core), *command]


def execute(command: list[str], stdin: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, env=environment(), input=stdin, capture_output=True, text=True)


def output_of(command: list[str], stdin: str = "") -> str:
    done = execute(command, stdin)
    require(done.returncode == 0, f"{' '.join(command)} failed: {done.stdout}{done.stderr}")
    return done.stdout.strip()


def eventually(holds: Callable[[], bool]) -> bool:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        if time.monotonic() > deadline:
            return False
        time.sleep(POLL_SECONDS)
    return True


@contextmanager
def serving(command: list[str], core: int, log: Path, ready: Callable[[], bool]) -> Iterator[int]:
    """Runs a server for the length of the block, and gives its process id."""
    with log.open("w") as output:
        server = subprocess.Popen(
            pinned(core, command), env=environment(), stdout=output, stderr=output
        )
    try:
        started = eventually(lambda: server.poll() is not None or ready())
        if not started or server.poll() is not None:
            raise VoidRun(f"{command[0]} did not start: {log.read_text()}")
        yield server.pid
    finally:
        server.terminate()
        try:
            server.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            server.kill()
            server.wait()


def cpu_seconds(pid: int) -> float:
    """User and system time of all threads."""
    after_name = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    user_ticks, system_ticks = after_name[11:13]
    return (int(user_ticks) + int(system_ticks)) / os.sysconf("SC_CLK_TCK")


def machine_seconds() -> float:
    """The time that all cores have been busy. Loopback work is charged to any process, or none."""
    user, nice, system, _idle, _disk_wait, interrupts, soft_interrupts = map(
        int, Path("/proc/stat").read_text().split()[1:8]
    )
    return (user + nice + system + interrupts + soft_interrupts) / os.sysconf("SC_CLK_TCK")


def proc_field(path: str, name: str) -> str:
    """The first value of that name in a file of `name: value` lines."""
    for line in Path(path).read_text().splitlines():
        key, _, value = line.partition(":")
        if key.strip() == name:
            return value.strip()
    return "unknown"


def children_of(parent: str) -> list[int]:
    children = []
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # Any process may end while the list is read.
            if proc_field(f"{folder}/status", "PPid") == parent:
                children.append(int(folder.name))
    return children


def proc_bytes(path: str, name: str) -> int:
    value = proc_field(path, name)
    require(value.endswith(" kB"), f"{path} has no {name}; has the process ended?")
    return int(value.removesuffix(" kB")) * KIB


def resident_bytes(pid: int) -> int:
    return proc_bytes(f"/proc/{pid}/status", "VmRSS")


def peak_bytes(pid: int) -> int:
    return proc_bytes(f"/proc/{pid}/status", "VmHWM")
