"""The costliest requests that the sweep of tests/costs finds among all routes."""

import json
import sys
from operator import itemgetter
from pathlib import Path
from typing import Any

from .process import output_of
from .report import Result, WorstCase
from .run import MIB, Run

TESTS = Path(__file__).resolve().parents[1] / "tests"
# By the sweep's name for the caller: a description, and the targets in seconds and bytes.
TARGETS = {
    "stranger": ("A stranger's input", 0.05, 8 * MIB),
    "reader": ("A stranger's first view of the costliest content", 0.05, 8 * MIB),
    "signed in": ("A signed-in request", 2.0, 128 * MIB),
}


def costs(run: Run) -> list[Result]:
    variables = [f"PYTHONPATH={TESTS}", f"TEST_BUILD={run.program.parent}"]
    sweep = [sys.executable, "-m", "costs", str(run.folder)]
    measured: list[dict[str, Any]] = json.loads(output_of(["env", *variables, *sweep]))
    results: list[Result] = []
    for caller, (work, seconds, size) in TARGETS.items():
        own = [cost for cost in measured if cost["caller"] == caller]
        slowest = max(own, key=itemgetter("seconds"))
        largest = max(own, key=itemgetter("memory"))
        results += [
            WorstCase(work, slowest["what"], slowest["seconds"], seconds, is_time=True),
            WorstCase(work, largest["what"], largest["memory"], size, is_time=False),
        ]
    return results
