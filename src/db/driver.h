/* The interface that each database driver implements. Private to db/. */
#pragma once

#include "db/db.h"

/* The error for a unique violation. A driver adds the database's message as the cause. */
extern const struct error error_duplicate;

struct db_result {
    const struct row *rows;
    int64_t changed;
};

struct db_driver {
    const char *name;          /* selects the migrations that are for one database only */
    const char *row_id;        /* the column type of a primary key that is never reused */
    const char *row_reference; /* the column type of a primary key that refers to another */

    /* Runs one statement: on `connection` inside a transaction, or on any connection if that is
     * NULL. */
    const struct error *(*run)(struct database *database, void *connection, struct arena *arena,
                               const char *sql, struct db_values values, struct db_result *result);
    /* Runs several statements without values, in a transaction. */
    const struct error *(*run_script)(void *connection, struct arena *arena, const char *sql);
    const struct error *(*begin)(struct database *database, struct arena *arena, void **connection);
    /* Commits durably or rolls back, and releases the connection either way. */
    const struct error *(*end)(struct database *database, void *connection, struct arena *arena,
                               bool should_commit);
    const struct error *(*lock)(struct db *db, const char *name);
    /* Tells other processes of a change, if and when the transaction commits. */
    const struct error *(*announce)(struct db *db, const char *topic);
    /* Applies the announcements of others to the cache, until the arena is freed. */
    const struct error *(*watch)(struct database *database, struct arena *arena,
                                 struct cache *cache);
    /* Checks that the database's files are still in place. NULL for a driver without local
     * files. */
    const struct error *(*check_files)(struct database *database, struct arena *arena);
    /* The highest id that a table has ever given out. */
    const struct error *(*last_id)(struct db *db, const char *table, int64_t *id);
    const struct error *(*set_last_id)(struct db *db, const char *table, int64_t id);
};

/* The first member of each driver's own struct. */
struct database {
    const struct db_driver *driver;
};
