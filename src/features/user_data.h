/* What a feature holds about a user: how it is downloaded, and what becomes of it when the account
 * is deleted. A feature names one `struct user_data` in its struct feature.
 *
 * Deleting an account takes one short transaction, which makes the user's row anonymous and
 * disabled, and calls each `release`. That ends all access. Whatever a user can have many of is
 * then erased in batches. The row stays, so nothing that points to it breaks. */
#pragma once

#include "auth/user.h"
#include "route/shape.h"

/* What readers see in place of the name of a deleted account. No user name has a space. */
#define DELETED_USER_NAME "Deleted user"

/* One list in the user's download. */
struct user_data_list {
    const char *name;
    /* Selects at most $3 rows of the user $1 whose column `id` is above $2, in its order. */
    const char *sql;
    const struct member *shape; /* it names no secret, no hash and nothing of another person */
};

struct erasure {
    /* Deletes or detaches at most $2 rows of the user $1. It is repeated until it changes none. */
    const char *sql;
    const char *topic; /* the cache topic that a change invalidates; may be NULL */
};

/* Whole sentences for someone who is about to delete an account, which may be another person's. */
struct deletion_preview {
    struct strings removed;
    struct strings kept;
    struct strings obstacles; /* what must be done first */
};

/* Any member may be left out. */
struct user_data {
    const struct user_data_list *lists; /* ended by one without a name */
    const struct error *(*preview)(struct task *task, int64_t user_id,
                                   struct deletion_preview *preview);
    /* Runs in the transaction that deletes the account, and may refuse. `user` still has the name
     * and the address. */
    const struct error *(*release)(struct task *task, const struct user *user);
    const struct erasure *erasures; /* ended by one without SQL */
};

/* The statement of an erasure that deletes the rows of `table` that meet `condition`. */
#define DELETE_BATCH(table, condition) \
    "DELETE FROM " table " WHERE id IN (SELECT id FROM " table " WHERE " condition " LIMIT $2)"

/* The statement of an erasure that makes `changes` to the user's rows, and clears their user_id. */
#define DETACH_BATCH(table, changes)                                                    \
    "UPDATE " table " SET user_id = NULL" changes " WHERE id IN (SELECT id FROM " table \
    " WHERE user_id = $1 LIMIT $2)"
