import os
import shutil
from contextlib import closing
from functools import partial

import pytest
from hypothesis import HealthCheck, settings

from support.premigrated import PremigratedSite, Templates
from support.scratch import keep_temporary_files_in_memory
from support.services.servers import start_services
from support.site import Site

settings.register_profile(
    "seeded",
    max_examples=int(os.environ.get("TEST_EXAMPLES", 100)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Tests of other things must not run into the limits, which stay on.
RATE_CLASSES = "public", "auth", "admin", "client", "pub", "checkout"
ROOMY = {f"rate_limit_{kind}": 1_000_000 for kind in RATE_CLASSES}
ROOMY |= {"download_token_rate": 1_000_000, "comment_rate": 1_000_000, "revoked_token_block": 0}
ROOMY |= {"max_waiting_comments": 1_000_000, "audit_refusal_rate": 1_000_000}

# These test the first start or the database's files, so their sites run every migration.
FROM_NOTHING = (
    "tests/cluster/test_lost_database.py",
    "tests/cluster/test_move.py",
    "tests/cluster/test_postgres_topologies.py",
    "tests/cluster/test_two_nodes.py",
    "tests/e2e/data/",
    "tests/e2e/server/test_commands.py",
    "tests/e2e/server/test_doctor.py",
    "tests/e2e/server/test_lifecycle.py",
    "tests/faults/",
    "tests/release/",
    "tests/soak/",
)


def pytest_configure(config):
    """The workers of a parallel run inherit TMPDIR and the services from their parent."""
    keep_temporary_files_in_memory()
    if os.environ.get("TEST_STORAGE") == "cluster" and "TEST_S3_URL" not in os.environ:
        config.add_cleanup(start_services().close)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes all of a file's tests, since they share a server."""
    for item in items:
        item.add_marker(pytest.mark.xdist_group(f"{item.path.parent.name}/{item.path.stem}"))


@pytest.fixture(scope="session")
def database_templates(tmp_path_factory):
    with closing(Templates(tmp_path_factory.mktemp("templates"))) as templates:
        yield templates


def make_sites(request, tmp_path_factory):
    sites = []
    if request.node.nodeid.startswith(FROM_NOTHING):
        kind = Site
    else:
        kind = partial(PremigratedSite, request.getfixturevalue("database_templates"))

    def make(**site_settings):
        sites.append(kind(tmp_path_factory.mktemp("site"), **site_settings))
        return sites[-1]

    yield make
    failures = []
    for site in sites:
        try:
            site.close()
        except AssertionError as failure:
            failures.append(str(failure))
        shutil.rmtree(site.folder)
    assert not failures, "\n".join(failures)


@pytest.fixture
def new_site(request, tmp_path_factory):
    """Makes installations with default settings but for those given. Call start() to serve."""
    yield from make_sites(request, tmp_path_factory)


@pytest.fixture(scope="module")
def new_shared_site(request, tmp_path_factory):
    """The same, for installations that last for a module's tests."""
    yield from make_sites(request, tmp_path_factory)


@pytest.fixture(scope="module")
def site(new_shared_site):
    """A running server that a module's tests share."""
    return new_shared_site(**ROOMY).start()
