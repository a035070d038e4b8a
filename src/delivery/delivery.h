/* A stored file as an HTTP response. Every feature delivers through here, after its own gate. */
#pragma once

#include "core/cached.h"
#include "delivery/conditions.h"

/* A file and the terms on which it is handed out. */
struct offer {
    const char *key;
    int64_t size;
    int64_t modified_at;
    const char *sha256; /* NULL if it is not known */
    const char *media_type;
    const char *name;
    bool is_attachment;
    bool may_redirect;           /* to the bucket, if the setting `delivery` says so */
    bool is_single_use;          /* the server must see for itself whether all of it arrived */
    const char *cache_control;   /* NULL for no-store */
    const char *vary;            /* may be NULL */
    const char *frame_ancestors; /* the CSP sources that may frame it; NULL for none */
    bool is_open_to_all_origins; /* whether any script may read it */
};

/* The parts of a file's response that do not depend on the request, computed once from an offer. */
struct prepared_file {
    /* The response to a plain GET. A cache may hold many thousands, so the headers are kept only in
     * this form. */
    const struct shared_response *whole;
    bool is_in_memory; /* if not, `whole` lacks its body */
    bool is_redirected;
    struct validators validators;
    struct blob blob;
    /* When to revalidate a body that was copied into memory from a bucket; otherwise NULL. */
    _Atomic int64_t *due_at;
};

/* Overrides of the offer for one request. */
struct delivery_terms {
    const char *cache_control;
    const char *allowed_origin;
    const char *cdn_url;
    int64_t expires_at; /* when the right to the file ends, which shortens a redirect; or 0 */
};

/* Builds a prepared file in the arena of a cache entry. A small file's contents are read into
 * it. */
const struct error *prepared_file_build(struct task *task, struct cache_entry *entry,
                                        const struct offer *offer,
                                        struct prepared_file *prepared) MUST_CHECK;

/* Builds the response: the file, a range of it, a redirect to the bucket, or 304. */
const struct error *prepared_file_deliver(struct request *request,
                                          const struct prepared_file *prepared,
                                          struct delivery_terms terms) MUST_CHECK;

/* Like prepared_file_deliver(), for a file that is not stored as one but is joined from `parts`,
 * which must outlive the request. The offer has no key, and its size is that of all the parts. No
 * stored file is opened until its turn comes to be sent. */
const struct error *delivery_of_parts(struct request *request, const struct offer *offer,
                                      const struct body_part *parts) MUST_CHECK;

/* Returns the ETag of a file with this SHA-256, which is also the version of its `struct blob`. */
const char *delivery_etag(struct arena *arena, const char *sha256);

/* Whether the response that prepared_file_deliver() made carries bytes of the file. */
bool delivery_has_content(const struct request *request);
