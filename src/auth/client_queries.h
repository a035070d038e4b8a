/* The SQL of clients and their keys. */
#pragma once

#include "core/tallies.h"

extern const struct tally_kind client_key_uses;

/* A row of id, name, scopes, prefix, key_id, expires_at, replaced_at and revoked_at, or NULL. */
const struct error *client_query_by_key(struct db *db, const char *key_hash,
                                        const struct row **row);

/* A row of id, name, scopes, prefix, key_days and has_key, or NULL. */
const struct error *client_query_by_name(struct db *db, const char *name, const struct row **row);

/* Rows of name and prefix, for the clients other than `name` that have one. */
const struct error *client_query_other_prefixes(struct db *db, const char *name,
                                                const struct row **rows);

/* See clients_list(). */
const struct error *client_query_list(struct db *db, const char *query, int64_t now,
                                      const struct row **rows);

struct client_record {
    const char *name;
    const char *scopes;
    const char *prefix;
    int64_t key_days;
};

/* Inserts or updates the client, and gives its id. */
const struct error *client_query_save(struct db *db, const struct client_record *record,
                                      int64_t now, int64_t *id);

struct key_record {
    int64_t client_id;
    const char *hash;
    const char *hint;
    int64_t expires_at;
};

/* Fails with a conflict if the client has a current key. */
const struct error *client_query_add_key(struct db *db, const struct key_record *record,
                                         int64_t now);

/* Marks the current key as replaced, and makes it expire no later than `latest`. */
const struct error *client_query_retire_key(struct db *db, int64_t client_id, int64_t now,
                                            int64_t latest);

/* Revokes every key of the client. */
const struct error *client_query_revoke_keys(struct db *db, int64_t client_id, int64_t now);

/* Revokes every rotated key whose overlap is over. */
const struct error *client_query_revoke_rotated(struct db *db, int64_t now, int64_t *count);
