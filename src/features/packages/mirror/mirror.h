/* The mirror of an upstream pub repository: what its files share. */
#pragma once

#include "core/task.h"

/* The mirror's hosted URL is public_url and this. */
#define MIRROR_PATH "/mirror"

/* What the mirror fetches. The first two are JSON documents. */
enum mirror_kind {
    MIRROR_LISTING,
    MIRROR_ADVISORIES,
    MIRROR_ARCHIVE
};

/* Something to fetch. The last three members are for an archive, and come from its listing. */
struct mirror_item {
    enum mirror_kind kind;
    const char *name;
    const char *version;
    const char *url;
    const char *sha256; /* in lower case; NULL if the upstream gives none */
};

/* Returns "mirror:NAME". It is the package's name in the audit log, and the cache topic of its
 * listing, its advisories, its archives and its blocked versions. */
static inline const char *mirror_topic(struct arena *arena, const char *name)
{
    return arena_format(arena, "mirror:%s", name);
}

/* Whether a name or a version is safe in a URL and in JSON without escaping. They admit more than
 * may be published here, because pub.dev has old packages that break today's rules. */
bool mirror_name_is_valid(struct text name);
bool mirror_version_is_valid(struct text version);

/* Whether mirror_block and mirror_allow let the mirror serve a package. */
bool mirror_name_is_allowed(const struct settings *settings, struct text name);

/* Whether a document that the upstream confirmed at `checked_at` may be served without asking
 * again. */
bool mirror_is_fresh(int64_t checked_at, int64_t now);

/* The 503 for whatever the upstream could not supply. The formatted cause is for the operator. */
struct error *mirror_unavailable(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);
