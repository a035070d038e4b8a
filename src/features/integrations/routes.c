/* What admins do with integrations. Each kind has its own fields, and so its own path. */
#include "auth/user.h"
#include "features/integrations/integrations.h"
#include "features/integrations/rules.h"
#include "route/handler.h"

enum {
    FAILURES_SHOWN = 10
};

static const struct field callback_fields[] = {{.name = "state"}, {.name = "code"}, {0}};

static const struct member failure_shape[] = {
    {.name = "type"},
    {.name = "recipient", .is_optional = true},
    {.name = "attempts", .type = MEMBER_INTEGER},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "due_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "last_error"},
    {0},
};

const struct member integration_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "kind"},
    {.name = "name"},
    {.name = "events", .type = MEMBER_LIST},
    {.name = "waiting", .type = MEMBER_INTEGER},
    {.name = "failed", .type = MEMBER_INTEGER},
    {.name = "skipped", .type = MEMBER_INTEGER},
    {.name = "last_success_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "last_error_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "last_error", .is_optional = true},
    {.name = "disabled_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "is_enabled", .type = MEMBER_BOOLEAN},
    {.name = "failures", .type = MEMBER_ARRAY, .members = failure_shape, .is_optional = true},
    {.name = "is_connected", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "secret", .is_optional = true},
    /* The fields of its kind, except for the secret ones. */
    {.name = "config", .type = MEMBER_OBJECT},
    /* A kind that receives notices has each of them as a member too. */
    {.name = "host", .is_optional = true},
    {.name = "port", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "security", .is_optional = true},
    {.name = "username", .is_optional = true},
    {.name = "from", .is_optional = true},
    {.name = "url", .is_optional = true},
    {.name = "client_id", .is_optional = true},
    {.name = "spreadsheet_id", .is_optional = true},
    {.name = "sheet", .is_optional = true},
    {0},
};

static const struct member list_shape[] = {PAGE_MEMBERS(integration_shape), {0}};
static const struct member consent_shape[] = {{.name = "url"}, {0}};

static json_t *describe(struct task *task, const struct row *row)
{
    struct integration integration = integration_of(task, row);
    json_t *object = shape_row(task->arena, integration_shape, row);
    json_set_boolean(object, "is_enabled", integration.is_enabled);
    json_object_set(object, "config", integration.config);
    if (integration.kind->channel != NULL) {
        json_object_update_missing(object, integration.config);
    }
    if (integration.kind == &sheets_integration) {
        const char *token = NULL;
        json_set_boolean(object, "is_connected",
                         integration_secret(task, &integration, "refresh_token", &token) == NULL &&
                             token != NULL);
    }
    return object;
}

static json_t *describe_kind(struct arena *arena, const struct integration_kind *kind)
{
    return json_build(arena, "{s:s, s:s?, s:s?, s:s?, s:s?, s:b, s:b}", "name", kind->name, "label",
                      kind->label, "summary", kind->summary, "form", kind->form, "delete_warning",
                      kind->delete_warning, "has_notices", kind->channel != NULL, "has_test",
                      kind->probe != NULL);
}

static json_t *find_or_add_group(struct arena *arena, json_t *groups, const char *title)
{
    for (size_t index = 0; index < json_array_size(groups); index++) {
        if (string_equals(json_get_text(json_array_get(groups, index), "title"), title)) {
            return json_array_get(groups, index);
        }
    }
    json_t *group = json_build(arena, "{s:s, s:[], s:[]}", "title", title, "present", "offered");
    json_array_append(groups, group);
    return group;
}

/* For the page: each group of kinds, with its integrations and the kinds that can be added. */
static json_t *describe_groups(struct task *task, const json_t *items)
{
    json_t *groups = json_build(task->arena, "[]");
    const struct integration_kind *kind = NULL;
    for (size_t place = 0; (kind = integration_kind_at(task->services, place)) != NULL; place++) {
        json_t *group = find_or_add_group(task->arena, groups, kind->group);
        json_t *about = describe_kind(task->arena, kind);
        json_set_boolean(group, "has_notices", kind->channel != NULL);
        bool is_offered = true;
        for (size_t index = 0; index < json_array_size(items); index++) {
            json_t *item = json_array_get(items, index);
            if (string_equals(json_get_text(item, "kind"), kind->name)) {
                json_object_set(item, "about", about);
                json_array_append(json_object_get(group, "present"), item);
                json_set_boolean(group, "has_present", true);
                is_offered = kind->allows_many;
            }
        }
        if (is_offered) {
            json_array_append(json_object_get(group, "offered"), about);
            json_set_boolean(group, "has_offered", true);
        }
    }
    return groups;
}

