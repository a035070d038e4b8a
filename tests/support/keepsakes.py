"""One of everything that a site gives out, and the proof that each works on a copy of the site.

What was issued is plain JSON. The folders in tests/released keep it, so its names must stay.
"""

import hashlib
import io
import socket
import zipfile
from contextlib import closing, contextmanager, nullcontext
from urllib.parse import urlsplit

from support.accounts import PASSWORD, Person
from support.assets import PNG, PNG_HEADER, Shop, ask, receive, redeem
from support.blog import POSTS, listed
from support.links import INVALID, OTHER_DOMAIN, UPLOAD, Backend, visit
from support.mailed_links import invite, path_in
from support.mirror import LISTING_LIFETIME, Developer
from support.mocks.payments.midtrans import Midtrans
from support.mocks.receiver import Receiver, webhook_to
from support.mocks.upstream import Upstream
from support.orders import ManualShop, Order
from support.packages import archive, bearer, new_token, publish
from support.photos import photo, upload, urls_of
from support.shares import SECRET, fetch_shared, left, unlock
from support.totp import check_factor, issue_factor
from support.uploads import BYTES, VERSION, Upload
from support.web import Caller, File

SETTINGS = {"webhook_allow_private": "true", "rate_limit_auth": 1_000_000}
SETTINGS["download_token_rate"] = 1_000_000
LINKED, GOODS = b"Behind a link.\n", b"The goods.\n"
PROSE = "Café 日本語 \\x00 'quoted'"
LESSONS = ["Intro.mp3", "Ghi chú.txt"]
ARCHIVE = "/api/packages/keepsake/download/1.0.0"
PARTNER = "https://partner.example/"
# No other test listens at this address.
UPSTREAM_HOST = "127.0.0.77"
# Never happens, so nothing is sent to a receiver that has gone.
NO_EVENT = "link_file_expired"


def path_of(url):
    return urlsplit(url).path


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def issue_links(site):
    backend = Backend(site, name="backend", by_command=True)
    permanent = backend.permanent(LINKED, allowed_domains="partner.example")
    protected = backend.permanent(LINKED, password=SECRET, max_downloads=2)
    fetch_shared(site, protected, SECRET)
    revoked = backend.permanent(LINKED)
    backend.revoke(file_id=revoked["file_id"]).expect(200)
    return {
        "client_key": backend.key,
        "file_id": permanent["file_id"],
        "permanent": path_of(permanent["file_url"]),
        "temporary": path_of(backend.upload(LINKED)["file_url"]),
        "revoked": path_of(revoked["file_url"]),
        "protected": path_of(protected["share_url"]),
        "password": SECRET,
    }


def use_links(site, links):
    assert visit(site, links["permanent"], PARTNER) == (200, LINKED)
    assert visit(site, links["permanent"], "https://other.example/") == OTHER_DOMAIN
    assert visit(site, links["temporary"]) == (200, LINKED)
    assert visit(site, links["revoked"]) == INVALID
    assert fetch_shared(site, {"share_url": links["temporary"]}) == LINKED
    # Version 0.1 had no passwords or limits.
    if "protected" in links:
        protected = {"share_url": links["protected"]}
        unlock(site, protected).expect(403)
        assert left(site, protected) == 1
        assert fetch_shared(site, protected, links["password"]) == LINKED
        assert left(site, protected) == 0
    backend = Caller(site, {"X-API-Key": links["client_key"]})
    found = backend.post("/api/get-permanent-url", json={"file_id": links["file_id"]})
    assert path_of(found.expect(200).json["data"]["file_url"]) == links["permanent"]


def issue_sales(site):
    shop = Shop(site)
    asset = shop.add(GOODS, title="Goods", thumbnail=File("cover.png", PNG))
    buyer = shop.buyer(asset, max_downloads=3)
    spent = path_of(ask(buyer, asset).expect(200).json["url"])
    site.get(spent).expect(200)
    return {
        "asset": {"slug": asset["slug"], "thumbnail": path_of(asset["thumbnail"])},
        "thumbnail_bytes": PNG.hex(),
        "buyer": {"name": buyer.name, "password": PASSWORD},
        "refresh_token": buyer.tokens["refresh_token"],
        "redeemed_code": buyer.code,
        "unused_code": shop.codes(asset)[0],
        "spent_download": spent,
        "unclaimed_download": path_of(ask(buyer, asset).expect(200).json["url"]),
    }


