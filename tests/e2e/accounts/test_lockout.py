"""The limits on guessing passwords. Of a delay, only its lower bound is asserted."""

import json
import select
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.accounts import PASSWORD, Person, Visitor, add_user, fail, log_in
from support.links import HOUR, Backend, visit
from support.web import connect

LOGIN = "/api/auth/login"
WRONG = "Mistaken-Lantern-41"
MINUTE = 60
MIB = 1 << 20
NAMES = ("ann", "bob")
HERE, THERE = "127.0.0.1", "127.0.0.3"
# The server counts in whole milliseconds.
ROUNDING = 0.002


def start(make, login_delay=0, **settings):
    site = make(login_delay=login_delay, rate_limit_auth=1_000_000, **settings)
    for name in NAMES:
        add_user(site, name=name, by_command=True)
    return site.start()


def in_parallel(site, attempts):
    with ThreadPoolExecutor(len(attempts)) as pool:
        return Counter(pool.map(lambda attempt: log_in(site, *attempt).status, attempts))


@contextmanager
def pending_logins(site, sources):
    """Sends a login from each address, and gives the sockets with their replies unread."""
    with ExitStack() as stack:
        connections = [stack.enter_context(closing(connect(site.url, each))) for each in sources]
        for number, connection in enumerate(connections):
            body = json.dumps({"username": f"nobody{number}", "password": WRONG})
            connection.request("POST", LOGIN, body, {"Content-Type": "application/json"})
        yield {connection.sock: connection for connection in connections}


def answered(pending, timeout=0):
    return [pending[ready] for ready in select.select(list(pending), [], [], timeout)[0]]


class Model:
    """The rules, on a clock of whole minutes. The real time that a case takes is less than one."""

    def __init__(self):
        self.now = 0
        self.failures = defaultdict(list)
        self.barred_until = defaultdict(int)
        self.streaks = defaultdict(int)

    def recent(self, subject):
        return [minute for minute in self.failures[subject] if self.now - minute < 15]

    def is_barred(self, subject):
        return self.now < self.barred_until[subject]

    def count(self, subject, threshold, duration):
        self.failures[subject].append(self.now)
        if len(self.recent(subject)) >= threshold:
            self.barred_until[subject] = self.now + duration

    def attempt(self, name, is_right, address):
        """The status, and the hold in units of login_delay."""
        if self.is_barred(address):
            return 403, 0
        streak = self.streaks[address] if self.recent(address) else 0
        hold = (0, 1, 2, 4, 8)[min(streak, 4)]
        if is_right and name in NAMES and not self.is_barred(name):
            self.failures[name], self.streaks[address] = [], 0
            return 200, hold
        self.streaks[address] = streak + 1
        self.count(address, 10, 60)
        if not self.is_barred(name):
            self.count(name, 5, 30)
        return 401, hold


def bursts(most_bursts, most_repeats):
    """Each is: minutes to wait, name, spelling, whether the password is right, address, repeats."""
    burst = st.tuples(
        st.sampled_from([0, 0, 0, 0, 1, 14, 15, 29, 30, 59, 60]),
        st.sampled_from(["ann", "ann", "bob", "nobody"]),
        st.sampled_from(["{}", "{}@example.com"]),
        st.booleans(),
        st.sampled_from([HERE, HERE, THERE]),
        st.integers(1, most_repeats),
    )
    return st.lists(burst, min_size=2, max_size=most_bursts)


def follow_model(site, sequence, delay):
    site.advance(2 * HOUR)
    model = Model()
    for minutes, name, spelling, is_right, address, repeats in sequence:
        site.advance(minutes * MINUTE)
        model.now += minutes
        for repeat in range(1 if is_right else repeats):
            status, hold = model.attempt(name, is_right, address)
            typed = spelling.format(name).upper() if repeat % 2 else spelling.format(name)
            began = time.monotonic()
            log_in(site, typed, PASSWORD if is_right else WRONG, address).expect(status)
            assert time.monotonic() - began >= hold * delay - ROUNDING


def wrong(repeats, name="ann", after=0, address=HERE):
    return after, name, "{}", False, address, repeats


def right(name="ann", after=0, address=HERE):
    return after, name, "{}", True, address, 1


@pytest.fixture(scope="module")
def undelayed(new_shared_site):
    return start(new_shared_site)


@pytest.fixture(scope="module")
def delayed(new_shared_site):
    return start(new_shared_site, login_delay="4ms")


@given(sequence=bursts(7, 6))
@example(sequence=[wrong(4), right(), wrong(4), right(), wrong(2), right(), right(address=THERE)])
@example(sequence=[wrong(4), wrong(1, after=14, address=THERE), right(after=29), right(after=1)])
@example(sequence=[wrong(4), wrong(4, after=15), right()])
@example(sequence=[wrong(5), wrong(5, after=29), right(after=1)])
@example(sequence=[wrong(9, "nobody"), wrong(1, after=14), right(after=59), right(after=1)])
@example(sequence=[wrong(9, "nobody"), wrong(9, "nobody", after=15), right()])
def test_the_name_and_address_thresholds_hold_for_any_sequence_of_attempts(undelayed, sequence):
    follow_model(undelayed, sequence, 0)


@given(sequence=bursts(3, 2))
@example(sequence=[wrong(6, "nobody"), right()])
def test_the_delays_hold_for_any_sequence_of_attempts(delayed, sequence):
    follow_model(delayed, sequence, 0.004)


@pytest.mark.parametrize("setting, delay, failures", [(None, 1, 1), ("40ms", 0.04, 5)])
def test_the_delay_starts_at_a_second_and_doubles(new_site, setting, delay, failures):
    follow_model(start(new_site, login_delay=setting), [wrong(failures), right("bob")], delay)


