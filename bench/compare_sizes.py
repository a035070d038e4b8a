"""Times one request on a site with few rows, and on one with ten times as many."""

from collections.abc import Callable
from statistics import median

from .report import Growth
from .run import Run

REQUESTS_PER_ROUND = 20
LIMIT = 2


def compare_sizes(
    run: Run, work: str, among_few: Callable[[], float], among_many: Callable[[], float]
) -> Growth:
    """Each function makes the request on its site, and returns the seconds that it took."""
    # In turn, so that a drifting machine favours neither.
    pairs = [(among_few(), among_many()) for _ in range(REQUESTS_PER_ROUND * run.rounds)]
    few, many = zip(*pairs)
    return Growth(work, median(few), median(many), LIMIT)
