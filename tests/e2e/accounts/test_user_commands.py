"""`postern user add`, `user list`, `user passwd` and `unblock`."""

import os
import pty
import re
import subprocess
import unicodedata

import pytest

from support.accounts import PASSWORD, Person, add_user, fail, log_in
from support.site import PROGRAM

NEW_PASSWORD = "Crème-Brûlée-Señor-73"
FAILURE, USAGE = 1, 2
# As editors and shells save one line.
SAVED = {
    "lf": f"{NEW_PASSWORD}\n".encode(),
    "crlf": f"{NEW_PASSWORD}\r\n".encode(),
    "blank lines after": f"{NEW_PASSWORD}\r\n\r\n".encode(),
    "bom": NEW_PASSWORD.encode("utf-8-sig"),
    "bom and crlf": f"{NEW_PASSWORD}\r\n".encode("utf-8-sig"),
    "utf-16": f"{NEW_PASSWORD}\r\n".encode("utf-16"),
    "nfd": unicodedata.normalize("NFD", f"{NEW_PASSWORD}\n").encode(),
}


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(login_delay=0, rate_limit_auth=1000).start()


def adding(name):
    return ["user", "add", name, "--email", f"{name}@example.com"]


def launch(site, words, stdin):
    return subprocess.Popen(
        [PROGRAM, *words],
        env=site.environment(),
        cwd=site.folder,
        stdin=stdin,
        stderr=subprocess.PIPE,
    )


def pipe_bytes(site, words, content, status=0):
    with launch(site, [*words, "--password-stdin"], subprocess.PIPE) as process:
        said = process.communicate(content, timeout=30)[1].decode()
    assert process.returncode == status, said
    return said


def listed(site):
    """The rows of `user list` by name, the headings included."""
    rows = [re.split(r" {2,}", line) for line in site.run("user", "list").stdout.splitlines()]
    return {name: rest for name, *rest in rows}


def test_add_works_before_the_first_start_and_makes_a_member_by_default(new_site):
    site = new_site()
    finished = site.run(*adding("ann"), "--password-stdin", stdin=PASSWORD)
    assert finished.stdout == "" and PASSWORD not in finished.stderr
    assert Person(site.start(), name="ann").get("/api/auth/me").json["role"] == "member"


@pytest.mark.parametrize("saved", SAVED)
def test_a_piped_password_works_however_it_was_saved(site, saved):
    added, changed = f"piped-{saved.replace(' ', '-')}", add_user(site)
    pipe_bytes(site, adding(added), SAVED[saved])
    pipe_bytes(site, ["user", "passwd", changed], SAVED[saved])
    for name in (added, changed):
        log_in(site, name, NEW_PASSWORD).expect(200)


def test_spaces_around_a_piped_password_are_part_of_it(site):
    name = add_user(site, password=f" {PASSWORD} \r\n", by_command=True)
    log_in(site, name).expect(401)
    log_in(site, name, f" {PASSWORD} ").expect(200)


@pytest.mark.parametrize(
    "content, complaints",
    [
        (b"", ["at least 12"]),
        (b"dragon\n", ["at least 12", "upper-case", "digit", "special", "common"]),
        (b"Xq7!" * 5000, ["at most 1024"]),
        (NEW_PASSWORD.encode("latin-1"), ["UTF-8"]),
        (PASSWORD.encode() + b"\0more", ["UTF-8"]),
    ],
    ids=["empty", "weak", "long", "latin-1", "nul"],
)
def test_a_bad_password_is_explained_and_changes_nothing(site, content, complaints):
    name = add_user(site)
    for words in (adding("refused"), ["user", "passwd", name]):
        said = pipe_bytes(site, words, content, status=USAGE)
        assert all(complaint in said for complaint in complaints), said
    assert "refused" not in listed(site)
    log_in(site, name).expect(200)


@pytest.mark.parametrize(
    "words, status, complaint",
    [
        (["add", "ann", "--password-stdin"], USAGE, "--email"),
        (["add", "ann", "--email", "plain", "--password-stdin"], USAGE, "--email"),
        (["add", "a@b", "--email", "a@b.example", "--password-stdin"], USAGE, "NAME"),
        (["add", "ann", "--email", "a@b.example", "--role", "owner"], USAGE, "--role"),
        (["add", "ann", "--email", "a@b.example"], USAGE, "--password-stdin"),
        (["passwd", "nobody", "--password-stdin"], FAILURE, "no user nobody"),
    ],
)
def test_a_bad_command_line_is_explained(site, words, status, complaint):
    finished = site.run("user", *words, stdin=PASSWORD, status=status)
    assert complaint in finished.stderr and finished.stdout == ""
    assert "ann" not in listed(site)


