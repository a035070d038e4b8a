"""How staff keep an asset's list of files."""

import hashlib

import pytest
from hypothesis import given, strategies

from support.assets import Shop, ask, at_once, receive, refused_fields
from support.web import File

MAX_FILES = 1000
PDF = b"%PDF-1.4\n%%EOF\n"


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(rate_limit_enabled="false").start()


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


def path_of(asset, file=None):
    path = f"/api/admin/assets/{asset['id']}/files"
    return f"{path}/{file['id']}" if file else path


def files_of(shop, asset):
    files = shop.staff.get(f"/api/admin/assets/{asset['id']}").expect(200).json["files"]
    assert [file["position"] for file in files] == list(range(1, len(files) + 1))
    return files


def names_of(shop, asset):
    return [file["file_name"] for file in files_of(shop, asset)]


def test_one_form_brings_several_files_and_the_asset_describes_the_first(site, shop):
    asset = shop.add_course(["Bài 1.txt", "第二.txt", "Bài 1.txt"], type="free")
    first = asset["files"][0]
    assert [file["title"] for file in asset["files"]] == ["Bài 1.txt", "第二.txt", "Bài 1.txt"]
    for name in "file_name", "file_size", "file_type", "sha256":
        assert asset[name] == first[name]
    assert asset["file_count"] == 3
    assert asset["total_size"] == sum(file["file_size"] for file in asset["files"])
    for file in asset["files"]:
        body = receive(site, asset, json={"file_id": file["id"]}).body
        assert hashlib.sha256(body).hexdigest() == file["sha256"]
    assert receive(site, asset).body == "Bài 1.txt".encode()
    (listed,) = site.get(f"/api/assets?q={asset['title'].split()[-1]}").json["items"]
    assert (listed["file_count"], listed["total_size"]) == (
        len(asset["files"]),
        asset["total_size"],
    )


def test_changing_the_asset_replaces_its_first_file_and_adds_others(site, shop):
    asset = shop.add_course(["a.txt", "b.txt"])
    keys = set(site.storage.keys())
    parts = [("files", File("c.txt", b"c")), ("file", File("new.txt", b"new"))]
    changed = shop.staff.put(f"/api/admin/assets/{asset['id']}", parts=parts).expect(200).json
    assert [file["title"] for file in changed["files"]] == ["new.txt", "b.txt", "c.txt"]
    assert changed["files"][0]["id"] == asset["files"][0]["id"]
    assert len(keys - set(site.storage.keys())) == 1


def test_a_title_of_its_own_outlives_a_replacement_and_a_blank_one_is_the_name(shop):
    asset = shop.add()
    path = path_of(asset, shop.add_file(asset, title="Workbook"))
    replaced = shop.staff.put(path, parts={"file": File("v2.txt", b"2")}).expect(200).json
    assert (replaced["title"], replaced["file_name"]) == ("Workbook", "v2.txt")
    assert shop.staff.put(path, json={"title": ""}).expect(200).json["title"] == "v2.txt"


def test_only_what_can_play_is_marked_as_streamable(shop):
    asset = shop.add()
    reply = shop.staff.put(path_of(asset, asset["files"][0]), json={"is_streamable": True})
    assert refused_fields(reply) == {"is_streamable"}
    book = shop.add_file(asset, PDF, "book.pdf", is_streamable="true")
    assert book["is_streamable"] and book["can_stream"]
    assert shop.staff.put(path_of(asset, book), json={"title": "Book"}).json["is_streamable"]
    parts = {"file": File("book.txt", b"Text"), "is_streamable": "true"}
    assert not shop.staff.put(path_of(asset, book), parts=parts).expect(200).json["is_streamable"]


