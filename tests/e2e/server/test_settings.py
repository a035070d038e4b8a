"""Where settings come from, and how bad ones are refused."""

import base64
import re

import pytest

KEY = base64.b64encode(bytes(range(32))).decode()
PRODUCTION = {
    "public_url": "https://files.test",
    "app_key": KEY,
    "encryption_key": KEY,
    "trusted_proxies": "none",
}
URL = "https://files.test"


def shown(site, *words, **options):
    """What `postern config` prints, as {name: (value, origin)}."""
    lines = site.run("config", *words, **options).stdout.splitlines()[1:]
    rows = [re.split(r" {2,}", line.rstrip()) for line in lines]
    return {name: (value, origin) for name, value, origin in rows}


def refusal(site, *words):
    finished = site.run("serve", *words, status=2)
    assert finished.stdout == ""
    assert not site.data.exists()
    return finished.stderr


def test_the_defaults(new_site):
    expected = {
        "data": "./data",
        "listen": "127.0.0.1:8080",
        "public_url": "http://127.0.0.1:8080",
        "mode": "local",
        "trusted_proxies": "none",
        "rate_limit_enabled": "true",
        "rate_limit_public": "100",
        "rate_limit_client": "6000",
        "drain_timeout": "30s",
        "audit_retention": "90d",
    }
    settings = shown(new_site(data=None, listen=None))
    assert {name: settings[name] for name in expected} == {
        name: (value, "default") for name, value in expected.items()
    }


def test_a_flag_beats_a_variable_which_beats_the_file(new_site):
    site = new_site()
    (site.folder / "site.ini").write_text("workers = 3\nworker_queue = 3\napi_key_days = 3\n")
    variables = {"POSTERN_WORKERS": "2", "POSTERN_WORKER_QUEUE": "2", "POSTERN_API_KEY_DAYS": ""}
    settings = shown(site, "--config", "site.ini", "--workers=1", variables=variables)
    assert settings["workers"] == ("1", "--workers")
    assert settings["worker_queue"] == ("2", "POSTERN_WORKER_QUEUE")
    assert settings["api_key_days"] == ("3", "site.ini:3")


@pytest.mark.parametrize(
    "encoding, start",
    [("utf-8", ""), ("utf-8", "\ufeff"), ("utf-16-le", "\ufeff"), ("utf-16-be", "\ufeff")],
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_is_read_as_any_editor_saves_it(new_site, encoding, start, newline):
    site = new_site(data=None)
    text = newline.join([f"{start}data = dữ liệu", "# 設定", "", f"public_url = {URL}"])
    (site.folder / "site.ini").write_bytes(text.encode(encoding))
    settings = shown(site, "--config", "site.ini")
    assert settings["data"] == ("dữ liệu", "site.ini:1")
    assert settings["public_url"] == (URL, "site.ini:4")


@pytest.mark.parametrize(
    "text",
    [
        f'public_url = "{URL}"',
        f"public_url='{URL}' ; ours",
        f"public_url = “{URL}”",
        f"public_url = {URL} # ours",
        f"\tpublic_url\t=\t{URL}\u00a0 ",
        f"[postern]\n; a remark\nworkers = 2\n  public_url = {URL}",
        f"# {'long ' * 200}\nPublic-URL: {URL}",
    ],
    ids=["double", "single", "curly", "comment", "spaces", "section", "long-comment"],
)
def test_quotes_comments_and_spaces_are_no_part_of_a_value(new_site, text):
    site = new_site()
    (site.folder / "site.ini").write_text(text)
    assert shown(site, "--config", "site.ini")["public_url"][0] == URL


@pytest.mark.parametrize(
    "saved, cause",
    [
        (
            b"\npublic_ulr = x",
            "site.ini:2: there is no setting public_ulr; did you mean public_url",
        ),
        (b"workers 4", "site.ini:1: expected `name = value`"),
        (b"workers = 4\nworkers = 5", "site.ini:2: workers is already set at site.ini:1"),
        (b'workers = "4', "site.ini:1: the quotes of workers"),
        (b"workers = many", "site.ini:1: workers must be a whole number"),
        (b"\x7fELF\x02\x01\x01\x00\x00\x00", "site.ini is not text"),
    ],
)
def test_a_bad_file_stops_the_start_with_its_line(new_site, saved, cause):
    site = new_site()
    (site.folder / "site.ini").write_bytes(saved)
    assert cause in refusal(site, "--config", "site.ini")


def test_a_missing_file_stops_the_start(new_site):
    assert "absent.ini" in refusal(new_site(), "--config", "absent.ini")


def test_an_unknown_variable_stops_the_start(new_site):
    assert "POSTERN_WORKRES: there is no setting workres" in refusal(new_site(workres=2))


@pytest.mark.parametrize(
    "name, value",
    [
        ("listen", "127.0.0.1:65536"),
        ("public_url", "files.test"),
        ("public_url", "https://files.test/?page=1"),
        ("mode", "staging"),
        ("threads", "0"),
        ("threads", "9" * 30),
        ("rate_limit_enabled", "perhaps"),
        ("trusted_proxies", "10.0.0.0/33"),
        ("cors_origins", "https://app.test/path"),
        ("header_timeout", "15 parsecs"),
        ("header_timeout", "-1s"),
        ("max_body", "99999999999999999GB"),
    ],
)
def test_a_bad_value_stops_the_start_by_name(new_site, name, value):
    message = refusal(new_site(**{name: value}))
    assert f"POSTERN_{name.upper()}: {name} must" in message
    assert value.replace("?page=1", "?...") in message


@pytest.mark.parametrize("name", PRODUCTION)
def test_production_names_what_it_lacks(new_site, name):
    message = refusal(new_site(mode="production", **{**PRODUCTION, name: None}))
    assert [needed for needed in PRODUCTION if needed in message] == [name]


@pytest.mark.parametrize("name", ["app_key", "encryption_key"])
def test_a_key_is_never_printed_whether_good_or_bad(new_site, name):
    site = new_site(**{name: KEY})
    assert shown(site)[name][1] == f"POSTERN_{name.upper()}"
    assert KEY[:8] not in site.run("config").stdout
    message = refusal(new_site(**{name: KEY[:24]}))
    assert f"{name.upper()}_INVALID" in message
    assert KEY[:8] not in message
