"""`postern move` takes the mirror along."""

from contextlib import closing

from support.accounts import Person
from support.mirror import Developer
from support.mocks.upstream import Upstream


def test_a_moved_mirror_serves_without_its_upstream_and_keeps_its_blocks(new_site):
    with closing(Upstream()) as upstream:
        site = new_site(**upstream.settings)
        site.settings.update(dict.fromkeys(site.storage.settings))
        site.start()
        developer, admin = Developer(site), Person(site, "admin")
        kept, blocked, dropped = (upstream.add() for _ in range(3))
        developer.get(kept.name, blocked.name, dropped.name)
        version = {"name": blocked.name, "version": "1.0.0"}
        admin.post("/api/admin/mirror/blocks", json=version).expect(200)
        admin.delete(f"/api/admin/mirror/archives/{dropped.name}/1.0.0").expect(200)
        site.stop()

        site.settings.update(site.storage.settings)
        site.run("move")
        assert site.run("check").stdout == ""
        site.start()
        with upstream.down():
            assert developer.fetch(kept).expect(200).body == kept.content
            developer.ask(blocked.name).expect(403)
        (user,) = admin.get("/api/admin/mirror/users").json["items"]
        assert user["name"] == developer.person.name and user["download_count"] >= 3
