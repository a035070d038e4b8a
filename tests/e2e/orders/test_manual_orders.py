"""An order's life, by the method that needs no provider."""

import io
import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Person, Visitor
from support.assets import Shop, ask, at_once, receive, refused_fields
from support.courses import Course
from support.orders import BUYER, ManualShop, check_out, restart_after
from support.waiting import eventually

DAY = 86400


@pytest.fixture(scope="module")
def shop(site):
    return ManualShop(site)


def error_of(reply, status):
    return reply.expect(status).json["error"]


def events_of(order):
    rows = order.site.storage.query(
        "SELECT event_type FROM audit_events WHERE resource = ? AND outcome = 'success'"
        " ORDER BY id",
        f"order:{order.id}",
    )
    return [row["event_type"] for row in rows]


def test_a_visitor_orders_pays_and_downloads(shop):
    order = shop.order(shop.product(b"A book."), email=" Ana@Example.com ", method="Manual")
    pending = order.read()
    assert (pending["status"], pending["amount"], pending["currency"]) == (
        "pending",
        "19.90",
        "EUR",
    )
    assert (pending["email"], pending["files"]) == (BUYER, [])
    assert re.fullmatch(r"[2-9B-Z]{5}-[2-9B-Z]{5}", pending["reference"])
    assert "<strong>DE02" in pending["instructions_html"]
    assert order.placed["payment_url"] == order.placed["order_url"]
    assert error_of(order.ask(), 403) == "order_not_paid"

    paid = order.pay().read()
    assert (paid["status"], paid["instructions_html"]) == ("paid", None)
    assert [order.receive() for _ in range(3)] == [b"A book."] * 3
    assert error_of(order.ask(), 403) == "no_downloads_left"
    order.act("reset").expect(200)
    assert order.read()["files"][0]["downloads_left"] == 3


def test_an_order_gives_each_file_and_the_zip(shop):
    asset = shop.add_course(["a.txt", "b.txt"], price_amount="500", currency="JPY")
    order = shop.order(asset).pay()
    assert order.receive(file_id=asset["files"][1]["id"]) == b"b.txt"
    assert zipfile.ZipFile(io.BytesIO(order.receive(all=True))).namelist() == ["a.txt", "b.txt"]
    assert [file["downloads_left"] for file in order.read()["files"]] == [2, 1]
    order.ask(file_id=shop.product()["files"][0]["id"]).expect(404)


def test_a_stream_plays_only_while_its_order_is_paid(site, shop):
    course = Course(site, shop, price_amount="5", currency="USD")
    order = shop.order(course.asset)
    stream = course.stream().replace(course.path, order.path)
    site.get(stream).expect(403)
    urls = [file.get("stream_url") for file in order.pay().read()["files"]]
    assert site.public_url + stream.removeprefix(site.public_url) in urls
    site.get(stream).expect(200)
    order.act("refund").expect(200)
    assert error_of(site.get(stream), 403) == "order_refunded"


def test_racing_staff_fulfil_and_refund_an_order_once(shop):
    order = shop.order()
    assert sorted(at_once(lambda _: order.act("paid").status, range(4))) == [200, 409, 409, 409]
    assert 200 in at_once(lambda _: order.act("refund").status, range(4))
    assert events_of(order) == ["order_paid", "order_refunded"]
    for action in "paid", "refund", "reset":
        assert error_of(order.act(action), 409) == "wrong_order_status"
    assert order.read()["refunded_amount"] == "19.90"


def test_a_download_after_a_refund_says_why_and_leads_only_its_holder_back(site, shop):
    order, holder, other = shop.order().pay(), Visitor(site), Visitor(site)
    url = holder.follow(holder.submit(f"{order.path}/download")).headers["Refresh"].split("url=")[1]
    order.act("refund").expect(200)
    for visitor, destination in (holder, order.path), (other, "/orders/find"):
        page = visitor.get(url).expect(403).text
        assert "This order was refunded" in page and order.secret not in page
        assert 'href="/orders/recent"' in page
        assert visitor.get("/orders/recent").expect(303).headers["Location"] == destination
    assert "This order was refunded" in holder.submit(f"{order.path}/download").expect(403).text


