"""One of everything that a site gives out, and the proof that each works on a copy of the site.

What was issued is plain JSON. The folders in tests/released keep it, so its names must stay.
"""

import hashlib
from contextlib import closing
from urllib.parse import urlsplit

from support.accounts import PASSWORD, Person
from support.assets import PNG, PNG_HEADER, Shop, ask, receive, redeem
from support.blog import POSTS, listed
from support.links import INVALID, OTHER_DOMAIN, Backend, visit
from support.mocks.receiver import Receiver, webhook_to
from support.packages import archive, bearer, new_token, publish
from support.shares import SECRET, fetch_shared, left, unlock
from support.totp import check_factor, issue_factor
from support.web import Caller, File

SETTINGS = {"webhook_allow_private": "true", "rate_limit_auth": 1_000_000}
LINKED, GOODS = b"Behind a link.\n", b"The goods.\n"
PROSE = "Café 日本語 \\x00 'quoted'"
ARCHIVE = "/api/packages/keepsake/download/1.0.0"
PARTNER = "https://partner.example/"
# Never happens, so nothing is sent to a receiver that has gone.
NO_EVENT = "link_file_expired"


def path_of(url):
    return urlsplit(url).path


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
        "sha256": hashlib.sha256(content).hexdigest(),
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
        assert hashlib.sha256(content).hexdigest() == packages["sha256"]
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
        "second_factor": issue_factor(site),
    }


def use_all(site, issued):
    """Uses some of it up, so it passes once on each copy."""
    use_links(site, issued["links"])
    use_sales(site, issued["sales"])
    use_packages(site, issued["packages"])
    use_post(site, issued["post"])
    use_webhook(Person(site, **issued["admin"]), issued["webhook"])
    # Version 0.1 had none.
    if "second_factor" in issued:
        check_factor(site, issued["second_factor"])
