"""What every part of a run shares: its options, and the way to declare it void."""

from dataclasses import dataclass, replace
from pathlib import Path

KIB = 1024
MIB = 1024 * KIB
GIB = 1024 * MIB


class VoidRun(Exception):
    """Something other than the expected happened, so no figure of the run can be trusted."""


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise VoidRun(otherwise)


@dataclass(frozen=True)
class Run:
    program: Path
    seconds: int
    rounds: int
    server_core: int
    client_core: int
    folder: Path  # Empty when a row starts, and removed when it ends.
    certificate: Path | None = None  # With its key. If set, both servers speak TLS.


def within(run: Run, name: str) -> Run:
    (run.folder / name).mkdir()
    return replace(run, folder=run.folder / name)
