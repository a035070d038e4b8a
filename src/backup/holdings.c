#include "backup/holdings.h"

static void release(void *table)
{
    hash_table_clear(table);
}

struct holdings *holdings_new(struct arena *arena)
{
    struct holdings *holdings = ARENA_NEW(arena, struct holdings);
    arena_defer(arena, release, &holdings->table);
    return holdings;
}

struct holding *holdings_find(const struct holdings *holdings, const char *key)
{
    struct text text = text_of(key);
    return (struct holding *)hash_table_find(&holdings->table, hash_text(0, text), text);
}

static void add(struct arena *arena, struct holdings *holdings, const struct row *row)
{
    const char *key = row_text(row, "storage_key");
    struct holding *holding = holdings_find(holdings, key);
    if (holding == NULL) {
        holding = ARENA_NEW(arena, struct holding);
        *holding = (struct holding){
            .node = {.hash = hash_text(0, text_of(key)), .key = text_of(key)},
            .next = holdings->first,
            .key = key,
            .size = row_integer(row, "file_size"),
        };
        hash_table_add(&holdings->table, &holding->node);
        holdings->first = holding;
        holdings->size += holding->size;
    }
    if (holding->sha256 == NULL) {
        holding->sha256 = row_text(row, "sha256");
    }
}

static const struct error *add_selected(struct db *db, const char *sql, struct holdings *holdings)
{
    const struct row *row = NULL;
    TRY(db_select(db, sql, NO_VALUES, &row));
    for (; row != NULL; row = row->next) {
        add(db->arena, holdings, row);
    }
    return NULL;
}

static bool points_to_files(const struct record_table *table)
{
    return strings_have(table->columns, "storage_key") && strings_have(table->columns, "sha256");
}

const struct error *holdings_read(struct db *db, const struct record_table *tables,
                                  struct holdings **holdings)
{
    *holdings = holdings_new(db->arena);
    for (; tables != NULL; tables = tables->next) {
        if (!points_to_files(tables)) {
            continue;
        }
        const char *sql = arena_format(
            db->arena,
            "SELECT storage_key, file_size, sha256 FROM %s WHERE storage_key IS NOT NULL",
            tables->name);
        TRY(add_selected(db, sql, *holdings));
    }
    return NULL;
}

const struct error *holdings_add_postponed(struct db *db, struct holdings *holdings)
{
    return add_selected(
        db, "SELECT storage_key, 0 AS file_size, NULL AS sha256 FROM postponed_deletions",
        holdings);
}

const struct error *holdings_delete(struct db *db, const struct record_table *tables,
                                    const char *key)
{
    for (; tables != NULL; tables = tables->next) {
        if (points_to_files(tables)) {
            const char *sql =
                arena_format(db->arena, "DELETE FROM %s WHERE storage_key = $1", tables->name);
            TRY(db_change(db, sql, VALUES(db_text(key)), NULL));
        }
    }
    return NULL;
}

const char *holding_fault(struct arena *arena, const struct holding *holding, const char *sha256)
{
    if (sha256 == NULL) {
        return arena_format(arena, "the file %s is missing", holding->key);
    }
    if (holding->sha256 != NULL && !string_equals(holding->sha256, sha256)) {
        return arena_format(arena, "the file %s is not as it was stored", holding->key);
    }
    return NULL;
}
