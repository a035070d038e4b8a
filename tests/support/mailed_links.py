"""The links that confirm an address or carry an invitation, as their recipients get them."""

import re
import secrets

from support.accounts import PASSWORD
from support.waiting import eventually


def stranger():
    """A name that no account has. Its address is NAME@example.com."""
    return f"guest-{secrets.token_hex(4)}"


def address(name):
    return f"{name}@example.com"


def letter_after(mailbox, name, act):
    """Calls `act`, and returns the next letter to that name."""
    before = len(mailbox.to(name))
    act()
    return eventually(lambda: mailbox.to(name)[before:])[0]


def path_in(text):
    return re.search(r"/(confirm-email|invitations)/[0-9a-f]{64}", text)[0]


def assert_not_stored(site, mailbox, make_link, table):
    """The mail server withholds its last reply, so that the mail is still in the outbox."""
    eventually(lambda: not site.storage.query("SELECT id FROM outbox"))
    mailbox.held.add("DATA")
    try:
        token = make_link().rpartition("/")[2]
        for name in "outbox", "audit_events", table:
            rows = site.storage.query(f"SELECT * FROM {name}")
            assert rows and token not in str([dict(row) for row in rows])
    finally:
        mailbox.held.clear()


def ask_for_address(person, name, password=PASSWORD):
    return person.post("/api/auth/email", json={"email": address(name), "password": password})


def address_link(mailbox, person, name):
    """The path of the link that confirms NAME@example.com for that person."""
    letter = letter_after(mailbox, name, lambda: ask_for_address(person, name).expect(200))
    return path_in(letter.text)


def invitations_of(org=None):
    return f"/api/orgs/{org}/invitations" if org else "/api/admin/invitations"


def invite(inviter, name, role, org=None):
    return inviter.post(invitations_of(org), json={"email": address(name), "role": role})
