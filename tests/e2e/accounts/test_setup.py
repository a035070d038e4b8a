"""The first admin, registration, and the last admin."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.accounts import PASSWORD, Person, Visitor, add_user
from support.links import token_of

REGISTER = "/api/auth/register"
USERS = "/api/admin/users"


def account(name, **fields):
    return {"username": name, "email": f"{name}@example.com", "password": PASSWORD, **fields}


def setup_url(site):
    """From the second line that the server prints."""
    line = site.process.stdout.readline()
    return re.fullmatch(r"To create the first admin, open (\S+)\n", line)[1]


def set_up(site, url, fields):
    return site.post(f"/api/auth/setup/{token_of(url)}", json=fields)


def roles(site):
    return {row["username"]: row["role"] for row in site.storage.query("SELECT * FROM users")}


@pytest.fixture(scope="module")
def open_site(site):
    add_user(site, "admin", "owner", by_command=True)
    return site


@pytest.mark.parametrize("public_url", [None, "http://files.test/gate"])
def test_the_setup_url_makes_one_admin_and_signs_them_in(new_site, public_url):
    site = new_site(public_url=public_url).start()
    url = setup_url(site)
    assert url.startswith(f"{site.public_url}/setup/")
    visitor = Visitor(site)
    assert 'name="password"' in visitor.get(url).expect(200).text
    assert roles(site) == {}

    visitor.follow(visitor.submit(url, **account("owner")).expect(303)).expect(200)
    visitor.get("/admin/users").expect(200)
    visitor.get(url).expect(404)
    set_up(site, url, account("second")).expect(404)
    assert roles(site) == {"owner": "admin"}
    (event,) = site.events("user_registered")
    assert (event["username"], event["metadata"]["role"]) == ("owner", "admin")
    site.stop()
    assert token_of(url) not in site.log
    assert token_of(url).encode() not in site.storage.dump()


def test_only_this_sites_token_and_a_good_password_set_it_up(new_site):
    site, other = new_site().start(), new_site().start()
    url = setup_url(site)
    for wrong in (token_of(setup_url(other)), token_of(url)[:-1], token_of(url) + "A"):
        site.get(f"/setup/{wrong}").expect(404)
        set_up(site, f"/{wrong}", account("owner")).expect(404)
    assert set(set_up(site, url, account("owner", password="weak")).expect(400).json["fields"]) == {
        "password"
    }
    assert token_of(url) not in Visitor(site).get("/login").expect(200).text
    assert roles(site) == {}

    site.restart()
    assert set_up(site, setup_url(site), account("owner")).expect(201).json["role"] == "admin"


def test_of_parallel_setups_exactly_one_wins(new_site):
    site = new_site(password_workers=4).start()
    url = setup_url(site)
    with ThreadPoolExecutor(8) as pool:
        replies = pool.map(lambda number: set_up(site, url, account(f"owner{number}")), range(8))
    assert sorted(reply.status for reply in replies) == [201] + [404] * 7
    assert list(roles(site).values()) == ["admin"]


def test_an_admin_made_by_command_ends_the_setup_and_opens_registration(new_site):
    site = new_site().start()
    url = setup_url(site)
    add_user(site, "manager", "editor", by_command=True)
    site.post(REGISTER, json=account("early")).expect(403)
    Visitor(site).submit("/register", **account("early")).expect(403)
    site.get(url).expect(200)

    add_user(site, "admin", "owner", by_command=True)
    set_up(site, url, account("second")).expect(404)
    site.post(REGISTER, json=account("late")).expect(201)
    assert roles(site) == {"editor": "manager", "owner": "admin", "late": "member"}

    process = site.restart().process
    process.terminate()
    assert "/setup/" not in process.stdout.read()
    assert site.wait() == 0


def test_closed_registration_leaves_accounts_to_the_admin(new_site):
    site = new_site(registration="closed").start()
    set_up(site, setup_url(site), account("owner")).expect(201)
    site.post(REGISTER, json=account("guest")).expect(403)
    visitor = Visitor(site)
    visitor.get("/register").expect(403)
    visitor.submit("/register", **account("guest")).expect(403)
    assert "/register" not in visitor.get("/login").text
    Person(site, name="owner").post(USERS, json=account("invited")).expect(201)
    assert roles(site) == {"owner": "admin", "invited": "member"}


def test_whoever_registers_is_a_member(open_site):
    reply = open_site.post(REGISTER, json=account("climber", role="admin")).expect(201)
    assert reply.json["role"] == "member"
    assert "password" not in reply.text
    Person(open_site, name="climber").get(USERS).expect(403)

    visitor = Visitor(open_site)
    visitor.follow(visitor.submit("/register", **account("walker", role="admin")).expect(303))
    assert visitor.get("/api/auth/me").expect(200).json["role"] == "member"
    assert {"climber", "walker"} <= {row["username"] for row in open_site.events("user_registered")}


def test_names_and_emails_match_in_any_case_and_keep_their_own(open_site):
    open_site.post(REGISTER, json=account("Zoë.Q", email="Zoe@Example.com")).expect(201)
    for spelling in ("zoë.q", "ZOË.Q", "Zoe\u0308.Q", "zoe@example.com", "ZOE@EXAMPLE.COM"):
        assert Person(open_site, name=spelling).get("/api/auth/me").json["username"] == "Zoë.Q"
    for field, fields in {
        "username": account("ZOË.q", email="free@example.com"),
        "email": account("free", email="zOE@example.COM"),
    }.items():
        assert set(open_site.post(REGISTER, json=fields).expect(409).json["fields"]) == {field}


@pytest.mark.parametrize(
    "field, value",
    [("username", name) for name in ("a@b.example", "a＠b", "a b", "a/b", "<b>", "", "n" * 65)]
    + [("email", email) for email in ("plain", "a@", "@b.example", "a@b.example\r\nBcc: c", "")]
    + [(field, value) for field in ("username", "email", "password") for value in (None, [1])],
)
def test_a_bad_field_is_named_and_makes_no_account(open_site, field, value):
    before = roles(open_site)
    reply = open_site.post(REGISTER, json={**account("fine"), field: value})
    assert field in reply.expect(400).json["fields"]
    assert roles(open_site) == before


def test_of_parallel_registrations_of_one_name_exactly_one_wins(new_site):
    site = new_site(password_workers=4).start()
    add_user(site, "admin")
    twins = [account("twin", email=f"{number}@example.com") for number in range(8)]
    with ThreadPoolExecutor(8) as pool:
        replies = pool.map(lambda fields: site.post(REGISTER, json=fields), twins)
    assert sorted(reply.status for reply in replies) == [201] + [409] * 7


@pytest.mark.parametrize("change", [{"role": "manager"}, {"role": "member"}, {"is_disabled": True}])
def test_the_last_admin_cannot_be_removed(new_site, change):
    site = new_site().start()
    admin, spare = Person(site, "admin"), add_user(site, "admin")
    admin.patch(f"{USERS}/{spare}", json={"is_disabled": True}).expect(200)
    refusal = admin.patch(f"{USERS}/{admin.name}", json=change).expect(409)
    assert refusal.json["error"] == "last_admin"

    admin.patch(f"{USERS}/{spare}", json={"is_disabled": False}).expect(200)
    admin.patch(f"{USERS}/{admin.name}", json=change).expect(200)
    assert admin.get(USERS).status in (401, 403)


def test_of_admins_who_all_step_down_at_once_one_stays(new_site):
    site = new_site().start()
    admins = [Person(site, "admin") for _ in range(4)]

    def step_down(admin):
        return admin.patch(f"{USERS}/{admin.name}", json={"role": "member"}).status

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(step_down, admins)) == [200, 200, 200, 409]
    assert sorted(roles(site).values()) == ["admin", "member", "member", "member"]
