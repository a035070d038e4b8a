#include "guard/access.h"

#include "guard/session_guard.h"

static const struct error *require_member(struct request *request)
{
    return session_guard_require(request, ROLE_MEMBER);
}

static const struct error *require_manager(struct request *request)
{
    return session_guard_require(request, ROLE_MANAGER);
}

static const struct error *require_admin(struct request *request)
{
    return session_guard_require(request, ROLE_ADMIN);
}

const struct access_rule access_anyone = {.name = "anyone"};
const struct access_rule access_token_in_path = {.name = "token_in_path"};

const struct access_rule access_signed_in = {
    .name = "signed_in", .schemes = "accessToken", .check = require_member};

const struct access_rule access_staff = {
    .name = "staff", .schemes = "accessToken", .check = require_manager};

const struct access_rule access_admin = {
    .name = "admin", .schemes = "accessToken", .check = require_admin};

const struct error *access_check_again(struct request *request)
{
    const struct access_rule *rule = request->route->access;
    return rule->check == NULL ? NULL : rule->check(request);
}

const struct error *access_enforce(struct request *request)
{
    TRY(access_check_again(request));
    const struct access_rule *rule = request->route->access;
    return rule->admit == NULL ? NULL : rule->admit(request);
}
