"""Finding, reading and exporting orders, as staff."""

import re
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import pytest

from support.accounts import Person, Visitor
from support.assets import read_csv, refused_fields
from support.markup import open_page
from support.sales import Seller, insert_orders
from support.storage import EmbeddedStorage


@pytest.fixture(scope="module")
def seller(site):
    return Seller(site)


@pytest.fixture(scope="module")
def manager(site):
    return Visitor(site).sign_in("manager")


def listed(staff, **query):
    return staff.get(f"/api/admin/orders?{urlencode(query)}").expect(200).json


def found(seller, **query):
    return [order["id"] for order in listed(seller.staff, **query)["items"]]


def exported(staff, **query):
    return read_csv(staff.get(f"/api/admin/orders?format=csv&{urlencode(query)}").expect(200).body)


def test_a_reference_is_found_however_a_bank_writes_it(seller):
    product = seller.priced()
    order, other = seller.place(product), seller.place(product)
    seller.site.storage.query(
        "UPDATE orders SET reference = '7K3M9-QXP2B' WHERE id = ?", order["id"]
    )
    for text in (
        "7K3M9-QXP2B",
        "7k3m9 qxp2b",
        "7K3M9–QXP2B",
        "7k3m9.qxp2b",
        "７Ｋ３Ｍ９－ＱＸＰ２Ｂ",
        "SEPA 20.12. Müller EREF+7K3M9QX P2BTHANKS 19,90",
        "7K3M9-QXP",
    ):
        assert found(seller, q=text) == [order["id"]], text
    assert found(seller, q=f"7K3M9-QXP2B and {other['reference']}") == [other["id"], order["id"]]
    assert found(seller, q="7K3M9-QXP2C") == []


def test_search_finds_addresses_ids_and_products(seller):
    atlas = seller.priced(title="Été 100% Atlas")
    ann, joann = seller.sell(atlas, "ann@maps.example"), seller.place(atlas, "joann@maps.example")
    seller.site.storage.query("UPDATE orders SET payment_id = 'pi_3Ab' WHERE id = ?", ann["id"])
    for text in ("ANN@maps.example ", "Ann <ann@maps.example>", f"#{ann['id']}", "pi_3Ab"):
        assert found(seller, q=text) == [ann["id"]], text
    assert ann["id"] in found(seller, q=ann["id"])
    for text in ("@MAPS.", "Été 100% atlas", "100% atl", "%"):
        assert found(seller, q=text) == [joann["id"], ann["id"]], text
    assert found(seller, q="@maps.", status="paid") == [ann["id"]]
    assert found(seller, q="ann@maps.example", status="pending") == []
    assert found(seller, asset_id=atlas["id"], status="pending", method="Manual") == [joann["id"]]
    assert refused_fields(seller.staff.get("/api/admin/orders?method=cash")) == {"method"}


def test_an_export_keeps_text_as_text_and_amounts_exact(seller, manager):
    title = '=HYPERLINK("x"), <b>楽譜</b>'
    product = seller.priced("9999999999.99", "USD", title=title, slug="formula")
    order = seller.sell(product, "+1@example.com")
    (row,) = exported(seller.staff, asset_id=product["id"])
    assert (row["title"], row["email"]) == (f"'{title}", "'+1@example.com")
    assert (row["amount"], row["currency"], row["status"]) == ("9999999999.99", "USD", "paid")
    for path in ("/admin", "/admin/orders", f"/admin/orders/{order['id']}"):
        page = open_page(manager, path)
        assert title in page.text and not page.one("main").all("b")


def test_days_in_the_filter_are_the_sites_and_include_the_last(seller, manager):
    zone = ZoneInfo("Asia/Kathmandu")
    seller.admin.put("/api/admin/site", json={"time_zone": zone.key}).expect(200)
    product, start = seller.priced(), datetime(2025, 3, 5, tzinfo=zone)
    first, after = (int((start + timedelta(days)).timestamp() * 1000) for days in (0, 1))
    references = []
    for time in (first - 1, first, after - 1, after):
        order = seller.sell(product)
        references.append(order["reference"])
        seller.site.storage.query(
            "UPDATE orders SET created_at = ? WHERE id = ?", time, order["id"]
        )
    page = open_page(manager, "/admin/orders?from=2025-03-05&to=2025-03-05&per_page=1")
    for page, reference in ((page, references[2]), (page.follow("Next"), references[1])):
        values = page.form("Search").values
        assert (values["from"], values["to"]) == ("2025-03-05", "2025-03-05")
        assert page.rows == [reference] and "2 orders" in page.text


