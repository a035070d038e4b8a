/* The SQL of invitations. An `org_id` of 0 stands for the site. */
#pragma once

#include "core/task.h"
#include "db/statements.h"

struct invitation_record {
    int64_t org_id;
    const char *role;
    const char *email;
    const char *email_key;
    int64_t inviter_id;
    const char *token_hash;
    bool is_mailed;
    int64_t expires_at;
};

/* Inside a transaction: inserts an invitation, in place of any of that address to that place. */
const struct error *invitation_query_insert(struct task *task,
                                            const struct invitation_record *record, int64_t *id);

/* Gives an invitation the record's inviter, link and lifetime. */
const struct error *invitation_query_renew(struct task *task, int64_t id,
                                           const struct invitation_record *record);

/* Each of these gives one row, or NULL. A token finds only an invitation that has not expired. */
const struct error *invitation_query_by_id(struct db *db, int64_t org_id, int64_t id,
                                           const struct row **invitation);
const struct error *invitation_query_by_token(struct task *task, const char *token_hash,
                                              const struct row **invitation);

/* A page of invitations, newest first. */
const struct error *invitation_query_list(struct db *db, int64_t org_id, struct paging paging,
                                          const struct row **invitations, int64_t *total);

/* Rows of org_id, one for each place to which the user has invited someone. */
const struct error *invitation_query_places(struct db *db, int64_t inviter_id,
                                            const struct row **places);

/* Deletes an invitation, unless it has been deleted or resent since it was read. */
const struct error *invitation_query_delete(struct db *db, const struct row *invitation,
                                            bool *is_deleted);

/* Deletes all that the user has given to one place. */
const struct error *invitation_query_delete_given(struct db *db, int64_t org_id, int64_t inviter_id,
                                                  int64_t *deleted);

/* The job that deletes the invitations which expired long ago. */
const struct error *invitation_query_prune(struct task *task);
