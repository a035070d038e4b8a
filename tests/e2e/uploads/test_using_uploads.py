"""A finished upload in place of a form's file."""

import re

import pytest

from conftest import ROOMY
from support.accounts import Person, Visitor
from support.assets import PNG, at_once, refused_fields
from support.backups import back_up
from support.links import UPLOAD, Backend, invalid_fields
from support.uploads import Upload, staged
from support.waiting import eventually
from support.web import File


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**ROOMY, link_max_upload="1KiB", asset_max_upload="2KiB").start()


@pytest.fixture
def backend(site):
    return Backend(site)


@pytest.fixture
def browser(site):
    browser = Visitor(site).sign_in("manager")
    browser.headers["X-CSRF-Token"] = browser.csrf_token()
    return browser


@pytest.mark.parametrize("encoding", ["json", "form", "parts"])
@pytest.mark.parametrize("content, name", [(PNG, "C:\\Ảnh\\ 照片.txt "), (b"", "empty.csv")])
def test_an_upload_id_gives_what_the_file_itself_would(site, backend, encoding, content, name):
    upload = Upload(backend, content, name)
    fields = {"upload_id": (upload.send() if content else upload).id, "folder": "reports"}
    data = backend.post(UPLOAD, **{encoding: fields}).expect(200).json["data"]
    plain = backend.upload(content, name)
    for member in "file_name", "file_size", "mime_type", "sha256":
        assert data[member] == plain[member]
    assert data["s3_key"].startswith("reports/")
    assert site.get(data["file_url"]).expect(200).body == content


def test_only_its_owner_can_use_an_upload_once_it_is_finished_and_only_once(site, backend):
    upload = Upload(backend).send(0, 3)
    assert invalid_fields(upload.use()) == {"upload_id"}
    fields = {"upload_id": upload.send(3).id}
    assert invalid_fields(Backend(site).post(UPLOAD, json=fields)) == {"upload_id"}
    Person(site, "admin").post("/api/admin/links", json=fields).expect(400)
    assert invalid_fields(backend.try_upload(**fields)) == {"upload_id"}
    upload.link()
    assert invalid_fields(upload.use()) == {"upload_id"}
    upload.head().expect(404)


def test_of_requests_that_race_for_an_upload_one_wins(site, backend):
    upload = Upload(backend).send()
    replies = at_once(lambda _: upload.use(folder="race"), range(8))
    assert sorted(reply.status for reply in replies) == [200] + [422] * 7
    (data,) = [reply.json["data"] for reply in replies if reply.status == 200]
    assert {key for key in site.storage.keys() if key.startswith("race/")} == {data["s3_key"]}
    eventually(lambda: not staged(site, upload))
    assert site.get(data["file_url"]).body == upload.content


def test_neither_a_refusal_nor_a_failed_transaction_loses_an_upload(site, backend):
    upload = Upload(backend).send()
    upload.use(expires_in=1).expect(422)
    upload.use(folder="postern").expect(422)
    site.storage.query("ALTER TABLE links RENAME TO away")
    upload.use().expect(500)
    site.storage.query("ALTER TABLE away RENAME TO links")
    assert upload.use(password="open sesame 1").expect(200).json["data"]["has_password"]


def test_staff_have_the_limit_of_assets_in_the_browser_only(site, browser):
    upload = Upload(browser, bytes(2048)).send()
    program = Person(site, name=browser.name)
    program.post("/api/admin/links", json={"upload_id": upload.id}).expect(413)
    browser.submit("/admin/links", upload_id=upload.id).expect(303)
    browser.submit("/admin/links", file=File("a.bin", bytes(2048))).expect(303)
    browser.submit("/admin/links", file=File("a.bin", bytes(2049))).expect(413)


def test_a_form_that_is_sent_twice_uses_its_upload_once_and_succeeds_twice(browser):
    fields = {"upload_id": Upload(browser).send().id, "csrf_token": browser.csrf_token() + "~1"}
    first, second = (browser.submit("/admin/links", **fields).expect(303) for _ in range(2))
    assert first.headers["Location"] == second.headers["Location"]


def test_on_a_page_a_newly_chosen_file_wins_over_a_kept_upload(browser):
    fields = {"upload_id": Upload(browser).send().id, "file": File("newer.txt", b"new")}
    assert "newer.txt" in browser.follow(browser.submit("/admin/links", **fields)).text


def test_an_asset_takes_several_uploads_in_order_or_none_of_them(site):
    staff = Person(site, "manager")
    uploads = [Upload(staff, name.encode(), name).send() for name in ("c.txt", "a.txt", "b.txt")]
    first, *others = [upload.id for upload in uploads]

    def add(ids):
        fields = {"title": "Course", "upload_id": first, "upload_ids": ",".join(ids)}
        return staff.post("/api/admin/assets", parts={**fields, "thumbnail": File("t.png", PNG)})

    for wrong in first, "0" * 32:
        assert refused_fields(add([*others, wrong])) == {"upload_ids"}
    asset = add(others).expect(201).json
    assert [file["file_name"] for file in asset["files"]] == ["c.txt", "a.txt", "b.txt"]
    assert [upload.head().status for upload in uploads] == [404] * 3
    path = f"/api/admin/assets/{asset['id']}"
    for method, target, status in [
        ("PUT", path, 200),
        ("POST", f"{path}/files", 201),
        ("PUT", f"{path}/files/{asset['files'][1]['id']}", 200),
    ]:
        fields = {"upload_id": Upload(staff, name="new.txt").send().id}
        assert (
            staff.request(method, target, json=fields).expect(status).json["file_name"] == "new.txt"
        )
        assert refused_fields(staff.request(method, target, json=fields)) == {"upload_id"}


def test_a_refused_form_keeps_only_the_finished_uploads_of_its_sender(site, browser):
    second, first = (Upload(browser, name=name).send().id for name in ("b.txt", "<i>a.txt"))
    unfinished = Upload(browser).send(0, 3).id
    foreign = Upload(Person(site, "admin"), name="secret.txt").send().id
    ids = ",".join([first, unfinished, foreign, "'", second])
    page = browser.submit("/admin/assets/new", title="", upload_ids=ids).expect(400).text
    assert re.findall(r'name="upload_ids" value="(\w+)"', page) == [first, second]
    assert "secret.txt" not in page and "<i>" not in page
    browser.submit("/admin/assets/new", title="Kept", upload_ids=f"{first},{second}").expect(303)


def test_an_asset_with_neither_title_nor_file_is_told_of_both(site):
    staff = Person(site, "manager")
    assert refused_fields(staff.post("/api/admin/assets", json={})) == {"title", "file"}
    fields = {"upload_ids": [Upload(staff).send().id]}
    assert refused_fields(staff.post("/api/admin/assets", json=fields)) == {"title"}


def test_check_finds_no_stray_and_a_restored_site_has_only_the_used_uploads(new_site):
    site = new_site().start()
    backend = Backend(site)
    unfinished, finished = Upload(backend).send(0, 3), Upload(backend).send()
    key = Upload(backend).send().link()["s3_key"]
    report = site.run("check")
    assert "resumable" not in report.stdout + report.stderr
    keys = {name: (site.data / name).read_text().strip() for name in ("app_key", "encryption_key")}
    restored = new_site(**keys)
    restored.run("restore", back_up(site))
    restored.start().run("check")
    assert restored.storage.keys() == {key}
    backend.site = restored
    assert [unfinished.head().status, finished.head().status] == [404, 404]
