-- Who sent a comment, for as long as it waits: an IPv4 address or an IPv6 /64.
ALTER TABLE comments ADD COLUMN subscriber TEXT;
CREATE INDEX comments_by_subscriber ON comments (status, subscriber);

-- How many notices of refusals were left out because the integration had fallen far behind.
ALTER TABLE integrations ADD COLUMN skipped BIGINT NOT NULL DEFAULT 0;

CREATE INDEX alerts_by_rule ON alerts (rule, last_at);
