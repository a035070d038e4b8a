"""Keeps a site made by the built program, for test_released_data.py to run later programs on.

Run it once for each release, and never change what it has written:

    PYTHONPATH=tests /usr/bin/python3 tests/released/make.py 0.2

    postern.sql                    the database
    data/                          the rest of the data folder; its keys protect nothing else
    backup.tar.gz                  a backup of the same
    issued.json                    what the site gave out, and when

The built-in templates are kept beside that folder, as templates-0.2.
"""

import argparse
import gzip
import json
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from support import keepsakes
from support.backups import back_up
from support.site import CHEAP_HASHES, ROOT, Site
from support.storage import EmbeddedStorage

SCHEMA = """
    SELECT s.name, s.sql, coalesce(l.type, s.type) FROM sqlite_schema s
    LEFT JOIN pragma_table_list l ON l.name = s.name
    WHERE s.sql IS NOT NULL ORDER BY s.rowid
"""


def dump_rows(database, table):
    columns = database.execute("SELECT name FROM pragma_table_info(?)", [table]).fetchall()
    quoted = ", ".join(f'quote("{name}")' for (name,) in columns)
    for row in database.execute(f"SELECT {quoted} FROM {table}"):
        yield f"INSERT INTO {table} VALUES ({', '.join(row)})"


def dump(database):
    """Unlike iterdump(), this keeps the order of the tables, and the search index."""
    schema = database.execute(SCHEMA).fetchall()
    made_by_sqlite = [name for name, _, kind in schema if kind == "shadow"] + ["sqlite_sequence"]
    yield "BEGIN"
    for name, sql, kind in schema:
        if kind != "trigger" and name not in made_by_sqlite:
            yield sql
            yield from dump_rows(database, name) if kind == "table" else []
    for name in made_by_sqlite:
        yield f"DELETE FROM {name}"
        yield from dump_rows(database, name)
    yield from (sql for _, sql, kind in schema if kind == "trigger")
    yield "COMMIT"


def make(release, scratch):
    real_hashes = dict.fromkeys(CHEAP_HASHES)
    settings = {**keepsakes.SETTINGS, **real_hashes, "alert_disk_percent": 0}
    with closing(Site(scratch, EmbeddedStorage, **settings).start()) as site:
        issued = keepsakes.issue_release(site)
    backup = back_up(site)
    shutil.copytree(site.data, release / "data", ignore=shutil.ignore_patterns("postern.db*"))
    with closing(sqlite3.connect(site.data / "postern.db")) as database:
        (release / "postern.sql").write_text("".join(f"{sql};\n" for sql in dump(database)))
    (release / "backup.tar.gz").write_bytes(gzip.compress(backup.read_bytes(), mtime=0))
    issued["made_at"] = int(time.time()) + 1
    (release / "issued.json").write_text(json.dumps(issued, indent=2) + "\n")


def main():
    parser = argparse.ArgumentParser(description="Keeps a site made by the built program.")
    parser.add_argument("version", help="the name of the new folder, such as 0.2")
    release = Path(__file__).parent / parser.parse_args().version
    if release.exists():
        parser.error(f"{release} exists, and a release's data is never made again")
    with tempfile.TemporaryDirectory() as scratch:
        make(release, Path(scratch))
    shutil.copytree(ROOT / "web" / "templates", release.with_name(f"templates-{release.name}"))


if __name__ == "__main__":
    main()
