/* Making, changing and deleting integrations. */
#include "features/integrations/rules.h"

#include "audit/audit.h"
#include "core/vault.h"

#include <inttypes.h>

const struct error *integrations_find(struct task *task, int64_t id, const struct row **row)
{
    TRY(integration_query_by_id(&task->db, id, row));
    if (*row == NULL) {
        return error_new(task->arena, ERROR_NOT_FOUND, "integration_not_found",
                         "There is no such integration");
    }
    return NULL;
}

static const char *resource_of(struct arena *arena, int64_t id)
{
    return arena_format(arena, "integration:%" PRId64, id);
}

static const char *vault_name(struct arena *arena, const struct integration *integration,
                              const char *name)
{
    return arena_format(arena, "%s:%s", resource_of(arena, integration->id), name);
}

const struct error *integration_secret(struct task *task, const struct integration *integration,
                                       const char *name, const char **secret)
{
    return vault_get(task, vault_name(task->arena, integration, name), secret);
}

const struct error *integration_set_secret(struct task *task, const struct integration *integration,
                                           const char *name, const char *secret)
{
    return vault_put(task, vault_name(task->arena, integration, name), secret);
}

const struct error *channel_require(struct arena *arena, const json_t *config, const char *names)
{
    struct strings list = strings_split(arena, text_of(names), ",");
    json_t *problems = json_build(arena, "{}");
    for (size_t index = 0; index < list.count; index++) {
        if (text_of(json_get_text(config, list.items[index])).length == 0) {
            json_set_text(problems, list.items[index], "is required");
        }
    }
    return json_object_size(problems) > 0 ? error_in_fields(arena, problems) : NULL;
}

static const struct error *read_events(struct task *task, const struct integration_kind *kind,
                                       const json_t *fields, const struct row *former,
                                       const char **events)
{
    struct arena *arena = task->arena;
    if (kind->channel == NULL) {
        *events = "";
        return NULL;
    }
    if (kind == &mail_integration) {
        *events = strings_join(arena, mailer_event_types(task->services, arena), ",");
        return NULL;
    }
    const json_t *given = json_object_get(fields, "events");
    *events = given == NULL && former != NULL
                  ? row_text(former, "events")
                  : text_copy_lower(
                        arena, text_of(strings_join(arena, json_to_strings(arena, given), ",")));
    struct strings types = strings_split(arena, text_of(*events), ",");
    for (size_t index = 0; index < types.count; index++) {
        if (!strings_have(task->services->event_types, types.items[index])) {
            return error_in_field(arena, "events", "has no type %s; the types are %s",
                                  types.items[index],
                                  strings_join(arena, task->services->event_types, ", "));
        }
    }
    if (types.count == 0) {
        return error_in_field(arena, "events",
                              "must name at least one type, such as alert or code_success");
    }
    return NULL;
}

static const struct error *record_change(struct task *task, const char *action,
                                         const struct integration *integration)
{
    TRY(db_invalidate(&task->db, INTEGRATIONS_TOPIC));
    return audit_record_action(task, action, resource_of(task->arena, integration->id),
                               json_build(task->arena, "{s:s}", "kind", integration->kind->name));
}

/* Changing the mail host requires the password again. Otherwise an admin could learn the stored
 * password by having it sent to a server of their own. */
static const struct error *require_password_for_new_host(struct task *task,
                                                         const struct integration *former,
                                                         const json_t *fields)
{
    const char *host = json_get_text(fields, "host");
    const char *password = NULL;
    if (host == NULL || string_equals(host, json_get_text(former->config, "host")) ||
        json_get_text(fields, "password") != NULL) {
        return NULL;
    }
    TRY(integration_secret(task, former, "password", &password));
    if (password != NULL) {
        return error_in_field(task->arena, "password", "must be given again for another server");
    }
    return NULL;
}

static const struct error *refuse_second(struct task *task, const struct integration_kind *kind)
{
    const struct row *other = NULL;
    TRY(db_lock(&task->db, "integrations"));
    TRY(integration_query_by_kind(&task->db, kind->name, &other));
    if (other != NULL) {
        return error_new(task->arena, ERROR_CONFLICT, "conflict",
                         "%s is set up already; change that one", kind->label);
    }
    return NULL;
}

