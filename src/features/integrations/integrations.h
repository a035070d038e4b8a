/* Integrations: what the rest of the program may use. Mail, webhooks and Google Sheets learn of
 * events from the audit log, and send their notices from an outbox. Other features add kinds that
 * receive no notices, and send mail through features/mail.h. */
#pragma once

#include "features/feature.h"
#include "features/integrations/kind.h"
#include "features/integrations/kind_routes.h"
#include "features/integrations/settings.h"

/* The cache topic that any change to an integration invalidates. */
#define INTEGRATIONS_TOPIC "integrations"

extern const struct feature integrations_feature;

/* Gives the integration of a kind that allows only one, even if it is turned off. `*integration` is
 * NULL if there is none. It is cached and shared, so its config must only be read. */
const struct error *integrations_get(struct task *task, const struct integration_kind *kind,
                                     const struct integration **integration) MUST_CHECK;

/* How many notices wait in the outbox. */
const struct error *integrations_count_waiting(struct task *task, int64_t *count) MUST_CHECK;
