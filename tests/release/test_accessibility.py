"""Every page, empty and full, as axe-core and a phone find it."""

import re
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from support.accounts import PASSWORD, Person, add_user
from support.browser import Browser
from support.courses import Course
from support.links import Backend
from support.mocks.payments.stripe import Stripe
from support.orders import ManualShop
from support.mailed_links import address_link, invite, path_in
from support.mocks.mailbox import Mailbox
from support.routes import PARAMETER, routes_of
from support.sales import Seller
from support.showcase import Guide, Showcase, showcase_settings
from support.site import ROOT
from support.totp import Authenticator

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"
# Without `preload: false`, axe fetches style sheets in a way that the pages' policy forbids.
FINDINGS = """axe.run({preload: false, resultTypes: ["violations"]}).then(({violations}) =>
    violations.filter(({impact}) => ["serious", "critical"].includes(impact)).flatMap(
        ({id, nodes}) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`)))"""
UNFOLD = "document.querySelectorAll('details').forEach((details) => { details.open = true; })"
STATUS = "performance.getEntriesByType('navigation')[0].responseStatus"
PHONE, DESK = 360, 1200

# Who looks at what. None is a visitor who is not signed in.
EMPTY = {
    None: "/ /blog /assets /packages /orders/find",
    "owner": """/ /library /settings/tokens /settings/orgs /admin /admin/links /admin/keys
        /admin/orders
        /admin/assets /admin/posts /admin/categories /admin/comments /admin/alerts /admin/pages
        /admin/audit?username=nobody /admin/integrations /admin/tiers /admin/oauth-clients
        /admin/integrations/manual /admin/mirror /admin/mirror/blocks /admin/mirror/users""",
}
FULL = {
    None: """/ /login /register /forgot-password /blog /blog/search?q=map
        /blog/search?q=nothing /blog/category/field-notes /blog/category/news
        /blog/how-we-draw-a-trail-map /assets /assets/northern-ridges-atlas /packages
        /help/packages /pages/about /orders/find""",
    "customer": """/library /assets/northern-ridges-atlas /settings /settings/sessions /confirm
        /settings/two-factor""",
    "owner": """/packages/trail_map /packages/trail_map?tab=versions /packages/gpx_reader
        /packages/trail_map?tab=example /packages/trail_map?tab=license /packages?topic=maps
        /packages/trail_map/settings /settings/orgs /settings/orgs/ridgeline /settings/tokens
        /admin /admin/links /admin/links/1 /admin/links/2 /admin/links/2/accesses /admin/keys
        /admin/site /settings/delete /admin/users/customer/delete
        /admin/invitations /settings/orgs/ridgeline/invitations /settings/email
        /admin/users /admin/users/customer /admin/assets /admin/assets/new /admin/assets/1
        /admin/assets/1/codes /admin/assets/1/batches /admin/assets/2/codes
        /admin/assets/1/codes/mail /admin/assets/1?typed_amount=49.000&typed_currency=IDR
        /admin/assets/2/batches /admin/assets/1/files/1 /admin/codes/1
        /admin/posts /admin/posts/new /admin/posts/1 /admin/images /admin/categories
        /admin/pages /admin/pages/new /admin/pages/1 /admin/comments/1 /admin/comments/2
        /admin/categories/1 /admin/comments /admin/audit /admin/alerts /admin/tiers
        /admin/oauth-clients /admin/integrations /admin/integrations/mail
        /admin/integrations/webhook /admin/integrations/sheets /admin/integrations/stripe
        /admin/integrations/manual /admin/integrations/midtrans
        /admin/mirror /admin/mirror/blocks /admin/mirror/users
        /admin/integrations/1 /admin/integrations/2 /admin/integrations/3""",
}
# These have tests of their own below.
WITH_A_TOKEN = {"/setup/{token}", "/reset/{token}", "/s/{token}"}
WITH_A_TOKEN |= {"/orders/{secret}", "/payments/return/{token}"}
WITH_A_TOKEN |= {"/invitations/{token}", "/confirm-email/{token}"}
ORDERS_FOR_STAFF = {"/admin/orders", "/admin/orders/{id}"}
ERRORS = {"/no-such-page": 404, "/forgot-password": 404, "/admin/integrations/google/callback": 400}
# Files and redirects, each with an example.
NOT_DRAWN = {
    "/sitemap.xml": "/sitemap.xml",
    "/robots.txt": "/robots.txt",
    "/blog/feed.xml": "/blog/feed.xml",
    "/static/{name}": "/static/site.css",
    "/start": "/start",
    "/settings/export": "/settings/export",
    "/orders/recent": "/orders/recent",
    "/admin/integrations/{id}/connect": "/admin/integrations/3/connect",
}


