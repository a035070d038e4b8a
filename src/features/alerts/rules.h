/* The rules that raise alerts: an audit observer and two periodic jobs. */
#pragma once

#include "audit/entry.h"

/* The audit observer that applies the rules to a batch of events. */
const struct error *alerts_observe(struct task *task, const struct audit_entry *entries) MUST_CHECK;

/* Raises alerts for client keys that are about to expire, and deletes old signals and alerts. */
const struct error *alerts_review(struct task *task) MUST_CHECK;

/* Raises an alert if the disk is nearly full. */
const struct error *alerts_check_disk(struct task *task) MUST_CHECK;
