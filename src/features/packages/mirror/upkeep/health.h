/* The upstream's state, as the fetches of all nodes have found it and as `postern doctor` does. */
#pragma once

#include "core/diagnosis.h"
#include "core/task.h"

/* Records how a fetch ended. `failure` is NULL if the upstream gave a usable answer. */
const struct error *mirror_health_record(struct task *task, const struct error *failure) MUST_CHECK;

/* Gives a row of is_failing, answered_at, failed_at and failure, or NULL before the first fetch. */
const struct error *mirror_health_read(struct task *task, const struct row **health) MUST_CHECK;

/* Asks the upstream for one listing, if the mirror is on. */
const struct error *mirror_diagnose(struct task *task, struct diagnosis *diagnosis) MUST_CHECK;
