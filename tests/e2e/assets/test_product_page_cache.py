"""Visitors share one rendering of a product's page, which follows all that it shows."""

from datetime import datetime, timezone

import pytest

from support.accounts import Visitor
from support.assets import Shop, receive, started_url
from support.markup import open_page


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


def page_of(site, asset, query="", visitor=None):
    return open_page(visitor or Visitor(site), f"/assets/{asset['slug']}{query}")


def test_a_second_view_reads_nothing_from_the_database(site, shop):
    asset = shop.add(title="Seen once")
    assert page_of(site, asset).heading == "Seen once"
    site.storage.query("UPDATE assets SET title = 'Changed by SQL' WHERE id = ?", asset["id"])
    again = page_of(site, asset, "?utm_source=news", Visitor(site).sign_in())
    assert again.heading == "Changed by SQL"
    cached = page_of(site, asset)
    assert cached.heading == "Seen once"
    assert cached.reply.headers["Cache-Control"] == "private, no-store"
    site.advance(61)
    assert page_of(site, asset).heading == "Changed by SQL"


def test_the_page_follows_its_asset_and_its_files(site, shop):
    asset = shop.add(price_amount="19.90", currency="EUR")
    assert "19.90 EUR" in page_of(site, asset).text
    shop.change(asset, price_amount="24.50", currency="EUR").expect(200)
    assert "24.50 EUR" in page_of(site, asset).text
    shop.add_file(asset)
    assert "2 files" in page_of(site, asset).text
    shop.change(asset, is_published="false").expect(200)
    Visitor(site).get(f"/assets/{asset['slug']}").expect(404)


def test_the_page_follows_batches_that_are_made_revoked_or_expire(site, shop):
    asset = shop.add()
    assert "A code gives 3 downloads" in page_of(site, asset).text
    (code,) = shop.codes(asset, max_downloads=7)
    assert "A code gives 7 downloads" in page_of(site, asset).text
    soon = datetime.fromtimestamp(site.now() + 30, timezone.utc).isoformat()
    shop.codes(asset, max_downloads=2, expires_at=soon)
    assert "at least 2 downloads" in page_of(site, asset).text
    site.advance(31)
    assert "A code gives 7 downloads" in page_of(site, asset).text
    shop.revoke_batch(code)
    assert "A code gives 3 downloads" in page_of(site, asset).text


def test_a_code_in_the_address_is_shown_to_its_holder_alone(site, shop):
    asset = shop.add()
    (code,) = shop.codes(asset)
    assert page_of(site, asset, f"?code={code}").one("input", name="code")["value"] == code
    assert code not in page_of(site, asset).reply.text
    assert code not in page_of(site, asset, "?code=").reply.text


def test_a_started_download_is_one_visitors_and_the_api_counts_it(site, shop):
    asset = shop.add(b"Free for all", type="free")
    page = page_of(site, asset)
    started = page.send("Download")
    assert "Refresh" not in page_of(site, asset).reply.headers
    assert page.visitor.get(started_url(started)).expect(200).body == b"Free for all"
    path = f"/api/assets/{asset['slug']}"
    before = site.get(path).json["download_count"]
    receive(site, asset)
    assert site.get(path).json["download_count"] > before
