"""Accepting an invitation and changing an address, on a narrow screen."""

from contextlib import closing

import pytest

from support.accounts import PASSWORD, Person, add_user
from support.mailed_links import address, path_in
from support.mocks.google import local_settings
from support.mocks.mailbox import Mailbox
from support.waiting import eventually


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**local_settings() | {"registration": "closed"}).start()


@pytest.fixture(scope="module")
def mailbox(site):
    with closing(Mailbox()) as mailbox:
        mailbox.integrate(Person(site, "admin"))
        yield mailbox


def open_mail(browser, site, mailbox, name):
    """Opens the link in the first letter to that name, as someone who is not signed in."""
    assert browser.overflow == 0
    browser.reset()
    browser.resize(360)
    browser.open(site.url + path_in(eventually(lambda: mailbox.to(name))[0].text))
    assert browser.overflow == 0


def test_an_admin_invites_a_newcomer_who_lands_signed_in(site, mailbox, browser):
    browser.sign_in(site, "admin")
    browser.open(f"{site.url}/admin/invitations")
    browser.submit("Invite", email=address("noor"))
    assert "The invitation is on its way." in browser.text
    open_mail(browser, site, mailbox, "noor")
    browser.submit("Create account and join", username="noor", password=PASSWORD)
    assert "Your account is ready." in browser.text
    browser.open(f"{site.url}/settings")
    assert address("noor") in browser.text and browser.errors == []


def test_an_owner_invites_a_member_who_signs_in_and_accepts(site, mailbox, browser):
    owner, guest = Person(site, "manager"), add_user(site)
    owner.post("/api/orgs", json={"name": "acme"}).expect(201)
    browser.sign_in(site, name=owner.name)
    browser.open(f"{site.url}/settings/orgs/acme")
    browser.press("Invitations")
    browser.submit("Invite", email=address(guest))
    open_mail(browser, site, mailbox, guest)
    browser.press("Sign in to accept")
    browser.submit("Sign in", username=guest, password=PASSWORD)
    browser.press("Accept the invitation")
    assert browser.url.endswith("/settings/orgs/acme") and f"{guest} · viewer" in browser.text


def test_a_member_changes_their_address(site, mailbox, browser):
    browser.sign_in(site, name=add_user(site, name="ana"))
    browser.open(f"{site.url}/settings")
    browser.press("Change address")
    browser.submit("Send the link", email=address("ana.new"), password=PASSWORD)
    open_mail(browser, site, mailbox, "ana.new")
    browser.press("Use this address")
    assert "Your email address is changed." in browser.text
    browser.submit("Sign in", username=address("ana.new"), password=PASSWORD)
    assert address("ana.new") in browser.text and browser.errors == []
    assert address("ana.new") in eventually(lambda: mailbox.to("ana"))[0].text