def visits(tour):
    return [(name, path) for name, paths in tour.items() for path in paths.split()]


def template_of(path, templates):
    """The route that answers: a fixed word wins over a parameter."""
    path = urlsplit(path).path
    fitting = [each for each in templates if re.fullmatch(PARAMETER.sub("[^/]+", each), path)]
    return min(fitting, key=lambda template: template.count("{"), default=None)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    assert AXE.exists(), "axe-core is missing: run `npm ci`"
    with closing(Browser(tmp_path_factory.mktemp("browser"), width=DESK)) as browser:
        script = {"source": AXE.read_text()}
        browser.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", script)
        yield browser


@pytest.fixture(scope="module")
def empty(new_shared_site, browser):
    site = new_shared_site(**showcase_settings()).start()
    add_user(site, "admin", "owner", by_command=True)
    return Guide(site, browser)


@pytest.fixture(scope="module")
def showcase(new_shared_site):
    with closing(Showcase(new_shared_site(**showcase_settings()).start())) as showcase:
        yield showcase


@pytest.fixture(scope="module")
def full(showcase, browser):
    return Guide(showcase.site, browser)


def check_page(guide, status=200):
    """Checks the open page with all unfolded: wide in the dark scheme, and narrow in the light."""
    browser = guide.browser
    browser.evaluate(UNFOLD)
    faults = []
    for width, scheme in ((DESK, "dark"), (PHONE, "light")):
        guide.look(width, scheme)
        faults += [f"{width} px, {scheme}: {finding}" for finding in browser.evaluate(FINDINGS)]
        if overflow := browser.overflow:
            faults.append(f"{width} px: scrolls sideways by {overflow} px")
    # The console reports the status of an error page itself.
    own_status = f"{browser.url} - Failed to load resource: the server responded with a status of"
    faults += [error for error in browser.errors if not error.startswith(own_status)]
    browser.messages.clear()
    assert browser.evaluate(STATUS) == status
    assert not faults, "\n".join(faults)


def check_path(guide, path, name=None, status=200):
    guide.open(path, name)
    check_page(guide, status)
    assert guide.browser.url == guide.site.url + path


def test_every_page_of_the_route_table_is_checked(full):
    templates = {route.template for route in routes_of(full.site, method="GET", is_page=True)}
    paths = [path for _name, path in visits(FULL)] + list(ERRORS)
    reached = {template_of(path, templates) for path in paths}
    assert templates - reached == WITH_A_TOKEN | ORDERS_FOR_STAFF | set(NOT_DRAWN)
    for path in NOT_DRAWN.values():
        reply = full.visitor("owner").get(path)
        is_file = reply.status == 200 and "html" not in reply.headers["Content-Type"]
        assert is_file or reply.status == 303, path


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_notices_faint_text_on_the_accent_colour(empty, scheme):
    empty.open("/login")
    empty.look(DESK, scheme)
    empty.browser.evaluate("document.querySelector('.primary').style.color = 'var(--muted)'")
    (finding,) = empty.browser.evaluate(FINDINGS)
    assert finding.startswith("color-contrast")


def test_a_course_before_and_after_buying_it(new_site, browser):
    course = Course(new_site().start())
    guide, name = Guide(course.site, browser), course.buyer().name
    check_path(guide, course.path)
    check_path(guide, course.path, name)
    check_path(guide, "/library", name)


def test_the_buy_form_and_an_order_in_each_state(new_site, browser):
    with closing(Stripe()) as stripe:
        shop = ManualShop(new_site(**stripe.settings).start())
        stripe.connect(shop.admin)
        guide, asset = Guide(shop.site, browser), shop.product()
        check_path(guide, f"/assets/{asset['slug']}")
        check_path(guide, shop.order(asset, method="manual").path)
        order = shop.order(asset, method="stripe")
        # An older order's page does not refresh while it is being checked.
        shop.site.advance(2 * 60 * 60)
        check_path(guide, order.path)
        for action in "pay", "dispute":
            getattr(stripe.payments[-1], action)()
            check_path(guide, order.path)


