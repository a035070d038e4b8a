/* The streams of a product's page, where the caller's session says whose rights apply. */
#include "features/assets/streams/streams.h"

#include "auth/session_queries.h"
#include "guard/session_guard.h"

/* The guards take the session from the cache, which hears a moment late of what another node did.
 * Reading it again makes a disabled account lose the very next request. */
static const struct error *confirm_session(struct request *request)
{
    TRY(session_guard_require(request, ROLE_MEMBER));
    const struct row *session = NULL;
    TRY(session_query_by_id(&request->task.db, request->session->id, &session));
    return session != NULL ? NULL : &error_bad_credentials;
}

static const struct error *serve_to_user(struct request *request, const struct row *asset)
{
    if (asset_needs_right(asset)) {
        TRY(confirm_session(request));
    }
    return streams_serve(request, asset, request_parameter_id(request, "file_id"),
                         (struct holder){.user_id = user_id_of(request->user)});
}

static const struct error *play(struct request *request, json_t **result)
{
    (void)result;
    struct task *task = &request->task;
    const struct row *asset = NULL;
    TRY(assets_find_visible(task, request_parameter(request, "slug"), request->user, &asset));
    return streams_lead_back(task, serve_to_user(request, asset),
                             asset_page_path(task->arena, asset));
}

const struct route stream_routes[] = {
    {STREAM_CALL, .path = "/assets/{slug}" STREAM_PATH,
     .summary = "Play a streamable file; of a paid asset, as its buyer", .access = &access_anyone,
     .skips_session_binding = true, .handle = play},
    {0},
};
