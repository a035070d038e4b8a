/* The set of stored files that the records point to. A `struct holding` is one such file. */
#pragma once

#include "base/hash_table.h"
#include "db/records.h"

struct holding {
    struct hash_node node;
    struct holding *next;
    const char *key;
    const char *sha256; /* NULL for a file that other software put there */
    int64_t size;
    bool is_done; /* this and was_missing are for callers to set */
    bool was_missing;
};

/* Each storage key is in the set only once. */
struct holdings {
    struct hash_table table;
    struct holding *first;
    int64_t size;
};

/* Returns an empty set that is freed with the arena. */
struct holdings *holdings_new(struct arena *arena);

/* Builds the set from every table that has the columns storage_key, file_size and sha256. The set
 * is freed with the database's arena. */
const struct error *holdings_read(struct db *db, const struct record_table *tables,
                                  struct holdings **holdings) MUST_CHECK;

/* Adds the files whose deletion is postponed. Only their keys are known. */
const struct error *holdings_add_postponed(struct db *db, struct holdings *holdings) MUST_CHECK;

/* Deletes the rows that point to `key`, in those same tables. */
const struct error *holdings_delete(struct db *db, const struct record_table *tables,
                                    const char *key) MUST_CHECK;

/* Returns the file with this key, or NULL. */
struct holding *holdings_find(const struct holdings *holdings, const char *key);

/* Describes what is wrong with a file whose contents have this hash, or returns NULL if nothing is.
 * Pass a NULL hash for a missing file. */
const char *holding_fault(struct arena *arena, const struct holding *holding, const char *sha256);
