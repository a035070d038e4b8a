"""Orders, placed as buyers place them and paid by the manual method."""

from support.accounts import Person
from support.assets import ADDRESSES, Shop

INSTRUCTIONS = "Pay to **DE02 1203 0000 0000 2020 51**."
BUYER = "ana@example.com"


def check_out(caller, asset, source=None, **fields):
    """Each visitor's order comes from a new address, since an address may have only so many."""
    path = f"/api/assets/{asset['slug']}/checkout"
    transport = {} if isinstance(caller, Person) else {"source": source or next(ADDRESSES)}
    return caller.post(path, json={"email": BUYER, **fields}, **transport)


def restart_after(site, seconds):
    """Jobs run at a start. Stopping first lets the previous run end under the previous time."""
    site.stop()
    site.advance(seconds)
    site.start()


class Order:
    """An order, as the holder of its link and the staff reach it."""

    def __init__(self, shop, placed):
        self.site, self.staff, self.placed = shop.site, shop.staff, placed
        self.id = placed["order_id"]
        self.secret = placed["order_url"].rsplit("/", 1)[1]
        self.path = f"/orders/{self.secret}"

    def read(self):
        return self.site.get(f"/api{self.path}").expect(200).json

    def ask(self, **fields):
        """Asks for a download link."""
        return self.site.post(f"/api{self.path}/download", json=fields)

    def receive(self, **fields):
        return self.site.get(self.ask(**fields).expect(200).json["url"]).expect(200).body

    def act(self, action, **fields):
        body = {"json": fields} if fields else {}
        return self.staff.post(f"/api/admin/orders/{self.id}/{action}", **body)

    def pay(self):
        self.act("paid").expect(200)
        return self


class ManualShop(Shop):
    """A shop that takes bank transfers."""

    def __init__(self, site):
        super().__init__(site)
        self.admin = Person(site, "admin")
        fields = {"instructions": INSTRUCTIONS}
        self.method = (
            self.admin.post("/api/admin/integrations/manual", json=fields).expect(201).json
        )

    def product(self, *arguments, **fields):
        return self.add(*arguments, **{"price_amount": "19.90", "currency": "EUR", **fields})

    def order(self, asset=None, caller=None, **fields):
        reply = check_out(caller or self.site, asset or self.product(), **fields)
        return Order(self, reply.expect(201).json)
