"""The allowance counts for each file, on the terms of the batch, the asset or the site."""

import pytest
from hypothesis import given, strategies

from support.accounts import Visitor
from support.assets import Shop, ask, at_once, read_csv, receive, redeem, refused_fields
from support.links import DAY
from support.purchases import get_range
from support.web import File


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(rate_limit_enabled="false").start()


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


def choose(file):
    return {"json": {"file_id": file["id"]}}


def url_of(buyer, asset, file):
    return ask(buyer, asset, **choose(file)).expect(200).json["url"]


def facts(buyer, asset):
    return buyer.get(f"/api/assets/{asset['slug']}").expect(200).json


def left(buyer, asset):
    return [file["downloads_left"] for file in facts(buyer, asset)["files"]]


@given(
    allowances=strategies.lists(strategies.integers(1, 2), min_size=1, max_size=2),
    choices=strategies.lists(strategies.integers(0, 2), max_size=8),
)
def test_each_file_downloads_as_often_as_the_codes_allow_together(shop, allowances, choices):
    asset = shop.add_course("abc")
    buyer = shop.buyer(asset, max_downloads=allowances[0])
    for allowance in allowances[1:]:
        redeem(buyer, asset, *shop.codes(asset, max_downloads=allowance)).expect(200)
    expected = [sum(allowances)] * 3
    for choice in choices:
        file = asset["files"][choice]
        if expected[choice]:
            assert receive(buyer, asset, **choose(file)).text == file["file_name"]
            expected[choice] -= 1
        else:
            assert (
                ask(buyer, asset, **choose(file)).expect(403).json["error"] == "no_downloads_left"
            )
    assert left(buyer, asset) == expected
    assert facts(buyer, asset)["downloads_left"] == expected[0]


def test_racing_claims_get_the_allowance_of_each_file_and_no_more(new_site):
    site = new_site(rate_limit_enabled="false", free_retries=0).start()
    shop = Shop(site)
    asset = shop.add_course("abc")
    buyer = shop.buyer(asset, max_downloads=1)
    redeem(buyer, asset, *shop.codes(asset, max_downloads=1)).expect(200)
    replies = at_once(site.get, [url_of(buyer, asset, file) for file in asset["files"] * 6])
    assert sorted(reply.text for reply in replies if reply.status == 200) == list("aabbcc")
    assert {reply.status for reply in replies} == {200, 403}
    assert left(buyer, asset) == [0, 0, 0]


def test_counts_stay_with_their_file_and_a_later_file_starts_afresh(site, shop):
    asset = shop.add_course("ab")
    a, b = asset["files"]
    path = f"/api/admin/assets/{asset['id']}/files"
    buyer = shop.buyer(asset)
    for file in a, a, b:
        receive(buyer, asset, **choose(file))
    unclaimed = ask(buyer, asset).json["url"]
    shop.staff.put(f"{path}/{b['id']}", parts={"position": "1", "file": File("b", b"new")})
    shop.add_file(asset)
    assert left(buyer, asset) == [2, 1, 3]
    assert site.get(unclaimed).expect(200).body == b"a"
    assert receive(buyer, asset).body == b"new"

    (row,) = read_csv(shop.staff.get(f"/api/admin/assets/{asset['id']}/codes?format=csv").body)
    assert (row["downloads"], row["max_downloads"], row["total_downloads"]) == ("3", "3", "5")
    shop.act("reset", buyer.code)
    assert left(buyer, asset) == [3, 3, 3]


def test_deleting_a_file_ends_its_tokens_and_no_others(site, shop):
    asset = shop.add_course(["first", "second"])
    first, second = asset["files"]
    buyer = shop.buyer(asset)
    unclaimed, begun, other = (url_of(buyer, asset, file) for file in (first, first, second))
    get_range(site, begun).expect(206)
    shop.staff.delete(f"/api/admin/assets/{asset['id']}/files/{first['id']}")
    site.get(unclaimed).expect(403)
    get_range(site, begun, "1-").expect(403)
    assert site.get(other).expect(200).body == b"second"


