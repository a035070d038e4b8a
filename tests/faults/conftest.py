from contextlib import ExitStack

import pytest

from faults.rig import Rig
from support.scratch import folder_on_disk


def make_rigs():
    with ExitStack() as stack:

        def make(preexec_fn=None, **settings):
            rig = Rig(stack.enter_context(folder_on_disk()), **settings)
            stack.callback(rig.close)
            return rig.start(preexec_fn=preexec_fn)

        yield make


@pytest.fixture
def new_rig():
    """Starts servers with default settings but for those given."""
    yield from make_rigs()


@pytest.fixture(scope="module")
def new_shared_rig():
    """The same, for servers that last for a module's tests."""
    yield from make_rigs()
