"""Something of every kind to upload to and download from."""

import io
import random
import zipfile
from urllib.parse import urlsplit

from support.assets import Shop
from support.links import LARGEST_CACHED, UPLOAD, Backend
from support.packages import archive, bearer, new_name, new_token, publish
from support.raw import request_head
from support.web import File, multipart

SMALL = b"A file that is sent from memory.\n"
LARGE = random.Random(0).randbytes(2 * LARGEST_CACHED)


def get_request(url, headers=None):
    return request_head("GET", urlsplit(url).path, headers)


def archive_path(name, version="1.0.0"):
    return f"/api/packages/{name}/download/{version}"


def unzip(content):
    """The files of a ZIP by name. Reading them verifies their checksums."""
    with zipfile.ZipFile(io.BytesIO(content)) as folder:
        return {name: folder.read(name) for name in folder.namelist()}


class Stock:
    """Two links, a private package and a paid asset with a buyer. None has been downloaded."""

    def __init__(self, site):
        self.site = site
        self.backend = Backend(site)
        self.small = self.backend.permanent(SMALL)
        self.large = self.backend.permanent(LARGE, "large.bin")
        self.shop = Shop(site)
        self.asset = self.shop.add(LARGE)
        self.buyer = self.shop.buyer(self.asset, max_downloads=1_000_000)
        self.publisher = bearer(site, new_token(self.shop.staff)["token"])
        self.package = new_name()
        self.archive = archive(self.package, files={"lib/data.bin": LARGE})
        publish(self.publisher, self.archive).expect(200)

    def check_downloads(self):
        """Fetches each link and the package once."""
        assert self.site.get(self.small["file_url"]).expect(200).body == SMALL
        assert self.site.get(self.large["file_url"]).expect(200).body == LARGE
        assert self.publisher.get(archive_path(self.package)).expect(200).body == self.archive

    def upload_request(self, content, name="upload.bin"):
        kind, body = multipart({"file": File(name, content)})
        headers = {**self.backend.headers, "Content-Type": kind, "Content-Length": len(body)}
        return request_head("POST", UPLOAD, headers) + body
