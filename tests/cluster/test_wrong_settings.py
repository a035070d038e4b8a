"""A service that cannot be used stops the start."""

import re
import socket
from contextlib import closing

import pytest

from support.nodes import Node
from support.services.cluster_storage import SECRET_KEY
from support.services.servers import PASSWORD

WRONG = "mistaken"

# A setting, the pattern in its right value that is replaced, by what, and what the message says.
MISTAKES = [
    ("database", "^postgres", "mysql", "database must be a URL"),
    ("database", PASSWORD, WRONG, "database.*password"),
    ("database", PASSWORD, f"{WRONG}%zz", "database.*percent-encode"),
    ("database", PASSWORD, f"{WRONG}/slash", "database"),
    ("database", r":\d+/", ":{closed}/", "database.*{closed}"),
    ("database", r"/\w+$", "/absent", "database.*absent"),
    ("redis", "^redis", "http", "redis must be a URL"),
    ("redis", PASSWORD, WRONG, "redis.*password"),
    ("redis", f":{PASSWORD}@", "", "redis.*(?i:auth)"),
    ("redis", r":\d+$", ":{closed}", "redis.*{closed}"),
    ("redis", "$", "/99", "redis.*DB index"),
    ("s3_endpoint", "^http", "ftp", "(?i)s3_endpoint"),
    ("s3_endpoint", r":\d+$", ":{closed}", "s3_endpoint"),
    ("s3_bucket", ".+", "absent", "absent.*s3_bucket"),
    ("s3_access_key", ".+", WRONG, "s3_access_key"),
    ("s3_secret_key", ".+", WRONG, "s3_secret_key"),
]


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site()


@pytest.fixture(scope="module")
def closed_port():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        yield deaf.getsockname()[1]


@pytest.mark.parametrize("name, pattern, replacement, complaint", MISTAKES)
def test_the_message_names_the_mistake_and_holds_no_secret(
    site, closed_port, name, pattern, replacement, complaint
):
    value = re.sub(pattern, replacement.format(closed=closed_port), site.settings[name])
    status = 2 if "must be" in complaint or replacement == "ftp" else 1
    finished = site.run("serve", status=status, variables={f"POSTERN_{name.upper()}": value})
    assert finished.stdout == ""
    assert re.search(complaint.format(closed=closed_port), finished.stderr), finished.stderr
    for secret in WRONG, PASSWORD, SECRET_KEY:
        assert secret not in finished.stderr
    assert not site.data.exists()


@pytest.mark.parametrize("name", ["app_key", "encryption_key"])
def test_a_node_with_another_key_or_none_does_not_start(new_site, name):
    site = new_site().start()
    right = (site.data / name).read_text().strip()
    wrong = site.run("keygen").stdout.strip()
    for key in wrong, None:
        with closing(Node(site, **{name: key})) as node:
            complaint = node.run("serve", status=1).stderr
        assert name in complaint
        assert right not in complaint and wrong not in complaint
