"""kill -9 at random moments of a mixed load. KILL_ROUNDS sets how often."""

import hashlib
import itertools
import json
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from threading import Event

from faults.rig import UNLIMITED
from faults.stock import LARGE, SMALL, Stock, archive_path, unzip
from support.accounts import PASSWORD, Person, log_in
from support.assets import ask, receive, redeem
from support.links import visit
from support.orders import ManualShop, restart_after
from support.packages import archive, new_name, publish
from support.totp import enrol, log_in_with
from support.uploads import Upload, staged
from support.waiting import eventually
from support.web import File

ROUNDS = int(os.environ.get("KILL_ROUNDS", 4))
LONGEST_LOAD = 0.3
BEING_ERASED = "users WHERE is_being_erased = 1"


def sha256(content):
    return hashlib.sha256(content).hexdigest()


class Work:
    """One kind of change in one round. `tried` is noted before a request, `done` after its reply.

    What was tried and not done may have happened or not, but only as a whole.
    """

    threads = 2

    def __init__(self, stock, shop, whole_files):
        self.stock = stock
        self.shop = shop
        self.site = stock.site
        self.whole_files = whole_files
        self.tried = []
        self.done = []
        self.last_event = self.last_id("audit_events")
        self.prepare()

    def prepare(self):
        pass

    def last_id(self, table):
        return self.site.storage.query(f"SELECT max(id) AS id FROM {table}")[0]["id"]

    def events(self, event_type, asset=None):
        sql = "SELECT * FROM audit_events WHERE event_type = ? AND id > ? AND outcome = 'success'"
        rows = self.site.storage.query(sql, event_type, self.last_event)
        if asset:
            rows = [row for row in rows if row["resource"] == f"asset:{asset['id']}"]
        return [{**row, **json.loads(row["metadata"])} for row in rows]

    def run(self, seed, is_killed):
        generator = random.Random(seed)
        try:
            while not is_killed.is_set():
                self.step(generator)
        except (OSError, HTTPException):
            if not is_killed.is_set():
                raise


class Uploads(Work):
    def prepare(self):
        self.last_file = self.last_id("link_files")

    def step(self, generator):
        content = generator.randbytes(generator.choice([100, 70_000, 600_000]))
        self.whole_files.add(sha256(content))
        data = self.stock.backend.upload(content, create_permanent="true")
        self.done.append((data["file_url"], sha256(content)))
        self.done.append((data["permanent_url"]["file_url"], sha256(content)))

    def check(self):
        for url, digest in self.done:
            assert sha256(self.site.get(url).expect(200).body) == digest
        query = self.site.storage.query
        files = query("SELECT * FROM link_files WHERE id > ?", self.last_file)
        links = query("SELECT * FROM links WHERE link_file_id > ?", self.last_file)
        for file in files:
            assert sha256(self.site.storage.read(file["storage_key"])) == file["sha256"]
            assert sum(link["link_file_id"] == file["id"] for link in links) == 2
        audited = sorted(event["resource"] for event in self.events("link_created"))
        assert audited == sorted(f"link:{link['id']}" for link in links)


class Redemptions(Work):
    def prepare(self):
        self.whole_files.add(sha256(SMALL))
        self.asset = self.stock.shop.add(SMALL)
        self.codes = self.stock.shop.codes(self.asset, 1000)
        self.buyer = Person(self.site)

    def step(self, generator):
        if self.codes:
            self.tried.append(code := self.codes.pop())
            self.done.append((code, redeem(self.buyer, self.asset, code).expect(200).json["url"]))

    def check(self):
        states = {code: self.stock.shop.find(code)["state"] for code in self.tried}
        redeemed = {code for code, state in states.items() if state == "redeemed"}
        assert redeemed >= {code for code, _ in self.done}
        assert len(self.events("code_success", self.asset)) == len(redeemed)
        rival = self.stock.shop.staff
        for code in self.tried:
            if code not in redeemed:
                redeem(rival, self.asset, code).expect(200)
            redeem(rival, self.asset, code).expect(400)
        for _, url in self.done:
            assert visit(self.site, url) == (200, SMALL)


