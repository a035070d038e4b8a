"""All of an asset's files as one ZIP."""

import io
import os
import random
import subprocess
import unicodedata
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.accounts import Person
from support.assets import Shop, ask, receive
from support.blocks import numbered_blocks
from support.certificates import start_with_scheme
from support.purchases import get_range
from support.raw import Wire, request_head
from support.storage import EmbeddedStorage
from support.waiting import eventually
from support.web import File

KIB = 2**10
MIB = 2**20
GIB = 2**30
VIETNAMESE = "Bài học đầu tiên.mp4"
CHINESE = "第一课 讲义.pdf"
LESSONS = [(VIETNAMESE, b"Xin chao"), ("notes.txt", b"Notes"), (CHINESE, b"Ni hao")]
# More than the buffers of a connection hold, so that a reader can keep the server in the first.
LARGE = [("first.bin", b"".join(numbered_blocks(12))), *LESSONS]
ROOMY = {"download_token_rate": 100_000, "rate_limit_public": 100_000, "rate_limit_admin": 100_000}


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**ROOMY).start()


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


class Course:
    """An asset of these pairs of a name and content, and a buyer of it."""

    def __init__(self, shop, files, **fields):
        self.site, self.staff = shop.site, shop.staff
        (name, content), *others = files
        self.asset = shop.add(content, name, **fields)
        self.files_path = f"/api/admin/assets/{self.asset['id']}/files"
        for name, content in others:
            self.add(name, content)
        self.buyer = self.site if fields.get("type") == "free" else shop.buyer(self.asset)

    def add(self, name, content):
        self.staff.post(self.files_path, parts={"file": File(name, content)}).expect(201)

    def new_url(self):
        return ask(self.buyer, self.asset, json={"all": True}).expect(200).json["url"]

    def fetch(self):
        return self.site.get(self.new_url()).expect(200)

    def files(self):
        return self.buyer.get(f"/api/assets/{self.asset['slug']}").expect(200).json["files"]

    def left(self):
        return [file["downloads_left"] for file in self.files()]

    def rows(self):
        sql = "SELECT * FROM asset_files WHERE asset_id = ? ORDER BY position"
        return self.site.storage.query(sql, self.asset["id"])

    def await_checksums(self):
        eventually(lambda: all(row["crc32"] is not None for row in self.rows()))

    def enlarge(self, index, size, marks, checksum=None):
        """Puts a sparse file in place of one that was uploaded."""
        self.await_checksums()
        row = self.rows()[index]
        self.site.storage.write_sparse(row["storage_key"], size, marks)
        sql = "UPDATE asset_files SET file_size = ?, crc32 = ? WHERE id = ?"
        self.site.storage.query(sql, size, checksum, row["id"])

    @contextmanager
    def stalled(self, url):
        """A connection on which the ZIP has begun, and its length."""
        with Wire(self.site, window=64 * KIB) as wire:
            wire.send(request_head("GET", urlsplit(url).path, {"Connection": "close"}))
            yield wire, int(wire.head().expect(200).headers["Content-Length"])


