"""What a body may hold, and what many bodies may hold together."""

import json
import select
from contextlib import ExitStack

import pytest

from support.accounts import PASSWORD, Person, Visitor, add_user, log_in
from support.assets import at_once, refused_fields
from support.links import UPLOAD, Backend, visit
from support.raw import Wire, request_head
from support.waiting import eventually
from support.web import File, multipart

KIB = 1 << 10
MIB = 1 << 20
LOGIN = "/api/auth/login"
JSON = {"Content-Type": "application/json"}
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def error_of(reply, status):
    return reply.expect(status).json["message"]


def login_of_empty_objects(size):
    return b'{"username":"x","password":"y","z":[' + b"{}," * (size // 3 - 20) + b"{}]}"


def start_bodies(site, stack, count, size=MIB):
    """Sign-in forms, which may carry a whole post, each short of its last byte."""
    wires = [stack.enter_context(Wire(site)) for _ in range(count)]
    for wire in wires:
        head = request_head("POST", "/login", {**FORM, "Content-Length": size})
        wire.send(head + b"kept=".ljust(size - 1, b"a"))
    return wires


def test_a_stranger_may_send_only_what_the_fields_can_hold(site):
    reply = site.post(LOGIN, body=login_of_empty_objects(MIB), headers=JSON)
    assert error_of(reply, 413) == "The body is larger than the limit of 32 KiB"
    chunks = iter([b'{"username": "x", "password": "y"}', b" " * (32 * KIB)])
    site.post(LOGIN, body=chunks, headers=JSON).expect(413)


def test_the_longest_real_login_fits(site):
    password = "Aa1!" + "".join(chr(0x20000 + number * 37) for number in range(1020))
    name = add_user(site, name="longest", password=password, by_command=True)
    log_in(site, name, password).expect(200)
    Visitor(site).submit("/login", username=name, password=password, next="/a" * 1000).expect(303)


def test_a_password_is_measured_before_it_is_normalised(site):
    password = "a" + "\u0301" * 2500 + "\u0316" * 2500
    body = json.dumps({"username": "x", "password": password}, ensure_ascii=False).encode()
    assert refused_fields(site.post(LOGIN, body=body, headers=JSON)) == {"password"}


@pytest.mark.parametrize(
    "headers, body_of",
    [
        (JSON, lambda count: json.dumps({"title": "a", "z": [0] * (count - 2)}).encode()),
        (FORM, lambda count: b"title=a" + b"&z=0" * (count - 1)),
    ],
    ids=["json", "form"],
)
def test_a_body_may_have_10000_values(site, headers, body_of):
    staff = Person(site, "manager")
    staff.post("/api/admin/preview", body=body_of(10_000), headers=headers).expect(200)
    reply = staff.post("/api/admin/preview", body=body_of(10_001), headers=headers)
    assert error_of(reply, 413) == "The request has more than 10000 values"


def test_when_strangers_have_used_their_budget_only_their_large_bodies_wait(new_site):
    site = new_site(body_memory="1MiB", rate_limit_enabled="false").start()
    name, staff, member = add_user(site), Person(site, "manager"), Visitor(site).sign_in()
    large = {"username": name, "password": PASSWORD, "kept": "a" * (100 * KIB)}
    with ExitStack() as stack:
        start_bodies(site, stack, 1)
        eventually(lambda: Visitor(site).submit("/login", **large).status == 503)
        Visitor(site).sign_in(name=name)
        staff.post("/api/admin/preview", json={"content": large["kept"]}).expect(200)
        member.submit("/login", **large).expect(303)
    eventually(lambda: Visitor(site).submit("/login", **large).status == 303)


def test_uploads_beyond_the_budget_go_on_with_smaller_buffers(new_site):
    site = new_site(body_memory="1MiB").start()
    backend, staff = Backend(site), Person(site, "manager")
    content = bytes(range(256)) * (2 * KIB)
    kind, body = multipart({"file": File("a.bin", content)})
    headers = {**backend.headers, "Content-Type": kind, "Content-Length": len(body)}
    with ExitStack() as stack:
        wires = [stack.enter_context(Wire(site)) for _ in range(12)]
        for wire in wires:
            wire.send(request_head("POST", UPLOAD, headers) + body[:-100])
        staff.post("/api/admin/preview", json={"content": "a" * (100 * KIB)}).expect(200)
        for wire in wires:
            wire.send(body[-100:])
        urls = [wire.reply().expect(200).json["data"]["file_url"] for wire in wires]
    assert {visit(site, url) for url in urls} == {(200, content)}


def test_a_full_worker_queue_ends_no_upload_that_was_let_in(new_site):
    site = new_site(workers=1, worker_queue=1, rate_limit_enabled="false").start()
    backend = Backend(site)
    kind, body = multipart({"file": File("a.bin", bytes(4 * MIB))})
    headers = {**backend.headers, "Content-Type": kind, "Content-Length": len(body)}
    with ExitStack() as stack:
        wires = [stack.enter_context(Wire(site)) for _ in range(8)]
        for wire in wires:
            wire.send(request_head("POST", UPLOAD, {**headers, "Expect": "100-continue"}))
            wire.head().expect(100)
        at_once(lambda wire: wire.send(body), wires)
        assert [wire.reply().status for wire in wires] == [200] * len(wires)


def test_replies_that_nobody_reads_have_a_budget(new_site):
    site = new_site(body_memory="1MiB", rate_limit_enabled="false").start()
    staff = Person(site, "manager")
    draft = {"title": "Long", "content": '"' * 400_000}
    path = f"/api/admin/posts/{staff.post('/api/admin/posts', json=draft).expect(201).json['id']}"
    with ExitStack() as stack:
        # The kernel's buffers take the first few replies of a connection.
        for _ in range(2):
            wire = stack.enter_context(Wire(site, window=4096))
            wire.send(request_head("GET", path, staff.headers) * 20)
            assert select.select([wire.socket], [], [], 10)[0]
        eventually(lambda: staff.get(path).status == 503)
        staff.get("/api/auth/me").expect(200)
    eventually(lambda: staff.get(path).status == 200)


@pytest.mark.bulk
def test_floods_of_bodies_leave_the_server_small_and_serving(new_site):
    site = new_site(rate_limit_enabled="false").start()
    name, member = add_user(site), Person(site)
    url = Backend(site).permanent(b"served")["file_url"]

    def check_service():
        log_in(site, name).expect(200)
        assert visit(site, url) == (200, b"served")

    for caller in site, member:
        bodies = [login_of_empty_objects(MIB)] * 30
        replies = at_once(lambda body: caller.post(LOGIN, body=body, headers=JSON), bodies)
        assert {reply.status for reply in replies} == {413}
    with ExitStack() as stack:
        start_bodies(site, stack, 500)
        check_service()
    check_service()
    assert site.memory() < 128 * MIB
