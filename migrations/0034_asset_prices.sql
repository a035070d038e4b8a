-- The price at checkout, in the minor units of an ISO 4217 currency. Both are set, or neither.
ALTER TABLE assets ADD COLUMN price_minor_units BIGINT;
ALTER TABLE assets ADD COLUMN currency TEXT;
