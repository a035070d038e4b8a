/* Daily limits on the mail that a user can cause to be sent to an address of their choice. */
#pragma once

#include "features/mail.h"

/* Counts one use of `key`, and refuses with 429 beyond `limit` in a day. `what` names the things
 * that are counted, as in "invitations from one person". */
const struct error *mail_limit_take(struct task *task, const char *key, int64_t limit,
                                    const char *what) MUST_CHECK;

/* Counts one mail of the kind `type` to an address, from whichever sender. */
const struct error *mail_limit_recipient(struct task *task, const char *type,
                                         const char *email) MUST_CHECK;

/* Inside a transaction: queues a mail that tells an account's address what has happened, unless
 * the address has had its day's share of notices about `topic`. Registration does not check an
 * address, so anyone can cause such notices to a stranger. */
const struct error *mail_queue_notice(struct task *task, const struct mail_kind *kind,
                                      const char *topic, const char *email,
                                      json_t *data) MUST_CHECK;
