"""The kinds of package token, their life, and the trail that they leave."""

import hashlib
import re
from datetime import datetime

import pytest

from support.accounts import PASSWORD, Person
from support.assets import refused_fields
from support.packages import BEGIN, archive, bearer, new_name, new_token, publish
from support.raw import Wire, request_head
from support.routes import routes_of
from support.waiting import eventually

DAY = 86400
READ, WRITE = "read:packages", "write:packages"
NEW_PASSWORD = "Juniper-Causeway-58"


@pytest.fixture
def owner(site):
    """A new one for each test, since some move the clock past the end of a session."""
    return Person(site, "manager")


@pytest.fixture
def name(owner):
    name = new_name()
    publish(owner, archive(name)).expect(200)
    return name


def download(site, token, name, **options):
    return bearer(site, token["token"]).get(f"/api/packages/{name}/download/1.0.0", **options)


def listed(person):
    items = person.get("/api/user/tokens").expect(200).json["items"]
    return {item["token_id"]: item for item in items}


def events_of(site, event_type, token):
    """Waits for those that name the token."""

    def find():
        events = site.events(event_type)
        return [one for one in events if one["metadata"].get("token_id") == token["token_id"]]

    return eventually(find)


def test_a_token_is_shown_once_listed_masked_and_stored_hashed(site, owner, name):
    token = owner.post("/api/tokens", json={"name": "Laptop"}).expect(201).json
    secret = re.fullmatch("postern_([0-9a-f]{64})", token["token"])[1]
    download(site, token, name).expect(200)
    events_of(site, "package_download", token)
    item = listed(owner)[token["token_id"]]
    assert (item["name"], item["kind"], item["scopes"]) == ("Laptop", "personal", [READ])
    assert token["token"].startswith(item["hint"].removesuffix("…"))
    assert secret[:9] not in str(item) and secret[-16:] not in str(item)
    stored = site.storage.dump()
    assert hashlib.sha256(token["token"].encode()).hexdigest().encode() in stored
    assert secret.encode() not in stored and secret not in site.log


def test_the_list_tells_the_last_use_and_its_address(site, owner, name):
    token = new_token(owner)
    assert not listed(owner)[token["token_id"]].get("last_used_at")
    for source in "127.0.0.7", "127.0.0.8":
        site.advance(60)
        before = site.now()
        download(site, token, name, source=source).expect(200)
        eventually(lambda: listed(owner)[token["token_id"]].get("last_used_ip") == source)
        used_at = datetime.fromisoformat(listed(owner)[token["token_id"]]["last_used_at"])
        assert before - 1 <= used_at.timestamp() <= site.now()


@pytest.mark.parametrize(
    "fields, days",
    [({}, 90), ({"expires_in_days": 2}, 2), ({"kind": "ci"}, 30)],
    ids=["personal", "chosen", "ci"],
)
def test_a_token_expires_on_its_day_and_one_without_expiry_goes_on(site, owner, name, fields, days):
    token, lasting = new_token(owner, **fields), new_token(owner, expires_in_days=0)
    site.advance(days * DAY - 60)
    download(site, token, name).expect(200)
    site.advance(60)
    assert "/settings/tokens" in download(site, token, name).expect(401).headers["WWW-Authenticate"]
    download(site, lasting, name).expect(200)
    assert events_of(site, "auth_failure", token)[0]["metadata"]["reason"] == "expired token"


def test_a_token_that_breaks_the_rules_of_its_kind_is_not_made(owner):
    for field, fields in [
        ("name", {"name": ""}),
        ("kind", {"kind": "oauth"}),
        ("scopes", {"scopes": ["admin:packages"]}),
        ("expires_in_days", {"expires_in_days": -1}),
        ("expires_in_days", {"kind": "ci", "expires_in_days": 0}),
        ("expires_in_days", {"kind": "ci", "expires_in_days": 31}),
        ("scopes", {"kind": "deployment", "packages": ["one"], "scopes": [READ, WRITE]}),
        ("packages", {"kind": "deployment"}),
        ("packages", {"kind": "deployment", "packages": [""]}),
        ("packages", {"kind": "deployment", "packages": [","]}),
        ("packages", {"packages": ["*"]}),
        ("org", {"kind": "organization"}),
        ("org", {"org": "unknown"}),
    ]:
        assert refused_fields(owner.post("/api/tokens", json={"name": "a", **fields})) == {field}
    assert listed(owner) == {}


