"""A shop that takes bank transfers, and orders in bulk, for the tests of what staff see."""

from support.orders import BUYER, ManualShop


class Seller(ManualShop):
    def priced(self, amount="19.90", currency="EUR", **fields):
        return self.product(price_amount=amount, currency=currency, **fields)

    def place(self, product, email=BUYER):
        """A new unpaid order, as staff see it."""
        return self.read(self.order(product, email=email).id)["order"]

    def sell(self, product, email=BUYER):
        return self.read(self.order(product, email=email).pay().id)["order"]

    def do(self, action, order):
        self.staff.post(f"/api/admin/orders/{order['id']}/{action}", json={}).expect(200)

    def read(self, order_id):
        return self.staff.get(f"/api/admin/orders/{order_id}").expect(200).json


def insert_orders(site, count):
    """Order n is buyer<n>@example.com's. Three share each millisecond, and none is pending."""
    site.storage.query(
        "WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?)"
        " INSERT INTO orders (reference, secret_seed, secret_hash, status, email, asset_id,"
        " asset_title, max_downloads, redownload_window, amount, currency, method,"
        " payment_id, created_at, expires_at, paid_at)"
        " SELECT 'Z' || substr(CAST(10000 + n / 100000 AS TEXT), 2) || '-'"
        " || substr(CAST(100000 + n % 100000 AS TEXT), 2), '', 'hash' || n,"
        " CASE n % 2 WHEN 0 THEN 'refunded' ELSE 'paid' END, 'buyer' || n || '@example.com',"
        " 9000 + n % 2, 'Volume ' || n % 2, 3, 0, 1990, 'EUR', 'manual', 'pi_' || n,"
        " 1700000000000 + n / 3, 1700000000000, 1700000000000 FROM numbers",
        count,
    )