@pytest.mark.parametrize("fields", [{"type": "free"}, {"price_amount": "", "currency": ""}])
def test_an_asset_without_a_price_refuses_checkout(site, shop, fields):
    assert error_of(check_out(site, shop.product(**fields)), 409) == "not_for_sale"


def test_a_draft_refuses_checkout_even_to_staff(site, shop):
    draft = shop.product(is_published="false")
    check_out(site, draft).expect(404)
    assert error_of(check_out(shop.staff, draft), 409) == "not_for_sale"


def test_checkout_names_a_wrong_field(site, shop):
    asset = shop.product()
    assert refused_fields(check_out(site, asset, email="ana")) == {"email"}
    assert refused_fields(check_out(site, asset, method="stripe")) == {"method"}


def test_an_order_keeps_the_price_and_terms_of_its_checkout(shop):
    asset = shop.product(max_downloads="7")
    order = shop.order(asset)
    changes = {"price_amount": "99", "currency": "USD", "max_downloads": "1"}
    shop.change(asset, **changes, is_published="false").expect(200)
    paid = order.pay().read()
    assert (paid["amount"], paid["files"][0]["downloads_left"]) == ("19.90", 7)
    assert order.receive() == b"The goods."


def test_an_order_outlives_its_product_and_takes_no_money_for_it(site, shop):
    asset = shop.product(title="Old maps")
    paid, pending = shop.order(asset).pay(), shop.order(asset)
    seller = Visitor(site).sign_in(name=shop.staff.name)
    buttons = {"Reset downloads": paid, "Mark paid": pending}
    pages = {label: f"/admin/orders/{order.id}" for label, order in buttons.items()}
    assert all(label in seller.get(path).text for label, path in pages.items())
    shop.staff.delete(f"/api/admin/assets/{asset['id']}")
    for label, path in pages.items():
        page = seller.get(path).expect(200).text
        assert label not in page and "The product has been deleted" in page
    assert (paid.read()["title"], paid.read()["files"]) == ("Old maps", [])
    assert error_of(paid.ask(), 404) == "product_deleted"
    assert pending.read()["instructions_html"] is None
    assert error_of(pending.act("paid"), 409) == "product_deleted"
    for action in "reset", "resend":
        assert error_of(paid.act(action), 409) == "product_deleted"
    assert "Old maps" in Visitor(site).get(paid.path).expect(200).text
    paid.act("refund").expect(200)


def test_an_order_outlives_its_payment_method(new_site):
    shop = ManualShop(new_site().start())
    asset = shop.product()
    order = shop.order(asset)
    shop.admin.delete(f"/api/admin/integrations/{shop.method['id']}")
    assert error_of(check_out(shop.site, asset), 409) == "no_payment_method"
    assert order.pay().receive() == b"The goods."


def test_a_signed_in_buyer_has_one_allowance_in_library_and_order(site, shop):
    asset, buyer = shop.product(max_downloads="2"), Person(site)
    order = shop.order(asset, buyer).pay()
    assert error_of(check_out(buyer, asset), 409) == "already_owned"
    order.receive()
    (item,) = buyer.get("/api/user/library").expect(200).json["items"]
    assert item["downloads_left"] == 1
    receive(buyer, asset)
    order.ask().expect(403)
    check_out(buyer, asset).expect(201)


def test_an_order_joins_a_library_only_when_its_holder_asks(site, shop):
    asset, member = shop.product(), Person(site)
    order = shop.order(asset, email=f"{member.name}@example.com")
    join = f"/api{order.path}/library"
    member.post(join).expect(403)
    member.get(f"/api{order.pay().path}").expect(200)
    ask(member, asset).expect(403)
    site.post(join).expect(401)
    for _ in range(2):
        member.post(join).expect(200)
    assert member.get(f"/api/assets/{asset['slug']}").json["downloads_left"] == 3
    assert error_of(Person(site).post(join), 409) == "order_in_library"
    order.act("refund").expect(200)
    ask(member, asset).expect(403)


