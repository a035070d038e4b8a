"""Whom the use of a revoked token shuts out."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Person, Visitor
from support.assets import ADDRESSES
from support.monitoring import WATCHED, new_package, revoked_token
from support.packages import bearer, new_name, new_token

BLOCK = 900


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**{**WATCHED, "revoked_token_block": None}).start()


@pytest.fixture(scope="module")
def path(site):
    """The listing of a public package, which only a block or a revoked token is refused."""
    admin = Person(site, "admin")
    path = new_package(admin).split("/download")[0]
    admin.put(f"{path}/settings", json={"visibility": "public"}).expect(200)
    return path


@pytest.fixture(scope="module")
def tokens(site, path):
    """Five for each of two users and an organisation. The odd ones are revoked, in their order."""
    alice, bob, org = Person(site, "manager"), Person(site), new_name()
    alice.post("/api/orgs", json={"name": org}).expect(201)
    made = {}
    accounts = {"alice": (alice, {}), "bob": (bob, {})}
    accounts["org"] = alice, {"kind": "organization", "org": org}
    for account, (person, fields) in accounts.items():
        for number in range(5):
            token = new_token(person, expires_in_days=0, **fields)
            made[account, number] = token["token"]
            site.advance(1)
            if number % 2:
                person.delete(f"/api/tokens/{token['token_id']}").expect(200)
    return made


uses = st.tuples(
    st.sampled_from([0, 0, 0, 400, 1000]),
    st.sampled_from(["alice", "alice", "bob", "org", None]),
    st.integers(0, 4),
)


@given(st.lists(uses, min_size=4, max_size=12))
def test_a_block_spares_other_accounts_and_newer_tokens_and_the_revoked_one_gets_401(
    site, path, tokens, steps
):
    address, blocks = next(ADDRESSES), {}
    for pause, account, number in steps:
        site.advance(pause)
        blocks = {cause: end for cause, end in blocks.items() if end > site.shift}
        if account is None:
            expected = 403 if blocks else 200
        elif number % 2:
            expected = 401
            blocks.setdefault((account, number), site.shift + BLOCK)
        else:
            is_older = any(owner == account and number < revoked for owner, revoked in blocks)
            expected = 403 if is_older else 200
        caller = site if account is None else bearer(site, tokens[account, number])
        caller.get(path, source=address).expect(expected)


def test_colleagues_stay_signed_in_and_the_owner_can_make_a_new_token(site, path):
    address = next(ADDRESSES)
    owner, colleague = Person(site, source=address), Person(site, source=address)
    browser = Visitor(site, source=address).sign_in(name=colleague.name)
    revoked = bearer(site, revoked_token(owner)["token"], source=address)
    unknown = bearer(site, "postern_unknown", source=address)
    for target in path, f"{path}/download/1.0.0", f"{path}/details", "/api/packages":
        statuses = [caller.get(target).status for caller in (revoked, owner, unknown, colleague)]
        assert statuses == [401, 403, 403, 200]
    assert "dart pub token add" in revoked.get(path).headers["WWW-Authenticate"]
    browser.get(path.removeprefix("/api")).expect(200)
    bearer(site, new_token(owner)["token"], source=address).get(path).expect(200)


def test_exchanging_an_older_token_does_not_lift_its_block(site, path):
    def exchange(token):
        form = {
            "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
            "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
            "subject_token": token,
        }
        return site.post("/oauth/token", form=form).expect(200).json["access_token"]

    address, owner = next(ADDRESSES), Person(site)
    older = new_token(owner)["token"]
    site.advance(1)
    bearer(site, revoked_token(owner)["token"]).get(path, source=address).expect(401)
    site.advance(1)
    for token in older, exchange(older), exchange(exchange(older)):
        bearer(site, token).get(path, source=address).expect(403)
        bearer(site, token).get(path).expect(200)
    bearer(site, exchange(new_token(owner)["token"])).get(path, source=address).expect(200)
