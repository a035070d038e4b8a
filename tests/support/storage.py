"""A site's records and files, as its operator could reach them.

Tests go through this class, and write SQL that any supported database takes, so that they do not
depend on where a site keeps things.
"""

import sqlite3
from contextlib import closing

MARKER_PREFIX = "postern/site-"


class EmbeddedStorage:
    """SQLite and a folder."""

    settings = {}

    def __init__(self, data):
        self.data = data
        self.files = data / "files"

    def query(self, sql, *values):
        """Runs SQL with ? for its values, and returns the rows as dicts."""
        with closing(sqlite3.connect(self.data / "postern.db", timeout=10)) as database, database:
            database.row_factory = sqlite3.Row
            return [dict(row) for row in database.execute(sql, values)]

    def dump(self):
        """Everything that someone who steals the database has."""
        return b"".join(path.read_bytes() for path in self.data.glob("postern.db*"))

    def keys(self):
        """The keys of all stored files, and of uploads under way."""
        paths = (path for path in self.files.rglob("*") if path.is_file())
        keys = {str(path.relative_to(self.files)) for path in paths}
        return {key for key in keys if not key.startswith(MARKER_PREFIX)}

    def read(self, key):
        return (self.files / key).read_bytes()

    def write(self, key, content):
        """Stores an object as other software would."""
        (self.files / key).parent.mkdir(parents=True, exist_ok=True)
        (self.files / key).write_bytes(content)

    def write_sparse(self, key, size, marks):
        """Stores `size` bytes that are zero but for `marks`, a dict of bytes by position."""
        self.write(key, b"")
        with open(self.files / key, "r+b") as file:
            file.truncate(size)
            for position, mark in marks.items():
                file.seek(position)
                file.write(mark)

    def remove(self, key):
        (self.files / key).unlink()

    def close(self):
        pass
