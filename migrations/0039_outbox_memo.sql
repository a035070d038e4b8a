-- A number that a kind of mail notes at its first attempt, and reads again at a retry.
ALTER TABLE outbox RENAME COLUMN password_changed_at TO memo;
