"""The same look-ups, searches and first pages on a site, and on one with ten times the rows."""

import sys
import time
from functools import partial

from .client import request
from .compare_sizes import compare_sizes
from .many_packages import package_growth
from .postern import start_roomy_postern
from .report import Result
from .run import Run, require, within
from .seeding import COMMON_WORD, RARE_WORD, seed
from .shop import Person

FEW = 100_000
MANY = 1_000_000

# An admin asks, so that no page comes from the cache.
TARGETS = {
    "A user's sessions": "/api/auth/sessions",
    "Events: first page": "/api/admin/audit",
    "Events of one type": "/api/admin/audit?event_type=auth_failure",
    "Events of one file": "/api/admin/audit?resource=asset:7",
    "Events of one address and type": (
        "/api/admin/audit?ip_address=10.0.0.7&event_type=download_complete"
    ),
    "The dashboard": "/admin",
    "Posts: one by its slug": "/blog/post-7",
    "Posts: first page": "/blog",
    "Search for a word in 25 posts": f"/blog/search?q={RARE_WORD}",
    "Search for a word in a fifth of the posts": f"/blog/search?q={COMMON_WORD}",
}


def seconds_for(admin: Person, target: str) -> float:
    start = time.perf_counter()
    with request("GET", admin.url + target, admin.headers) as response:
        response.read()
    require(response.status == 200, f"{target} answered {response.status}")
    return time.perf_counter() - start


def growth(run: Run) -> list[Result]:
    results: list[Result] = []
    with (
        start_roomy_postern(within(run, "few")) as small,
        start_roomy_postern(within(run, "many")) as large,
    ):
        print("  filling the tables", file=sys.stderr)
        seed(small, FEW)
        seed(large, MANY)
        admins = [Person(small, "admin"), Person(large, "admin")]
        for work, target in TARGETS.items():
            timers = [partial(seconds_for, admin, target) for admin in admins]
            results.append(compare_sizes(run, work, *timers))
    return results + package_growth(run)
