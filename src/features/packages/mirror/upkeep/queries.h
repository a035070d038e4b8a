/* The SQL of the mirror's eviction and of its admin pages. */
#pragma once

#include "db/statements.h"

struct eviction_terms {
    int64_t budget;
    /* What was fetched between these times is spared. A later time came from a wrong clock. */
    int64_t spared_since;
    int64_t spared_until;
};

/* An item is an archive or a document, as a row of id, name, size and is_archive. */

/* The total size of the items that are not by themselves larger than the budget. */
const struct error *upkeep_query_budgeted_size(struct db *db, int64_t budget,
                                               int64_t *size) MUST_CHECK;

/* The least recently used of those items that may be evicted, or NULL. A document may not while its
 * package has an archive, which no client could find without it. */
const struct error *upkeep_query_oldest(struct db *db, struct eviction_terms terms,
                                        const struct row **item) MUST_CHECK;

/* Items that may be evicted, and are larger than the budget. */
const struct error *upkeep_query_oversized(struct db *db, struct eviction_terms terms,
                                           int64_t limit, const struct row **items) MUST_CHECK;

/* Any items at all. */
const struct error *upkeep_query_any(struct db *db, int64_t limit,
                                     const struct row **items) MUST_CHECK;

/* Inside a transaction: deletes an archive's row, and lists its file as retired. */
const struct error *upkeep_query_retire_archive(struct db *db, int64_t id, int64_t now) MUST_CHECK;
const struct error *upkeep_query_delete_document(struct db *db, int64_t id) MUST_CHECK;

/* The storage keys of files that were retired more than `grace` ago. */
const struct error *upkeep_query_retired(struct db *db, int64_t now, int64_t grace, int64_t limit,
                                         const struct row **files) MUST_CHECK;
const struct error *upkeep_query_forget_retired(struct db *db, const char *key,
                                                int64_t *deleted) MUST_CHECK;

/* One row of size, retired_size, archive_count, listing_count and changed_count. */
const struct error *upkeep_query_totals(struct db *db, const struct row **totals) MUST_CHECK;

/* The archives of a version: one for each upstream that it was fetched from. */
const struct error *upkeep_query_version(struct db *db, const char *name, const char *version,
                                         const struct row **archives) MUST_CHECK;

#define ARCHIVE_ORDERS "last_used, size, downloads, name"

/* Pages of the admin's lists. `query` is a part of a name, and `order` is one of ARCHIVE_ORDERS.
 * Either may be NULL. */
const struct error *upkeep_query_archives(struct db *db, const char *query, const char *order,
                                          struct paging paging, const struct row **archives,
                                          int64_t *total) MUST_CHECK;
const struct error *upkeep_query_blocks(struct db *db, const char *query, struct paging paging,
                                        const struct row **blocks, int64_t *total) MUST_CHECK;
const struct error *upkeep_query_users(struct db *db, const char *query, struct paging paging,
                                       const struct row **users, int64_t *total) MUST_CHECK;

/* `*changed` is 0 if the version was already in that state. */
const struct error *upkeep_query_block(struct db *db, const char *name, const char *version,
                                       int64_t now, int64_t *changed) MUST_CHECK;
const struct error *upkeep_query_unblock(struct db *db, const char *name, const char *version,
                                         int64_t *changed) MUST_CHECK;
