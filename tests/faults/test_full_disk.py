"""A disk that is full, or whose writes, syncs or hard links fail."""

from errno import EDQUOT, EIO, ENOSPC, EPERM

import pytest

from faults.rig import MIB, UNLIMITED
from faults.stock import LARGE, SMALL, Stock, get_request
from support.assets import ask, redeem
from support.links import visit
from support.packages import BEGIN, archive, new_name, publish, upload
from support.raw import Wire
from support.uploads import Upload
from support.waiting import eventually
from support.web import File

DATABASE = "postern.db"
WAITING = "events and counters wait in memory"
ERRORS = {500: "internal_error", 503: "service_unavailable", 507: "insufficient_storage"}


@pytest.fixture(scope="module")
def site(new_shared_rig):
    return new_shared_rig(**UNLIMITED)


@pytest.fixture(scope="module")
def stock(site):
    return Stock(site)


def upload_each_kind(stock, package_url):
    asset = {"title": "New", "type": "free", "file": File("new.zip", LARGE)}
    return [
        stock.backend.try_upload(SMALL),
        stock.backend.try_upload(bytes(3 * MIB)),
        stock.shop.staff.post("/api/admin/assets", parts=asset),
        upload(stock.publisher, package_url, archive(new_name())),
    ]


def records(site):
    tables = ["link_files", "links", "assets", "package_uploads WHERE state = 'received'"]
    return [site.count(table) for table in tables]


@pytest.mark.parametrize(
    "fault, status, cause",
    [
        ({"write": ENOSPC}, 507, "No space left on device"),
        ({"write": EDQUOT}, 507, "Disk quota exceeded"),
        ({"sync": ENOSPC}, 507, "No space left on device"),
        ({"write": ENOSPC, "under": DATABASE}, 507, "database or disk is full"),
        ({"write": EIO}, 500, "Input/output error"),
        ({"sync": EIO}, 500, "Input/output error"),
    ],
    ids=str,
)
def test_a_failed_upload_says_why_leaves_nothing_and_works_later(site, stock, fault, status, cause):
    package_url = stock.publisher.get(BEGIN).expect(200).json["url"]
    before = site.storage.keys(), records(site)
    log_start = len(site.log)
    with site.failing_disk(**fault):
        replies = upload_each_kind(stock, package_url)
        stock.check_downloads()
    for reply in replies:
        assert ERRORS[status] in reply.expect(status).text
        assert str(site.data) not in reply.text
    logged = [
        line for line in site.log[log_start:].splitlines() if "POST /" in line and cause in line
    ]
    assert len(logged) == len(replies), site.log
    assert (site.storage.keys(), records(site)) == before
    assert [reply.status for reply in upload_each_kind(stock, package_url)] == [200, 200, 201, 204]


def test_a_disk_that_fills_during_an_upload_gets_its_room_back(site, stock):
    keys = site.storage.keys()
    request = stock.upload_request(bytes(2 * MIB))
    with Wire(site) as wire:
        wire.send(request[:MIB])
        eventually(lambda: site.storage.keys() != keys)
        with site.failing_disk(write=ENOSPC):
            wire.send(request[MIB:])
            wire.reply().expect(507)
            assert site.storage.keys() == keys


@pytest.mark.parametrize("fault", [{"write": ENOSPC}, {"sync": EIO}], ids=str)
def test_downloads_go_on_and_their_events_and_counts_are_written_later(new_rig, fault):
    site = new_rig(**UNLIMITED)
    stock = Stock(site)

    def download_and_be_refused():
        for _ in range(5):
            stock.check_downloads()
            site.get("/api/permanent-file/made-up").expect(403)

    with site.failing_disk(**fault):
        download_and_be_refused()
        eventually(lambda: WAITING in site.log)
        download_and_be_refused()
        site.get("/health").expect(200)
        assert site.event_count("package_download") == 0
    eventually(lambda: "being written again" in site.log)
    assert site.log.count(WAITING) == 1
    site.restart()
    assert site.event_count("package_download") == site.event_count("link_refused") == 10
    for link in stock.small, stock.large:
        assert stock.backend.facts(link["file_id"])["access_count"] == 10
    assert site.storage.query("SELECT download_count FROM packages") == [{"download_count": 10}]


@pytest.mark.parametrize(
    "fault, status",
    [({"write": ENOSPC}, 507), ({"write": EIO}, 503), ({"sync": EIO}, 503)],
    ids=str,
)
def test_a_change_that_cannot_be_recorded_is_refused_and_costs_nothing(site, stock, fault, status):
    (code,) = stock.shop.codes(stock.asset)
    url = ask(stock.buyer, stock.asset).expect(200).json["url"]
    package = archive(new_name())
    log_start = len(site.log)
    with site.failing_disk(**fault):
        replies = [
            redeem(stock.buyer, stock.asset, code),
            site.get(url),
            publish(stock.publisher, package),
            stock.backend.revoke(file_id=stock.small["file_id"]),
        ]
    for reply in replies:
        assert ERRORS[status] in reply.expect(status).text
    assert "redeem: database: " in site.log[log_start:]
    stock.check_downloads()
    assert visit(site, url) == (200, LARGE)
    redeem(stock.buyer, stock.asset, code).expect(200)
    publish(stock.publisher, package).expect(200)
    site.kill()
    site.start()
    site.get(url).expect(403)
    redeem(stock.buyer, stock.asset, code).expect(400)
    publish(stock.publisher, package).expect(400)
    assert site.is_database_sound()


def test_a_commit_that_failed_to_sync_still_has_its_file_if_it_turns_up(site, stock):
    # The first commit to a new log would fail earlier, on the log's header.
    stock.backend.upload(SMALL)
    with site.failing_disk(sync=EIO, under=DATABASE):
        stock.backend.try_upload(LARGE).expect(503)
        site.kill()
    site.start()
    files = site.storage.query("SELECT * FROM link_files")
    assert len(LARGE) in {file["file_size"] for file in files}
    for file in files:
        assert len(site.storage.read(file["storage_key"])) == file["file_size"]
    assert site.is_database_sound()


@pytest.mark.parametrize("is_finished", [True, False])
def test_a_download_that_ends_on_a_full_disk_is_recorded_later(site, stock, is_finished):
    content = bytes(16 * MIB)
    asset = stock.shop.add(content)
    buyer = stock.shop.buyer(asset, max_downloads=1)
    url = ask(buyer, asset).expect(200).json["url"]
    log_start = len(site.log)
    with Wire(site, window=16384) as wire:
        wire.send(get_request(url))
        wire.head().expect(200)
        with site.failing_disk(write=ENOSPC):
            with wire:
                assert not is_finished or wire.stream.read(len(content)) == content
            eventually(lambda: "after GET /download/" in site.log[log_start:])
    site.restart()
    events = site.events("download_complete" if is_finished else "download_request")
    assert events[-1]["resource"] == f"asset:{asset['id']}"
    assert events[-1]["metadata"] == {"step": "finished" if is_finished else "broke off"}
    if is_finished:
        site.get(url, headers={"Range": "bytes=0-"}).expect(403)
    # Only a download that broke off earns a free retry.
    ask(buyer, asset).expect(403 if is_finished else 200)


def test_a_resumable_upload_is_stored_on_a_disk_without_hard_links(site, stock):
    finished = Upload(stock.backend, LARGE).send()
    with site.failing_disk(link=EPERM):
        link = finished.link()
    assert visit(site, link["file_url"]) == (200, LARGE)
