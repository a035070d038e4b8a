"""tus 1.0 on the wire: its headers, its refusals, and who may speak it."""

from email.utils import parsedate_to_datetime

import pytest

from conftest import ROOMY
from support.accounts import Person, Visitor
from support.links import DAY, HOUR, Backend, lasting_backend
from support.uploads import BYTES, ENDPOINT, MIB, VERSION, Upload, create, metadata, staged
from support.waiting import eventually

ORIGIN = "https://app.example"


@pytest.fixture(scope="module")
def site(new_shared_site):
    limits = {"link_max_upload": "1MiB", "asset_max_upload": "2MiB", "upload_budget": "3MiB"}
    return new_shared_site(**ROOMY, **limits, cors_origins=ORIGIN).start()


@pytest.fixture
def backend(site):
    return Backend(site)


def test_options_names_the_version_the_extensions_and_the_size(site, backend):
    headers = site.request("OPTIONS", ENDPOINT).expect(204).headers
    assert headers["Tus-Version"] == "1.0.0"
    assert headers["Tus-Extension"] == "creation,expiration,termination"
    assert int(headers["Tus-Max-Size"]) == 2 * MIB
    assert int(backend.request("OPTIONS", ENDPOINT).headers["Tus-Max-Size"]) == MIB


def test_head_describes_the_upload_before_and_after_its_end(site, backend):
    described = metadata(name="a.txt", relativePath="null") + ",is_empty"
    upload = Upload(backend, headers={"Upload-Metadata": described})
    for offset in "0", "6":
        headers = upload.head().expect(200).headers
        assert (headers["Upload-Offset"], headers["Upload-Length"]) == (offset, "6")
        assert (headers["Upload-Metadata"], headers["Cache-Control"]) == (described, "no-store")
        headers = upload.patch(offset, upload.content[int(offset) :]).expect(204).headers
        assert headers["Tus-Resumable"] == "1.0.0"
        assert (
            abs(parsedate_to_datetime(headers["Upload-Expires"]).timestamp() - site.now() - DAY)
            < 60
        )
    assert upload.link()["file_name"] == "a.txt"


@pytest.mark.parametrize(
    "offset, body, headers, status",
    [
        (0, b"abc", {}, 409),
        (4, b"ab", {}, 409),
        (3, b"abcd", {}, 413),
        (3, [b"ab", b"cd"], {}, 413),
        (-3, b"abc", {}, 400),
        (None, b"abc", {}, 400),
        (3, b"abc", {"Content-Type": "application/octet-stream"}, 415),
        (3, b"abc", {"Content-Encoding": "gzip"}, 415),
        (3, b"abc", {"Tus-Resumable": "0.2.2"}, 412),
        (3, b"abc", {"Tus-Resumable": None}, 412),
    ],
)
def test_a_wrong_patch_gets_the_error_of_the_protocol_and_changes_nothing(
    site, backend, offset, body, headers, status
):
    upload = Upload(backend).send(0, 3)
    reply = upload.patch(offset, body, headers).expect(status)
    assert reply.headers["Tus-Resumable"] == "1.0.0"
    assert reply.headers["Tus-Version"] == ("1.0.0" if status == 412 else None)
    assert upload.offset() == 3
    assert site.get(upload.send(3).link()["file_url"]).body == upload.content


@pytest.mark.parametrize(
    "headers, status",
    [
        ({"Upload-Length": None, "Upload-Defer-Length": 1}, 400),
        ({"Upload-Length": -1}, 400),
        ({"Upload-Length": "9" * 30}, 400),
        ({"Upload-Length": MIB + 1}, 413),
        ({"Upload-Metadata": "filename not-base64!"}, 400),
        ({"Upload-Metadata": "a YQ==,a YQ=="}, 400),
        ({"Upload-Metadata": metadata(filename="a\r\nSet-Cookie: b")}, 400),
        ({"Upload-Metadata": metadata(filename=b"\xff")}, 400),
        ({"Upload-Metadata": metadata(filename="../a")}, 403),
    ],
)
def test_a_wrong_creation_leaves_nothing(site, backend, headers, status):
    count = "SELECT count(*) AS count FROM resumable_uploads WHERE received < length"
    before = site.storage.query(count)
    create(backend, 5, headers=headers).expect(status)
    assert site.storage.query(count) == before


def test_only_staff_and_links_keys_may_upload(site):
    create(site, 1).expect(401)
    create(Person(site), 1).expect(403)
    create(Backend(site, "--scope", "codes"), 1).expect(403)
    manager = Person(site, "manager")
    create(manager, 2 * MIB + 1).expect(413)
    create(manager, 2 * MIB).expect(201)


def test_a_cookie_needs_the_csrf_header_but_no_client_key(new_site):
    site = new_site().start()
    browser, program = Visitor(site).sign_in("manager"), Person(site, "manager")
    token = {"X-CSRF-Token": browser.csrf_token()}
    site.restart(require_api_key="true")
    create(program, 1).expect(403)
    create(browser, 1).expect(403)
    upload = Upload(browser, headers=token)
    upload.patch(0, b"h").expect(403)
    upload.delete().expect(403)
    upload.patch(0, b"h", token).expect(204)


