"""Requests that are refused or must wait use no worker meanwhile."""

import re
import time
from pathlib import Path

import pytest

from support.accounts import add_user, fail, log_in
from support.links import HOUR, YEAR, Backend
from support.tiers import SMALL, asking, downloading, is_waiting, new_account, stock
from support.web import Caller

LIMIT = 3


def worker_wakeups(site):
    """How often the workers have been given something to do."""
    threads = Path(f"/proc/{site.process.pid}/task").iterdir()
    statuses = [(thread / "status").read_text() for thread in threads]
    workers = [status for status in statuses if status.startswith("Name:\tworker")]
    assert workers
    return sum(int(re.search(r"\nvoluntary_ctxt_switches:\s+(\d+)", one)[1]) for one in workers)


@pytest.mark.parametrize(
    "path, header, value_of",
    [
        ("/api/links", "X-API-Key", "{:064x}".format),
        ("/api/auth/me", "Authorization", "Bearer a.b.{}".format),
        ("/api/auth/me", "Cookie", "postern_session={0:032x}.{0:064x}".format),
        ("/api/packages/private", "Authorization", "Bearer postern_{:040x}".format),
    ],
    ids=["key", "access token", "cookie", "package token"],
)
def test_bad_credentials_past_the_limit_reach_no_worker(new_site, path, header, value_of):
    site = new_site(rate_limit_public=LIMIT, rate_limit_pub=LIMIT).start()
    backend = Backend(site)
    backend.get("/api/links").expect(200)

    def status_of(number):
        return site.get(path, headers={header: value_of(number)}).status

    assert {status_of(number) for number in range(LIMIT)} < {401, 403}
    before = worker_wakeups(site)
    assert {status_of(number) for number in range(100, 200)} == {429}
    # The worker of the last look-up may have gone to sleep only after the first count.
    assert worker_wakeups(site) - before < 5
    backend.get("/api/links").expect(200)
    Caller(site, Backend(site).headers, source="127.0.0.2").get("/api/links").expect(200)


def test_a_download_that_waits_for_a_place_sleeps_until_one_is_free(new_site):
    site = new_site(tier_wait="1m").start()
    first, second = new_account(stock(site), tier="enterprise", concurrent=1)
    second.get(SMALL).expect(200)
    with downloading(first), asking(second, SMALL) as wire:
        assert is_waiting(wire)
        before = worker_wakeups(site)
        time.sleep(1)
        # Looking every 20 ms would wake a worker fifty times.
        assert worker_wakeups(site) - before < 20
        assert is_waiting(wire)


@pytest.mark.parametrize("step", [HOUR, int(YEAR)])
def test_a_login_after_a_typo_is_not_held_by_a_clock_that_went_back(new_site, step):
    site = new_site(login_delay="10ms").start()
    name = add_user(site)
    site.advance(step)
    fail(site, name, 1)
    site.advance(-step)
    log_in(site, name).expect(200)


def test_a_lock_neither_ends_nor_grows_when_the_clock_goes_back(new_site):
    site = new_site(login_delay=0).start()
    name = add_user(site)
    site.advance(int(YEAR))
    fail(site, name, 5)
    site.advance(-int(YEAR))
    log_in(site, name).expect(401)
    site.advance(29 * 60)
    log_in(site, name).expect(401)
    site.advance(2 * 60)
    log_in(site, name).expect(200)