def test_the_delay_stops_doubling(new_site):
    """Otherwise the last of these would be held for days."""
    fail(start(new_site, login_delay="1ms", lockout_address_failures=100), "nobody", 30)


def test_success_or_a_quiet_window_ends_the_delay(new_site):
    """A hold of a minute would outlast the client's patience."""
    site = start(new_site)
    fail(site, "ann", 3, THERE)
    site.advance(15 * MINUTE)
    fail(site, "ann", 3)
    log_in(site, "ann").expect(200)
    site.restart(login_delay="1m")
    for source in (HERE, THERE):
        log_in(site, "ann", source=source).expect(200)


def test_parallel_attempts_gain_no_guesses(new_site):
    site = start(new_site, password_workers=4)
    assert in_parallel(site, [("ann", WRONG, f"127.0.1.{n}") for n in range(1, 21)]) == {401: 20}
    reasons = Counter(event["metadata"]["reason"] for event in site.events("auth_failure"))
    assert reasons == {"wrong password": 5, "the account is locked": 15}
    assert in_parallel(site, [(f"nobody{n}", WRONG) for n in range(20)]) == {401: 10, 403: 10}
    assert in_parallel(site, [("bob", PASSWORD, THERE)] * 12) == {200: 12}


def test_parallel_attempts_gain_no_time(new_site):
    site = start(new_site, login_delay="40ms", password_workers=4)
    began = time.monotonic()
    assert in_parallel(site, [(f"nobody{n}", WRONG) for n in range(5)]) == {401: 5}
    assert time.monotonic() - began >= (1 + 2 + 4 + 8) * (0.04 - ROUNDING)


def test_held_attempts_hold_no_thread(new_site):
    site = start(new_site, login_delay="1m", threads=1, workers=1, password_workers=1)
    fail(site, "nobody", 1)
    with pending_logins(site, [HERE] * 40) as pending:
        Person(site, name="ann", source=THERE).get("/api/auth/me").expect(200)
        assert not answered(pending)
        site.kill()


def test_a_full_password_queue_gives_503_while_a_link_still_serves(new_site):
    slow_hashes = {"password_hash_memory": "256MiB", "password_hash_passes": 16}
    site = new_site(threads=1, workers=1, password_workers=1, password_queue=1, **slow_hashes)
    url = Backend(site.start()).permanent(b"served")["file_url"]
    with pending_logins(site, [f"127.0.1.{number}" for number in range(1, 7)]) as pending:
        for _ in range(4):
            connection = answered(pending, timeout=10)[0]
            del pending[connection.sock]
            reply = connection.getresponse()
            assert reply.status == 503 and int(reply.headers["Retry-After"]) > 0
        assert visit(site, url) == (200, b"served")
        assert len(answered(pending)) < len(pending)
        site.kill()


@pytest.mark.parametrize("halt", ["stop", "kill"])
def test_locks_blocks_and_counts_survive_a_restart(new_site, halt):
    site = start(new_site)
    fail(site, "ann", 6)
    fail(site, "bob", 4)
    getattr(site, halt)()
    site.start()
    site.get("/login", source=HERE).expect(403)
    log_in(site, "ann", source=THERE).expect(401)
    fail(site, "bob", 1, THERE)
    log_in(site, "bob", source=THERE).expect(401)
    site.advance(HOUR)
    log_in(site, "ann").expect(200)


def test_unknown_wrong_and_locked_get_the_same_reply_after_the_same_hash(new_site):
    """Peak memory shows that a hash was computed, as a clock could not reliably."""
    site = start(new_site, lockout_account_failures=1, password_hash_memory="32MiB")
    replies = []
    for name, password in (("nobody", PASSWORD), ("ann", WRONG), ("ann", PASSWORD)):
        before = site.restart().memory()
        reply = log_in(site, name, password).expect(401)
        assert site.memory() - before > 24 * MIB
        replies.append((reply.body, sorted(reply.headers.keys())))
    assert replies == replies[:1] * 3 and b"Invalid credentials" in reply.body


def test_the_form_and_the_password_change_share_the_count(new_site):
    site = start(new_site)
    person, visitor = Person(site, name="ann"), Visitor(site)
    change = {"current_password": WRONG, "new_password": "Harbour-Quince-Lamp-58"}
    for _ in range(2):
        visitor.submit("/login", username="ann", password=WRONG).expect(401)
        person.post("/api/auth/password", json=change).expect(400)
    fail(site, "ann", 1)
    visitor.submit("/login", username="ann", password=PASSWORD).expect(401)
    person.post("/api/auth/password", json={**change, "current_password": PASSWORD}).expect(400)


def test_failures_and_locks_are_audited_without_what_was_typed(new_site):
    site = start(new_site)
    log_in(site, "ann").expect(200)
    fail(site, "ann", 5)
    fail(site, "bob", 4)
    fail(site, PASSWORD, 1)
    site.stop()

    def summary(event_type, *columns):
        return [tuple(event[column] for column in columns) for event in site.events(event_type)]

    assert summary("auth_success", "username", "ip_address") == [("ann", HERE)]
    assert summary("auth_failure", "username", "ip_address", "outcome") == [
        (name, HERE, "failed") for name in ["ann"] * 5 + ["bob"] * 4 + [None]
    ]
    assert summary("account_lockout", "username", "ip_address", "outcome", "is_suspicious") == [
        (name, HERE, "blocked", 1) for name in ("ann", None)
    ]
    kept = (site.storage.dump() + site.log.encode()).lower()
    assert PASSWORD.lower().encode() not in kept and WRONG.lower().encode() not in kept
