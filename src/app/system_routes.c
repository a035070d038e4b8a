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
    return spool_check_room(task);
}

static const struct error *ready(struct request *request, json_t **result)
{
    const struct error *error = check_storage(&request->task);
    if (error != NULL) {
        return error == &error_would_wait ? error
                                          : error_fault(request->task.arena, ERROR_UNAVAILABLE,
                                                        "%s", error_explain(error));
    }
    return health(request, result);
}

static const struct error *describe_api(struct request *request, json_t **result)
{
    *result = openapi_describe(request->task.arena, request->pipeline->router,
                               request->task.settings->public_url);
    return NULL;
}

const struct route system_routes[] = {
    {.method = GET,
     .path = "/health",
     .summary = "Whether the process serves",
     .access = ACCESS_ANYONE,
     .rate = RATE_EXEMPT,
     .ignores_blocks = true,
     .pool = POOL_NONE,
     .handle = health,
     .response = status_shape},
    {.method = GET,
     .path = "/ready",
     .summary = "Whether its storage works too",
     .access = ACCESS_ANYONE,
     .rate = RATE_EXEMPT,
     .handle = ready,
     .response = status_shape},
    {.method = GET,
     .path = "/api/openapi.json",
     .summary = "This document",
     .access = ACCESS_ANYONE,
     .is_cached = true,
     .handle = describe_api,
     .response = document_shape},
    {0},
};
