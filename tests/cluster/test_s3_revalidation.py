"""Copies in memory and on disk of objects that other software deletes from the bucket."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from support.assets import Shop, ask, receive
from support.links import LARGEST_CACHED, Backend, visit
from support.waiting import eventually

INTERVAL = 60


@pytest.fixture(params=[100, LARGEST_CACHED + 1], ids=["in memory", "on disk"])
def content(request):
    return bytes(request.param)


def warm(s3_relay, download):
    """Downloads until S3 is not asked for the bytes."""

    def is_local():
        before = len(s3_relay.requests(b"Range: "))
        download()
        return len(s3_relay.requests(b"Range: ")) == before

    eventually(is_local)


@pytest.fixture
def hot(relayed_site, s3_relay, content):
    """A site, and the URL and key of a file that it has a copy of."""
    site = relayed_site()
    link = Backend(site).permanent(content)
    warm(s3_relay, lambda: site.get(link["file_url"]).expect(200))
    s3_relay.sent.clear()
    return site, link["file_url"], link["s3_key"]


@pytest.mark.parametrize("damage", ["deleted", "cut short"])
def test_a_copy_outlives_its_object_by_a_minute_at_most(hot, content, damage):
    site, url, key = hot
    if damage == "deleted":
        site.storage.remove(key)
    else:
        site.storage.write(key, content[1:])
    site.advance_deadlines(INTERVAL)
    assert [site.get(url).status for _ in range(2)] == [500, 500]
    assert list(site.data.glob("cache/*")) == []
    eventually(lambda: site.events("storage_fault"))
    site.storage.write(key, content)
    assert visit(site, url) == (200, content)


def test_one_request_a_minute_asks_the_bucket_and_no_other_waits(hot, s3_relay, content):
    site, url, key = hot
    s3_relay.disturb(hold_at=b"HEAD ")
    site.advance_deadlines(INTERVAL)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(visit, site, url)
        eventually(lambda: s3_relay.requests(key.encode()))
        assert [visit(site, url) for _ in range(5)] == [(200, content)] * 5
        s3_relay.disturb()
        assert first.result() == (200, content)
    assert visit(site, url) == (200, content)
    assert [head.split()[0] for head in s3_relay.requests(key.encode())] == [b"HEAD"]


def test_a_copy_is_served_until_an_unreachable_bucket_answers_again(hot, s3_relay, content):
    site, url, key = hot
    s3_relay.stop()
    site.storage.remove(key)
    site.advance_deadlines(INTERVAL)
    assert [visit(site, url) for _ in range(3)] == [(200, content)] * 3
    assert site.log.count("served without revalidation") == 1
    s3_relay.start()
    site.advance_deadlines(INTERVAL)
    site.get(url).expect(500)


def test_a_buyer_pays_once_for_a_revalidated_copy_and_not_for_a_deleted_one(
    relayed_site, s3_relay, content
):
    site = relayed_site(download_token_rate=1000)
    shop = Shop(site)
    asset = shop.add(content)
    regular, buyer = shop.buyer(asset, max_downloads=1000), shop.buyer(asset, max_downloads=2)
    warm(s3_relay, lambda: receive(regular, asset))
    site.advance_deadlines(INTERVAL)
    assert receive(buyer, asset).body == content
    (row,) = site.storage.query("SELECT storage_key FROM asset_files")
    site.storage.remove(row["storage_key"])
    site.advance_deadlines(INTERVAL)
    site.get(ask(buyer, asset).expect(200).json["url"]).expect(500)
    site.storage.write(row["storage_key"], content)
    assert receive(buyer, asset).body == content
