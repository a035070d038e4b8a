/* All the SQL of integrations. */
#pragma once

#include "features/mail.h"
#include "route/shape.h"

/* An integration's row includes `waiting` and `failed`, the numbers of its notices in each
 * state. */
const struct error *integration_query_by_id(struct db *db, int64_t id,
                                            const struct row **integration) MUST_CHECK;
const struct error *integration_query_list(struct db *db,
                                           const struct row **integrations) MUST_CHECK;

/* Gives the first of its kind, without `waiting` and `failed`. */
const struct error *integration_query_by_kind(struct db *db, const char *kind,
                                              const struct row **integration) MUST_CHECK;

/* Rows of id, kind and events. */
const struct error *integration_query_subscriptions(struct db *db,
                                                    const struct row **integrations) MUST_CHECK;

/* These give the integrations of one kind, or the one with an id, that have a due notice and are
 * neither paused nor turned off. */
const struct error *integration_query_due(struct task *task, const char *kind,
                                          const struct row **integrations) MUST_CHECK;
const struct error *integration_query_if_due(struct task *task, int64_t id,
                                             const struct row **integration) MUST_CHECK;

/* Inserts if `*id` is 0, and else updates. */
const struct error *integration_query_save(struct task *task, const char *kind, const char *name,
                                           const char *config, const char *events,
                                           int64_t *id) MUST_CHECK;
const struct error *integration_query_delete(struct db *db, int64_t id) MUST_CHECK;

/* Records the `failure`, or a success if that is NULL, and pauses the integration for at least
 * `pause`. */
const struct error *integration_query_record_outcome(struct task *task, int64_t id,
                                                     const char *failure, int64_t pause) MUST_CHECK;

/* Turns the integration off, and abandons its notices because of `failure`. */
const struct error *integration_query_disable(struct task *task, int64_t id,
                                              const char *failure) MUST_CHECK;

const struct error *integration_query_set_enabled(struct task *task, int64_t id,
                                                  bool is_enabled) MUST_CHECK;

const struct error *integration_query_add_skipped(struct db *db, int64_t id,
                                                  int64_t count) MUST_CHECK;

/* The emails of the admins, and of the managers too if asked. */
const struct error *integration_query_staff(struct db *db, enum mail_staff staff,
                                            const struct row **users) MUST_CHECK;

const struct error *integration_query_event(struct db *db, int64_t id,
                                            const struct row **event) MUST_CHECK;

/* Queues a notice, unless the integration is turned off. */
const struct error *outbox_query_insert(struct task *task, int64_t integration_id, const char *type,
                                        const char *recipient, const char *payload) MUST_CHECK;

/* How many of the integration's notices wait, counted no further than `limit`. */
const struct error *outbox_query_backlog(struct db *db, int64_t integration_id, int64_t limit,
                                         int64_t *count) MUST_CHECK;

/* Repairs what a clock that ran ahead has left: any time that lies further ahead than it could have
 * been scheduled is moved back to the task's time. The bound is `max_retry_pause` for a notice that
 * has failed, and `max_lease` for the rest. Call it inside a transaction. */
const struct error *outbox_query_rewind(struct task *task, int64_t max_lease,
                                        int64_t max_retry_pause) MUST_CHECK;

/* Claims up to `count` due notices, which no other node can claim until `lease` has passed. Call it
 * inside a transaction. */
const struct error *outbox_query_claim(struct task *task, int64_t integration_id, int64_t count,
                                       int64_t lease, const struct row **notices) MUST_CHECK;

/* Makes the lease of claimed notices last for `lease` from the task's time. */
const struct error *outbox_query_renew(struct task *task, const struct row *notices,
                                       int64_t lease) MUST_CHECK;

const struct error *outbox_query_set_memo(struct db *db, int64_t id, int64_t memo) MUST_CHECK;
const struct error *outbox_query_delete(struct db *db, int64_t id) MUST_CHECK;

/* Schedules the next attempt at a failed notice. A `due_at` of 0 abandons the notice. */
const struct error *outbox_query_postpone(struct db *db, int64_t id, int64_t due_at,
                                          const char *failure) MUST_CHECK;

/* Turns the integration on, ends its pause, and makes all of its failed notices due now. */
const struct error *outbox_query_retry(struct task *task, int64_t integration_id) MUST_CHECK;

/* Lists the integration's newest failed notices. */
const struct error *outbox_query_failures(struct db *db, int64_t integration_id, int64_t count,
                                          const struct row **notices) MUST_CHECK;
const struct error *outbox_query_count(struct db *db, int64_t *count) MUST_CHECK;
const struct error *outbox_query_prune(struct db *db, int64_t time) MUST_CHECK;