def test_staff_go_from_the_dashboard_to_a_waiting_order_and_hand_over_its_link(seller, manager):
    order = seller.place(seller.priced(title="Field notes"))
    page = open_page(manager, "/admin").follow("Show waiting orders").follow(order["reference"])
    page = page.send("Mark paid")
    link = page.one(id="order-url")["value"]
    assert "Mail is not set up" in page.text and "0 of 3" in page.text
    assert len(page.one(**{"class": "ranking history"}).all("li")) >= 2
    path = link.replace("/orders/", "/api/orders/") + "/download"
    seller.site.get(seller.site.post(path, json={}).expect(200).json["url"]).expect(200)
    assert "1 of 3" in open_page(manager, page.url).text
    assert "0 of 3" in page.send("Reset downloads").text
    assert order["reference"] not in open_page(manager, "/admin/orders?status=pending").rows


def test_an_order_with_a_problem_is_pointed_out_until_it_is_refunded(seller, manager):
    order = seller.sell(seller.priced())
    assert "Show problems" not in open_page(manager, "/admin").text
    seller.site.storage.query(
        "UPDATE orders SET problem = 'product_deleted' WHERE id = ?", order["id"]
    )
    page = open_page(manager, "/admin").follow("Show problems")
    assert page.rows == [order["reference"]]
    page = page.follow(order["reference"])
    assert "owed a refund" in page.text
    assert "owed a refund" not in page.send("Yes, refund it").text
    assert found(seller, has_problem="true") == []


def test_a_long_list_says_where_it_stops_and_its_export_is_whole(new_site):
    site = new_site().start()
    staff = Person(site, "manager")
    insert_orders(site, 10_050)
    page = listed(staff, per_page=200, page=50)
    assert (page["total"], page["has_more_than_total"]) == (10_000, True)
    assert page["items"][-1]["email"] == "buyer51@example.com"
    assert refused_fields(staff.get("/api/admin/orders?per_page=200&page=51")) == {"page"}
    emails = [row["email"] for row in exported(staff)]
    assert emails == [f"buyer{number}@example.com" for number in range(10_050, 0, -1)]
    whole, part = listed(staff, q="buyer7@example.com"), listed(staff, q="buyer7@")
    assert (whole["total"], whole["is_search_partial"]) == (1, False)
    assert (part["total"], part["is_search_partial"]) == (0, True)
    part = listed(staff, q="buyer7@", to="2023-11-14T22:13:21Z")
    assert (part["total"], part["is_search_partial"]) == (1, False)
    assert len(exported(staff, q="buyer9")) == 1000


@pytest.mark.bulk
@pytest.mark.own_storage
def test_no_search_or_filter_reads_more_than_a_small_part_of_the_orders(new_site):
    site = new_site(storage=EmbeddedStorage).start()
    manager = Visitor(site).sign_in("manager")
    insert_orders(site, 100_000)

    def bytes_read():
        return int(re.search(r"rchar: (\d+)", Path(f"/proc/{site.process.pid}/io").read_text())[1])

    queries = ["", "status=paid&asset_id=9000", "method=manual&status=disputed", "has_problem=true"]
    queries += ["to=2020-01-01", "q=buyer7@example.com&status=paid", "q=Z0000-00007", "q=pi_7"]
    queries += ["q=nobody", "q=7&method=manual"]
    size = sum(path.stat().st_size for path in site.data.glob("postern.db*"))
    amounts = {}
    for target in ["/admin", *(f"/admin/orders?{query}" for query in queries)]:
        before = bytes_read()
        manager.get(target).expect(200)
        amounts[target] = bytes_read() - before
    assert 0 < max(amounts.values()) < size / 25, (size, amounts)
