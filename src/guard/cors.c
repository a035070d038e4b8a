#include "guard/cors.h"

enum {
    PREFLIGHT_SECONDS = 600
};

void cors_add_headers(struct request *request)
{
    struct strings origins = request->task.settings->cors_origins;
    const char *origin = request->headers[HEADER_ORIGIN];
    if (origins.count == 0 || request->route->has_own_cors) {
        return;
    }
    response_vary_by(&request->response, "Origin");
    bool allows_any = strings_have(origins, "*");
    if (allows_any || strings_have(origins, origin)) {
        response_set_header(&request->response, "Access-Control-Allow-Origin",
                            allows_any ? "*" : origin);
        response_set_header(&request->response, "Access-Control-Expose-Headers", "*");
    }
}

const char *cors_allowed_methods(const struct request *request)
{
    struct arena *arena = request->task.arena;
    struct strings names = {0};
    for (enum method method = GET; method < OPTIONS; method++) {
        if (request->match.methods & 1U << method) {
            strings_add(arena, &names, method == GET ? "GET, HEAD" : method_name(method));
        }
    }
    strings_add(arena, &names, method_name(OPTIONS));
    return strings_join(arena, names, ", ");
}

const struct error *cors_handle_preflight(struct request *request, json_t **result)
{
    (void)result;
    struct response *response = &request->response;
    const char *methods = cors_allowed_methods(request);
    response->status = STATUS_NO_CONTENT;
    response_set_header(response, "Allow", methods);
    response_set_header(response, "Access-Control-Allow-Methods", methods);
    response_set_number(response, "Access-Control-Max-Age", PREFLIGHT_SECONDS);
    /* A route with its own CORS policy passes every preflight. The response to the actual request
     * decides whether the origin may read the file. */
    if (request->match.other->route->has_own_cors) {
        response_set_header(response, "Access-Control-Allow-Origin", "*");
        response_set_header(response, "Access-Control-Allow-Headers", "*");
    } else {
        response_set_header(response, "Access-Control-Allow-Headers",
                            "Authorization, Content-Type, X-API-Key");
    }
    return NULL;
}
