#include "features/packages/tokens/package_token.h"

#include "audit/audit.h"
#include "auth/user.h"
#include "base/lifetime.h"
#include "core/cached.h"
#include "core/tallies.h"

#include <inttypes.h>

static const struct error bad_token = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "unauthorized",
    .message = "The token is unknown, expired or revoked",
};

static const struct tally_kind token_uses = {
    .sql = "UPDATE package_tokens"
           " SET use_count = use_count + $2, last_used_at = $3, last_used_ip = $4 WHERE id = $1",
};

const char *owner_topic(struct arena *arena, struct owner owner)
{
    return owner.user_id != 0 ? user_topic(arena, owner.user_id)
                              : arena_format(arena, "org:%" PRId64, owner.org_id);
}

struct owner owner_from_row(const struct row *row)
{
    int64_t user_id = row_integer(row, "user_id");
    return (struct owner){user_id, user_id != 0 ? 0 : row_integer(row, "org_id")};
}

static const struct error *load_token(struct task *task, struct cache_entry *entry,
                                      struct text text, const void **value)
{
    const struct row *row = NULL;
    TRY(db_select(&task->db,
                  "SELECT t.*, u.username, u.email FROM package_tokens t"
                  " LEFT JOIN users u ON u.id = t.user_id"
                  " WHERE t.token_hash = $1 AND (u.id IS NULL OR (u.is_disabled = 0"
                  " AND u.reset_count = t.reset_count))",
                  VALUES(db_text(crypto_sha256_hex(task->arena, text))), &row));
    if (row == NULL) {
        return &bad_token;
    }
    struct arena *arena = cache_entry_arena(entry);
    struct strings scopes = strings_split(task->arena, text_of(row_text(row, "scopes")), ",");
    struct package_token *token = ARENA_NEW(arena, struct package_token);
    *token = (struct package_token){
        .id = row_integer(row, "id"),
        .owner = owner_from_row(row),
        .home_org_id = row_integer(row, "org_id"),
        .username = arena_copy(arena, row_text(row, "username")),
        .email = arena_copy(arena, row_text(row, "email")),
        .may_read = strings_have(scopes, SCOPE_READ),
        .may_write = strings_have(scopes, SCOPE_WRITE),
        .packages = strings_split(arena, text_of(row_text(row, "packages")), ","),
        .oauth_client_id = row_integer(row, "oauth_client_id"),
        .is_oauth = string_equals(row_text(row, "kind"), "oauth"),
        .created_at = row_integer(row, "created_at"),
        .root_created_at = row_integer(row, "root_created_at"),
        .expires_at = row_integer(row, "expires_at"),
        .is_revoked = row_value(row, "revoked_at")->type != DB_NULL,
        .revoked_at = row_integer(row, "revoked_at"),
    };
    cache_entry_depends_on(entry, owner_topic(task->arena, token->owner));
    *value = token;
    return NULL;
}

static const struct cache_kind tokens = {.load = load_token};

static void set_actor(struct task *task, const struct package_token *token)
{
    task->actor.token_id = token->id;
    task->actor.user_id = token->owner.user_id;
    task->actor.username = token->username;
    task->actor.email = token->email;
}

static const struct error *refuse(struct task *task, const struct package_token *token,
                                  const char *why)
{
    struct task attempt = *task;
    if (token != NULL) {
        set_actor(&attempt, token);
    }
    struct event event = {
        .type = "auth_failure",
        .outcome = OUTCOME_FAILED,
        .metadata = json_build(task->arena, "{s:s}", "reason", why),
        .is_suspicious = token != NULL && token->is_revoked,
    };
    audit_enqueue_refusal(&attempt, &event);
    return error_because(task->arena, &bad_token, "%s", why);
}

/* Checks that a token is known and not revoked. It counts no use and ignores expiry, so a token
 * that expires while its request's body arrives is not refused. */
static const struct error *confirm(struct task *task, struct text text, const void **token)
{
    const struct error *error = cache_get(task, &tokens, text, token);
    if (error != NULL) {
        return error == &bad_token ? refuse(task, NULL, "unknown token") : error;
    }
    const struct package_token *found = *token;
    return found->is_revoked ? refuse(task, found, "revoked token") : NULL;
}

/* A long-lived token lasts until the date that its owner was shown, even if the clock was ahead. */
static bool has_expired(const struct package_token *token, int64_t now)
{
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): refuse() never gives NULL */
    if (token->is_oauth) {
        return !lifetime_covers(token->created_at, token->expires_at - token->created_at, now);
    }
    return token->expires_at != 0 && token->expires_at <= now;
}

static const struct error *authenticate(struct task *task, struct text text, const void **token)
{
    TRY(confirm(task, text, token));
    const struct package_token *found = *token;
    if (has_expired(found, task->now)) {
        return refuse(task, found, "expired token");
    }
    set_actor(task, found);
    tally_count(task, &token_uses, found->id);
    return NULL;
}

const struct error *package_token_authenticate(struct task *task, struct text text,
                                               const struct package_token **token)
{
    const void *found = NULL;
    const struct error *error = authenticate(task, text, &found);
    *token = found;
    return error;
}

/* The error for a package token on a route that takes none. It is a 403, because the pub client
 * deletes its token on a 401. */
static const struct error token_not_accepted = {
    .kind = ERROR_FORBIDDEN,
    .code = "access_denied",
    .message = "Access denied",
    .cause = "beyond the token's scopes",
    .event = "package_denied",
};

const struct token_kind package_token_kind = {
    .prefix = PACKAGE_TOKEN_PREFIX,
    .authenticate = authenticate,
    .confirm = confirm,
    .wrong_route_error = &token_not_accepted,
};
