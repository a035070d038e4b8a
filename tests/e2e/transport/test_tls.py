"""HTTPS without a proxy."""

import ctypes
import shutil
import signal
import socket
import ssl
import subprocess
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from support.certificates import make_certificate
from support.links import Backend
from support.raw import Wire, request_head
from support.waiting import eventually
from support.web import connect, fetch


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    """A folder with two self-signed certificates, old.pem and new.pem, and their keys."""
    folder = tmp_path_factory.mktemp("certificates")
    for name in "old", "new":
        make_certificate(folder, stem=name)
    return folder


def install(site, certificate, key):
    shutil.copy(certificate, site.folder / "site.pem")
    shutil.copy(key, site.folder / "site.key")


@pytest.fixture
def secure(new_site, pairs):
    site = new_site(tls_cert="site.pem", tls_key="site.key")
    install(site, pairs / "old.pem", pairs / "old.key")
    site.transport["certificate"] = pairs / "old.pem"
    return site.start()


def test_files_go_both_ways_over_https(secure):
    content = bytes(range(256)) * 4096
    url = Backend(secure).upload(content)["file_url"]
    assert url.startswith("https://127.0.0.1:")
    reply = secure.get(url).expect(200)
    assert reply.body == content
    assert reply.headers["Strict-Transport-Security"] == "max-age=31536000; includeSubDomains"


def test_a_pipeline_is_answered_to_a_slow_reader_over_https(secure):
    content = bytes(range(256)) * 8192
    request = request_head("GET", Backend(secure).upload(content)["file_url"])
    with Wire(secure, window=4096) as wire:
        wire.send((request + request_head("GET", "/health", {"Cookie": "x" * 20_000})) * 3)
        assert [wire.reply().expect(200).body == content for _ in range(6)] == [True, False] * 3


def test_plain_http_and_old_versions_of_tls_get_no_session(secure):
    with pytest.raises(ConnectionError):
        fetch("GET", secure.url.replace("https", "http") + "/health")
    address = secure.url.removeprefix("https://")
    for version, status in ("-tls1_1", 1), ("-tls1_2", 0), ("-tls1_3", 0):
        command = ["openssl", "s_client", "-connect", address, "-cipher", "ALL:@SECLEVEL=0"]
        finished = subprocess.run([*command, version], input=b"", capture_output=True)
        assert finished.returncode == status, version


def test_sighup_takes_the_new_certificate_and_keeps_open_connections(secure, pairs):
    with closing(connect(secure.url, **secure.transport)) as earlier:
        earlier.connect()
        install(secure, pairs / "new.pem", pairs / "new.key")
        secure.process.send_signal(signal.SIGHUP)
        eventually(lambda: "reloaded the certificate" in secure.log)
        earlier.request("GET", "/health")
        assert earlier.getresponse().status == 200
    secure.get("/health", certificate=pairs / "new.pem").expect(200)
    with pytest.raises(ssl.SSLCertVerificationError):
        secure.get("/health")


def test_sighup_keeps_the_old_certificate_if_the_new_one_does_not_fit(secure, pairs):
    install(secure, pairs / "new.pem", pairs / "old.key")
    secure.process.send_signal(signal.SIGHUP)
    eventually(lambda: "keeping the old certificate" in secure.log)
    secure.get("/health").expect(200)


@pytest.mark.parametrize(
    "certificate, key",
    [("old.pem", None), ("absent.pem", "old.key"), ("old.pem", "new.key"), ("old.key", "old.pem")],
)
def test_a_bad_pair_stops_the_start(new_site, pairs, certificate, key):
    site = new_site(tls_cert=pairs / certificate, tls_key=key and pairs / key)
    assert "tls_cert" in site.run("serve", status=2).stderr
    assert not site.data.exists()


@pytest.mark.parametrize("count, is_answered", [(10, True), (5000, False)])
def test_key_updates_cannot_go_on_for_ever(secure, count, is_answered):
    """Python's ssl cannot send a key update, so this calls OpenSSL itself."""
    library, pointer = ctypes.CDLL("libssl.so.3"), ctypes.c_void_p
    for maker in library.TLS_client_method, library.SSL_CTX_new, library.SSL_new:
        maker.restype = pointer
    context = pointer(library.SSL_CTX_new(pointer(library.TLS_client_method())))
    session = pointer(library.SSL_new(context))
    with socket.create_connection(("127.0.0.1", urlsplit(secure.url).port)) as line:
        library.SSL_set_fd(session, line.fileno())
        assert library.SSL_connect(session) == 1
        for _ in range(count):
            library.SSL_key_update(session, 0)
            library.SSL_do_handshake(session)
        request, response = request_head("GET", "/health"), ctypes.create_string_buffer(12)
        library.SSL_write(session, request, len(request))
        library.SSL_read(session, response, len(response))
    library.SSL_free(session)
    library.SSL_CTX_free(context)
    library.ERR_clear_error()
    assert (response.raw == b"HTTP/1.1 200") == is_answered
