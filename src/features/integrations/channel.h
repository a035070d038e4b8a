/* How the kinds of integration that receive notices send them. */
#pragma once

#include "features/integrations/kind.h"
#include "features/integrations/queries.h"

#define NOTICES_GROUP "Notices"

/* The type of the notice that the test button sends. */
#define TEST_NOTICE "test"

struct notice {
    const struct notice *next;
    const struct row *row;  /* in the outbox; NULL for a test */
    const char *message_id; /* the same on each attempt */
    int64_t created_at;
    const char *type;
    const char *recipient;
    json_t *event; /* as audit_describe() gives it; for a mail, its stored data */
};

struct channel {
    int64_t batch_size; /* how many notices it sends at once */
    int64_t pause;      /* between two batches */
    int max_senders;    /* how many batches of one integration a node may have under way */
    /* Sends a batch. An error is shown to admins, and is retried unless its kind is
     * ERROR_NOT_FOUND. Its `retry_at` pauses the whole integration. */
    const struct error *(*send)(struct task *task, const struct integration *integration,
                                const struct notice *notices);
};

/* A `send` returns this if the receiver wants no more notices. The integration is turned off. */
extern const struct error error_receiver_gone;

/* A `send` of a single notice returns this if the notice needs no sending. The notice is deleted,
 * and counts as neither a success nor a failure of the receiver. */
extern const struct error error_nothing_to_send;

extern const struct integration_kind mail_integration;
extern const struct integration_kind webhook_integration;
extern const struct integration_kind sheets_integration;

/* Their fields, exported by name so that a static route table can refer to them. */
extern const struct field mail_fields[];
extern const struct field webhook_fields[];
extern const struct field sheets_fields[];

#define EVENTS_FIELD                                                        \
    {                                                                       \
        .name = "events", .type = FIELD_LIST, .maximum = MAX_SEARCH_LENGTH, \
        .help = "Types of audit events; alert for alerts."                  \
    }

/* Writes one of the integration's secrets. NULL deletes it. */
const struct error *integration_set_secret(struct task *task, const struct integration *integration,
                                           const char *name, const char *secret) MUST_CHECK;

/* The `retry_at` for a response whose Retry-After asks for this pause, which is 0 if it has none.
 */
int64_t channel_retry_at(int64_t retry_after);

/* Refuses a config that lacks one of `names`, which are separated by commas. */
const struct error *channel_require(struct arena *arena, const json_t *config,
                                    const char *names) MUST_CHECK;
