"""A mixed load of all features for SOAK_SECONDS. Run it with -s to see the figures as they come."""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from faults.rig import MIB, UNLIMITED, Rig
from faults.stock import LARGE, Stock, archive_path, get_request
from support.accounts import Person, Visitor
from support.assets import ask, receive, redeem
from support.blog import Blog, ids_of, listed, new_word, path_of
from support.links import INVALID, OTHER_DOMAIN, visit
from support.packages import archive, new_name, publish
from support.raw import Wire
from support.scratch import folder_on_disk
from support.waiting import eventually

SECONDS = int(os.environ.get("SOAK_SECONDS", 600))
CLIENTS = 6
WORKERS = 4
WARM_UP_TENTHS = 4
# What SQLite's page caches may still take after the warm-up: the writer's, and one for each reader.
PAGE_CACHES = (8 + WORKERS) * MIB


class Client:
    """Each errand checks its replies, and deletes the files that it can."""

    def __init__(self, stock, blog, admin, seed):
        self.stock = stock
        self.site = stock.site
        self.blog = blog
        self.admin = admin
        self.generator = random.Random(seed)
        self.member = Person(self.site)
        self.errands = 4 * [stock.check_downloads, self.browse]
        self.errands += [self.share, self.sell, self.write, self.release]
        self.errands += [self.sign_in, self.be_refused, self.break_off, self.watch]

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
        stock, blog, admin = Stock(site), Blog(site), Person(site, "admin")
        clients = [Client(stock, blog, admin, seed) for seed in range(CLIENTS)]
        samples = []
        for tenth in range(1, 11):
            until = time.monotonic() + SECONDS / 10
            with ThreadPoolExecutor(CLIENTS) as pool:
                errands = sum(pool.map(Client.run, clients, CLIENTS * [until]))
            samples.append(sample := measure(site, sockets))
            print(
                f"{tenth:2}/10: {errands} errands, {sample['memory'] / MIB:.1f} MiB,"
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
