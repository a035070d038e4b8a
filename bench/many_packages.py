"""The list of packages on a site, and on one with ten times the packages."""

import sqlite3
import time
from contextlib import closing
from functools import partial

from .client import call
from .compare_sizes import compare_sizes
from .postern import Postern, start_roomy_postern
from .report import Result
from .run import Run, require, within
from .seeding import COUNTING
from .shop import Person

FEW = 10_000
MANY = 100_000
RARE_COUNT = 25

# A fifth are public. A third belong to the member's organisation, and the rest to another.
STATEMENTS = [
    "INSERT INTO organizations (id, name, created_at) VALUES (1, 'home', 0), (2, 'away', 0)",
    """INSERT INTO org_members (org_id, user_id, role)
       SELECT 1, id, 'viewer' FROM users WHERE role = 'member'""",
    f"""{COUNTING}
        INSERT INTO packages (name, org_id, visibility, read_roles, write_roles, latest,
                              description, created_at, updated_at)
        SELECT printf('package_%06d', n), CASE n % 3 WHEN 0 THEN 1 ELSE 2 END,
               CASE n % 5 WHEN 0 THEN 'public' ELSE 'private' END, 'viewer', '', '1.0.0',
               CASE n % (:count / {RARE_COUNT}) WHEN 0 THEN 'Draws a quetzal' ELSE 'A tool' END,
               0, 0
        FROM numbers""",
    """INSERT INTO package_audiences (name, audience, may_write)
       SELECT name, audience, may_write FROM package_audience_rules""",
    """INSERT INTO package_tags (tag, name)
       SELECT 'topic:tools', name FROM packages WHERE id % 2 = 0""",
]

TARGETS = [
    ("Packages: first page, for a stranger", "stranger", ""),
    ("Packages: first page, for a member", "member", ""),
    ("Packages: first page, for an admin", "admin", ""),
    ("Packages: a topic that half of them have, for a member", "member", "?topic=tools"),
    (f"Packages: search for a word in {RARE_COUNT}, for a member", "member", "?q=quetzal"),
    ("Packages: search for a word in most, for a member", "member", "?q=tool"),
]


def fill(postern: Postern, count: int) -> dict[str, dict[str, str]]:
    """Returns the headers of each kind of caller."""
    callers = {role: Person(postern, role).headers for role in ("member", "admin")}
    with closing(sqlite3.connect(postern.data / "postern.db")) as database:
        with database:
            for statement in STATEMENTS:
                database.execute(statement, {"count": count})
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return callers | {"stranger": {}}


def seconds_for(postern: Postern, headers: dict[str, str], query: str) -> float:
    start = time.perf_counter()
    page = call("GET", f"{postern.url}/api/packages{query}", headers, None)
    seconds = time.perf_counter() - start
    require(len(page["items"]) == page["per_page"], f"the list of packages{query} is short")
    return seconds


def package_growth(run: Run) -> list[Result]:
    results: list[Result] = []
    with (
        start_roomy_postern(within(run, "few_packages")) as small,
        start_roomy_postern(within(run, "many_packages")) as large,
    ):
        sites = [(small, fill(small, FEW)), (large, fill(large, MANY))]
        for work, caller, query in TARGETS:
            timers = [partial(seconds_for, site, callers[caller], query) for site, callers in sites]
            results.append(compare_sizes(run, work, *timers))
    return results
