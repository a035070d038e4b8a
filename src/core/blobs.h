/* Stored files, by key. A stored file never changes.
 *
 * Keys must have come from storage_key_normalise() or from the server. A file that is not there
 * gives the kind ERROR_NOT_FOUND. */
#pragma once

#include "blob/store.h"
#include "core/task.h"

/* Starts an empty spool, which is discarded with the task's arena at the latest. Refuses if the
 * disk is full or is not the site's. */
const struct error *blobs_start_spool(struct task *task, struct spool **spool) MUST_CHECK;

/* Stores a finished spool under a new key. On return the file is complete and survives a power
 * failure. */
const struct error *blobs_put(struct task *task, const char *key, struct spool *spool) MUST_CHECK;

/* Like blobs_put(), and reads the file back to verify its hash. If the key exists already, the file
 * is only compared. */
const struct error *blobs_put_verified(struct task *task, const char *key,
                                       struct spool *spool) MUST_CHECK;

/* Reads the file's size and modification time. */
const struct error *blobs_describe(struct task *task, const char *key,
                                   struct blob_metadata *metadata) MUST_CHECK;

/* Reads the first `length` bytes into `arena`. A shorter file is an error. */
const struct error *blobs_read(struct task *task, struct arena *arena, const char *key,
                               size_t length, struct text *bytes) MUST_CHECK;

/* Passes the whole file to `sink`. */
const struct error *blobs_scan(struct task *task, const char *key, struct sink sink) MUST_CHECK;

/* Reads the whole file for its SHA-256, in hexadecimal. */
const struct error *blobs_hash(struct task *task, const char *key, const char **sha256) MUST_CHECK;

/* Prepares to send part of a file, and so makes sure that it is there. On an event thread this
 * works only for a local file that opens without waiting. `blob` must outlive the source. */
const struct error *blobs_open(struct task *task, const struct blob *blob, struct extent wanted,
                               struct blob_source *source) MUST_CHECK;

/* Closes what blobs_open() gave, and leaves the source without a blob. */
void blobs_close(struct blob_source *source);

/* Call this before using a copy in memory of an object in a bucket. It fails if the copy is due for
 * revalidation and the object is gone. `*due_at` starts as revalidation_next_due(), and is shared
 * by all who use the copy. */
const struct error *blobs_revalidate(struct task *task, const struct blob *blob,
                                     _Atomic int64_t *due_at) MUST_CHECK;

/* Call this after sending and before closing the source. It returns a fault if the file has changed
 * or its stream ended early, so that the client cannot have received the right bytes. `*is_deleted`
 * says whether a local file has been unlinked, in which case closing it may be slow. It never
 * blocks. */
const struct error *blobs_check_source(struct arena *arena, const struct blob_source *source,
                                       bool *is_deleted) MUST_CHECK;

/* Turns the failure to read a file that a row points to into a fault that is audited and raises an
 * alert. NULL, and the error of a store that is merely unreachable, are returned unchanged. */
const struct error *blobs_fault(struct arena *arena, const struct error *error);

/* Returns a presigned URL at which anyone can fetch the file from the bucket for `lifetime`, with
 * the given Content-Type and Content-Disposition. `cdn_url` may be NULL for the default origin.
 * Returns NULL if the bucket's credentials have expired. */
const char *blobs_sign_url(struct task *task, const char *cdn_url, const char *key,
                           const char *type, const char *disposition, int64_t lifetime);

/* Every stored file, in no order. */
const struct error *blobs_list(struct task *task, struct blob_list *list) MUST_CHECK;

/* The files in the staging area whose keys start with `prefix`, in no order. */
const struct error *blobs_list_staged(struct task *task, const char *prefix,
                                      struct blob_list *list) MUST_CHECK;

/* Clears away what unfinished uploads have left in the store. */
const struct error *blobs_prune(struct task *task) MUST_CHECK;

/* Aborts every pending bucket operation. The server calls this when it stops. */
void blobs_interrupt(struct blob_store *blobs);

/* Deletes a file after the commit that removed its row: at once, or when no backup is running. A
 * failure only leaves an orphan, so it is just logged. */
void blobs_remove(struct task *task, const char *key);

/* Deletes a file at once, whether or not a backup is running. */
const struct error *blobs_remove_now(struct task *task, const char *key) MUST_CHECK;

/* Deletes a new file whose row could not be written because of `failure`. The file is kept if the
 * commit is in doubt, since the row may then exist. */
void blobs_abandon(struct task *task, const char *key, const struct error *failure);

/* Whether the store can be reached. */
const struct error *blobs_check(struct task *task) MUST_CHECK;
