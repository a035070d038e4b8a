"""`postern move`: from SQLite and a folder to PostgreSQL and S3."""

import pty
import random
import subprocess
from contextlib import suppress

import pytest

from support.accounts import Person, Visitor, log_in
from support.assets import PNG, Shop, ask, receive, redeem
from support.links import DAY, INVALID, Backend, visit
from support.nodes import second_node, through
from support.site import PROGRAM
from support.storage import EmbeddedStorage
from support.totp import check_factor, issue_factor
from support.waiting import eventually
from support.web import File

ME = "/api/auth/me"
PROSE = "Café 日本語 \\x00 'quoted'"
TWO_PARTS = random.Random(1).randbytes(5 * 2**20 + 1)


class OldSite:
    """A site that was used on SQLite and disk, and is stopped. Its `storage` is the target."""

    def __init__(self, site):
        self.site = site
        self.source = EmbeddedStorage(site.data)
        site.settings.update(dict.fromkeys(site.storage.settings))
        site.start()
        self.backend = Backend(site, "--prefix", "media")
        self.source.write("media/a b+c (100%) 日本語.txt", b"foreign")
        foreign = self.backend.link(s3_key="media/a b+c (100%) 日本語.txt", file_name="日本語.txt")
        self.shop = Shop(site)
        self.asset = self.shop.add(b"goods", description=PROSE, thumbnail=File("a.png", PNG))
        self.files = {
            self.backend.upload(b"")["file_url"]: b"",
            self.backend.permanent(TWO_PARTS)["file_url"]: TWO_PARTS,
            foreign["file_url"]: b"foreign",
            self.asset["thumbnail"]: PNG,
        }
        self.revoked = self.backend.permanent()
        self.backend.revoke(file_id=self.revoked["file_id"]).expect(200)
        # More than are copied in one step.
        self.codes = self.shop.codes(self.asset, 600)
        self.buyer = self.shop.buyer(self.asset)
        self.spent, self.unclaimed = (ask(self.buyer, self.asset).json["url"] for _ in range(2))
        site.get(self.spent).expect(200)
        self.visitor = Visitor(site).sign_in()
        self.factor = issue_factor(site)
        site.stop()

    def aim(self, prefix=""):
        """Takes on the new settings, or those whose names start with `prefix`."""
        for name, value in self.site.storage.settings.items():
            if name.startswith(prefix):
                self.site.settings[name] = value
        return self.site

    def check(self, node):
        for url, content in self.files.items():
            assert visit(node, url) == (200, content)
        assert visit(node, self.revoked["file_url"]) == INVALID
        assert len(through(node, self.backend).listed()) == 3
        assert node.get(f"/api/assets/{self.asset['slug']}").json["description"] == PROSE
        node.get(self.spent).expect(403)
        assert visit(node, self.unclaimed) == (200, b"goods")
        assert receive(through(node, self.buyer), self.asset).body == b"goods"
        ask(through(node, self.buyer), self.asset).expect(403)
        newcomer = Person(node)
        redeem(newcomer, self.asset, self.buyer.code).expect(400)
        redeem(newcomer, self.asset, self.codes[-1]).expect(200)
        through(node, self.visitor).get(ME).expect(200)
        refresh = {"refresh_token": self.buyer.tokens["refresh_token"]}
        node.post("/api/auth/refresh", json=refresh).expect(200)
        log_in(node, self.buyer.name).expect(200)
        check_factor(node, self.factor)


@pytest.fixture
def old(new_site):
    return OldSite(new_site(s3_part_size="5MiB"))


def test_everything_works_on_a_node_that_has_only_the_keys(old):
    keys = old.source.keys()
    events = old.source.query("SELECT * FROM audit_events ORDER BY id")
    site = old.aim()
    finished = site.run("move")
    assert "verified" in finished.stderr and "\r" not in finished.stderr
    assert site.storage.keys() == old.source.keys() == keys
    assert site.storage.query("SELECT * FROM audit_events ORDER BY id")[:-1] == events
    with second_node(site) as node:
        old.check(node)


def test_ids_are_not_reused(old):
    old.site.start()
    deleted = old.shop.add()
    assert old.shop.staff.delete(f"/api/admin/assets/{deleted['id']}").status in (200, 204)
    old.site.stop()
    site = old.aim()
    site.run("move")
    last_ids = old.source.query("SELECT * FROM sqlite_sequence WHERE name <> 'changes'")
    for table in last_ids:
        sql = "SELECT nextval(pg_get_serial_sequence(?, 'id')) AS id"
        if table["name"] != "assets":
            assert site.storage.query(sql, table["name"])[0]["id"] > table["seq"], table
    site.start()
    assert old.shop.add()["id"] > deleted["id"]


