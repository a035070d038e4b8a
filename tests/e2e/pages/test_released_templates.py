"""Folders of templates that were written for 0.1 and for later releases."""

import re
import shutil
from contextlib import closing

import pytest

from support.accounts import PASSWORD, Visitor, add_user
from support.assets import PNG, Shop
from support.forms import Filled
from support.links import Backend
from support.markup import open_page
from support.showcase import Showcase, showcase_settings
from support.site import ROOT
from support.web import File

RELEASED = ROOT / "tests" / "released" / "templates-0.1"
LATER = sorted(set(RELEASED.parent.glob("templates-*")) - {RELEASED})
BUILT_IN = ROOT / "web" / "templates"
MARK = re.compile(r"<!--0\.1 (\S+)-->")

# Each page's template of 0.1, where it has one, and some of the data that the page must show.
PUBLIC = [
    ("/", "home", "Northern ridges atlas", "Surveying the coast path"),
    ("/login", "accounts/login", "Ridgeline"),
    ("/register", "accounts/register", "Ridgeline"),
    ("/forgot-password", "accounts/forgot", "Ridgeline"),
    ("/blog", "blog/list", "How we draw a trail map", "Field notes", "Nine days"),
    ("/blog/search?q=torchlight", "blog/list", "Maps that read by torchlight"),
    ("/blog/category/field-notes", "blog/list", "How the maps are made"),
    ("/blog/how-we-draw-a-trail-map", "blog/post", "ten metres", "table of intervals", "editor"),
    ("/assets", "assets/catalogue", "Coast path poster", "€9", "The whole shore"),
    ("/assets/northern-ridges-atlas", "assets/product", "€18", "Twelve sheets", "ridges.pdf"),
    ("/packages", "packages/list", "trail_map", "Offline trail maps", "2.1.0"),
    ("/help/packages", "packages/help", "dart pub"),
]
STAFF = [
    ("/library", "assets/library", "Northern ridges atlas"),
    ("/admin", "dashboard", "trail-guide.pdf"),
    ("/settings", "accounts/settings", "editor"),
    ("/settings/sessions", "accounts/sessions", "127.0.0.1"),
]
ADMIN = [
    ("/packages/trail_map", "packages/package", "Draws vector maps", "vector_math", "ridgeline"),
    ("/packages/trail_map?tab=versions", "packages/package", "1.0.0"),
    ("/packages/trail_map/settings", "packages/settings", "mobile"),
    ("/settings/orgs", "packages/orgs", "ridgeline"),
    ("/settings/orgs/ridgeline", "packages/org", "developer", "mobile"),
    ("/settings/tokens", "packages/tokens", "Work laptop"),
    ("/admin/tiers", "packages/tiers", "ridgeline"),
    ("/admin/oauth-clients", "packages/clients", "Builds"),
    ("/admin/links", "links/list", "price-list.pdf", "newsletter"),
    ("/admin/links/2", "links/link", "/api/permanent-file/", "example.com"),
    ("/admin/links/2/accesses", None, "127.0.0.1"),
    ("/admin/keys", "links/keys", "storefront"),
    ("/admin/users", "accounts/users", "reviewer@example.com"),
    ("/admin/users/customer", "accounts/user", "customer"),
    ("/admin/assets", "assets/admin_list", "Winter routes"),
    ("/admin/assets/new", "assets/admin_new", "Up to"),
    ("/admin/assets/1", "assets/admin_asset", "Twelve sheets"),
    ("/admin/assets/1/codes", "assets/admin_codes", "DL001-", "customer"),
    ("/admin/assets/1/batches", "assets/admin_batches", "Web shop"),
    ("/admin/codes/1", "assets/admin_code", "DL001-"),
    ("/admin/posts", "blog/admin_posts", "Plans for the winter"),
    ("/admin/posts/new", "blog/editor", "Field notes"),
    ("/admin/posts/1", "blog/editor", "Start with the contours"),
    ("/admin/pages", None, "About"),
    ("/admin/site", None, "Ridgeline"),
    ("/admin/images", "blog/image", "Up to"),
    ("/admin/categories", "blog/admin_categories", "Field notes"),
    ("/admin/categories/1", "blog/admin_category", "How the maps are made"),
    ("/admin/comments", "blog/admin_comments", "western lakes"),
    ("/admin/audit", "alerts/audit", "auth_failure", "127.0.0.9"),
    ("/admin/alerts", "alerts/alerts", "failed_logins", "auth_failure"),
    ("/admin/integrations", "integrations/list", "Team chat"),
    ("/admin/integrations/2", "integrations/integration", "Team chat"),
    ("/admin/integrations/mail", "integrations/new_mail", "Ridgeline"),
    ("/admin/integrations/webhook", "integrations/new_webhook", "Ridgeline"),
    ("/admin/integrations/sheets", "integrations/new_sheets", "Ridgeline"),
]

