"""Links as a browser meets them. Each sample is plain green, so the screen tells if it shows."""

import io
import random
import struct
import zipfile
import zlib

import pytest

from support.broken_line import BrokenLine
from support.certificates import start_with_scheme
from support.courses import FILM, green_pdf
from support.links import Backend
from support.waiting import eventually

GREEN = (0, 255, 0)
BLUE = (0, 0, 255)
PARTNER = "partner.test"
STRANGER = "stranger.test"
VIDEO = "document.querySelector('video')"
SCRIPT = "document.documentElement.setAttribute('data-ran', 'yes')"


def green_png(width=640, height=480):
    def chunk(kind, data):
        checksum = struct.pack(">I", zlib.crc32(kind + data))
        return struct.pack(">I", len(data)) + kind + data + checksum

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress((b"\0" + bytes(GREEN) * width) * height))
    return b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b"")


SAMPLES = {
    "film.mp4": FILM,
    "picture.png": green_png(),
    "paper.pdf": green_pdf(),
}
FRAME = '<iframe src="{}" width="760" height="560"></iframe>'
LINK = '<a href="{}">Open</a>'
EMBEDDINGS = [
    pytest.param("film.mp4", '<video src="{}" autoplay></video>', id="film-video"),
    pytest.param("film.mp4", FRAME, id="film-iframe"),
    pytest.param("picture.png", '<img src="{}">', id="picture-img"),
    pytest.param("picture.png", FRAME, id="picture-iframe"),
    pytest.param("paper.pdf", '<embed src="{}" width="760" height="560">', id="paper-embed"),
    pytest.param("paper.pdf", FRAME, id="paper-iframe"),
]
FETCH_RANGE = """fetch(arguments[0], {headers: {Range: arguments[1]}}).then(
    async reply => [reply.status, reply.headers.get('Content-Range'), await reply.text()],
    error => error.name)"""


def put(site, name, *options, content=None):
    (site.folder / name).write_bytes(content or SAMPLES[name])
    return site.run("put", name, "--permanent", *options).stdout.strip()


def shows(browser, colour):
    """Video is stored in other coordinates of colour, and comes back a little off."""
    seen = browser.colour_at(450, 250)
    return all(abs(left - right) <= 8 for left, right in zip(seen, colour))


def script_ran(browser):
    return browser.evaluate("document.documentElement.hasAttribute('data-ran')")


@pytest.mark.parametrize("cache_max_file", [None, 0], ids=["from-memory", "from-disk"])
def test_a_film_plays_and_seeks_until_it_is_revoked(browser, new_site, cache_max_file):
    site = new_site(cache_max_file=cache_max_file).start()
    url = put(site, "film.mp4")
    browser.open(url)
    eventually(lambda: browser.evaluate(f"{VIDEO}.currentTime > 0"))
    assert browser.evaluate(f"[{VIDEO}.duration, {VIDEO}.seekable.end(0)]") == [30, 30]
    for second, colour in [(25, BLUE), (5, GREEN)]:
        browser.evaluate(f"{VIDEO}.pause(), {VIDEO}.currentTime = {second}")
        eventually(lambda: shows(browser, colour))
        assert browser.evaluate(f"{VIDEO}.currentTime") == second
    assert browser.errors == []

    site.run("revoke", url)
    eventually(lambda: site.head(url).status == 403)
    browser.reset()  # A browser may keep what it already has.
    browser.open(url)
    assert browser.find("h1").text == "This link has expired or is not valid"


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "options", [[], ["--allow-domain", PARTNER, "--allow-empty-referer"]], ids=["free", "bound"]
)
def test_a_file_shows_when_opened_directly(browser, site, name, options):
    browser.open(put(site, name, *options))
    eventually(lambda: shows(browser, GREEN))
    assert browser.errors == []


def test_an_aac_file_plays_when_opened_directly(browser, site):
    silent_frame = bytes.fromhex("fff1508001bffc211004608c1c")
    browser.open(put(site, "song.aac", content=silent_frame * 400))
    eventually(lambda: browser.evaluate(f"{VIDEO}?.currentTime > 0"))
    assert browser.errors == []


@pytest.mark.parametrize(
    "name, encoding",
    [("a.txt", "cp1252"), ("a.txt", "utf-16"), ("a.txt", "utf-8"), ("a.html", "utf-8")],
)
def test_a_text_reads_rightly_in_the_encoding_that_it_was_saved_in(browser, site, name, encoding):
    text = "Le café coûte 5 €, et la crème brûlée est très bonne à côté."
    browser.open(put(site, name, content=text.encode(encoding)))
    assert browser.text == text


def test_a_bound_file_is_refused_when_opened_directly(browser, site):
    browser.open(put(site, "paper.pdf", "--allow-domain", PARTNER))
    assert browser.find("h1").text == "This link cannot be opened directly"
    assert not shows(browser, GREEN)


@pytest.mark.parametrize("name, markup", EMBEDDINGS)
def test_any_site_embeds_a_file_without_domains(browser, site, other_site, name, markup):
    browser.open(other_site.page(STRANGER, markup.format(put(site, name))))
    eventually(lambda: shows(browser, GREEN))
    assert browser.errors == []


