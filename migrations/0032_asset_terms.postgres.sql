-- An asset's file is in asset_files. Its own terms are NULL for the site's, and 0 for unlimited.
ALTER TABLE assets
    DROP COLUMN storage_key,
    DROP COLUMN file_name,
    DROP COLUMN file_size,
    DROP COLUMN file_type,
    DROP COLUMN sha256,
    DROP COLUMN stored_at,
    DROP COLUMN is_type_stale,
    ADD COLUMN max_downloads BIGINT,
    ADD COLUMN redownload_window BIGINT;

-- The first rights were inserted with their ids, which does not advance the sequence.
SELECT setval(pg_get_serial_sequence('rights', 'id'), max(id)) FROM rights;
