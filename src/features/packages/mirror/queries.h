/* The SQL of serving and filling the mirror. It sees only the rows of the current upstream. */
#pragma once

#include "blob/spool.h"
#include "core/tallies.h"
#include "features/packages/mirror/mirror.h"

extern const struct tally_kind mirror_document_uses;
extern const struct tally_kind mirror_archive_downloads;

/* Whether the private repository has, or once had, a package of this name in any letter case. */
const struct error *mirror_query_is_private(struct task *task, const char *name,
                                            bool *is_private) MUST_CHECK;

const struct error *mirror_query_document(struct task *task, const struct mirror_item *item,
                                          const struct row **document) MUST_CHECK;

/* Inserts or replaces a document, whose `body` is followed by a NUL. */
const struct error *mirror_query_save_document(struct task *task, const struct mirror_item *item,
                                               struct text body) MUST_CHECK;

/* Makes a document fresh although the upstream lacks it. `*is_news` is set only the first time. */
const struct error *mirror_query_mark_gone(struct task *task, int64_t id, bool *is_news) MUST_CHECK;

const struct error *mirror_query_archive(struct task *task, const struct mirror_item *item,
                                         const struct row **archive) MUST_CHECK;

/* Rows of id, version, sha256 and changed_sha256. */
const struct error *mirror_query_archives_of(struct task *task, const char *name,
                                             const struct row **archives) MUST_CHECK;

/* `*is_added` is false if another node has stored the version first. */
const struct error *mirror_query_add_archive(struct task *task, const struct mirror_item *item,
                                             const char *key, const struct spool *spool,
                                             bool *is_added) MUST_CHECK;

/* Records the other hash that the upstream lists. `*is_news` is false if it was known. */
const struct error *mirror_query_mark_changed(struct task *task, int64_t id, const char *sha256,
                                              bool *is_news) MUST_CHECK;

/* Rows with the version of each block on a package. */
const struct error *mirror_query_blocks_of(struct task *task, const char *name,
                                           const struct row **blocks) MUST_CHECK;

/* Makes the package's stored advisories stale. */
const struct error *mirror_query_expire_advisories(struct task *task, const char *name) MUST_CHECK;
