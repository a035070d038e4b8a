from contextlib import closing

import pytest

from conftest import ROOMY
from support.mirror import LISTING_LIFETIME, Developer
from support.mocks.upstream import Upstream


@pytest.fixture(scope="module")
def upstream():
    with closing(Upstream()) as mock:
        yield mock


@pytest.fixture(scope="module")
def site(new_shared_site, upstream):
    return new_shared_site(**ROOMY, **upstream.settings).start()


@pytest.fixture
def developer(site):
    """Comes long enough after the last test that no failure of the upstream is remembered."""
    site.advance(LISTING_LIFETIME + 1)
    return Developer(site)
