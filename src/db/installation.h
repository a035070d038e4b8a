/* Named facts about this installation, kept in its database. */
#pragma once

#include "db/db.h"

/* `*value` is NULL if the fact is not recorded. */
const struct error *installation_get(struct db *db, const char *name,
                                     const char **value) MUST_CHECK;

/* Records the fact, in place of any earlier value. */
const struct error *installation_set(struct db *db, const char *name, const char *value) MUST_CHECK;

/* Records the fact unless it is recorded, and gives the value that then stands. */
const struct error *installation_settle(struct db *db, const char *name, const char *proposed,
                                        const char **value) MUST_CHECK;
