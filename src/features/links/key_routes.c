/* The routes with which admins manage client keys. */
#include "features/links/links.h"

#include "route/handler.h"

enum {
    KEYS_PER_PAGE = 25
};

#define DAYS_FIELD                                                             \
    {                                                                          \
        .name = "days", .type = FIELD_INTEGER, .maximum = CLIENT_KEY_MAX_DAYS, \
        .help = "Until the key expires; 0 for never."                          \
    }

static const struct field rotate_fields[] = {DAYS_FIELD, {0}};

static const struct field add_fields[] = {
    {.name = "name", .is_required = true, .help = "The calling application."},
    {.name = "scopes", .type = FIELD_LIST, .help = "links (the default), codes or api."},
    {.name = "prefix",
     .type = FIELD_PATH,
     .help = "A folder whose objects the client may link to."},
    DAYS_FIELD,
    {0},
};

static const struct member key_shape[] = {
    {.name = "name"},
    {.name = "hint"},
    {.name = "state"},
    {.name = "scopes", .type = MEMBER_LIST},
    {.name = "prefix", .is_optional = true},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "expires_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "last_used_at", .type = MEMBER_TIME, .is_optional = true},
    {0},
};

static const struct member issued_shape[] = {
    {.name = "name"},
    {.name = "key"},
    {.name = "expires_at", .type = MEMBER_TIME, .is_optional = true},
    {0},
};

static const struct member list_shape[] = {PAGE_MEMBERS(key_shape), {0}};

static const struct error *list(struct request *request, json_t **result)
{
    struct arena *arena = request->task.arena;
    struct paging paging = paging_from(request->fields, KEYS_PER_PAGE);
    const struct row *key = NULL;
    TRY(clients_list(&request->task, json_get_text(request->fields, "q"), &key));
    json_t *items = json_build(arena, "[]");
    int64_t total = 0;
    for (; key != NULL; key = key->next, total++) {
        if (paging_contains(paging, total)) {
            json_array_append(items, shape_row(arena, key_shape, key));
        }
    }
    *result = shape_page(arena, items, paging, total);
    return NULL;
}

static json_t *describe_issued(struct arena *arena, const char *name,
                               const struct issued_key *issued)
{
    json_t *object = json_build(arena, "{s:s, s:s}", "name", text_copy_lower(arena, text_of(name)),
                                "key", issued->key);
    json_set_time(object, "expires_at", issued->expires_at);
    return object;
}

static const struct error *add(struct request *request, json_t **result)
{
    struct key_options order = key_options_from(request->task.arena, request->fields);
    struct issued_key issued;
    TRY(clients_add(&request->task, &order, &issued));
    *result = describe_issued(request->task.arena, order.name, &issued);
    return NULL;
}

static const struct error *rotate(struct request *request, json_t **result)
{
    const char *name = request_parameter(request, "name");
    struct issued_key issued;
    TRY(clients_rotate(&request->task, name,
                       key_options_from(request->task.arena, request->fields).days, &issued));
    *result = describe_issued(request->task.arena, name, &issued);
    return NULL;
}

static const struct error *revoke_keys(struct request *request, json_t **result)
{
    (void)result;
    return clients_revoke(&request->task, request_parameter(request, "name"));
}

const struct route key_routes[] = {
    {.method = GET,
     .path = "/api/admin/keys",
     .summary = "List client keys",
     ADMIN_CALL,
     .fields = search_fields,
     .handle = list,
     .response = list_shape,
     .page = {.path = "/admin/keys", .template = "links/keys"}},
    {.method = POST,
     .path = "/api/admin/keys",
     .summary = "Make a client and its key",
     ADMIN_CALL,
     .needs_recent_check = true,
     .fields = add_fields,
     .handle = add,
     .status = STATUS_CREATED,
     .response = issued_shape,
     .page = {.path = "/admin/keys", .template = "links/key_issued"}},
    {.method = POST,
     .path = "/api/admin/keys/{name}/rotate",
     .summary = "Give a client a new key",
     ADMIN_CALL,
     .needs_recent_check = true,
     .fields = rotate_fields,
     .handle = rotate,
     .status = STATUS_CREATED,
     .response = issued_shape,
     .page = {.path = "/admin/keys/{name}/rotate",
              .form = "/admin/keys",
              .template = "links/key_issued"}},
    {.method = DELETE,
     .path = "/api/admin/keys/{name}",
     .summary = "End all keys of a client",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = revoke_keys,
     .page = {.path = "/admin/keys/{name}/revoke",
              .form = "/admin/keys",
              .flash = "The client's keys are revoked. Its links keep serving."}},
    {0},
};
