#include "app/features.h"

#include "db/database.h"
#include "db/reserve.h"
#include "route/exchange.h"
#include "route/openapi.h"

static const struct member status_shape[] = {{.name = "status"}, {0}};

static const struct member document_shape[] = {
    {.name = "openapi"},
    {.name = "info", .type = MEMBER_OBJECT},
    {.name = "servers", .type = MEMBER_ARRAY},
    {.name = "paths", .type = MEMBER_OBJECT},
    {.name = "x-pages", .type = MEMBER_OBJECT},
    {.name = "components", .type = MEMBER_OBJECT},
    {0},
};

static const struct error *health(struct request *request, json_t **result)
{
    *result = json_build(request->task.arena, "{s:s}", "status", "ok");
    return NULL;
}

static const struct error *check_storage(struct task *task)
{
    TRY(database_check(&task->db));
    TRY(blobs_check(task));
    TRY(reserve_check(task->arena, task->settings));
    return spool_check_room(task->arena, task->settings, 0);
}

static const struct error *ready(struct request *request, json_t **result)
{
    const struct error *error = check_storage(&request->task);
    if (error != NULL) {
        return error_is_run_again(error) ? error
                                         : error_fault(request->task.arena, ERROR_UNAVAILABLE, "%s",
                                                       error_explain(error));
    }
    return health(request, result);
}

static const struct error *describe_api(struct request *request, json_t **result)
{
    *result = openapi_describe(request->task.arena, request->pipeline->router,
                               request->task.settings->public_url);
    for (const struct feature *const *feature = app_features; *feature != NULL; feature++) {
        if ((*feature)->describe_api != NULL) {
            (*feature)->describe_api(request->task.arena, json_object_get(*result, "components"));
        }
    }
    return NULL;
}

const struct route system_routes[] = {
    {.method = GET,
     .path = "/health",
     .summary = "Whether the process serves",
     .access = &access_anyone,
     .rate = &rate_exempt,
     .skips_session = true,
     .skips_api_key = true,
     .skips_blocks = true,
     .pool = POOL_NONE,
     .handle = health,
     .response = status_shape},
    {.method = GET,
     .path = "/ready",
     .summary = "Whether its storage works too",
     .access = &access_anyone,
     .rate = &rate_exempt,
     .skips_session = true,
     .skips_api_key = true,
     .handle = ready,
     .response = status_shape},
    {.method = GET,
     .path = "/api/openapi.json",
     .summary = "This document",
     .access = &access_anyone,
     .is_cached = true,
     .handle = describe_api,
     .response = document_shape},
    {0},
};
