/* An admin's changes to the mirror. Each is audited, and takes effect on every node. */
#pragma once

#include "core/task.h"

/* Blocks a version, which need not be stored or even exist. Blocking it twice changes nothing. */
const struct error *mirror_block_version(struct task *task, const char *name,
                                         const char *version) MUST_CHECK;
const struct error *mirror_unblock_version(struct task *task, const char *name,
                                           const char *version) MUST_CHECK;

/* Evicts a version, so that the next download fetches whatever the upstream has by then. */
const struct error *mirror_drop_version(struct task *task, const char *name,
                                        const char *version) MUST_CHECK;

/* Evicts everything. The blocks stay. */
const struct error *mirror_empty(struct task *task) MUST_CHECK;
