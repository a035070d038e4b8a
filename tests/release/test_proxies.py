"""The configurations of the deployment page, in real nginx and Caddy."""

import base64
import os
import random
import re
import time
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from support.accounts import Visitor
from support.assets import Shop, ask
from support.certificates import make_certificate
from support.links import UPLOAD, Backend
from support.proxies import Caddy, Nginx, blocks
from support.uploads import Upload
from support.waiting import eventually
from support.web import File, connect, fetch, multipart

MIB = 1024 * 1024
# More than the sockets between Postern and the client can hold.
LARGE = random.Random(0).randbytes(MIB) * 24
PUBLIC_RATE = 20


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """The module's clients trust it."""
    path = make_certificate(tmp_path_factory.mktemp("certificate"), "DNS:localhost")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SSL_CERT_FILE", str(path))
        yield path


@pytest.fixture(
    scope="module",
    params=[(Nginx, ""), (Nginx, "/files"), (Caddy, ""), (Caddy, "/files")],
    ids=["nginx", "nginx-path", "caddy", "caddy-path"],
)
def site(request, new_shared_site, certificate):
    """A site with the documented settings, whose requests all go through the proxy."""
    kind, path = request.param
    at_root, under_path = blocks(kind.language)
    (production,) = blocks("ini")
    keys = {
        name: base64.b64encode(os.urandom(32)).decode() for name in ("app_key", "encryption_key")
    }
    site = new_shared_site(rate_limit_public=PUBLIC_RATE, **keys).start()
    documented = under_path if path else at_root
    with closing(kind(documented, site.settings["listen"], certificate)) as proxy:
        settings = dict(line.split(" = ") for line in production.splitlines())
        site.restart(**{**settings, "public_url": proxy.origin + path})
        site.url = proxy.origin
        yield site


def test_a_large_upload_reaches_postern_while_it_is_sent_and_comes_back_whole(site):
    content = LARGE[: 6 * MIB]
    kind, body = multipart({"file": File("large.bin", content), "create_permanent": "true"})
    headers = {**Backend(site).headers, "Content-Type": kind, "Content-Length": len(body)}
    incoming = site.data / "files" / "postern" / "incoming"

    def pieces():
        yield body[: 4 * MIB]
        eventually(lambda: any(spool.stat().st_size > MIB for spool in incoming.glob("*")))
        yield body[4 * MIB :]

    reply = site.post(UPLOAD, headers=headers, body=pieces()).expect(200)
    url = reply.json["data"]["permanent_url"]["file_url"]
    assert url.startswith(site.public_url + "/")
    assert fetch("GET", url).expect(200).body == content


def test_a_single_use_download_that_breaks_off_is_resumed_and_then_spent(site):
    shop = Shop(site)
    asset = shop.add(LARGE)
    url = ask(shop.buyer(asset), asset).expect(200).json["url"]
    with closing(connect(url)) as connection:
        connection.request("GET", url.removeprefix(site.url))
        with connection.getresponse() as response:
            start = response.read(MIB)
            # Time for a proxy that buffers to take the whole file, and so spend the token.
            time.sleep(0.2)
    rest = {"Range": f"bytes={MIB}-"}
    assert start + site.get(url, headers=rest).expect(206).body == LARGE
    eventually(lambda: site.head(url, headers=rest).status >= 400)


def test_the_form_signs_in(site):
    visitor = Visitor(site, source="127.0.0.3")
    assert visitor.get("/admin").status == 303
    page = visitor.sign_in("admin").get("/admin").expect(200)
    assert visitor.name in visitor.get("/admin/users").expect(200).text
    assert "max-age" in page.headers["Strict-Transport-Security"]
    (stylesheet, *_) = re.findall(r'rel="stylesheet" href="([^"]+)"', page.text)
    fetch("GET", site.url + stylesheet).expect(200)


def test_each_client_has_its_own_rate_limit_whatever_it_forwards(site):
    def status(source, claimed):
        return site.get("/api/assets", source=source, headers={"X-Forwarded-For": claimed}).status

    statuses = [status("127.0.0.4", f"127.0.1.{number}") for number in range(PUBLIC_RATE + 1)]
    assert statuses == [200] * PUBLIC_RATE + [429]
    assert status("127.0.0.4", "127.0.0.5") == 429
    assert status("127.0.0.5", "127.0.0.4") == 200
    assert "ignoring X-Forwarded-For" not in site.log


def test_the_public_url_and_its_oauth_metadata_lead_to_postern(site):
    assert "Postern" in Visitor(site).follow(fetch("GET", site.public_url)).expect(200).text
    path = urlsplit(site.public_url).path
    metadata = fetch("GET", f"{site.url}/.well-known/oauth-authorization-server{path}")
    assert metadata.expect(200).json["issuer"] == site.public_url


def test_a_tus_client_is_told_to_wait_while_postern_is_down(site):
    upload, proxy = Upload(Backend(site)).send(0, 3), site.url
    site.stop()
    statuses = upload.head().status, site.get("/health").status
    site.start().url = proxy
    assert statuses == (423, 502)
    assert upload.offset() == 3
