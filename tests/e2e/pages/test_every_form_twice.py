"""Every form in the route table is sent once on one site, and several times on two others."""

import re
from collections import Counter
from contextlib import closing

import pytest

from support.accounts import PASSWORD, Person, Visitor, fail
from support.assets import PNG, at_once, redeem
from support.blog import COMMENT
from support.forms import Filled, outcome_of
from support.mailed_links import path_in
from support.markup import open_page
from support.mirror import Developer
from support.mocks.mailbox import Mailbox
from support.mocks.receiver import Receiver
from support.packages import archive, publish
from support.photos import photo, store_as_it_came
from support.routes import PARAMETER, routes_of
from support.site import ROOT
from support.totp import Authenticator
from support.tour import tour_settings
from support.waiting import eventually
from support.web import File

TEXT = File("hello.txt", b"hello\n")
# These change nothing, or have a rule of their own for repeats, which their features test.
HANDLE_REPEATS = {
    "/admin/preview",
    "/admin/codes/find",
    "/assets/{slug}/download",
    "/assets/{slug}/redeem",
    "/orders/{secret}/download",
    "/s/{token}",
}
# Background work fills these at its own pace.
UNCOUNTED = {"jobs", "changes", "installation", "quarter_hour_counts", "outbox", "alerts"}
UNCOUNTED |= {"mirror_retired_files"}


def once(form):
    return [form.click()]


def in_sequence(form):
    return [form.click(), form.click(), form.reload()]


def racing(form):
    return at_once(lambda _: form.click(), range(3))


class Walk:
    """Sends forms in one of the ways above, and remembers where it sent them."""

    def __init__(self, site, way):
        self.site, self.way, self.actions = site, way, []
        self.browser = Visitor(site)

    def send(self, path, action=None, /, **typed):
        """Returns the page that the form leads to. An action such as "+/delete" extends `path`."""
        path = path.removeprefix(self.site.public_url)
        action = (action or "+").replace("+", path)
        return self.send_from(open_page(self.browser, path), action, **typed)

    def send_from(self, page, action, /, **typed):
        form = Filled(page, action, **typed)
        first, *repeats = self.way(form)
        assert first.status in (200, 303), f"{action}: {first.status}"
        for repeat in repeats:
            assert outcome_of(repeat) == outcome_of(first), action
        self.actions.append(action)
        return form.page_after(first)

    def newest(self, table, column="id"):
        return self.site.storage.query(f"SELECT * FROM {table} ORDER BY id DESC")[0][column]


def account(name):
    return {"username": name, "email": f"{name}@example.com", "password": PASSWORD}


def accounts(walk):
    site, send = walk.site, walk.send
    setup = re.search(r"/setup/\S+", site.process.stdout.readline())[0]
    send(setup, **account("owner"), sample_content="true")
    send("/settings", "/logout")
    send("/register", **account("leaver"))
    send("/settings/delete", password=PASSWORD)
    send("/register", **account("robin"))
    send("/settings", "/settings/password", current_password=PASSWORD, new_password=PASSWORD + "!")
    send("/settings", "/logout")
    send("/login", username="owner", password=PASSWORD)
    send("/confirm", password=PASSWORD)
    Person(site, name="owner")
    send("/settings/sessions", f"+/{walk.newest('sessions')}/end")
    Person(site, name="owner")
    send("/settings/sessions")
    send("/admin/site", tagline="Maps", logo=File("dot.png", PNG))
    invitation = send("/admin/users", username="kim", email="kim@example.com")
    kim = f"/admin/users/{walk.newest('users')}"
    send(kim, role="manager")
    link = re.search(r"/reset/\w+", send(kim, "+/reset-link").reply.text)[0]
    assert link not in invitation.reply.text
    send(link, new_password=PASSWORD)
    fail(site, "kim", 5, source="127.0.0.2")
    send(kim, "+/unlock")
    send(f"/admin/users/{Person(site).get('/api/auth/me').json['id']}/delete")
    second_factor(walk)


def second_factor(walk):
    send, site, path = walk.send, walk.site, "/settings/two-factor"

    def turn_on():
        app = Authenticator(site, send(path, password=PASSWORD).one(id="key").text)
        return send(path, "+/confirm", code=app.code())

    owner, walk.browser = walk.browser, Visitor(site).sign_in(name="kim")
    turn_on()
    codes = send(path, "+/recovery-codes", password=PASSWORD).one(id="recovery-codes").text.split()
    send("/settings", "/logout")
    second_step = send("/login", username="kim", password=PASSWORD)
    walk.send_from(second_step, "/login/code", otp=codes[0])
    send(path, "+/off", otp=codes[1])
    turn_on()
    walk.browser = owner
    kim = site.storage.query("SELECT id FROM users WHERE username = 'kim'")[0]["id"]
    send(f"/admin/users/{kim}", "+/totp")


def links(walk):
    send = walk.send
    link = send("/admin/links", file=TEXT, password="first", max_downloads=2).url
    send(link, partner_id="one", password="second")
    send(link, "+/revoke")
    send(send(link, "+/renew").url, "+/delete")
    send("/admin/keys", name="shop")
    send("/admin/keys", "+/shop/rotate")
    send("/admin/keys", "+/shop/revoke")


