/* Clients, which are calling applications, and their keys. */
#pragma once

#include "core/task.h"

/* The client that owns what is stored without a key. It always exists. */
#define SITE_CLIENT "site"

enum {
    CLIENT_KEY_MAX_DAYS = 36500
};

struct client {
    int64_t id;
    const char *name;
    struct strings scopes;
    const char *prefix;  /* the storage prefix of objects that other software wrote, or NULL */
    int64_t key_id;      /* of the key that it authenticated with, if any */
    int64_t expires_at;  /* of that key; 0 for never */
    int64_t replaced_at; /* when that key was rotated, or 0 */
};

/* The options for a new key. */
struct key_options {
    const char *name;
    struct strings scopes; /* empty for the default */
    const char *prefix;
    int64_t days; /* 0 for no expiry; -1 for the default */
};

struct issued_key {
    const char *key; /* only its hash is stored, so it cannot be shown again */
    int64_t expires_at;
};

/* The error for every refused key, whatever is wrong with it. */
extern const struct error error_bad_client_key;

/* Finds the client of a key that is known, active and unexpired, and notes the key's use. */
const struct error *clients_authenticate(struct task *task, struct text key,
                                         const struct client **client) MUST_CHECK;

/* Finds the client of a key that is known and not revoked, even if it has expired. */
const struct error *clients_confirm(struct task *task, struct text key,
                                    const struct client **client) MUST_CHECK;

/* Finds a client by name, whatever the state of its keys. */
const struct error *clients_find(struct task *task, const char *name,
                                 const struct client **client) MUST_CHECK;

/* Whether `key` lies under the prefix of a client other than `client`. */
const struct error *clients_is_foreign_key(struct task *task, const struct client *client,
                                           const char *key, bool *is_foreign) MUST_CHECK;

/* Reads the options from the checked fields name, scopes, prefix and days. */
struct key_options key_options_from(struct arena *arena, const json_t *fields);

/* Creates a client with its first key. A client whose keys were all revoked gets its links back. */
const struct error *clients_add(struct task *task, const struct key_options *order,
                                struct issued_key *issued) MUST_CHECK;

/* Gives the client a new key that lasts `days`; -1 means the same number of days as the previous
 * key. If the old key is still valid, it stays so for api_key_overlap. */
const struct error *clients_rotate(struct task *task, const char *name, int64_t days,
                                   struct issued_key *issued) MUST_CHECK;

/* Revokes all of the client's keys. Its links keep serving. */
const struct error *clients_revoke(struct task *task, const char *name) MUST_CHECK;

/* Revokes the rotated keys whose overlap is over, so that no change of the clock revives them. */
const struct error *clients_revoke_rotated(struct task *task) MUST_CHECK;

/* Rows of name, hint, state, scopes, prefix, created_at, expires_at and last_used_at: each client's
 * newest key, and any older one that still works. `query` is part of a name, or NULL. */
const struct error *clients_list(struct task *task, const char *query,
                                 const struct row **rows) MUST_CHECK;
