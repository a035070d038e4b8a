"""A site with believable content of every feature: a studio that makes maps, after a month."""

import math
from contextlib import ExitStack, closing

from support.accounts import Person, Visitor, add_user, fail
from support.assets import receive, redeem
from support.blog import send_comment
from support.links import Backend
from support.mirror import Developer, shared_upstream
from support.mocks.google import Spreadsheet, local_settings
from support.mocks.mailbox import Mailbox
from support.mocks.receiver import Integration, Receiver
from support.packages import archive, bearer, new_token, publish
from support.waiting import eventually
from support.web import File

DAY = 24 * 3600
DAYS = 30
# The sky, the sun, and the ridges from far to near.
DAWN = "#fde8cd", "#f59e5b", "#e0a88a", "#a8707a", "#574562"
FOREST = "#e3f1e4", "#f6d776", "#9cc5a1", "#55917f", "#24524a"
COAST = "#dcedf7", "#ffffff", "#93c2dd", "#4f8fba", "#24507a"
NIGHT = "#27304f", "#f3ecd2", "#46527d", "#333c63", "#171c33"
ARTICLE = """A good trail map leaves most things out. We start with the ground, and add only what
a walker needs at the next fork.

## Start with the contours

Lines that are **ten metres** apart show a slope without hiding the path. The rest is in
[the downloads](/assets).

> If the map needs its legend in the rain, it is not finished.

| Scale | Interval | Best for | Paper |
|---|---|---|---|
| 1:25,000 | 10 m | Day walks | A3 |
| 1:50,000 | 20 m | Long routes | A2 |

```sh
gdal_contour -a elevation -i 10 northern-ridges.tif northern-ridges-contours.gpkg
```

- [x] Contours and water
- [ ] Names of the summits
"""
PRODUCT = """Twelve sheets of the high routes, ready to print or to take along on a phone.

## What you get

- Sheets at 1:25,000, as PDF
- A GPX track for each route
- Huts, springs and winter closures
"""
README = """Draws vector maps in Flutter, with contours and hill shading. It works offline.

## Usage

```dart
TrailMap(
  tiles: TileStore.asset('maps/ridges.tiles'),
  layers: [Contours(interval: 10), Route.gpx(track)],
);
```

## Features

- Follows the light or dark theme of the app
- Keeps labels upright while the map turns
- Measures distance and climb along a route
"""


def showcase_settings():
    return local_settings(site_name="Ridgeline", **shared_upstream().settings)


def landscape(colours):
    sky, sun, *ridges = colours
    seed = int(sky[1:], 16)
    shapes = f'<path fill="{sky}" d="M0 0h640v360H0z"/>'
    shapes += f'<circle fill="{sun}" cx="{120 + seed % 400}" cy="105" r="42"/>'
    for depth, colour in enumerate(ridges):
        points = " ".join(
            f"{x},{175 + 60 * depth + 38 * math.sin(seed + depth * 2 + x * x / 7919):.0f}"
            for x in range(0, 641, 80)
        )
        shapes += f'<polygon fill="{colour}" points="0,360 {points} 640,360"/>'
    size = 'width="640" height="360" viewBox="0 0 640 360"'
    picture = f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{shapes}</svg>'
    return File("landscape.svg", picture.encode())


def document(kibibytes):
    return b"%PDF-1.4\n".ljust(kibibytes * 1024)


