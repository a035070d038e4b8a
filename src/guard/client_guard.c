#include "guard/client_guard.h"

#include "auth/clients.h"
#include "base/clock.h"

const struct error *client_guard_identify(struct request *request)
{
    struct text key = text_of(request->headers[HEADER_X_API_KEY]);
    if (key.length == 0) {
        return NULL;
    }
    const struct error *error = clients_authenticate(&request->task, key, &request->client);
    if (error != NULL && error->kind == ERROR_FORBIDDEN) {
        request->bad_client_key = error;
        return NULL;
    }
    TRY(error);
    request->task.actor.client_name = request->client->name;
    if (request->client->expires_at != 0) {
        struct time_text expiry = time_to_rfc3339(request->client->expires_at);
        response_set_header(&request->response, "X-API-Key-Expires",
                            arena_copy(request->task.arena, expiry.string));
    }
    return NULL;
}

const struct error *client_guard_confirm(struct request *request)
{
    return request->client == NULL
               ? NULL
               : clients_confirm(&request->task, text_of(request->headers[HEADER_X_API_KEY]),
                                 &request->client);
}

static const struct error *missing_key(struct request *request)
{
    return error_because(request->task.arena, &error_bad_client_key, "no key was sent");
}

const struct error *client_guard_require_any(struct request *request)
{
    bool is_missing = request->task.settings->require_api_key && request->client == NULL;
    return is_missing ? missing_key(request) : NULL;
}

const struct error *client_guard_enforce(struct request *request)
{
    TRY(request->bad_client_key);
    if (request->route->skips_api_key || request_is_page(request)) {
        return NULL;
    }
    return client_guard_require_any(request);
}

const struct error *client_guard_require_scope(struct request *request, const char *scope)
{
    if (request->client == NULL) {
        return missing_key(request);
    }
    if (!strings_have(request->client->scopes, scope)) {
        return error_because(request->task.arena, &error_bad_client_key,
                             "the key lacks the scope %s", scope);
    }
    return NULL;
}
