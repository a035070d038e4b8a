/* The routes with which users list and end their own sessions. */
#include "features/accounts/route_parts.h"

#include "auth/sessions.h"

enum {
    SESSIONS_PER_PAGE = 20
};

static const struct member session_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "ip_address"},
    {.name = "user_agent"},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "last_used_at", .type = MEMBER_TIME},
    {.name = "is_current", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct member sessions_shape[] = {PAGE_MEMBERS(session_shape), {0}};

static const struct error *list_sessions(struct request *request, json_t **result)
{
    struct arena *arena = request->task.arena;
    struct paging paging = paging_from(request->fields, SESSIONS_PER_PAGE);
    const struct row *row = NULL;
    TRY(sessions_list(&request->task, request->user->id, &row));
    json_t *items = json_build(arena, "[]");
    int64_t total = 0;
    for (; row != NULL; row = row->next, total++) {
        if (paging_contains(paging, total)) {
            json_t *session = shape_row(arena, session_shape, row);
            json_set_boolean(session, "is_current", row_integer(row, "id") == request->session->id);
            json_array_append(items, session);
        }
    }
    *result = shape_page(arena, items, paging, total);
    return NULL;
}

static const struct error *end_session(struct request *request, json_t **result)
{
    (void)result;
    bool was_found = false;
    TRY(sessions_end(&request->task, request->user->id, request_parameter_id(request, "id"),
                     "ended by its user", &was_found));
    if (!was_found) {
        return error_new(request->task.arena, ERROR_NOT_FOUND, "not_found",
                         "You have no such session");
    }
    return NULL;
}

static const struct error *end_other_sessions(struct request *request, json_t **result)
{
    (void)result;
    return sessions_end_others(&request->task, request->user->id, request->session->id,
                               "ended by its user");
}

const struct route session_routes[] = {
    {.method = GET,
     .path = "/api/auth/sessions",
     .summary = "List the caller's sessions",
     .access = &access_signed_in,
     .fields = paging_fields,
     .handle = list_sessions,
     .response = sessions_shape,
     .page = {.path = "/settings/sessions", .template = "accounts/sessions"}},
    {.method = DELETE,
     .path = "/api/auth/sessions",
     .summary = "End all the caller's other sessions",
     .access = &access_signed_in,
     .handle = end_other_sessions,
     .page = {.path = "/settings/sessions", .flash = "Your other sessions have ended."}},
    {.method = DELETE,
     .path = "/api/auth/sessions/{id}",
     .summary = "End one of the caller's sessions",
     .access = &access_signed_in,
     .handle = end_session,
     .page = {.path = "/settings/sessions/{id}/end",
              .form = "/settings/sessions",
              .flash = "The session has ended."}},
    {0},
};
