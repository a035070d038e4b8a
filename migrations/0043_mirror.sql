-- What the upstream has answered about a package, exactly as it was sent.
CREATE TABLE mirror_documents (
    id {{row_id}},
    upstream TEXT NOT NULL,
    name TEXT NOT NULL,
    kind TEXT NOT NULL, -- listing or advisories
    size BIGINT NOT NULL,
    checked_at BIGINT NOT NULL, -- when the upstream last answered
    gone_at BIGINT, -- since when it has answered 404
    use_count BIGINT NOT NULL DEFAULT 0,
    last_used_at BIGINT NOT NULL,
    body TEXT NOT NULL,
    UNIQUE (upstream, name, kind)
);

CREATE TABLE mirror_archives (
    id {{row_id}},
    upstream TEXT NOT NULL,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    storage_key TEXT NOT NULL,
    file_size BIGINT NOT NULL,
    sha256 TEXT NOT NULL,
    changed_sha256 TEXT, -- the other hash that the upstream has listed since
    fetched_at BIGINT NOT NULL,
    download_count BIGINT NOT NULL DEFAULT 0,
    last_used_at BIGINT NOT NULL,
    UNIQUE (upstream, name, version)
);

-- The versions that an admin has blocked, whatever the upstream.
CREATE TABLE mirror_blocks (
    id {{row_id}},
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    UNIQUE (name, version)
);

-- Names that the private repository once had. The mirror never asks the upstream for them.
CREATE TABLE deleted_packages (name TEXT PRIMARY KEY);