@pytest.mark.parametrize(
    "setting, step",
    [("s3_endpoint", b"partNumber=2"), ("database", b"INSERT INTO links")],
    ids=["in a file", "in the records"],
)
def test_a_move_that_was_killed_can_be_made_again(old, new_relay, setting, step):
    site = old.aim()
    relay = new_relay(site.settings[setting])
    relay.disturb(hold_at=step)
    variables = {**site.environment(), f"POSTERN_{setting.upper()}": relay.url}
    with subprocess.Popen([PROGRAM, "move"], env=variables, stderr=subprocess.DEVNULL) as move:
        try:
            eventually(lambda: relay.requests(step))
        finally:
            move.kill()
    relay.stop()
    assert site.storage.query("SELECT id FROM users") == []
    site.run("move")
    old.check(site.start())
    site.advance(DAY + 1)
    site.restart()
    eventually(lambda: site.storage.keys() == old.source.keys())


def test_a_second_run_sends_nothing_and_undoes_nothing(old, s3_relay):
    site = old.aim()
    site.run("move")
    site.start()
    later = old.backend.upload(b"later")["file_url"]
    url = next(iter(old.files))
    site.run("revoke", url)
    site.stop()
    site.run("move", variables={"POSTERN_S3_ENDPOINT": s3_relay.url})
    assert s3_relay.requests(b"GET /") and not s3_relay.requests(b"PUT /")
    site.start()
    assert (visit(site, later), visit(site, url)) == ((200, b"later"), INVALID)


def test_the_records_alone_can_be_moved(old):
    site = old.aim("database")
    site.run("move")
    assert site.storage.keys() == set()
    for path in site.data.glob("postern.db*"):
        path.unlink()
    old.check(site.start())


def test_the_files_alone_can_be_moved(old):
    site = old.aim("s3")
    site.run("move")
    assert site.storage.query("SELECT * FROM pg_tables WHERE schemaname = 'public'") == []
    for key in old.source.keys():
        old.source.remove(key)
    old.check(site.start())


@pytest.mark.parametrize("first", ["database", "s3"])
def test_the_other_half_can_follow_after_more_use(old, first):
    site = old.aim(first)
    site.run("move")
    site.start()
    old.files[old.backend.upload(b"between")["file_url"]] = b"between"
    site.stop()
    old.aim().run("move")
    with second_node(site) as node:
        old.check(node)


def test_it_is_refused_beside_a_running_server(old):
    old.site.start()
    site = old.aim()
    assert "stop the server" in site.run("move", status=1).stderr
    assert site.storage.keys() == set()
    assert site.storage.query("SELECT * FROM pg_tables WHERE schemaname = 'public'") == []


def test_it_is_refused_without_a_target(old):
    assert "database" in old.site.run("move", status=2).stderr


@pytest.mark.parametrize("has_same_keys", [True, False])
def test_it_is_refused_into_a_database_with_other_records(old, has_same_keys):
    site = old.aim()
    keys = {
        f"POSTERN_{name.upper()}": (site.data / name).read_text().strip()
        for name in ("app_key", "encryption_key")
        if has_same_keys
    }
    site.run("key", "add", "resident", "--data", site.folder / "elsewhere", variables=keys)
    before = site.storage.dump()
    assert "database" in site.run("move", status=1).stderr
    assert (site.storage.dump(), site.storage.keys()) == (before, set())


def test_a_different_object_in_the_bucket_is_not_overwritten(old):
    site, key = old.aim(), old.revoked["s3_key"]
    site.storage.write(key, b"HELLO\n")
    assert key in site.run("move", status=1).stderr
    assert site.storage.read(key) == b"HELLO\n"
    assert site.storage.query("SELECT id FROM users") == []


def test_progress_is_drawn_on_a_terminal(old):
    screen, terminal = pty.openpty()
    drawn = b""
    with open(screen, "rb", buffering=0) as display:
        with open(terminal, "wb") as stderr:
            move = subprocess.Popen([PROGRAM, "move"], env=old.aim().environment(), stderr=stderr)
        # A terminal whose other end has closed gives an error in place of the end of the file.
        with suppress(OSError):
            while piece := display.read(4096):
                drawn += piece
    assert move.wait() == 0, drawn
    for stage in b"Files", b"Records", b"Verifying":
        assert stage + b" [" + b"#" * 30 + b"] 100%" in drawn
