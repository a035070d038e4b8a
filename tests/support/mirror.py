"""The mirror of a public repository, as its users reach it."""

from functools import cache

from support.accounts import Person
from support.mocks.upstream import Upstream
from support.packages import bearer, new_token
from support.pub import Pub

LISTING_LIFETIME = 300
MAX_LISTING_SIZE = 16 << 20
MAX_ARCHIVE_SIZE = 100 << 20


@cache
def shared_upstream():
    """A mock with a few packages, which outlasts every site that points at it."""
    upstream = Upstream()
    upstream.advise(upstream.add("http", "1.2.2", size=46_000))
    upstream.add("collection", "1.19.0", size=88_000)
    upstream.add("flutter_plugin_android_lifecycle", "2.0.22+1", size=21_000)
    return upstream


class Developer(Pub):
    """A client whose PUB_HOSTED_URL is the mirror, with a new member's token for reading.

    `person` has their session; `caller` sends bare requests, which are not retried.
    """

    def __init__(self, site, person=None):
        self.person = person or Person(site)
        self.created = new_token(self.person, scopes=["read:packages"])
        super().__init__(site, self.created["token"], f"{site.public_url}/mirror", is_default=True)
        self.caller = bearer(site, self.token)

    def ask(self, name):
        """The reply to one request for a listing."""
        return self.caller.get(f"/mirror/api/packages/{name}")

    def archive_url(self, release):
        entries = self.ask(release.name).expect(200).json["versions"]
        return {entry["version"]: entry["archive_url"] for entry in entries}[release.version]

    def fetch(self, release):
        """The reply to one request for an archive, at the URL that the listing gives."""
        return self.caller.get(self.archive_url(release))
