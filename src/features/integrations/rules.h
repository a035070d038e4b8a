/* The rules of integrations that the routes call. No HTTP and no SQL. */
#pragma once

#include "features/integrations/channel.h"

/* The cache topic of which integrations there are, and what they follow. */
#define INTEGRATIONS_TOPIC "integrations"

/* setup.c */

struct integration integration_of(struct arena *arena, const struct row *row);
const struct error *integrations_find(struct task *task, int64_t id,
                                      const struct row **row) MUST_CHECK;

/* Creates one of the channel's kind if `*id` is 0, and else changes the fields that are given. */
const struct error *integrations_save(struct task *task, const struct channel *channel,
                                      const json_t *fields, int64_t *id) MUST_CHECK;

/* Deletes it with its secrets and its notices. */
const struct error *integrations_delete(struct task *task, const struct row *row) MUST_CHECK;

/* outbox.c */

/* Sends a test notice at once. `recipient` is for mail. A failure is an error that says why. */
const struct error *integrations_test(struct task *task, const struct row *row,
                                      const char *recipient) MUST_CHECK;

/* mail.c */

/* Inside a transaction: queues the mail that an event calls for. */
const struct error *mail_queue(struct task *task, int64_t integration_id, const char *type,
                               json_t *event) MUST_CHECK;

/* webhook.c */

/* A signing secret, as Standard Webhooks writes them. */
const char *webhook_new_secret(struct arena *arena);

/* google.c */

#define GOOGLE_CALLBACK "/admin/integrations/google/callback"

/* Where the task's user must go to let the integration write to their spreadsheets. */
const char *google_consent_url(struct task *task, const struct integration *integration);

/* Takes what Google has sent the same user back with, and keeps the refresh token. */
const struct error *google_connect(struct task *task, const char *state, const char *code,
                                   int64_t *id) MUST_CHECK;

/* An access token: the one in the vault, unless that is old or `is_refused`. */
const struct error *google_access_token(struct task *task, const struct integration *integration,
                                        bool is_refused, const char **token) MUST_CHECK;
