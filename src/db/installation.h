/* Metadata about this installation, kept in its database as names and values. */
#pragma once

#include "db/db.h"

/* Reads a value. `*value` is NULL if none is stored under `name`. */
const struct error *installation_get(struct db *db, const char *name,
                                     const char **value) MUST_CHECK;

/* Stores a value, replacing any earlier one. */
const struct error *installation_set(struct db *db, const char *name, const char *value) MUST_CHECK;

/* Stores `proposed` unless `name` already has a value, and sets `*value` to the one that is
 * stored. */
const struct error *installation_set_if_absent(struct db *db, const char *name,
                                               const char *proposed, const char **value) MUST_CHECK;