def use_sales(site, sales):
    asset = sales["asset"]
    # The thumbnail in the site of version 0.1 is only the header of an image.
    thumbnail = bytes.fromhex(sales.get("thumbnail_bytes", PNG_HEADER.hex()))
    assert visit(site, asset["thumbnail"]) == (200, thumbnail)
    site.get(sales["spent_download"]).expect(403)
    assert visit(site, sales["unclaimed_download"]) == (200, GOODS)
    site.post("/api/auth/refresh", json={"refresh_token": sales["refresh_token"]}).expect(200)
    buyer = Person(site, **sales["buyer"])
    assert receive(buyer, asset).body == GOODS
    ask(buyer, asset).expect(403)
    newcomer = Person(site)
    redeem(newcomer, asset, sales["redeemed_code"]).expect(400)
    redeem(newcomer, asset, sales["unused_code"]).expect(200)
    assert receive(newcomer, asset).body == GOODS


def issue_packages(admin):
    token = new_token(admin)["token"]
    content = archive("keepsake")
    publish(bearer(admin.site, token), content).expect(200)
    fields = {"name": "Build server", "owner": admin.name, "scopes": ["read:packages"]}
    client = admin.post("/api/admin/oauth-clients", json=fields).expect(201).json
    return {
        "sha256": sha256(content),
        "write_token": token,
        "read_token": new_token(admin, scopes=["read:packages"])["token"],
        "oauth_client": {name: client[name] for name in ("client_id", "client_secret")},
    }


def use_packages(site, packages):
    form = {"grant_type": "client_credentials", **packages["oauth_client"]}
    granted = site.post("/oauth/token", form=form).expect(200).json["access_token"]
    site.get(ARCHIVE).expect(401)
    for token in packages["write_token"], packages["read_token"], granted:
        content = bearer(site, token).get(ARCHIVE).expect(200).body
        assert sha256(content) == packages["sha256"]
    publish(bearer(site, packages["read_token"]), archive("keepsake", "2.0.0")).expect(403)
    publish(bearer(site, packages["write_token"]), archive("keepsake", "2.0.0")).expect(200)


def issue_post(admin):
    fields = {"title": "Lighthouse", "content": PROSE, "status": "published"}
    return {"slug": admin.post(POSTS, json=fields).expect(201).json["slug"]}


def use_post(site, post):
    assert "Café 日本語" in site.get(f"/blog/{post['slug']}").expect(200).text
    assert [found["slug"] for found in listed(site, q="lighthouse")] == [post["slug"]]


def issue_webhook(admin):
    with closing(Receiver()) as receiver:
        webhook = webhook_to(receiver, admin, NO_EVENT)
    return {"path": webhook.path, "secret": webhook.created["secret"]}


def use_webhook(admin, webhook):
    """Its secret is a value of the vault."""
    with closing(Receiver()) as receiver:
        admin.put(f"{webhook['path']}/webhook", json={"url": receiver.url}).expect(200)
        admin.post(f"{webhook['path']}/test").expect(200)
        assert receiver.calls[-1].is_signed_with(webhook["secret"])


def issue_page(admin):
    fields = {"title": "Harbour", "content": PROSE, "status": "published"}
    return {"slug": admin.post("/api/admin/pages", json=fields).expect(201).json["slug"]}


def use_page(admin, page):
    found = admin.site.get(f"/api/pages/{page['slug']}").expect(200)
    assert found.json["title"] == "Harbour"
    assert "Café 日本語" in admin.site.get(found.json["url"]).expect(200).text


def issue_site_settings(admin):
    kept = {"tagline": "Charts for sailors", "menu": [{"label": "Logbook", "url": "/blog"}]}
    admin.put("/api/admin/site", json=kept).expect(200)
    return kept


