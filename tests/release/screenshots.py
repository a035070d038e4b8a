"""Remakes the pictures in docs/images. Install fonts-inter, and after `make build-tests` run:

    PYTHONPATH=tests /usr/bin/python3 tests/release/screenshots.py
"""

import base64
import subprocess
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

from support.browser import Browser
from support.orders import INSTRUCTIONS
from support.showcase import DAWN, Guide, Showcase, landscape, showcase_settings
from support.site import ROOT, Site
from support.web import File

IMAGES = ROOT / "docs" / "images"
MAX_SIZE = 120_000
DESK = 1100
PHONE, PHONE_HEIGHT = 360, 740
# Pages use the system's font. This one is like those of phones, and the same on every machine.
FONT = "Inter"
PROFILE = {
    "tagline": "Maps for people who walk, drawn from the ground up.",
    "accent": "#24695c",
    "contact_email": "hello@example.com",
    "menu": [{"label": "Maps", "url": "/assets"}, {"label": "About", "url": "/pages/about"}],
}
LOGO = """<svg xmlns="http://www.w3.org/2000/svg" width="64" height="64" viewBox="0 0 64 64">
    <circle cx="32" cy="32" r="32" fill="#24695c"/>
    <path d="M10 44 26 18l9 15 6-8 13 19z" fill="#fff"/></svg>"""
COVER = """<svg xmlns="http://www.w3.org/2000/svg" width="400" height="560" viewBox="0 0 400 560">
    <path d="M0 0h400v560H0z" fill="{sky}"/><g transform="translate(-120 200)">{view}</g>
    <g font-family="{font}" font-size="58" font-weight="800" fill="{ink}">
    <text x="32" y="92">Northern</text><text x="32" y="154">ridges</text></g></svg>"""
SIDE_BY_SIDE = """<body style="display: flex; justify-content: center; gap: 48px;
    margin: 32px; background: #e3e1db">"""
FRAMED = """<img src="data:image/png;base64,{}"
    style="border-radius: 20px; outline: 6px solid #1c1b19">"""


def add_brand(admin):
    """Gives the showcase a look of its own, and its atlas the cover of a book."""
    admin.put("/api/admin/site", json=PROFILE).expect(200)
    admin.put("/api/admin/site", parts={"logo": File("logo.svg", LOGO.encode())}).expect(200)
    view = landscape(DAWN).content.decode()
    cover = COVER.format(sky=DAWN[0], ink=DAWN[-1], view=view, font=FONT)
    atlas = admin.get("/api/assets/northern-ridges-atlas").expect(200).json
    parts = {"thumbnail": File("cover.svg", cover.encode())}
    admin.put(f"/api/admin/assets/{atlas['id']}", parts=parts).expect(200)


def add_checkout(admin):
    atlas = admin.get("/api/assets/northern-ridges-atlas").expect(200).json
    price = {"price_amount": "18", "currency": "EUR", "purchase_url": ""}
    admin.put(f"/api/admin/assets/{atlas['id']}", json=price).expect(200)
    admin.post("/api/admin/integrations/manual", json={"instructions": INSTRUCTIONS}).expect(201)


def capture(browser, width, height):
    """The top of the open page as a PNG file in Base64."""
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.driver.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
    browser.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.evaluate("Promise.all([...document.images].map((image) => image.decode()))")
    return browser.driver.get_screenshot_as_base64()


def photograph(guide, path, width, height, scheme="light", name=None):
    guide.open(path, name)
    guide.look(width, scheme)
    guide.browser.evaluate("document.body.style.fontFamily = arguments[0]", FONT)
    return capture(guide.browser, width, height)


def side_by_side(browser, pictures):
    browser.open("about:blank")
    page = SIDE_BY_SIDE + "".join(map(FRAMED.format, pictures))
    browser.evaluate("document.write(arguments[0]), document.close()", page)
    return capture(browser, len(pictures) * (PHONE + 48) + 48, PHONE_HEIGHT + 64)


def save(name, picture):
    content = base64.b64decode(picture)
    assert len(content) < MAX_SIZE, f"{name} would have {len(content)} bytes"
    (IMAGES / name).write_bytes(content)
    print(f"{IMAGES / name}: {len(content)} bytes")


def main():
    assert subprocess.check_output(["fc-list", FONT]), f"the font {FONT} is missing"
    IMAGES.mkdir(exist_ok=True)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        site = stack.enter_context(closing(Site(folder / "site", **showcase_settings()))).start()
        admin = stack.enter_context(closing(Showcase(site))).admin
        add_brand(admin)
        add_checkout(admin)
        guide = Guide(site, stack.enter_context(closing(Browser(folder))))
        save("home.png", photograph(guide, "/", DESK, 850))
        save("product.png", photograph(guide, "/assets/northern-ridges-atlas", DESK, 850))
        save("dashboard.png", photograph(guide, "/admin", DESK, 1020, name="owner"))
        phones = [
            photograph(guide, "/assets/northern-ridges-atlas", PHONE, PHONE_HEIGHT),
            photograph(guide, "/blog/how-we-draw-a-trail-map", PHONE, PHONE_HEIGHT, "dark"),
        ]
        save("phones.png", side_by_side(guide.browser, phones))
        # The package's page shows the site's address. The browser still comes in by loopback.
        site.restart(public_url="https://example.com")
        save("package.png", photograph(guide, "/packages/trail_map", DESK, 720))


if __name__ == "__main__":
    main()
