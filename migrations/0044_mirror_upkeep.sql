-- These give the order of eviction, and the total size without reading a row.
CREATE INDEX mirror_documents_by_use ON mirror_documents (last_used_at, id, size);
CREATE INDEX mirror_archives_by_use ON mirror_archives (last_used_at, id, file_size);
CREATE INDEX mirror_archives_by_name ON mirror_archives (name, version);

-- The files of evicted and dropped archives, kept until no download can still need them.
CREATE TABLE mirror_retired_files (
    storage_key TEXT PRIMARY KEY,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    retired_at BIGINT NOT NULL
);

-- Who downloads from the mirror. `account` is 'user:ID', 'org:ID' or 'anonymous'.
CREATE TABLE mirror_usage (
    id {{row_id}},
    account TEXT NOT NULL UNIQUE,
    user_id BIGINT UNIQUE REFERENCES users (id),
    org_id BIGINT UNIQUE REFERENCES organizations (id) ON DELETE CASCADE,
    download_count BIGINT NOT NULL,
    last_used_at BIGINT NOT NULL
);

-- How the latest fetches from an upstream ended, on any node.
CREATE TABLE mirror_health (
    upstream TEXT PRIMARY KEY,
    is_failing BIGINT NOT NULL,
    answered_at BIGINT,
    failed_at BIGINT,
    failure TEXT
);
