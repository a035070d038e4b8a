/* All the SQL of integrations. */
#pragma once

#include "route/shape.h"

/* An integration's row has `waiting` and `failed`: how many of its notices are. */
const struct error *integration_query_by_id(struct db *db, int64_t id,
                                            const struct row **integration) MUST_CHECK;
const struct error *integration_query_list(struct db *db,
                                           const struct row **integrations) MUST_CHECK;

/* Rows of id, kind and events. */
const struct error *integration_query_subscriptions(struct db *db,
                                                    const struct row **integrations) MUST_CHECK;

/* Those of one kind that are not paused, and have a notice that is due. */
const struct error *integration_query_due(struct task *task, const char *kind,
                                          const struct row **integrations) MUST_CHECK;

/* Inserts if `*id` is 0, and else updates. */
const struct error *integration_query_save(struct task *task, const char *kind, const char *name,
                                           const char *config, const char *events,
                                           int64_t *id) MUST_CHECK;
const struct error *integration_query_delete(struct db *db, int64_t id) MUST_CHECK;

/* Notes a success, or the `failure`, and sends nothing more for `pause`. */
const struct error *integration_query_note(struct task *task, int64_t id, const char *failure,
                                           int64_t pause) MUST_CHECK;

const struct error *integration_query_note_skipped(struct db *db, int64_t id,
                                                   int64_t count) MUST_CHECK;

/* The emails of the admins, and of the managers too if asked. */
const struct error *integration_query_staff(struct db *db, bool with_managers,
                                            const struct row **users) MUST_CHECK;

const struct error *integration_query_event(struct db *db, int64_t id,
                                            const struct row **event) MUST_CHECK;

const struct error *outbox_query_insert(struct task *task, int64_t integration_id, const char *type,
                                        const char *recipient, const char *payload) MUST_CHECK;

/* How many of the integration's notices wait, counted no further than `limit`. */
const struct error *outbox_query_backlog(struct db *db, int64_t integration_id, int64_t limit,
                                         int64_t *count) MUST_CHECK;

/* Inside a transaction: brings back to the task's time whatever lies further ahead than it can have
 * been put. That is `max_retry_pause` for a notice that has failed, and `max_lease` for the rest.
 */
const struct error *outbox_query_rewind(struct task *task, int64_t max_lease,
                                        int64_t max_retry_pause) MUST_CHECK;

/* Inside a transaction: takes up to `count` due notices, which no other node will until `lease` is
 * over. */
const struct error *outbox_query_claim(struct task *task, int64_t integration_id, int64_t count,
                                       int64_t lease, const struct row **notices) MUST_CHECK;
const struct error *outbox_query_delete(struct db *db, int64_t id) MUST_CHECK;

/* A time of 0 gives the notice up. */
const struct error *outbox_query_postpone(struct db *db, int64_t id, int64_t due_at,
                                          const char *failure) MUST_CHECK;

/* Makes all that have failed due now. */
const struct error *outbox_query_retry(struct task *task, int64_t integration_id) MUST_CHECK;

/* The newest of those that have failed. */
const struct error *outbox_query_failures(struct db *db, int64_t integration_id, int64_t count,
                                          const struct row **notices) MUST_CHECK;
const struct error *outbox_query_count(struct db *db, int64_t *count) MUST_CHECK;
const struct error *outbox_query_prune(struct db *db, int64_t time) MUST_CHECK;
