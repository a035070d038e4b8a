"""The kinds that another feature registers, which receive no notices."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support.accounts import Visitor
from support.assets import refused_fields
from support.markup import open_page
from support.mocks.receiver import INTEGRATIONS, Integration


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site().start()


def test_there_is_one_of_a_kind_however_many_ask_at_once(admin):
    def add(fields):
        return admin.post(f"{INTEGRATIONS}/manual", json=fields)

    assert refused_fields(add({})) == {"instructions"}
    with ThreadPoolExecutor() as pool:
        replies = list(pool.map(add, [{"instructions": "Pay."}] * 4))
    assert sorted(reply.status for reply in replies) == [201, 409, 409, 409]
    (added,) = admin.get(INTEGRATIONS).json["items"]
    assert added["config"] == {"instructions": "Pay."} and added["is_enabled"]
    admin.delete(f"{INTEGRATIONS}/{added['id']}")


def test_one_that_is_off_stays_off_until_it_is_turned_on(admin):
    manual = Integration(admin, "manual", instructions="Pay.", is_enabled=False)
    manual.change(instructions="Pay soon.").expect(200)
    manual.test().expect(200)
    admin.post(f"{manual.path}/retry").expect(409)
    assert not manual.state["is_enabled"]
    changed = manual.change(is_enabled=True).expect(200).json
    assert changed["is_enabled"] and changed["config"] == {"instructions": "Pay soon."}
    manual.close()


def test_the_pages_set_up_turn_off_change_and_delete_one(site, admin):
    browser = Visitor(site).sign_in(name=admin.name)
    assert "Payments" in open_page(browser, "/admin/integrations").text
    form = open_page(browser, "/admin/integrations/manual")
    page = form.send("Save", instructions="Pay <b>now</b>.")
    assert "set up already" in open_page(browser, "/admin/integrations/manual").text
    page = page.send("Turn off")
    assert "Turned off" in page.text and page.one("textarea").text == "Pay <b>now</b>."
    page = page.send("Save", instructions="Pay later.")
    assert "Turned off" in page.text and page.one("textarea").text == "Pay later."
    page = page.send("Turn on")
    assert "Turned off" not in page.text
    assert "No integrations yet" in page.send("Yes, delete it").text