def test_a_late_payment_is_honoured_until_unpaid_orders_are_cleared(new_site):
    site = new_site().start()
    shop = ManualShop(site)
    late, never = shop.order(), shop.order()
    for _ in range(2):
        restart_after(site, 18 * DAY)
    assert (late.read()["status"], late.read()["instructions_html"]) == ("expired", None)
    late.staff = Shop(site).staff
    assert late.pay().receive() == b"The goods."
    restart_after(site, 2 * DAY)
    eventually(
        lambda: [row["id"] for row in site.storage.query("SELECT id FROM orders")] == [late.id]
    )
    site.get(f"/api{never.path}").expect(404)


def test_pending_orders_have_a_budget_that_one_address_cannot_use_up(new_site):
    shop = ManualShop(new_site(max_pending_orders=8).start())
    asset = shop.product()
    first, *_ = [shop.order(asset, source="127.0.0.9") for _ in range(4)]
    refused = check_out(shop.site, asset, source="127.0.0.9")
    assert error_of(refused, 429) == "too_many_pending_orders"
    assert [check_out(shop.site, asset).status for _ in range(5)] == [201] * 4 + [429]
    first.pay()
    check_out(shop.site, asset).expect(201)


def test_one_ipv6_site_cannot_use_up_the_budget_of_pending_orders(new_site):
    shop = ManualShop(new_site(max_pending_orders=8, trusted_proxies="127.0.0.1").start())
    path = f"/api/assets/{shop.product()['slug']}/checkout"

    def status_for(caller):
        headers = {"X-Forwarded-For": caller}
        return shop.site.post(path, json={"email": BUYER}, headers=headers).status

    statuses = [status_for(f"2001:db8:1:{subnet:x}00::1") for subnet in range(1, 9)]
    assert statuses == [201] * 4 + [429] * 4
    assert status_for("2001:db8:2::1") == status_for("192.0.2.1") == 201


def test_checkouts_are_rate_limited(new_site):
    shop = ManualShop(new_site(rate_limit_checkout=2).start())
    asset = shop.product()
    statuses = [check_out(shop.site, asset, source="127.0.0.9").status for _ in range(3)]
    assert statuses == [201, 201, 429]


def test_the_link_is_in_neither_the_database_nor_the_log(site, shop):
    order, visitor = shop.order(), Visitor(site)
    order.ask().expect(403)
    assert visitor.get(order.pay().path).expect(200).headers["Referrer-Policy"] == "strict-origin"
    visitor.submit(f"{order.path}/download", csrf_token="stale")
    order.receive()
    eventually(lambda: site.events("csrf_invalid"))
    for table in "orders", "audit_events", "download_tokens", "form_submissions", "outbox":
        assert order.secret not in str(site.storage.query(f"SELECT * FROM {table}"))
    assert order.secret not in site.log


@pytest.fixture(scope="module")
def others_order(shop):
    return shop.order(shop.product(b"Another's.")).pay()


NAMES = "amount price price_amount currency status order_id id asset_id right_id user_id".split()
VALUES = st.integers(-1, 50) | st.sampled_from(["0.01", "JPY", "paid", "", None])


@given(extra=st.dictionaries(st.sampled_from(NAMES), VALUES), data=st.data())
def test_no_request_from_a_buyer_changes_the_amount_or_opens_anothers_order(
    site, shop, others_order, extra, data
):
    order = shop.order(shop.product(b"Mine."), **extra)
    order.ask(**extra).expect(403)
    site.post(f"/api/admin/orders/{order.id}/paid", json=extra).expect(401)
    seen = order.read()
    assert (seen["status"], seen["amount"], seen["currency"]) == ("pending", "19.90", "EUR")

    theirs, secret = others_order.read(), others_order.secret
    order.pay().ask(file_id=theirs["files"][0]["id"], **extra).expect(404)
    assert order.receive(**extra) == b"Mine."

    (row,) = site.storage.query("SELECT * FROM orders WHERE id = ?", others_order.id)
    at = data.draw(st.integers(1, len(secret) - 1))
    altered = secret[:at] + ("A" if secret[at] != "A" else "B") + secret[at + 1 :]
    known = [row[name] for name in ("id", "reference", "secret_seed", "secret_hash")]
    guess = data.draw(st.sampled_from([*known, altered, secret[:at], secret.swapcase()]))
    site.get(f"/api/orders/{guess}").expect(404)
    site.post(f"/api/orders/{guess}/download").expect(404)
    site.get(f"/payments/return/{theirs['reference']}_{guess}").expect(404)
