"""Takes every operation of the API to a success, filling a new site on the way."""

import re
from contextlib import closing

from support.accounts import PASSWORD, Person, fail, log_in
from support.assets import PNG, Shop, ask, receive
from support.blog import COMMENT, time_in
from support.courses import Course
from support.links import Backend, token_of
from support.mailed_links import address_link, path_in
from support.mirror import Developer, shared_upstream
from support.mocks.google import local_settings, new_account
from support.mocks.mailbox import Mailbox
from support.mocks.payments.midtrans import Midtrans
from support.mocks.payments.stripe import Stripe
from support.mocks.receiver import Integration, Receiver, webhook_to
from support.orders import ManualShop
from support.packages import archive, bearer, new_token, publish
from support.shares import SECRET, share_api
from support.totp import enrol
from support.uploads import VERSION, Upload
from support.waiting import eventually
from support.web import File

IMAGE = File("dot.png", PNG)
TEXT = File("hello.txt", b"hello\n")


def tour_settings(**settings):
    return local_settings(**shared_upstream().settings, **settings)


def do(caller, line, parts=None, form=None, **json):
    """Makes a request such as "GET /health", which must succeed, and returns its JSON."""
    bodies = {"parts": parts, "form": form, "json": json}
    reply = caller.request(*line.split(), **{kind: body for kind, body in bodies.items() if body})
    assert reply.status in (200, 201), f"{line}: {reply.status} {reply.text}"
    return reply.json if reply.headers.get_content_type().endswith(("/json", "+json")) else None


def read(caller, *paths):
    for path in paths:
        do(caller, f"GET {path}")


def account(name):
    return {"username": name, "email": f"{name}@example.com", "password": PASSWORD}


def set_up(site):
    token = re.search(r"/setup/(\S+)", site.process.stdout.readline())[1]
    do(site, f"POST /api/auth/setup/{token}", **account("owner"), sample_content=True)
    return Person(site, name="owner")


def accounts(site, admin):
    do(site, "POST /api/auth/register", **account("robin"))
    tokens = log_in(site, "robin").json
    do(site, "POST /api/auth/refresh", refresh_token=tokens["refresh_token"])
    robin = Person(site, name="robin")
    sessions = do(robin, "GET /api/auth/sessions")["items"]
    other = next(session for session in sessions if not session["is_current"])
    do(robin, f"DELETE /api/auth/sessions/{other['id']}")
    do(robin, "DELETE /api/auth/sessions")
    do(robin, "POST /api/auth/check", password=PASSWORD)
    do(robin, "POST /api/auth/password", current_password=PASSWORD, new_password=PASSWORD + "!x")
    read(robin, "/api/auth/me", "/api/auth/csrf")
    do(robin, "POST /api/auth/logout")
    fail(site, "robin", 5, source="127.0.0.2")
    do(admin, "POST /api/admin/users", username="kim", email="kim@example.com", role="manager")
    do(admin, "PATCH /api/admin/users/kim", is_disabled=True)
    read(admin, "/api/admin/users", "/api/admin/users/robin")
    do(admin, "POST /api/admin/users/robin/unlock")
    token = token_of(do(admin, "POST /api/admin/users/robin/reset-link")["reset_url"])
    do(site, f"POST /api/auth/reset/{token}", new_password=PASSWORD + "?y")
    leaver, other = Person(site), Person(site).name
    read(leaver, "/api/auth/export", "/api/auth/deletion")
    do(leaver, "DELETE /api/auth/me", password=PASSWORD)
    read(admin, f"/api/admin/users/{other}/deletion")
    do(admin, f"DELETE /api/admin/users/{other}")


def second_factor(site, admin):
    person = Person(site)
    app = enrol(person)
    read(person, "/api/auth/totp")
    do(site, "POST /api/auth/login", username=person.name, password=PASSWORD, otp=app.spare())
    do(person, "POST /api/auth/totp/recovery-codes", password=PASSWORD)
    do(person, "DELETE /api/auth/totp", password=PASSWORD)
    enrol(person)
    do(admin, f"DELETE /api/admin/users/{person.name}/totp")


