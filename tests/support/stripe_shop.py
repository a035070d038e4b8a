"""A site that sells through a mock of Stripe."""

from support.accounts import Person
from support.assets import Shop
from support.orders import Order, check_out

ROOMY = {f"rate_limit_{kind}": 1_000_000 for kind in ("public", "auth", "admin")}
ROOMY["download_token_rate"] = 1_000_000


class StripeOrder(Order):
    """An order with the mock's `payment`."""

    def __init__(self, shop, placed):
        super().__init__(shop, placed)
        self.payment = shop.stripe.payment(placed["payment_url"])

    @property
    def row(self):
        """Unlike a visit, reading this does not make the site ask Stripe."""
        (row,) = self.site.storage.query("SELECT * FROM orders WHERE id = ?", self.id)
        return row

    @property
    def status(self):
        return self.row["status"]

    @property
    def can_download(self):
        reply = self.ask()
        assert reply.status in (200, 403), reply.text
        return reply.status == 200

    def refund(self, **fields):
        return self.act("refund", **fields)


class StripeShop(Shop):
    def __init__(self, make_site, stripe, **settings):
        super().__init__(make_site(**{**ROOMY, **stripe.settings, **settings}).start())
        self.stripe = stripe
        self.admin = Person(self.site, "admin")
        self.integration = stripe.connect(self.admin)
        self.asset = self.add(price_amount="19.90", currency="EUR")

    def check_out(self, asset=None, **fields):
        return check_out(self.site, asset or self.asset, method="stripe", **fields)

    def order(self, asset=None, **fields):
        return StripeOrder(self, self.check_out(asset, **fields).expect(201).json)

    def paid_order(self):
        order = self.order()
        order.payment.pay()
        assert order.status == "paid"
        return order
