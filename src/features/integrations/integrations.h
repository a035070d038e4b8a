/* Mail, webhooks and Google Sheets: what the rest of the program may use. All three learn of events
 * from the audit log, and send their notices from an outbox. */
#pragma once

#include "features/feature.h"
#include "features/integrations/settings.h"

/* The event on which a reset link is mailed. Its metadata has `email`. */
#define RESET_REQUESTED "password_reset_requested"

extern const struct feature integrations_feature;

/* Whether mail is set up. Cached. */
const struct error *integrations_have_mail(struct task *task, bool *has_mail) MUST_CHECK;

/* How many notices wait in the outbox. */
const struct error *integrations_count_waiting(struct task *task, int64_t *count) MUST_CHECK;
