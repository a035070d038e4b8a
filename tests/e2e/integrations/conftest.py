from contextlib import closing

import pytest

from support.accounts import Person
from support.mocks.google import local_settings
from support.mocks.receiver import Receiver, webhook_to


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**local_settings()).start()


@pytest.fixture(scope="module")
def admin(site):
    return Person(site, "admin")


@pytest.fixture
def receiver():
    with closing(Receiver()) as receiver:
        yield receiver


@pytest.fixture
def webhook(admin, receiver):
    with closing(webhook_to(receiver, admin)) as webhook:
        yield webhook
