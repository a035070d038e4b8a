"""Downloading one's data, and deleting an account."""

import re
from contextlib import closing
from types import SimpleNamespace

import pytest

from support.accounts import PASSWORD, Person, Visitor, fail, log_in
from support.assets import ask, at_once, redeem, refused_fields
from support.blog import Blog, send_comment
from support.mocks.mailbox import Mailbox
from support.nodes import second_node, through, within_a_second
from support.orders import ManualShop, restart_after
from support.packages import archive, bearer, new_name, new_token, publish
from support.schema import columns_of
from support.totp import enrol
from support.uploads import Upload
from support.waiting import eventually

EXPORT, PREVIEW = "/api/auth/export", "/api/auth/deletion"

# Every column that holds a user's id is in one of these two.
ERASED = {
    "comments.user_id",
    "email_changes.user_id",
    "invitations.inviter_id",
    "mirror_usage.user_id",
    "oauth_clients.user_id",
    "orders.user_id",
    "org_members.user_id",
    "package_tokens.user_id",
    "password_history.user_id",
    "password_resets.user_id",
    "recovery_codes.user_id",
    "rights.user_id",
    "sessions.user_id",
    "totp_factors.user_id",
    "user_countries.user_id",
}
KEPT = {
    "audit_events.user_id",
    "codes.user_id",
    "comments.reply_author_id",
    "package_versions.publisher_id",
    "packages.user_id",
    "pages.author_id",
    "posts.author_id",
}
# Where the manual says that a name or an address stays.
MAY_NAME_THE_USER = {"audit_events", "orders"}


@pytest.fixture(scope="module")
def shop(site):
    return ManualShop(site)


def leave(person, **proof):
    return person.delete("/api/auth/me", json=proof or {"password": PASSWORD})


def set_role(admin, person, role):
    admin.patch(f"/api/admin/users/{person.name}", json={"role": role}).expect(200)


def busy_member(site, shop):
    """A former manager who has something in every feature."""
    person, admin = Person(site, "manager"), shop.admin
    has = SimpleNamespace(person=person, **person.get("/api/auth/me").json)
    has.package, has.shared, has.org, has.asset = new_name(), new_name(), new_name(), shop.add()
    publish(person, archive(has.package)).expect(200)
    person.patch("/api/admin/profile", json={"display_name": f"Dr {has.username}"}).expect(200)
    has.post = Blog(site).add(status="PUBLISHED")
    Upload(person)
    set_role(admin, person, "member")
    (has.code,) = shop.codes(has.asset)
    redeem(person, has.asset, has.code).expect(200)
    has.order = shop.order(caller=person, email=has.email).pay()
    send_comment(person, has.post, name=has.username, email=has.email, content="Mine").expect(201)
    publish(shop.staff, archive(has.shared)).expect(200)
    grant = {"type": "user", "subject": has.username, "permission": "read"}
    assert admin.post(f"/api/packages/{has.shared}/acl", json=grant).status in (200, 201)
    admin.post("/api/orgs", json={"name": has.org}).expect(201)
    admin.put(f"/api/orgs/{has.org}/members/{has.username}", json={"role": "owner"}).expect(200)
    admin.put(f"/api/orgs/{has.org}/teams/crew/members/{has.username}").expect(200)
    admin.put(f"/api/admin/users/{has.username}/tier", json={"tier": "free"}).expect(200)
    client = admin.post("/api/admin/oauth-clients", json={"name": "CI", "owner": has.username})
    has.client = {key: client.expect(201).json[key] for key in ("client_id", "client_secret")}
    has.token = new_token(person)["token"]
    has.reset = admin.post(f"/api/admin/users/{has.id}/reset-link").expect(201).json["reset_url"]
    site.storage.query(
        "INSERT INTO email_changes VALUES (?, ?, ?, 0, 0, ?)",
        *(has.id, f"new-{has.email}", new_name(), int(site.now() + 3600) * 1000),
    )
    inviting = admin.post("/api/orgs", json={"name": new_name()}).expect(201).json["name"]
    invitation = {"email": has.email, "role": "viewer"}
    admin.post(f"/api/orgs/{inviting}/invitations", json=invitation).expect(201)
    invitation = {"email": f"{new_name()}@example.com", "role": "viewer"}
    person.post(f"/api/orgs/{has.org}/invitations", json=invitation).expect(201)
    site.storage.query("INSERT INTO user_countries (user_id, country) VALUES (?, 'ID')", has.id)
    site.storage.query(
        "INSERT INTO mirror_usage (account, user_id, download_count, last_used_at)"
        " VALUES (?, ?, 1, 1)",
        *(f"user:{has.id}", has.id),
    )
    return has


def references_to_users(site):
    return {
        f"{table}.{column}"
        for table, column, target in columns_of(site)
        if target == "users" or re.search(r"(user|author)_id$", column)
    }


def tables_with(site, text):
    tables = {table for table, _, _ in columns_of(site)}
    rows = {table: site.storage.query(f"SELECT * FROM {table}") for table in tables}
    return {table for table in tables if text.lower() in str(rows[table]).lower()}


