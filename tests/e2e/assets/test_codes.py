"""Making codes, and what staff and a shop's backend do with them."""

import base64
import hashlib
import re

import pytest

from support.assets import Shop, ask, at_once, read_csv, receive, redeem, refused_fields, stranger
from support.links import DAY, Backend, lasting_backend, seconds_until
from support.waiting import eventually

CODE = re.compile(r"DL(\d{3,})-[0-9A-HJKMNP-TV-Z]{12}-[0-9A-HJKMNP-TV-Z]{2}")
CSV = {"Accept": "text/csv"}


@pytest.fixture
def shop(site):
    return Shop(site)


@pytest.fixture
def asset(shop):
    return shop.add()


@pytest.fixture
def backend(site):
    return lasting_backend(site, "--scope", "codes")


def codes_path(asset):
    return f"/api/admin/assets/{asset['id']}/codes"


def order(caller, asset, key=None, **fields):
    headers = {"Idempotency-Key": key}
    return caller.post(codes_path(asset), json={"quantity": 2, **fields}, headers=headers)


def states(shop, asset, query=""):
    return shop.staff.get(codes_path(asset) + query).expect(200).json


def exported(shop, asset, query=""):
    return read_csv(shop.staff.get(codes_path(asset) + query, headers=CSV).expect(200).body)


def prefix_of(code):
    return code[: code.index("-") + 5]


@pytest.mark.bulk
def test_a_batch_of_100000_is_unique_and_whole(new_site):
    shop = Shop(new_site().start())
    asset = shop.add()
    codes = shop.codes(asset, 100_000)
    assert len(set(codes)) == states(shop, asset)["total"] == 100_000
    assert {CODE.fullmatch(code)[1] for code in codes} == {"001"}
    assert sorted(row["prefix"] for row in exported(shop, asset)) == sorted(map(prefix_of, codes))
    for code in (codes[0], codes[-1]):
        redeem(shop.staff, asset, code).expect(200)


def test_codes_are_never_stored_or_logged_in_the_clear(new_site):
    site = new_site().start()
    shop, buyer = Shop(site), stranger(site)
    asset = shop.add()
    kept = order(Backend(site, "--scope", "codes"), asset, "order-1").expect(201).json["codes"]
    codes = kept + shop.codes(asset, 20)
    redeem(buyer, asset, codes[0]).expect(200)
    redeem(buyer, shop.add(), codes[1]).expect(400)
    redeem(buyer, asset, codes[2] + "X").expect(422)
    shown = f"{shop.find(codes[3])} {states(shop, asset)} {exported(shop, asset)}".encode()
    site.stop()
    (sealed,) = site.storage.query("SELECT sealed_codes FROM code_orders")
    decoded = base64.urlsafe_b64decode(sealed["sealed_codes"] + "==")
    known = site.storage.dump() + site.log.encode() + shown + decoded
    for code in codes:
        assert prefix_of(code).encode() in known
        assert code.split("-")[1][4:].encode() not in known
        for spelling in (code, code.replace("-", "")):
            assert hashlib.sha256(spelling.encode()).hexdigest().encode() not in known


@pytest.mark.parametrize(
    "field, values",
    [
        ("quantity", [0, -1, 100_001, 1.5, "many", None]),
        ("max_downloads", [0, -1, 2**63 - 1]),
        ("expires_at", ["2001-01-01T00:00:00Z", "soon"]),
        ("label", ["x" * 201, "a\0b", ["a"]]),
    ],
)
def test_a_bad_order_makes_no_codes(shop, asset, field, values):
    for value in values:
        assert refused_fields(order(shop.staff, asset, **{field: value})) == {field}
    assert states(shop, asset)["total"] == 0


@pytest.mark.parametrize("headers, fields", [(CSV, {}), ({}, {"format": "csv"})])
def test_new_codes_come_as_csv_on_request(shop, asset, headers, fields):
    reply = shop.staff.post(codes_path(asset), json={"quantity": 3, **fields}, headers=headers)
    assert reply.expect(201).headers["Content-Type"] == "text/csv; charset=utf-8"
    assert "no-store" in reply.headers["Cache-Control"]
    assert re.fullmatch(rf"{asset['slug']}-codes-\d+\.csv", reply.headers.get_filename())
    assert [shop.find(row["code"])["state"] for row in read_csv(reply.body)] == ["unused"] * 3


