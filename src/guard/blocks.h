/* Addresses that are refused outright for a time. An IPv6 address stands for its /64. */
#pragma once

#include "http/request.h"

#define MAX_BLOCK_DURATION (100 * YEAR)

/* Refuses the task's address if it is blocked, unless allowed_addresses holds it. */
const struct error *blocks_check(struct task *task) MUST_CHECK;

/* The same as a guard. */
const struct error *blocks_guard(struct request *request);

/* The further guard of package routes. An address that sends a revoked token is kept from them for
 * a while, but for tokens made since the revocation. */
const struct error *blocks_guard_packages(struct request *request);

/* When the address's blocks of either kind end; 0 if it has none. */
const struct error *blocks_find_end(struct task *task, const struct address *address,
                                    int64_t *expires_at) MUST_CHECK;

/* Inside a transaction: blocks the address for `duration`. The caller audits why. */
const struct error *blocks_impose(struct task *task, const struct address *address,
                                  int64_t duration, const char *reason) MUST_CHECK;

/* Blocks the address on an admin's word, and audits that. */
const struct error *blocks_add(struct task *task, const struct address *address, int64_t duration,
                               const char *reason) MUST_CHECK;

/* Lifts the address's block or cooldown, and audits that. `*was_blocked` says whether it had one.
 */
const struct error *blocks_lift(struct task *task, const struct address *address,
                                bool *was_blocked) MUST_CHECK;

/* Deletes the blocks that have run out, and restarts those that are dated in the future. */
const struct error *blocks_prune(struct task *task) MUST_CHECK;
