"""The command line. The report goes to stdout, and progress to stderr."""

import argparse
import os
import shutil
import signal
import sys
from dataclasses import replace
from http.client import HTTPException
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from .chart import chart
from .process import environment
from .report import Result, conditions, tables
from .rows import ROWS
from .run import Run, VoidRun

TOOLS = ["nginx", "wrk", "taskset", "openssl"]


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> tuple[Run, list[str], Path | None]:
    parser = argparse.ArgumentParser(
        prog="python3 -m bench",
        description="Measure Postern beside nginx. A void run exits 1; a missed target does not.",
    )
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)} (default: all)")
    add("--program", type=Path, default="build/postern", help="default: %(default)s")
    add("--duration", type=positive, default=10, help="seconds a round (default: %(default)s)")
    add("--rounds", type=positive, default=3, help="for each server (default: %(default)s)")
    add(
        "--scratch",
        type=Path,
        default=gettempdir(),
        help="a folder on disk; the memory row needs 10 GiB there (default: %(default)s)",
    )
    add("--chart", type=Path, metavar="FILE", help="also draw the ratios, as SVG")
    given = parser.parse_args()

    if unknown := [name for name in given.rows if name not in ROWS]:
        parser.error(f"no row is named {', '.join(unknown)}; choose from {', '.join(ROWS)}")
    if not given.program.is_file():
        parser.error(f"{given.program} is missing; run `make build`")
    if missing := [tool for tool in TOOLS if not shutil.which(tool, path=environment()["PATH"])]:
        parser.error(f"install {' and '.join(missing)}, or run `make bench`")
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        parser.error("two cores are needed: one for the server and one for wrk")
    run = Run(
        program=given.program.resolve(),
        seconds=given.duration,
        rounds=given.rounds,
        server_core=cores[0],
        client_core=cores[-1],
        folder=given.scratch.resolve(),
    )
    return run, given.rows or list(ROWS), given.chart


def main() -> int:
    run, names, chart_file = parse_arguments()
    # As with Ctrl-C, the servers are stopped and the files removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    results: list[Result] = []
    try:
        for name in names:
            print(name, file=sys.stderr)
            with TemporaryDirectory(prefix="postern-bench-", dir=run.folder) as folder:
                results += ROWS[name](replace(run, folder=Path(folder)))
        print(tables(results) + conditions(run))
        if chart_file:
            chart_file.write_text(chart(results))
    except (VoidRun, OSError, HTTPException) as error:
        print(f"The run is void: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    return 0


if __name__ == "__main__":
    sys.exit(main())