def use_site_settings(admin, kept):
    home = admin.site.get("/").expect(200).text
    assert kept["tagline"] in home and kept["menu"][0]["label"] in home


def issue_image(admin):
    """Returns the SHA-256 of the image and of each smaller copy, by path."""
    urls = urls_of(upload(admin, photo(1000, 30))["picture"])
    assert len(urls) > 1
    return {path_of(url): sha256(admin.site.get(url).expect(200).body) for url in urls}


def use_image(admin, digests):
    assert {path: sha256(admin.site.get(path).expect(200).body) for path in digests} == digests


def issue_course(admin):
    """Of two downloads for each file, the buyer has used one of the second file's."""
    shop = Shop(admin.site)
    asset = shop.add_course(LESSONS, title="Course")
    first, second = ({"file_id": file["id"]} for file in asset["files"])
    path = f"/api/admin/assets/{asset['id']}/files/{first['file_id']}"
    admin.put(path, json={"is_streamable": True}).expect(200)
    buyer = shop.buyer(asset, max_downloads=2)
    receive(buyer, asset, json=second)
    return {
        "slug": asset["slug"],
        "buyer": {"name": buyer.name, "password": PASSWORD},
        "unclaimed_download": path_of(ask(buyer, asset, json=first).expect(200).json["url"]),
        "stream": f"/assets/{asset['slug']}/streams/{first['file_id']}",
    }


def use_course(admin, course):
    site, buyer = admin.site, Person(admin.site, **course["buyer"])

    def downloads_left():
        files = buyer.get(f"/api/assets/{course['slug']}").expect(200).json["files"]
        return [file["downloads_left"] for file in files]

    assert downloads_left() == [2, 1]
    assert visit(site, course["unclaimed_download"]) == (200, LESSONS[0].encode())
    assert downloads_left() == [1, 1]
    assert buyer.get(course["stream"]).expect(200).text == LESSONS[0]
    with zipfile.ZipFile(io.BytesIO(receive(buyer, course, json={"all": True}).body)) as folder:
        assert [folder.read(name).decode() for name in LESSONS] == LESSONS
    assert downloads_left() == [0, 0]


def issue_orders(admin):
    shop = ManualShop(admin.site)
    product = shop.product(GOODS, title="Chart", price_amount="19.90", currency="EUR")
    paid, pending = shop.order(product).pay(), shop.order(product)
    links = {
        status: {"order_id": order.id, "order_url": order.path}
        for status, order in (("paid", paid), ("pending", pending))
    }
    return {"slug": product["slug"], **links}


def use_orders(admin, orders):
    product = admin.site.get(f"/api/assets/{orders['slug']}").expect(200).json
    assert (product["price_amount"], product["currency"]) == ("19.90", "EUR")
    shop = Shop(admin.site)
    paid, pending = Order(shop, orders["paid"]), Order(shop, orders["pending"])
    assert (paid.read()["status"], pending.read()["status"]) == ("paid", "pending")
    assert paid.receive() == GOODS
    paid.act("refund").expect(200)
    paid.ask().expect(403)
    assert "DE02 1203" in admin.site.get(pending.path).expect(200).text
    pending.ask().expect(403)
    assert pending.pay().receive() == GOODS


def issue_payment_key(admin):
    with closing(Midtrans()) as midtrans:
        midtrans.connect(admin)
    return {"server_key": midtrans.server_key}


def use_payment_key(admin, payment_key):
    """The key is a value of the vault, and the site verifies notifications with it."""
    with closing(Midtrans()) as midtrans:
        assert midtrans.deliver(midtrans.dashboard_test(), admin.site).status in range(400, 500)
        midtrans.server_key = payment_key["server_key"]
        midtrans.deliver(midtrans.dashboard_test(), admin.site).expect(200)


def issue_invitation(admin):
    return {"path": path_in(invite(admin, "invited", "manager").expect(201).json["url"])}


def use_invitation(admin, invitation):
    fields = {"username": "invited", "password": PASSWORD}
    admin.site.post(f"/api{invitation['path']}/register", json=fields).expect(201)
    user = admin.get("/api/admin/users/invited").expect(200).json
    assert (user["role"], user["email"]) == ("manager", "invited@example.com")