def test_add_does_not_replace_an_account(site):
    name = add_user(site)
    words = [*adding(name.upper()), "--role", "admin", "--password-stdin"]
    assert "is taken" in site.run(*words, stdin=NEW_PASSWORD, status=FAILURE).stderr
    assert Person(site, name=name).get("/api/auth/me").json["role"] == "member"


def test_a_terminal_is_asked_and_does_not_show_the_password(site):
    keyboard, terminal = pty.openpty()
    with launch(site, adding("typist"), terminal) as process:
        assert process.stderr.read(len("Password: ")) == b"Password: "
        os.write(keyboard, f"{PASSWORD}\n".encode())
        assert process.wait(timeout=30) == 0
    os.write(terminal, b"end")
    shown = os.read(keyboard, 4096)
    os.close(keyboard)
    os.close(terminal)
    assert PASSWORD.encode() not in shown
    log_in(site, "typist").expect(200)


def test_list_shows_each_account_with_its_state(new_site):
    site = new_site(login_delay=0).start()
    assert listed(site) == {}
    for name, role in (("cat", "manager"), ("Bob", "member"), ("ann", "admin")):
        add_user(site, role, name, by_command=True)
    Person(site, name="ann").patch("/api/admin/users/cat", json={"is_disabled": True}).expect(200)
    fail(site, "bob", 5, "127.0.0.2")
    rows = listed(site)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT[\d:.]+Z", rows["ann"].pop())
    assert list(rows.items()) == [
        ("NAME", ["EMAIL", "ROLE", "STATE", "LAST LOGIN"]),
        ("ann", ["ann@example.com", "admin", "active"]),
        ("Bob", ["Bob@example.com", "member", "locked", "never"]),
        ("cat", ["cat@example.com", "manager", "disabled", "never"]),
    ]
    site.advance(30 * 60)
    assert listed(site)["Bob"][2] == "active"


def test_passwd_ends_the_sessions_and_the_lock_at_once(site):
    person = Person(site)
    person.get("/api/auth/me").expect(200)
    fail(site, person.name, 5, "127.0.0.2")
    words = ["user", "passwd", person.name.upper()]
    assert "last 5" in pipe_bytes(site, words, PASSWORD.encode(), status=USAGE)
    pipe_bytes(site, words, NEW_PASSWORD.encode())
    person.get("/api/auth/me").expect(401)
    log_in(site, person.name).expect(401)
    log_in(site, person.name, NEW_PASSWORD).expect(200)


@pytest.mark.parametrize("spelling", ["{}", "{}@EXAMPLE.com"])
def test_unblock_lifts_the_lock_of_one_account(new_site, spelling):
    site = new_site(login_delay=0, lockout_address_failures=100).start()
    for name in ("ann", "bob"):
        fail(site, add_user(site, name=name, by_command=True), 5, "127.0.0.2")
    assert "no longer blocked" in site.run("unblock", spelling.format("ann")).stderr
    log_in(site, "ann").expect(200)
    log_in(site, "bob").expect(401)
    assert "was not blocked" in site.run("unblock", "ann").stderr
    assert "no user nobody" in site.run("unblock", "nobody", status=FAILURE).stderr


def test_unblock_lifts_the_block_and_the_delay_of_one_address(new_site):
    site = new_site(login_delay=0).start()
    name = add_user(site)
    for source in ("127.0.0.2", "127.0.0.3"):
        fail(site, "nobody", 10, source)
    site.restart(login_delay="1m")
    log_in(site, name, source="127.0.0.2").expect(403)
    assert "no longer blocked" in site.run("unblock", "127.0.0.2").stderr
    log_in(site, name, source="127.0.0.2").expect(200)
    log_in(site, name, source="127.0.0.3").expect(403)
    assert "was not blocked" in site.run("unblock", "127.0.0.2").stderr


def test_each_command_is_audited_without_its_password(new_site):
    site = new_site(login_delay=0).start()
    fail(site, add_user(site, name="ann", by_command=True), 10, "127.0.0.2")
    site.run("unblock", "ann")
    site.run("unblock", "127.0.0.2")
    pipe_bytes(site, ["user", "passwd", "ann"], NEW_PASSWORD.encode())
    site.stop()
    actions = [(row["metadata"]["action"], row["resource"]) for row in site.events("admin_action")]
    assert actions == [
        ("user_created", "user:1"),
        ("user_unlocked", "user:1"),
        ("unblock", "address:127.0.0.2"),
    ]
    assert [event["resource"] for event in site.events("password_changed")] == ["user:1"]
    for password in (PASSWORD, NEW_PASSWORD):
        assert password.encode() not in site.storage.dump()
