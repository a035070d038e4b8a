/* Requests to the upstream, as blocking calls. They carry nothing of any caller's. */
#pragma once

#include "blob/spool.h"
#include "features/packages/mirror/mirror.h"

/* A name that is asked for only to learn whether the upstream answers. */
#define PROBE_NAME "postern_mirror_probe"

/* Gets a listing or advisories, without validating them. `body->bytes` is NULL if the upstream has
 * no such package. */
const struct error *upstream_get_document(struct task *task, struct fetcher *fetcher,
                                          enum mirror_kind kind, const char *name,
                                          struct text *body) MUST_CHECK;

/* Gets an archive into a finished spool, and verifies it. */
const struct error *upstream_get_archive(struct task *task, struct fetcher *fetcher,
                                         const struct mirror_item *item,
                                         struct spool **spool) MUST_CHECK;
