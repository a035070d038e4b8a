"""Nodes that share PostgreSQL, Redis and S3 behave as one server."""

import base64
import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psycopg2
import pytest

from support.accounts import PASSWORD, Person, Visitor, add_user, fail, log_in
from support.assets import ADDRESSES, Shop, ask, at_once, redeem, stranger
from support.links import HOUR, INVALID, NO_REFERER, Backend, visit
from support.markup import open_page
from support.nodes import Node, second_node, through, within_a_second
from support.purchases import bytes_received
from support.site import ROOT
from support.waiting import eventually

ME = "/api/auth/me"
LIMITED = "/api/openapi.json"
LIMIT = 20


@pytest.fixture(scope="module")
def site(new_shared_site):
    roomy = {name: 1000 for name in ("rate_limit_auth", "rate_limit_admin")}
    return new_shared_site(rate_limit_public=LIMIT, login_delay="0s", **roomy).start()


@pytest.fixture(scope="module")
def other(site):
    with second_node(site) as node:
        yield node


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


def test_a_node_serves_what_another_stored_and_keeps_nothing_itself(site, other):
    backend = Backend(other)
    link = backend.permanent(b"shared")
    assert link["file_url"].startswith(site.public_url)
    for node in site, other:
        assert visit(node, link["file_url"]) == (200, b"shared")
    eventually(lambda: backend.facts(link["file_id"])["access_count"] == 2)
    kept = {path.name: path.read_bytes() for path in other.data.rglob("*") if path.is_file()}
    assert kept == {"installed": b""}


def test_a_link_expires_on_both_nodes(site, other):
    url = Backend(site).upload(expires_in=60)["file_url"]
    other.get(url).expect(200)
    other.advance(61)
    assert visit(site, url) == visit(other, url) == INVALID


def test_a_form_from_one_node_is_taken_by_the_other(site, other):
    visitor = Visitor(site).sign_in()
    token = visitor.csrf_token()
    visitor.site = other
    assert visitor.get(ME).expect(200).json["username"] == visitor.name
    visitor.submit("/logout", csrf_token=token).expect(303)


def test_a_form_kept_by_one_node_is_confirmed_on_the_other_and_the_check_holds_on_both(site, other):
    visitor = Visitor(site).sign_in("admin")
    site.advance(16 * 60)
    page = open_page(visitor, "/admin/keys").send("Create key", 403, name="kept")
    visitor.site = other
    page.send("Confirm", password=PASSWORD)
    visitor.site = site
    visitor.submit("/admin/keys/kept/revoke").expect(303)


def test_of_racing_redemptions_on_both_nodes_one_succeeds(site, other, shop):
    asset = shop.add()
    buyers = [stranger(node) for node in (site, other) * 3]
    for code in shop.codes(asset, 4):
        replies = at_once(lambda buyer: redeem(buyer, asset, code), buyers)
        assert sorted(reply.status for reply in replies) == [200] + [400] * 5


def test_of_racing_claims_on_both_nodes_one_succeeds_and_is_charged(site, other, shop):
    asset = shop.add(b"once")
    buyer = shop.buyer(asset, max_downloads=5)
    for _ in range(4):
        url = ask(buyer, asset).expect(200).json["url"]
        replies = at_once(lambda node: node.get(url, source="127.0.0.1"), [site, other] * 2)
        assert sorted(reply.status for reply in replies) == [200, 403, 403, 403]
        assert b"once" in [reply.body for reply in replies]
    (owned,) = buyer.get("/api/user/library").expect(200).json["items"]
    assert owned["downloads_left"] == 1


def test_the_cap_on_a_tokens_bytes_is_shared(site, other, shop):
    content = secrets.token_bytes(2**21)
    asset = shop.add(content)
    url = ask(shop.buyer(asset), asset).expect(200).json["url"]
    total = sum(at_once(lambda node: bytes_received(node, url, content), [site, other] * 6))
    assert len(content) < total <= 4 * len(content)


def test_a_rate_limit_is_shared(site, other):
    source = next(ADDRESSES)
    statuses = at_once(lambda node: node.get(LIMITED, source=source).status, [site, other] * LIMIT)
    assert sorted(statuses) == [200] * LIMIT + [429] * LIMIT
    site.advance(70)
    other.get(LIMITED, source=source).expect(200)


