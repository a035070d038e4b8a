"""Orders under any mix of notifications, returns, refunds, disputes and kills.

The model is the mock provider, which holds the truth about each payment. Its notifications are
held back, and each case decides when, how often and to which node they go. On the cluster's
storage there are two nodes.
"""

import http.client
import os
import random
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pytest
from conftest import ROOMY
from hypothesis import event, example, given
from hypothesis import strategies as st

from support.accounts import Person
from support.assets import ADDRESSES, Shop, at_once
from support.mocks.mailbox import Mailbox
from support.mocks.payments.midtrans import Midtrans
from support.mocks.payments.stripe import Stripe
from support.nodes import second_node, through
from support.waiting import eventually

CONTENT = b"The goods."
# What a caller sees of a server that is killed under it.
BROKEN = OSError, http.client.HTTPException
# In seconds. Multiples of it spread the kills over the work that follows a provider's answer.
KILL_DELAY_STEP = 0.0004


class World:
    """The nodes, both providers and a product, which all cases share."""

    def __init__(self, stack, new_site):
        self.providers = {
            kind.kind: stack.enter_context(closing(kind())) for kind in (Stripe, Midtrans)
        }
        urls = {name: url for one in self.providers.values() for name, url in one.settings.items()}
        self.site = new_site(**ROOMY, **urls).start()
        self.nodes = [self.site]
        if os.environ.get("TEST_STORAGE") == "cluster":
            self.nodes.append(stack.enter_context(second_node(self.site)))
        self.admin = Person(self.site, "admin")
        for provider in self.providers.values():
            provider.connect(self.admin)
            provider.is_holding = True
        # The mail server puts everything off, so each receipt that was queued stays in the outbox.
        mailbox = stack.enter_context(closing(Mailbox()))
        mailbox.replies["MAIL"] = "451 Try again later"
        mailbox.integrate(self.admin)
        self.asset = Shop(self.site).add(
            CONTENT, price_amount="49000", currency="IDR", max_downloads="unlimited"
        )

    def node(self, number):
        return self.nodes[number % len(self.nodes)]

    def count_rights(self):
        return self.site.storage.query("SELECT count(*) AS found FROM rights")[0]["found"]


