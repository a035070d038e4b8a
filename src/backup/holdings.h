/* The stored files that the records point to. */
#pragma once

#include "base/hash_table.h"
#include "db/records.h"

struct holding {
    struct hash_node node;
    struct holding *next;
    const char *key;
    const char *sha256; /* NULL for a file that other software put there */
    int64_t size;
    bool is_done; /* these two are for the user of the set */
    bool was_missing;
};

/* Each key is in it once. */
struct holdings {
    struct hash_table table;
    struct holding *first;
    int64_t size;
};

/* Returns an empty set that goes with the arena. */
struct holdings *holdings_new(struct arena *arena);

/* Reads every table that has the columns storage_key, file_size and sha256. The set goes with the
 * database's arena. */
const struct error *holdings_read(struct db *db, const struct record_table *tables,
                                  struct holdings **holdings) MUST_CHECK;

/* Adds the files whose deletion is postponed. Only their keys are known. */
const struct error *holdings_add_postponed(struct db *db, struct holdings *holdings) MUST_CHECK;

/* Deletes the rows that point to `key`, in those same tables. */
const struct error *holdings_delete(struct db *db, const struct record_table *tables,
                                    const char *key) MUST_CHECK;

/* NULL if there is none such. */
struct holding *holdings_find(const struct holdings *holdings, const char *key);

/* What is wrong with a file whose bytes have this hash, or NULL. A missing file has no hash. */
const char *holding_fault(struct arena *arena, const struct holding *holding, const char *sha256);