def unpack(content):
    """The names and contents in order. Python checks each CRC-32 as it reads."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return [(entry.filename, archive.read(entry)) for entry in archive.infolist()]


def unzip(*words):
    variables = {**os.environ, "LC_ALL": "C.UTF-8"}
    command = ["unzip", *map(str, words)]
    return subprocess.run(command, env=variables, check=True, capture_output=True, text=True).stdout


@settings(max_examples=min(30, settings().max_examples))
@given(
    sizes=st.lists(st.integers(1, 300) | st.integers(1, 700 * KIB), min_size=1, max_size=4),
    data=st.data(),
)
def test_a_zip_fetched_in_any_ranges_equals_the_whole_and_unpacks_to_the_files(shop, sizes, data):
    files = [(f"{n}.bin", random.Random(n).randbytes(size)) for n, size in enumerate(sizes)]
    course = Course(shop, files, type="free")
    whole = course.fetch().body
    assert unpack(whole) == files
    offsets = [entry.header_offset for entry in zipfile.ZipFile(io.BytesIO(whole)).infolist()]
    near_header = st.builds(int.__add__, st.sampled_from(offsets), st.integers(-2, 50))
    near_end = st.integers(len(whole) - 100, len(whole))
    cuts = data.draw(st.sets(near_header | near_end | st.integers(0, len(whole)), max_size=6))
    edges = sorted({0, len(whole)} | {cut for cut in cuts if 0 < cut < len(whole)})
    ranges = data.draw(st.permutations(list(zip(edges, edges[1:]))))
    # A token of its own for each range, since a claimed one answers only after a pause.
    for start, end in ranges:
        reply = get_range(shop.site, course.new_url(), f"{start}-{end - 1}").expect(206)
        assert reply.headers["Content-Range"] == f"bytes {start}-{end - 1}/{len(whole)}"
        assert reply.body == whole[start:end]


def test_a_zip_needs_a_right_and_costs_one_of_each(site, shop):
    course = Course(shop, LESSONS)
    ask(site, course.asset, json={"all": True}).expect(401)
    for outsider in (Person(site), shop.staff, shop.buyer(shop.add())):
        ask(outsider, course.asset, json={"all": True}).expect(403)
    url, spare = course.new_url(), course.new_url()
    assert unpack(site.get(url).expect(200).body) == LESSONS
    assert course.left() == [2, 2, 2]
    site.get(url).expect(403)
    for _ in range(2):
        one = ask(course.buyer, course.asset, json={"file_id": course.files()[1]["id"]})
        site.get(one.expect(200).json["url"]).expect(200)
    refusal = ask(course.buyer, course.asset, json={"all": True}).expect(403)
    assert refusal.json["error"] == "no_downloads_left"
    site.get(spare).expect(403)
    assert course.left() == [2, 0, 2]


def test_revoking_the_code_ends_a_zip_that_has_begun(site, shop):
    course = Course(shop, LESSONS)
    url = course.new_url()
    get_range(site, url, "0-9").expect(206)
    shop.act("revoke", course.buyer.code)
    get_range(site, url, "10-").expect(403)


def test_all_and_a_file_cannot_be_asked_for_together(shop):
    course = Course(shop, LESSONS)
    both = {"all": True, "file_id": course.files()[0]["id"]}
    assert set(ask(course.buyer, course.asset, json=both).expect(400).json["fields"]) == {"file_id"}


def test_a_zip_answers_head_and_conditions_as_a_file_does(site, shop):
    course = Course(shop, LESSONS, title="Khóa học: 1/2")
    url = course.new_url()
    head = site.head(url).expect(200).headers
    assert head["Content-Type"] == "application/zip"
    assert head["Content-Disposition"].startswith("attachment")
    assert head["Content-Disposition"].endswith(quote("Khóa học_ 1_2.zip"))
    assert (head["Accept-Ranges"], head["X-Accel-Buffering"]) == ("bytes", "no")
    assert "no-store" in head["Cache-Control"]
    site.get(url, headers={"If-None-Match": head["ETag"]}).expect(304)
    site.get(url, headers={"If-Match": '"other"'}).expect(412)
    past_end = get_range(site, url, f"{head['Content-Length']}-").expect(416)
    assert past_end.headers["Content-Range"] == f"bytes */{head['Content-Length']}"
    assert course.left() == [3, 3, 3]
    end = site.get(url, headers={"Range": "bytes=-22", "If-Range": head["ETag"]}).expect(206)
    whole = site.get(url, headers={"Range": "bytes=5-", "If-Range": '"other"'}).expect(200).body
    assert (len(whole), whole[-22:]) == (int(head["Content-Length"]), end.body)
    assert {entry.extract_version for entry in zipfile.ZipFile(io.BytesIO(whole)).infolist()} == {
        20
    }
    assert b"PK\x06\x06" not in whole


def test_a_change_of_the_files_ends_the_token_and_a_change_of_a_title_does_not(site, shop):
    course = Course(shop, LESSONS, type="free")
    path = f"{course.files_path}/{course.files()[0]['id']}"
    url = course.new_url()
    shop.staff.put(path, json={"title": "Welcome"}).expect(200)
    etags = {site.head(url).expect(200).headers["ETag"]}
    changes = [
        lambda: shop.staff.put(path, parts={"file": File(VIETNAMESE, b"Xin CHAO")}).expect(200),
        lambda: course.add("bonus.txt", b"Bonus"),
        lambda: shop.staff.delete(f"{course.files_path}/{course.files()[1]['id']}"),
        lambda: shop.staff.put(path, json={"position": 3}).expect(200),
    ]
    for change in changes:
        change()
        site.get(url).expect(403)
        url = course.new_url()
        etags.add(site.head(url).expect(200).headers["ETag"])
    assert len(etags) == 1 + len(changes)
    expected = [LESSONS[2], ("bonus.txt", b"Bonus"), (VIETNAMESE, b"Xin CHAO")]
    assert unpack(site.get(url).expect(200).body) == expected


def test_names_are_made_safe_and_distinct(site, shop, tmp_path):
    names = [
        (unicodedata.normalize("NFD", VIETNAMESE), VIETNAMESE),
        (VIETNAMESE.upper(), "BÀI HỌC ĐẦU TIÊN (2).MP4"),
        (CHINESE, CHINESE),
        ("notes.txt", "notes.txt"),
        ("notes.txt", "notes (3).txt"),
        ("notes (2).txt", "notes (2).txt"),
        ("code.tar.gz", "code.tar.gz"),
        ("code.tar.gz", "code (2).tar.gz"),
        ("../../up.txt", ".._.._up.txt"),
        ("C:\\boot.ini", "C__boot.ini"),
        ('what? <a|b> "c"*\t.txt', "what_ _a_b_ _c___.txt"),
        ("photo\u202egpj.exe", "photo_gpj.exe"),
        ("aux.c", "_aux.c"),
        ("COM1 .txt", "_COM1 .txt"),
        ("console.txt", "console.txt"),
        (".profile", ".profile"),
        ("The end. . ", "The end"),
        ("..", "_"),
        ("课" * 100 + ".pdf", "课" * 83 + ".pdf"),
        ("课" * 101 + ".pdf", "课" * 82 + " (2).pdf"),
    ]
    course = Course(shop, [("file", b"%d" % number) for number in range(len(names))], type="free")
    # An upload cleans some of these itself, but the ZIP must not depend on that.
    for row, (name, _) in zip(course.rows(), names):
        site.storage.query("UPDATE asset_files SET file_name = ? WHERE id = ?", name, row["id"])
    expected = [(safe, b"%d" % number) for number, (_, safe) in enumerate(names)]
    content = course.fetch().body
    assert unpack(content) == expected
    (tmp_path / "all.zip").write_bytes(content)
    unzip(tmp_path / "all.zip", "-d", tmp_path / "out")
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == dict(expected)
    assert abs((tmp_path / "out" / CHINESE).stat().st_mtime - site.now()) < 600


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_broken_zip_resumes_or_starts_again_for_one_charge(new_site, scheme):
    site = start_with_scheme(new_site(), scheme)
    course = Course(Shop(site), LARGE)

    def broken():
        def breaks():
            steps = [row["metadata"].get("step") for row in site.events("download_request")]
            return steps.count("broke off")

        url, before = course.new_url(), breaks()
        with course.stalled(url) as (wire, _):
            start = wire.stream.read(MIB)
        eventually(lambda: breaks() > before)
        return url, start

    url, start = broken()
    assert unpack(start + get_range(site, url, f"{MIB}-").expect(206).body) == LARGE
    assert course.left() == [2] * 4
    eventually(lambda: site.events("download_complete"))
    get_range(site, url).expect(403)
    url, _ = broken()
    assert unpack(course.fetch().body) == LARGE
    assert course.left() == [1] * 4
    get_range(site, url).expect(403)


def test_a_resumed_zip_of_many_files_is_right_and_has_one_of_them_open(site, shop):
    # Small files with long names, so that the first instalment ends inside a header.
    small = [(f"{n:0200}", random.Random(n).randbytes(50)) for n in range(100)]
    files = [("lead.bin", bytes(384 * KIB)), *small, LARGE[0], *LESSONS]
    course = Course(shop, files, type="free")
    url = course.new_url()
    start = get_range(site, url, "0-0").expect(206).body
    course.await_checksums()
    descriptors = Path(f"/proc/{site.process.pid}/fd")
    before = len(os.listdir(descriptors))
    with Wire(site, window=64 * KIB) as wire:
        wire.send(request_head("GET", urlsplit(url).path, {"Range": "bytes=1-"}))
        length = int(wire.head().expect(206).headers["Content-Length"])
        start += wire.stream.read(MIB)
        assert len(os.listdir(descriptors)) < before + 20
        assert unpack(start + wire.stream.read(length - MIB)) == files


def test_a_missing_file_costs_no_download(site, shop):
    course = Course(shop, LESSONS)
    course.await_checksums()
    key = course.rows()[-1]["storage_key"]
    site.storage.remove(key)
    url = course.new_url()
    site.get(url).expect(500)
    get_range(site, url).expect(500)
    assert course.left() == [3, 3, 3]
    site.storage.write(key, LESSONS[-1][1])
    assert unpack(site.get(url).expect(200).body) == LESSONS


def test_a_file_that_is_lost_during_a_zip_breaks_it_off_and_earns_a_free_retry(site, shop):
    course = Course(shop, LARGE)
    key = course.rows()[-1]["storage_key"]
    with course.stalled(course.new_url()) as (wire, length):
        site.storage.remove(key)
        assert len(LARGE[0][1]) < len(wire.rest()) < length
    eventually(lambda: any(key in str(row["metadata"]) for row in site.events("storage_fault")))
    site.storage.write(key, LARGE[-1][1])
    path = f"/api/assets/{course.asset['slug']}"
    eventually(lambda: course.buyer.get(path).json["has_free_retry_of_all"])
    assert unpack(course.fetch().body) == LARGE
    assert course.left() == [2] * 4


def test_checksums_are_computed_after_an_upload_and_at_a_start(new_site):
    site = new_site().start()
    course = Course(Shop(site), LESSONS)
    expected = [zlib.crc32(content) for _, content in LESSONS]
    eventually(lambda: [row["crc32"] for row in course.rows()] == expected)
    site.stop()
    site.storage.query("UPDATE asset_files SET crc32 = NULL")
    site.start()
    eventually(lambda: [row["crc32"] for row in course.rows()] == expected)


def test_a_zip_that_is_not_ready_says_so_costs_nothing_and_does_not_delay_a_stop(new_site):
    site = new_site(storage=EmbeddedStorage).start()
    course = Course(Shop(site), LESSONS)
    course.enlarge(0, 1024 * GIB, {})
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(site.get, course.new_url())
        eventually(lambda: waiting.done() or site.advance(2))
    reply = waiting.result().expect(503)
    assert "still being prepared" in reply.text
    assert int(reply.headers["Retry-After"]) > 1
    assert course.left() == [3, 3, 3]
    site.stop()


def save_sparsely(stream, file, length):
    zeroes = bytes(MIB)
    while length > 0:
        block = stream.read(min(MIB, length))
        assert block
        if block == zeroes:
            file.seek(MIB, os.SEEK_CUR)
        else:
            file.write(block)
        length -= len(block)


@pytest.mark.bulk
@pytest.mark.own_storage
def test_a_zip_over_4_gib_resumes_in_little_memory_and_unzip_and_python_accept_it(new_site):
    site = new_site(storage=EmbeddedStorage).start()
    files = [("notes.txt", b"First"), *LESSONS]
    course = Course(Shop(site), files)
    size = 4 * GIB + MIB
    marks = {0: b"Start", 4 * GIB - 3: b"Middle", size - 3: b"End"}
    idle = site.memory("VmRSS")
    course.enlarge(1, size, marks)
    url = course.new_url()
    eventually(lambda: site.head(url).status == 200, timeout=120)
    saved = site.folder / "all.zip"
    with saved.open("wb") as file:
        with course.stalled(url) as (wire, length):
            save_sparsely(wire.stream, file, 8 * MIB)
        with Wire(site) as wire:
            wire.send(request_head("GET", urlsplit(url).path, {"Range": f"bytes={8 * MIB}-"}))
            wire.head().expect(206)
            save_sparsely(wire.stream, file, length - 8 * MIB)
    assert site.memory() - idle < 32 * MIB
    assert course.left() == [2] * 4

    names = ["notes.txt", VIETNAMESE, "notes (2).txt", CHINESE]
    with ThreadPoolExecutor(1) as pool, zipfile.ZipFile(saved) as archive:
        testing = pool.submit(unzip, "-t", saved)
        assert archive.testzip() is None
        assert archive.namelist() == names
        assert archive.getinfo(VIETNAMESE).file_size == size
        assert archive.read(CHINESE) == LESSONS[2][1]
    assert "No errors detected" in testing.result()
    assert unzip("-Z1", saved).splitlines() == names


def test_after_a_broken_zip_the_files_can_be_had_one_by_one_and_only_once(new_site):
    site = new_site(**ROOMY).start()
    course = Course(Shop(site), LESSONS, max_downloads="1")
    url = course.new_url()
    get_range(site, url, "0-9").expect(206)
    site.advance(6)
    assert course.left() == [0, 0, 0]
    assert all(file["can_download"] and file["has_free_retry"] for file in course.files())
    for file, (_, content) in zip(course.files(), LESSONS):
        assert receive(course.buyer, course.asset, json={"file_id": file["id"]}).body == content
        get_range(site, url, "10-").expect(403)
    assert course.left() == [0, 0, 0]
    assert not any(file["can_download"] for file in course.files())


def test_a_file_that_can_be_paid_for_leaves_an_unfinished_zip_alone(new_site):
    site = new_site(**ROOMY).start()
    course = Course(Shop(site), LESSONS)
    url = course.new_url()
    start = get_range(site, url, "0-9").expect(206).body
    site.advance(6)
    receive(course.buyer, course.asset)
    assert unpack(start + get_range(site, url, "10-").expect(206).body) == LESSONS
    assert course.left() == [1, 2, 2]
