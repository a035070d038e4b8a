/* What admins see of the mirror, and what they can do to it. */
#pragma once

#include "features/feature.h"

#define MIRROR_ADMIN_PAGE "/admin/mirror"

extern const struct route mirror_admin_routes[];

/* The menu offers the page while the mirror is on, and afterwards until it has been emptied. */
bool mirror_shows_menu_entry(struct task *task, const char *path);

/* Gives the dashboard the space that the mirror takes, and no files. */
const struct error *mirror_overview(struct task *task, int64_t count, const struct row **top,
                                    int64_t *size) MUST_CHECK;