def test_sites_on_one_redis_do_not_share_limits(new_site):
    for neighbour in [new_site(rate_limit_public=1).start() for _ in range(2)]:
        assert [neighbour.get(LIMITED).status for _ in range(2)] == [200, 429]


def test_a_cooldown_is_shared(site, other, shop):
    asset = shop.add()
    (good,) = shop.codes(asset)
    (foreign,) = shop.codes(shop.add())
    person = stranger(site)
    for node in site, other, site, other, site:
        redeem(through(node, person), asset, foreign).expect(400)
    for node in other, site:
        redeem(through(node, person), asset, good).expect(429)


def test_an_account_lock_is_shared(site, other):
    name = add_user(site)
    fail(site, name, 3, next(ADDRESSES))
    fail(other, name, 2, next(ADDRESSES))
    for node in site, other:
        log_in(node, name, source=next(ADDRESSES)).expect(401)
    site.advance(HOUR // 2 + 1)
    log_in(site, name, source=next(ADDRESSES)).expect(200)


def test_an_address_block_is_shared(site, other):
    source = next(ADDRESSES)
    for number, node in enumerate([site, other] * 5):
        fail(node, f"nobody-{number}", 1, source)
    for node in other, site:
        within_a_second(lambda: node.get("/ready", source=source).status == 403)


def test_a_change_to_a_link_and_its_revocation_reach_the_other_node(site, other):
    backend = Backend(site)
    link = backend.permanent()
    other.get(link["file_url"]).expect(200)
    backend.change(link["file_id"], allowed_domains=["partner.example"]).expect(200)
    within_a_second(lambda: visit(other, link["file_url"]) == NO_REFERER)
    backend.revoke(file_id=link["file_id"]).expect(200)
    within_a_second(lambda: visit(other, link["file_url"]) == INVALID)


def test_a_logout_reaches_the_other_node(site, other):
    person = Person(site)
    through(other, person).get(ME).expect(200)
    assert person.post("/api/auth/logout").status in (200, 204)
    within_a_second(lambda: through(other, person).get(ME).status == 401)


def test_the_revocation_of_a_client_key_reaches_the_other_node(site, other):
    backend = Backend(other)
    backend.get("/api/links").expect(200)
    site.run("key", "revoke", backend.name)
    within_a_second(lambda: backend.get("/api/links").status == 403)


def run_together(site, obstacle):
    """Starts and stops four nodes. The SQL `obstacle` holds them up until all have reached it."""
    waiting = "SELECT pid FROM pg_stat_activity WHERE datname = ? AND wait_event_type = 'Lock'"
    with ExitStack() as stack:
        nodes = [stack.enter_context(closing(Node(site))) for _ in range(4)]
        with ThreadPoolExecutor(len(nodes)) as pool:
            site.storage.prepare()
            with closing(psycopg2.connect(site.settings["database"])) as holder:
                holder.cursor().execute(obstacle)
                starts = pool.map(Node.start, nodes)
                eventually(lambda: len(site.storage.query(waiting, site.storage.name)) == 4)
            for node in starts:
                node.get("/ready").expect(200)
    assert [node.log for node in nodes if "error" in node.log.lower()] == []


def test_nodes_that_start_together_migrate_once(new_site):
    keys = {name: secrets.token_bytes(32) for name in ("app_key", "encryption_key")}
    site = new_site(**{name: base64.b64encode(key).decode() for name, key in keys.items()})
    run_together(site, "CREATE TABLE migrations (version BIGINT)")
    files = sorted(path.name for path in (ROOT / "migrations").glob("*.sql"))
    applied = site.storage.query("SELECT version FROM migrations ORDER BY version")
    assert applied == [{"version": int(name[:4])} for name in files if ".sqlite." not in name]


def test_the_turn_of_a_job_runs_on_one_node(new_site):
    site = new_site().start()
    site.stop()
    site.storage.query(
        "CREATE TABLE turns (id SERIAL);"
        "CREATE FUNCTION note_turn() RETURNS trigger LANGUAGE plpgsql"
        " AS 'BEGIN INSERT INTO turns DEFAULT VALUES; RETURN NULL; END';"
        "CREATE TRIGGER pruning AFTER DELETE ON audit_events EXECUTE FUNCTION note_turn()"
    )
    site.advance(HOUR + 1)
    run_together(site, "SELECT * FROM jobs FOR UPDATE")
    assert len(site.storage.query("SELECT * FROM turns")) == 1
