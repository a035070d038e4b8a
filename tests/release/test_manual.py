"""The manual's shell blocks, run as a reader would paste them."""

import json
import re
import shutil
import subprocess

import pytest

from support.accounts import PASSWORD, Person, Visitor
from support.assets import PNG, read_csv, redeem
from support.links import DAY, HOUR, INVALID, NO_REFERER, OTHER_DOMAIN, Backend, visit
from support.packages import archive, bearer
from support.pub import Pub
from support.routes import PARAMETER, routes_of
from support.site import PROGRAM, ROOT

PAGES = {"README": ROOT / "README.md"} | {
    name: ROOT / "docs" / f"{name}.md"
    for name in (
        "links",
        "assets",
        "blog",
        "accounts",
        "packages",
        "monitoring",
        "pages",
        "uploads",
    )
}
EXAMPLE_SERVERS = re.compile(r"http://127\.0\.0\.1:8080|https://pub\.example\.com")
# The first would build and take port 8080. Debian has no Dart, so support/pub.py stands in.
NOT_RUN = ("make run", "make test", "dart pub token add", "flutter pub get")
TOOLS = ("curl", "jq", "base64", "stat", "tail")
FILES = {
    "course.zip": b"A course",
    "README.md": PAGES["README"].read_bytes(),
    "report.pdf": b"%PDF-1.4 A report",
    "film.mp4": b"A film",
    "logo.png": PNG,
    "post.md": b"Some *words*.",
    "password.txt": f"{PASSWORD}\n".encode(),
}


def blocks_of(page):
    """Each shell block with the heading above it."""
    heading = None
    pattern = r"^#+ ([^\n]+)|^```(\w*)\n(.*?)^```"
    for title, language, text in re.findall(pattern, PAGES[page].read_text(), re.M | re.S):
        heading = title or heading
        if language == "sh":
            yield heading, text