# What those lists expect of the wording of 0.1, which later templates need not have.
WORDING_OF_THE_FIRST = {"Up to"}

OWN_LAYOUT = """<!doctype html>
<html lang="en"><head><title>{{$title}}{{/title}}</title>{{$head}}{{/head}}
<link rel="icon" href="{{site.path}}/static/{{site.logo}}?v={{site.version}}"></head>
<body><header>{{>parts/logo}} Own {{site.name}} {{viewer.username}}</header>
{{$content}}{{/content}}</body></html>"""
OWN_TILE = """<li><a href="{{site.path}}/assets/{{slug|url}}">Own {{title}}</a></li>"""


def names_in(folder):
    return {str(path.relative_to(folder).with_suffix("")) for path in folder.rglob("*.mustache")}


def copy_with_marks(target):
    """Copies the folder of 0.1. Each page says in a comment which template rendered it."""
    shutil.copytree(RELEASED, target)
    for name in names_in(target):
        path = target / f"{name}.mustache"
        if path.read_text().startswith("{{<layouts/") and not name.startswith("layouts/"):
            path.write_text(f"{path.read_text()}<!--0.1 {name}-->")


def template_of(page):
    return next(iter(MARK.findall(page.reply.text)), None)


@pytest.fixture(scope="module")
def showcase(new_shared_site):
    site = new_shared_site(templates="theme", **showcase_settings())
    copy_with_marks(site.folder / "theme")
    with closing(Showcase(site.start())) as showcase:
        yield showcase


@pytest.fixture(scope="module")
def whole(showcase):
    """A site with all the templates of 0.1."""
    return showcase.site


@pytest.fixture(scope="module")
def customised(new_shared_site):
    """A site that replaces a layout, a partial, and the pages whose forms the tests send."""
    site = new_shared_site(templates="theme")
    kept = "accounts/login blog/editor blog/image assets/admin_new assets/product".split()
    sources = {name: (RELEASED / f"{name}.mustache").read_text() for name in kept}
    for name, source in {
        **sources,
        "layouts/site": OWN_LAYOUT,
        "assets/parts/tile": OWN_TILE,
    }.items():
        path = site.folder / "theme" / f"{name}.mustache"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(source)
    return site.start()


@pytest.fixture(params=["whole", "customised"])
def themed(request):
    return request.getfixturevalue(request.param)


def test_every_released_template_can_still_be_included_and_replaced():
    sources = [*BUILT_IN.rglob("*.mustache"), *(ROOT / "src").rglob("*.[ch]")]
    text = "".join(path.read_text() for path in sources)
    used = set(re.findall(r'(?:\{\{[<>]|")([a-z_/]+)(?=\}\}|")', text))
    assert len(names_in(RELEASED)) > 90
    assert names_in(RELEASED) - names_in(BUILT_IN) == set()
    # These names are put together by a macro.
    used |= {f"integrations/new_{kind}" for kind in ("mail", "sheets", "webhook")}
    assert names_in(RELEASED) - used == set()


@pytest.mark.parametrize("name, pages", [(None, PUBLIC), ("editor", STAFF), ("owner", ADMIN)])
def test_every_page_renders_with_its_data(whole, name, pages):
    visitor = Visitor(whole).sign_in(name=name) if name else Visitor(whole)
    for path, template, *data in pages:
        page = open_page(visitor, path)
        assert template_of(page) == template, path
        assert [text for text in data if text not in page.reply.text] == [], path


@pytest.mark.parametrize("folder", LATER, ids=lambda folder: folder.name)
def test_every_page_renders_with_the_templates_of_a_later_release(new_site, folder):
    assert names_in(folder) - names_in(BUILT_IN) == set()
    site = new_site(templates=folder, **showcase_settings())
    with closing(Showcase(site.start())):
        for name, pages in (None, PUBLIC), ("editor", STAFF), ("owner", ADMIN):
            visitor = Visitor(site).sign_in(name=name) if name else Visitor(site)
            for path, _, *data in pages:
                page = open_page(visitor, path)
                missing = {text for text in data if text not in page.reply.text}
                assert missing <= WORDING_OF_THE_FIRST, path