def test_the_download_has_the_users_data_and_no_secret_and_nothing_of_others(site, shop):
    has, other = busy_member(site, shop), busy_member(site, shop)
    shop.order(email=has.email).pay()
    send_comment(site, has.post, email=has.email, content="A stranger's").expect(201)
    reply = has.person.get(EXPORT).expect(200)
    data = reply.json
    assert f"{has.username}-data.json" in reply.headers["Content-Disposition"]
    assert "no-store" in reply.headers["Cache-Control"] and '\n    "email": ' in reply.text
    assert data.pop("profile")["email"] == has.email
    assert data.pop("audit_events")[-1]["event_type"] == "data_exported"
    assert len(data.pop("library")) == 2
    assert {name: len(items) for name, items in data.items()} == dict.fromkeys(data, 1)
    assert data["comments"][0]["content"] == "Mine"
    assert data["orders"][0]["amount_in_minor_units"] == 1990
    assert data["published_versions"][0]["package"] == has.package
    secrets = has.token, has.code, has.order.secret, has.client["client_secret"], "argon2"
    for text in *secrets, other.username, other.package, shop.admin.name, shop.staff.name:
        assert text not in reply.text
    assert not re.search("[0-9a-f]{32}", reply.text)


def test_the_download_is_limited_for_each_user(new_site):
    site = new_site(rate_limit_enabled=True).start()
    person = Person(site)
    assert [person.get(EXPORT).status for _ in range(6)] == [200] * 5 + [429]
    assert "Retry-After" in person.get(EXPORT).headers
    Person(site).get(EXPORT).expect(200)


def test_every_column_that_refers_to_a_user_is_erased_or_listed_as_kept(site, shop):
    assert references_to_users(site) == ERASED | KEPT
    has = busy_member(site, shop)
    leave(has.person).expect(200)
    for table, column in (name.split(".") for name in ERASED):
        assert site.storage.query(f"SELECT * FROM {table} WHERE {column} = ?", has.id) == []
    uploads = "SELECT expires_at FROM resumable_uploads WHERE owner = ?"
    assert site.storage.query(uploads, f"user:{has.id}") in ([], [{"expires_at": 0}])
    assert site.storage.query("SELECT * FROM tiers WHERE account = ?", f"user:{has.id}") == []
    assert shop.admin.get(f"/api/packages/{has.shared}/acl").json["items"] == []


def test_the_name_and_the_address_stay_only_where_the_manual_says(site, shop):
    has = busy_member(site, shop)
    assert has.username in has.email and {"users", "comments"} < tables_with(site, has.username)
    leave(has.person).expect(200)
    assert tables_with(site, has.username) == MAY_NAME_THE_USER


def test_every_credential_ends_and_what_others_rely_on_stays(site, shop):
    has, admin = busy_member(site, shop), shop.admin
    pub, listing = bearer(site, has.token), f"/api/packages/{has.package}"
    browser = Visitor(site).sign_in(name=has.username)
    download = ask(has.person, has.asset).expect(200).json["url"]
    pub.get(listing).expect(200)
    assert has.asset["title"] in " ".join(has.person.get(PREVIEW).json["removed"])
    leave(has.person).expect(200)

    has.person.get("/api/auth/me").expect(401)
    site.post("/api/auth/refresh", json=has.person.tokens).expect(401)
    browser.get("/settings").expect(303)
    log_in(site, has.username).expect(401)
    pub.get(listing).expect(401)
    site.post("/oauth/token", form={"grant_type": "client_credentials", **has.client}).expect(401)
    site.get(download).expect(403)
    site.get(has.reset).expect(404)
    admin.patch(f"/api/admin/users/{has.id}", json={"is_disabled": False}).expect(404)
    assert admin.get("/api/admin/users?q=deleted").json["total"] == 0

    assert has.order.receive() == b"The goods."
    assert redeem(Person(site), has.asset, has.code).status == 400
    assert shop.find(has.code)["state"] == "redeemed"
    assert admin.get(f"{listing}/details").json["owner"] == "Deleted user"
    admin.get(f"{listing}/download/1.0.0").expect(200)
    admin.put(f"{listing}/settings", json={"owner": admin.name}).expect(200)
    (comment,) = Blog(site).comments(has.post)
    assert (comment["name"], comment["content"]) == ("Deleted user", "Mine")


def test_a_newcomer_with_the_same_name_and_address_inherits_nothing(site, shop):
    has = busy_member(site, shop)
    for number in range(5):
        fail(site, has.username, 1, source=f"127.0.9.{number + 1}")
    shop.admin.delete(f"/api/admin/users/{has.username}").expect(200)
    fields = {"username": has.username, "email": has.email, "password": PASSWORD}
    site.post("/api/auth/register", json=fields).expect(201)
    data = Person(site, name=has.username).get(EXPORT).expect(200).json
    assert data.pop("profile")["id"] != has.id and len(data.pop("sessions")) == 1
    events = [event["event_type"] for event in data.pop("audit_events")]
    assert events == ["user_registered", "auth_success", "data_exported"]
    assert not any(data.values())