def test_a_deployment_token_only_reads_and_only_the_listed_packages(site, owner, name):
    other = new_name()
    publish(owner, archive(other)).expect(200)
    token = new_token(owner, kind="deployment", scopes=[READ], packages=[name])
    assert [download(site, token, one).status for one in (name, other)] == [200, 403]
    bearer(site, token["token"]).get(BEGIN).expect(403)


def test_a_ci_token_with_a_list_makes_no_other_new_name(site, owner):
    name = new_name()
    holder = bearer(site, new_token(owner, kind="ci", packages=[name])["token"])
    publish(holder, archive(new_name())).expect(403)
    publish(holder, archive(name)).expect(200)


def test_an_organisations_token_is_managed_by_its_admins_and_outlives_its_maker(site, owner):
    maker, org, name = Person(site), new_name(), new_name()
    owner.post("/api/orgs", json={"name": org}).expect(201)
    member = f"/api/orgs/{org}/members/{maker.name}"
    maker.post("/api/tokens", json={"name": "a", "org": org}).expect(403)
    owner.put(member, json={"role": "admin"}).expect(200)
    token = new_token(maker, kind="organization", org=org)
    path = f"/api/tokens/{token['token_id']}"
    owner.put(member, json={"role": "developer"}).expect(200)
    maker.post("/api/tokens", json={"name": "a", "kind": "organization", "org": org}).expect(403)
    maker.delete(path).expect(404)
    assert listed(maker) == {}
    owner.delete(member).expect(200)
    site.run("user", "passwd", maker.name, "--password-stdin", stdin=NEW_PASSWORD)
    admin = Person(site, "admin")
    admin.patch(f"/api/admin/users/{maker.name}", json={"is_disabled": True}).expect(200)
    publish(bearer(site, token["token"]), archive(name)).expect(200)
    assert owner.get(f"/api/packages/{name}/settings").json["owner"] == org
    assert listed(owner)[token["token_id"]]["org"] == org
    owner.delete(path).expect(200)
    download(site, token, name).expect(401)


def test_its_owner_revokes_a_token_at_once_and_a_stranger_cannot(site, owner, name):
    token, kept, stranger = new_token(owner), new_token(owner), Person(site, "manager")
    path = f"/api/tokens/{token['token_id']}"
    stranger.delete(path).expect(404)
    assert listed(stranger) == {}
    download(site, token, name).expect(200)
    owner.delete(path).expect(200)
    assert "/settings/tokens" in download(site, token, name).expect(401).headers["WWW-Authenticate"]
    download(site, kept, name).expect(200)
    assert list(listed(owner)) == [kept["token_id"]]
    for event in site.events("token_created")[-2], site.events("token_revoked")[-1]:
        assert (event["username"], event["resource"]) == (owner.name, f"token:{token['token_id']}")
    (event,) = events_of(site, "auth_failure", token)
    assert event["is_suspicious"] and event["metadata"]["reason"] == "revoked token"


@pytest.mark.parametrize("way", ["link", "command"])
def test_a_password_reset_ends_the_users_tokens(site, owner, name, way):
    token = new_token(owner)
    download(site, token, name).expect(200)
    if way == "link":
        link = Person(site, "admin").post(f"/api/admin/users/{owner.name}/reset-link").json
        path = f"/api/auth/reset/{link['reset_url'].split('/')[-1]}"
        site.post(path, json={"new_password": NEW_PASSWORD}).expect(200)
        download(site, token, name).expect(401)
    else:
        site.run("user", "passwd", owner.name, "--password-stdin", stdin=NEW_PASSWORD)
        eventually(lambda: download(site, token, name).status == 401)
    owner = Person(site, name=owner.name, password=NEW_PASSWORD)
    assert listed(owner) == {}
    download(site, new_token(owner), name).expect(200)


