-- An order outlives its asset, its payment method and its buyer's account, so it keeps its own
-- copy of what it must show.
CREATE TABLE orders (
    id {{row_id}},
    -- Random and short. Buyers type it into a bank transfer, and providers know the order by it.
    reference TEXT NOT NULL UNIQUE,
    -- The order's link is derived from the seed and app_key, and is found by its SHA-256.
    secret_seed TEXT NOT NULL,
    secret_hash TEXT NOT NULL UNIQUE,
    status TEXT NOT NULL,
    -- Why the seller must look at it: wrong_amount or product_deleted.
    problem TEXT,
    email TEXT NOT NULL,
    -- Whose library it is in.
    user_id BIGINT REFERENCES users (id) ON DELETE SET NULL,
    -- Who ordered, for as long as the order is pending: an IPv4 address or an IPv6 /64.
    subscriber TEXT,

    asset_id BIGINT NOT NULL,
    asset_title TEXT NOT NULL,
    -- The terms at checkout; 0 for unlimited.
    max_downloads BIGINT NOT NULL,
    redownload_window BIGINT NOT NULL,
    -- Set once, when the order is fulfilled.
    right_id BIGINT,

    -- In the currency's minor unit.
    amount BIGINT NOT NULL,
    refunded_amount BIGINT NOT NULL DEFAULT 0,
    currency TEXT NOT NULL,

    method TEXT NOT NULL,
    payment_url TEXT,
    -- The provider's names for its payment page and for the payment itself.
    checkout_id TEXT,
    payment_id TEXT,
    -- The buyer has done their part, and the provider waits for the money.
    is_processing BIGINT NOT NULL DEFAULT 0,
    -- The seller has returned the money some other way, so the provider still reports it as paid.
    is_refunded_by_hand BIGINT NOT NULL DEFAULT 0,

    -- Raised by each answer of the provider and each change by staff.
    version BIGINT NOT NULL DEFAULT 0,
    -- When the background job asks the provider next; NULL for never.
    check_at BIGINT,
    -- Each visit that asks the provider moves this ahead, and it may lead the clock only so far.
    paced_until BIGINT NOT NULL DEFAULT 0,

    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL,
    paid_at BIGINT,
    refunded_at BIGINT
);
CREATE INDEX orders_by_email ON orders (email, id);
CREATE INDEX orders_with_problem ON orders (id) WHERE problem IS NOT NULL;
CREATE INDEX orders_by_user ON orders (user_id) WHERE user_id IS NOT NULL;
CREATE INDEX orders_by_subscriber ON orders (subscriber) WHERE subscriber IS NOT NULL;
CREATE UNIQUE INDEX orders_by_right ON orders (right_id) WHERE right_id IS NOT NULL;
CREATE INDEX orders_by_checkout_id ON orders (checkout_id) WHERE checkout_id IS NOT NULL;
CREATE INDEX orders_by_payment_id ON orders (payment_id) WHERE payment_id IS NOT NULL;
CREATE INDEX orders_to_check ON orders (method, check_at) WHERE check_at IS NOT NULL;
CREATE INDEX orders_pending ON orders (expires_at) WHERE status = 'pending';
CREATE INDEX orders_expired ON orders (expires_at) WHERE status = 'expired';