def site_settings(site, admin):
    do(admin, "PUT /api/admin/site", {"logo": IMAGE, "tagline": "Files for friends"})
    do(admin, "PUT /api/admin/site", menu=[{"label": "News", "url": "/blog"}], purposes=["links"])
    read(admin, "/api/admin/site")


def links(site, admin):
    backend = Backend(site)
    for prefix in "/api", "/api/speakup":
        path = f"POST {prefix}/upload-file-with-token"
        data = do(backend, path, {"file": TEXT})["data"]
        do(backend, path, {"file": TEXT, "create_permanent": "true", "partner_id": "one"})
        where = {"s3_key": data["s3_key"], "file_name": "hello.txt"}
        link = do(backend, f"POST {prefix}/get-permanent-url", **where)["data"]
        read(site, data["file_url"], link["file_url"])
        read(site, f"/api/permanent-image/{token_of(link['file_url'])}")
        site.get(link["file_url"], headers={"Range": "bytes=1-2"}).expect(206)
        site.get(link["file_url"], headers={"If-None-Match": "*"}).expect(304)
        path = f"/api/links/{link['file_id']}"
        do(backend, f"PATCH {path}", allowed_domains=["partner.example"])
        do(backend, f"POST {prefix}/revoke-permanent-token", file_id=link["file_id"])
        read(backend, path, "/api/links")
    eventually(lambda: do(backend, f"GET {path}/accesses")["data"]["items"])
    read(backend, f"/api/temporary-links/accesses?s3_key={data['s3_key']}")
    do(backend, f"DELETE {path}")
    path = share_api(backend.upload(password=SECRET, max_downloads=2))
    read(site, path, do(site, f"POST {path}", password=SECRET)["url"])
    do(admin, "POST /api/admin/links", {"file": TEXT, "expires_in": 60})
    path = f"/api/admin/links/{do(admin, 'POST /api/admin/links', {'file': IMAGE})['id']}"
    do(admin, f"PATCH {path}", allowed_domains=["partner.example"], partner_id="one")
    do(admin, f"POST {path}/revoke")
    read(admin, path, f"{path}/accesses", "/api/admin/links")
    do(admin, f"POST {path}/renew")
    do(admin, f"DELETE {path}")
    do(admin, "POST /api/admin/keys", name="shop", scopes=["links", "codes"], prefix="media")
    do(admin, "POST /api/admin/keys/shop/rotate", days=0)
    do(admin, "DELETE /api/admin/keys/shop")
    read(admin, "/api/admin/keys")


def uploads(site, admin):
    upload = Upload(Backend(site)).send()
    upload.caller.get(upload.path, headers=VERSION).expect(200)
    upload.link()
    Upload(admin).delete().expect(204)


def assets(site, admin):
    shop = Shop(site)
    extras = {"description": "*Good*", "price": "$5", "purchase_url": "https://shop.example/1"}
    asset, free = shop.add(thumbnail=IMAGE, **extras), shop.add(type="free")
    path, public = f"/api/admin/assets/{asset['id']}", f"/api/assets/{asset['slug']}"
    buyer = shop.buyer(asset, label="spring", expires_at=time_in(site, 3600))
    receive(buyer, asset)
    ask(site, free).expect(200)
    do(admin, f"POST {path}/codes", quantity=2, format="csv")
    do(admin, f"PUT {path}", title="Renamed")
    added = shop.add_file(asset, b"More.", "more.txt")
    do(admin, f"PUT {path}/files/{added['id']}", title="More")
    do(admin, f"PUT {path}/files", file_ids=[added["id"], asset["files"][0]["id"]])
    do(admin, f"DELETE {path}/files/{shop.add_file(asset)['id']}")
    course = Course(site, shop, type="free")
    read(site, f"/api{course.path}", course.stream())
    read(buyer, public, "/api/user/library")
    read(site, public, "/api/assets", asset["thumbnail"])
    read(admin, f"/api/admin/codes/{shop.find(buyer.code)['id']}")
    shop.act("reset", buyer.code)
    shop.act("revoke", buyer.code)
    shop.revoke_batch(buyer.code)
    read(admin, "/api/admin/assets", path, f"{path}/batches")
    read(admin, f"{path}/codes", f"{path}/codes?format=csv")
    do(admin, f"DELETE /api/admin/assets/{free['id']}")


