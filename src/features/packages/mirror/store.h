/* Brings one item from the upstream into the mirror's store. */
#pragma once

#include "features/packages/mirror/mirror.h"
#include "net/fetch.h"

enum store_outcome {
    STORE_UNCHANGED, /* it was there already, so the upstream was not asked */
    STORE_UPDATED,
    STORE_ABSENT, /* the upstream lacks the package, or its name is private */
};

/* Blocks for as long as the upstream takes. */
const struct error *mirror_store(struct task *task, struct fetcher *fetcher,
                                 const struct mirror_item *item,
                                 enum store_outcome *outcome) MUST_CHECK;

/* Whether an archive has its row but not its file, which mirror_store() would fetch again. It may
 * block. */
const struct error *mirror_archive_is_lost(struct task *task, const struct mirror_item *item,
                                           bool *is_lost) MUST_CHECK;
