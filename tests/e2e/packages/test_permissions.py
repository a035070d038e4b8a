"""Who may read, publish and manage a package, and what the others are told."""

import hashlib
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Person, Visitor
from support.packages import MEDIA_TYPE, archive, bearer, new_name, new_token, publish
from support.routes import PARAMETER, routes_of
from support.waiting import eventually

ROLES = ["viewer", "developer", "admin", "owner"]
LEVELS = ["read", "write", "admin"]
ORGS = ["home", "away"]
SUBJECTS = [("user", "self"), ("user", "other")]
SUBJECTS += [("organization", org) for org in ORGS] + [("team", f"{org}/crew") for org in ORGS]
READ, WRITE = "read:packages", "write:packages"
READING = ["/api/packages/{}", "/api/packages/{}/versions/1.0.0", "/api/packages/{}/download/1.0.0"]
READING += ["/packages/{}/versions/1.0.0.tar.gz"]
CHALLENGE = re.compile(r'Bearer realm="pub", message="([^"]+)"')


@pytest.fixture(scope="module")
def root(site):
    root = Person(site, "admin")
    for org in ORGS:
        root.post("/api/orgs", json={"name": org}).expect(201)
        root.put(f"/api/orgs/{org}/teams/crew").expect(200)
    return root


@pytest.fixture(scope="module")
def people(site):
    return {role: Person(site, role) for role in ("member", "manager", "admin")}


@pytest.fixture(scope="module")
def outsider(site):
    return Person(site)


def new_package(root, **settings):
    name = new_name()
    publish(root, archive(name)).expect(200)
    root.put(f"/api/packages/{name}/settings", json=settings).expect(200)
    return name


memberships = st.tuples(st.sampled_from(["viewer", "developer", None, *ROLES]), st.booleans())
tokens = st.fixed_dictionaries(
    {
        "org": st.sampled_from([None, None, *ORGS]),
        "scopes": st.sampled_from([[READ, WRITE], [READ, WRITE], [READ], [WRITE]]),
        "lists": st.sampled_from(["nothing", "nothing", "it", "another"]),
    }
)
worlds = st.fixed_dictionaries(
    {
        "site_role": st.sampled_from(["member"] * 5 + ["manager"] * 2 + ["admin"]),
        "memberships": st.fixed_dictionaries({org: memberships for org in ORGS}),
        "owner": st.sampled_from(["home"] * 4 + ["other"] * 2 + ["self"]),
        "opened_by": st.sampled_from([None] * 6 + ["visibility", "grant"]),
        "read_roles": st.lists(st.sampled_from(ROLES), unique=True),
        "write_roles": st.lists(st.sampled_from(ROLES), unique=True),
        "grants": st.dictionaries(st.sampled_from(SUBJECTS), st.sampled_from(LEVELS), max_size=3),
    }
)


def rights_in(world, acting_org=None):
    """The model: what the user may do, or else an organisation acting for itself."""
    if acting_org:
        roles, subjects = {acting_org: "owner"}, set()
    else:
        joined = {org: pair for org, pair in world["memberships"].items() if pair[0]}
        roles = {org: role for org, (role, _) in joined.items()}
        subjects = {("team", f"{org}/crew") for org, (_, in_team) in joined.items() if in_team}
        subjects.add(("user", "self"))
        if world["site_role"] == "admin" or world["owner"] == "self":
            return set(LEVELS)
    subjects |= {("organization", org) for org in roles}
    role = roles.get(world["owner"])
    held = [level for subject, level in world["grants"].items() if subject in subjects]
    held += [level for level in ("read", "write") if role in world[f"{level}_roles"]]
    held += ["admin"] * (role in ("admin", "owner"))
    return {lower for level in held for lower in LEVELS[: LEVELS.index(level) + 1]}


def rights_of_token(world, token):
    scopes = {scope.split(":")[0] for scope in token["scopes"] if token["lists"] != "another"}
    return scopes & rights_in(world, token["org"])


def arrange(root, person, other, name, world):
    for org, (role, in_team) in world["memberships"].items():
        member = f"/api/orgs/{org}/members/{person.name}"
        root.delete(member).expect(200)
        if role:
            root.put(member, json={"role": role}).expect(200)
        if role and in_team:
            root.put(f"/api/orgs/{org}/teams/crew/members/{person.name}").expect(200)
    names = {"self": person.name, "other": other.name}
    settings = {key: world[key] for key in ("read_roles", "write_roles")}
    settings["owner"] = names.get(world["owner"], world["owner"])
    settings["visibility"] = "public" if world["opened_by"] == "visibility" else "private"
    root.put(f"/api/packages/{name}/settings", json=settings).expect(200)
    grants = [
        {"type": kind, "subject": names.get(subject, subject), "permission": level}
        for (kind, subject), level in world["grants"].items()
    ]
    grants += [{"type": "public", "permission": "read"}] * (world["opened_by"] == "grant")
    for grant in grants:
        root.post(f"/api/packages/{name}/acl", json=grant).expect(201)


