"""The media types that version 0.1 stored are corrected after an upgrade."""

import json
import math
import shutil
import sqlite3
from contextlib import closing

from support import keepsakes
from support.assets import PNG, Shop, receive
from support.links import Backend
from support.nodes import second_node
from support.site import ROOT
from support.storage import EmbeddedStorage
from support.waiting import eventually

RELEASE = ROOT / "tests" / "released" / "0.1"
ZIP = b"PK\3\4\x14\0" + bytes(60)
COMIC = "application/vnd.comicbook+zip"
# A name, the content, the type that 0.1 stored, and the type after the upgrade.
FILES = [
    ("a.cbz", ZIP, "application/zip", COMIC),
    ("a.txt", b'See <a href="/">this</a>', "text/html", "text/plain; charset=utf-8"),
    ("a.aac", b"\xff\xf1\x50\x80", "audio/x-hx-aac-adts", "audio/aac"),
    ("b.txt", b"words " * 5000 + b"caf\xe9!", "text/plain", "text/plain"),
    ("a.html", "<p>Café".encode(), "text/html", "text/html; charset=utf-8"),
    ("picture.dat.exe", PNG, "image/png", "image/png"),
    ("lost.txt", None, "text/plain", "text/plain; charset=utf-8"),
    *((f"{number}.cbz", ZIP, "application/zip", COMIC) for number in range(60)),
]


def is_done(site):
    sql = "SELECT id FROM {} WHERE is_type_stale = 1"
    return not any(site.storage.query(sql.format(table)) for table in ("link_files", "asset_files"))


def test_the_upgrade_corrects_the_types_of_stored_files(new_site):
    site = new_site(storage=EmbeddedStorage, **keepsakes.SETTINGS)
    site.advance(
        math.ceil(json.loads((RELEASE / "issued.json").read_text())["made_at"] - site.now())
    )
    shutil.copytree(RELEASE / "data", site.data)
    with closing(sqlite3.connect(site.data / "postern.db")) as database, database:
        database.executescript((RELEASE / "postern.sql").read_text())
        database.execute("UPDATE assets SET file_name = 'a.cbz', file_type = 'application/zip'")
        for name, content, stored, _ in FILES:
            database.execute(
                "INSERT INTO link_files VALUES (NULL, 1, ?, 'old', ?, ?, ?, 'hash', 0)",
                (f"old/{name}", name, len(content or b"lost"), stored),
            )
            if content:
                site.storage.write(f"old/{name}", content)
    site.start()
    eventually(lambda: is_done(site))
    rows = site.storage.query("SELECT mime_type FROM link_files WHERE folder = 'old' ORDER BY id")
    assert [row["mime_type"] for row in rows] == [corrected for *_, corrected in FILES]
    assert site.storage.query("SELECT file_type FROM asset_files") == [{"file_type": COMIC}]
    assert "cannot check the media type of old/lost.txt" in site.log


def test_a_file_that_was_served_before_its_turn_is_corrected_too(new_site):
    site = new_site().start()
    url = Backend(site).permanent(ZIP, "a.cbz")["file_url"]
    asset = Shop(site).add(ZIP, "a.cbz", type="free")
    site.storage.query("UPDATE link_files SET mime_type = 'application/zip'")
    site.storage.query("UPDATE asset_files SET file_type = 'application/zip'")
    site.restart()

    def served():
        return {reply.headers["Content-Type"] for reply in (site.get(url), receive(site, asset))}

    assert served() == {"application/zip"}
    for table in "link_files", "asset_files":
        site.storage.query(f"UPDATE {table} SET is_type_stale = 1")
    site.advance(120)
    # A second process runs the jobs as it starts, which saves waiting for the first.
    with second_node(site, data=site.data):
        eventually(lambda: is_done(site))
    eventually(lambda: served() == {COMIC})
