/* The interface of a store of files: a folder on disk, or an S3 bucket. */
#pragma once

#include "blob/spool.h"
#include "db/db.h"
#include "net/stream.h"

#include <time.h>

/* A stored file as its database row describes it. */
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

/* A byte range of a stored file. */
struct extent {
    int64_t offset;
    int64_t length;
};

/* Where a response reads its body from: a descriptor or a stream, which the receiver closes. If no
 * bytes were wanted, both may be absent. */
struct blob_source {
    int descriptor;        /* of the whole file; or -1 */
    struct stream *stream; /* of the wanted bytes alone; or NULL */
    /* Set by blobs_open(), for blobs_check_source(). */
    const struct blob *blob;
    struct timespec modified_at;
};

/* The context in which one task uses a store. */
struct blob_session {
    struct blob_store *store;
    struct arena *arena;
    const struct settings *settings;
    struct db *db; /* a bucket records its unfinished uploads there */
    int64_t now;
    bool may_wait;       /* if not, a call that would block gives error_needs_worker */
    bool may_use_bucket; /* if not, a read from a bucket gives error_needs_bucket_pool */
};

/* The first member of each store's own struct. core/blobs.h describes the functions. */
struct blob_store {
    const struct error *(*put)(const struct blob_session *session, const char *key,
                               struct spool *spool);
    const struct error *(*describe)(const struct blob_session *session, const char *key,
                                    struct blob_metadata *metadata);
    const struct error *(*read)(const struct blob_session *session, const char *key, char *bytes,
                                size_t length);
    const struct error *(*scan)(const struct blob_session *session, const char *key,
                                struct sink sink);
    const struct error *(*open)(const struct blob_session *session, const struct blob *blob,
                                struct extent wanted, struct blob_source *source);
    const struct error *(*remove)(const struct blob_session *session, const char *key);
    const struct error *(*list)(const struct blob_session *session, struct blob_list *list);
    const struct error *(*list_staged)(const struct blob_session *session, const char *prefix,
                                       struct blob_list *list);
    const struct error *(*check)(const struct blob_session *session);
    /* Only a bucket has these. */
    const char *(*sign_url)(const struct blob_session *session, const char *cdn_url,
                            const char *key, const char *type, const char *disposition,
                            int64_t lifetime);
    const struct error *(*prune)(const struct blob_session *session);
    void (*interrupt)(struct blob_store *blobs);
    _Atomic int64_t revalidation_paused_until; /* see blob/revalidation.h */
};

/* Files in a private folder, which is created if need be. */
const struct error *blobs_on_disk(struct arena *arena, const char *folder,
                                  struct blob_store **blobs) MUST_CHECK;

/* Objects in the bucket that the setting s3_bucket names. This call sends no request. */
const struct error *blobs_in_bucket(struct arena *arena, const struct settings *settings,
                                    struct blob_store **blobs) MUST_CHECK;

/* The size of the parts in which a file of `size` bytes goes to a bucket. */
int64_t s3_part_size_for(const struct settings *settings, int64_t size);

/* Helpers for the implementations of a store. */
const struct error *blobs_missing(struct arena *arena, const char *key);
const struct error *blobs_check_size(struct arena *arena, const struct blob *blob,
                                     int64_t size) MUST_CHECK;
void blob_list_add(struct arena *arena, struct blob_list *list, const char *key, int64_t size);