def test_the_list_and_the_export_tell_each_codes_state_and_take_the_same_filters(shop, asset):
    buyer = shop.buyer(asset, label="Fair", max_downloads=5)
    receive(buyer, asset)
    revoked, unused = shop.codes(asset, 2, label="Web, “été”")
    batch = shop.act("revoke", revoked)["batch_id"]
    shop.codes(shop.add(), label="Fair")
    columns = ("prefix", "label", "state", "buyer", "downloads", "max_downloads")
    sold = (prefix_of(buyer.code), "Fair", "redeemed", buyer.name, "1", "5")
    dead = (prefix_of(revoked), "Web, “été”", "revoked", "", "0", "3")
    fresh = (prefix_of(unused), "Web, “été”", "unused", "", "0", "3")
    for query, expected in {
        "": [sold, dead, fresh],
        f"?batch_id={batch}": [dead, fresh],
        "?q=fair": [sold],
        f"?q={buyer.name}@example": [sold],
        f"?q={prefix_of(unused).lower()}": [fresh],
        f"?q=fair&batch_id={batch}": [],
        "?q=%25": [],
    }.items():
        for rows in (states(shop, asset, query)["items"], exported(shop, asset, query)):
            cells = [["" if row[name] is None else row[name] for name in columns] for row in rows]
            assert sorted(tuple(map(str, row)) for row in cells) == sorted(expected), query


def test_pages_of_codes_run_across_batches_without_gap_or_repeat(shop, asset):
    for quantity in (30, 1, 75):
        shop.codes(asset, quantity)
    pages = [states(shop, asset, f"?page={page}")["items"] for page in (1, 2, 3, 4)]
    assert [len(page) for page in pages] == [50, 50, 6, 0]
    assert len({code["id"] for page in pages for code in page}) == 106


@pytest.mark.parametrize("text", ['=HYPERLINK("http://a.test","b")', "+1", "-1;=2", "@SUM(A1)"])
def test_an_export_holds_no_formula(shop, text):
    asset = shop.add(title=text)
    shop.codes(asset, label=text)
    (row,) = exported(shop, asset, "?format=csv")
    assert row["label"] == row["asset_title"] == f"'{text}"


def test_staff_find_a_code_by_pasting_it(shop, asset):
    buyer = shop.buyer(asset)
    found = shop.find(f" {buyer.code.lower().replace('-', ' ')}\n")
    assert (found["buyer"], found["asset_id"]) == (buyer.name, asset["id"])
    mistyped = shop.staff.post("/api/admin/codes/find", json={"code": buyer.code[:-1]})
    assert refused_fields(mistyped) == {"code"}


def test_revoking_a_code_ends_its_buyers_rights_and_no_others(site, shop, asset):
    refunded, other = stranger(site), stranger(site)
    codes = shop.codes(asset, 2)
    for person, code in zip((refunded, other), codes):
        redeem(person, asset, code).expect(200)
    assert shop.act("revoke", codes[0])["state"] == "revoked"
    assert shop.act("reset", codes[0])["state"] == "revoked"
    ask(refunded, asset).expect(403)
    assert refunded.get("/api/user/library").json["items"] == []
    receive(other, asset)


def test_revoking_a_batch_ends_all_its_codes_and_no_others(site, shop, asset):
    refunded, other = stranger(site), shop.buyer(asset)
    used, unused = shop.codes(asset, 2)
    redeem(refunded, asset, used).expect(200)
    assert shop.revoke_batch(used)["revoked_at"]
    assert [shop.find(code)["state"] for code in (used, unused)] == ["revoked"] * 2
    ask(refunded, asset).expect(403)
    redeem(refunded, asset, unused).expect(400)
    receive(other, asset)


