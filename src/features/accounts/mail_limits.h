/* Daily limits on the mail that a user can have sent to an address of their choice. */
#pragma once

#include "core/task.h"

/* Counts one use of `key`, and refuses with 429 beyond `limit` in a day. `what` names the things
 * that are counted, as in "invitations from one person". */
const struct error *mail_limit_take(struct task *task, const char *key, int64_t limit,
                                    const char *what) MUST_CHECK;

/* Counts one mail of the kind `type` to an address, from whichever sender. */
const struct error *mail_limit_recipient(struct task *task, const char *type,
                                         const char *email) MUST_CHECK;
