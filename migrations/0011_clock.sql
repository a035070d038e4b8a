-- A user's package token works only while its reset_count is the user's. Counting the password
-- resets, unlike comparing their times, gives the same answer whatever the clock did.
ALTER TABLE users ADD COLUMN reset_count BIGINT NOT NULL DEFAULT 0;
ALTER TABLE package_tokens ADD COLUMN reset_count BIGINT NOT NULL DEFAULT 0;
UPDATE users SET reset_count = 1 WHERE reset_at > 0;
UPDATE package_tokens SET reset_count = 1 WHERE EXISTS (
    SELECT 1 FROM users u
    WHERE u.id = package_tokens.user_id AND u.reset_at > 0 AND u.reset_at < package_tokens.created_at
);
ALTER TABLE users DROP COLUMN reset_at;

ALTER TABLE password_resets ADD COLUMN created_at BIGINT NOT NULL DEFAULT 0;

-- When the job was first found so far overdue that the clock may be wrong.
ALTER TABLE jobs ADD COLUMN postponed_at BIGINT;
