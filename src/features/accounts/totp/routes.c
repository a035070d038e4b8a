/* Looking after one's own second factor. */
#include "features/accounts/route_parts.h"

#include "features/accounts/proof/proof.h"
#include "features/accounts/totp/codes.h"
#include "features/accounts/totp/queries.h"
#include "features/accounts/totp/totp.h"
#include "view/qr_code.h"

static const struct field begin_fields[] = {SECRET("password"), {0}};
static const struct field confirm_fields[] = {{CODE_FIELD("code"), .is_required = true}, {0}};
static const struct field proof_fields[] = {PROOF_FIELDS, {0}};

static const struct member state_shape[] = {
    {.name = "totp_enabled", .type = MEMBER_BOOLEAN},
    {.name = "totp_enabled_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "is_required", .type = MEMBER_BOOLEAN},
    {.name = "recovery_codes_left", .type = MEMBER_INTEGER},
    {0},
};
static const struct member enrolment_shape[] = {{.name = "secret"}, {.name = "uri"}, {0}};
static const struct member codes_shape[] = {{.name = "recovery_codes", .type = MEMBER_LIST}, {0}};

static const struct error *add_enrolment(struct request *request, json_t *page)
{
    struct arena *arena = request->task.arena;
    struct enrolment enrolment;
    TRY(totp_find_enrolment(&request->task, request->session, &enrolment));
    if (enrolment.key != NULL) {
        json_set_text(page, "key", otp_in_groups(arena, enrolment.key, " "));
        json_set_text(page, "uri", enrolment.uri);
        json_set_text(page, "qr_code", qr_code_svg(arena, enrolment.uri));
    }
    return NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *user = NULL;
    int64_t left = 0;
    TRY(accounts_find(task, request->user->username, &user));
    TRY(totp_query_count_recovery_codes(&task->db, request->user->id, &left));
    *result = shape_row(task->arena, state_shape, user);
    json_set_boolean(*result, "is_required", user_needs_totp(request->user, task->settings));
    json_set_integer(*result, "recovery_codes_left", left);
    return request_is_page(request) && !totp_is_on(user) ? add_enrolment(request, *result) : NULL;
}

static const struct error *begin(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    struct enrolment enrolment;
    TRY(proof_demand(request, &user));
    TRY(totp_begin(&request->task, request->session, &enrolment));
    *result = json_build(request->task.arena, "{s:s, s:s}", "secret", enrolment.key, "uri",
                         enrolment.uri);
    return NULL;
}

static json_t *describe_codes(struct arena *arena, struct strings codes)
{
    return json_build(arena, "{s:O}", "recovery_codes", json_from_strings(arena, codes));
}

static const struct error *confirm(struct request *request, json_t **result)
{
    struct strings codes;
    TRY(totp_confirm(&request->task, request->session, json_get_text(request->fields, "code"),
                     &codes));
    *result = describe_codes(request->task.arena, codes);
    return NULL;
}

static const struct error *renew_codes(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    struct strings codes;
    TRY(proof_demand(request, &user));
    TRY(totp_renew_recovery_codes(&request->task, request->user, &codes));
    *result = describe_codes(request->task.arena, codes);
    return NULL;
}

static const struct error *turn_off(struct request *request, json_t **result)
{
    (void)result;
    const struct row *user = NULL;
    TRY(proof_demand(request, &user));
    return totp_turn_off(&request->task, request->user);
}

const struct route totp_routes[] = {
    {.method = GET,
     .path = "/api/auth/totp",
     .summary = "The state of the caller's second factor",
     .access = &access_signed_in,
     .allows_unenrolled = true,
     .handle = show,
     .response = state_shape,
     .page = {.path = TOTP_PAGE, .template = "accounts/totp/settings"}},
    {PASSWORD_FORM, .path = "/api/auth/totp", .summary = "Get a secret for an authenticator app",
     .access = &access_signed_in, .allows_unenrolled = true, .fields = begin_fields,
     .handle = begin, .response = enrolment_shape, .page = {.path = TOTP_PAGE}},
    {.method = POST,
     .path = "/api/auth/totp/confirm",
     .summary = "Turn the second factor on with its first code, and end the other sessions",
     .access = &access_signed_in,
     .allows_unenrolled = true,
     .rate = &rate_auth,
     .fields = confirm_fields,
     .handle = confirm,
     .response = codes_shape,
     .page = {.path = TOTP_PAGE "/confirm",
              .form = TOTP_PAGE,
              .template = "accounts/totp/recovery_codes"}},
    {PASSWORD_FORM, .path = "/api/auth/totp/recovery-codes",
     .summary = "Replace the recovery codes", .access = &access_signed_in, .fields = proof_fields,
     .handle = renew_codes, .response = codes_shape,
     .page = {.path = TOTP_PAGE "/recovery-codes",
              .form = TOTP_PAGE,
              .template = "accounts/totp/recovery_codes"}},
    {.method = DELETE,
     .path = "/api/auth/totp",
     .summary = "Turn the second factor off",
     .access = &access_signed_in,
     .rate = &rate_auth,
     .pool = POOL_PASSWORD,
     .fields = proof_fields,
     .handle = turn_off,
     .page = {.path = TOTP_PAGE "/off",
              .form = TOTP_PAGE,
              .flash = "Two-factor authentication is off."}},
    {0},
};
