/* Sending an archive within the limits of the caller's tier, and auditing the download. */
#pragma once

#include "delivery/delivery.h"
#include "features/packages/access.h"

/* An archive that the caller may have. What it points to must outlive the request. */
struct tiered_archive {
    const struct prepared_file *prepared;
    const char *event_type;
    const char *resource;
    const char *version;
    bool is_public;
    /* Counts a response that is a whole download. It must not block. */
    void (*count)(struct task *task, const void *context);
    const void *context;
};

/* A response without bytes of the archive, such as 304, is neither charged nor audited. */
const struct error *tiered_send(struct request *request, const struct caller *caller,
                                const struct tiered_archive *archive) MUST_CHECK;

/* Refuses a caller who has no download left this hour or this day. It counts nothing. */
const struct error *tiered_check_quota(struct request *request,
                                       const struct caller *caller) MUST_CHECK;
