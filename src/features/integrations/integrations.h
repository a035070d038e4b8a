/* Mail, webhooks and Google Sheets: what the rest of the program may use. All three hear of things
 * through the audit log, and send from an outbox. */
#pragma once

#include "features/feature.h"
#include "features/integrations/settings.h"

/* The event on which a reset link is mailed. Its metadata has `email`. */
#define RESET_REQUESTED "password_reset_requested"

extern const struct feature integrations_feature;

extern const struct route integration_routes[];

/* The two halves of the audit observer that fills the outbox. */
const struct error *integrations_followed(struct task *task, struct strings *types) MUST_CHECK;
const struct error *integrations_observe(struct task *task,
                                         const struct audit_entry *entries) MUST_CHECK;

/* Starts the threads that send. They stop with the arena. */
const struct error *integrations_start(struct arena *arena,
                                       const struct services *services) MUST_CHECK;

/* Whether mail is set up. Cached. */
const struct error *integrations_have_mail(struct task *task, bool *has_mail) MUST_CHECK;

/* How many notices wait in the outbox. */
const struct error *integrations_count_waiting(struct task *task, int64_t *count) MUST_CHECK;

/* Deletes the notices that were given up long ago. */
const struct error *integrations_prune(struct task *task) MUST_CHECK;
