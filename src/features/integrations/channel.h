/* One kind of integration: how it is set up, and how it sends. */
#pragma once

#include "features/integrations/queries.h"
#include "route/fields.h"

/* An integration's row, read. */
struct integration {
    int64_t id;
    const struct channel *channel;
    json_t *config;
};

struct notice {
    const struct notice *next;
    const char *message_id; /* the same on each attempt */
    const char *type;
    const char *recipient;
    json_t *event; /* as audit_describe() gives it */
};

struct channel {
    const char *kind;
    /* Those of the type FIELD_SECRET go to the vault, and the others to the config. */
    const struct field *fields;
    /* The names of those that it keeps there itself, with commas between. */
    const char *further_secrets;
    const char *own_events; /* what it always follows; NULL if the admin chooses */
    int64_t batch_size;     /* how many notices it sends at once */
    int64_t pause;          /* between two sendings */
    /* Checks a whole config, and may put its values in their one spelling. */
    const struct error *(*check)(struct task *task, json_t *config);
    /* The error is shown to admins. One of the kind ERROR_NOT_FOUND is final. */
    const struct error *(*send)(struct task *task, const struct integration *integration,
                                const struct notice *notices);
};

/* From a `send` of one notice: it is done with, and nothing was learnt about the receiver. */
extern const struct error error_nothing_to_send;

extern const struct channel mail_channel;
extern const struct channel webhook_channel;
extern const struct channel sheets_channel;

/* Their fields, by names that a route table can use. */
extern const struct field mail_fields[];
extern const struct field webhook_fields[];
extern const struct field sheets_fields[];

#define NAME_FIELD                                   \
    {                                                \
        .name = "name", .maximum = MAX_SEARCH_LENGTH \
    }
#define EVENTS_FIELD                                                        \
    {                                                                       \
        .name = "events", .type = FIELD_LIST, .maximum = MAX_SEARCH_LENGTH, \
        .help = "Types of audit events; alert for alerts."                  \
    }

/* Read and write one of the integration's secrets. NULL is none. */
const struct error *integration_secret(struct task *task, const struct integration *integration,
                                       const char *name, const char **secret) MUST_CHECK;
const struct error *integration_set_secret(struct task *task, const struct integration *integration,
                                           const char *name, const char *secret) MUST_CHECK;

/* Refuses a config that lacks one of `names`, which have commas between. */
const struct error *channel_require(struct arena *arena, const json_t *config,
                                    const char *names) MUST_CHECK;