def test_deleting_needs_proof_and_a_member(site, shop):
    person = Person(site, "manager")
    assert "password" in refused_fields(person.delete("/api/auth/me"))
    assert "password" in refused_fields(leave(person, password="wrong"))
    assert not person.get(PREVIEW).json["can_delete"]
    for reply in leave(person), shop.admin.delete(f"/api/admin/users/{shop.admin.name}"):
        assert reply.expect(409).json["error"] == "is_staff"
    set_role(shop.admin, person, "member")
    leave(person).expect(200)


def test_the_only_owner_of_an_organisation_is_told_what_to_do_first(site, shop):
    owner, other, org = Person(site, "manager"), Person(site), new_name()
    owner.post("/api/orgs", json={"name": org}).expect(201)
    set_role(shop.admin, owner, "member")
    owner.put(f"/api/orgs/{org}/members/{other.name}", json={"role": "viewer"}).expect(200)
    refusal = leave(owner).expect(409).json
    assert refusal["error"] == "last_owner" and org in refusal["message"]
    assert owner.get(PREVIEW).json["obstacles"] == [refusal["message"] + "."]
    owner.delete(f"/api/orgs/{org}/members/{other.name}").expect(200)
    leave(owner).expect(200)
    shop.admin.get(f"/api/orgs/{org}").expect(404)


def test_two_owners_of_an_organisation_with_packages_cannot_both_go(site, shop):
    first, second, org = Person(site, "manager"), Person(site), new_name()
    first.post("/api/orgs", json={"name": org}).expect(201)
    first.put(f"/api/orgs/{org}/members/{second.name}", json={"role": "owner"}).expect(200)
    publish(first, archive(new_name())).expect(200)
    set_role(shop.admin, first, "member")
    paths = [f"/api/admin/users/{person.name}" for person in (first, second)]
    assert sorted(reply.status for reply in at_once(shop.admin.delete, paths)) == [200, 409]


def test_a_deletion_reaches_another_node(site, shop):
    has = busy_member(site, shop)
    listing = f"/api/packages/{has.package}"
    with second_node(site, data=site.data) as node:
        callers = [through(node, caller) for caller in (has.person, bearer(site, has.token))]
        for caller in callers:
            caller.get(listing).expect(200)
        leave(has.person).expect(200)
        within_a_second(lambda: all(caller.get(listing).status == 401 for caller in callers))


def test_the_command_explains_first_and_deletes_when_told_to(site):
    person = Person(site)
    asked = site.run("user", "delete", person.name, status=2)
    assert "Stays: " in asked.stdout and "--yes" in asked.stderr
    person.get("/api/auth/me").expect(200)
    site.run("user", "delete", person.name, "--yes")
    person.get("/api/auth/me").expect(401)


def test_queued_mail_is_dropped_unless_it_delivers_a_purchase_and_a_goodbye_is_sent(new_site):
    site = new_site().start()
    shop, person = ManualShop(site), Person(site)
    queue = (
        "INSERT INTO outbox (integration_id, message_id, type, recipient, due_at, created_at,"
        " payload) SELECT id, 'm', ?, ?, NULL, created_at, '{}' FROM integrations"
        " WHERE kind = 'mail'"
    )
    with closing(Mailbox()) as mailbox:
        mailbox.integrate(shop.admin)
        for kind in "alert", "order_receipt":
            site.storage.query(queue, kind, f"{person.name}@EXAMPLE.com")
        leave(person).expect(200)
        (letter,) = eventually(lambda: mailbox.to(person.name))
        assert letter.subject == "Your account is deleted" and "as you asked" in letter.text
        left = "SELECT type FROM outbox"
        eventually(lambda: site.storage.query(left) == [{"type": "order_receipt"}])


def test_a_long_list_is_downloaded_whole_and_a_job_finishes_erasing_it(new_site):
    site = new_site().start()
    person, count = Person(site), 3000
    site.storage.query(
        f"WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {count})"
        " INSERT INTO user_countries (user_id, country) SELECT u.id, 'C' || i FROM n, users u"
    )
    countries = [item["country"] for item in person.get(EXPORT).json["countries"]]
    assert sorted(countries) == sorted(f"C{number + 1}" for number in range(count))
    leave(person).expect(200)
    restart_after(site, 120)
    eventually(lambda: site.storage.query("SELECT id FROM users WHERE is_being_erased = 1") == [])
    assert site.storage.query("SELECT * FROM user_countries") == []


def test_a_code_is_proof_enough_and_the_second_factor_goes_with_the_account(new_site):
    site = new_site().start()
    person = Person(site)
    app = enrol(person)
    reply = person.get(EXPORT).expect(200)
    assert reply.json["profile"]["totp_enabled"] and app.secret not in reply.text
    tables = "vault", "totp_factors", "recovery_codes"
    assert all(site.storage.query(f"SELECT * FROM {table}") for table in tables)
    assert "otp" in refused_fields(leave(person, otp=app.wrong_code()))
    leave(person, otp=app.code()).expect(200)
    assert not any(site.storage.query(f"SELECT * FROM {table}") for table in tables)
