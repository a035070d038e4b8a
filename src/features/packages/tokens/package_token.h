/* The tokens with which programs use the package routes. */
#pragma once

#include "guard/token_kind.h"

#define PACKAGE_TOKEN_PREFIX "postern_"
#define SCOPE_READ "read:packages"
#define SCOPE_WRITE "write:packages"

/* A user or an organisation: one of the two ids is 0. */
struct owner {
    int64_t user_id;
    int64_t org_id;
};

struct package_token {
    int64_t id;
    struct owner owner;
    int64_t home_org_id; /* where the packages that it creates go; or 0 */
    const char *username;
    const char *email;
    bool may_read;
    bool may_write;
    struct strings packages; /* the only ones that it reaches; empty for all */
    int64_t oauth_client_id;
    bool is_oauth; /* short-lived, and given to a client or in exchange for another token */
    int64_t created_at;
    /* If it was given in an exchange: when the first token of that chain was made. Else 0. */
    int64_t root_created_at;
    int64_t expires_at; /* 0 for never */
    bool is_revoked;
    int64_t revoked_at;
};

/* "user:17" or "org:3": a cache topic, and a name in the audit log. */
const char *owner_topic(struct arena *arena, struct owner owner);

/* The owner in a row's user_id and org_id. */
struct owner owner_from_row(const struct row *row);

/* What the guards need in order to recognise and check these tokens. */
extern const struct token_kind package_token_kind;

/* Finds a valid token, and makes it the actor of the task. A refusal has the kind
 * ERROR_UNAUTHENTICATED, is audited, and still sets `*token` if the token is known. */
const struct error *package_token_authenticate(struct task *task, struct text text,
                                               const struct package_token **token) MUST_CHECK;
