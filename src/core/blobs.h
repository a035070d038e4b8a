/* Stored files, by key. A stored file never changes.
 *
 * Keys must have come from storage_key_normalise() or from the server. A file that is not there
 * gives the kind ERROR_NOT_FOUND. */
#pragma once

#include "blob/spool.h"
#include "net/stream.h"

#include <time.h>

/* A stored file as its row knows it. */
struct blob {
    const char *key;
    int64_t size;
    const char *version; /* differs if other software has replaced it */
};

struct blob_entry {
    const struct blob_entry *next;
    const char *key;
    int64_t size;
};

/* All zeroes is an empty list. */
struct blob_list {
    const struct blob_entry *first;
    int64_t count;
    int64_t size;
};

struct blob_metadata {
    int64_t size;
    int64_t modified_at;
};

/* A stretch of a stored file. */
struct extent {
    int64_t offset;
    int64_t length;
};

/* Where a response takes its bytes from. The receiver closes it. If no bytes were wanted, there may
 * be neither. */
struct blob_source {
    int descriptor;        /* of the whole file; or -1 */
    struct stream *stream; /* of the wanted bytes alone; or NULL */
    /* Set by blobs_open(), for blobs_review_source(). */
    const struct blob *blob;
    struct timespec modified_at;
};

/* The first member of each store's own struct. The functions below say what each member does. */
struct blobs {
    const struct error *(*put)(struct task *task, const char *key, struct spool *spool);
    const struct error *(*describe)(struct task *task, const char *key,
                                    struct blob_metadata *facts);
    const struct error *(*read)(struct task *task, const char *key, char *bytes, size_t length);
    const struct error *(*scan)(struct task *task, const char *key, struct sink sink);
    const struct error *(*open)(struct task *task, const struct blob *blob, struct extent wanted,
                                struct blob_source *source);
    const struct error *(*remove)(struct task *task, const char *key);
    const struct error *(*list)(struct task *task, struct blob_list *list);
    const struct error *(*check)(struct task *task);
    /* Only a bucket has these. */
    const char *(*sign_url)(struct task *task, const char *cdn_url, const char *key,
                            const char *type, const char *disposition);
    const struct error *(*prune)(struct task *task);
    void (*interrupt)(struct blobs *blobs);
};

/* Files in a private folder, which is created if need be. */
const struct error *blobs_on_disk(struct arena *arena, const char *folder,
                                  struct blobs **blobs) MUST_CHECK;

/* Objects in the setting s3_bucket. Nothing is sent to it yet. */
const struct error *blobs_in_bucket(struct arena *arena, const struct settings *settings,
                                    struct blobs **blobs) MUST_CHECK;

/* Stores a finished spool under a new key. On return it is whole and outlasts a power cut. */
const struct error *blobs_put(struct task *task, const char *key, struct spool *spool) MUST_CHECK;

/* The same under a given key, and reads it back. A file that is there already is only compared. */
const struct error *blobs_put_verified(struct task *task, const char *key,
                                       struct spool *spool) MUST_CHECK;

/* The file's size and age. */
const struct error *blobs_describe(struct task *task, const char *key,
                                   struct blob_metadata *facts) MUST_CHECK;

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

/* After sending, and before the source is closed: a fault if the file has changed or its stream has
 * ended early, so that the client cannot have had the right bytes. `*is_deleted` says that a local
 * file has lost its name, so that closing it may take long. Never waits. */
const struct error *blobs_review_source(struct arena *arena, const struct blob_source *source,
                                        bool *is_deleted) MUST_CHECK;

/* Turns the failure to read a file that a row points to into a fault that is audited and raises an
 * alert. NULL, and a store that is merely out of reach, pass unchanged. */
const struct error *blobs_fault(struct arena *arena, const struct error *error);

/* A URL at which a bucket gives the file to anyone for a minute, with these two headers. `cdn_url`
 * may be NULL for the usual origin. */
const char *blobs_sign_url(struct task *task, const char *cdn_url, const char *key,
                           const char *type, const char *disposition);

/* Every stored file, in no order. */
const struct error *blobs_list(struct task *task, struct blob_list *list) MUST_CHECK;

/* Clears away what unfinished uploads have left in the store. */
const struct error *blobs_prune(struct task *task) MUST_CHECK;

/* Breaks off all that waits on a bucket, for a server that is stopping. */
void blobs_interrupt(struct blobs *blobs);

/* Deletes a file after the commit that removed its row: at once, or when no backup is running. A
 * failure only leaves an orphan, so it is just logged. */
void blobs_remove(struct task *task, const char *key);

/* Deletes a new file after `failure` to write its row, unless the row may be there after all. */
void blobs_abandon(struct task *task, const char *key, const struct error *failure);

/* Whether the store can be reached. */
const struct error *blobs_check(struct task *task) MUST_CHECK;

/* For the stores themselves. */
const struct error *blobs_missing(struct arena *arena, const char *key);
const struct error *blobs_check_size(struct arena *arena, const struct blob *blob,
                                     int64_t size) MUST_CHECK;
void blob_list_add(struct arena *arena, struct blob_list *list, const char *key, int64_t size);
