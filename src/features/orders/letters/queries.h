/* The SQL of the mail about orders. */
#pragma once

#include "core/task.h"

/* Lists the newest fulfilled orders that are still paid. `email` is from email_canonical(). */
const struct error *order_query_paid_by(struct db *db, const char *email, int64_t limit,
                                        const struct row **orders) MUST_CHECK;

const struct error *order_query_set_email(struct db *db, int64_t id, const char *email) MUST_CHECK;
const struct error *order_query_set_secret(struct db *db, int64_t id, const char *seed,
                                           const char *hash) MUST_CHECK;
