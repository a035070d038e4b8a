#include "features/packages/route_parts.h"

#include "auth/user.h"
#include "base/text/encoding.h"

const struct error *caller_of(struct request *request, struct caller *caller)
{
    *caller = (struct caller){.token = request->token,
                              .has_bad_token = request->bad_session != NULL &&
                                               request->bad_session->event == NULL};
    caller->has_bad_session = request->bad_session != NULL && !caller->has_bad_token;
    if (request->token == NULL && request->user == NULL) {
        return NULL;
    }
    struct owner owner = request->token != NULL ? request->token->owner
                                                : (struct owner){.user_id = request->user->id};
    return facts_of_owner(&request->task, owner, &caller->standing);
}

const struct error *package_in_path(struct request *request, enum permission wanted,
                                    struct caller *caller, const struct package **package)
{
    TRY(caller_of(request, caller));
    return gate_open(&request->task, caller, request_parameter(request, "name"), wanted, package);
}

const char *archive_url_of(struct task *task, const char *name, const char *version)
{
    return arena_format(task->arena, "%s/api/packages/%s/download/%s", task->settings->public_url,
                        name, percent_encode(task->arena, text_of(version), ""));
}
