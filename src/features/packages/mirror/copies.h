/* What the mirror has stored, ready to send and cached in memory. A private name has no copies. */
#pragma once

#include "delivery/cached_response.h"
#include "delivery/delivery.h"
#include "features/packages/mirror/listing.h"
#include "features/packages/mirror/mirror.h"

struct document_copy {
    int64_t id;
    int64_t checked_at;
    const struct cached_response *response;
    const struct listed *entries; /* of a listing */
};

struct archive_copy {
    int64_t id;
    const char *topic;
    const char *version;
    struct prepared_file prepared;
};

/* `*copy` is NULL if there is none. A document's may be stale. */
const struct error *copies_find_document(struct task *task, const struct mirror_item *item,
                                         const struct document_copy **copy) MUST_CHECK;

/* Refuses a version that an admin has blocked, whether or not it is stored. */
const struct error *copies_find_archive(struct task *task, const struct mirror_item *item,
                                        const struct archive_copy **copy) MUST_CHECK;
