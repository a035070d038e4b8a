-- NULL unless signing in needs a one-time code.
ALTER TABLE users ADD COLUMN totp_enabled_at BIGINT;

-- A row appears when an enrolment begins. Its secret is in the vault, as 'totp user:ID'.
CREATE TABLE totp_factors (
    user_id {{row_reference}} PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    -- The session that began the enrolment, and alone may see the secret and confirm it.
    session_id BIGINT NOT NULL,
    -- The 30-second step of the last code that was accepted. Only later ones can be.
    last_step BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL
);

-- A code is spent by the deletion of its row.
CREATE TABLE recovery_codes (
    code_hash TEXT PRIMARY KEY,
    user_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE
);
CREATE INDEX recovery_codes_by_user ON recovery_codes (user_id);
