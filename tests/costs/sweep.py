"""Sends costly input to every field, parameter and upload of every route, and measures each.

The routes come from the running server, so a new one joins the sweep by being in the route table.
"""

from contextlib import closing
from functools import cache, partial
from urllib.parse import quote

from costs.meter import KIB, MIB, READER, SIGNED_IN, STRANGER
from costs.operations import FORM, JSON, operations_of, type_of
from support.accounts import Person, Visitor, add_user
from support.assets import PNG, Shop
from support.blog import send_comment
from support.costly_text import COSTLY_PACKAGES, COSTLY_TEXTS
from support.links import Backend
from support.mocks.upstream import Upstream
from support.packages import BEGIN, archive, new_name, publish, upload
from support.web import Caller, File, multipart

# So that one address can send it all. The limits on size and memory stay as they are.
SETTINGS = {"rate_limit_enabled": "false", "brute_force_enabled": "false"}
MAX_BODY = MIB
# What fits in a request line, once it is percent-encoded.
MAX_IN_URL = 2 * KIB
# A field that holds more than this is prose, and gets the whole catalogue.
MAX_LINE = 4096
LINE_TEXTS = "accents", "ligatures", "escapes"

COSTLY_JSON = {
    "empty objects": lambda size: b'{"z":[' + b"{}," * (size // 3 - 4) + b"{}]}",
    "members": lambda size: b"{" + b",".join(b'"%06d":0' % n for n in range(size // 12)) + b"}",
    "nesting": lambda size: b"[" * size,
    "digits": lambda size: b'{"z":0.' + b"1" * (size - 8) + b"}",
    "UTF-16": lambda size: ('{"z":"' + "報" * (size // 2 - 9) + '"}').encode("utf-16"),
}
COSTLY_FORMS = {
    "pairs": lambda size: b"a=&" * (size // 3),
    "ampersands": lambda size: b"&" * size,
}
COSTLY_FILES = {
    "a huge picture": PNG[:16] + b"\x7f\xff\xff\xff" * 2 + PNG[24:] + bytes(MIB),
    "nested XML": b"<svg>" + b"<g>" * (MIB // 3),
    "nested JSON": b"[" * MIB,
    "commas": b"a,\n" * (MIB // 3),
    "near boundaries": b"\r\n--" * (MIB // 4),
}


@cache
def costly_text(name, characters, size):
    """At most so many characters, and at most `size` bytes."""
    return COSTLY_TEXTS[name](min(4 * characters, size))[:characters]


class Sweep:
    """Fills a site with one record of each kind, and then calls each route on it."""

    def __init__(self, site):
        self.site = site
        self.operations = operations_of(site)
        self.too_long = []  # (what, reply) for input past a limit
        self.admin = Person(site, "admin")
        self.backend = Backend(site)
        self.browser = Visitor(site).sign_in("admin")
        self.known = self.add_records()

    def add_records(self):
        self.backend.permanent()
        shop = Shop(self.site)
        shop.codes(shop.add(slug="known"))
        self.admin.post("/api/admin/categories", json={"name": "known"}).expect(201)
        post = {"title": "known", "content": "Text", "status": "published", "category_id": 1}
        post = self.admin.post("/api/admin/posts", json=post).expect(201).json
        send_comment(self.site, post).expect(201)
        self.admin.post("/api/orgs", json={"name": "known"}).expect(201)
        publish(self.admin, archive("known")).expect(200)
        self.make_public("known")
        names = dict.fromkeys(("slug", "name", "org", "team"), "known")
        return names | {"username": add_user(self.site), "version": "1.0.0"}

    def make_public(self, package):
        self.admin.put(f"/api/packages/{package}/settings", json={"visibility": "public"})

    def entitled(self, operation):
        if operation.access == "links_key":
            return self.backend
        return self.browser if operation.is_page else self.admin

    def stranger(self, operation):
        return Visitor(self.site) if operation.is_page else Caller(self.site)

    def send(self, what, caller, operation, kind, body, anonymous=STRANGER, **parameters):
        path, headers = operation.path(self.known, **parameters), {}
        if operation.has_body:
            headers = {"Content-Type": kind, "Origin": self.site.url}
            if isinstance(caller, Visitor):
                headers["X-CSRF-Token"] = caller.csrf_token()
        elif body:
            path, body = f"{path}?{body.decode()}", None
        call = partial(caller.request, operation.method, path, headers, body=body)
        is_signed_in = caller in (self.admin, self.backend, self.browser)
        return self.site.measure(
            f"{operation}: {what}", SIGNED_IN if is_signed_in else anonymous, call
        )

    def fill(self, what, operation, caller=None, **values):
        caller = caller or (self.stranger if operation.is_open else self.entitled)(operation)
        return self.send(what, caller, operation, *operation.encode(operation.values(**values)))

    def sweep_text(self, operation, name, schema):
        limit = schema.get("maxLength", MAX_BODY if type_of(schema) == "string" else MAX_LINE)
        # A form may spell each byte in three, and JSON a quote in two.
        room = (MAX_BODY - 8 * KIB) // (3 if operation.is_page else 2)
        room = room if operation.has_body else MAX_IN_URL
        is_prose = limit > MAX_LINE and operation.has_body and not operation.is_page
        start = {"uri": f"{self.site.url}/", "email": "a@"}.get(type_of(schema), "")
        for text in COSTLY_TEXTS if is_prose else LINE_TEXTS:
            value = start + costly_text(text, limit - len(start), room)
            reply = self.fill(f"{name} of {text}", operation, **{name: value})
            if is_prose and operation.method == "PUT" and reply.status == 200:
                self.view(f"after {name} of {text}", lambda one: "slug" in one.parameters)
        if operation.has_body or limit < MAX_IN_URL:
            for size in sorted({limit + 1, MAX_BODY - 8 * KIB if operation.has_body else 0}):
                if size > limit:
                    what = f"{name} of {size} letters"
                    reply = self.fill(what, operation, **{name: "a" * size})
                    self.too_long.append((operation, name, reply))

    def sweep_list(self, operation, name, schema):
        limit = schema["maxItems"]
        self.fill(f"{name} at its limit", operation, **{name: [f"a{n}" for n in range(limit)]})
        self.fill(f"{name} of accents", operation, **{name: [costly_text("accents", 4096, MIB)]})
        for value in ["a"] * (limit + 1), "a," * (MAX_BODY // 5):
            reply = self.fill(f"{name} of {len(value)} items", operation, **{name: value})
            self.too_long.append((operation, name, reply))

    def sweep_file(self, operation, name):
        for what, content in COSTLY_FILES.items():
            self.fill(f"{name} of {what}", operation, **{name: File("a.svg", content)})
        for text in LINE_TEXTS:
            file = File(costly_text(text, 255, MIB), PNG)
            self.fill(f"{name} named with {text}", operation, **{name: file})

    def sweep_fields(self, operation):
        for name, schema in operation.fields.items():
            kind = type_of(schema)
            if kind == "binary" or schema.get("items", {}).get("format") == "binary":
                self.sweep_file(operation, name)
            elif kind == "array":
                self.sweep_list(operation, name, schema)
            elif kind in ("string", "email", "uri") and "enum" not in schema:
                self.sweep_text(operation, name, schema)
            if name == "slug" and operation.method == "PUT":
                self.fill("slug as it was", operation, slug=self.known["slug"])

    def sweep_parameters(self, operation):
        caller = (self.stranger if operation.is_open else self.entitled)(operation)
        for name in operation.parameters:
            for text in LINE_TEXTS[:2]:
                given = {name: costly_text(text, MAX_IN_URL, MAX_IN_URL)}
                encoded = operation.encode(operation.values())
                self.send(f"{name} of {text}", caller, operation, *encoded, **given)

    def sweep_syntax(self, operation):
        """Bodies that are costly to parse, whatever the fields."""
        caller = (self.stranger if operation.is_open else self.entitled)(operation)
        # The smaller size is under the limit of every route, and the larger is the largest.
        for size in (4 * KIB, 16 * KIB, MAX_BODY) if operation.is_open else (MAX_BODY,):
            for kind, makers in (JSON, COSTLY_JSON), (FORM, COSTLY_FORMS):
                for what, make in makers.items():
                    self.send(f"{size} bytes of {what}", caller, operation, kind, make(size))
        self.send("2,500 parts", caller, operation, *multipart([("a" * 300, "")] * 2500))

    def sweep_signed_out(self, operation):
        """A form whose sender's session has run out is read, so that its text can be kept."""
        for name, schema in operation.fields.items():
            if type_of(schema) == "string" and schema.get("maxLength", MAX_BODY) > MAX_LINE:
                for filler in b'"', b"\x01":
                    body = f"{quote(name)}=".encode().ljust(MAX_BODY, filler)
                    what = f"{name} of {filler} from a stranger"
                    self.send(what, self.stranger(operation), operation, FORM, body)

    def sweep_packages(self):
        for what, make in COSTLY_PACKAGES.items():
            name = new_name()
            sending = partial(upload, self.admin, self.admin.get(BEGIN).json["url"], make(name))
            reply = self.site.measure(f"a package with {what}", SIGNED_IN, sending)
            if self.admin.get(reply.expect(204).headers["Location"]).status == 200:
                self.make_public(name)
                self.view(f"with {what}", lambda one: one.access == "by_package", name=name)

    def sweep_mirror(self):
        """The mirror is off until here, and the upstream decides what its routes cost."""
        with closing(Upstream()) as upstream:
            self.site.restart(**upstream.settings, mirror_access="anyone")
            releases = {
                "a long history": upstream.add_long_history(),
                "a large archive": upstream.add(size=40 * MIB),
            }
            upstream.advise(releases["a long history"])
            for operation in self.operations:
                if operation.access == "by_mirror":
                    self.sweep_parameters(operation)
            for what, release in releases.items():
                known = {"name": release.name, "version": release.version}
                self.view(f"with {what}", lambda one: one.access == "by_mirror", **known)

    def view(self, what, is_wanted, **parameters):
        """Reads back what has been stored, in the longest lists."""
        for operation in self.operations:
            if operation.method == "GET" and is_wanted(operation):
                query = {"per_page": 200} if "per_page" in operation.fields else {}
                caller = (self.stranger if operation.is_open else self.entitled)(operation)
                self.send(what, caller, operation, *operation.encode(query), READER, **parameters)

    def run(self):
        # Records are deleted last, so that every other route finds them.
        for operation in sorted(self.operations, key=lambda one: "delete" in str(one).lower()):
            self.sweep_fields(operation)
            self.sweep_parameters(operation)
            if (
                operation.has_body
                and (operation.fields or operation.is_open)
                and (operation.is_open or not operation.is_page)
            ):
                self.sweep_syntax(operation)
            if operation.has_body and operation.is_page:
                self.sweep_signed_out(operation)
        self.sweep_packages()
        self.view("after the sweep", lambda one: True)
        self.sweep_mirror()
        return self
