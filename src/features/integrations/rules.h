/* What the files of this feature share: its route table, and the rules that the routes call. */
#pragma once

#include "audit/entry.h"
#include "core/diagnosis.h"
#include "features/integrations/channel.h"
#include "features/integrations/integrations.h"

/* routes.c */

extern const struct route integration_routes[];

/* kinds.c */

/* The kinds of all features, in their order. NULL follows the last. */
const struct integration_kind *integration_kind_at(const struct services *services, size_t index);
const struct integration_kind *integration_kind_named(const struct services *services,
                                                      const char *name);
struct integration integration_of(struct task *task, const struct row *row);

/* setup.c */

const struct error *integrations_find(struct task *task, int64_t id,
                                      const struct row **row) MUST_CHECK;

/* Creates an integration of this kind if `*id` is 0. Otherwise updates the fields that are
 * given. */
const struct error *integrations_save(struct task *task, const struct integration_kind *kind,
                                      const json_t *fields, int64_t *id) MUST_CHECK;

/* Deletes an integration with its secrets and its notices. */
const struct error *integrations_delete(struct task *task, const struct row *row) MUST_CHECK;

/* subscriptions.c */

/* The audit observer that fills the outbox. The first function adds the event types that any
 * integration subscribes to, and the second queues a notice for each such event. */
const struct error *integrations_subscribed_types(struct task *task,
                                                  struct strings *types) MUST_CHECK;
const struct error *integrations_observe(struct task *task,
                                         const struct audit_entry *entries) MUST_CHECK;

/* dispatcher.c */

/* Starts the threads that send notices. They stop when the arena is freed. */
const struct error *integrations_start(struct arena *arena,
                                       const struct services *services) MUST_CHECK;

/* diagnose.c */

const struct error *integrations_diagnose(struct task *task,
                                          struct diagnosis *diagnosis) MUST_CHECK;

/* outbox.c */

/* How long a node has a notice to itself after claiming it or renewing the claim. */
#define OUTBOX_LEASE MINUTE

struct batch {
    struct integration integration;
    const struct row *notices;
};

/* Claims the integration's next notices. There are none while it is paused or turned off. */
const struct error *outbox_claim(struct task *task, int64_t integration_id,
                                 struct batch *batch) MUST_CHECK;

/* Returns the result of the channel's `send`. */
const struct error *outbox_send(struct task *task, const struct batch *batch) MUST_CHECK;

/* Deletes, postpones or abandons the notices, as the result of outbox_send() calls for. */
const struct error *outbox_settle(struct task *task, const struct batch *batch,
                                  const struct error *failure) MUST_CHECK;

/* Makes notices due that would otherwise wait for a clock that was ahead. */
const struct error *outbox_rewind(struct task *task) MUST_CHECK;

/* Deletes the abandoned notices that are older than audit_retention. */
const struct error *integrations_prune(struct task *task) MUST_CHECK;

/* Sends a test notice at once, or probes a kind that receives none. `recipient` is for mail. A
 * failure is an error that says why. */
const struct error *integrations_test(struct task *task, const struct row *row,
                                      const char *recipient) MUST_CHECK;

/* mailer.c */

extern const struct mailer outbox_mailer;
extern const struct mail_kind test_mail;

/* The types of audit events on which some feature sends mail. */
struct strings mailer_event_types(const struct services *services, struct arena *arena);

/* webhook.c */

/* Generates a signing secret in the format of Standard Webhooks. */
const char *webhook_new_secret(struct arena *arena);

/* google.c */

#define GOOGLE_CALLBACK "/admin/integrations/google/callback"

/* Where the task's user must go to let the integration write to their spreadsheets. */
const char *google_consent_url(struct task *task, const struct integration *integration);

/* Handles Google's OAuth callback, which must come from the user who asked for consent, and stores
 * the refresh token. */
const struct error *google_connect(struct task *task, const char *state, const char *code,
                                   int64_t *id) MUST_CHECK;

/* Gives the access token in the vault. Fetches a new one if that has expired, or if `is_refused`
 * says that Google rejected it. */
const struct error *google_access_token(struct task *task, const struct integration *integration,
                                        bool is_refused, const char **token) MUST_CHECK;

/* Checks that Google still gives an access token, and stores nothing. */
const struct error *google_probe(struct task *task,
                                 const struct integration *integration) MUST_CHECK;
