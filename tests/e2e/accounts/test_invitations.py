"""Invitations: an admin's to the site, and an owner's to an organisation."""

from contextlib import closing

import pytest

from support.accounts import PASSWORD, Person, Visitor, add_user, log_in
from support.assets import at_once, refused_fields
from support.links import DAY, HOUR
from support.mailed_links import (
    address,
    assert_not_stored,
    invitations_of,
    invite,
    letter_after,
    path_in,
    stranger,
)
from support.mocks.google import local_settings
from support.mocks.mailbox import Mailbox
from support.totp import enrol

ROOMY = {"rate_limit_auth": 100_000, "rate_limit_admin": 100_000}


@pytest.fixture(scope="module")
def site(new_shared_site):
    """Registration is closed, and mail is set up."""
    settings = {"registration": "closed", "owner_invitation_rate": 8}
    return new_shared_site(**local_settings() | ROOMY | settings).start()


@pytest.fixture(scope="module", autouse=True)
def mailbox(site):
    with closing(Mailbox()) as mailbox:
        mailbox.integrate(Person(site, "admin"))
        yield mailbox


@pytest.fixture
def admin(site):
    return Person(site, "admin")


@pytest.fixture
def mailed(mailbox):
    """Invites, and gives the path of the mailed link."""

    def send(inviter, name, role, org=None):
        def act():
            assert "url" not in invite(inviter, name, role, org).expect(201).json

        return path_in(letter_after(mailbox, name, act).text)

    return send


def found_org(admin, name=None):
    """An organisation, and an owner of it who is only a member of the site."""
    org, owner = stranger(), Person(admin.site, name=name)
    admin.post("/api/orgs", json={"name": org}).expect(201)
    set_role(admin, org, owner, "owner")
    return org, owner


def set_role(admin, org, person, role):
    admin.put(f"/api/orgs/{org}/members/{person.name}", json={"role": role}).expect(200)


def role_in(org, person):
    members = person.get(f"/api/orgs/{org}").expect(200).json["members"]
    return next(one["role"] for one in members if one["username"] == person.name)


def register(site, link, name, password=PASSWORD, **more):
    return site.post(f"/api{link}/register", json={"username": name, "password": password, **more})


def accept(person, link):
    return person.post(f"/api{link}/accept", json={})


def test_an_admins_invitation_makes_one_account_while_registration_is_closed(site, admin, mailed):
    name = stranger()
    link = mailed(admin, name, "manager")
    assert site.get(f"/api{link}").expect(200).json["can_register"]
    assert list(refused_fields(register(site, link, name, "weak"))) == ["password"]
    user = register(site, link, name, role="admin", email="other@example.com").expect(201).json
    assert (user["email"], user["role"]) == (address(name), "manager")
    log_in(site, name).expect(200)
    register(site, link, stranger()).expect(404)
    assert site.events("invitation_accepted")[-1]["metadata"]["invited_by"] == admin.name


def test_the_database_holds_no_link_in_the_clear(site, admin, mailbox, mailed):
    assert_not_stored(site, mailbox, lambda: mailed(admin, stranger(), "admin"), "invitations")


def test_a_newcomer_lands_signed_in_at_the_organisation(site, admin, mailed):
    (org, _), name, visitor = found_org(admin), stranger(), Visitor(site)
    link = mailed(admin, name, "developer", org)
    reply = visitor.submit(f"{link}/register", username=name, password=PASSWORD).expect(303)
    assert reply.headers["Location"].endswith(f"/settings/orgs/{org}")
    assert "Your account is ready." in visitor.follow(reply).expect(200).text
    assert visitor.get("/api/auth/me").json["role"] == "member"
    assert role_in(org, Person(site, name=name)) == "developer"


def test_of_racing_uses_exactly_one_succeeds(site, admin, mailed):
    link = mailed(admin, stranger(), "member")
    replies = at_once(lambda _: register(site, link, stranger()), range(6))
    assert [reply.status for reply in replies if reply.status not in (404, 409)] == [201]
    (org, owner), guest = found_org(admin), Person(site)
    link = mailed(owner, guest.name, "viewer", org)
    replies = at_once(lambda _: accept(guest, link), range(6))
    assert sorted(reply.status for reply in replies) == [200] + [404] * 5