static const struct error *list(struct request *request, json_t **result)
{
    const struct row *rows = NULL;
    TRY(integration_query_list(&request->task.db, &rows));
    *result = shape_whole_list(request->task.arena, shape_rows(&request->task, rows, describe));
    if (request_is_page(request)) {
        json_object_set(*result, "groups",
                        describe_groups(&request->task, json_object_get(*result, "items")));
    }
    return NULL;
}

static const struct error *describe_in_full(struct task *task, int64_t id, json_t **result)
{
    const struct row *row = NULL;
    const struct row *failures = NULL;
    TRY(integrations_find(task, id, &row));
    TRY(outbox_query_failures(&task->db, id, FAILURES_SHOWN, &failures));
    *result = describe(task, row);
    json_object_set(*result, "failures", shape_all(task->arena, failure_shape, failures));
    return NULL;
}

static const struct error *find_in_path(struct request *request, const struct row **row)
{
    return integrations_find(&request->task, request_parameter_id(request, "id"), row);
}

static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    TRY(describe_in_full(task, request_parameter_id(request, "id"), result));
    if (request_is_page(request)) {
        const struct integration_kind *kind =
            integration_kind_named(task->services, json_get_text(*result, "kind"));
        json_object_set(*result, "about", describe_kind(task->arena, kind));
        /* A form takes its values from the members that are named as its fields. */
        json_object_update_missing(*result, json_object_get(*result, "config"));
    }
    return NULL;
}

static const struct integration_kind *kind_of(const struct request *request)
{
    return integration_kind_named(request->task.services,
                                  strrchr(request->route->page.path, '/') + 1);
}

const struct error *integration_handle_new(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct integration_kind *kind = kind_of(request);
    const struct integration *existing = NULL;
    if (!kind->allows_many) {
        TRY(integrations_get(task, kind, &existing));
    }
    *result = json_build(task->arena, "{s:O}", "about", describe_kind(task->arena, kind));
    json_set_integer(*result, "existing_id", existing == NULL ? 0 : existing->id);
    return NULL;
}

static const struct error *insert(struct request *request, const char *signing_secret, int64_t *id)
{
    TRY(integrations_save(&request->task, kind_of(request), request->fields, id));
    if (signing_secret == NULL) {
        return NULL;
    }
    return integration_set_secret(&request->task, &(struct integration){.id = *id}, "secret",
                                  signing_secret);
}

const struct error *integration_handle_create(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const char *secret =
        kind_of(request) == &webhook_integration ? webhook_new_secret(task->arena) : NULL;
    int64_t id = 0;
    TRY(IN_TRANSACTION(&task->db, insert(request, secret, &id)));
    TRY(describe_in_full(task, id, result));
    if (secret != NULL) {
        json_set_text(*result, "secret", secret);
    }
    return NULL;
}

const struct error *integration_handle_change(struct request *request, json_t **result)
{
    const struct row *row = NULL;
    TRY(find_in_path(request, &row));
    int64_t id = row_integer(row, "id");
    if (!string_equals(row_text(row, "kind"), kind_of(request)->name)) {
        return error_new(request->task.arena, ERROR_NOT_FOUND, "integration_not_found",
                         "That integration is of another kind");
    }
    TRY(integrations_save(&request->task, kind_of(request), request->fields, &id));
    return show(request, result);
}

static const struct error *delete_integration(struct request *request, json_t **result)
{
    (void)result;
    const struct row *row = NULL;
    TRY(find_in_path(request, &row));
    return integrations_delete(&request->task, row);
}

static const struct error *test(struct request *request, json_t **result)
{
    const struct row *row = NULL;
    TRY(find_in_path(request, &row));
    TRY(integrations_test(&request->task, row, request->user->email));
    return show(request, result);
}