def observed_rights(caller, name, version, refusal):
    statuses = {
        "read": caller.get(f"/api/packages/{name}/download/1.0.0").status,
        "write": publish(caller, archive(name, version)).status,
        "admin": caller.get(f"/api/packages/{name}/acl").status,
    }
    assert set(statuses.values()) <= {200, refusal}
    assert caller.get(f"/api/packages/{name}").status == statuses["read"]
    assert caller.get(f"/api/packages?q={name}").json["total"] == (statuses["read"] == 200)
    return {level for level, status in statuses.items() if status == 200}


@given(worlds, tokens)
def test_every_decision_equals_that_of_the_model(site, root, people, outsider, world, token):
    person, name = people[world["site_role"]], new_name()
    publish(root, archive(name)).expect(200)
    fields = {"kind": "organization", "org": token["org"]} if token["org"] else {}
    listed = {"nothing": [], "it": ["another", name], "another": [f"{name}_2"]}[token["lists"]]
    made = new_token(root if fields else person, scopes=token["scopes"], packages=listed, **fields)
    holder = bearer(site, made["token"])
    # Whatever the server remembers of this must not outlast the changes.
    holder.get(f"/api/packages/{name}")
    arrange(root, person, outsider, name, world)
    of_all = {"read"} if world["opened_by"] else set()
    assert observed_rights(site, name, "2.0.0", 401) == of_all
    assert observed_rights(person, name, "3.0.0", 403) == of_all | rights_in(world)
    assert observed_rights(holder, name, "4.0.0", 403) == of_all | rights_of_token(world, token)


def test_no_route_shows_a_private_package_to_someone_who_may_not_read_it(site, root):
    name, version = "hidden_name", "7.41.93"
    files = {"README.md": "hidden-readme", "CHANGELOG.md": "hidden-changes"}
    content = archive(
        name, version, files, description="hidden-aim", dependencies={"hidden_need": "any"}
    )
    publish(root, content).expect(200)
    settings = {"owner": "home", "read_roles": ["developer"]}
    root.put(f"/api/packages/{name}/settings", json=settings).expect(200)
    root.get(f"/api/packages/{name}/download/{version}").expect(200)
    eventually(lambda: f"package:{name}" in str(site.events("package_download")))
    viewer, manager = Person(site), Person(site, "manager")
    root.put(f"/api/orgs/home/members/{viewer.name}", json={"role": "viewer"}).expect(200)
    narrow = [new_token(root, packages=["another"]), new_token(root, scopes=[WRITE])]
    callers = [site, Visitor(site), viewer, manager]
    callers += [Visitor(site).sign_in(name=person.name) for person in (viewer, manager)]
    callers += [bearer(site, token["token"]) for token in narrow]
    inside = {*files.values(), "hidden-aim", "hidden_need", hashlib.sha256(content).hexdigest()}
    values = {"{name}": name, "{version}": version, "{org}": "home"}

    def seen_by(caller, routes):
        for route in routes:
            path = PARAMETER.sub(lambda found: values.get(found[0], "1"), route.template)
            for query in ("", "?q=hidden&tab=changelog") if route.method == "GET" else ("",):
                reply = caller.request(route.method, path + query)
                whole = reply.body + reply.headers.as_bytes()
                unasked = {word for word in (name, version) if word not in path}
                yield from ((path, word) for word in inside | unasked if word.encode() in whole)
                if reply.body == content:
                    yield path, "the archive"

    reading = routes_of(site, method="GET")
    changing = [one for one in routes_of(site) if "packages/" in one.template]
    changing = [one for one in changing if one not in reading]
    assert {word for _, word in seen_by(root, reading)} == inside | {name, version, "the archive"}
    for caller in callers:
        assert list(seen_by(caller, reading + changing)) == []
    # A refusal reaches the audit log only after a while, and a user can download their own events.
    prober = Person(site)
    prober.get(f"/api/packages/{name}").expect(403)
    eventually(lambda: prober.name in str(site.events("package_denied")))
    export = prober.get("/api/auth/export").expect(200).text
    assert "auth_success" in export and name not in export and "package_denied" not in export