def assets(walk):
    send = walk.send
    asset = send("/admin/assets/new", title="Maps", is_published="true", files=TEXT).url
    send(asset, price="€12", files=File("new.txt", b"new"))
    file = f"{asset}/files/{walk.newest('asset_files')}"
    send(file, title="Legend", position=1, file=File("newer.txt", b"newer"))
    send(file, "+/delete")
    code = send(f"{asset}/codes", quantity=1).one(id="codes").text
    redeem(Person(walk.site), {"slug": "maps"}, code).expect(200)
    send(f"/admin/codes/{walk.newest('codes')}", "+/reset")
    send(f"/admin/codes/{walk.newest('codes')}", "+/revoke")
    send(f"{asset}/batches", f"/admin/batches/{walk.newest('code_batches')}/revoke")
    send(asset, "+/delete")


def orders(walk):
    send, site = walk.send, walk.site
    send("/admin/integrations/manual", instructions="Pay to our bank.")
    send(f"/admin/integrations/{walk.newest('integrations')}", "+/manual", is_enabled="true")
    price = {"type": "paid", "price_amount": "19.90", "currency": "EUR"}
    send("/admin/assets/new", title="Atlas", is_published="true", files=TEXT, **price)
    owner, walk.browser = walk.browser, Visitor(site)
    order = send("/assets/atlas", "+/checkout", email="ana@example.com").url
    walk.browser = owner
    for action in "+/paid", "+/reset":
        send(f"/admin/orders/{walk.newest('orders')}", action)
    send(order, "+/library")


def blog(walk):
    send = walk.send
    send("/admin/categories", name="Field notes")
    category = f"/admin/categories/{walk.newest('categories')}"
    send(category, description="How maps are made")
    send(category, "+/delete")
    post = send("/admin/posts/new", title="Hello", content="Hello").url
    send(post, intent="publish")
    send("/blog/hello", "+/comments", **COMMENT)
    send("/admin/comments", ids=walk.newest("comments"), verdict="APPROVED")
    comment = f"/admin/comments/{walk.newest('comments')}"
    send(comment, "+/reply", content="Thank you")
    send(comment, "+/reply/delete")
    send(post, "+/delete")
    send("/settings", "+/profile", display_name="Ana")
    page = send("/admin/pages/new", title="About", content="Us").url
    send(page, intent="publish")
    send(page, "+/delete")


def images(walk):
    walk.send("/admin/images", image=File("dot.png", PNG))
    image = walk.newest("images")
    for action in f"+/{image}/clean", "+/clean":
        store_as_it_came(walk.site, image, photo(40, 30), "located")
        walk.send("/admin/images", action)
    walk.send("/admin/images", f"+/{image}/delete")


def packages(walk):
    send, org = walk.send, "/settings/orgs/acme"
    send("/settings/orgs", name="brief")
    send("/settings/orgs/brief", "+/delete")
    send("/settings/orgs", name="acme")
    send(org, "+/members", username="robin")
    send(org, "+/teams", name="crew", member="robin")
    send(org, "+/teams/crew/members/robin/remove")
    send(org, "+/teams/crew/delete")
    send(org, "+/members/robin/remove")
    send("/admin/tiers", account="acme", tier="pro")
    owner = Person(walk.site, name="owner")
    send("/settings/tokens", name="Laptop")
    (token,) = owner.get("/api/user/tokens").json["items"]
    send("/settings/tokens", f"+/{token['token_id']}/revoke")
    send("/admin/oauth-clients", name="Builds", owner="acme")
    (client,) = owner.get("/api/admin/oauth-clients").json["items"]
    send("/admin/oauth-clients", f"+/{client['client_id']}/revoke")
    publish(owner, archive("tool")).expect(200)
    send("/packages/tool?tab=versions", "/packages/tool/retract/1.0.0", retracted="true")
    send("/packages/tool/settings", visibility="public")
    send("/packages/tool/settings", "/packages/tool/acl", subject="robin")
    send("/packages/tool/settings", "/packages/tool/acl/remove")
    send("/packages/postern_sample", "+/sample/delete")
    mirror(walk, owner)
    invitations(walk)


def mirror(walk, owner):
    Developer(walk.site, owner).get("http")
    eventually(lambda: walk.site.storage.query("SELECT 1 FROM mirror_usage"))
    walk.send("/admin/mirror/blocks", name="http", version="1.2.2")
    walk.send("/admin/mirror/blocks", "+/http/1.2.2/unblock")
    walk.send("/admin/mirror", "+/archives/http/1.2.2/drop")
    walk.send("/admin/mirror", "+/empty")


