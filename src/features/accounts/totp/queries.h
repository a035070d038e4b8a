/* The SQL of the second factor. */
#pragma once

#include "core/task.h"

/* The user's row of totp_factors, with totp_enabled_at. NULL if no enrolment has begun. */
const struct error *totp_query_find(struct db *db, int64_t user_id, const struct row **factor);

/* Stores an enrolment that has begun, in place of an earlier one. */
const struct error *totp_query_begin(struct task *task, int64_t user_id, int64_t session_id);

/* Marks the user as enrolled. */
const struct error *totp_query_enable(struct task *task, int64_t user_id);

/* Deletes the factor and the recovery codes, and marks the user as not enrolled. */
const struct error *totp_query_delete(struct db *db, int64_t user_id);

/* The user_id of each enrolment that began before `time` and was never confirmed. */
const struct error *totp_query_abandoned(struct db *db, int64_t time, const struct row **rows);

/* Each of these spends a code in one statement, so of racing calls only one finds it unspent. */
const struct error *totp_query_spend_step(struct db *db, int64_t user_id, int64_t step,
                                          bool *was_unspent);
const struct error *totp_query_spend_recovery_code(struct db *db, int64_t user_id, const char *hash,
                                                   bool *was_unspent);

/* Inside a transaction: stores recovery codes in place of all that the user has. */
const struct error *totp_query_replace_recovery_codes(struct db *db, int64_t user_id,
                                                      struct strings hashes);

/* How many recovery codes the user has left. */
const struct error *totp_query_count_recovery_codes(struct db *db, int64_t user_id, int64_t *count);