class Showcase:
    """Fills a new site that has showcase_settings(). Close it before the site."""

    def __init__(self, site):
        self.site = site
        self.mocks = ExitStack()
        site.advance(-DAYS * DAY)
        self.add_links()
        self.pass_the_month()
        self.admin = Person(site, name=add_user(site, "admin", "owner", by_command=True))
        self.editor = Person(site, name=add_user(site, "manager", "editor", by_command=True))
        self.customer = Person(site, name=add_user(site, "member", "customer", by_command=True))
        self.developer = Person(site, name=add_user(site, "member", "developer", by_command=True))
        invited = {"username": "reviewer", "email": "reviewer@example.com"}
        self.create("/api/admin/users", json=invited)
        self.add_posts()
        self.add_assets()
        self.add_packages()
        self.fill_mirror()
        self.add_integrations()
        self.raise_alerts()

    def close(self):
        self.mocks.close()

    def create(self, path, **body):
        return self.admin.post(path, **body).expect(201).json

    def add_links(self):
        backend = Backend(self.site, "--days", "365", name="storefront")
        Backend(self.site, "--scope", "codes", "--days", "90", name="checkout")
        terms = {"allowed_domains": "example.com", "allow_empty_referer": "true"}
        files = {"trail-guide.pdf": 48, "price-list.pdf": 12, "press-kit.pdf": 96}
        self.links = [
            backend.permanent(document(size), name, partner_id="newsletter", **terms)
            for name, size in files.items()
        ]
        self.revoked_link = backend.permanent(document(2400), "last-season.pdf")
        backend.revoke(file_id=self.revoked_link["file_id"]).expect(200)

    def pass_the_month(self):
        for day in range(DAYS):
            self.site.advance(DAY)
            for visit in range(round(12 + day * 0.7 + 7 * math.sin(day * 0.9))):
                self.site.get(self.links[(0, 0, 1, 0, 2, 1)[visit % 6]]["file_url"]).expect(200)
            for _ in range(day * 7 % 4):
                assert self.site.get(self.revoked_link["file_url"]).status >= 400

    def add_posts(self):
        notes = {"name": "Field notes", "description": "How the maps are made."}
        category = self.create("/api/admin/categories", json=notes)["id"]
        self.create("/api/admin/categories", json={"name": "News"})

        def add(title, colours, content, status="published"):
            fields = {"title": title, "content": content, "status": status}
            parts = {**fields, "category_id": category, "thumbnail": landscape(colours)}
            return self.editor.post("/api/admin/posts", parts=parts).expect(201).json

        post = add("How we draw a trail map", FOREST, ARTICLE)
        add("Surveying the coast path", COAST, "Nine days, two tide tables and a wet notebook.")
        add("Maps that read by torchlight", NIGHT, "Red light hides red lines, so ours are black.")
        add("Plans for the winter", DAWN, "Ski routes, and a new atlas.", "draft")
        comments = {
            "Reader": "The table of intervals is just what I was looking for.",
            "Walker": "Will there be a sheet for the western lakes?",
            "Printer": "Which paper do you use?\nOurs tears along the folds.",
        }
        for name, content in comments.items():
            fields = {"name": name, "email": f"{name.lower()}@example.com", "content": content}
            send_comment(self.site, post, **fields).expect(201)
        self.editor.put("/api/blog/comments/1/status", json={"status": "APPROVED"}).expect(200)
        reply = {"content": "Thank you. A longer table is in the atlas."}
        self.editor.put("/api/blog/comments/1/reply", json=reply).expect(200)
        about = {"title": "About", "content": "We walk every trail before we draw it."}
        self.editor.post("/api/admin/pages", json={**about, "status": "published"}).expect(201)

    def add_assets(self):
        def add(title, name, size, **fields):
            parts = {"title": title, "is_published": "true", **fields}
            parts["file"] = File(name, document(size))
            return self.create("/api/admin/assets", parts=parts)

        paid = {"type": "paid", "purchase_url": "https://shop.example.com/maps"}
        shown = {"description": PRODUCT, "thumbnail": landscape(DAWN), **paid}
        atlas = add("Northern ridges atlas", "northern-ridges.pdf", 8600, price="€18", **shown)
        shown = {"description": "The whole shore on one sheet.", "thumbnail": landscape(COAST)}
        add("Coast path poster", "coast-path.pdf", 3100, price="€9", **shown, **paid)
        add("Packing list", "packing.pdf", 40, type="free", description="For three days out.")
        add("Winter routes", "winter.pdf", 900, is_published="false", **paid)
        order = {"quantity": 6, "label": "Web shop"}
        codes = self.create(f"/api/admin/assets/{atlas['id']}/codes", json=order)["codes"]
        for buyer, code in zip((self.customer, self.developer, self.editor), codes):
            redeem(buyer, atlas, code).expect(200)
            receive(buyer, atlas)

    def add_packages(self):
        admin, organisation = self.admin, "/api/orgs/ridgeline"
        self.create("/api/orgs", json={"name": "ridgeline"})
        admin.put(f"{organisation}/members/developer", json={"role": "developer"}).expect(200)
        admin.put(f"{organisation}/teams/mobile/members/developer").expect(200)
        admin.put("/api/admin/orgs/ridgeline/tier", json={"tier": "pro"}).expect(200)
        self.create("/api/admin/oauth-clients", json={"name": "Builds", "owner": "ridgeline"})
        pub = bearer(self.site, new_token(admin, name="Work laptop", org="ridgeline")["token"])
        files = {"README.md": README, "CHANGELOG.md": "# 2.1.0\n\n- Adds hill shading.\n"}
        files |= {"example/main.dart": "void main() {}\n", "LICENSE": "All rights reserved.\n"}
        dependencies = {"collection": "^1.18.0", "vector_math": "^2.1.4"}
        about = {"description": "Offline trail maps for Flutter.", "dependencies": dependencies}
        about |= {"topics": ["maps", "offline"], "repository": "https://git.example/trail_map"}
        for version in ("1.0.0", "2.0.0", "2.1.0"):
            publish(pub, archive("trail_map", version, files, **about)).expect(200)
        about = {"description": "Reads GPX tracks.", "dependencies": {"trail_map": "^2.1.0"}}
        publish(pub, archive("gpx_reader", "0.4.2", **about)).expect(200)
        package = "/api/packages/trail_map"
        admin.put(f"{package}/versions/2.0.0", json={"retracted": True}).expect(200)
        admin.put(f"{package}/settings", json={"visibility": "public"}).expect(200)
        grant = {"type": "team", "subject": "mobile", "permission": "write"}
        self.create(f"{package}/acl", json=grant)
        for _ in range(8):
            pub.get(f"{package}/download/2.1.0").expect(200)

    def fill_mirror(self):
        Developer(self.site, self.developer).get(*shared_upstream().listings)
        blocked = {"name": "collection", "version": "1.19.0"}
        self.admin.post("/api/admin/mirror/blocks", json=blocked).expect(200)

    def add_integrations(self):
        def keep(thing):
            return self.mocks.enter_context(closing(thing))

        keep(keep(Mailbox()).integrate(self.admin))
        hook = {"name": "Team chat", "url": f"{keep(Receiver()).url}/hook", "events": ["alert"]}
        keep(Integration(self.admin, "webhook", **hook))
        keep(Spreadsheet(self.admin, "code_success")).connect()

    def raise_alerts(self):
        fail(self.site, "administrator", 5, source="127.0.0.9")
        eventually(lambda: self.admin.get("/api/admin/alerts").expect(200).json["total"])


class Guide:
    """Shows a site in a browser, as any of its users."""

    def __init__(self, site, browser):
        self.site, self.browser = site, browser
        self.visitors = {None: Visitor(site)}

    def visitor(self, name):
        if name not in self.visitors:
            # A session is bound to the agent that began it.
            agent = {"User-Agent": self.browser.evaluate("navigator.userAgent")}
            self.visitors[name] = Visitor(self.site, agent).sign_in(name=name)
        return self.visitors[name]

    def open(self, path, name=None):
        command = self.browser.driver.execute_cdp_cmd
        command("Network.clearBrowserCookies", {})
        for cookie, value in self.visitor(name).cookies.items():
            command("Network.setCookie", {"name": cookie, "value": value, "url": self.site.url})
        self.browser.open(self.site.url + path)

    def look(self, width, scheme):
        self.browser.resize(width)
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        self.browser.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})
