/* Private Dart packages: what the rest of the program may use. */
#pragma once

#include "features/feature.h"
#include "features/packages/settings.h"

/* The cache topic of a change to any package. */
#define PACKAGES_TOPIC "packages"

extern const struct feature packages_feature;

extern const struct route pub_routes[];
extern const struct route package_routes[];
extern const struct route org_routes[];
extern const struct route token_routes[];
extern const struct route oauth_routes[];
extern const struct route tier_routes[];

/* Whether the task's actor could find a package on /packages: any is public, or they are signed in
 * and there is one. Cached. */
const struct error *packages_have_any(struct task *task, bool *has_any) MUST_CHECK;

/* Rows of name, kind, path and downloads for the most downloaded packages that the task's user may
 * read; and the bytes of all. */
const struct error *packages_overview(struct task *task, int64_t count, const struct row **top,
                                      int64_t *size) MUST_CHECK;

/* Deletes abandoned uploads, and tokens that ended long ago. */
const struct error *packages_prune(struct task *task) MUST_CHECK;
