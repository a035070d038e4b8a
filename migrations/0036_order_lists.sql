-- Any combination of the list's filters is a few ranges of one of these.
CREATE INDEX orders_in_list ON orders (status, method, created_at, id);
CREATE INDEX orders_in_list_by_asset ON orders (asset_id, status, method, created_at, id);

-- What the seller has kept of the orders that were paid in each quarter of an hour, in the
-- currency's minor unit. Every zone's offset is a multiple of 15 minutes, so these add up to the
-- days of any zone.
CREATE TABLE revenue (
    id {{row_id}},
    starts_at BIGINT NOT NULL,
    currency TEXT NOT NULL,
    amount BIGINT NOT NULL,
    orders BIGINT NOT NULL,
    UNIQUE (starts_at, currency)
);

-- The same for each product. Each order counts twice here: in a row that lasts a quarter of an
-- hour, and in one that lasts a day of UTC.
CREATE TABLE product_revenue (
    id {{row_id}},
    duration BIGINT NOT NULL,
    starts_at BIGINT NOT NULL,
    currency TEXT NOT NULL,
    asset_id BIGINT NOT NULL,
    -- Shown once the product is deleted.
    title TEXT NOT NULL,
    amount BIGINT NOT NULL,
    orders BIGINT NOT NULL,
    UNIQUE (duration, starts_at, currency, asset_id)
);
