"""Deleting an organisation."""

import pytest

from support.accounts import Person
from support.assets import at_once
from support.packages import BEGIN, archive, bearer, new_name, new_token, publish, upload


@pytest.fixture(scope="module")
def admin(site):
    return Person(site, "admin")


def found(site):
    owner = Person(site, "manager")
    org = owner.post("/api/orgs", json={"name": new_name()}).expect(201).json
    return owner, org, f"/api/orgs/{org['name']}"


def test_all_that_belongs_to_an_organisation_goes_with_it(site, admin):
    (owner, org, path), member, package = found(site), Person(site), new_name()
    name, listing = org["name"], f"/api/packages/{package}"
    owner.put(f"{path}/members/{member.name}", json={"role": "admin"}).expect(200)
    owner.put(f"{path}/teams/crew/members/{member.name}").expect(200)
    publish(admin, archive(package)).expect(200)
    for kind, subject in ("organization", name), ("team", f"{name}/crew"):
        grant = {"type": kind, "subject": subject, "permission": "read"}
        assert admin.post(f"{listing}/acl", json=grant).status in (200, 201)
    admin.put(f"/api/admin/orgs/{name}/tier", json={"tier": "free"}).expect(200)
    client = admin.post("/api/admin/oauth-clients", json={"name": "CI", "owner": name})
    login = {key: client.expect(201).json[key] for key in ("client_id", "client_secret")}
    bound = [new_token(owner, kind="organization", org=name), new_token(member, org=name)]
    unbound = bearer(site, new_token(member)["token"])
    for token in bound:
        bearer(site, token["token"]).get(f"{listing}/download/1.0.0").expect(200)
    unbound.get(listing).expect(200)
    invitation = {"email": "guest@example.com", "role": "viewer"}
    owner.post(f"{path}/invitations", json=invitation).expect(201)

    member.delete(path).expect(403)
    owner.delete(path).expect(200)
    admin.get(path).expect(404)
    for token in bound:
        bearer(site, token["token"]).get(listing).expect(401)
    unbound.get(listing).expect(403)
    site.post("/oauth/token", form={"grant_type": "client_credentials", **login}).expect(401)
    assert admin.get(f"{listing}/acl").json["items"] == []
    assert member.get("/api/packages").json["total"] == 0
    assert site.storage.query("SELECT * FROM tiers WHERE account = ?", f"org:{org['id']}") == []
    assert site.storage.query("SELECT * FROM invitations") == []
    again = owner.post("/api/orgs", json={"name": name}).expect(201).json
    assert again["id"] != org["id"] and (again["tier"], again["teams"]) == ("enterprise", [])


def test_an_organisation_stays_until_its_packages_are_transferred(site, admin):
    (owner, _, path), package = found(site), new_name()
    publish(owner, archive(package)).expect(200)
    assert admin.delete(path).expect(409).json["error"] == "org_has_packages"
    owner.put(f"/api/packages/{package}/settings", json={"owner": owner.name}).expect(200)
    admin.delete(path).expect(200)


def test_of_a_publish_and_a_deletion_that_race_exactly_one_succeeds(site):
    for _ in range(8):
        owner, org, path = found(site)
        pub = bearer(site, new_token(owner, org=org["name"])["token"])
        url = pub.get(BEGIN).expect(200).json["url"]
        finish = upload(pub, url, archive(new_name())).headers["Location"]
        calls = [(pub.get, finish), (owner.delete, path)]
        statuses = [reply.status for reply in at_once(lambda call: call[0](call[1]), calls)]
        assert statuses in ([200, 409], [401, 200], [403, 200])