def orders(site, admin):
    shop = ManualShop(site)
    do(admin, f"PUT /api/admin/integrations/{shop.method['id']}/manual", name="Our bank")
    course = Course(site, shop, price_amount="19.90", currency="EUR")
    order, refunded = shop.order(course.asset).pay(), shop.order(course.asset).pay()
    order.receive()
    read(site, f"/api{order.path}", course.stream().replace(course.path, order.path))
    do(Person(site), f"POST /api{order.path}/library")
    order.act("reset").expect(200)
    refunded.act("refund").expect(200)
    shop.order(course.asset).read()
    read(admin, "/api/admin/orders", "/api/admin/orders?format=csv", "/api/admin/revenue")
    read(admin, f"/api/admin/orders/{order.id}")


def blog(site, admin):
    category = do(admin, "POST /api/admin/categories", name="News")["id"]
    do(admin, f"PUT /api/admin/categories/{category}", description="What is new")
    do(admin, "POST /api/admin/posts", title="A draft", content="Not yet")
    fields = {"title": "Hello", "content": "# Hello", "status": "published", "thumbnail": IMAGE}
    post = do(admin, "POST /api/admin/posts", {**fields, "category_id": category})["id"]
    do(admin, f"PUT /api/admin/posts/{post}", slug="greeting", excerpt="Hi", meta_title=None)
    site.get("/api/blog/posts/hello").expect(301)
    do(admin, "POST /api/admin/preview", title="Hello", content="*Hello*")
    image = do(admin, "POST /api/admin/images", {"image": IMAGE})["id"]
    do(admin, f"POST /api/admin/images/{image}/clean")
    do(admin, "POST /api/admin/images/clean")
    read(admin, "/api/admin/images")
    do(admin, f"DELETE /api/admin/images/{image}")
    for prefix in "/api/blog", "/blog":
        path = f"{prefix}/posts/{post}/comments"
        kept, judged, spam = (do(site, f"POST {path}", **COMMENT)["id"] for _ in range(3))
        do(admin, f"PUT {prefix}/comments/{kept}/status", status="APPROVED")
        do(admin, "POST /api/admin/comments", ids=[str(judged)], verdict="REJECTED")
        do(admin, f"DELETE {prefix}/comments/{spam}")
        read(admin, path, f"{prefix}/comments")
    do(admin, "PATCH /api/admin/profile", display_name="Ana")
    do(admin, f"PUT /api/blog/comments/{kept}/reply", content="Thank you")
    read(admin, f"/api/blog/comments/{kept}")
    do(admin, f"DELETE /api/blog/comments/{kept}/reply")
    page = do(admin, "POST /api/admin/pages", title="Us", content="Us", status="published")["id"]
    do(admin, f"PUT /api/admin/pages/{page}", slug="about")
    site.get("/api/pages/us").expect(301)
    read(admin, "/api/pages/about", "/api/admin/pages", f"/api/admin/pages/{page}")
    do(admin, f"DELETE /api/admin/pages/{page}")
    read(site, "/api/blog/posts", "/api/blog/posts?q=hello", "/api/blog/posts?category=news")
    read(site, "/api/blog/posts/greeting", "/api/blog/categories")
    read(admin, "/api/blog/posts/a-draft")
    for path, number in ("/api/admin/categories", category), ("/api/admin/posts", post):
        read(admin, path, f"{path}/{number}")
        do(admin, f"DELETE {path}/{number}")