class Sale:
    """One order, its payment, and the notifications about it that have been made so far."""

    def __init__(self, world, kind, fault):
        self.world, self.provider = world, world.providers[kind]
        self.email = f"{secrets.token_hex(6)}@example.com"
        path = f"/api/assets/{world.asset['slug']}/checkout"
        fields = {"email": self.email, "method": kind}
        placed = world.site.post(path, json=fields, source=next(ADDRESSES)).expect(201).json
        self.id = placed["order_id"]
        self.api_path = "/api/orders/" + placed["order_url"].rpartition("/")[2]
        self.payment = self.provider.payment(placed["payment_url"])
        if fault == "amount":
            self.payment.alter(amount=self.payment.amount // 10)
        elif fault == "currency":
            self.payment.alter(currency="USD")
        self.was_good = False
        self.has_opened = False

    @property
    def notifications(self):
        return [one for one in self.provider.held if one.payment is self.payment]

    @property
    def status(self):
        """Read from the database, since a visit would make the site ask the provider."""
        sql = "SELECT status FROM orders WHERE id = ?"
        return self.world.site.storage.query(sql, self.id)[0]["status"]

    def happen(self, action):
        """Something happens at the provider, if it can."""
        payment = self.payment
        if action == "refund_part":
            if payment.can("refund") and payment.refunded == 0:
                payment.refund(payment.amount // 4)
        elif payment.can(action):
            getattr(payment, action)()
        self.was_good |= payment.is_good

    def notify(self, node, choice):
        """Delivers any notification so far, whether or not it has been delivered before."""
        if notifications := self.notifications:
            self.provider.deliver(notifications[choice % len(notifications)], node)

    def come_back(self, node, choice):
        with suppress(*BROKEN):
            returned = node.get(self.payment.return_url, headers={"Accept": "text/html"})
            node.get(returned.expect(303).headers["Location"], headers={"Accept": "text/html"})

    def refund_by_staff(self, node, choice):
        with suppress(*BROKEN):
            reply = through(node, self.world.admin).post(f"/api/admin/orders/{self.id}/refund")
            assert reply.status in (200, 409), reply.body
            assert reply.status == 409 or not self.payment.is_good

    def forge(self, node, choice):
        assert self.provider.deliver(self.provider.forge(self.payment), node).status >= 400

    def claim_paid(self, node, choice):
        self.provider.deliver(self.provider.claim_paid(self.payment), node)

    def pay_another_shop(self, node, choice):
        for notification in self.provider.foreign_payment().pay():
            self.provider.deliver(notification, node).expect(200)

    def race(self, node, choice):
        """Returns and notifications arrive at every node at the same moment."""
        calls = [(self.come_back, one, None) for one in self.world.nodes]
        calls += [(self.notify, self.world.node(number), choice + number) for number in range(4)]
        at_once(lambda call: call[0](*call[1:]), calls)

    def kill(self, node, choice):
        """Kills a node while it waits for the provider, or just as the provider answers."""
        request = (self.claim_paid, self.come_back, self.refund_by_staff)[choice % 3]
        calls = len(self.provider.calls)
        is_answered = choice % 2 == 1
        with ThreadPoolExecutor(1) as pool:
            # The mock answers a call only once it has this lock.
            with self.provider.lock:
                running = pool.submit(request, node, choice)
                eventually(lambda: running.done() or len(self.provider.calls) > calls)
                if not is_answered:
                    node.kill()
            if is_answered:
                time.sleep(choice * KILL_DELAY_STEP)
                node.kill()
            running.result()
        node.start()
        event("a node is killed")

    def count_fulfilments(self):
        """Its events and receipts, which one statement reads as of one moment."""
        (row,) = self.world.site.storage.query(
            "SELECT (SELECT count(*) FROM audit_events"
            "  WHERE event_type = 'order_paid' AND resource = ?) AS events,"
            " (SELECT count(*) FROM outbox"
            "  WHERE type = 'order_receipt' AND recipient = ?) AS receipts,"
            " (SELECT count(right_id) FROM orders WHERE id = ?) AS rights",
            *(f"order:{self.id}", self.email, self.id),
        )
        assert row["events"] == row["receipts"] == row["rights"], row
        return row["events"]

    def check_safety(self):
        """What must hold at every moment."""
        is_paid = self.status == "paid"
        self.has_opened |= is_paid
        assert self.has_opened <= self.count_fulfilments() <= self.was_good

    def settle(self, shuffle):
        """A provider repeats each notification until it is accepted."""
        waiting = [one for one in self.notifications if not one.reply or one.reply.status != 200]
        shuffle(waiting)
        for number, notification in enumerate(waiting):
            self.provider.deliver(notification, self.world.node(number)).expect(200)

    def check_outcome(self):
        """What must hold once the site has heard everything."""
        self.check_safety()
        assert (self.status == "paid") == self.payment.is_good
        for node in self.world.nodes:
            ticket = node.post(f"{self.api_path}/download")
            if self.payment.is_good:
                assert node.get(ticket.expect(200).json["url"]).expect(200).body == CONTENT
            else:
                ticket.expect(403)


@pytest.fixture(scope="module")
def world(new_shared_site):
    with ExitStack() as stack:
        yield World(stack, new_shared_site)


AT_PROVIDER = ["pay", "pay", "pay_late", "wait", "fail", "expire"]
AT_PROVIDER += ["refund", "refund_part", "dispute", "dispute", "win", "lose"]
AT_SITE = ["notify"] * 5 + ["come_back", "come_back", "race", "race", "refund_by_staff"]
AT_SITE += ["forge", "claim_paid", "pay_another_shop"]


def steps_of(actions):
    """A step is an action, and the numbers that pick its sale, its node and its variant."""
    return st.tuples(st.sampled_from(actions), *(st.integers(0, limit) for limit in (1, 1, 11)))


@st.composite
def histories(draw):
    steps = draw(st.lists(steps_of(AT_PROVIDER + AT_SITE), min_size=4, max_size=16))
    # Most of what can go wrong needs a payment, so most histories have an early one.
    if draw(st.integers(0, 3)) < 3:
        steps.insert(draw(st.integers(0, 2)), ("pay", 0, 0, 0))
    # A restart is slow, so only some histories have a kill.
    if draw(st.integers(0, 5)) == 1:
        steps.insert(draw(st.integers(1, len(steps))), draw(steps_of(["kill"])))
    return steps


sales = st.tuples(
    st.sampled_from(["stripe", "midtrans"]), st.sampled_from([None] * 6 + ["amount", "currency"])
)


def told(*steps):
    """A history of the first sale, from actions or pairs of an action and its variant."""
    pairs = [(step, 0) if isinstance(step, str) else step for step in steps]
    return [(action, 0, number, choice) for number, (action, choice) in enumerate(pairs)]


def known_hard_cases(test):
    for kind in "stripe", "midtrans":
        for history in (
            told("pay", "refund", ("notify", -1), ("notify", 0)),
            told("pay", "race", "dispute", "race", "win", "race"),
            told("pay", "dispute", ("notify", -1), "win", ("notify", 0)),
            told("expire", "notify", "pay_late", "race"),
            told("pay", ("kill", 0), ("kill", 3), "race"),
            told("pay", "notify", ("kill", 5)),
        ):
            test = example([(kind, None)], history, 0)(test)
    return test


@known_hard_cases
@given(st.lists(sales, min_size=1, max_size=2), histories(), st.integers(0, 1000))
def test_a_paid_order_is_fulfilled_once_and_an_unpaid_one_never(world, wanted, history, seed):
    for provider in world.providers.values():
        provider.held.clear()
    rights_before = world.count_rights()
    sales = [Sale(world, *one) for one in wanted]
    for action, sale_number, node_number, choice in history:
        sale = sales[sale_number % len(sales)]
        if action in AT_PROVIDER:
            sale.happen(action)
        else:
            getattr(sale, action)(world.node(node_number), choice)
            for one in sales:
                one.check_safety()
    for sale in sales:
        sale.settle(random.Random(seed).shuffle)
    for sale in sales:
        sale.check_outcome()
        event(f"{sale.provider.kind}: {sale.status}, fulfilments: {sale.count_fulfilments()}")
    assert world.count_rights() - rights_before == sum(one.count_fulfilments() for one in sales)
    assert [provider.refusals for provider in world.providers.values()] == [[], []]
