"""The pages of assets, used through the forms that they really have."""

from urllib.parse import quote, unquote_to_bytes

import pytest

from support.accounts import PASSWORD, Visitor, add_user
from support.assets import ADDRESSES, PNG, Shop, download, read_csv, receive
from support.markup import open_page
from support.web import File

HOSTILE = '<x-evil a="b">\'{{title}}&amp;'


@pytest.fixture(scope="module")
def shop(site):
    # Nobody can register until there is an admin.
    add_user(site, "admin")
    return Shop(site)


@pytest.fixture
def asset(shop):
    return shop.add(b"goods")


@pytest.fixture
def visitor(site):
    return Visitor(site, source=next(ADDRESSES))


@pytest.fixture
def staff(site, shop):
    return Visitor(site).sign_in(name=shop.staff.name)


def product(visitor, asset, status=200):
    return open_page(visitor, f"/assets/{quote(asset['slug'])}", status)


def admin_page(staff, asset, tab=""):
    return open_page(staff, f"/admin/assets/{asset['id']}{tab}")


def buttons(page):
    return {button.text for button in page.one("main").all("button")}


def register(page, name, status=200, password=PASSWORD):
    fields = {"username": name, "email": f"{name}@example.com", "password": password}
    return page.send("Create account", status, **fields)


def test_a_visitor_finds_a_free_asset_and_downloads_it(shop, visitor):
    shop.add(b"gift", title="Free maps", type="free", description="Of **every** isle.")
    page = open_page(visitor, "/assets").follow("Free maps")
    assert page.heading == "Free maps" and page.one("strong").text == "every"
    assert buttons(page) == {"Download"}
    assert download(page) == b"gift"


def test_a_paid_asset_shows_its_price_its_seller_and_its_thumbnail(shop, visitor):
    asset = shop.add(price="€9", purchase_url="https://a.test/?b&c", thumbnail=File("a.png", PNG))
    page = product(visitor, asset)
    assert "€9" in page.text and buttons(page) == {"Redeem"}
    assert page.one("a", href="https://a.test/?b&c").text == "Buy a code"
    assert visitor.get(page.one("img", **{"class": "cover"})["src"]).body == PNG


def test_an_unpublished_asset_has_a_page_only_for_buyers_and_staff(shop, asset, visitor, staff):
    buyer = shop.buyer(asset)
    shop.change(asset, is_published="false").expect(200)
    assert asset["title"] not in product(visitor, asset, 404).text
    assert asset["title"] not in open_page(visitor, "/assets").text
    assert "not in the catalogue" in product(staff, asset).text
    assert download(product(visitor.sign_in(name=buyer.name), asset)) == b"goods"


def test_a_new_visitor_registers_and_goes_on_without_typing_the_code_again(shop, asset, visitor):
    (code,) = shop.codes(asset)
    page = product(visitor, asset).send("Redeem", code=code)
    assert page.heading == "Create an account"
    assert code.split("-")[1] not in page.url + page.reply.text
    page = register(register(page, "newcomer", 400, password="short"), "newcomer")
    assert page.heading == asset["title"] and "3 downloads left" in page.text
    assert shop.find(code)["buyer"] == "newcomer"
    assert download(page) == b"goods"


def test_a_product_promises_no_more_downloads_than_any_of_its_codes_gives(shop, asset, visitor):
    shop.codes(shop.add(), max_downloads=2)
    assert "A code gives 3 downloads" in product(visitor, asset).text
    (single,) = shop.codes(asset, max_downloads=1)
    assert "A code gives 1 download " in product(visitor, asset).text
    shop.codes(asset, max_downloads=5)
    assert "A code gives at least 1 download " in product(visitor, asset).text
    shop.staff.post(f"/api/admin/batches/{shop.find(single)['batch_id']}/revoke").expect(200)
    assert "A code gives 5 downloads" in product(visitor, asset).text


def test_a_member_who_is_signed_out_signs_in_and_goes_on(site, shop, asset, visitor):
    (code,), name = shop.codes(asset), add_user(site)
    page = product(visitor, asset).send("Redeem", code=code)
    page = open_page(visitor, page.one("main").one("a")["href"])
    page = page.send("Sign in", username=name, password=PASSWORD)
    assert "Your code is accepted" in page.text and shop.find(code)["buyer"] == name


def test_a_wrong_code_that_waited_is_shown_again_to_the_new_member(asset, visitor):
    page = register(product(visitor, asset).send("Redeem", code="DL001-TYPO"), "typist", 422)
    assert "Your code is incomplete, or has a mistyped character." in page.text
    assert page.form("Redeem").values["code"] == "DL001-TYPO"
    assert open_page(visitor, "/library").heading == "Library"


def test_a_buyer_who_sends_their_own_code_again_just_sees_their_download(shop, asset, visitor):
    (code,) = shop.codes(asset)
    form = product(visitor.sign_in(), asset)
    for _ in range(7):
        page = form.send("Redeem", code=code)
        assert "3 downloads left" in page.text and not page.all(role="alert")
    assert download(page) == b"goods"


def test_refused_codes_are_explained_on_the_page_and_blocked_there_too(shop, asset, visitor):
    taken, page = shop.buyer(asset).code, product(visitor.sign_in(), asset)
    for status, message in [(400, "Invalid or expired code")] * 5 + [(429, "Too many attempts")]:
        page = page.send("Redeem", status, code=taken)
        assert message in page.one(role="alert").text and "Download" not in buttons(page)