@pytest.mark.parametrize("path", READING)
def test_a_public_package_needs_no_credential_and_ignores_a_bad_one(site, root, path):
    path = path.format(new_package(root, visibility="public"))
    site.get(path).expect(200)
    bearer(site, "postern_" + "0" * 64).get(path).expect(200)


@pytest.mark.parametrize("path", READING)
def test_without_a_good_credential_private_and_unknown_packages_look_alike(site, root, path):
    name = new_package(root)
    for header in None, "Bearer postern_" + "0" * 64, "Bearer nonsense", "Basic Og==":
        private, unknown = (
            site.get(path.format(one), headers={"Authorization": header}).expect(401)
            for one in (name, "unknown")
        )
        assert private.json == unknown.json and private.json["error"] == "unauthorized"
        advice = CHALLENGE.fullmatch(private.headers["WWW-Authenticate"])[1]
        assert f"{site.public_url}/settings/tokens" in advice
        assert f"dart pub token add {site.public_url}" in advice
    assert "dart pub token add" in site.get(private.json["docs"]).expect(200).text


@pytest.mark.parametrize("path", READING)
def test_a_token_without_scope_or_permission_gets_403_and_a_reason(site, root, outsider, path):
    name = new_package(root)
    for token, reason in [
        (new_token(outsider), "no read permission"),
        (new_token(root, scopes=[WRITE]), "scopes"),
        (new_token(root, packages=["another"]), "package list"),
    ]:
        reply = bearer(site, token["token"]).get(path.format(name)).expect(403)
        assert reply.json["error"]["code"] == "forbidden"
        assert (reply.json["required_permission"], reply.json["package"]) == ("read", name)
        assert reason in CHALLENGE.fullmatch(reply.headers["WWW-Authenticate"])[1]


def test_an_unknown_package_or_version_is_404_for_a_valid_token(site, root):
    name, holder = new_package(root), bearer(site, new_token(root)["token"])
    cases = [(path, "unknown") for path in READING]
    for path, package in cases + [(path.replace("1.0.0", "1.0.1"), name) for path in READING[1:]]:
        body = holder.get(path.format(package)).expect(404).json
        assert (body["error"]["code"], body["package"]) == ("not_found", package)


@pytest.mark.parametrize("accept", [MEDIA_TYPE, None, "*/*", "application/json", "image/png"])
def test_errors_are_nested_only_for_pub_and_never_406(site, root, outsider, accept):
    path, headers = READING[2].format(new_package(root)), {"Accept": accept}
    root.get(path, headers=headers).expect(200)
    for caller, status, code in (site, 401, "unauthorized"), (outsider, 403, "forbidden"):
        reply = caller.get(path, headers=headers).expect(status)
        message = CHALLENGE.fullmatch(reply.headers["WWW-Authenticate"])[1]
        if accept == MEDIA_TYPE:
            assert reply.json["error"] == {"code": code, "message": message}
        else:
            assert (reply.json["error"], reply.json["message"]) == (code, message)


def test_a_hidden_package_looks_unknown_but_not_to_its_readers(new_site):
    site = new_site(hide_private_packages="true").start()
    owner, person, name = Person(site, "manager"), Person(site), new_name()
    holder = bearer(site, new_token(person)["token"])
    asked = [(holder, path) for path in READING]
    asked += [(person, f"/api/packages/{{}}/{part}") for part in ("details", "settings", "acl")]

    def replies():
        found = [caller.get(path.format(name)).expect(404) for caller, path in asked]
        return [(reply.json, sorted(reply.headers)) for reply in found]

    unknown = replies()
    publish(owner, archive(name)).expect(200)
    assert replies() == unknown
    site.get(f"/api/packages/{name}").expect(401)
    eventually(lambda: "no permission" in str(site.events("package_denied")))
    grant = {"type": "user", "subject": person.name, "permission": "read"}
    owner.post(f"/api/packages/{name}/acl", json=grant).expect(201)
    holder.get(f"/api/packages/{name}").expect(200)
    assert person.get(f"/api/packages/{name}/acl").expect(403).json["package"] == name


def test_a_session_cookie_or_an_access_token_downloads_too(site, root, outsider):
    name = new_package(root)
    path = READING[2].format(name)
    for caller in root, Visitor(site).sign_in(name=root.name):
        assert caller.get(path).expect(200).body == archive(name)
    Visitor(site).sign_in(name=outsider.name).get(path).expect(403)
