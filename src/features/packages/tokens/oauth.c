/* OAuth2 clients, and the short-lived tokens that are issued to them or in exchange for another
 * token. The error codes are those of RFC 6749 and RFC 8693. */
#include "features/packages/rules.h"

#include "audit/audit.h"
#include "features/packages/settings.h"

enum {
    ID_SIZE = 12,
    SECRET_SIZE = 32
};

static const struct error bad_client = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "invalid_client",
    .message = "Invalid credentials",
    .cause = "the OAuth client is unknown or revoked, or its secret is wrong",
    .event = "auth_failure",
};

static const struct error bad_subject = {
    .kind = ERROR_INVALID,
    .code = "invalid_request",
    .message = "The subject token is unknown, expired or revoked",
};

static const struct error too_wide = {
    .kind = ERROR_INVALID,
    .code = "invalid_scope",
    .message = "A new token can have only the same or fewer scopes and packages",
    .cause = "beyond the token's scopes",
    .event = "package_denied",
};

static const char *resource_of(struct arena *arena, const char *client_id)
{
    return arena_format(arena, "oauth_client:%s", client_id);
}

static const struct error *
insert_client(struct task *task, const struct oauth_client_record *client, const struct row **row)
{
    TRY(oauth_query_insert(task, client));
    TRY(oauth_query_find(&task->db, client->client_id, row));
    if (*row == NULL) {
        return error_in_field(task->arena, "owner", "is disabled");
    }
    return audit_record_action(task, "oauth_client_created",
                               resource_of(task->arena, client->client_id),
                               json_build(task->arena, "{s:s, s:s}", "name", client->name, "owner",
                                          owner_topic(task->arena, client->owner)));
}

const struct error *oauth_register(struct task *task, struct oauth_client_record *client,
                                   const char **secret, const struct row **row)
{
    *secret = crypto_random_hex(task->arena, SECRET_SIZE);
    client->client_id = crypto_random_hex(task->arena, ID_SIZE);
    client->secret_hash = crypto_sha256_hex(task->arena, text_of(*secret));
    return IN_TRANSACTION(&task->db, insert_client(task, client, row));
}

static const struct error *revoke_client(struct task *task, const char *client_id)
{
    const struct row *client = NULL;
    TRY(oauth_query_revoke(task, client_id, &client));
    if (client == NULL) {
        return error_new(task->arena, ERROR_NOT_FOUND, "client_not_found",
                         "There is no such client");
    }
    TRY(tokens_lock(task, owner_from_row(client)));
    TRY(package_token_query_revoke(task, 0, row_integer(client, "id"), NULL));
    TRY(db_invalidate(&task->db, owner_topic(task->arena, owner_from_row(client))));
    return audit_record_action(task, "oauth_client_revoked", resource_of(task->arena, client_id),
                               NULL);
}

const struct error *oauth_revoke_client(struct task *task, const char *client_id)
{
    return IN_TRANSACTION(&task->db, revoke_client(task, client_id));
}

static const struct error *authenticate(struct task *task, const struct oauth_request *request,
                                        const struct row **client)
{
    TRY(oauth_query_find(&task->db, text_of(request->client_id).bytes, client));
    const char *hash = crypto_sha256_hex(task->arena, text_of(request->client_secret));
    if (*client == NULL ||
        !crypto_equals(text_of(hash), text_of(row_text(*client, "secret_hash")))) {
        return &bad_client;
    }
    task->actor.client_name = row_text(*client, "name");
    return NULL;
}

/* A client need not authenticate to exchange or revoke a token that it holds, but any credentials
 * that it sends must be valid. */
static const struct error *authenticate_if_named(struct task *task,
                                                 const struct oauth_request *request)
{
    return request->client_secret == NULL
               ? NULL
               : authenticate(task, request, &(const struct row *){NULL});
}

/* Sets `*given` to `wanted`, or to all of `held` if nothing is wanted. Returns false if `wanted`
 * goes beyond `held`. An empty `held` restricts nothing. */
static bool narrow(struct strings held, struct strings wanted, struct strings *given)
{
    *given = wanted.count > 0 ? wanted : held;
    for (size_t index = 0; index < wanted.count; index++) {
        if (held.count > 0 && !strings_have(held, wanted.items[index])) {
            return false;
        }
    }
    return true;
}

/* Issues a short-lived token whose rights come from `source`, the row of a client or of a token. */
static const struct error *issue_from(struct task *task, const struct oauth_request *request,
                                      const struct row *source, struct token_order *order,
                                      struct issued_token *issued)
{
    struct arena *arena = task->arena;
    if (!narrow(strings_split(arena, text_of(row_text(source, "scopes")), ","), request->scopes,
                &order->scopes) ||
        !narrow(order->packages, request->packages, &order->packages)) {
        return &too_wide;
    }
    int64_t latest = task->now + package_settings(task->settings)->oauth_token_lifetime;
    order->expires_at = order->expires_at == 0 ? latest : MINIMUM(order->expires_at, latest);
    order->name = row_text(source, "name");
    order->kind = "oauth";
    order->owner = owner_from_row(source);
    order->home_org_id = row_integer(source, "org_id");
    return tokens_issue(task, order, issued);
}

/* The client is authenticated again under the lock, so that no token is issued after a concurrent
 * revocation. */
static const struct error *grant(struct task *task, const struct oauth_request *request,
                                 const struct row *client, struct issued_token *issued)
{
    TRY(tokens_lock(task, owner_from_row(client)));
    TRY(authenticate(task, request, &client));
    return issue_from(task, request, client,
                      &(struct token_order){.oauth_client_id = row_integer(client, "id")}, issued);
}

const struct error *oauth_grant(struct task *task, const struct oauth_request *request,
                                struct issued_token *issued)
{
    const struct row *client = NULL;
    TRY(authenticate(task, request, &client));
    return IN_TRANSACTION(&task->db, grant(task, request, client, issued));
}

static const struct error *exchange(struct task *task, const struct oauth_request *request,
                                    const struct package_token *subject,
                                    struct issued_token *issued)
{
    const struct row *parent = NULL;
    TRY(tokens_lock(task, subject->owner));
    TRY(package_token_query_by_id(task, subject->id, &parent));
    if (parent == NULL || !string_equals(row_text(parent, "state"), "active")) {
        return &bad_subject;
    }
    struct token_order order = {
        .parent_id = subject->id, .packages = subject->packages, .expires_at = subject->expires_at};
    return issue_from(task, request, parent, &order, issued);
}

const struct error *oauth_exchange(struct task *task, const struct oauth_request *request,
                                   struct issued_token *issued)
{
    const struct package_token *subject = NULL;
    TRY(authenticate_if_named(task, request));
    const struct error *error =
        package_token_authenticate(task, text_of(request->subject_token), &subject);
    if (error != NULL) {
        return error->kind == ERROR_UNAUTHENTICATED ? &bad_subject : error;
    }
    return IN_TRANSACTION(&task->db, exchange(task, request, subject, issued));
}

const struct error *oauth_revoke_token(struct task *task, const struct oauth_request *request)
{
    const struct row *token = NULL;
    TRY(authenticate_if_named(task, request));
    TRY(package_token_query_by_hash(
        task, crypto_sha256_hex(task->arena, text_of(request->subject_token)), &token));
    return token == NULL ? NULL : tokens_revoke(task, token);
}
