"""A site's records and files, as its operator could reach them.

Tests go through this class, and write SQL that any supported database takes, so that they do not
depend on where a site keeps things.
"""

import shutil
import sqlite3
from threading import Lock

MARKER_PREFIX = "postern/site-"


class EmbeddedStorage:
    """SQLite and a folder."""

    settings = {}

    def __init__(self, data):
        self.data = data
        self.files = data / "files"
        self.connection = None
        self.stays_connected = False
        self.lock = Lock()

    def prepare(self):
        """The program creates the database itself."""

    def is_unused(self):
        return not self.data.exists()

    def copy_database(self, template):
        self.data.mkdir(mode=0o700)
        shutil.copy(template.data / "postern.db", self.data)

    def stay_connected(self):
        """Until disconnect(), queries share a connection, since each new one parses the schema."""
        self.stays_connected = True

    def disconnect(self):
        with self.lock:
            self.stays_connected = False
            self.close_connection()

    def close_connection(self):
        if self.connection:
            self.connection.close()
        self.connection = None

    def query(self, sql, *values):
        """Runs SQL with ? for its values, and returns the rows as dicts."""
        with self.lock:
            if not self.connection:
                path = self.data / "postern.db"
                self.connection = sqlite3.connect(path, timeout=10, check_same_thread=False)
                self.connection.row_factory = sqlite3.Row
            try:
                with self.connection:
                    return [dict(row) for row in self.connection.execute(sql, values)]
            finally:
                if not self.stays_connected:
                    self.close_connection()

    def dump(self):
        """Everything that someone who steals the database has."""
        # Closing any descriptor of a file drops all of this process's locks on it.
        with self.lock:
            self.close_connection()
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
        self.disconnect()