def test_the_upload_of_another_owner_does_not_exist(site, backend):
    upload = Upload(backend).send(0, 3)
    for upload.caller in Backend(site), Person(site, "admin"):
        assert "Upload-Offset" not in upload.head().expect(404).headers
        upload.patch(3, b"abc").expect(404)
        upload.delete().expect(404)
    upload.caller = backend
    assert upload.offset() == 3


def test_an_upload_past_the_budget_is_refused_until_there_is_room(site, backend):
    first, second, _ = (Upload(backend, bytes(MIB)) for _ in range(3))
    assert create(backend, 1).expect(413).json["error"] == "upload_budget_exceeded"
    create(Backend(site), 1).expect(201)
    first.send()
    create(backend, 1).expect(413)
    first.link()
    second.delete().expect(204)
    assert [create(backend, MIB).status for _ in range(3)] == [201, 201, 413]


def test_the_number_of_uploads_has_a_budget_too(site, backend):
    site.storage.query(
        "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 998)"
        " INSERT INTO resumable_uploads SELECT id || i, owner, file_name, metadata, 0, piece_size,"
        " 0, digest_state, 0, 0, expires_at FROM resumable_uploads, n WHERE id = ?",
        Upload(backend).id,
    )
    assert [create(backend, 0).status for _ in range(2)] == [201, 413]


@pytest.mark.parametrize("sent", [0, 3, 6])
def test_a_deleted_upload_leaves_nothing(site, backend, sent):
    upload = Upload(backend).send(0, sent)
    upload.delete().expect(204)
    assert not staged(site, upload)
    assert [upload.head().status, upload.patch(sent, b"").status, upload.delete().status] == [
        404
    ] * 3


def test_an_upload_expires_a_day_after_its_last_bytes_and_leaves_nothing(new_site):
    site = new_site().start()
    backend = lasting_backend(site)
    unfinished, finished, active = (
        Upload(backend).send(0, 3),
        Upload(backend).send(),
        Upload(backend),
    )
    site.storage.write("postern/resumable/0123-left-by-a-killed-process", b"x")
    site.advance(DAY - HOUR)
    active.send(0, 3)
    site.advance(2 * HOUR)
    unfinished.head().expect(404)
    finished.use().expect(422)
    site.restart()
    eventually(
        lambda: site.storage.query("SELECT id FROM resumable_uploads") == [{"id": active.id}]
    )
    assert site.storage.keys() == staged(site, active)
    assert site.get(active.send(3).link()["file_url"]).body == active.content


def test_the_method_can_be_overridden_here_and_nowhere_else(backend):
    upload = Upload(backend)

    def post(method, path=upload.path, **options):
        headers = {**BYTES, "Upload-Offset": 0, "X-HTTP-Method-Override": method}
        return backend.post(path, headers=headers, **options)

    post("PATCH", body=b"hel").expect(204)
    assert post("HEAD").expect(200).headers["Upload-Offset"] == "3"
    post("DELETE").expect(204)
    post("DELETE", f"/api/links/{backend.permanent()['file_id']}").expect(405)


def test_a_page_of_another_origin_can_send_and_read_the_headers(site, backend):
    origin = {"Origin": ORIGIN}
    created = create(backend, 6, headers=origin).headers
    assert {"Location", "Upload-Expires"} <= set(
        created["Access-Control-Expose-Headers"].split(", ")
    )
    preflight = site.request("OPTIONS", created["Location"], headers=origin).expect(204).headers
    assert {"HEAD", "PATCH", "DELETE"} <= set(preflight["Access-Control-Allow-Methods"].split(", "))
    wanted = {"Tus-Resumable", "Upload-Offset", "Upload-Length", "Upload-Metadata", "X-API-Key"}
    assert wanted <= set(preflight["Access-Control-Allow-Headers"].split(", "))
    refusal = site.head(created["Location"], headers={**VERSION, **origin}).expect(401).headers
    assert refusal["Access-Control-Allow-Origin"] == ORIGIN


def test_rate_limits_count_only_refusals_and_a_head_gets_423_for_them(new_site):
    site = new_site(rate_limit_public=2, rate_limit_client=2).start()
    upload = Upload(Backend(site))
    for start in range(6):
        assert upload.send(start, start + 1).offset() == start + 1
    statuses = [upload.caller.head(f"{ENDPOINT}/0", headers=VERSION).status for _ in range(3)]
    assert statuses == [404, 404, 423]
    assert upload.offset() == 6


def test_a_head_gets_423_while_the_database_fails(new_site):
    site = new_site().start()
    upload = Upload(Backend(site)).send(0, 3)
    site.storage.query("ALTER TABLE resumable_uploads RENAME TO away")
    upload.head().expect(423)
    site.storage.query("ALTER TABLE away RENAME TO resumable_uploads")
    assert upload.offset() == 3
