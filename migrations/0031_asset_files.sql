-- An asset has at least one file. Their positions run from 1 without a gap.
CREATE TABLE asset_files (
    id {{row_id}},
    asset_id BIGINT NOT NULL,
    position BIGINT NOT NULL,
    title TEXT NOT NULL,
    -- Random, and so also the version of the file.
    storage_key TEXT NOT NULL UNIQUE,
    file_name TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    file_type TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    -- NULL until it has been computed.
    crc32 BIGINT,
    stored_at BIGINT NOT NULL,
    is_streamable BIGINT NOT NULL DEFAULT 0,
    is_type_stale BIGINT NOT NULL DEFAULT 0
);
CREATE INDEX asset_files_in_order ON asset_files (asset_id, position);
CREATE INDEX asset_files_with_stale_type ON asset_files (id) WHERE is_type_stale = 1;

INSERT INTO asset_files (asset_id, position, title, storage_key, file_name, file_size, file_type,
    sha256, stored_at, is_type_stale)
SELECT id, 1, file_name, storage_key, file_name, file_size, file_type,
    sha256, stored_at, is_type_stale
FROM assets ORDER BY id;

-- A right to an asset's files, on the terms that applied when it was given.
CREATE TABLE rights (
    id {{row_id}},
    asset_id BIGINT NOT NULL,
    -- NULL for a right that is reached only by its id.
    user_id BIGINT REFERENCES users (id),
    -- The batch of the code that gave it. Revoking the batch ends the right too.
    batch_id BIGINT,
    -- For each file; 0 for unlimited.
    max_downloads BIGINT NOT NULL,
    -- NULL for unlimited.
    available_until BIGINT,
    revoked_at BIGINT
);
CREATE INDEX rights_by_user ON rights (user_id, asset_id) WHERE user_id IS NOT NULL;

-- What a right has used of one file. A file that it has not used has no row.
CREATE TABLE right_counts (
    id {{row_id}},
    right_id BIGINT NOT NULL,
    file_id BIGINT NOT NULL,
    downloads BIGINT NOT NULL,
    free_retries BIGINT NOT NULL
);
CREATE UNIQUE INDEX right_counts_by_file ON right_counts (right_id, file_id);

-- Each right takes the id of its code, which download tokens have as their payer_id.
INSERT INTO rights (id, asset_id, user_id, batch_id, max_downloads, available_until, revoked_at)
SELECT c.id, b.asset_id, c.user_id, b.id, b.max_downloads, c.available_until, c.revoked_at
FROM codes c JOIN code_batches b ON b.id = c.batch_id WHERE c.user_id IS NOT NULL;

INSERT INTO right_counts (right_id, file_id, downloads, free_retries)
SELECT c.id, f.id, c.downloads, c.free_retries
FROM rights r JOIN codes c ON c.id = r.id JOIN asset_files f ON f.asset_id = r.asset_id
WHERE c.downloads + c.free_retries > 0;

ALTER TABLE codes ADD COLUMN right_id BIGINT;
UPDATE codes SET right_id = id WHERE user_id IS NOT NULL;
DROP INDEX codes_by_buyer;
ALTER TABLE codes DROP COLUMN available_until;
ALTER TABLE codes DROP COLUMN downloads;
ALTER TABLE codes DROP COLUMN free_retries;

-- 0 if the batch named no max_downloads, which then holds the site's number and yields to the
-- asset's own. Earlier batches did not record that, and keep their number.
ALTER TABLE code_batches ADD COLUMN names_max_downloads BIGINT NOT NULL DEFAULT 1;

-- The variant of an asset's token is the id of its file. A token for a file that has been replaced
-- is found through its payer, since it can still earn a free retry.
UPDATE download_tokens SET variant = coalesce(
    (SELECT CAST(f.id AS TEXT) FROM asset_files f WHERE f.storage_key = download_tokens.file_version),
    (SELECT CAST(f.id AS TEXT) FROM rights r JOIN asset_files f ON f.asset_id = r.asset_id
     WHERE r.id = download_tokens.payer_id),
    '')
WHERE kind = '';
