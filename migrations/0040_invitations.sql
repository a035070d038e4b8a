-- A user's one request for another address, until it is confirmed there.
CREATE TABLE email_changes (
    user_id {{row_reference}} PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    email TEXT NOT NULL,
    token_hash TEXT NOT NULL UNIQUE,
    -- The user's value when they asked. The link works only while the two are equal.
    password_changed_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

-- An invitation is used or revoked by the deletion of its row.
CREATE TABLE invitations (
    id {{row_id}},
    -- NULL for an invitation to the site itself. `role` is a role in whichever it invites to.
    org_id BIGINT REFERENCES organizations (id) ON DELETE CASCADE,
    role TEXT NOT NULL,
    email TEXT NOT NULL,
    email_key TEXT NOT NULL,
    inviter_id BIGINT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    token_hash TEXT NOT NULL UNIQUE,
    -- 0 if the link was shown to the inviter, so that having it proves nothing about the address.
    is_mailed BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX invitations_by_org ON invitations (org_id);
CREATE INDEX invitations_by_email ON invitations (email_key);
CREATE INDEX invitations_by_inviter ON invitations (inviter_id);
