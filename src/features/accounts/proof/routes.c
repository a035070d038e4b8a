/* Renewing a session's check. app/pages/kept_form.h tells what becomes of a form that waits. */
#include "features/accounts/proof/proof.h"

#include "features/accounts/route_parts.h"

static const struct field check_fields[] = {
    PROOF_FIELDS,
    {.name = "sealed_form", .type = FIELD_TEXT, .is_for_pages = true, .help = "For pages only."},
    {.name = "cancels", .type = FIELD_BOOLEAN, .is_for_pages = true, .help = "For pages only."},
    {0},
};

static const struct error *check(struct request *request, json_t **result)
{
    (void)result;
    if (request_is_page(request) && json_get_text(request->fields, "sealed_form") != NULL) {
        /* The second request of a double click finds the check made and its code spent. */
        bool is_recent = false;
        TRY(sessions_has_recent_check(&request->task, request->session, &is_recent));
        if (is_recent || json_get_boolean(request->fields, "cancels")) {
            return NULL;
        }
    }
    const struct row *user = NULL;
    return proof_demand(request, &user);
}

const struct route proof_routes[] = {
    {.method = GET,
     .summary = "The form that asks for the password or a code again",
     .access = &access_signed_in,
     .handle = route_empty_handler,
     .page = {.path = CHECK_PAGE, .template = "accounts/check"}},
    {PASSWORD_FORM, .path = "/api/auth/check",
     .summary = "Give the password or a code again, to renew a cookie's check",
     .access = &access_signed_in, .fields = check_fields, .handle = check,
     .page = {.path = CHECK_PAGE,
              .then = ACCOUNT_PAGE,
              .flash = "You have confirmed that it is you."}},
    {0},
};
