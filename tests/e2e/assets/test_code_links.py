"""Links that fill a code in, and the mail that brings one."""

import re
from contextlib import closing

import pytest

from support.accounts import PASSWORD, Person, Visitor
from support.assets import Shop, download, refused_fields
from support.markup import open_page
from support.mocks.google import local_settings
from support.mocks.mailbox import Mailbox
from support.waiting import eventually


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**local_settings()).start()


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


@pytest.fixture(scope="module")
def admin(site):
    return Person(site, "admin")


@pytest.fixture
def mailbox(admin):
    with closing(Mailbox()) as mailbox, closing(mailbox.integrate(admin)):
        yield mailbox


def mail(shop, asset, headers=None, **fields):
    path = f"/api/admin/assets/{asset['id']}/codes/mail"
    return shop.staff.post(path, json=fields, headers=headers)


def codes_of(shop, asset):
    return shop.staff.get(f"/api/admin/assets/{asset['id']}/codes").expect(200).json["items"]


def secret_part(code):
    return code.split("-")[1]


def test_a_link_fills_the_form_and_neither_redeems_nor_spreads_the_code(site, shop, admin):
    asset = shop.add()
    (code,) = shop.codes(asset)
    path = f"/assets/{asset['slug']}"
    open_page(Visitor(site), path)
    page = open_page(Visitor(site), f"{path}?code={code}")
    assert page.form("Redeem").values["code"] == code and page.reply.text.count(code) == 1
    assert "no-store" in page.reply.headers["Cache-Control"]
    assert page.reply.headers["Referrer-Policy"] == "strict-origin"
    assert code not in Visitor(site).get(path).text
    assert code not in site.get(f"/api{path}?code={code}").expect(200).text
    Visitor(site).get(f"/assets/nothing?code={code}").expect(404)
    assert shop.find(code)["state"] == "unused"
    assert secret_part(code) not in str(site.storage.query("SELECT * FROM audit_events"))


@pytest.mark.parametrize("typed, shown", [("%22%3E%3Cb%3E", '"><b>'), ("%ff", ""), ("x" * 999, "")])
def test_a_link_with_anything_else_still_opens_the_page(site, shop, typed, shown):
    page = open_page(Visitor(site), f"/assets/{shop.add()['slug']}?code={typed}")
    assert page.form("Redeem").values["code"] == shown


def test_the_code_of_a_link_survives_signing_in(site, shop):
    asset, member = shop.add(b"Maps."), Person(site)
    page = open_page(Visitor(site), f"/assets/{asset['slug']}?code={shop.codes(asset)[0]}")
    page = page.send("Redeem")
    (link,) = {one["href"] for one in page.all("a") if one["href"].startswith("/login?next=")}
    page = open_page(page.visitor, link).send("Sign in", username=member.name, password=PASSWORD)
    assert download(page) == b"Maps."


def test_a_mailed_code_leads_a_stranger_to_the_file(site, shop, mailbox):
    asset = shop.add(b"Maps.", title="Cartes d’été")
    seller = Visitor(site).sign_in(name=shop.staff.name)
    page = open_page(seller, f"/admin/assets/{asset['id']}/codes").follow("Mail a code")
    page = page.send("Mail the code", email="kim@example.com", expires_at="2099-03-04")
    assert "on its way" in page.text and "kim@example.com" in page.text
    (letter,) = eventually(lambda: mailbox.to("kim"))
    assert "Cartes d’été" in letter.subject and "2099-03-04 23:59" in letter.text

    page = open_page(Visitor(site), re.search(r"http\S+\?code=\S+", letter.text)[0]).send("Redeem")
    account = {"username": "kim", "email": "kim@example.com", "password": PASSWORD}
    assert download(page.send("Create account", **account)) == b"Maps."


def test_a_mailed_code_is_made_once_and_never_stored_in_the_clear(site, shop, mailbox):
    asset, key = shop.add(), {"Idempotency-Key": "gift-1"}
    mailbox.held.add("MAIL")
    replies = [mail(shop, asset, key, email="lee@example.com", label="Gift") for _ in range(2)]
    assert replies[0].expect(201).json == replies[1].expect(201).json == codes_of(shop, asset)[0]
    mail(shop, asset, key, email="sam@example.com", label="Gift").expect(409)
    tables = "outbox", "codes", "code_batches", "code_orders", "audit_events"
    stored = {table: site.storage.query(f"SELECT * FROM {table}") for table in tables}
    assert sum("lee@example.com" in str(row) for row in stored["outbox"]) == 1
    mailbox.held.clear()
    (letter,) = eventually(lambda: mailbox.to("lee"))
    code = re.search(r"code=(\S+)", letter.text)[1]
    assert shop.find(code)["id"] == replies[0].json["id"]
    assert secret_part(code) not in str(stored) + replies[0].text


def test_no_code_is_made_that_cannot_be_mailed_or_used(site, shop):
    cases = {
        "mail_not_configured": shop.add(),
        "asset_is_free": shop.add(type="free"),
        "asset_not_published": shop.add(is_published="false"),
    }
    seller = Visitor(site).sign_in(name=shop.staff.name)
    for error, asset in cases.items():
        refusal = mail(shop, asset, email="kim@example.com").expect(409).json
        assert refusal["error"] == error and codes_of(shop, asset) == []
        page = open_page(seller, f"/admin/assets/{asset['id']}/codes/mail")
        assert refusal["message"] in page.text
    assert refused_fields(mail(shop, asset, email="kim")) == {"email"}
