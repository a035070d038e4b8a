"""Credentials are stored encrypted, in a form that other software can read and write."""

import base64
import json
import secrets
from contextlib import closing
from urllib.parse import quote

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from hypothesis import example, given, settings
from hypothesis import strategies as st

from support.certificates import make_certificate
from support.mocks.google import Spreadsheet, local_settings
from support.mocks.mailbox import Mailbox
from support.mocks.receiver import INTEGRATIONS, Receiver

BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="
CHARACTERS = st.characters(blacklist_categories=["Cs"], blacklist_characters="\0")
# A blank field keeps the stored secret.
TEXTS = st.text(CHARACTERS, min_size=1, max_size=200).filter(str.strip)


def encode(content):
    return base64.b64encode(content).decode()


def new_key():
    return encode(secrets.token_bytes(32))


def key_of(site):
    return site.settings.get("encryption_key") or (site.data / "encryption_key").read_text()


def encrypt(key, text):
    iv = secrets.token_bytes(12)
    sealed = AESGCM(base64.b64decode(key)).encrypt(iv, text.encode(), None)
    return ":".join(map(encode, (iv, sealed[-16:], sealed[:-16])))


def decrypt(key, value):
    iv, tag, ciphertext = (base64.b64decode(part, validate=True) for part in value.split(":"))
    assert (len(iv), len(tag)) == (12, 16)
    return AESGCM(base64.b64decode(key)).decrypt(iv, ciphertext + tag, None).decode()


def vault_of(site):
    return {row["name"]: row["value"] for row in site.storage.query("SELECT * FROM vault")}


def stored(integration, name="secret"):
    return vault_of(integration.site)[f"integration:{integration.id}:{name}"]


def store(integration, value, name="secret"):
    sql = "UPDATE vault SET value = ? WHERE name = ?"
    integration.site.storage.query(sql, value, f"integration:{integration.id}:{name}")


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="module")
def site(new_shared_site, certificate):
    return new_shared_site(**local_settings(outbound_ca_file=certificate)).start()


@pytest.fixture(scope="module")
def receiver():
    with closing(Receiver()) as receiver:
        yield receiver


@pytest.fixture
def sheet(admin):
    with closing(Spreadsheet(admin)) as sheet:
        # So that each test needs the client's secret again.
        sheet.account.token_lifetime = 0
        sheet.connect()
        yield sheet


def test_another_library_reads_a_value_and_writes_one(site, webhook, receiver):
    assert decrypt(key_of(site), stored(webhook)) == webhook.created["secret"]
    secret = f"whsec_{new_key()}"
    store(webhook, encrypt(key_of(site), secret))
    webhook.test().expect(200)
    assert receiver.calls[-1].is_signed_with(secret)


def test_any_text_decrypts_to_itself_and_no_iv_repeats(site, sheet):
    ivs = []

    @given(TEXTS)
    @example("the same twice")
    @example("the same twice")
    @example(" a:b:c\r\n%s 🔑 ")
    def check(text):
        sheet.account.client_secret = text
        sheet.change(client_secret=text).expect(200)
        assert decrypt(key_of(site), stored(sheet, "client_secret")) == text
        sheet.test().expect(200)
        ivs.extend(stored(sheet, name).split(":")[0] for name in ("client_secret", "access_token"))

    check()
    assert len(set(ivs)) == len(ivs) >= 2 * settings().max_examples


def test_any_damage_gives_a_logged_error_that_names_the_secret(site, webhook, receiver):
    value, calls = stored(webhook), len(receiver.calls)
    complaint = f"the secret integration:{webhook.id}:secret cannot be decrypted: it "

    @given(
        st.sampled_from(["change", "insert", "remove", "cut"]),
        st.integers(0, len(value.rstrip("=")) - 1),
        st.sampled_from(BASE64 + ": é\n"),
    )
    def check(kind, position, character):
        before, rest = value[:position], value[position:]
        other = character if character != rest[0] else "!"
        ends = {"change": other + rest[1:], "insert": character + rest, "remove": rest[1:]}
        store(webhook, before + ends.get(kind, ""))
        logged = site.log.count(complaint)
        assert complaint in webhook.failure()
        assert site.log.count(complaint) == logged + 1

    check()
    assert len(receiver.calls) == calls


def test_the_error_tells_a_wrong_key_from_a_value_in_the_clear(webhook):
    store(webhook, encrypt(new_key(), webhook.created["secret"]))
    assert "under another encryption_key" in webhook.failure()
    store(webhook, webhook.created["secret"])
    assert "run postern rekey" in webhook.failure()
    assert webhook.created["secret"] not in webhook.site.log + json.dumps(webhook.state)


