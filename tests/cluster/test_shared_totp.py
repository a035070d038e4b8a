"""A one-time code works once, whichever nodes it is sent to."""

from collections import Counter

import pytest

from support.accounts import Person
from support.assets import ADDRESSES, at_once
from support.nodes import second_node
from support.totp import Authenticator, enrol, log_in_with


# The limits on guessing make attempts take turns. Without them, only the database decides.
@pytest.mark.parametrize("has_limits", ["true", "false"])
def test_of_20_racing_logins_on_two_nodes_with_one_code_exactly_one_succeeds(new_site, has_limits):
    site = new_site(brute_force_enabled=has_limits, login_delay=0).start()
    with second_node(site) as other:
        for take in Authenticator.code, Authenticator.spare:
            person = Person(site)
            code = take(enrol(person))
            replies = at_once(
                lambda racer: log_in_with(racer[0], person.name, code, source=racer[1]),
                [(node, next(ADDRESSES)) for node in (site, other) * 10],
            )
            assert Counter(reply.status for reply in replies) == {200: 1, 401: 19}
