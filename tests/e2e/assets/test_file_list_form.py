"""The list of files that the asset's form sends when it has JavaScript."""

import json

import pytest

from support.accounts import Visitor
from support.assets import Shop
from support.markup import Page
from support.web import File


@pytest.fixture
def shop(site):
    return Shop(site)


def save(shop, asset, items, status, **fields):
    seller = Visitor(shop.site).sign_in(name=shop.staff.name)
    path = f"/admin/assets/{asset['id']}"
    reply = seller.submit(path, title="Changed", file_list=json.dumps(items), **fields)
    reply.expect(status)
    return Page(seller, reply, path, status) if status == 400 else None


def stored(shop, asset):
    return shop.staff.get(f"/api/admin/assets/{asset['id']}").expect(200).json


def test_a_stale_list_keeps_added_files_and_skips_deleted_ones(site, shop):
    asset = shop.add()
    (first,) = asset["files"]
    gone, unwanted, second, added = (shop.add_file(asset) for _ in range(4))
    shop.staff.delete(f"/api/admin/assets/{asset['id']}/files/{gone['id']}").expect(200)
    before = site.storage.keys()
    items = [{"id": file["id"]} for file in (second, gone, first)]
    save(shop, asset, [*items, {"id": unwanted["id"], "is_deleted": True}], 303)
    files = stored(shop, asset)["files"]
    assert [file["id"] for file in files] == [second["id"], first["id"], added["id"]]
    assert len(before - site.storage.keys()) == 1


def test_a_list_cannot_reach_the_files_of_another_asset(shop):
    asset, other = shop.add(), shop.add()
    save(shop, asset, [{"id": other["files"][0]["id"], "is_deleted": True}], 303)
    assert stored(shop, other) == other


def test_a_refused_list_changes_nothing(site, shop):
    asset = shop.add()
    deletion = {"id": asset["files"][0]["id"], "is_deleted": True}
    new, text = {"upload_id": "new", "is_streamable": True}, {"files": File("a.txt", b"a")}
    before = site.storage.keys()
    for items, fields, reason in [
        ([deletion], {}, "must have at least one file"),
        ([deletion, new], {}, "must have one item for each upload"),
        ([deletion, new], text, "marks a.txt to play on the page"),
    ]:
        assert reason in save(shop, asset, items, 400, **fields).text
        assert stored(shop, asset) == asset and site.storage.keys() == before


def test_a_form_is_a_repeat_only_if_each_of_its_files_is_the_same(shop):
    seller = Visitor(shop.site).sign_in(name=shop.staff.name)
    fields = [("csrf_token", seller.csrf_token() + "~1"), ("title", "Course")]

    def create(*contents):
        files = [("files", File("lesson.txt", content)) for content in contents]
        reply = seller.post("/admin/assets/new", parts=fields + files).expect(303)
        return reply.headers["Location"]

    first = create(b"a", b"b")
    assert create(b"a", b"b") == first
    assert len({first, create(b"c", b"b"), create(b"a", b"c"), create(b"b", b"a")}) == 4


def test_a_form_that_differs_only_within_a_row_is_no_repeat(shop):
    asset = shop.add()
    seller = Visitor(shop.site).sign_in(name=shop.staff.name)
    fields = {"csrf_token": seller.csrf_token() + "~1", "file_list[0][id]": asset["files"][0]["id"]}
    for title in "First", "Second":
        fields["file_list[0][title]"] = title
        seller.submit(f"/admin/assets/{asset['id']}", title="Course", **fields).expect(303)
        assert stored(shop, asset)["files"][0]["title"] == title