def test_the_library_counts_down_and_then_offers_no_download(shop, asset, visitor):
    assert open_page(visitor, "/library").heading == "Sign in"
    visitor.sign_in(name=shop.buyer(asset, max_downloads=2).name)
    for left in ("2 downloads left", "1 download left"):
        page = open_page(visitor, "/library")
        assert left in page.one("tbody").text and asset["title"] in page.one("tbody").text
        assert download(page) == b"goods"
    for page in (open_page(visitor, "/library"), product(visitor, asset)):
        assert "No downloads left" in page.text and "Download" not in buttons(page)


def test_staff_create_change_and_delete_an_asset(site, staff, visitor):
    before = site.storage.keys()
    page = open_page(staff, "/admin/assets").follow("New asset")
    page = page.send("Create asset", 400, title="Sheet music", description="For two.")
    assert page.errors.keys() == {"files"}
    files = {"files": File("duet.txt", b"notes"), "thumbnail": File("a.png", PNG)}
    page = page.send("Create asset", type="free", is_published="true", **files)
    page = page.send("Save", title="Duets")
    shown = open_page(visitor, "/assets/sheet-music")
    assert shown.heading == "Duets" and "For two." in shown.text and download(shown) == b"notes"
    assert len(site.storage.keys() - before) == 2
    page = page.send("Save", is_published="false")
    open_page(visitor, "/assets/sheet-music", 404)
    assert "Duets" not in page.send("Yes, delete it").text
    assert site.storage.keys() == before


def test_an_emptied_slug_is_taken_from_the_title_as_the_form_says(asset, staff):
    page = admin_page(staff, asset)
    assert "Empty takes it from the title" in page.text
    page = page.send("Save", title="Second edition", slug="")
    assert page.form("Save").values["slug"] == "second-edition"


def test_new_codes_are_shown_once(shop, asset, staff):
    page = admin_page(staff, asset, "/codes").send("Make and show", quantity=3, label="Fair")
    codes = page.one(id="codes").text.split()
    assert [shop.find(code)["label"] for code in codes] == ["Fair"] * 3
    assert "no-store" in page.reply.headers["Cache-Control"]
    (link,) = [link for link in page.all("a") if link.text == "Save as CSV"]
    saved = read_csv(unquote_to_bytes(link["href"].split(",", 1)[1]))
    assert [row["code"] for row in saved] == codes
    later = admin_page(staff, asset, "/codes")
    assert "3 codes" in later.text and not any(code in later.text for code in codes)


def test_the_export_link_keeps_the_pages_filter(shop, asset, staff):
    shop.codes(asset, 2, label="Fair & square")
    shop.codes(asset, label="Fair")
    page = admin_page(staff, asset, "/codes?q=r+%26+s")
    (link,) = [link for link in page.all("a") if link.text == "Export"]
    rows = read_csv(staff.get(page.url.split("?")[0] + link["href"]).expect(200).body)
    assert [row["label"] for row in rows] == ["Fair & square"] * 2


def test_staff_find_reset_and_revoke_a_code(shop, asset, staff):
    buyer = shop.buyer(asset)
    receive(buyer, asset)
    page = open_page(staff, "/admin/assets").send("Find", 400, code=buyer.code[:-1])
    assert page.errors.keys() == {"code"}
    page = page.send("Find", code=buyer.code)
    assert buyer.name in page.text and "1 of 3" in page.text
    page = page.send("Reset the count")
    assert "0 of 3" in page.text
    assert buttons(page.send("Yes, revoke it")) == set()
    assert shop.find(buyer.code)["state"] == "revoked"


def test_staff_revoke_a_batch(shop, asset, staff):
    codes = shop.codes(asset, 2)
    page = admin_page(staff, asset).follow("Batches").send("Yes, revoke them")
    assert "Revoked" in page.one("tbody").text
    assert {shop.find(code)["state"] for code in codes} == {"revoked"}


def test_hostile_words_stay_text_on_every_page(shop, staff, visitor):
    words = dict.fromkeys(("title", "name", "price", "description"), HOSTILE)
    asset = shop.add(**words, purchase_url="https://a.test/'onfocus='x")
    buyer = shop.buyer(asset, label=HOSTILE)
    pages = [product(visitor, asset), open_page(visitor, "/assets"), open_page(visitor, "/")]
    pages.append(open_page(visitor.sign_in(name=buyer.name), "/library"))
    pages.append(product(visitor, asset).send("Redeem", 422, code=HOSTILE))
    pages += [admin_page(staff, asset, tab) for tab in ("", "/codes", "/batches")]
    pages.append(admin_page(staff, asset, "/codes").send("Make and show", quantity=1))
    pages.append(open_page(staff, "/admin/assets"))
    pages.append(pages[-1].send("Find", code=buyer.code))
    for page in pages:
        assert HOSTILE in page.text, page.url
        assert not page.all("x-evil") and not page.all(a="b") and not page.all(onfocus="x")
    assert pages[0].one("meta", property="og:title")["content"] == HOSTILE
    assert admin_page(staff, asset).one("textarea").text == HOSTILE
