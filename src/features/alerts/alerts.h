/* Alerts, and the pages that read the audit log: what the rest of the program may use. */
#pragma once

#include "features/alerts/settings.h"
#include "features/feature.h"

extern const struct feature alerts_feature;

extern const struct route audit_routes[];
extern const struct route alert_routes[];

/* Loads the file of the setting geoip_database, and starts a thread that reloads it when it
 * changes. Without the setting, `*countries` is NULL. */
const struct error *alerts_open_countries(struct arena *arena, const struct settings *settings,
                                          const void **countries) MUST_CHECK;

/* The audit observer that applies the rules. */
const struct error *alerts_observe(struct task *task, const struct audit_entry *entries) MUST_CHECK;

/* Looks for client keys that are about to expire, and forgets what no longer counts. */
const struct error *alerts_review(struct task *task) MUST_CHECK;

/* Looks whether the disk is nearly full. */
const struct error *alerts_check_disk(struct task *task) MUST_CHECK;

const struct error *alerts_count_open(struct task *task, int64_t *count) MUST_CHECK;