def test_no_credential_is_in_the_database_the_log_or_a_reply(
    site, admin, webhook, sheet, certificate
):
    with closing(Mailbox("tls", certificate)) as mailbox, closing(mailbox.integrate(admin)) as mail:
        account, browser = sheet.account, sheet.browser
        replies = [one.test().expect(200) for one in (mail, webhook, sheet)]
        credentials = [mailbox.password, account.client_secret, webhook.created["secret"][6:]]
        credentials += [*account.refresh_tokens, *account.access_tokens]
        replies += [
            mail.change(password=mailbox.password).expect(200),
            browser.submit(f"{mail.page}/mail", host="a b", password=mailbox.password).expect(400),
            browser.submit(
                f"{sheet.page}/sheets", spreadsheet_id="?", client_secret=account.client_secret
            ).expect(400),
        ]
        mailbox.password = account.client_secret = "changed"
        replies += [one.test().expect(409) for one in (mail, sheet)]
        paths = [mail.path, webhook.path, sheet.path, INTEGRATIONS, "/api/admin/audit"]
        replies += [admin.get(path).expect(200) for path in paths]
        replies += [browser.get(path.removeprefix("/api")).expect(200) for path in paths]
        seen = b"".join(reply.body + reply.headers.as_bytes() for reply in replies)
        seen += site.storage.dump() + site.log.encode() + json.dumps(mail.created).encode()
    for credential in credentials:
        spellings = credential[-16:], quote(credential, safe=""), encode(credential.encode())
        assert not [spelling for spelling in spellings if spelling.encode() in seen]


def test_deleting_an_integration_deletes_its_secrets(site, webhook, sheet):
    assert len(vault_of(site)) == 4
    webhook.close()
    sheet.close()
    assert vault_of(site) == {}


@pytest.mark.parametrize(
    "key, word",
    [
        (None, "ENCRYPTION_KEY_MISSING"),
        (encode(bytes(31)), "ENCRYPTION_KEY_INVALID"),
        (encode(bytes(33)), "ENCRYPTION_KEY_INVALID"),
        ("!" * 44, "ENCRYPTION_KEY_INVALID"),
    ],
)
def test_a_missing_or_malformed_key_stops_the_start(site, key, word):
    production = {"MODE": "production", "PUBLIC_URL": site.url, "TRUSTED_PROXIES": "none"}
    production |= {"APP_KEY": new_key(), "ENCRYPTION_KEY": key}
    variables = {f"POSTERN_{name}": value for name, value in production.items() if value}
    assert word in site.run("serve", status=2, variables=variables).stderr


def test_rekey_replaces_the_key_in_the_folder_and_encrypts_what_is_clear(
    site, webhook, sheet, receiver
):
    old_key = key_of(site)
    plain = {name: decrypt(old_key, value) for name, value in vault_of(site).items()}
    assert "stop the server first" in site.run("rekey", status=1).stderr
    site.stop()
    store(webhook, webhook.created["secret"])
    report = site.run("rekey").stderr
    site.start()
    assert "new key: 4, of which 1 were in the clear" in report
    assert key_of(site) != old_key
    assert {name: decrypt(key_of(site), value) for name, value in vault_of(site).items()} == plain
    assert site.events("admin_action")[-1]["metadata"]["action"] == "rekey"
    sheet.test().expect(200)
    webhook.test().expect(200)
    assert receiver.calls[-1].is_signed_with(webhook.created["secret"])


def test_rekey_changes_nothing_if_a_value_is_damaged(site, webhook, sheet):
    key, value = key_of(site), stored(webhook)
    iv, tag, ciphertext = value.split(":")
    site.stop()
    try:
        for damaged in (
            encrypt(new_key(), "text"),
            value[1:],
            f"{iv}:{tag[:-1]}:{ciphertext}",
            f"{iv}{tag}:{ciphertext}",
            f"{iv}:{tag}{ciphertext}",
        ):
            store(webhook, damaged)
            before = vault_of(site)
            complaint = site.run("rekey", status=1).stderr
            assert f"integration:{webhook.id}:secret cannot be decrypted" in complaint
            assert (vault_of(site), key_of(site)) == (before, key)
    finally:
        site.start()
    sheet.test().expect(200)


def test_rekey_takes_the_new_key_from_its_input_if_the_key_is_a_setting(site, webhook):
    site.stop()
    site.settings["encryption_key"], key = key_of(site).strip(), new_key()
    assert "--new-key-stdin" in site.run("rekey", status=2).stderr
    assert "32 bytes" in site.run("rekey", "--new-key-stdin", stdin="short", status=2).stderr
    assert key not in site.run("rekey", "--new-key-stdin", stdin=f"{key}\n").stderr
    assert "encryption_key is not the key" in site.run("serve", status=1).stderr
    site.settings["encryption_key"] = key
    site.start()
    assert decrypt(key, stored(webhook)) == webhook.created["secret"]
    webhook.test().expect(200)