def test_orders_and_revenue_as_staff_see_them(new_site, browser):
    seller = Seller(new_site().start())
    product = seller.priced("4900000", "IDR", title="W" * 80)
    paid, waiting = seller.sell(product, f"{'w' * 60}@example.com"), seller.place(product)
    guide = Guide(seller.site, browser)
    for path in "", "/orders", f"/orders/{paid['id']}", f"/orders/{waiting['id']}":
        check_path(guide, f"/admin{path}", seller.admin.name)


def test_on_a_phone_the_admin_menu_is_folded_until_it_is_asked_for(empty, browser):
    empty.open("/admin", "owner")
    empty.look(PHONE, "light")
    assert "Client keys" not in browser.text
    browser.click("Admin menu")
    browser.press("Client keys")
    assert browser.find("h1").text == "Client keys"


@pytest.mark.parametrize("name, path", visits(EMPTY))
def test_an_empty_page_is_accessible(empty, name, path):
    check_path(empty, path, name)


@pytest.mark.parametrize("name, path", visits(FULL))
def test_a_full_page_is_accessible(full, name, path):
    check_path(full, path, name)


@pytest.mark.parametrize("path, status", ERRORS.items())
def test_an_error_page_is_accessible(empty, path, status):
    check_path(empty, path, "owner", status)


def test_the_setup_page_is_accessible(new_site, browser):
    site = new_site().start()
    url = site.process.stdout.readline().split()[-1]
    check_path(Guide(site, browser), urlsplit(url).path)


def test_the_reset_page_is_accessible(full, showcase):
    url = showcase.create("/api/admin/users/reviewer/reset-link")["reset_url"]
    check_path(full, urlsplit(url).path)


def test_the_pages_of_invitations_and_address_changes_are_accessible(new_site, browser):
    site = new_site(**showcase_settings()).start()
    guide, admin = Guide(site, browser), Person(site, "admin")
    check_path(guide, path_in(invite(admin, "noor", "manager").json["url"]))
    check_path(guide, "/admin/invitations", admin.name)
    browser.submit("Invite", email="kim@example.com")
    check_page(guide)
    with closing(Mailbox()) as mailbox:
        mailbox.integrate(admin)
        check_path(guide, address_link(mailbox, admin, "ana"))
        check_path(guide, "/settings/email", admin.name)


def test_a_share_page_is_accessible_at_each_step(full):
    name = "minutes-of-the-annual-general-meeting-with-all-appendices.txt"
    link = Backend(full.site).upload(name=name, password="secret", max_downloads=1)
    path = urlsplit(link["share_url"]).path
    check_path(full, path)
    full.browser.submit("Download", password="wrong")
    check_page(full, 400)
    full.browser.submit("Download", password="secret")
    full.browser.download()
    check_page(full)
    check_path(full, path)


def test_the_page_that_asks_for_the_password_again_is_accessible(new_site, browser):
    site = new_site().start()
    guide = Guide(site, browser)
    guide.open("/admin/integrations/manual", add_user(site, "admin"))
    site.advance(16 * 60)
    browser.submit("Save", instructions="Pay to our bank.")
    check_page(guide, 403)


def test_each_step_of_the_second_factor_is_accessible(empty):
    site, browser = empty.site, empty.browser
    name = add_user(site)
    empty.open("/settings/two-factor", name)
    browser.submit("Continue", password=PASSWORD)
    check_page(empty)
    app = Authenticator(site, browser.find("#key").text)
    browser.submit("Turn on", code=app.code())
    check_page(empty)
    browser.open(f"{site.url}/settings/two-factor")
    check_page(empty)
    check_path(empty, f"/admin/users/{name}", "owner")
    empty.open("/login")
    browser.submit("Sign in", username=name, password=PASSWORD)
    check_page(empty)


def test_a_form_with_errors_is_accessible(full):
    full.open("/register")
    full.browser.submit("Create account", username="?", email="new@example.com", password="short")
    assert full.browser.find_shown("[aria-invalid]")
    check_page(full, 400)


@pytest.mark.parametrize(
    "path, button, fields",
    [
        ("/admin/keys", "Create key", {"name": "newsletter"}),
        ("/admin/assets/1/codes", "Make and show", {"quantity": 8}),
        ("/settings/tokens", "Create token", {"name": "Build server"}),
    ],
)
def test_a_page_that_shows_a_secret_once_is_accessible(full, path, button, fields):
    full.open(path, "owner")
    full.browser.click(full.browser.find(".opener > summary").text)
    full.browser.submit(button, **fields)
    check_page(full)
