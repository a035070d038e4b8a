"""The list of orders and the revenue on a site, and on one with ten times the orders."""

import sqlite3
import time
from contextlib import closing
from functools import partial

from .compare_sizes import compare_sizes
from .growth import seconds_for
from .postern import Postern, start_roomy_postern
from .report import Result
from .run import Run, within
from .seeding import COUNTING
from .shop import Person

FEW = 100_000
MANY = 1_000_000
PRODUCTS = 10
QUARTER_HOUR = 15 * 60 * 1000
DAY = 96 * QUARTER_HOUR

# Both sites have made all their sales in the last thirty days. A tenth are refunded.
STATEMENTS = [
    f"""{COUNTING}
        INSERT INTO orders (reference, secret_seed, secret_hash, status, email, asset_id,
                            asset_title, max_downloads, redownload_window, amount, currency,
                            method, payment_id, created_at, expires_at, paid_at)
        SELECT printf('%05d-%05d', n / 100000, n % 100000), '', printf('%064d', n),
               CASE n % 10 WHEN 0 THEN 'refunded' ELSE 'paid' END,
               'buyer' || n || '@example.com', 1 + n / 10 % {PRODUCTS},
               'Book ' || (1 + n / 10 % {PRODUCTS}), 3, 0, 1990, 'EUR',
               CASE n % 3 WHEN 0 THEN 'manual' ELSE 'stripe' END, 'pi_' || n, time, time, time
        FROM (SELECT n, :now - (:count - n) * ({30 * DAY} / :count) AS time FROM numbers)""",
    f"""INSERT INTO revenue (starts_at, currency, amount, orders)
        SELECT paid_at / {QUARTER_HOUR} * {QUARTER_HOUR}, currency, sum(amount), count(*)
        FROM orders WHERE status = 'paid' GROUP BY 1, 2""",
    *(
        f"""INSERT INTO product_revenue (duration, starts_at, currency, asset_id, title, amount,
                                         orders)
            SELECT {duration}, paid_at / {duration} * {duration}, currency, asset_id,
                   max(asset_title), sum(amount), count(*)
            FROM orders WHERE status = 'paid' GROUP BY 2, 3, 4"""
        for duration in (QUARTER_HOUR, DAY)
    ),
]

TARGETS = {
    "Orders: first page": "/api/admin/orders",
    "Orders: filters that none matches": "/api/admin/orders?status=disputed&method=manual",
    "Orders: search for an address": "/api/admin/orders?q=buyer7@example.com",
    "Orders: search for a bank statement's line": "/api/admin/orders?q=TRF+00000+00007+ANA",
    "Orders: search for a part of an address": "/api/admin/orders?q=777@",
    "The dashboard, with revenue": "/admin",
}


def fill(postern: Postern, count: int) -> None:
    with closing(sqlite3.connect(postern.data / "postern.db")) as database:
        database.execute("PRAGMA cache_size = -500000")
        with database:
            for statement in STATEMENTS:
                database.execute(statement, {"count": count, "now": int(time.time() * 1000)})
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def order_growth(run: Run) -> list[Result]:
    results: list[Result] = []
    with (
        start_roomy_postern(within(run, "few_orders")) as small,
        start_roomy_postern(within(run, "many_orders")) as large,
    ):
        fill(small, FEW)
        fill(large, MANY)
        admins = [Person(small, "admin"), Person(large, "admin")]
        for work, target in TARGETS.items():
            timers = [partial(seconds_for, admin, target) for admin in admins]
            results.append(compare_sizes(run, work, *timers))
    return results
