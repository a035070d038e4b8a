"""From the set-up form to a working site: the checklist, and what an empty site tells people."""

import re
from contextlib import closing

from support.accounts import PASSWORD, Person, Visitor
from support.assets import Shop, refused_fields
from support.markup import open_page
from support.mocks.google import local_settings
from support.mocks.mailbox import Mailbox
from support.packages import archive, new_token, publish
from support.waiting import eventually
from support.web import File

ACCOUNT = {"username": "mei", "email": "mei@example.com", "password": PASSWORD}


def setup_path(site):
    return "/api/auth" + re.search(r"/setup/\S+", site.process.stdout.readline())[0]


def set_up(site, **fields):
    site.post(setup_path(site), json={**ACCOUNT, **fields}).expect(201)
    return Person(site, name="mei")


def steps(admin):
    checklist = admin.get("/api/admin/dashboard").expect(200).json["checklist"]
    return {step["label"]: step["is_done"] for step in checklist}


def done(admin):
    return [label for label, is_done in steps(admin).items() if is_done]


def test_set_up_names_the_site_and_a_refused_one_stores_nothing(new_site):
    site = new_site().start()
    path = setup_path(site)
    fields = {**ACCOUNT, "site_name": "Maths", "purposes": ["links"], "time_zone": "Asia/Manila"}
    assert set(refused_fields(site.post(path, json={**fields, "time_zone": "?"}))) == {"time_zone"}
    site.post("/api/auth/setup/wrong", json=fields).expect(404)
    assert "Maths" not in site.get("/").text
    site.post(path, json=fields).expect(201)
    saved = Person(site, name="mei").get("/api/admin/site").json
    assert (saved["name"], saved["time_zone"]) == ("Maths", "Asia/Manila")
    assert saved["purposes"] == ["links"] and "Maths" in site.get("/").text


def test_set_up_needs_only_an_account(new_site):
    admin = set_up(new_site().start())
    saved = admin.get("/api/admin/site").json
    assert (saved["name"], saved["time_zone"], steps(admin)) == ("Postern", "UTC", {})


def test_the_checklist_follows_the_purpose_and_samples_tick_nothing(new_site):
    site = new_site().start()
    admin = set_up(site, purposes=["selling"], sample_content=True)
    browser = Visitor(site).sign_in(name="mei")
    assert "Add a product" in steps(admin) and "Publish a package" not in steps(admin)
    admin.put("/api/admin/site", json={"purposes": "selling, links, packages"}).expect(200)
    assert not done(admin)
    for link in open_page(browser, "/admin").one(**{"class": "card checklist"}).all("a"):
        open_page(browser, link["href"].split("#")[0])

    def ticks(label, action):
        before = done(admin)
        result = action()
        eventually(lambda: label in done(admin))
        assert len(done(admin)) == len(before) + 1
        return result

    def change(**fields):
        admin.put("/api/admin/site", json=fields).expect(200)

    shop, page = Shop(site), {"title": "About", "content": "Me", "status": "published"}
    ticks("Add a tagline or a logo", lambda: change(tagline="Hello"))
    ticks("Give a contact address", lambda: change(contact_email="mei@example.com"))
    ticks("Write an About page", lambda: admin.post("/api/admin/pages", json=page))
    asset = ticks("Add a product", shop.add)
    manual = {"instructions": "Pay to account 123."}
    method = ticks(
        "Take payments", lambda: admin.post("/api/admin/integrations/manual", json=manual).json
    )
    admin.delete(f"/api/admin/integrations/{method['id']}").expect(200)
    ticks("Take payments", lambda: shop.codes(asset))
    upload = {"file": File("a.txt", b"a")}
    link = ticks("Upload a file", lambda: admin.post("/api/admin/links", parts=upload).json)
    ticks("Send its link to someone", lambda: site.get(link["file_url"]))
    ticks("Make a token", lambda: new_token(admin))
    assert "First steps" in open_page(browser, "/admin").text
    ticks("Publish a package", lambda: publish(admin, archive("tool")).expect(200))
    assert all(steps(admin).values()) and "First steps" not in open_page(browser, "/admin").text


def test_staff_see_every_part_of_an_empty_site_and_what_to_do_there(site):
    parts = {"/blog", "/assets", "/packages"}

    def linked(visitor):
        navigation = open_page(visitor, "/").one("nav", **{"aria-label": "Site"})
        return parts & {link["href"] for link in navigation.all("a")}

    manager = Visitor(site).sign_in("manager")
    assert linked(manager) == parts
    assert linked(Visitor(site)) == linked(Visitor(site).sign_in()) == set()
    for path in parts | {"/admin/assets", "/admin/posts", "/admin/pages"}:
        assert open_page(manager, path).one(**{"class": "empty"}).all("a"), path


def test_until_mail_is_set_up_people_are_told_whom_to_ask(new_site):
    site = new_site(**local_settings()).start()
    admin = set_up(site, site_name="Maths")
    browser = Visitor(site).sign_in(name="mei")
    assert "Ask an admin of Maths" in open_page(Visitor(site), "/login").text
    admin.put("/api/admin/site", json={"contact_email": "help@example.com"}).expect(200)
    assert open_page(Visitor(site), "/login").one("main").one(href="mailto:help@example.com")
    assert "resets cannot be mailed" in open_page(browser, "/admin").text
    assert "cannot be mailed" not in open_page(Visitor(site).sign_in("manager"), "/admin").text
    with closing(Mailbox()) as mailbox, closing(mailbox.integrate(admin)):
        assert "cannot be mailed" not in open_page(browser, "/admin").text
        login = open_page(Visitor(site), "/login").one("main")
        assert login.one(href="/forgot-password") and "help@example.com" not in login.text
