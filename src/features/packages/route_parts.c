#include "features/packages/route_parts.h"

#include "auth/user.h"
#include "base/text/encoding.h"
#include "features/packages/settings.h"
#include "guard/blocks.h"

#define BLOCK_SCOPE "packages"

static const struct error blocked_from_packages = {
    .kind = ERROR_FORBIDDEN,
    .code = "forbidden",
    .message = "A revoked token was used from this address, so for a while it takes only newly "
               "made tokens",
    .event = "address_blocked",
};

/* Returns `token`, the request's valid or refused token, if it is a package token, and otherwise
 * NULL. */
static const struct package_token *as_package_token(const struct request *request,
                                                    const void *token)
{
    return request->token_kind == &package_token_kind ? token : NULL;
}

static const struct error *block_revoked_tokens(struct request *request)
{
    struct task *task = &request->task;
    const struct block *block = NULL;
    TRY(blocks_find(task, BLOCK_SCOPE, &block));
    if (block != NULL) {
        const struct package_token *token = as_package_token(request, request->token);
        bool is_spared = token != NULL && token->created_at >= block->spares_since;
        return is_spared ? NULL : &blocked_from_packages;
    }
    const struct package_token *refused = as_package_token(request, request->refused_token);
    int64_t duration = package_settings(task->settings)->revoked_token_block;
    if (refused == NULL || !refused->is_revoked || duration == 0) {
        return NULL;
    }
    return blocks_impose_in_scope(task, BLOCK_SCOPE, duration, "a revoked token was used",
                                  refused->revoked_at);
}

const struct access_rule access_by_package = {
    .name = "by_package",
    .schemes = "packageToken, accessToken",
    .admit = block_revoked_tokens,
};

static int64_t pub_limit(const struct settings *settings)
{
    return package_settings(settings)->rate_limit_pub;
}

const struct rate_class rate_pub = {.name = "pub", .limit = pub_limit, .exempts_tokens = true};

const struct error *caller_of(struct request *request, struct caller *caller)
{
    bool is_refused = request->bad_credential != NULL;
    *caller = (struct caller){
        .token = as_package_token(request, request->token),
        .has_bad_token = is_refused && request->token_kind == &package_token_kind,
        .has_bad_session = is_refused && request->token_kind != &package_token_kind,
    };
    if (caller->token == NULL && request->user == NULL) {
        return NULL;
    }
    struct owner owner =
        caller->token != NULL ? caller->token->owner : (struct owner){.user_id = request->user->id};
    return principal_find(&request->task, owner, &caller->principal);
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
