-- A deleted account keeps an anonymous row, to which its codes, packages and posts go on pointing.
ALTER TABLE users ADD COLUMN deleted_at BIGINT;
-- Set from the deletion until a job has found nothing more to erase.
ALTER TABLE users ADD COLUMN is_being_erased BIGINT NOT NULL DEFAULT 0;
CREATE INDEX users_being_erased ON users (id) WHERE is_being_erased = 1;

-- Who was signed in when the comment was sent, or the version was published.
ALTER TABLE comments ADD COLUMN user_id BIGINT REFERENCES users (id);
CREATE INDEX comments_by_user ON comments (user_id, id) WHERE user_id IS NOT NULL;
ALTER TABLE package_versions ADD COLUMN publisher_id BIGINT REFERENCES users (id);
CREATE INDEX package_versions_by_publisher ON package_versions (publisher_id, id)
    WHERE publisher_id IS NOT NULL;

CREATE INDEX codes_by_user ON codes (user_id, id) WHERE user_id IS NOT NULL;
CREATE INDEX package_grants_by_subject ON package_grants (type, subject_id);

-- For a token that was given in exchange for another: when the first of their line was made.
ALTER TABLE package_tokens ADD COLUMN root_created_at BIGINT;
