"""People: as programs that hold a token, and as browsers that hold cookies."""

import secrets
from http.cookies import SimpleCookie

from support.site import CHEAP_HASHES
from support.web import Caller, File

PASSWORD = "Tangerine-Viaduct-73"

# What the program stores for it at the cost of CHEAP_HASHES.
PASSWORD_HASH = (
    "$argon2id$v=19$m=1024,t=1,p=1$3FIy9gwV1wlgKkiR2j7liA$"
    "J8nXQ6KsTnWz/dIJYO5gvdvprBqUTSmpxs0KY6XhLp0"
)


def write_user(site, role, name):
    """Writes the rows that `postern user add` would."""
    now, email = int(site.now() * 1000), f"{name}@example.com"
    site.storage.query(
        "INSERT INTO users (username, email, username_key, email_key, role, password_hash,"
        " password_changed_at, created_at) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        *(name, email, name.lower(), email.lower(), role, PASSWORD_HASH, now, now),
    )
    site.storage.query(
        "INSERT INTO password_history (user_id, password_hash)"
        " SELECT id, password_hash FROM users WHERE username = ?",
        name,
    )
    return name


def add_user(site, role="member", name=None, password=PASSWORD, by_command=False):
    """Makes an account, and returns its name. Its email is NAME@example.com.

    The tests need thousands, and a command is slow to start, so SQL writes the account. It is made
    by `postern user add` with `by_command`, and on a site that could not use such rows.
    """
    assert by_command or password == PASSWORD, "only the command can hash another password"
    name = name or f"{role}-{secrets.token_hex(4)}"
    if not by_command and site.takes_sql and CHEAP_HASHES.items() <= site.settings.items():
        return write_user(site, role, name)
    words = ["user", "add", name, "--email", f"{name}@example.com", "--role", role]
    site.run(*words, "--password-stdin", stdin=password)
    return name


def log_in(site, name, password=PASSWORD, source=None):
    fields = {"username": name, "password": password}
    return site.post("/api/auth/login", json=fields, source=source)


def fail(site, name, times, source=None):
    for _ in range(times):
        log_in(site, name, "wrong", source).expect(401)


class Person(Caller):
    """Signed in through the API: as a new user of `role`, or as the existing user `name`."""

    def __init__(
        self, site, role="member", name=None, password=PASSWORD, headers=None, **transport
    ):
        super().__init__(site, headers, **{**site.transport, **transport})
        self.name = name or add_user(site, role)
        login = {"username": self.name, "password": password}
        self.tokens = self.post("/api/auth/login", json=login).expect(200).json
        self.headers = {**self.headers, "Authorization": f"Bearer {self.tokens['access_token']}"}


class Visitor(Caller):
    """Keeps cookies and sends forms as a browser does, without drawing anything."""

    def __init__(self, site, headers=None, **transport):
        super().__init__(site, {"Accept": "text/html", **(headers or {})}, **transport)
        self.cookies = {}
        self.name = None

    def request(self, method, target, headers=None, **options):
        cookie = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        headers = {"Cookie": cookie or None, **(headers or {})}
        reply = super().request(method, target, headers, **options)
        for header in reply.headers.get_all("Set-Cookie", []):
            for name, morsel in SimpleCookie(header).items():
                self.cookies[name] = morsel.value
                if morsel["max-age"] == "0":
                    del self.cookies[name]
        return reply

    def csrf_token(self):
        return self.get("/api/auth/csrf").expect(200).json["csrf_token"]

    def submit(self, path, headers=None, **fields):
        """Posts a form from the site's own page, with a fresh token unless one is given."""
        token = fields.pop("csrf_token") if "csrf_token" in fields else self.csrf_token()
        form = {"csrf_token": token, **fields}
        has_file = any(isinstance(value, File) for value in fields.values())
        origin = "/".join(self.site.public_url.split("/")[:3])
        headers = {"Origin": origin, **(headers or {})}
        return self.post(path, headers=headers, **{"parts" if has_file else "form": form})

    def follow(self, reply):
        """Follows redirects to their end."""
        while reply.status in (301, 302, 303):
            location = reply.headers["Location"]
            reply = self.get(self.site.url + location if location[0] == "/" else location)
        return reply

    def sign_in(self, role="member", name=None, password=PASSWORD):
        """As a new user of `role`, or as the existing user `name`."""
        self.name = name or add_user(self.site, role)
        self.submit("/login", username=self.name, password=password).expect(303)
        return self
