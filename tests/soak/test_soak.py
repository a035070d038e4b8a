"""A mixed load of all features for SOAK_SECONDS. Run it with -s to see the figures as they come.

If fewer errands are done while the server's CPU time for each stays level, the cause is outside the
server. A busy machine raises the clients' time for each errand too, and a growing cost does not.
"""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from faults.rig import MIB, UNLIMITED, Rig
from faults.stock import LARGE, Stock, archive_path, get_request, unzip
from support.accounts import PASSWORD, Person, Visitor, log_in
from support.assets import ask, receive, redeem
from support.blog import Blog, ids_of, listed, new_word, path_of
from support.courses import CONTENTS, FILM, Course
from support.links import INVALID, OTHER_DOMAIN, visit
from support.orders import ManualShop
from support.packages import archive, new_name, publish
from support.raw import Wire
from support.scratch import folder_on_disk
from support.totp import enrol, log_in_with
from support.uploads import Upload
from support.waiting import eventually

SECONDS = int(os.environ.get("SOAK_SECONDS", 600))
CLIENTS = 6
WORKERS = 4
WARM_UP_TENTHS = 4
# What SQLite's page caches may still take after the warm-up: the writer's, and one for each reader.
PAGE_CACHES = (8 + WORKERS) * MIB


class Client:
    """Each errand checks its replies, and deletes the files that it can."""

    def __init__(self, stock, blog, shop, seed):
        self.stock = stock
        self.site = stock.site
        self.blog = blog
        self.shop = shop
        self.admin = shop.admin
        # An address may have only a few unpaid orders.
        self.address = f"127.2.0.{seed + 1}"
        self.generator = random.Random(seed)
        self.member = Person(self.site)
        self.errands = 4 * [stock.check_downloads, self.browse]
        self.errands += [self.share, self.sell, self.write, self.release]
        self.errands += [self.sign_in, self.be_refused, self.break_off, self.watch]
        self.errands += [self.resume, self.teach, self.order, self.use_second_factor, self.leave]

    def run(self, until):
        count = 0
        while time.monotonic() < until:
            for errand in self.generator.sample(self.errands, len(self.errands)):
                errand()
            count += len(self.errands)
        return count

    def content(self):
        return self.generator.randbytes(self.generator.choice([100, 30_000, 400_000]))

    def browse(self):
        for path in "/", "/blog", "/blog/feed.xml", "/assets", "/packages", "/login":
            assert Visitor(self.site).get(path).expect(200).body

    def share(self):
        backend, content = self.stock.backend, self.content()
        link = backend.permanent(content, allowed_domains="example.com")
        assert visit(self.site, link["file_url"], "https://example.com/") == (200, content)
        assert visit(self.site, link["file_url"], "https://example.org/") == OTHER_DOMAIN
        headers = {"Referer": "https://example.com/", "Range": "bytes=10-19"}
        assert self.site.get(link["file_url"], headers=headers).expect(206).body == content[10:20]
        backend.revoke(file_id=link["file_id"]).expect(200)
        assert visit(self.site, link["file_url"], "https://example.com/") == INVALID
        backend.delete(f"/api/links/{link['file_id']}").expect(200)

    def sell(self):
        shop, content = self.stock.shop, self.content()
        asset = shop.add(content)
        ask(self.member, asset).expect(403)
        (code,) = shop.codes(asset)
        url = redeem(self.member, asset, code).expect(200).json["url"]
        assert visit(self.site, url) == (200, content)
        self.site.get(url).expect(403)
        redeem(self.member, asset, code).expect(400)
        assert receive(self.member, asset).body == content
        shop.staff.delete(f"/api/admin/assets/{asset['id']}").expect(200)

    def write(self):
        word = new_word()
        post = self.blog.add(content=f"Some **{word}** text.")
        self.blog.comment(post, "APPROVED")
        page = Visitor(self.site).get(path_of(post)).expect(200).text
        assert f"<strong>{word}</strong>" in page and "Well put." in page
        assert ids_of(listed(self.site, q=word)) == [post["id"]]
        self.blog.remove(post)
        self.site.get(path_of(post)).expect(404)

    def release(self):
        publisher, name = self.stock.publisher, new_name()
        content = archive(name, files={"README.md": f"# {name}"})
        publish(publisher, content).expect(200)
        assert publisher.get(f"/api/packages/{name}").expect(200).json["name"] == name
        assert publisher.get(archive_path(name)).expect(200).body == content
        self.site.get(archive_path(name)).expect(401)

    def sign_in(self):
        visitor = Visitor(self.site).sign_in(name=self.member.name)
        visitor.get("/library").expect(200)
        visitor.submit("/logout").expect(303)
        login = {"username": new_word(), "password": "wrong"}
        self.site.post("/api/auth/login", json=login).expect(401)

    def be_refused(self):
        assert visit(self.site, f"/api/permanent-file/{new_word()}") == INVALID
        self.site.get("/api/links", headers={"X-API-Key": "0" * 64}).expect(403)
        self.member.get("/api/admin/audit").expect(403)
        self.stock.backend.post("/api/get-permanent-url", json=[]).expect(400)

    def break_off(self):
        with Wire(self.site) as wire:
            wire.send(self.stock.upload_request(3 * LARGE)[:-1000])
        with Wire(self.site, window=4096) as wire:
            wire.send(get_request(self.stock.large["file_url"]))
            wire.head().expect(200)

    def watch(self):
        assert listed(self.admin, "/api/admin/audit")
        assert "postern_" in self.admin.get("/metrics").expect(200).text
        self.admin.get("/api/admin/alerts").expect(200)

    def resume(self):
        backend, content = self.stock.backend, self.content()
        upload = Upload(backend, content).send(0, len(content) // 2)
        data = upload.send(upload.offset()).use(create_permanent="true").expect(200).json["data"]
        assert visit(self.site, data["file_url"]) == (200, content)
        upload.head().expect(404)
        backend.delete(f"/api/links/{data['permanent_url']['file_id']}").expect(200)

    def teach(self):
        course = Course(self.site, self.shop)
        self.member.get(course.stream()).expect(403)
        redeem(self.member, course.asset, self.shop.codes(course.asset)[0]).expect(200)
        assert unzip(receive(self.member, course.asset, json={"all": True}).body) == CONTENTS
        seek = self.member.get(course.stream(), headers={"Range": "bytes=100-"})
        assert seek.expect(206).body == FILM[100:]
        self.shop.staff.delete(course.admin_path).expect(200)

    def order(self):
        content = self.content()
        product = self.shop.product(content)
        order = self.shop.order(product, source=self.address)
        order.ask().expect(403)
        assert order.pay().receive() == content
        order.act("refund").expect(200)
        order.ask().expect(403)
        self.shop.staff.delete(f"/api/admin/assets/{product['id']}").expect(200)

    def use_second_factor(self):
        person = Person(self.site)
        app = enrol(person)
        assert log_in(self.site, person.name).expect(401).json["error"] == "otp_required"
        log_in_with(self.site, person.name, app.code()).expect(200)
        log_in_with(self.site, person.name, app.spare()).expect(200)

    def leave(self):
        person = self.shop.buyer(self.stock.asset)
        assert person.name in person.get("/api/auth/export").expect(200).text
        person.delete("/api/auth/me", json={"password": PASSWORD}).expect(200)
        person.get("/api/auth/me").expect(401)
        log_in(self.site, person.name).expect(401)


def cpu_seconds(site):
    """How long the server has run on a processor, which leaves out any wait for one."""
    fields = Path(f"/proc/{site.process.pid}/stat").read_text().rpartition(")")[2].split()
    user, system = map(int, fields[11:13])
    return (user + system) / os.sysconf("SC_CLK_TCK")


def measure(site, sockets):
    """Memory and descriptors at rest. The database's come from a pool, so they are told apart."""
    eventually(lambda: site.socket_count() <= sockets)
    eventually(lambda: not any("/files/" in path for path in site.descriptors().values()))
    paths = site.descriptors().values()
    pooled = sum("postern.db" in path for path in paths)
    return {"memory": site.memory("RssAnon"), "pooled": pooled, "others": len(paths) - pooled}


def test_memory_and_descriptors_stay_flat_and_every_reply_is_right():
    # A small cache is full before the warm-up ends.
    settings = {"cache_size": "2MiB", "workers": WORKERS, "access_token_lifetime": "1d"}
    with folder_on_disk() as folder, closing(Rig(folder, **UNLIMITED, **settings)) as site:
        sockets = site.start().socket_count()
        stock, blog, shop = Stock(site), Blog(site), ManualShop(site)
        clients = [Client(stock, blog, shop, seed) for seed in range(CLIENTS)]
        samples = []
        for tenth in range(1, 11):
            until = time.monotonic() + SECONDS / 10
            server_start, client_start = cpu_seconds(site), time.process_time()
            with ThreadPoolExecutor(CLIENTS) as pool:
                errands = sum(pool.map(Client.run, clients, CLIENTS * [until]))
            server_cost = (cpu_seconds(site) - server_start) / errands
            client_cost = (time.process_time() - client_start) / errands
            samples.append(sample := measure(site, sockets))
            print(
                f"{tenth:2}/10: {errands} errands, each with {1000 * server_cost:.2f} ms of CPU"
                f" in the server and {1000 * client_cost:.2f} ms in the clients,"
                f" {sample['memory'] / MIB:.1f} MiB,"
                f" {sample['others']} descriptors and {sample['pooled']} of the database",
                flush=True,
            )
        warm, *later = samples[WARM_UP_TENTHS - 1 :]
        for sample in later:
            assert sample["memory"] - warm["memory"] < site.allowance(PAGE_CACHES)
            assert sample["others"] <= warm["others"]
            # Two for each connection: 16 idle readers at most, the writer, and a few in use.
            assert sample["pooled"] <= 2 * (16 + 1 + WORKERS)
        assert not [line for line in site.log.splitlines() if " error: " in line]
        assert site.is_database_sound()
