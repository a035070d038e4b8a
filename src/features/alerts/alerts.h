/* Alerts, and the pages that read the audit log: what the rest of the program may use. */
#pragma once

#include "features/alerts/sentences.h"
#include "features/alerts/settings.h"
#include "features/feature.h"

extern const struct feature alerts_feature;

/* Raises an alert that follows from no audit event. Call it inside a transaction. */
const struct error *alerts_raise(struct task *task, const char *rule, const char *subject,
                                 const char *message) MUST_CHECK;

/* Counts the alerts that nobody has dismissed. */
const struct error *alerts_count_open(struct task *task, int64_t *count) MUST_CHECK;
