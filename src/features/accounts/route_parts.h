/* The route tables of accounts, and what they share. */
#pragma once

#include "features/accounts/rules.h"
#include "route/handler.h"

extern const struct route auth_routes[];
extern const struct route profile_routes[];
extern const struct route reset_routes[];
extern const struct route session_routes[];
extern const struct route totp_routes[];
extern const struct route user_routes[];

enum {
    MAX_DISPLAY_NAME_LENGTH = 100
};

#define PASSWORD_FORM .method = POST, .rate = &rate_auth, .pool = POOL_PASSWORD

#define SECRET(field_name)                                              \
    {                                                                   \
        .name = (field_name), .type = FIELD_SECRET, .is_required = true \
    }

#define USERNAME_FIELD                                                          \
    {                                                                           \
        .name = "username", .is_required = true, .maximum = MAX_USERNAME_LENGTH \
    }

#define EMAIL_FIELD                                               \
    {                                                             \
        .name = "email", .type = FIELD_EMAIL, .is_required = true \
    }

#define ACCOUNT_FIELDS USERNAME_FIELD, EMAIL_FIELD

#define DISPLAY_NAME_FIELD                                                                \
    {                                                                                     \
        .name = "display_name", .is_clearable = true, .maximum = MAX_DISPLAY_NAME_LENGTH, \
        .help = "What readers see in place of the user name."                             \
    }

#define USER_MEMBERS                                                                 \
    {.name = "id", .type = MEMBER_INTEGER}, {.name = "username"}, {.name = "email"}, \
        {.name = "display_name", .is_optional = true}, {.name = "role"},             \
        {.name = "totp_enabled", .type = MEMBER_BOOLEAN},                            \
        {.name = "created_at", .type = MEMBER_TIME},                                 \
        {.name = "last_login_at", .type = MEMBER_TIME, .is_optional = true},         \
    {                                                                                \
        .name = "last_login_ip", .is_optional = true                                 \
    }

/* Signs a browser in as a user who has just proved or chosen their password. */
const struct error *accounts_sign_in_browser(struct request *request,
                                             const struct row *user) MUST_CHECK;

/* Returns the account that a request's ACCOUNT_FIELDS and `password` describe. Its role is
 * member. */
static inline struct new_account account_of(const struct request *request)
{
    return (struct new_account){
        .username = json_get_text(request->fields, "username"),
        .email = json_get_text(request->fields, "email"),
        .password = json_get_text(request->fields, "password"),
    };
}
