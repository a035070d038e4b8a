/* For `postern doctor`: tries the service of each integration, and sends it no notice. */
#include "features/integrations/rules.h"

#include <inttypes.h>

enum {
    PROBE_TIMEOUT = 5 * SECOND
};

static void diagnose_one(struct task *task, struct diagnosis *diagnosis, const struct row *row)
{
    struct integration integration = integration_of(task, row);
    const struct integration_kind *kind = integration.kind;
    const char *name = row_text(row, "name");
    const char *page = arena_format(task->arena, "/admin/integrations/%" PRId64, integration.id);
    bool has_notices = kind->channel != NULL;
    if (!integration.is_enabled && !has_notices) {
        diagnosis_skip(diagnosis, kind->name, "\"%s\" is turned off", name);
        return;
    }
    if (kind->probe == NULL) {
        diagnosis_ok(diagnosis, kind->name, "\"%s\" needs no outside service", name);
        return;
    }
    if (!integration.is_enabled) {
        diagnosis_warn(diagnosis, kind->name,
                       arena_format(task->arena, "turn it on again or delete it at %s", page),
                       "\"%s\" is turned off, because its receiver answered 410", name);
        return;
    }
    integration.timeout = PROBE_TIMEOUT;
    const struct error *error = kind->probe(task, &integration);
    if (error != NULL) {
        diagnosis_fault(diagnosis, kind->name,
                        arena_format(task->arena, "check its settings at %s", page),
                        "\"%s\" %s: %s", name, has_notices ? "cannot send" : "does not work",
                        error_explain(error));
    } else if (has_notices && row_text(row, "last_error") != NULL) {
        diagnosis_warn(diagnosis, kind->name,
                       arena_format(task->arena, "send a test from %s", page),
                       "\"%s\" %s, but its last delivery failed: %s", name, kind->probe_success,
                       row_text(row, "last_error"));
    } else {
        diagnosis_ok(diagnosis, kind->name, "\"%s\" %s", name, kind->probe_success);
    }
}

const struct error *integrations_diagnose(struct task *task, struct diagnosis *diagnosis)
{
    if (task->services->database == NULL) {
        diagnosis_skip(diagnosis, "integrations", "they are kept in the site's database");
        return NULL;
    }
    const struct row *row = NULL;
    bool has_mail = false;
    TRY(integration_query_list(&task->db, &row));
    for (; row != NULL; row = row->next) {
        has_mail = has_mail || string_equals(row_text(row, "kind"), mail_integration.name);
        diagnose_one(task, diagnosis, row);
    }
    if (!has_mail) {
        diagnosis_skip(diagnosis, mail_integration.name,
                       "none is set up at /admin/integrations, so alerts are not mailed and "
                       "people cannot reset their own passwords");
    }
    return NULL;
}