def test_an_existing_account_must_sign_in_and_keeps_its_password(site, admin, mailed):
    guest, visitor, other = Person(site), Visitor(site), "Juniper-Causeway-58"
    link = mailed(admin, guest.name, "manager")
    assert "Create account" not in visitor.get(link).expect(200).text
    for name in guest.name, stranger():
        visitor.submit(f"{link}/register", username=name, password=other).expect(409)
    visitor.get("/api/auth/me").expect(401)
    accept(site, link).expect(401)
    assert accept(Person(site), link).expect(403).json["error"] == "wrong_account"
    accept(guest, link).expect(200)
    assert guest.get("/api/auth/me").json["role"] == "manager"
    log_in(site, guest.name).expect(200)


def test_an_invitation_does_not_skip_the_second_factor(site, admin, mailed):
    guest, visitor = Person(site), Visitor(site)
    link, app = mailed(admin, guest.name, "manager"), enrol(guest)
    login = {"username": guest.name, "password": PASSWORD}
    visitor.submit(f"{link}/register", **login).expect(409)
    visitor.submit("/login", **login, next=link)
    visitor.submit(f"{link}/accept").expect(401)
    visitor.get("/api/auth/me").expect(401)
    assert guest.get("/api/auth/me").json["role"] == "member"
    visitor.submit("/login", **login, otp=app.code()).expect(303)
    visitor.submit(f"{link}/accept").expect(303)
    assert visitor.get("/api/auth/me").json["role"] == "manager"
    assert log_in(site, guest.name).expect(401).json["error"] == "otp_required"


def test_invited_staff_must_enrol_where_that_is_required(new_site):
    site = new_site(require_totp="staff").start()
    admin, member, newcomer = Person(site, "admin"), Person(site), Visitor(site)
    enrol(admin)
    for_member, for_newcomer = (
        path_in(invite(admin, name, "manager").expect(201).json["url"])
        for name in (member.name, "noor")
    )
    accept(member, for_member).expect(200)
    reply = newcomer.submit(f"{for_newcomer}/register", username="noor", password=PASSWORD)
    assert 'action="/settings/two-factor' in newcomer.follow(reply).text
    for caller in member, newcomer:
        caller.get("/api/admin/posts").expect(403)
    enrol(member)
    member.get("/api/admin/posts").expect(200)


def test_accepting_never_lowers_a_role(site, admin, mailed):
    (org, owner), manager = found_org(admin), Person(site, "manager")
    accept(owner, mailed(admin, owner.name, "viewer", org)).expect(200)
    accept(manager, mailed(admin, manager.name, "member")).expect(200)
    assert (role_in(org, owner), manager.get("/api/auth/me").json["role"]) == ("owner", "manager")


def test_an_owners_invitation_creates_no_account_by_default(site, admin, mailed):
    (org, owner), name = found_org(admin), stranger()
    link = mailed(owner, name, "developer", org)
    assert "ask an admin" in Visitor(site).get(link).text
    assert register(site, link, name).expect(403).json["error"] == "registration_closed"
    guest = Person(site, name=add_user(site, name=name))
    accept(guest, link).expect(200)
    assert role_in(org, guest) == "developer"


@pytest.mark.parametrize(
    "settings", [{}, {"registration": "closed", "owner_invitations_create_accounts": "true"}]
)
def test_without_mail_the_owner_gets_a_link_that_tells_nothing(new_site, settings):
    site = new_site(**settings).start()
    (org, owner), name = found_org(Person(site, "admin")), stranger()
    link, known = (
        path_in(invite(owner, guest, "viewer", org).expect(201).json["url"])
        for guest in (name, add_user(site))
    )
    assert [site.get(f"/api{one}").json["can_register"] for one in (link, known)] == [True, True]
    assert link[-64:] not in owner.get(invitations_of(org)).text
    assert register(site, link, name).expect(201).json["role"] == "member"
    assert role_in(org, Person(site, name=name)) == "viewer"