class Claims(Work):
    def prepare(self):
        self.asset = self.stock.shop.add(LARGE)
        self.buyer = self.stock.shop.buyer(self.asset, max_downloads=1_000_000)

    def step(self, generator):
        self.tried.append(url := ask(self.buyer, self.asset).expect(200).json["url"])
        assert visit(self.site, url) == (200, LARGE)
        self.done.append(url)

    def is_claimed(self, url):
        sql = "SELECT claimed_at FROM download_tokens WHERE token_hash = ?"
        (token,) = self.site.storage.query(sql, sha256(url.rpartition("/")[2].encode()))
        return token["claimed_at"] is not None

    def check(self):
        claimed = set(filter(self.is_claimed, self.tried))
        assert claimed >= set(self.done)
        steps = [event["step"] for event in self.events("download_request", self.asset)]
        assert steps.count("claimed") + steps.count("retried") == len(claimed)
        asset = self.site.get(f"/api/assets/{self.asset['slug']}").expect(200).json
        charged = self.stock.shop.find(self.buyer.code)["downloads"]
        assert charged == asset["download_count"] == steps.count("claimed")
        for url in self.tried:
            if url not in claimed:
                assert visit(self.site, url) == (200, LARGE)
            self.site.get(url).expect(403)


class Publishes(Work):
    def prepare(self):
        self.name = new_name()
        self.numbers = itertools.count()

    def step(self, generator):
        version = f"1.0.{next(self.numbers)}"
        content = archive(self.name, version, {"lib/data.bin": generator.randbytes(20_000)})
        self.whole_files.add(sha256(content))
        self.tried.append((version, content))
        publish(self.stock.publisher, content).expect(200)
        self.done.append(version)

    def check(self):
        publisher = self.stock.publisher
        listing = publisher.get(f"/api/packages/{self.name}").expect(200).json
        listed = {entry["version"]: entry["archive_sha256"] for entry in listing["versions"]}
        assert set(listed) >= set(self.done)
        assert listing["latest"]["version"] == f"1.0.{max(int(name[4:]) for name in listed)}"
        audited = [(event["version"], event["sha256"]) for event in self.events("package_publish")]
        assert sorted(audited) == sorted(listed.items())
        for version, content in self.tried:
            if version not in self.done:
                publish(publisher, content).expect(400 if version in listed else 200)
            assert publisher.get(archive_path(self.name, version)).expect(200).body == content


class ResumableUploads(Work):
    """Each is sent in two pieces, and then made into a link."""

    threads = 1

    def prepare(self):
        self.acknowledged = {}
        self.being_used = set()

    def step(self, generator):
        content = generator.randbytes(generator.choice([100, 600_000]))
        self.whole_files.add(sha256(content))
        self.tried.append(upload := Upload(self.stock.backend, content, f"{sha256(content)}.bin"))
        for end in len(content) // 2, len(content):
            upload.send(self.acknowledged.get(upload, 0), end)
            self.acknowledged[upload] = end
        self.being_used.add(upload)
        self.done.append((self.use(upload), content))

    def use(self, upload):
        return upload.use(create_permanent="true").expect(200).json["data"]["file_url"]

    def check(self):
        for upload in self.tried:
            if upload not in self.being_used or upload.head().status != 404:
                offset = upload.offset()
                assert offset >= self.acknowledged.get(upload, 0)
                if offset < len(upload.content):
                    upload.send(offset)
                self.done.append((self.use(upload), upload.content))
            assert self.site.count("link_files WHERE sha256 = ?", sha256(upload.content)) == 1
        for url, content in self.done:
            assert visit(self.site, url) == (200, content)


class Courses(Work):
    """Products of three files, which are added in one request, then zipped and streamed."""

    threads = 1

    def step(self, generator):
        files = {name: generator.randbytes(30_000) for name in ("a.mp3", "b.txt", "c.bin")}
        self.whole_files.update(map(sha256, files.values()))
        slug = f"course-{generator.randbytes(8).hex()}"
        parts = [("title", slug), ("type", "free"), ("is_published", "true")]
        parts += [("files", File(*file)) for file in files.items()]
        self.tried.append((slug, files))
        self.shop.staff.post("/api/admin/assets", parts=parts).expect(201)
        self.done.append(slug)
        self.read(slug, files)

    def read(self, slug, files):
        asset = self.site.get(f"/api/assets/{slug}").expect(200).json
        assert unzip(receive(self.site, asset, json={"all": True}).body) == files
        sql = "SELECT id FROM assets WHERE slug = ?"
        path = f"{self.site.storage.query(sql, slug)[0]['id']}/files/{asset['files'][0]['id']}"
        self.shop.staff.put(f"/api/admin/assets/{path}", json={"is_streamable": True}).expect(200)
        stream = f"/assets/{slug}/streams/{asset['files'][0]['id']}"
        assert visit(self.site, stream) == (200, files["a.mp3"])

    def check(self):
        for slug, files in self.tried:
            if slug in self.done or self.site.count("assets WHERE slug = ?", slug):
                self.read(slug, files)