class Reader:
    """Has a new server, the files that the examples name, and no programs but theirs."""

    def __init__(self, site):
        self.site = site
        self.programs = site.folder / "build"
        self.programs.mkdir()
        for name, path in {"postern": PROGRAM, **dict.fromkeys(TOOLS)}.items():
            (self.programs / name).symlink_to(path or shutil.which(name))
        for name, content in FILES.items():
            (site.folder / name).write_bytes(content)

    def localise(self, block):
        lines = [line for line in block.splitlines() if not line.startswith(NOT_RUN)]
        script = EXAMPLE_SERVERS.sub(self.site.url, "\n".join(lines))
        assert set(re.findall(r"\w+://[^/\s'\"]*", script)) <= {self.site.url}, script
        return script

    def follow(self, *pages, **variables):
        """Runs the pages in one shell. Returns what was printed under each heading."""
        blocks = [block for page in pages for block in blocks_of(page)]
        script = "\nprintf '\\0'\n".join(self.localise(text) for _, text in blocks)
        settings = {
            name: value for name, value in self.site.environment().items() if "POSTERN_" in name
        }
        finished = subprocess.run(
            ["/bin/bash", "-euo", "pipefail", "-c", script],
            cwd=self.site.folder,
            env={**settings, **variables, "PATH": str(self.programs)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=60,
        )
        assert finished.returncode == 0, finished.stderr.decode()
        printed = {}
        for (heading, _), output in zip(blocks, finished.stdout.split(b"\0"), strict=True):
            printed[heading] = printed.get(heading, "") + output.decode()
        return printed

    def has(self, name):
        return (self.site.folder / name).read_bytes()


@pytest.fixture
def site(new_site):
    return new_site().start()


@pytest.fixture
def reader(site):
    return Reader(site)


def test_the_readme_gives_a_file_revokes_it_and_binds_another(site, reader):
    printed = reader.follow("README")["Postern"].encode()
    before, _, response = printed.rpartition(INVALID[1])
    assert before == FILES["README.md"]
    url = json.loads(response)["data"]["permanent_url"]["file_url"]
    assert visit(site, url, "https://partner.example/") == (200, FILES["README.md"])
    assert visit(site, url, "https://other.example/") == OTHER_DOMAIN


def test_links_last_as_long_as_their_page_says(site, reader):
    printed = reader.follow("links")
    assert (reader.has("copy.pdf"), reader.has("copy.png")) == (FILES["report.pdf"], PNG)
    assert reader.has("shared.pdf") == FILES["report.pdf"]
    assert len(site.events("link_revoked")) == 1
    two_days, permanent, bound = printed["From the command line"].split()
    one_hour = json.loads(reader.has("response.json"))["data"]["file_url"]
    found = json.loads(printed["Find or create a permanent link: `POST /api/get-permanent-url`"])
    assert visit(site, bound) == NO_REFERER
    assert visit(site, bound, "https://partner.example/") == (200, PNG)
    site.advance(HOUR + 1)
    assert visit(site, one_hour) == INVALID
    assert visit(site, two_days) == (200, FILES["report.pdf"])
    site.advance(2 * DAY)
    assert visit(site, two_days) == INVALID
    assert visit(site, permanent) == (200, FILES["film.mp4"])
    assert visit(site, found["data"]["file_url"]) == (200, PNG)


def test_curl_makes_a_link_of_a_resumable_upload(site, reader):
    data = json.loads(reader.follow("uploads", KEY=Backend(site).key)["With curl"])["data"]
    assert data["file_name"] == "course.zip"
    assert visit(site, data["file_url"]) == (200, FILES["course.zip"])


def test_a_script_makes_the_first_admin_and_signs_in(reader):
    account = json.loads(reader.follow("accounts")["Signing in from a program"])
    assert (account["username"], account["role"]) == ("owner", "admin")


def test_an_asset_is_sold_and_the_log_says_who_got_it(site, reader):
    printed = reader.follow("accounts", "assets", "monitoring")
    assert reader.has("copy.pdf") == FILES["report.pdf"]
    (code,) = json.loads(printed["From a shop's backend"])["codes"]
    bought = redeem(Person(site), {"slug": "report"}, code).expect(200).json
    assert bought["downloads_left"] == 3
    events = read_csv(printed["The audit log"].encode())
    assert ("download_request", "owner") in {(one["event_type"], one["username"]) for one in events}


def test_a_post_is_published(site, reader):
    reader.follow("accounts", "blog")
    assert "Some <em>words</em>." in site.get("/blog/hello").expect(200).text


def test_a_package_is_published_and_fetched_with_either_token(site, reader):
    admin = Person(site, "admin")
    fields = {"name": "builds", "owner": admin.name}
    client = admin.post("/api/admin/oauth-clients", json=fields).expect(201).json
    login = {"CLIENT_ID": client["client_id"], "SECRET": client["client_secret"]}
    printed = reader.follow("accounts", "packages", **login)
    personal = printed["From a token to `flutter pub get`"].strip()
    package = archive("my_package")
    Pub(site, personal).publish(package, "my_package")
    for token in personal, json.loads(printed["OAuth2"])["access_token"]:
        assert Pub(site, token).get("my_package") == {"my_package": package}
    bearer(site, "none").get("/api/packages/my_package").expect(401)


def test_each_page_opens_for_those_whom_the_table_names_and_no_lower(site):
    roles = {"Members": "member", "Staff": "manager", "Admins": "admin"}
    visitors = [Visitor(site), *(Visitor(site).sign_in(role) for role in roles.values())]
    rows = re.findall(r"^\| (`/.*?) \| (\w+) \|", PAGES["pages"].read_text(), re.M)
    assert len(rows) >= 4
    for paths, who in rows:
        rank = ["Anyone", *roles].index(who)
        for path in re.findall(r"`(.*?)`", paths):
            visitors[rank].get(path).expect(200)
            assert all(lower.get(path).status in (303, 403) for lower in visitors[:rank]), path


def test_every_path_that_a_page_names_is_part_of_a_route(site):
    known = " ".join(route.path("{}") for route in routes_of(site))
    text = "".join(page.read_text() for page in PAGES.values())
    named = re.findall(r"`(?:[A-Z]+ )?(/[\w/{}.-]*)", PARAMETER.sub("{}", text))
    assert named and [path for path in named if path not in known] == []


def test_every_test_that_the_manual_names_exists():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", manual))
    assert named and named - set(re.findall(r"^def (test_\w+)", sources, re.M)) == set()