/* These fields have columns of their own. */
static bool has_column(const struct field *field)
{
    return string_equals(field->name, "name") || string_equals(field->name, "events") ||
           string_equals(field->name, "is_enabled");
}

/* Merges the fields into the integration's config and checks it. The secrets among them end up in
 * `secrets`, and not in the config. */
static const struct error *merge_fields(struct task *task, struct integration *integration,
                                        const json_t *fields, json_t *secrets)
{
    const struct integration_kind *kind = integration->kind;
    for (const struct field *field = kind->fields; field->name != NULL; field++) {
        json_t *value = json_object_get(fields, field->name);
        if (value != NULL && !has_column(field)) {
            json_object_set(integration->config, field->name, value);
        }
    }
    if (kind->check != NULL) {
        TRY(kind->check(task, integration->config));
    }
    for (const struct field *field = kind->fields; field->name != NULL; field++) {
        json_t *value = json_object_get(integration->config, field->name);
        if (value != NULL && field->type == FIELD_SECRET) {
            json_object_set(secrets, field->name, value);
            json_object_del(integration->config, field->name);
        }
    }
    return NULL;
}

static const struct error *store_secrets(struct task *task, const struct integration *integration,
                                         json_t *secrets)
{
    const char *name = NULL;
    json_t *secret = NULL;
    json_object_foreach (secrets, name, secret) {
        TRY(integration_set_secret(task, integration, name, json_string_value(secret)));
    }
    return NULL;
}

static const struct error *store(struct task *task, const struct integration_kind *kind,
                                 const json_t *fields, int64_t *id)
{
    struct arena *arena = task->arena;
    const struct row *former = NULL;
    struct integration integration = {.kind = kind, .config = json_build(arena, "{}")};
    if (*id == 0) {
        TRY(channel_require(arena, fields, kind->required));
    } else {
        TRY(integrations_find(task, *id, &former));
        integration = integration_of(task, former);
        TRY(require_password_for_new_host(task, &integration, fields));
    }
    json_t *secrets = json_build(arena, "{}");
    const char *events = NULL;
    const char *name = row_text_changed(former, "name", json_get_text(fields, "name"));
    if (name == NULL) {
        name = kind->channel != NULL ? kind->name : kind->label;
    }
    TRY(merge_fields(task, &integration, fields, secrets));
    TRY(read_events(task, kind, fields, former, &events));
    if (former == NULL && !kind->allows_many) {
        TRY(refuse_second(task, kind));
    }
    TRY(integration_query_save(task, kind->name, name, json_write(arena, integration.config).bytes,
                               events, id));
    integration.id = *id;
    TRY(store_secrets(task, &integration, secrets));
    if (kind->channel != NULL) {
        TRY(outbox_query_retry(task, *id));
    } else if (json_object_get(fields, "is_enabled") != NULL) {
        TRY(integration_query_set_enabled(task, *id, json_get_boolean(fields, "is_enabled")));
    }
    return record_change(task, former == NULL ? "integration_created" : "integration_changed",
                         &integration);
}

const struct error *integrations_save(struct task *task, const struct integration_kind *kind,
                                      const json_t *fields, int64_t *id)
{
    return IN_TRANSACTION(&task->db, store(task, kind, fields, id));
}

static const struct error *delete_all(struct task *task, const struct integration *integration)
{
    if (integration->kind->check_delete != NULL) {
        TRY(integration->kind->check_delete(task, integration));
    }
    struct strings secrets =
        strings_split(task->arena, text_of(integration->kind->internal_secrets), ",");
    for (const struct field *field = integration->kind->fields; field->name != NULL; field++) {
        if (field->type == FIELD_SECRET) {
            strings_add(task->arena, &secrets, field->name);
        }
    }
    for (size_t index = 0; index < secrets.count; index++) {
        TRY(integration_set_secret(task, integration, secrets.items[index], NULL));
    }
    TRY(integration_query_delete(&task->db, integration->id));
    return record_change(task, "integration_deleted", integration);
}

const struct error *integrations_delete(struct task *task, const struct row *row)
{
    struct integration integration = integration_of(task, row);
    return IN_TRANSACTION(&task->db, delete_all(task, &integration));
}
