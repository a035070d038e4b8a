/* Reading the audit log, newest first. */
#pragma once

#include "db/statements.h"

/* A member that is NULL or 0 matches anything. */
struct audit_filter {
    const char *event_type;
    const char *or_event_type; /* a second type that also matches */
    const char *outcome;
    const char *ip_address;
    const char *username;
    const char *resource;
    const bool *is_suspicious;
    bool is_refusal;
    int64_t user_id;
    int64_t token_id;
    int64_t from;
    int64_t to; /* exclusive */
    int64_t before_id;
};

/* Counting stops this far past the page, so that its time does not grow with the log. */
enum {
    AUDIT_COUNT_AHEAD = 10000
};

const struct error *audit_search(struct db *db, const struct audit_filter *filter,
                                 struct paging paging, const struct row **events) MUST_CHECK;
const struct error *audit_count(struct db *db, const struct audit_filter *filter,
                                struct paging paging, int64_t *total, bool *has_more) MUST_CHECK;

/* Converts a row of audit_events to the JSON object that other programs are given. */
json_t *audit_describe(struct arena *arena, const struct row *event);