def test_a_reset_gives_the_downloads_back_and_new_time_if_it_was_over(site, shop, asset):
    buyer = shop.buyer(asset, max_downloads=1)
    receive(buyer, asset)
    ask(buyer, asset).expect(403)
    before = shop.find(buyer.code)
    assert shop.act("reset", buyer.code) == {**before, "downloads": 0, "total_downloads": 0}
    receive(buyer, asset)
    site.advance(31 * DAY)
    until = Shop(site).act("reset", buyer.code)["available_until"]
    assert seconds_until(site, until) == pytest.approx(30 * DAY, abs=60)


def test_what_does_not_exist_is_404(shop):
    for path in ("codes/999999/revoke", "codes/999999/reset", "batches/999999/revoke"):
        shop.staff.post(f"/api/admin/{path}").expect(404)
    order(shop.staff, {"id": 999_999}).expect(404)


def test_a_codes_key_makes_codes_and_does_nothing_else(site, asset, backend):
    code, _ = order(backend, asset).expect(201).json["codes"]
    redeem(stranger(site), asset, code).expect(200)
    backend.get(codes_path(asset)).expect(401)
    backend.delete(f"/api/admin/assets/{asset['id']}").expect(401)
    backend.try_upload().expect(403)
    order(Backend(site), asset).expect(403)
    site.run("key", "revoke", backend.name)
    eventually(lambda: order(backend, asset).status == 403)


def test_a_retry_gets_the_same_reply_even_after_a_restart(site, shop, asset, backend):
    first = order(backend, asset, "order-1", label="a").expect(201).body
    site.restart()
    assert order(backend, asset, "order-1", label="a").expect(201).body == first
    assert states(shop, asset)["total"] == 2


def test_racing_retries_make_one_batch(shop, asset, backend):
    replies = at_once(lambda key: order(backend, asset, key, quantity=500), ["order-1"] * 10)
    assert len({reply.expect(201).body for reply in replies}) == 1
    assert states(shop, asset)["total"] == len(exported(shop, asset)) == 500
    redeem(shop.staff, asset, replies[0].json["codes"][-1]).expect(200)


def test_a_key_that_comes_again_with_another_order_is_refused(shop, asset, backend):
    order(backend, asset, "order-1").expect(201)
    others = {"quantity": 3, "label": "b", "max_downloads": 9, "expires_at": "2099-01-01"}
    for name, value in others.items():
        order(backend, asset, "order-1", **{name: value}).expect(409)
    order(backend, shop.add(), "order-1").expect(409)
    assert states(shop, asset)["total"] == 2


def test_another_key_or_caller_or_no_key_gets_other_codes(site, shop, asset, backend):
    rival = Backend(site, "--scope", "codes")
    calls = [
        (backend, "a"),
        (backend, "b"),
        (rival, "a"),
        (shop.staff, "a"),
        (Shop(site).staff, "a"),
    ]
    calls += [(backend, None), (backend, None), (backend, ""), (backend, "")]
    assert len({order(caller, asset, key).expect(201).body for caller, key in calls}) == len(calls)


def test_a_reply_is_kept_for_a_day(site, asset, backend):
    first = order(backend, asset, "order-1").expect(201).json
    site.advance(DAY - 60)
    assert order(backend, asset, "order-1").json == first
    site.advance(61)
    second = order(backend, asset, "order-1").expect(201).json
    assert not set(first["codes"]) & set(second["codes"])
    assert order(backend, asset, "order-1").json == second


def test_old_replies_and_the_codes_of_deleted_assets_leave_the_database(new_site):
    site = new_site().start()
    shop = Shop(site)
    kept, deleted = shop.add(), shop.add()
    order(shop.staff, kept, "order-1").expect(201)
    shop.codes(deleted, 2500)
    shop.staff.delete(f"/api/admin/assets/{deleted['id']}").expect(200)
    site.advance(DAY + 1)
    site.restart()
    eventually(lambda: len(site.storage.query("SELECT id FROM codes")) == 2, timeout=30)
    assert site.storage.query("SELECT * FROM code_orders") == []