def test_a_broken_download_earns_free_retries_of_its_own_file_only(site, shop):
    asset = shop.add_course(["first", "second"])
    buyer = shop.buyer(asset, max_downloads=1)
    for number, file in enumerate(asset["files"]):
        for attempt in range(4):
            get_range(site, url_of(buyer, asset, file)).expect(206)
            site.advance(6)
            retries = [one["has_free_retry"] for one in facts(buyer, asset)["files"]]
            assert retries[number] == (attempt < 3) and not retries[1 - number]
        ask(buyer, asset, **choose(file)).expect(403)


def test_a_buyer_fetches_many_lessons_in_a_minute_but_not_one_lesson_many_times(new_site):
    site = new_site().start()
    shop = Shop(site)
    asset = shop.add_course([f"{number}.txt" for number in range(25)])
    buyer = shop.buyer(asset)
    for file in asset["files"]:
        receive(buyer, asset, **choose(file))
    statuses = [ask(buyer, asset, **choose(asset["files"][0])).status for _ in range(25)]
    assert set(statuses) == {200, 429}


def test_a_code_follows_its_batch_or_else_the_asset_when_it_is_redeemed(site, shop):
    asset = shop.add()
    earlier = shop.buyer(asset)
    (plain,), (named,) = shop.codes(asset), shop.codes(asset, max_downloads=2)
    changed = shop.change(asset, max_downloads="7", redownload_window="2d").expect(200).json
    assert (changed["max_downloads"], changed["redownload_window"]) == (7, "2 days")
    assert changed["terms"]["window_seconds"] == 2 * DAY
    assert [shop.find(code)["max_downloads"] for code in (earlier.code, plain, named)] == [3, 7, 2]
    assert redeem(earlier, asset, plain).json["downloads_left"] == 3 + 7
    assert redeem(earlier, asset, named).json["downloads_left"] == 3 + 7 + 2
    assert shop.change(asset, title="Renamed").json["terms"] == changed["terms"]
    assert (
        shop.change(asset, max_downloads="", redownload_window="").json["terms"] == asset["terms"]
    )


def test_an_asset_sets_its_own_window_and_may_be_unlimited(new_site):
    site = new_site(rate_limit_enabled="false").start()
    shop = Shop(site)
    brief = shop.add(redownload_window="2 minutes")
    endless = shop.add(max_downloads="Unlimited", redownload_window="unlimited")
    assert endless["terms"] == {
        "max_downloads": None,
        "has_unlimited_downloads": True,
        "window_seconds": None,
        "window": None,
        "has_unlimited_time": True,
    }
    buyer = shop.buyer(endless)
    redeem(buyer, brief, *shop.codes(brief)).expect(200)
    site.advance(121)
    ask(buyer, brief).expect(403)
    for _ in range(5):
        receive(buyer, endless)
    staff = Visitor(site).sign_in("manager")
    for page in f"codes/{shop.find(buyer.code)['id']}", f"assets/{endless['id']}/codes":
        assert "5 of unlimited" in staff.get(f"/admin/{page}").expect(200).text
    shop.act("reset", buyer.code)
    shown = facts(buyer, endless)
    assert (shown["downloads_left"], shown["available_until"]) == (None, None)
    assert shown["has_unlimited_downloads"] and shown["has_unlimited_time"]
    assert shop.act("revoke", buyer.code)["max_downloads"] is None
    ask(buyer, endless).expect(403)


@pytest.mark.parametrize(
    "name, value",
    [("max_downloads", value) for value in ("-1", "1.5", "1000001", "many")]
    + [("redownload_window", value) for value in ("90", "0", "0d", "30s", "40000d", "soon")],
)
def test_terms_that_are_in_doubt_are_refused(shop, name, value):
    assert refused_fields(shop.change(shop.add(), **{name: value})) == {name}
