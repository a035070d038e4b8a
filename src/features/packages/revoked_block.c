#include "features/packages/revoked_block.h"

#include "auth/user.h"
#include "features/packages/rules.h"
#include "guard/blocks.h"

#define BLOCK_SCOPE "packages"

static const struct error blocked = {
    .kind = ERROR_FORBIDDEN,
    .code = "forbidden",
    .message = "A revoked token was used from this address. For a while it takes only newly made "
               "tokens, and those of other accounts",
    .event = "address_blocked",
};

/* The package token that the request came with, even if it was refused; or NULL. */
static const struct package_token *presented_token(const struct request *request)
{
    if (request->token_kind != &package_token_kind) {
        return NULL;
    }
    return request->token != NULL ? request->token : request->refused_token;
}

/* Each revocation has a block of its own, which further uses of its token do not lengthen. */
static const struct error *refuse_revoked(struct request *request,
                                          const struct package_token *token, struct blocks in_force)
{
    struct task *task = &request->task;
    const char *name = request_parameter(request, "name");
    const struct package *package = NULL;
    if (*name != '\0') {
        TRY(package_find(task, name, &package));
    }
    task->resource = package != NULL ? package->topic : NULL;
    struct block_cause cause = {owner_topic(task->arena, token->owner), token->revoked_at};
    bool is_new = true;
    for (size_t index = 0; index < in_force.count && is_new; index++) {
        const struct block_cause *known = &in_force.items[index].cause;
        is_new = !string_equals(known->account, cause.account) ||
                 known->spares_since != cause.spares_since;
    }
    int64_t duration = package_settings(task->settings)->revoked_token_block;
    if (is_new && duration != 0) {
        TRY(blocks_impose_in_scope(task, BLOCK_SCOPE, cause, duration, "a revoked token was used"));
    }
    return gate_unauthorized(task, &(struct caller){.has_bad_token = true});
}

static bool is_spared(struct request *request, const struct block_cause *cause)
{
    struct arena *arena = request->task.arena;
    const struct package_token *token = presented_token(request);
    if (token != NULL) {
        int64_t made_at = token->root_created_at != 0 ? token->root_created_at : token->created_at;
        return made_at >= cause->spares_since ||
               !string_equals(owner_topic(arena, token->owner), cause->account);
    }
    return request->user != NULL &&
           !string_equals(user_topic(arena, request->user->id), cause->account);
}

const struct error *revoked_block_guard(struct request *request)
{
    struct blocks in_force;
    TRY(blocks_find(&request->task, BLOCK_SCOPE, &in_force));
    const struct package_token *token = presented_token(request);
    if (token != NULL && token->is_revoked) {
        return refuse_revoked(request, token, in_force);
    }
    for (size_t index = 0; index < in_force.count; index++) {
        if (!is_spared(request, &in_force.items[index].cause)) {
            return &blocked;
        }
    }
    return NULL;
}