def issue_upload(site):
    """A resumable upload that is half sent. No backup holds one, so issue_all() leaves it out."""
    backend = Backend(site, name="uploader", by_command=True)
    begun = Upload(backend, LINKED).send(0, len(LINKED) // 2)
    return {"client_key": backend.key, "id": begun.id, "path": begun.path}


def use_upload(site, begun):
    backend, offset = Caller(site, {"X-API-Key": begun["client_key"]}), len(LINKED) // 2
    head = backend.head(begun["path"], headers=VERSION).expect(200)
    assert int(head.headers["Upload-Offset"]) == offset
    headers = {**BYTES, "Upload-Offset": offset}
    backend.patch(begun["path"], headers=headers, body=LINKED[offset:]).expect(204)
    data = backend.post(UPLOAD, json={"upload_id": begun["id"]}).expect(200).json["data"]
    assert data["sha256"] == sha256(LINKED)
    assert visit(site, data["file_url"]) == (200, LINKED)


def issue_mirrored(site):
    """A cached listing and archive. It restarts the site, so issue_all() leaves it out."""
    with closing(Upstream(UPSTREAM_HOST)) as upstream:
        release = upstream.add("mirrored")
        assert Developer(site.restart(**upstream.settings)).get("mirrored")
        site.stop()
    return {"upstream": upstream.url, "name": release.name, "sha256": sha256(release.content)}


@contextmanager
def upstream_down(site, mirrored):
    """A mirror serves only what came from its present upstream, whose port here refuses calls."""
    address = urlsplit(mirrored["upstream"])
    with socket.socket() as held:
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind((address.hostname, address.port))
        site.settings["pub_upstream"] = mirrored["upstream"]
        yield


def use_mirrored(site, mirrored):
    site.advance(LISTING_LIFETIME + 1)
    name = mirrored["name"]
    assert sha256(Developer(site).get(name)[name]) == mirrored["sha256"]


# What version 0.1 did not have, and how an admin issues and uses it.
LATER_KINDS = {
    "page": (issue_page, use_page),
    "site_settings": (issue_site_settings, use_site_settings),
    "image": (issue_image, use_image),
    "course": (issue_course, use_course),
    "orders": (issue_orders, use_orders),
    "payment_key": (issue_payment_key, use_payment_key),
    "invitation": (issue_invitation, use_invitation),
}


def issue_all(site):
    """The site must be running, with SETTINGS."""
    admin = Person(site, "admin")
    return {
        "admin": {"name": admin.name, "password": PASSWORD},
        "links": issue_links(site),
        "sales": issue_sales(site),
        "packages": issue_packages(admin),
        "post": issue_post(admin),
        "webhook": issue_webhook(admin),
        **{name: issue(admin) for name, (issue, _) in LATER_KINDS.items()},
        "second_factor": issue_factor(site),
    }


def use_all(site, issued):
    """Uses some of it up, so it passes once on each copy."""
    use_links(site, issued["links"])
    use_sales(site, issued["sales"])
    use_packages(site, issued["packages"])
    use_post(site, issued["post"])
    admin = Person(site, **issued["admin"])
    use_webhook(admin, issued["webhook"])
    for name, (_, use) in LATER_KINDS.items():
        if name in issued:
            use(admin, issued[name])
    # Version 0.1 had none.
    if "second_factor" in issued:
        check_factor(site, issued["second_factor"])


def issue_release(site):
    """All that the site of a release keeps. It leaves the site stopped."""
    return {**issue_all(site), "upload": issue_upload(site), "mirror": issue_mirrored(site)}


def use_release(site, issued, is_restored):
    """Starts a copy of a release's site, and uses all that the release had."""
    with upstream_down(site, issued["mirror"]) if "mirror" in issued else nullcontext():
        use_all(site.start(), issued)
        if "upload" in issued and not is_restored:
            use_upload(site, issued["upload"])
        if "mirror" in issued:
            use_mirrored(site, issued["mirror"])
        site.stop()