@given(data=strategies.data())
def test_any_moves_additions_and_deletions_leave_the_order_that_a_list_would_have(shop, data):
    asset = shop.add_course("abc")
    files = asset["files"]
    actions = strategies.sampled_from(["move", "order", "add", "delete"])
    for action in data.draw(strategies.lists(actions, max_size=6)):
        file = data.draw(strategies.sampled_from(range(len(files))).map(files.__getitem__))
        if action == "move":
            position = data.draw(strategies.integers(1, len(files) + 2))
            shop.staff.put(path_of(asset, file), json={"position": position}).expect(200)
            files.remove(file)
            files.insert(position - 1, file)
        elif action == "order":
            files = [files[n] for n in data.draw(strategies.permutations(range(len(files))))]
            order = {"file_ids": [file["id"] for file in files]}
            shop.staff.put(path_of(asset), json=order).expect(200)
        elif action == "add":
            files.append(shop.add_file(asset))
        elif len(files) > 1:
            assert shop.staff.delete(path_of(asset, file)).status in (200, 204)
            files.remove(file)
    assert [file["id"] for file in files_of(shop, asset)] == [file["id"] for file in files]


def test_an_order_must_name_each_file_once(shop):
    asset, other = shop.add_course("abc"), shop.add()
    a, b, c = (file["id"] for file in asset["files"])
    for ids in [], [c, b], [c, b, b], [c, b, a, a], [c, b, other["files"][0]["id"]], [c, b, "a"]:
        assert refused_fields(shop.staff.put(path_of(asset), json={"file_ids": ids})) == {
            "file_ids"
        }
    assert names_of(shop, asset) == list("abc")


def test_of_racing_deletions_the_last_is_refused(shop):
    asset = shop.add_course("abcdef")
    replies = at_once(lambda file: shop.staff.delete(path_of(asset, file)), asset["files"])
    assert [reply.json["error"] for reply in replies if reply.status >= 400] == ["last_file"]
    assert len(files_of(shop, asset)) == 1


def test_a_file_is_reached_only_through_its_own_asset(site, shop):
    asset, other = shop.add_course("ab", type="free"), shop.add_course("cd")
    for file in other["files"][0], {"id": 0}, {"id": "first"}:
        shop.staff.put(path_of(asset, file), json={"title": "Taken"}).expect(404)
        shop.staff.delete(path_of(asset, file)).expect(404)
    reply = ask(site, asset, json={"file_id": other["files"][0]["id"]})
    assert reply.expect(404).json["error"] == "file_not_found"
    assert files_of(shop, asset) + files_of(shop, other) == asset["files"] + other["files"]


def test_no_stored_file_outlives_a_refusal_or_a_deletion(site, shop):
    kept = shop.add()
    keys = set(site.storage.keys())
    two = [("files", File(name, b"Text")) for name in "ab"]
    wrong_order = [("file_ids", "0"), ("file", File("new", b"New")), *two]
    reply = shop.staff.put(f"/api/admin/assets/{kept['id']}", parts=wrong_order)
    assert refused_fields(reply) == {"file_ids"}
    assert files_of(shop, kept) == kept["files"]
    assert refused_fields(shop.staff.post(path_of(kept), parts=[("title", "T"), *two])) == {"title"}
    assert refused_fields(shop.staff.post(path_of(kept), parts={"title": "T"})) == {"file"}
    asset = shop.add_course("abc")
    shop.staff.delete(path_of(asset, asset["files"][1]))
    assert len(set(site.storage.keys()) - keys) == 2
    shop.staff.delete(f"/api/admin/assets/{asset['id']}")
    assert set(site.storage.keys()) == keys


@pytest.mark.bulk
def test_an_asset_holds_a_thousand_files_and_no_more(new_site):
    shop = Shop(new_site().start())
    asset = shop.add_course([f"{number}.txt" for number in range(MAX_FILES)])
    reply = shop.staff.post(path_of(asset), parts={"file": File("more.txt", b"More")})
    assert refused_fields(reply) == {"files"}
    order = {"file_ids": [file["id"] for file in reversed(asset["files"])]}
    shop.staff.put(path_of(asset), json=order).expect(200)
    assert receive(shop.buyer(asset), asset).body == b"999.txt"
    assert len(list(shop.site.storage.keys())) == MAX_FILES