def test_only_owners_manage_invitations_and_only_their_own(site, admin):
    (org, owner), (other_org, other_owner), deputy = (
        found_org(admin),
        found_org(admin),
        Person(site),
    )
    set_role(admin, org, deputy, "admin")
    invite(deputy, stranger(), "viewer", org).expect(403)
    deputy.get(invitations_of(org)).expect(403)
    for inviter, role, place in (owner, "viewer", org), (admin, "admin", None):
        number = invite(inviter, stranger(), role, place).expect(201).json["id"]
        other_owner.post(f"{invitations_of(other_org)}/{number}/resend").expect(404)
        other_owner.delete(f"{invitations_of(other_org)}/{number}").expect(404)
    assert other_owner.get(invitations_of(other_org)).json["items"] == []


def test_an_invitation_dies_for_good_when_its_inviter_loses_the_right(site, admin, mailed):
    org, owner = found_org(admin)
    links = [mailed(owner, stranger(), "owner", org)]
    for role in "admin", "owner":
        set_role(admin, org, owner, role)
    for change in {"role": "manager"}, {"is_disabled": True}:
        inviter = Person(site, "admin")
        links += [mailed(inviter, stranger(), "admin"), mailed(inviter, stranger(), "owner", org)]
        for fields in change, {"role": "admin", "is_disabled": False}:
            admin.patch(f"/api/admin/users/{inviter.name}", json=fields).expect(200)
    assert [site.get(f"/api{link}").status for link in links] == [404] * 5


def test_an_invitation_dies_with_its_organisation(site, admin, mailed):
    org, _ = found_org(admin)
    link = mailed(admin, stranger(), "owner", org)
    admin.delete(f"/api/orgs/{org}").expect(200)
    admin.post("/api/orgs", json={"name": org}).expect(201)
    register(site, link, stranger()).expect(404)


def test_an_invitation_is_replaced_expires_is_resent_and_is_revoked(site, admin, mailbox, mailed):
    (org, owner), name = found_org(admin), stranger()
    replaced, first = (mailed(owner, name, role, org) for role in ("admin", "viewer"))
    site.get(f"/api{replaced}").expect(404)
    site.advance(7 * DAY - HOUR)
    site.get(f"/api{first}").expect(200)
    site.advance(HOUR)
    site.get(f"/api{first}").expect(404)
    owner = Person(site, name=owner.name)
    (listed,) = owner.get(invitations_of(org)).json["items"]
    assert (listed["email"], listed["role"], listed["is_expired"]) == (
        address(name),
        "viewer",
        True,
    )
    path = f"{invitations_of(org)}/{listed['id']}"
    letter = letter_after(mailbox, name, lambda: owner.post(f"{path}/resend").expect(200))
    assert [site.get(f"/api{link}").status for link in (first, path_in(letter.text))] == [404, 200]
    owner.delete(path).expect(200)
    site.get(f"/api{path_in(letter.text)}").expect(404)


def test_an_owner_can_neither_spam_nor_learn_who_has_an_account(site, admin, mailbox, mailed):
    (org, owner), victim = found_org(admin, add_user(site, name="cheap-pills.example")), stranger()
    mailed(owner, victim, "viewer", org)
    assert owner.name.encode() not in mailbox.to(victim)[0].content
    assert [invite(owner, victim, "viewer", org).status for _ in range(5)] == [201] * 4 + [429]
    known, unknown = (
        invite(owner, name, "viewer", org).expect(201).json for name in (admin.name, stranger())
    )
    differing = {name for name in known | unknown if known[name] != unknown[name]}
    assert differing <= {"id", "email", "created_at", "expires_at"}
    owner.post(f"{invitations_of(org)}/{known['id']}/resend").expect(429)
    invite(admin, stranger(), "viewer", org).expect(201)


def test_a_browser_needs_a_recent_check_to_invite_staff(site):
    browser, name = Visitor(site).sign_in("admin"), stranger()
    site.advance(HOUR)
    page = browser.follow(browser.submit("/admin/invitations", email=address(name), role="admin"))
    assert "Confirm that it is you" in page.text
    assert address(name) not in browser.get("/admin/invitations").expect(200).text
