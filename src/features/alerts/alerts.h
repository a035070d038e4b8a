/* Alerts, and the pages that read the audit log: what the rest of the program may use. */
#pragma once

#include "features/alerts/sentences.h"
#include "features/alerts/settings.h"
#include "features/feature.h"

extern const struct feature alerts_feature;

/* Counts the alerts that nobody has dismissed. */
const struct error *alerts_count_open(struct task *task, int64_t *count) MUST_CHECK;