def test_pictures_feeds_errors_and_newer_pages_render(whole):
    visitor = Visitor(whole)
    for path in "/blog", "/blog/how-we-draw-a-trail-map", "/assets", "/assets/coast-path-poster":
        whole.get(open_page(visitor, path).one("main").all("img")[0]["src"]).expect(200)
    assert "ten metres" in whole.get("/blog/feed.xml").expect(200).text
    assert "/assets/packing-list" in whole.get("/sitemap.xml").expect(200).text
    assert "/sitemap.xml" in whole.get("/robots.txt").expect(200).text
    page = open_page(visitor, "/nothing", 404)
    assert (template_of(page), page.heading) == ("error", "There is nothing at this address")
    assert "hello.txt" in open_page(visitor, Backend(whole).upload()["share_url"]).text


def test_the_form_for_signing_in_works(themed):
    name, page = add_user(themed), open_page(Visitor(themed), "/login")
    page = page.send("Sign in", 401, username=name, password="wrong")
    assert page.one(role="alert").text and page.values["username"] == name
    assert name in open_page(page.send("Sign in", password=PASSWORD).visitor, "/settings").text


def test_the_editor_saves_and_publishes(themed):
    page = open_page(Visitor(themed).sign_in("manager"), "/admin/posts/new")
    page = page.send("Save", title="Old form", content="*First*")
    themed.get("/blog/old-form").expect(404)
    form = Filled(page, page.form("Save")["action"], content="*Second*", status="published")
    page = form.page_after(form.click())
    assert "<em>Second</em>" in themed.get("/blog/old-form").expect(200).text
    page.send("Save", content="*Third*")
    assert "<em>Third</em>" in themed.get("/blog/old-form").expect(200).text


def test_the_form_for_an_image_works(themed):
    page = open_page(Visitor(themed).sign_in("manager"), "/admin/images")
    page = page.send("Upload", image=File("dot.png", PNG))
    assert page.heading == "Add an image"
    themed.get(re.search(r"!\[\]\((\S+?)\)", page.reply.text)[1]).expect(200)


def download_from(page):
    form = page.form("Download")
    reply = page.visitor.follow(page.visitor.submit(form["action"], **form.values)).expect(200)
    if "Refresh" in reply.headers:
        reply = page.visitor.get(reply.headers["Refresh"].split("url=")[1]).expect(200)
    return reply.body


def test_an_asset_is_added_and_downloaded(themed):
    page = open_page(Visitor(themed).sign_in("manager"), "/admin/assets/new")
    (button,) = page.one("main").one("form").all("button")
    file = File("map.txt", b"A map.")
    chooser = page.all(type="file")[0]["name"]
    page.send(button.text, title="Old asset", type="free", is_published="true", **{chooser: file})
    assert download_from(open_page(Visitor(themed), "/assets/old-asset")) == b"A map."


def test_a_code_is_redeemed_and_its_file_downloaded(themed):
    shop = Shop(themed)
    asset = shop.add(b"Bought.")
    page = open_page(Visitor(themed).sign_in(), f"/assets/{asset['slug']}")
    assert "code" in page.send("Redeem", 422, code="DL001").errors
    assert download_from(page.send("Redeem", code=shop.codes(asset)[0])) == b"Bought."


def test_own_layouts_and_partials_frame_the_built_in_pages(customised):
    asset = Shop(customised).add()
    visitor = Visitor(customised).sign_in()
    page = open_page(visitor, "/assets")
    assert f"Own Postern {visitor.name}" in page.text and f"Own {asset['title']}" in page.text
    customised.get(page.one(rel="icon")["href"]).expect(200)
    assert "Own Postern" in open_page(visitor, "/nothing", 404).text


def test_the_form_for_setting_up_works(new_site):
    site = new_site(templates=RELEASED).start()
    url = re.search(r"\S+/setup/\S+", site.process.stdout.readline())[0]
    page = open_page(Visitor(site), url)
    (button,) = page.one("main").one("form").all("button")
    page.send(button.text, username="owner", email="owner@example.com", password=PASSWORD)
    assert open_page(page.visitor, "/admin").heading == "Overview"


def test_a_page_is_written_as_a_page_although_the_posts_editor_is_replaced(themed):
    page = open_page(Visitor(themed).sign_in("manager"), "/admin/pages/new")
    form = Filled(page, "/admin/pages/new", title="Terms", content="*Fair*", intent="publish")
    form.page_after(form.click())
    assert "<em>Fair</em>" in open_page(Visitor(themed), "/pages/terms").reply.text