@pytest.mark.parametrize("name, markup", EMBEDDINGS)
def test_only_an_allowed_domain_embeds_a_bound_file(browser, site, other_site, name, markup):
    body = markup.format(put(site, name, "--allow-domain", PARTNER))
    browser.open(other_site.page(PARTNER, body))
    eventually(lambda: shows(browser, GREEN))
    assert browser.errors == []

    refusals = len(site.events("link_refused"))
    browser.open(other_site.page(STRANGER, body))
    eventually(lambda: len(site.events("link_refused")) > refusals)
    assert not shows(browser, GREEN)


def test_hiding_the_referer_does_not_let_another_site_frame_a_file(browser, site, other_site):
    url = put(site, "paper.pdf", "--allow-domain", PARTNER, "--allow-empty-referer")
    body = '<meta name="referrer" content="no-referrer">' + FRAME.format(url)
    browser.open(other_site.page(PARTNER, body))
    eventually(lambda: shows(browser, GREEN))

    browser.open(other_site.page(STRANGER, body))
    assert "frame-ancestors" in eventually(lambda: browser.policy_errors)[0]
    assert not shows(browser, GREEN)


@pytest.mark.parametrize("name", SAMPLES)
def test_only_an_allowed_domain_links_to_a_bound_file(browser, site, other_site, name):
    body = LINK.format(put(site, name, "--allow-domain", PARTNER))
    browser.open(other_site.page(f"www.{PARTNER}", body))
    browser.follow("a")
    eventually(lambda: shows(browser, GREEN))
    assert browser.errors == []

    browser.open(other_site.page(STRANGER, body))
    browser.follow("a")
    assert browser.find("h1").text == "This link cannot be opened from there"


# Browsers send a preflight for the second form only.
@pytest.mark.parametrize("wanted", ["bytes=7-9", "bytes=-3"])
def test_scripts_fetch_ranges_across_origins(browser, site, other_site, wanted):
    free = put(site, "digits.txt", content=b"0123456789")
    bound = put(site, "digits.txt", "--allow-domain", PARTNER, content=b"0123456789")
    part = [206, "bytes 7-9/10", "789"]
    browser.open(other_site.page(PARTNER))
    assert browser.evaluate(FETCH_RANGE, bound, wanted) == part
    browser.open(other_site.page(STRANGER))
    assert browser.evaluate(FETCH_RANGE, free, wanted) == part
    assert browser.evaluate(FETCH_RANGE, bound, wanted) == "TypeError"


@pytest.mark.parametrize(
    "name, markup",
    [
        ("page.html", '<!doctype html><html><p id="mark">Hello</p>{}</html>'),
        ("drawing.svg", '<svg xmlns="http://www.w3.org/2000/svg"><g id="mark"/>{}</svg>'),
    ],
    ids=["html", "svg"],
)
def test_an_uploaded_document_runs_no_script(browser, site, other_site, name, markup):
    document = markup.format(f"<script>{SCRIPT}</script>")
    browser.open(other_site.page(PARTNER, document))
    assert script_ran(browser)

    browser.open(put(site, name, content=document.encode()))
    browser.find("#mark")
    assert not script_ran(browser)
    assert browser.evaluate("window.origin") == "null"


@pytest.mark.parametrize("kind", ["text/javascript", "module"])
def test_uploaded_javascript_does_not_run_through_a_script_tag(browser, site, other_site, kind):
    url = put(site, "code.js", content=SCRIPT.encode())
    tag = f'<script type="{kind}" src="{url}" onerror="document.title = `refused`"></script>'
    browser.open(other_site.page(PARTNER, tag))
    eventually(lambda: browser.driver.title == "refused")
    assert not script_ran(browser)
    assert site.get(url).expect(200).text == SCRIPT


def test_a_picture_shows_in_a_narrow_window_without_javascript(new_browser, site, other_site):
    browser = new_browser(javascript=False, width=480)
    body = f'<script>{SCRIPT}</script><img src="{put(site, "picture.png")}">'
    browser.open(other_site.page(PARTNER, body))
    eventually(lambda: shows(browser, GREEN))
    assert not script_ran(browser)
    assert browser.evaluate("innerWidth") == 480
    assert browser.policy_errors == []


def test_an_archive_downloads_under_its_own_name(browser, site):
    name = "Résumé 履歴書 (1).zip"
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("hello.txt", "hello\n")
    browser.open(Backend(site).permanent(archive.getvalue(), name)["file_url"])
    download = browser.download()
    assert (download.name, download.read_bytes()) == (name, archive.getvalue())


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_broken_download_is_resumed(browser, new_site, scheme):
    site = start_with_scheme(new_site(), scheme)
    content = random.Random(1).randbytes(8 << 20)
    url = Backend(site).permanent(content, "data.bin")["file_url"]
    with BrokenLine(site, break_at=len(content) * 3 // 4) as line:
        browser.open(line.reach(url))
        assert browser.download().read_bytes() == content
        assert line.carried < len(content) * 3 // 2
