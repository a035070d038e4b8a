"""The sliding window, and whose requests share one."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Person
from support.links import Backend
from support.routes import routes_of
from support.web import Caller, connect

LIMIT = 3
CLIENT_LIMIT = 5
WINDOW = 60
# Hits are counted in slices of the window, so one may be held against its sender a little longer.
LONGEST_HOLD = 70
PUBLIC = "/api/openapi.json"
NUMBERS = count(1)


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(
        rate_limit_public=LIMIT, rate_limit_client=CLIENT_LIMIT, trusted_proxies="127.0.0.1"
    ).start()


def stranger(site, key=None):
    """A caller from an address that the site has not seen."""
    return Caller(site, {"X-Forwarded-For": f"2001:db8:{next(NUMBERS):x}::1", "X-API-Key": key})


def statuses(caller, path, times):
    return [caller.get(path).status for _ in range(times)]


def test_a_refusal_says_when_to_come_back(site):
    caller = stranger(site)
    assert statuses(caller, PUBLIC, LIMIT) == [200] * LIMIT
    reply = caller.get(PUBLIC).expect(429)
    assert reply.json.keys() == {"error", "message", "reset_at"}
    assert reply.json["error"] == "rate_limit_exceeded"
    assert reply.headers["X-RateLimit-Limit"] == str(LIMIT)
    assert reply.headers["X-RateLimit-Remaining"] == "0"
    reset = datetime.strptime(reply.json["reset_at"], "%Y-%m-%dT%H:%M:%S%z").timestamp()
    assert int(reply.headers["X-RateLimit-Reset"]) == reset
    wait = int(reply.headers["Retry-After"])
    assert site.now() + wait == pytest.approx(reset, abs=3)
    site.advance(wait - 10)
    caller.get(PUBLIC).expect(429)
    site.advance(10)
    caller.get(PUBLIC).expect(200)


def test_each_address_and_route_has_its_own_allowance(site):
    caller = stranger(site)
    assert statuses(caller, PUBLIC, LIMIT + 1) == [200] * LIMIT + [429]
    caller.get("/api/links").expect(403)
    stranger(site).get(PUBLIC).expect(200)


def test_another_spelling_of_a_route_gives_no_second_allowance(site):
    caller = stranger(site)
    for number in range(LIMIT):
        caller.get(f"/api/links/{number}?try={number}").expect(403)
        caller.post("/api/get-permanent-url").expect(403)
    caller.head("/api/links/99").expect(429)
    caller.post("/api/speakup/get-permanent-url").expect(429)


def test_a_valid_key_has_one_allowance_from_all_addresses(site):
    key = Backend(site).key
    seen = [stranger(site, key).get("/api/links").status for _ in range(CLIENT_LIMIT + 1)]
    assert seen == [200] * CLIENT_LIMIT + [429]
    Backend(site).get("/api/links").expect(200)


def test_guesses_of_keys_and_tokens_count_against_the_address(site):
    refused = [403] * LIMIT + [429]
    assert statuses(stranger(site, "0" * 64), "/api/links", LIMIT + 1) == refused
    caller = stranger(site)
    assert statuses(caller, "/api/serve-file/" + "a" * 64, LIMIT + 1) == refused
    caller.get(Backend(site).upload()["file_url"]).expect(200)


def test_racing_requests_get_exactly_the_limit(site):
    caller = stranger(site)
    with ThreadPoolExecutor(16) as pool:
        seen = sorted(pool.map(lambda _: caller.get(PUBLIC).status, range(48)))
    assert seen == [200] * LIMIT + [429] * (48 - LIMIT)


@pytest.fixture(scope="module")
def default_site(new_shared_site):
    return new_shared_site().start()


DEFAULTS = {
    "public": (100, "/api/blog/categories"),
    "auth": (30, "/api/auth/csrf"),
    "admin": (60, "/api/admin/users"),
    "refusals": (100, "/api/serve-file/" + "a" * 64),
    "pub": (3000, "/api/packages/unknown"),
    "client": (6000, "/api/links"),
    "checkout": (20, "/api/assets/unknown/checkout"),
}


def test_every_class_has_its_default_below(default_site):
    assert {route.rate for route in routes_of(default_site)} == {*DEFAULTS, "exempt"}


# Thousands of requests must fit into one window, which a sanitizer could prevent.
@pytest.mark.parametrize(
    "rate",
    [
        pytest.param(rate, marks=[pytest.mark.bulk] if limit > 1000 else [])
        for rate, (limit, _) in DEFAULTS.items()
    ],
)
def test_a_class_admits_exactly_its_default_limit(default_site, rate):
    limit, path = DEFAULTS[rate]
    method, headers = "POST" if rate == "checkout" else "HEAD", {}
    if rate == "admin":
        headers = Person(default_site, "admin").headers
    elif rate == "client":
        headers = Backend(default_site).headers
    with closing(connect(default_site.url)) as connection:
        for number in range(limit + 1):
            connection.request(method, path, headers=headers)
            reply = connection.getresponse()
            reply.read()
            assert (reply.status == 429) == (number == limit)
    assert reply.headers["X-RateLimit-Limit"] == str(limit)


def test_the_limits_can_be_turned_off(new_site):
    site = new_site(rate_limit_enabled="false", rate_limit_public=1).start()
    assert statuses(site, PUBLIC, 3) == [200] * 3


def test_no_window_admits_more_than_the_limit_and_exempt_routes_are_never_limited(site):
    exempt = [route.path() for route in routes_of(stranger(site), rate="exempt", method="GET")]
    exempt.append(Backend(site).permanent()["file_url"])
    pauses = st.sampled_from([0, 0, 0, 1, 5, 20, 30, 58, 59, 60, 61])

    @given(st.lists(pauses, min_size=LIMIT + 1, max_size=10), st.sampled_from(exempt))
    def check(waits, free):
        caller = stranger(site)
        admitted = []
        for wait in waits:
            site.advance(wait)
            sent = site.now()
            status = caller.get("/api/links").status
            answered = site.now()
            if status == 429:
                assert sum(sent - end < LONGEST_HOLD for _, end in admitted) >= LIMIT
            else:
                assert status == 403
                assert sum(answered - start < WINDOW for start, _ in admitted) < LIMIT
                admitted.append((sent, answered))
        assert len(admitted) >= LIMIT
        assert 429 not in statuses(caller, free, LIMIT + 1)

    check()