def test_a_change_of_password_keeps_the_tokens(site, owner, name):
    token = new_token(owner)
    change = {"current_password": PASSWORD, "new_password": NEW_PASSWORD}
    owner.post("/api/auth/password", json=change).expect(200)
    download(site, token, name).expect(200)


def test_a_token_follows_the_state_and_the_site_role_of_its_user(site, owner, name):
    admin, token = Person(site, "admin"), new_token(owner)
    user, holder = f"/api/admin/users/{owner.name}", bearer(site, token["token"])
    for is_disabled, status in (False, 200), (True, 401), (False, 200):
        admin.patch(user, json={"is_disabled": is_disabled}).expect(200)
        download(site, token, name).expect(status)
    publish(holder, archive(new_name())).expect(200)
    admin.patch(user, json={"role": "member"}).expect(200)
    publish(holder, archive(new_name())).expect(403)


def test_a_valid_token_never_gets_401_and_opens_only_package_routes(site):
    holder = bearer(site, new_token(Person(site, "admin"))["token"])
    for route in routes_of(site):
        reply = route.call(holder)
        if route.access in ("signed_in", "staff", "admin"):
            assert reply.status == 403, route
        elif "packages" in route.template:
            assert reply.status != 401, route
    assert routes_of(site, access="signed_in") and routes_of(site, access="admin")
    holder.post("/api/tokens", json={"name": "child"}).expect(403)
    holder.get(BEGIN).expect(200)


def test_a_download_is_audited_with_its_token_version_bytes_and_duration(site, owner, name):
    token = new_token(owner)
    whole = download(site, token, name, source="127.0.0.9").expect(200).body
    download(site, token, name, headers={"Range": "bytes=0-9"}).expect(206)
    eventually(lambda: len(events_of(site, "package_download", token)) == 2)
    events = events_of(site, "package_download", token)
    part, event = sorted(events, key=lambda one: one["metadata"]["bytes"])
    assert (event["username"], event["ip_address"]) == (owner.name, "127.0.0.9")
    assert (event["resource"], event["outcome"]) == (f"package:{name}", "success")
    assert event["metadata"]["version"] == "1.0.0" and event["metadata"]["duration_ms"] >= 0
    assert (part["metadata"]["bytes"], event["metadata"]["bytes"]) == (10, len(whole))


def test_a_download_that_is_broken_off_is_audited_as_failed_with_its_duration(site, owner):
    token, name = new_token(owner), new_name()
    noise = hashlib.shake_128().digest(12 << 20)
    publish(owner, archive(name, files={"noise": noise})).expect(200)
    headers = {"Authorization": f"Bearer {token['token']}"}
    with Wire(site, window=4096) as wire:
        wire.send(request_head("GET", f"/api/packages/{name}/download/1.0.0", headers))
        wire.head().expect(200)
        site.advance(5)
    (event,) = events_of(site, "package_download", token)
    assert event["outcome"] == "failed" and event["metadata"]["duration_ms"] >= 5000


def test_a_refusal_is_audited_with_its_token_and_reason(site, owner, name):
    for token, reason in [
        (new_token(Person(site)), "no permission"),
        (new_token(owner, scopes=[WRITE]), "beyond the token's scopes"),
    ]:
        download(site, token, name).expect(403)
        (event,) = events_of(site, "package_denied", token)
        assert (event["resource"], event["metadata"]["reason"]) == (f"package:{name}", reason)
    site.get(f"/api/packages/{name}", source="127.0.0.11").expect(401)
    eventually(lambda: site.events("package_denied")[-1]["ip_address"] == "127.0.0.11")