def packages(site, admin):
    do(admin, "POST /api/orgs", name="brief")
    do(admin, "DELETE /api/orgs/brief")
    do(admin, "POST /api/orgs", name="acme")
    do(admin, "PUT /api/orgs/acme/members/robin", role="developer")
    do(admin, "POST /api/orgs/acme/teams", name="crew", member="robin")
    do(admin, "PUT /api/orgs/acme/teams/guests")
    do(admin, "PUT /api/orgs/acme/teams/guests/members/robin")
    token = new_token(admin, kind="organization", org="acme", packages=["tool"])
    new_token(admin, expires_in_days=0)
    publish(Person(site, "manager"), archive("solo")).expect(200)
    read(admin, "/api/packages/solo/settings", "/api/packages/solo/details", "/api/packages/solo")
    pub, path = bearer(site, token["token"]), "/api/packages/tool"
    publish(pub, archive("tool")).expect(200)
    files = {"README.md": "# Tool\n\n![A dot](dot.svg)", "CHANGELOG.md": "## 1.1.0"}
    files |= {"dot.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>', "LICENSE": "Free"}
    facts = {"description": "A tool", "homepage": "https://tool.example", "topics": ["tools"]}
    newer = archive("tool", "1.1.0", files, dependencies={"path": "^1.8.0"}, **facts)
    publish(pub, newer).expect(200)
    read(admin, f"{path}/settings", f"{path}/details?version=1.0.0")
    do(admin, f"PUT {path}/versions/1.0.0", retracted=True)
    do(admin, f"PUT {path}/settings", discontinued=True, replaced_by="other")
    do(admin, f"POST {path}/acl", type="team", subject="crew", permission="write")
    do(admin, f"POST {path}/acl", type="public", permission="read")
    read(pub, path, f"{path}/versions/1.0.0", f"{path}/download/1.1.0")
    read(pub, "/packages/tool/versions/1.1.0.tar.gz")
    read(admin, "/api/packages", f"{path}/details", f"{path}/acl", "/api/orgs", "/api/orgs/acme")
    read(admin, re.search(r'src="([^"]+)"', do(admin, f"GET {path}/details")["readme_html"])[1])
    do(admin, f"DELETE {path}/acl?type=public")
    do(admin, "DELETE /api/packages/postern_sample/sample")
    for part in "teams/guests/members/robin", "teams/guests", "members/robin":
        do(admin, f"DELETE /api/orgs/acme/{part}")
    limits = {"hourly": 5, "daily": 50, "concurrent": 2, "cdn_url": "https://cdn.example"}
    do(admin, "PUT /api/admin/orgs/acme/tier", tier="enterprise", **limits)
    do(admin, "PUT /api/admin/users/robin/tier", tier="free")
    read(admin, "/api/admin/tiers", "/api/user/tokens")
    do(admin, f"DELETE /api/tokens/{token['token_id']}")


def mirror(site, admin):
    pub, package = Developer(site, admin).caller, "/mirror/api/packages/http"
    read(pub, package, f"{package}/advisories", f"{package}/versions/1.2.2")
    read(pub, f"{package}/download/1.2.2", "/mirror/packages/http/versions/1.2.2.tar.gz")
    path = "/api/admin/mirror"
    do(admin, f"POST {path}/blocks", name="http", version="1.2.2")
    read(admin, path, f"{path}/blocks", f"{path}/users")
    for part in "blocks/http/1.2.2", "archives/http/1.2.2", "archives":
        do(admin, f"DELETE {path}/{part}")


def oauth(site, admin):
    client = do(admin, "POST /api/admin/oauth-clients", name="builds", owner="org:acme")
    login = {name: client[name] for name in ("client_id", "client_secret")}
    grant = {"grant_type": "client_credentials", **login}
    token = do(site, "POST /oauth/token", form=grant)["access_token"]
    exchange = {
        "grant_type": "urn:ietf:params:oauth:grant-type:token-exchange",
        "subject_token_type": "urn:ietf:params:oauth:token-type:access_token",
    }
    do(site, "POST /oauth/token", form={**exchange, "subject_token": token})
    do(site, "POST /oauth/revoke", form={"token": token})
    metadata = "/.well-known/oauth-authorization-server"
    read(admin, metadata, f"{metadata}/files", "/api/admin/oauth-clients")
    do(admin, f"DELETE /api/admin/oauth-clients/{client['client_id']}")


def invitations(site, admin):
    for path, role in ("/api/admin/invitations", "member"), (
        "/api/orgs/acme/invitations",
        "viewer",
    ):
        number = do(admin, f"POST {path}", email="lee@example.com", role=role)["id"]
        do(admin, f"POST {path}/{number}/resend")
        read(admin, path)
        do(admin, f"DELETE {path}/{number}")
    link = path_in(do(admin, "POST /api/admin/invitations", email="lee@example.com")["url"])
    read(site, f"/api{link}")
    do(site, f"POST /api{link}/register", username="lee", password=PASSWORD)
    link = path_in(do(admin, "POST /api/admin/invitations", email="lee@example.com")["url"])
    do(Person(site, name="lee"), f"POST /api{link}/accept")


def change_address(site, admin, mailbox):
    lee = Person(site, name="lee")
    do(site, f"POST /api/auth{address_link(mailbox, lee, 'lee.new')}")
    read(lee, "/api/auth/email")
    do(lee, "DELETE /api/auth/email")
    do(admin, "PUT /api/admin/users/lee/email", email="lee@example.com")


def integrations(site, admin):
    google = new_account(site)
    names = "client_id", "client_secret", "spreadsheet_id"
    client = {name: getattr(google, name) for name in names}
    with closing(Mailbox()) as mailbox, closing(Receiver()) as receiver:
        mail, webhook = mailbox.integrate(admin), webhook_to(receiver, admin, "user_registered")
        sheets = Integration(admin, "sheets", events=["alert"], sheet="Log", **client)
        change_address(site, admin, mailbox)
        do(site, "POST /api/auth/forgot-password", email="robin@example.com")
        gift = Shop(site).add()
        do(admin, f"POST /api/admin/assets/{gift['id']}/codes/mail", email="kim@example.com")
        do(site, "POST /api/orders/find", email="kim@example.com")
        paid = admin.get("/api/admin/orders?status=paid").expect(200).json["items"][0]
        do(admin, f"POST /api/admin/orders/{paid['id']}/resend", email="kim@example.com")
        do(admin, f"POST {webhook.path}/test")
        receiver.status = 500
        do(site, "POST /api/auth/register", **account("sam"))
        webhook.wait_for_attempt(1)
        read(admin, "/api/admin/integrations", f"{sheets.path}/connect")
        for integration in webhook, mail, sheets:
            read(admin, integration.path)
            integration.change(name="Renamed").expect(200)
            do(admin, f"POST {integration.path}/retry")
            do(admin, f"DELETE {integration.path}")
    with closing(Stripe()) as stripe, closing(stripe.connect(admin)) as integration:
        read(admin, integration.path)
        integration.change(name="Cards").expect(200)
        stripe.deliver(stripe.claim_paid(stripe.foreign_payment())).expect(200)
    with closing(Midtrans()) as midtrans, closing(midtrans.connect(admin)) as integration:
        read(admin, integration.path)
        integration.change(name="Rupiah").expect(200)
        midtrans.deliver(midtrans.dashboard_test()).expect(200)


def watching(site, admin):
    alerts = eventually(lambda: do(admin, "GET /api/admin/alerts")["items"])
    path = f"/api/admin/alerts/{next(one for one in alerts if one['ip_address'])['id']}"
    do(admin, f"POST {path}/block", duration="2h")
    read(admin, path, "/api/admin/dashboard", "/metrics", "/api/admin/audit?per_page=200")
    read(admin, "/api/admin/audit?format=csv", "/api/admin/audit?format=jsonl")
    do(admin, f"POST {path}/unblock")
    do(admin, f"POST {path}/dismiss")
    do(admin, "POST /api/admin/alerts/dismiss")
    read(site, "/health", "/ready", "/api/probe", "/api/openapi.json")


def take_tour(site):
    """Takes a site that has tour_settings(), and returns the admin."""
    admin = set_up(site)
    site_settings(site, admin)
    parts = (
        accounts,
        second_factor,
        links,
        uploads,
        assets,
        orders,
        blog,
        packages,
        mirror,
        oauth,
        invitations,
        integrations,
        watching,
    )
    for part in parts:
        part(site, admin)
    return admin
