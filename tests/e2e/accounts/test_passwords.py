"""The rules for a password, its hash, its change and its expiry."""

import ctypes
import ctypes.util
import itertools
import random
import re
import string
import unicodedata

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.accounts import PASSWORD, Person, Visitor, add_user, log_in
from support.links import DAY, token_of

ME = "/api/auth/me"
SESSIONS = "/api/auth/sessions"
NEW_PASSWORD = "Harbour-Quince-Lamp-58"
ACCENTED = "Crème-Brûlée-Señor-73"
NAME = "{name}"
# How a refusal words each rule.
WORDING = {
    "short": "at least",
    "long": "at most",
    "upper": "upper-case",
    "lower": "lower-case",
    "digit": "a digit",
    "other": "special character",
    "name": "user name",
    "common": "common",
    "reused": "one of the last",
}

zxcvbn = ctypes.CDLL(ctypes.util.find_library("zxcvbn"))
zxcvbn.ZxcvbnMatch.restype = ctypes.c_double
names = (f"quill{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def site(new_shared_site):
    site = new_shared_site(login_delay=0, rate_limit_auth=1_000_000, lockout_address_failures=100)
    add_user(site, "admin", "owner", by_command=True)
    return site.start()


def register(site, name, password):
    fields = {"username": name, "email": f"{name}@example.com", "password": password}
    return site.post("/api/auth/register", json=fields)


def change(person, current, new):
    return person.post(
        "/api/auth/password", json={"current_password": current, "new_password": new}
    )


def cited(reply):
    """The rules that a reply says are broken."""
    if reply.status in (201, 200):
        return set()
    (field,) = reply.expect(400).json["fields"]
    rules = {rule for rule, words in WORDING.items() if words in reply.json["fields"][field]}
    assert rules, reply.text
    return rules


def broken_rules(password, name, history):
    categories = {unicodedata.category(character) for character in password}
    verdicts = {
        "short": len(password) < 12,
        "long": len(password) > 1024,
        "upper": "Lu" not in categories,
        "lower": "Ll" not in categories,
        "digit": "Nd" not in categories,
        "other": categories <= {"Lu", "Ll", "Nd"},
        "name": name in password.lower(),
        "common": zxcvbn.ZxcvbnMatch(password.encode(), None, None) < 30,
        "reused": password in history[-5:],
    }
    return {rule for rule, is_broken in verdicts.items() if is_broken}


def scrambled(length, alphabet=string.ascii_letters):
    return "Xq7!" + "".join(random.Random(length).choices(alphabet, k=length - 4))


pieces = st.one_of(
    st.sampled_from(["Password", "1234", "!", " ", "qwerty", "Xq7!", "vK9#zu", NAME, NAME.upper()]),
    *(
        st.text(alphabet, min_size=1, max_size=6)
        for alphabet in ("bkqvxzéя", "BKQVXZÉЯ", string.digits, '!#-_ "\\€🔑')
    ),
)
FAVOURITES = [PASSWORD, *(f"{NEW_PASSWORD}-{number}" for number in range(5))]
passwords = st.lists(pieces, min_size=1, max_size=7).map("".join) | st.sampled_from(FAVOURITES)


@given(candidates=st.lists(passwords, min_size=1, max_size=4))
@example(candidates=[*FAVOURITES[1:5], PASSWORD, FAVOURITES[5], FAVOURITES[1], PASSWORD])
@example(candidates=[scrambled(11), scrambled(12), scrambled(11, "éяжü"), f"Xq7!-{NAME.upper()}"])
def test_a_password_is_accepted_if_and_only_if_it_breaks_no_rule(site, candidates):
    name, history = next(names), [PASSWORD]
    register(site, name, PASSWORD).expect(201)
    person = Person(site, name=name)
    for candidate in candidates:
        password = candidate.replace(NAME, name).replace(NAME.upper(), name.upper())
        broken = broken_rules(password, name, history)
        assert cited(change(person, history[-1], password)) == broken
        if not broken:
            history.append(password)
    log_in(site, name, history[-1]).expect(200)


@pytest.mark.parametrize(
    "password, rules",
    [
        ("Password1234!", {"common"}),
        ("Administrator1!", {"common"}),
        ("Qwertyuiop123!", {"common"}),
        ("dragon", {"short", "upper", "digit", "other", "common"}),
        (scrambled(1024), set()),
        (scrambled(1024, "éяжü🔑"), set()),
        (scrambled(1025), {"long"}),
    ],
    ids=lambda value: f"{value[:16]}-{len(value)}" if isinstance(value, str) else "",
)
def test_registration_lists_every_broken_rule(site, password, rules):
    name = next(names)
    assert cited(register(site, name, password)) == rules
    log_in(site, name, password).expect(401 if rules else 200)


def test_every_way_to_set_a_password_applies_the_rules(site):
    admin, name = Person(site, name="owner"), add_user(site)
    url = admin.post(f"/api/admin/users/{name}/reset-link").expect(201).json["reset_url"]
    reset = f"/api/auth/reset/{token_of(url)}"
    assert cited(site.post(reset, json={"new_password": PASSWORD})) == {"reused"}
    assert cited(site.post(reset, json={"new_password": f"Xq7!{name}"})) == {"name"}
    fields = {"username": "viaduct", "email": "viaduct@example.com", "password": PASSWORD}
    assert cited(admin.post("/api/admin/users", json=fields)) == {"name"}
    page = Visitor(site).submit("/register", **fields).expect(400).text
    assert "not contain the user name" in page and PASSWORD not in page


def test_the_rules_follow_their_settings(new_site):
    site = new_site(password_min_length=13, password_min_bits=0, password_history=1).start()
    person = Person(site)
    assert cited(change(person, PASSWORD, scrambled(12))) == {"short"}
    assert cited(change(person, PASSWORD, PASSWORD)) == {"reused"}
    change(person, PASSWORD, "Password1234!").expect(200)
    change(person, "Password1234!", PASSWORD).expect(200)


def test_every_character_of_a_password_counts(site):
    name, password = next(names), f" {scrambled(200)} "
    register(site, name, password).expect(201)
    for other in (password.strip(), password[:-1], password[:72], password.swapcase()):
        log_in(site, name, other).expect(401)
    log_in(site, name, password + "\0").expect(400)
    Visitor(site).sign_in(name=name, password=password)


@pytest.mark.parametrize("chosen, typed", [("NFC", "NFD"), ("NFD", "NFC")])
def test_composed_and_decomposed_passwords_are_the_same(site, chosen, typed):
    name, twin = next(names), unicodedata.normalize(typed, ACCENTED)
    register(site, name, unicodedata.normalize(chosen, ACCENTED)).expect(201)
    person = Person(site, name=name, password=twin)
    assert cited(change(person, twin, twin)) == {"reused"}
    for password, rules in (("Xq7!éüñåçèô", {"short"}), ("Xq7éüñåçèôkvZ", {"other"})):
        assert cited(change(person, twin, unicodedata.normalize(typed, password))) == rules


def test_the_default_hash_is_salted_argon2id_and_older_costs_still_verify(new_site):
    site = new_site()
    add_user(site, "admin", "older", by_command=True)
    site.settings.update(password_hash_memory=None, password_hash_passes=None)
    add_user(site, name="commanded", by_command=True)
    register(site.start(), "registered", PASSWORD).expect(201)
    rows = site.storage.query("SELECT password_hash FROM users WHERE username <> 'older'")
    form = r"\$argon2id\$v=19\$m=19456,t=2,p=1\$([\w+/]{22})\$[\w+/]{43}"
    assert len({re.fullmatch(form, row["password_hash"])[1] for row in rows}) == 2
    for name in ("older", "commanded", "registered"):
        log_in(site, name, PASSWORD).expect(200)


def test_a_change_needs_the_current_password_and_ends_the_other_sessions(site):
    person = Person(site)
    other, browser = Person(site, name=person.name), Visitor(site).sign_in(name=person.name)
    assert set(change(person, "wrong", NEW_PASSWORD).expect(400).json["fields"]) == {
        "current_password"
    }
    other.get(ME).expect(200)

    change(person, PASSWORD, NEW_PASSWORD).expect(200)
    assert [caller.get(ME).status for caller in (person, other, browser)] == [200, 401, 401]
    log_in(site, person.name, PASSWORD).expect(401)
    log_in(site, person.name, NEW_PASSWORD).expect(200)
    (event,) = (row for row in site.events("password_changed") if row["username"] == person.name)
    assert event["metadata"] == {"is_reset": False}
    assert NEW_PASSWORD.encode() not in site.storage.dump() + site.log.encode()


@pytest.mark.parametrize(
    "setting, expiring",
    [(None, {"manager", "admin"}), ("everyone", {"member", "manager", "admin"}), ("nobody", set())],
)
def test_passwords_expire_after_90_days_for_those_that_the_setting_names(
    new_site, setting, expiring
):
    site = new_site(password_expiry=setting).start()
    roles = [
        add_user(site, role, name=role, by_command=True) for role in ("member", "manager", "admin")
    ]

    def expired():
        return {role for role in roles if Person(site, name=role).tokens["password_expired"]}

    site.advance(90 * DAY - 60)
    assert expired() == set()
    site.advance(60)
    assert expired() == expiring


def test_a_login_with_an_expired_password_can_only_change_it(new_site):
    site = new_site().start()
    name = add_user(site, "admin")
    site.advance(90 * DAY)
    person = Person(site, name=name)
    for path in (SESSIONS, "/api/admin/users"):
        assert person.get(path).expect(403).json["error"] == "password_expired"
    tokens = person.post("/api/auth/refresh", json=person.tokens).expect(200).json
    person.headers["Authorization"] = f"Bearer {tokens['access_token']}"
    person.get(SESSIONS).expect(403)
    assert cited(change(person, PASSWORD, PASSWORD)) == {"reused"}

    change(person, PASSWORD, NEW_PASSWORD).expect(200)
    person.get("/api/admin/users").expect(200)
    assert Person(site, name=name, password=NEW_PASSWORD).tokens["password_expired"] is False


def test_a_browser_with_an_expired_password_is_led_to_change_it(new_site):
    site = new_site().start()
    name = add_user(site, "admin")
    site.advance(90 * DAY)
    visitor = Visitor(site).sign_in(name=name)
    page = visitor.follow(visitor.get("/admin/users").expect(303)).expect(200).text
    assert "expired" in page and 'name="new_password"' in page
    fields = {"current_password": PASSWORD, "new_password": NEW_PASSWORD}
    visitor.submit("/settings/password", **fields).expect(303)
    visitor.get("/admin/users").expect(200)
