"""Turns measurements into Markdown, each beside its target."""

import os
import platform
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median

from .load import CONNECTIONS, Round
from .process import execute, output_of, proc_bytes, proc_field
from .run import GIB, KIB, MIB, Run


@dataclass(frozen=True)
class Figure:
    """The figure of a round that decides a comparison."""

    name: str
    of: Callable[[Round], float]


RATE = Figure("requests/s", lambda one: one.requests_per_second)
RATE_PER_CPU = Figure("requests/CPU-s", lambda one: one.requests_per_cpu_second)
BYTE_RATE = Figure("bytes/s", lambda one: one.bytes_per_second)
BYTES_PER_MACHINE = Figure("bytes/machine-s", lambda one: one.bytes_per_machine_second)


@dataclass(frozen=True)
class Comparison:
    work: str
    postern: list[Round]
    peer: list[Round]
    targets: dict[Figure, float]  # The least ratios of Postern to its peer.
    peer_name: str = "nginx"

    def ratio(self, figure: Figure) -> float:
        return median(map(figure.of, self.postern)) / median(map(figure.of, self.peer))


@dataclass(frozen=True)
class Footprint:
    work: str
    size: int
    limit: int


@dataclass(frozen=True)
class Reading:
    """A figure that has no target."""

    work: str
    measured: str


@dataclass(frozen=True)
class Growth:
    """The seconds that the same work takes among few rows and among many."""

    work: str
    among_few: float
    among_many: float
    limit: float  # The greatest ratio of the two.


@dataclass(frozen=True)
class WorstCase:
    """The most CPU time, in seconds, or memory, in bytes, that one request took."""

    work: str
    request: str
    cost: float
    limit: float
    is_time: bool


Result = Comparison | Footprint | Reading | Growth | WorstCase

RATIO_COLUMNS = ["Work", "Measure", "Ratio", "Target", "Result"]
FIGURE_COLUMNS = ["Work", "Server", "Requests/s", "Requests/CPU-s", "MiB/machine-s"]
FIGURE_COLUMNS += ["p99", "Peak memory"]
FOOTPRINT_COLUMNS = ["Server memory", "Measured", "Limit", "Result"]
GROWTH_COLUMNS = ["Work", "Among few", "Among many", "Ratio", "Limit", "Result"]
WORST_CASE_COLUMNS = ["Work", "Costliest request", "Measured", "Target", "Result"]
READING_COLUMNS = ["Work", "Measured"]


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2f}"


def amount(size: float) -> str:
    return f"{size / MIB:.1f} MiB" if size >= MIB else f"{size / KIB:.1f} KiB"


def milliseconds(seconds: float) -> str:
    return f"{number(seconds * 1000)} ms"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "**missed**"


def figures(rounds: list[Round]) -> list[str]:
    latencies = [one.p99_seconds for one in rounds if one.p99_seconds is not None]
    return [
        number(median(one.requests_per_second for one in rounds)),
        number(median(one.requests_per_cpu_second for one in rounds)),
        number(median(one.bytes_per_machine_second for one in rounds) / MIB),
        milliseconds(median(latencies)) if len(latencies) == len(rounds) else "> round",
        amount(max(one.peak_bytes for one in rounds)),
    ]


def ratio_lines(result: Comparison) -> list[list[str]]:
    lines: list[list[str]] = []
    for figure, target in result.targets.items():
        ratio = result.ratio(figure)
        judged = [f"{ratio:#.3g} x", f"{target} x", verdict(ratio >= target)]
        lines.append(["" if lines else result.work, figure.name, *judged])
    return lines


def figure_lines(result: Comparison) -> list[list[str]]:
    return [
        [result.work, "Postern", *figures(result.postern)],
        ["", result.peer_name, *figures(result.peer)],
    ]


def footprint_line(result: Footprint) -> list[str]:
    is_met = result.size < result.limit
    return [result.work, amount(result.size), amount(result.limit), verdict(is_met)]


def growth_line(result: Growth) -> list[str]:
    ratio = result.among_many / result.among_few
    judged = [f"{ratio:.2f} x", f"{result.limit} x", verdict(ratio <= result.limit)]
    return [result.work, milliseconds(result.among_few), milliseconds(result.among_many), *judged]


def worst_case_line(result: WorstCase) -> list[str]:
    show = milliseconds if result.is_time else amount
    judged = [show(result.cost), show(result.limit), verdict(result.cost <= result.limit)]
    return [result.work, f"`{result.request}`", *judged]


def table(columns: list[str], lines: list[list[str]]) -> str:
    if not lines:
        return ""
    rule = ["---"] * len(columns)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [columns, rule, *lines]) + "\n"


def conditions(run: Run) -> str:
    processor = proc_field("/proc/cpuinfo", "model name")
    memory = proc_bytes("/proc/meminfo", "MemTotal") / GIB
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    postern = output_of([str(run.program), "--version"])
    nginx = execute(["nginx", "-v"]).stderr.strip().removeprefix("nginx version: ")
    wrk = execute(["wrk", "--version"]).stdout.partition(" [")[0]
    return (
        f"- Hardware: {processor}, {os.cpu_count()} cores, {memory:.0f} GiB\n"
        f"- Versions: {postern}, {nginx}, {wrk}, {system}, Linux {platform.release()}\n"
        f"- Method: server on core {run.server_core}, wrk on core {run.client_core},"
        f" {CONNECTIONS} connections, median of {run.rounds} x {run.seconds} s"
    )


def tables(results: Sequence[Result]) -> str:
    compared = [one for one in results if isinstance(one, Comparison)]
    footprints = [footprint_line(one) for one in results if isinstance(one, Footprint)]
    growths = [growth_line(one) for one in results if isinstance(one, Growth)]
    worst_cases = [worst_case_line(one) for one in results if isinstance(one, WorstCase)]
    readings = [[one.work, one.measured] for one in results if isinstance(one, Reading)]
    return (
        table(RATIO_COLUMNS, [line for one in compared for line in ratio_lines(one)])
        + table(FIGURE_COLUMNS, [line for one in compared for line in figure_lines(one)])
        + table(FOOTPRINT_COLUMNS, footprints)
        + table(GROWTH_COLUMNS, growths)
        + table(WORST_CASE_COLUMNS, worst_cases)
        + table(READING_COLUMNS, readings)
    )
