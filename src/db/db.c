#include "db/db.h"

#include "base/log.h"
#include "base/text/buffer.h"
#include "base/text/unicode.h"
#include "cache/cache.h"
#include "db/driver.h"

#include <assert.h>
#include <stdlib.h>

const struct error error_duplicate = {
    .kind = ERROR_CONFLICT, .code = "conflict", .message = "That already exists"};

static const struct error *run(struct db *db, const char *sql, struct db_values values,
                               struct db_result *result)
{
    if (!db->may_wait) {
        return &error_needs_worker;
    }
    return db->database->driver->run(db->database, db->connection, db->arena, sql, values, result);
}

const struct error *db_select(struct db *db, const char *sql, struct db_values values,
                              const struct row **rows)
{
    struct db_result result = {0};
    const struct error *error = run(db, sql, values, &result);
    *rows = result.rows;
    return error;
}

const struct error *db_number(struct db *db, const char *sql, struct db_values values,
                              int64_t *number)
{
    const struct row *row = NULL;
    TRY(db_select(db, sql, values, &row));
    *number = row == NULL ? 0 : row->values[0].integer;
    return NULL;
}

const struct error *db_change(struct db *db, const char *sql, struct db_values values,
                              int64_t *changed)
{
    struct db_result result = {0};
    TRY(IN_TRANSACTION(db, run(db, sql, values, &result)));
    if (changed != NULL) {
        *changed = result.changed;
    }
    return NULL;
}

bool db_begin(struct db *db)
{
    if (db->depth++ == 0) {
        db->begin_failure =
            db->may_wait ? db->database->driver->begin(db->database, db->arena, &db->connection)
                         : &error_needs_worker;
    }
    return db->begin_failure == NULL;
}

const struct error *db_end(struct db *db, const struct error *outcome)
{
    assert(db->depth > 0);
    if (--db->depth > 0) {
        return outcome;
    }
    TRY(db->begin_failure);
    const struct error *failure =
        db->database->driver->end(db->database, db->connection, db->arena, outcome == NULL);
    db->connection = NULL;
    /* Invalidate even after a failed commit, which may still have reached the disk. */
    for (size_t index = 0; index < db->changed_topics.count; index++) {
        cache_invalidate(db->cache, db->changed_topics.items[index]);
    }
    db->changed_topics = (struct strings){0};
    if (outcome != NULL || failure == NULL) {
        return outcome;
    }
    struct error *doubt = error_because(db->arena, failure, "%s", error_explain(failure));
    doubt->is_in_doubt = failure->kind != ERROR_STORAGE_FULL;
    return doubt;
}

const struct error *db_invalidate(struct db *db, const char *topic)
{
    assert(db->depth > 0);
    strings_add(db->arena, &db->changed_topics, topic);
    return db->database->driver->announce(db, topic);
}

const struct error *db_lock(struct db *db, const char *name)
{
    assert(db->depth > 0);
    return db->database->driver->lock(db, name);
}

bool db_is_postgres(const struct db *db)
{
    return string_equals(db->database->driver->name, "postgres");
}

struct db_value db_containing(struct arena *arena, const char *text)
{
    const char *lower = unicode_lower(arena, text_of(text));
    struct buffer pattern = buffer_new(arena, 2 * strlen(lower) + 2);
    buffer_add_byte(&pattern, '%');
    for (; *lower != '\0'; lower++) {
        buffer_add_string(&pattern, strchr("%_\\", *lower) != NULL ? "\\" : "");
        buffer_add_byte(&pattern, *lower);
    }
    buffer_add_byte(&pattern, '%');
    return db_text(buffer_string(&pattern));
}

const struct db_value *row_find(const struct row *row, const char *name)
{
    for (size_t index = 0; index < row->names.count; index++) {
        if (strcmp(row->names.items[index], name) == 0) {
            return &row->values[index];
        }
    }
    return NULL;
}

const struct db_value *row_value(const struct row *row, const char *name)
{
    const struct db_value *value = row_find(row, name);
    if (value == NULL) {
        log_error("a query has no column %s", name);
        abort();
    }
    return value;
}

int64_t row_integer(const struct row *row, const char *name)
{
    return row_value(row, name)->integer;
}

const char *row_text(const struct row *row, const char *name)
{
    return row_value(row, name)->text;
}

const char *row_text_changed(const struct row *row, const char *name, const char *change)
{
    if (change != NULL) {
        return *change == '\0' ? NULL : change;
    }
    return row == NULL ? NULL : row_text(row, name);
}
