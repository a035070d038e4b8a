-- Stored files that no row points to, and that wait to be deleted until no backup is running.
CREATE TABLE postponed_deletions (
    storage_key TEXT PRIMARY KEY
);
