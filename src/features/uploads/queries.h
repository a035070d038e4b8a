/* The SQL of resumable uploads. An upload is "open" until it expires, is used or is deleted. */
#pragma once

#include "core/task.h"

/* The names under which a caller owns uploads, such as "user:17". Either may be NULL. */
struct upload_owner {
    const char *user;
    const char *client;
};

/* A row of resumable_uploads, whose migration describes the columns. */
struct upload_record {
    const char *id;
    const char *owner;
    const char *file_name;
    const char *metadata;
    int64_t length;
    int64_t piece_size;
    int64_t received;
    const char *digest_state;
    int64_t fence;
    bool is_receiving;
    int64_t expires_at;
};

const struct error *resumable_query_insert(struct db *db,
                                           const struct upload_record *upload) MUST_CHECK;

/* Reads an open upload of this owner. `upload->id` is NULL if there is none. */
const struct error *resumable_query_find(struct task *task, struct upload_owner owner,
                                         const char *id, struct upload_record *upload) MUST_CHECK;

/* The number and the total length of an owner's open uploads. */
const struct error *resumable_query_usage(struct task *task, const char *owner, int64_t *count,
                                          int64_t *length) MUST_CHECK;

/* Inside a transaction: raises the fence, and so shuts out every earlier writer, if the upload is
 * still open and at the same offset. It sets `upload->fence`, to 0 if not. */
const struct error *resumable_query_claim(struct task *task,
                                          struct upload_record *upload) MUST_CHECK;

/* Whether the upload is open, and has not been claimed since `upload` was. */
const struct error *resumable_query_holds_claim(struct task *task,
                                                const struct upload_record *upload,
                                                bool *holds_claim) MUST_CHECK;

/* Writes `received`, `digest_state`, `is_receiving` and `expires_at`, on the same condition. */
const struct error *resumable_query_advance(struct task *task, const struct upload_record *upload,
                                            bool *holds_claim) MUST_CHECK;

/* Clears `is_receiving`, unless the upload has been claimed again. */
const struct error *resumable_query_release(struct db *db,
                                            const struct upload_record *upload) MUST_CHECK;

/* Records the object that holds the bytes from `start_offset` on, in place of any other. */
const struct error *resumable_query_set_piece(struct db *db, const char *id, int64_t start_offset,
                                              const char *key) MUST_CHECK;

/* The keys of the objects that start at `start_offset` or later, in order. */
const struct error *resumable_query_pieces(struct db *db, const char *id, int64_t start_offset,
                                           struct strings *keys) MUST_CHECK;

/* Ends an upload, and says whether it was still open. Its row stays until its bytes are gone. */
const struct error *resumable_query_end(struct task *task, const char *id,
                                        bool *was_open) MUST_CHECK;

/* Ends the uploads that have expired. `*ids` gets all that have ended, in whatever way. */
const struct error *resumable_query_end_expired(struct task *task, struct strings *ids) MUST_CHECK;

/* Whether the upload has a row, and has not been ended. */
const struct error *resumable_query_needs_bytes(struct db *db, const char *id,
                                                bool *needs_bytes) MUST_CHECK;

/* Deletes the row of an upload that has ended. */
const struct error *resumable_query_delete(struct db *db, const char *id) MUST_CHECK;
