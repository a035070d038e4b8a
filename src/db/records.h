/* Copies and verifies all the records of an installation, from one database to another.
 *
 * The list of tables comes from SQLite's catalogue, since one side is always SQLite. Each table
 * must have a primary key of one column, and be created after the tables that it refers to. */
#pragma once

#include "base/progress.h"
#include "db/db.h"

struct record_table {
    struct record_table *next;
    const char *name;
    const char *key;
    struct strings columns;
    bool *is_text; /* by column */
    bool has_row_id;
};

/* Opens or creates a SQLite file and migrates it. `*tables` lists its tables in order of
 * creation. */
const struct error *records_open(struct arena *arena, const char *path, struct db *sqlite,
                                 const struct record_table **tables) MUST_CHECK;

/* Whether nobody has stored anything: all tables but the `ignored` ones are empty. */
const struct error *records_are_blank(struct db *db, const struct record_table *tables,
                                      struct strings ignored, bool *are_blank) MUST_CHECK;

/* The number of rows. */
const struct error *records_count(struct db *db, const struct record_table *tables,
                                  int64_t *count) MUST_CHECK;

/* A hash of all rows that does not depend on their order, and so is the same on any database. */
const struct error *records_fingerprint(struct db *db, const struct record_table *tables,
                                        const char *progress_label,
                                        const char **fingerprint) MUST_CHECK;

/* Inside a transaction of `to`: replaces its rows by those of `from`, which must not change
 * meanwhile. Ids that were used and deleted stay used. */
const struct error *records_copy_verified(struct db *from, struct db *to,
                                          const struct record_table *tables) MUST_CHECK;

/* Writes a consistent snapshot of the records to a new SQLite file, without blocking writers. */
const struct error *records_snapshot(struct db *db, const char *path) MUST_CHECK;

/* Reads every row, and adds the findings of the database's integrity checks to `faults`. */
const struct error *records_verify(struct db *db, const struct record_table *tables,
                                   struct strings *faults) MUST_CHECK;