class Orders(Work):
    threads = 1

    def prepare(self):
        self.product = self.shop.product(SMALL)
        self.possible_statuses = {}

    def step(self, generator):
        self.tried.append(order := self.shop.order(self.product))
        self.change(order, "paid", "pending", "paid")
        self.done.append(order)
        assert order.receive() == SMALL
        self.change(order, "refund", "paid", "refunded")

    def change(self, order, action, before, after):
        self.possible_statuses[order] = {before, after}
        order.act(action).expect(200)
        self.possible_statuses[order] = {after}

    def check(self):
        statuses = [order.read()["status"] for order in self.tried]
        assert len(self.events("order_paid")) == len(statuses) - statuses.count("pending")
        assert len(self.events("order_refunded")) == statuses.count("refunded")
        for order, status in zip(self.tried, statuses):
            assert status in self.possible_statuses[order]
            if status != "paid":
                order.ask().expect(403)
            if status == "pending":
                order.pay()
            if status != "refunded":
                assert order.receive() == SMALL


class Accounts(Work):
    """A buyer turns the second factor on, signs in with a recovery code, and leaves."""

    threads = 1

    def prepare(self):
        self.apps, self.spent_codes, self.leaving, self.deleted = {}, {}, set(), set()
        self.ids = {}

    def step(self, generator):
        person = self.shop.buyer(self.stock.asset)
        self.ids[person] = person.get("/api/auth/me").expect(200).json["id"]
        self.tried.append(person)
        self.apps[person] = app = enrol(person)
        log_in_with(self.site, person.name, code := app.spare()).expect(200)
        self.spent_codes[person] = code
        self.done.append(person)
        self.leaving.add(person)
        person.delete("/api/auth/me", json={"password": PASSWORD}).expect(200)
        self.deleted.add(person)

    def count(self, table, person):
        return self.site.count(f"{table} WHERE user_id = ?", self.ids[person])

    def check(self):
        kept = [one for one in self.tried if self.site.count("users WHERE username = ?", one.name)]
        gone = set(self.tried) - set(kept)
        assert self.deleted <= gone <= self.leaving
        assert len(self.events("account_deleted")) == len(gone)
        # A job, which runs each minute, finishes an erasure that the kill cut short.
        if self.site.count(BEING_ERASED):
            restart_after(self.site, 60)
            eventually(lambda: not self.site.count(BEING_ERASED))
        for person in gone:
            person.get("/api/auth/me").expect(401)
            for table in "sessions", "rights", "totp_factors", "recovery_codes":
                assert self.count(table, person) == 0
        for person in kept:
            assert receive(person, self.stock.asset).body == LARGE
            is_enrolled = log_in(self.site, person.name).status == 401
            assert is_enrolled == (self.count("recovery_codes", person) > 0)
            if app := self.apps.get(person):
                assert is_enrolled
                log_in_with(self.site, person.name, app.code()).expect(200)
            if code := self.spent_codes.get(person):
                log_in_with(self.site, person.name, code).expect(401)


# Each round has all of the first kinds and one of the others, which keeps it short.
EVERY_ROUND = Uploads, Redemptions, Claims, Publishes
IN_TURN = ResumableUploads, Courses, Orders, Accounts


def kill_during(site, works, generator):
    is_killed = Event()
    loads = [work for work in works for _ in range(work.threads)]
    with ThreadPoolExecutor(len(loads)) as pool:
        runs = [pool.submit(work.run, generator.random(), is_killed) for work in loads]
        try:
            eventually(lambda: all(work.done for work in works) or any(run.done() for run in runs))
            time.sleep(generator.uniform(0, LONGEST_LOAD))
        finally:
            is_killed.set()
            site.kill()
    for run in runs:
        run.result()


def test_a_kill_loses_nothing_acknowledged_and_leaves_nothing_half_done(new_rig):
    site = new_rig(**UNLIMITED, access_token_lifetime="1d", link_expires_in="1d")
    stock, shop = Stock(site), ManualShop(site)
    whole_files = {sha256(LARGE)}
    known_keys = site.storage.keys()
    uploads = []
    for number in range(ROUNDS):
        print(f"round {number}")
        kinds = *EVERY_ROUND, IN_TURN[number % len(IN_TURN)]
        works = [kind(stock, shop, whole_files) for kind in kinds]
        kill_during(site, works, random.Random(number))
        site.start()
        eventually(lambda: not any("/incoming/" in key for key in site.storage.keys()))
        for work in works:
            work.check()
        # A file may have been stored without its row, but never a part of one.
        keys = site.storage.keys() - staged(site)
        assert {sha256(site.storage.read(key)) for key in keys - known_keys} <= whole_files
        known_keys = keys
        uploads += works[0].done
    for url, digest in uploads:
        assert sha256(site.get(url).expect(200).body) == digest
    stock.check_downloads()
    assert site.is_database_sound()
