"""Who gets a paid file, and how often."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

import pytest
from hypothesis import example, given, strategies

from support.accounts import Person, Visitor
from support.assets import Shop, ask, redeem
from support.links import DAY, Backend, token_of
from support.routes import routes_of
from support.waiting import eventually
from support.web import connect

SECRET = b"Only buyers may read this."
WINDOW = 30 * DAY
TOKEN_LIFETIME = 300


@dataclass
class Stall:
    """A paid asset, those who have no code for it, and all that they might know."""

    asset: dict
    key: str
    outsiders: dict
    names: list
    tokens: list
    other_slugs: list

    def check(self, caller, reply):
        """Neither the reply nor any download that it offers may be the file."""
        assert reply.status < 500 and SECRET not in reply.body
        offered = reply.headers.get("Location", "")
        if reply.body.startswith(b'{"url"'):
            offered = reply.json["url"]
        if "/download/" in offered:
            assert SECRET not in caller.get(offered).body


@pytest.fixture(scope="module")
def stall(new_shared_site):
    site = new_shared_site(rate_limit_enabled="false").start()
    shop = Shop(site)
    asset = shop.add(SECRET)
    (key,) = site.storage.keys()
    asset["files"].append(shop.add_file(asset, SECRET))
    other, free = shop.add(), shop.add(type="free")
    shop.codes(asset)
    # The file is then in the server's memory too.
    spent = ask(shop.buyer(asset), asset).json["url"]
    assert site.get(spent).body == SECRET
    former = shop.buyer(asset)
    revoked = ask(former, asset).json["url"]
    code = shop.staff.post("/api/admin/codes/find", json={"code": former.code}).json
    shop.staff.post(f"/api/admin/codes/{code['id']}/revoke").expect(200)
    outsiders = {
        "nobody": site,
        "another buyer": shop.buyer(other),
        "former buyer": former,
        "staff": shop.staff,
        "browser": Visitor(site).sign_in(),
        "backend": Backend(site),
        "shop": Backend(site, "--scope", "codes"),
    }
    names = [asset["slug"], str(asset["id"]), asset["sha256"], asset["file_name"], key]
    names += [quote(key, safe=""), key.rsplit("/", 1)[-1], f"../{key}", f"..%2F{quote(key, '')}"]
    tokens = [token_of(url) for url in (spent, revoked, ask(site, free).json["url"])]
    return Stall(asset, key, outsiders, names, tokens, [other["slug"], free["slug"]])


def test_asking_without_a_code_is_refused(stall):
    ask(stall.outsiders["nobody"], stall.asset).expect(401)
    for who in ("another buyer", "former buyer", "staff"):
        ask(stall.outsiders[who], stall.asset).expect(403)


def test_no_other_asset_leads_to_a_paid_file_by_its_id(stall):
    for slug in stall.other_slugs:
        for file in stall.asset["files"]:
            chosen = {"file_id": file["id"]}
            ask(stall.outsiders["another buyer"], {"slug": slug}, json=chosen).expect(404)


def test_no_route_reads_a_paid_file_out_by_any_of_its_names(stall):
    routes = routes_of(stall.outsiders["nobody"], method="GET")
    for caller in stall.outsiders.values():
        for path in sorted({route.path(name) for route in routes for name in stall.names}):
            stall.check(caller, caller.get(path))


def test_a_link_cannot_be_made_to_a_paid_file(stall):
    backend, key = stall.outsiders["backend"], stall.key
    for path in (key, f"media/../{key}", f"/{key}"):
        assert backend.obtain(s3_key=path, file_name="a.zip").status in (403, 404, 422)
    backend.obtain(s3_key=backend.upload()["s3_key"], file_name="a.zip").expect(200)


PATHS = ["/api/assets/{}/download", "/assets/{}/download", "/api/assets/{}/redeem"]
PATHS += ["/download/{}", "/download/{}/", "/images/{}", "/static/{}", "/files/{}", "/{}"]
HEADERS = {
    "Range": "bytes=0-",
    "Accept": "application/octet-stream",
    "X-HTTP-Method-Override": "POST",
    "X-Forwarded-For": "127.0.0.2",
    "X-User-Id": "2",
}
FIELDS = {"type": "free", "user_id": 2, "asset_id": 3, "code": "", "can_download": True}


def some_of(pairs):
    optional = {name: strategies.just(value) for name, value in pairs.items()}
    return strategies.fixed_dictionaries({}, optional=optional)


@given(
    data=strategies.data(),
    path=strategies.sampled_from(PATHS),
    headers=some_of(HEADERS),
    fields=some_of(FIELDS),
)
def test_no_request_gets_a_paid_file_without_a_redeemed_code(stall, data, path, headers, fields):
    names = strategies.sampled_from(stall.names + stall.tokens + stall.other_slugs)
    name = data.draw(strategies.just(stall.asset["slug"]) | names)
    file_ids = strategies.sampled_from([file["id"] for file in stall.asset["files"]] + [0, -1])
    fields |= data.draw(strategies.fixed_dictionaries({}, optional={"file_id": file_ids}))
    query = "&".join(f"{field}={value}" for field, value in fields.items())
    target = f"{path.format(name)}?{query}"
    for caller in stall.outsiders.values():
        stall.check(caller, caller.get(target, headers=headers))
        stall.check(caller, caller.post(target, headers=headers, json=fields))
        if isinstance(caller, Visitor):
            stall.check(caller, caller.submit(target, headers, **fields))


@pytest.mark.parametrize("change", [{"type": "paid"}, {"is_published": "false"}])
def test_a_token_for_a_free_asset_fails_once_that_is_paid_or_hidden(site, change):
    shop = Shop(site)
    asset = shop.add(type="free")
    urls = [ask(caller, asset).json["url"] for caller in (site, Person(site))]
    shop.staff.put(f"/api/admin/assets/{asset['id']}", parts=change).expect(200)
    assert [site.get(url).status for url in urls] == [403, 403]


@pytest.mark.parametrize("change", [{"type": "paid"}, {"is_published": "false"}])
def test_a_free_download_cannot_be_resumed_once_the_asset_is_paid_or_hidden(site, change):
    shop = Shop(site)
    asset = shop.add(type="free")
    url = ask(site, asset).json["url"]
    site.get(url, headers={"Range": "bytes=0-0"}).expect(206)
    shop.staff.put(f"/api/admin/assets/{asset['id']}", parts=change).expect(200)
    site.get(url, headers={"Range": "bytes=0-"}).expect(403)


@pytest.mark.parametrize("spread", [False, True], ids=["one address", "many addresses"])
def test_collected_tokens_cannot_exceed_the_allowance_while_none_has_finished(site, spread):
    shop = Shop(site)
    asset = shop.add(bytes(16 * 2**20))
    name = shop.buyer(asset).name
    sources = [f"127.0.0.{1 + number * spread}" for number in range(6)]
    urls = [ask(Person(site, name=name, source=source), asset).json["url"] for source in sources]
    statuses = []
    with ExitStack() as connections:
        for url, source in zip(urls, sources):
            connection = connections.enter_context(closing(connect(site.url, source)))
            connection.request("GET", urlsplit(url).path)
            statuses.append(connections.enter_context(connection.getresponse()).status)
            site.advance(10)
    assert statuses == [200] * 3 + [403] * 3


@dataclass
class Grant:
    left: int
    until: int


class Buyer:
    """A buyer of a new asset, beside a model of what they are owed."""

    def __init__(self, shop, name):
        self.site, self.shop, self.name = shop.site, shop, name
        self.sign_in()
        self.asset = self.shop.add(SECRET)
        self.grants = []
        self.tokens = []
        self.downloads = 0

    def sign_in(self):
        self.person = Person(self.site, name=self.name)
        self.shop.staff = Person(self.site, name=self.shop.staff.name)

    def open_grants(self):
        return [grant for grant in self.grants if grant.left and grant.until > self.site.shift]

    def left(self):
        return sum(grant.left for grant in self.open_grants())

    def buy(self, count):
        (code,) = self.shop.codes(self.asset, max_downloads=count)
        self.grants.append(Grant(count, self.site.shift + WINDOW))
        ticket = redeem(self.person, self.asset, code).expect(200).json
        assert ticket["downloads_left"] == self.left()
        self.tokens.append((ticket["url"], self.site.shift))

    def collect(self, count):
        for _ in range(count):
            reply = ask(self.person, self.asset).expect(200 if self.left() else 403)
            if self.left():
                self.tokens.append((reply.json["url"], self.site.shift))

    def download(self, count):
        """Uses the newest tokens, all at once."""
        chosen, self.tokens = self.tokens[-count:], self.tokens[:-count]
        fresh = sum(self.site.shift - asked < TOKEN_LIFETIME for _, asked in chosen)
        owed = min(fresh, self.left())
        with ThreadPoolExecutor(count) as pool:
            replies = list(pool.map(self.site.get, (url for url, _ in chosen)))
        assert sorted(reply.status for reply in replies) == [200] * owed + [403] * (
            len(chosen) - owed
        )
        assert sum(reply.body == SECRET for reply in replies) == owed
        for _ in range(owed):
            self.open_grants()[0].left -= 1
        self.downloads += owed

    def wait(self, seconds):
        # A download whose end is not yet recorded would look broken after the jump.
        sql = "SELECT id FROM audit_events WHERE event_type = 'download_complete' AND resource = ?"
        resource = f"asset:{self.asset['id']}"
        eventually(lambda: len(self.site.storage.query(sql, resource)) == self.downloads)
        self.site.advance(seconds)
        self.sign_in()

    def check(self):
        facts = self.person.get(f"/api/assets/{self.asset['slug']}").expect(200).json
        assert (facts["downloads_left"], facts["download_count"]) == (self.left(), self.downloads)


def step(name, amounts):
    return strategies.tuples(strategies.just(name), amounts)


STEPS = strategies.one_of(
    step("buy", strategies.integers(1, 3)),
    step("collect", strategies.integers(1, 5)),
    step("download", strategies.integers(1, 6)),
    # No sum of these comes so near a deadline that the real time of a test could matter.
    step("wait", strategies.sampled_from([170, 11 * DAY, WINDOW - 100])),
)


@pytest.fixture(scope="module")
def regulars(new_shared_site):
    """A shop and a member's name, which all cases of the model share over its many years."""
    site = new_shared_site(rate_limit_enabled="false", password_expiry="nobody").start()
    return Shop(site), Person(site).name


@given(first=strategies.integers(1, 3), steps=strategies.lists(STEPS, min_size=3, max_size=10))
@example(first=3, steps=[("collect", 5), ("download", 6), ("collect", 1)])
@example(first=3, steps=[("wait", WINDOW - 100), ("collect", 2), ("download", 1), ("wait", 170)])
@example(first=2, steps=[("wait", 11 * DAY), ("buy", 1), ("download", 1), ("wait", WINDOW - 100)])
def test_downloads_succeed_only_inside_the_window_and_the_count(regulars, first, steps):
    buyer = Buyer(*regulars)
    for action, amount in [("buy", first), *steps, ("download", 6)]:
        getattr(buyer, action)(amount)
        buyer.check()
