/* Queries and transactions, the same on every database.
 *
 * SQL is a string constant with $1, $2... for its values, and is prepared once per connection.
 * It need not use every value. */
#pragma once

#include "base/error.h"

struct cache;
struct database;

enum db_type {
    DB_NULL,
    DB_INTEGER,
    DB_TEXT
};

struct db_value {
    enum db_type type;
    bool is_text; /* set for a NULL text too, since PostgreSQL must know its type */
    int64_t integer;
    const char *text;
};

struct db_values {
    const struct db_value *items;
    size_t count;
};

#define VALUES(...)                                             \
    ((struct db_values){(const struct db_value[]){__VA_ARGS__}, \
                        COUNT_OF(((const struct db_value[]){__VA_ARGS__}))})
#define NO_VALUES ((struct db_values){0})

/* An integer value. Booleans and times are stored as integers too. */
static inline struct db_value db_integer(int64_t integer)
{
    return (struct db_value){.type = DB_INTEGER, .integer = integer};
}

/* An integer value, or SQL NULL for 0. Use it for an id or a time that may be absent. */
static inline struct db_value db_optional(int64_t integer)
{
    return (struct db_value){.type = integer == 0 ? DB_NULL : DB_INTEGER, .integer = integer};
}

/* A text value, or SQL NULL for a null pointer. */
static inline struct db_value db_text(const char *text)
{
    return (struct db_value){
        .type = text == NULL ? DB_NULL : DB_TEXT, .is_text = true, .text = text};
}

/* One row of a result, in the session's arena. */
struct row {
    const struct row *next;
    struct strings names;
    const struct db_value *values;
};

/* One task's session with the database. Callers set only the first four members. */
struct db {
    struct database *database;
    struct cache *cache;
    struct arena *arena;
    bool may_wait; /* false on an event thread, where every call gives error_needs_worker */

    void *connection; /* held during a transaction */
    unsigned depth;
    const struct error *begin_failure;
    struct strings changed_topics;
};

/* Runs a statement that gives rows; `*rows` is the first, or NULL. One that also writes, with
 * RETURNING, must be inside a transaction. */
const struct error *db_select(struct db *db, const char *sql, struct db_values values,
                              const struct row **rows) MUST_CHECK;

/* The first column of the first row, or 0 without one. */
const struct error *db_number(struct db *db, const char *sql, struct db_values values,
                              int64_t *number) MUST_CHECK;

/* Runs a statement that writes, in a transaction of its own if none is open. Unless it is NULL,
 * `changed` gets the number of rows affected. A unique violation gives the kind ERROR_CONFLICT. */
const struct error *db_change(struct db *db, const char *sql, struct db_values values,
                              int64_t *changed) MUST_CHECK;

/* Evaluates `call` in a transaction: committed durably if the call gives NULL, rolled back if it
 * gives an error. Inside another transaction it is simply part of that one. On SQLite it holds the
 * only writer, so the call must do nothing slow. */
#define IN_TRANSACTION(db, call) db_end(db, db_begin(db) ? (call) : NULL)

/* The halves of IN_TRANSACTION. */
bool db_begin(struct db *db);
const struct error *db_end(struct db *db, const struct error *outcome) MUST_CHECK;

/* Inside a transaction: invalidates the cached values that depend on `topic`. This process drops
 * them before the commit returns, and other processes within a second. */
const struct error *db_invalidate(struct db *db, const char *topic) MUST_CHECK;

/* Inside a transaction: takes the lock `name`, waiting if need be, and holds it until the
 * transaction ends. Use it for a rule about several rows, which no index or conditional update can
 * enforce. */
const struct error *db_lock(struct db *db, const char *name) MUST_CHECK;

/* Whether the database is PostgreSQL, for the few queries that differ, such as full-text search. */
bool db_is_postgres(const struct db *db);

/* The value for `lower(column) LIKE $1 ESCAPE '\'` that finds `text`, or anything for NULL. */
struct db_value db_containing(struct arena *arena, const char *text);

/* A column by name; NULL reads as 0 or a null pointer. A name that the row lacks is a bug, and ends
 * the process. */
const struct db_value *row_value(const struct row *row, const char *name);
int64_t row_integer(const struct row *row, const char *name);
const char *row_text(const struct row *row, const char *name);

/* A column by name, or NULL if the row has no such column. */
const struct db_value *row_find(const struct row *row, const char *name);

/* The new value of a text column in a partial update: a `change` of NULL keeps the row's value, and
 * "" clears it. The row may be NULL. */
const char *row_text_changed(const struct row *row, const char *name, const char *change);
