-- Resumable uploads that no link or asset has taken yet. Like their bytes, these rows belong to one
-- running site: backups and moves leave them out.
CREATE TABLE resumable_uploads (
    id TEXT PRIMARY KEY,
    owner TEXT NOT NULL,              -- "user:17" or "client:3"
    file_name TEXT NOT NULL,
    metadata TEXT NOT NULL,           -- Upload-Metadata as it was sent
    length BIGINT NOT NULL,
    piece_size BIGINT NOT NULL,       -- of its objects in the bucket; 0 for one file on disk
    received BIGINT NOT NULL,         -- the bytes that are durably stored
    digest_state TEXT NOT NULL,       -- what is computed over those bytes, to continue from
    fence BIGINT NOT NULL,            -- counts PATCH requests; only the latest may write
    is_receiving BIGINT NOT NULL,     -- that request has not been seen to end
    expires_at BIGINT NOT NULL        -- 0 once it is used or deleted, until its bytes are gone
);
CREATE INDEX resumable_uploads_by_owner ON resumable_uploads (owner);

-- The objects that hold an upload's bytes in a bucket. All but the last have its piece_size.
CREATE TABLE resumable_pieces (
    storage_key TEXT PRIMARY KEY,
    upload_id TEXT NOT NULL REFERENCES resumable_uploads (id) ON DELETE CASCADE,
    start_offset BIGINT NOT NULL,
    UNIQUE (upload_id, start_offset)
);
