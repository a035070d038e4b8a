"""What was written while the clock was a year ahead holds nothing up once it is right again."""

import pytest

from support.accounts import add_user
from support.links import DAY, HOUR
from support.many_events import insert_events
from support.monitoring import WATCHED, alerts, guess, run_jobs

YEAR = 365 * DAY
ADDRESS = "127.0.0.7"


@pytest.fixture
def site(new_site):
    site = new_site(**WATCHED).start()
    add_user(site, "admin", "root")
    return site


def test_failures_from_the_future_count_towards_no_alert(site):
    site.advance(YEAR)
    guess(site, ADDRESS, 4)
    site.advance(-YEAR)
    guess(site, ADDRESS, 4)
    assert alerts(site, "failed_logins") == []
    guess(site, ADDRESS, 1)
    assert [alert["count"] for alert in alerts(site, "failed_logins")] == [5]


def test_an_alert_and_a_block_from_the_future_are_brought_back(site):
    site.advance(YEAR)
    guess(site, ADDRESS, 5)
    site.run("block", ADDRESS, "--for", "1h")
    site.advance(-YEAR + HOUR)
    run_jobs(site)
    (alert,) = site.storage.query("SELECT first_at, last_at FROM alerts")
    assert alert["first_at"] <= alert["last_at"] <= site.now() * 1000
    site.get("/login", source=ADDRESS).expect(403)
    site.advance(HOUR)
    site.get("/login", source=ADDRESS).expect(200)


def test_events_from_the_future_do_not_keep_later_ones_from_being_pruned(site):
    insert_events(site, "early", 2500)
    ahead = int(site.now() + YEAR) * 1000
    site.storage.query("UPDATE audit_events SET occurred_at = ?, last_at = ?", ahead, ahead)
    guess(site, ADDRESS, 1)
    # After such a leap, the jobs that delete wait for a day.
    for days in 91, 2:
        site.advance(days * DAY)
        run_jobs(site)
    assert site.events("auth_failure") == [] and len(site.events("early")) == 2500
