-- An asset's file is in asset_files. The table is rebuilt, because SQLite cannot drop a unique
-- column.
ALTER TABLE assets RENAME TO old_assets;

CREATE TABLE assets (
    id {{row_id}},
    title TEXT NOT NULL,
    slug TEXT NOT NULL UNIQUE,
    description TEXT NOT NULL,
    summary TEXT NOT NULL,
    thumbnail TEXT,
    type TEXT NOT NULL,
    price TEXT,
    purchase_url TEXT,
    is_published BIGINT NOT NULL,
    download_count BIGINT NOT NULL DEFAULT 0,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    is_text_stale BIGINT NOT NULL DEFAULT 0,
    -- The asset's own terms: NULL for the site's, and 0 for unlimited.
    max_downloads BIGINT,
    redownload_window BIGINT
);

-- The id of a deleted asset stays used, since codes and tokens may still name it.
UPDATE sqlite_sequence SET name = 'assets' WHERE name = 'old_assets';

INSERT INTO assets (id, title, slug, description, summary, thumbnail, type, price, purchase_url,
    is_published, download_count, created_at, updated_at, is_text_stale)
SELECT id, title, slug, description, summary, thumbnail, type, price, purchase_url,
    is_published, download_count, created_at, updated_at, is_text_stale
FROM old_assets;
DROP TABLE old_assets;

CREATE INDEX assets_with_stale_text ON assets (id) WHERE is_text_stale = 1;
