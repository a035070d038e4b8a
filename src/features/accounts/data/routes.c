/* The routes that download a user's data and delete an account. */
#include "features/accounts/data/data.h"

#include "features/accounts/proof/proof.h"
#include "guard/session_guard.h"

static const struct field proof_fields[] = {PROOF_FIELDS, {0}};

static const struct member preview_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "username"},
    {.name = "can_delete", .type = MEMBER_BOOLEAN},
    {.name = "obstacles", .type = MEMBER_LIST},
    {.name = "removed", .type = MEMBER_LIST},
    {.name = "kept", .type = MEMBER_LIST},
    {0},
};

static const struct error *download(struct request *request, json_t **result)
{
    (void)result;
    return data_export(request);
}

static const struct error *describe(struct task *task, const char *reference, json_t **result)
{
    struct arena *arena = task->arena;
    const struct row *user = NULL;
    struct deletion_preview preview;
    TRY(accounts_find(task, reference, &user));
    TRY(accounts_preview_deletion(task, user, &preview));
    *result = shape_row(arena, preview_shape, user);
    json_set_boolean(*result, "can_delete", preview.obstacles.count == 0);
    json_object_set(*result, "obstacles", json_from_strings(arena, preview.obstacles));
    json_object_set(*result, "removed", json_from_strings(arena, preview.removed));
    json_object_set(*result, "kept", json_from_strings(arena, preview.kept));
    return NULL;
}

static const struct error *preview_own(struct request *request, json_t **result)
{
    return describe(&request->task, request->user->username, result);
}

static const struct error *preview_other(struct request *request, json_t **result)
{
    return describe(&request->task, request_parameter(request, "username"), result);
}

static const struct error *delete_own(struct request *request, json_t **result)
{
    (void)result;
    const struct row *user = NULL;
    TRY(proof_demand(request, &user));
    TRY(accounts_delete(&request->task, user));
    if (request->session->is_cookie) {
        session_guard_sign_out(request);
    }
    return NULL;
}

static const struct error *delete_other(struct request *request, json_t **result)
{
    (void)result;
    const struct row *user = NULL;
    TRY(accounts_find(&request->task, request_parameter(request, "username"), &user));
    return accounts_delete(&request->task, user);
}

#define OWN_PAGE ACCOUNT_PAGE "/delete"
#define OTHER_PAGE "/admin/users/{username}/delete"

const struct route account_data_routes[] = {
    {.method = GET,
     .path = "/api/auth/export",
     .summary = "Download the caller's data as one JSON file",
     .access = &access_signed_in,
     .handle = download,
     .gives_file = true,
     .page = {.path = ACCOUNT_PAGE "/export"}},
    {.method = GET,
     .path = "/api/auth/deletion",
     .summary = "Say what deleting the caller's account would remove and keep",
     .access = &access_signed_in,
     .handle = preview_own,
     .response = preview_shape,
     .page = {.path = OWN_PAGE, .template = "accounts/delete"}},
    {.method = DELETE,
     .path = "/api/auth/me",
     .summary = "Delete the caller's account",
     .access = &access_signed_in,
     .rate = &rate_auth,
     .pool = POOL_PASSWORD,
     .fields = proof_fields,
     .handle = delete_own,
     .page = {.path = OWN_PAGE, .then = LOGIN_PAGE, .flash = "Your account is deleted."}},
    {.method = GET,
     .path = "/api/admin/users/{username}/deletion",
     .summary = "Say what deleting a member would remove and keep",
     ADMIN_CALL,
     .handle = preview_other,
     .response = preview_shape,
     .page = {.path = OTHER_PAGE, .template = "accounts/user_delete"}},
    {.method = DELETE,
     .path = "/api/admin/users/{username}",
     .summary = "Delete a member",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = delete_other,
     .page = {.path = OTHER_PAGE, .then = "/admin/users", .flash = "The account is deleted."}},
    {0},
};