static const struct error *retry(struct request *request, json_t **result)
{
    const struct row *row = NULL;
    TRY(find_in_path(request, &row));
    if (integration_of(&request->task, row).kind->channel == NULL) {
        return error_new(request->task.arena, ERROR_CONFLICT, "conflict",
                         "This integration receives no notices. To turn it on, set is_enabled");
    }
    TRY(outbox_query_retry(&request->task, row_integer(row, "id")));
    return show(request, result);
}

/* The page reaches this route by a link and not a form, because its Content-Security-Policy lets a
 * form lead only to this site. */
static const struct error *request_google_consent(struct request *request, json_t **result)
{
    const struct row *row = NULL;
    TRY(find_in_path(request, &row));
    struct integration integration = integration_of(&request->task, row);
    if (integration.kind != &sheets_integration) {
        return error_new(request->task.arena, ERROR_CONFLICT, "conflict",
                         "Only Google Sheets needs connecting");
    }
    const char *url = google_consent_url(&request->task, &integration);
    *result = json_build(request->task.arena, "{s:s}", "url", url);
    if (request_is_page(request)) {
        request_redirect(request, "");
        response_set_header(&request->response, "Location", url);
    }
    return NULL;
}

static const struct error *handle_google_callback(struct request *request, json_t **result)
{
    int64_t id = 0;
    TRY(google_connect(&request->task, json_get_text(request->fields, "state"),
                       json_get_text(request->fields, "code"), &id));
    return describe_in_full(&request->task, id, result);
}

#define KIND_ROUTES(kind, kind_fields)                                        \
    INTEGRATION_ROUTES_WITH_PAGE(kind, kind_fields, "integrations/new_" kind, \
                                 "It is saved. Try it with the test button.")

const struct route integration_routes[] = {
    {.method = GET,
     .path = "/api" INTEGRATIONS_PAGE,
     .summary = "List the integrations",
     ADMIN_CALL,
     .handle = list,
     .response = list_shape,
     .page = {.path = INTEGRATIONS_PAGE, .template = "integrations/list"}},
    KIND_ROUTES("mail", mail_fields),
    KIND_ROUTES("webhook", webhook_fields),
    KIND_ROUTES("sheets", sheets_fields),
    {.method = GET,
     .path = "/api" INTEGRATION_PAGE,
     .summary = "Read an integration and its latest failures",
     ADMIN_CALL,
     .handle = show,
     .response = integration_shape,
     .page = {.path = INTEGRATION_PAGE, .template = "integrations/integration"}},
    {.method = DELETE,
     .path = "/api" INTEGRATION_PAGE,
     .summary = "Delete an integration, its secrets and its waiting notices",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = delete_integration,
     .page = {.path = INTEGRATION_PAGE "/delete",
              .form = INTEGRATION_PAGE,
              .then = INTEGRATIONS_PAGE,
              .flash = "The integration is deleted."}},
    {.method = POST,
     .path = "/api" INTEGRATION_PAGE "/test",
     .summary = "Send a test now; mail goes to the caller",
     ADMIN_CALL,
     .pool = POOL_UPLOAD,
     .handle = test,
     .response = integration_shape,
     .page = {.path = INTEGRATION_PAGE "/test",
              .form = INTEGRATION_PAGE,
              .flash = "The test was accepted."}},
    {.method = POST,
     .path = "/api" INTEGRATION_PAGE "/retry",
     .summary = "Try all failed notices again now, and turn the integration on if it is off",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = retry,
     .response = integration_shape,
     .page = {.path = INTEGRATION_PAGE "/retry",
              .form = INTEGRATION_PAGE,
              .flash = "They will be sent again in a moment."}},
    {.method = GET,
     .path = "/api" INTEGRATION_PAGE "/connect",
     .summary = "Get the URL at which the caller lets Google Sheets be written to",
     ADMIN_CALL,
     .handle = request_google_consent,
     .response = consent_shape,
     .page = {.path = INTEGRATION_PAGE "/connect"}},
    {.method = GET,
     .summary = "Where Google sends the admin back",
     ADMIN_CALL,
     .pool = POOL_UPLOAD,
     .fields = callback_fields,
     .handle = handle_google_callback,
     .page = {.path = GOOGLE_CALLBACK,
              .then = INTEGRATION_PAGE,
              .flash = "Google Sheets is connected."}},
    {0},
};
