"""Changing an email address: confirmed at the new one, and announced to the old."""

from contextlib import closing

import pytest

from support.accounts import PASSWORD, Person, Visitor, log_in
from support.assets import at_once, refused_fields
from support.links import HOUR
from support.mailed_links import (
    address,
    address_link,
    ask_for_address,
    assert_not_stored,
    letter_after,
    path_in,
    stranger,
)
from support.mocks.google import local_settings
from support.mocks.mailbox import Mailbox
from support.totp import enrol
from support.waiting import eventually

NEW_PASSWORD = "Juniper-Causeway-58"


@pytest.fixture(scope="module")
def site(new_shared_site):
    roomy = {"rate_limit_auth": 100_000, "login_delay": "0s"}
    return new_shared_site(**local_settings() | roomy).start()


@pytest.fixture(scope="module", autouse=True)
def mailbox(site):
    with closing(Mailbox()) as mailbox:
        mailbox.integrate(Person(site, "admin"))
        yield mailbox


def confirm(site, link):
    return site.post(f"/api/auth{link}", json={})


def email_of(person):
    return person.get("/api/auth/me").expect(200).json["email"]


def test_the_new_address_confirms_and_the_old_one_is_told(site, mailbox):
    person, new = Person(site), stranger()
    link = address_link(mailbox, person, new)
    assert person.name not in mailbox.to(new)[0].text
    assert person.get("/api/auth/email").json["pending_email"] == address(new)
    notice = letter_after(mailbox, person.name, lambda: confirm(site, link).expect(200))
    assert address(new) in notice.text and "write to the site's admins" in notice.text
    assert person.get("/api/auth/email").json["current_email"] == address(new)
    log_in(site, address(new).upper()).expect(200)
    log_in(site, address(person.name)).expect(401)
    assert site.events("email_changed")[-1]["metadata"]["previous_email"] == address(person.name)
    confirm(site, link).expect(404)


def test_the_link_changes_nothing_until_its_form_is_sent_and_signs_no_one_in(site, mailbox):
    person, new, visitor = Person(site), stranger(), Visitor(site)
    link = address_link(mailbox, person, new)
    assert address(new) in visitor.get(link).expect(200).text
    assert email_of(person) == address(person.name)
    assert "Your email address is changed." in visitor.follow(visitor.submit(link)).text
    assert email_of(person) == address(new)
    visitor.get("/api/auth/me").expect(401)


def test_a_request_needs_the_password_and_another_address(site):
    person, new = Person(site), stranger()
    missing = person.post("/api/auth/email", json={"email": address(new)})
    for reply in missing, ask_for_address(person, new, "wrong"):
        assert list(refused_fields(reply)) == ["password"]
    assert list(refused_fields(ask_for_address(person, person.name))) == ["email"]
    assert person.get("/api/auth/email").json["pending_email"] is None


def test_a_code_stands_in_for_the_password_and_the_factor_stays(site, mailbox):
    person, new = Person(site), stranger()
    fields = {"email": address(new), "otp": enrol(person).code()}
    person.post("/api/auth/email", json=fields).expect(200)
    confirm(site, path_in(eventually(lambda: mailbox.to(new))[0].text)).expect(200)
    assert log_in(site, address(new)).expect(401).json["error"] == "otp_required"


def change_password(site, person):
    fields = {"current_password": PASSWORD, "new_password": NEW_PASSWORD}
    person.post("/api/auth/password", json=fields).expect(200)


def ask_again(site, person):
    ask_for_address(person, stranger()).expect(200)


def withdraw(site, person):
    person.delete("/api/auth/email").expect(200)


def wait(site, person):
    site.advance(24 * HOUR)


def disable_for_a_moment(site, person):
    for state in True, False:
        path = f"/api/admin/users/{person.name}"
        Person(site, "admin").patch(path, json={"is_disabled": state}).expect(200)


@pytest.mark.parametrize("end", [change_password, ask_again, withdraw, disable_for_a_moment, wait])
def test_the_link_dies(site, mailbox, end):
    person = Person(site)
    link = address_link(mailbox, person, stranger())
    end(site, person)
    assert confirm(site, link).expect(404).json["error"] == "invalid_email_link"


def test_a_reset_link_to_the_old_address_dies(site, mailbox):
    person = Person(site)
    site.post("/api/auth/forgot-password", json={"email": address(person.name)}).expect(200)
    reset = eventually(lambda: mailbox.to(person.name))[0].reset_link.rpartition("/")[2]
    confirm(site, address_link(mailbox, person, stranger())).expect(200)
    site.post(f"/api/auth/reset/{reset}", json={"new_password": NEW_PASSWORD}).expect(404)


def test_only_its_holder_learns_that_an_address_is_taken(site, mailbox):
    person, holder = Person(site), Person(site)
    free = ask_for_address(person, stranger()).expect(200).json
    taken = ask_for_address(person, holder.name).expect(200).json
    assert taken.keys() == free.keys() and taken["pending_email"] == address(holder.name)
    (letter,) = eventually(lambda: mailbox.to(holder.name))
    assert "already belongs" in letter.text and "/confirm-email/" not in letter.text


def test_of_several_accounts_that_race_for_an_address_one_gets_it(site, mailbox):
    people, new = [Person(site) for _ in range(3)], stranger()
    links = [address_link(mailbox, person, new) for person in people]
    statuses = [reply.status for reply in at_once(lambda link: confirm(site, link), links * 2)]
    assert sorted(statuses) == [200, 404, 409, 409, 409, 409]
    assert [email_of(person) for person in people].count(address(new)) == 1


def test_nobody_can_flood_a_stranger_or_mail_many(site):
    victim, person = stranger(), Person(site)
    replies = [ask_for_address(Person(site), f"{victim}+{tag}") for tag in range(6)]
    assert [reply.status for reply in replies] == [200] * 5 + [429]
    assert [ask_for_address(person, stranger()).status for _ in range(11)] == [200] * 10 + [429]


def test_the_database_holds_no_link_in_the_clear(site, mailbox):
    person = Person(site)
    assert_not_stored(
        site, mailbox, lambda: address_link(mailbox, person, stranger()), "email_changes"
    )


def test_an_admin_changes_an_address_at_once_and_the_old_one_is_told(site, mailbox):
    admin, person, new = Person(site, "admin"), Person(site), stranger()
    link, path = address_link(mailbox, person, stranger()), f"/api/admin/users/{person.name}/email"
    admin.put(path, json={"email": address(admin.name).upper()}).expect(409)
    assert admin.put(path, json={"email": address(new)}).expect(200).json["email"] == address(new)
    assert "An admin made this change" in eventually(lambda: mailbox.to(person.name))[0].text
    confirm(site, link).expect(404)


def test_without_mail_a_user_is_sent_to_an_admin_who_can_do_it(new_site):
    site = new_site().start()
    person, new = Person(site), stranger()
    assert "Ask an admin" in ask_for_address(person, new).expect(409).text
    assert "Ask an admin" in Visitor(site).sign_in(name=person.name).get("/settings/email").text
    admin = Visitor(site).sign_in("admin")
    admin.submit(f"/admin/users/{person.name}/email", email=address(new)).expect(303)
    assert email_of(person) == address(new)
