/* A kind of integration: an outside service, or a way of working, that an admin sets up. Any
 * feature can list kinds in the `integration_kinds` of its struct feature. */
#pragma once

#include "core/task.h"
#include "route/fields.h"

/* An integration, parsed from its row. */
struct integration {
    int64_t id;
    const struct integration_kind *kind;
    json_t *config; /* its fields, except for the secret ones */
    bool is_enabled;
    int64_t timeout; /* for a caller who cannot wait as long as the protocol allows; or 0 */
};

struct integration_kind {
    const char *name;    /* in paths, and in the database */
    const char *label;   /* for people */
    const char *group;   /* its heading on the page of integrations */
    const char *summary; /* one sentence for that page */
    const char *form;    /* the partial that has its inputs, without a form element or a button */
    /* An array of its own. Fields of the type FIELD_SECRET are stored in the vault, and the others
     * in the config. A change sends only some of them, so none has `is_required`. */
    const struct field *fields;
    const char *required; /* the fields that a new one needs, separated by commas */
    /* The names of the secrets that the kind itself puts in the vault, separated by commas. */
    const char *internal_secrets;
    bool allows_many;
    const struct channel *channel; /* how it receives notices; NULL if it receives none */

    /* Each of the remaining members may be NULL. */

    /* Inside a transaction: validates a complete config, to which the secrets that were just sent
     * have been added. It may normalise both. */
    const struct error *(*check)(struct task *task, json_t *config);
    /* Tries the service, and changes nothing there. An error is shown to admins. */
    const struct error *(*probe)(struct task *task, const struct integration *integration);
    const char *probe_success; /* what that proves, to follow the integration's name */
    /* Inside a transaction: refuses the deletion of an integration that is still needed. */
    const struct error *(*check_delete)(struct task *task, const struct integration *integration);
    const char *delete_warning; /* shown beside the button that deletes it */
};

#define INTEGRATION_NAME_FIELD                       \
    {                                                \
        .name = "name", .maximum = MAX_SEARCH_LENGTH \
    }

/* The first fields of every kind that receives no notices. */
#define INTEGRATION_FIELDS                                    \
    INTEGRATION_NAME_FIELD,                                   \
    {                                                         \
        .name = "is_enabled", .type = FIELD_BOOLEAN,          \
        .help = "False turns it off, and keeps its settings." \
    }

/* Reads one of the integration's secrets. NULL is none. */
const struct error *integration_secret(struct task *task, const struct integration *integration,
                                       const char *name, const char **secret) MUST_CHECK;

/* The integration's timeout if it has one, and otherwise the protocol's `usual` one. */
static inline int64_t integration_timeout(const struct integration *integration, int64_t usual)
{
    return integration->timeout != 0 ? integration->timeout : usual;
}