def invitations(walk):
    send, owner = walk.send, walk.browser
    for page in "/admin/invitations", "/settings/orgs/acme/invitations":
        send(page, email="mia@example.com")
        for action in "resend", "revoke":
            send(page, f"+/{walk.newest('invitations')}/{action}")
    to_site = path_in(send("/admin/invitations", email="mia@example.com").reply.text)
    to_org = path_in(send("/settings/orgs/acme/invitations", email="mia@example.com").reply.text)
    walk.browser = Visitor(walk.site)
    send(to_site, "+/register", username="mia", password=PASSWORD)
    send(to_org, "+/accept")
    walk.browser = owner
    send("/admin/users/mia", f"/admin/users/{walk.newest('users')}/email", email="m@example.com")


def change_address(walk, mailbox):
    walk.send("/settings/email", email="first@example.com", password=PASSWORD)
    walk.send(path_in(eventually(lambda: mailbox.to("first"))[0].text))
    walk.send("/settings/email", email="second@example.com", password=PASSWORD)
    walk.send("/settings/email", "+/cancel")


def integrations(walk):
    def add(kind, **fields):
        walk.send(f"/admin/integrations/{kind}", **fields)
        path = f"/admin/integrations/{walk.newest('integrations')}"
        walk.send(path, f"+/{kind}")
        return path

    sheet = {"client_id": "id", "client_secret": "secret", "spreadsheet_id": "sheet"}
    walk.send(add("sheets", name="Log", events="user_registered", **sheet), "+/delete")
    walk.send(add("stripe", secret_key="sk_test_1", webhook_secret="whsec_1"), "+/delete")
    walk.send(add("midtrans", server_key="Mid-server-1"), "+/delete")
    with closing(Mailbox()) as mailbox, closing(Receiver()) as receiver:
        mail = add("mail", **mailbox.fields)
        change_address(walk, mailbox)
        walk.send("/forgot-password", email="robin@example.com")
        eventually(lambda: mailbox.to("robin"))
        gift = walk.send("/admin/assets/new", title="Gift", is_published="true", files=TEXT).url
        walk.send(f"{gift}/codes/mail", email="lee@example.com")
        eventually(lambda: mailbox.to("lee"))
        order = f"/admin/orders/{walk.newest('orders')}"
        walk.send(order, "+/resend", email="noor@example.com")
        eventually(lambda: mailbox.to("noor"))
        walk.send("/orders/find", email="noor@example.com")
        eventually(lambda: len(mailbox.to("noor")) == 2)
        walk.send(order, "+/refund")
        webhook = add("webhook", name="Chat", url=receiver.url, events="user_registered")
        walk.send(webhook, "+/test")
        assert len(receiver.calls) == 1
        walk.send(webhook, "+/retry")
        walk.send(webhook, "+/delete")
        walk.send(mail, "+/delete")


def alerts(walk):
    sql = "SELECT id FROM alerts WHERE ip_address = '127.0.0.2'"
    alert = eventually(lambda: walk.site.storage.query(sql))[0]["id"]
    for action in "block", "unblock", "dismiss":
        walk.send("/admin/alerts", f"+/{alert}/{action}")
    fail(walk.site, "nobody", 5, source="127.0.0.3")
    eventually(lambda: "Dismiss all" in open_page(walk.browser, "/admin/alerts").text)
    walk.send("/admin/alerts", "+/dismiss")


def take_stock(site):
    """How many there are of each kind of row, of event and of file."""
    site.stop()
    schema = "".join(path.read_text() for path in (ROOT / "migrations").glob("*.sql"))
    in_one_database = "".join(path.read_text() for path in (ROOT / "migrations").glob("*.*.sql"))
    tables = set(re.findall(r"CREATE TABLE (\w+)", schema)) - UNCOUNTED - {"audit_events"}
    # A job deletes the file of the dropped archive, at a time of its own.
    stock = Counter(files=sum("/mirror/" not in key for key in site.storage.keys()))
    for table in tables - set(re.findall(r"CREATE TABLE (\w+)", in_one_database)):
        stock[table] = site.storage.query(f"SELECT count(*) AS total FROM {table}")[0]["total"]
    sql = "SELECT event_type, endpoint FROM audit_events WHERE endpoint LIKE 'POST %'"
    stock.update(f"{row['event_type']} at {row['endpoint']}" for row in site.storage.query(sql))
    return stock


def walk_through(site, way):
    walk = Walk(site.start(), way)
    for part in accounts, links, assets, orders, blog, images, packages, integrations, alerts:
        part(walk)
    walk.forms = {route.template for route in routes_of(site, method="POST", is_page=True)}
    walk.stock = take_stock(site)
    return walk


@pytest.fixture(scope="module")
def sent_once(new_shared_site):
    return walk_through(new_shared_site(**tour_settings()), once)


def test_the_walk_sends_every_form_in_the_route_table(sent_once):
    def route_of(action):
        forms = [
            one for one in sent_once.forms if re.fullmatch(PARAMETER.sub("[^/]+", one), action)
        ]
        return min(forms, key=lambda template: template.count("{"))

    assert {route_of(action) for action in sent_once.actions} == sent_once.forms - HANDLE_REPEATS


@pytest.mark.parametrize("way", [in_sequence, racing])
def test_a_repeat_of_any_form_gets_the_first_outcome_and_does_nothing(new_site, sent_once, way):
    assert walk_through(new_site(**tour_settings()), way).stock == sent_once.stock
