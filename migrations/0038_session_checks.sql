-- When the session's user last gave their password or a code again. While it is NULL, the sign-in
-- at created_at is the latest check.
ALTER TABLE sessions ADD COLUMN checked_at BIGINT;
