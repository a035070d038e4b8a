"""Giving the password again before a change of credentials, in a real browser."""

from contextlib import closing

import pytest

from support.accounts import PASSWORD, Person
from support.mocks.mailbox import Mailbox


@pytest.mark.parametrize(
    "kind, width", [("shared_browser", 1200), ("shared_browser_without_script", 360)]
)
def test_what_was_typed_is_saved_after_the_check(new_site, request, kind, width):
    site, browser = new_site(login_delay=0).start(), request.getfixturevalue(kind)
    browser.reset()
    browser.resize(width)
    name = browser.sign_in(site, "admin")
    browser.open(f"{site.url}/admin/integrations/mail")
    site.advance(16 * 60)
    with closing(Mailbox()) as mailbox:
        server = {field: mailbox.fields[field] for field in ("host", "port", "from")}
        browser.submit("Save", username=mailbox.username, password=mailbox.password, **server)
        browser.press("Cancel")
        assert browser.value("from") == server["from"] and browser.value("password") == ""
        browser.submit("Save", password=mailbox.password)
        assert browser.find("h1").text == "Confirm that it is you"
        browser.submit("Confirm", password="wrong")
        assert "Your password is wrong" in browser.text and browser.overflow == 0
        with browser.next_page():
            browser.field("password").send_keys(PASSWORD + "\n")
        assert "It is saved" in browser.text and browser.policy_errors == []
        (saved,) = Person(site, name=name).get("/api/admin/integrations").json["items"]
        assert server.items() <= saved["config"].items()
