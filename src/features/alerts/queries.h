/* All the SQL of alerts. */
#pragma once

#include "route/shape.h"

struct alert {
    const char *rule;
    const char *subject; /* a repeat has the same rule and subject */
    const char *message;
    const char *ip_address;
    const char *event_type;
    int64_t count;
    int64_t first_at;
    int64_t last_at;
};

/* What counts towards a threshold. */
struct signals {
    int64_t sum;
    int64_t sum_since_alert; /* of those after the last in the open alert, if there is one */
    int64_t first_at;
    int64_t last_at;
};

/* Notes the alert's count, and gives what its rule and subject had already within `window` of it.
 * If that is nothing, the times are the alert's own. Only the latest `threshold` signals are kept,
 * which are enough to tell whether the threshold is reached. */
const struct error *signal_query_add(struct db *db, const struct alert *alert, int64_t threshold,
                                     int64_t window, struct signals *former) MUST_CHECK;

/* How many open alerts of the rule were last added to between the two times. */
const struct error *alert_query_count_active(struct db *db, const char *rule, int64_t from,
                                             int64_t to, int64_t *count) MUST_CHECK;

/* Opens the alert, or joins it to the open one. `*id` is 0 for the latter. */
const struct error *alert_query_raise(struct db *db, const struct alert *alert,
                                      int64_t *id) MUST_CHECK;

/* Adds the alert's count to the open one, if there is one. */
const struct error *alert_query_join(struct db *db, const struct alert *alert,
                                     int64_t *joined) MUST_CHECK;

const struct error *alert_query_by_id(struct db *db, int64_t id,
                                      const struct row **alert) MUST_CHECK;
const struct error *alert_query_list(struct db *db, bool are_dismissed, const char *query,
                                     struct paging paging, const struct row **alerts,
                                     int64_t *total) MUST_CHECK;

/* Dismisses one, or for 0 all. */
const struct error *alert_query_dismiss(struct task *task, int64_t id) MUST_CHECK;

/* Notes the country. `*is_new` says that the user had others, and not this one. */
const struct error *country_query_note(struct db *db, int64_t user_id, const char *country,
                                       bool *is_new) MUST_CHECK;

/* Rows of id, name and expires_at: the keys in use that expire before `time`, and have had no
 * alert. */
const struct error *key_query_expiring(struct task *task, int64_t time,
                                       const struct row **keys) MUST_CHECK;

/* Forgets the signals dated after `time`, and brings such alerts back to the task's time. */
const struct error *alert_query_rewind(struct task *task, int64_t time) MUST_CHECK;

const struct error *alert_query_prune(struct task *task, int64_t signals_before) MUST_CHECK;
