/* The routes for someone who holds an invitation's link. */
#include "features/accounts/invitations/rules.h"

#include "features/accounts/route_parts.h"

static const struct field register_fields[] = {USERNAME_FIELD, SECRET("password"), {0}};

static const struct member offer_shape[] = {
    {.name = "email"},
    {.name = "role"},
    {.name = "org", .is_optional = true},
    {.name = "invited_by"},
    {.name = "expires_at", .type = MEMBER_TIME},
    {.name = "can_register", .type = MEMBER_BOOLEAN},
    {.name = "can_accept", .type = MEMBER_BOOLEAN},
    {0},
};

static const struct member user_shape[] = {USER_MEMBERS, {0}};

static const struct error *open_link(struct request *request, struct invitation *invitation)
{
    return invitation_open(&request->task, request_parameter(request, "token"), invitation);
}

/* Only a mailed link says whether its address has an account. Any other may be in the hands of the
 * inviter. */
static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct invitation invitation;
    const struct row *holder = NULL;
    TRY(open_link(request, &invitation));
    if (row_integer(invitation.row, "is_mailed")) {
        TRY(users_look_up(task, row_text(invitation.row, "email"), &holder));
    }
    *result = shape_row(task->arena, offer_shape, invitation.row);
    json_set_text(*result, "org", invitation.target.org);
    json_set_boolean(*result, "can_register", invitation.creates_account && holder == NULL);
    json_set_boolean(*result, "can_accept",
                     request->user != NULL &&
                         invitation_is_for(task->arena, &invitation, request->user));
    if (request_is_page(request)) {
        json_set_text(*result, "token", request_parameter(request, "token"));
        json_set_boolean(*result, "has_account", holder != NULL);
    }
    return NULL;
}

/* A form leads to the path in its field `next`, which these forms do not take from the sender. */
static void lead_to_target(struct request *request, const struct invitation *invitation)
{
    request->fields = json_build(request->task.arena, "{s:s}", "next", invitation->target.path);
}

static const struct error *accept_as_user(struct request *request, json_t **result)
{
    (void)result;
    struct invitation invitation;
    TRY(open_link(request, &invitation));
    TRY(invitation_accept(&request->task, &invitation, request->user));
    lead_to_target(request, &invitation);
    return NULL;
}

static const struct error *accept_as_newcomer(struct request *request, json_t **result)
{
    struct invitation invitation;
    const struct row *user = NULL;
    TRY(open_link(request, &invitation));
    TRY(invitation_register(&request->task, &invitation, account_of(request), &user));
    *result = shape_row(request->task.arena, user_shape, user);
    lead_to_target(request, &invitation);
    return request_is_page(request) ? accounts_sign_in_browser(request, user) : NULL;
}

#define LINK_PAGE INVITATION_PAGES "/{token}"

const struct route invitation_guest_routes[] = {
    {.method = GET,
     .path = "/api" LINK_PAGE,
     .summary = "Read an invitation through its link",
     .access = &access_anyone,
     .rate = &rate_auth,
     .handle = show,
     .response = offer_shape,
     .page = {.path = LINK_PAGE, .template = "accounts/invitations/offer"}},
    {PASSWORD_FORM, .path = "/api" LINK_PAGE "/register",
     .summary = "Accept an invitation with a new account", .access = &access_anyone,
     .fields = register_fields, .handle = accept_as_newcomer, .status = STATUS_CREATED,
     .response = user_shape,
     .page = {.path = LINK_PAGE "/register", .form = LINK_PAGE, .flash = "Your account is ready."}},
    {.method = POST,
     .path = "/api" LINK_PAGE "/accept",
     .summary = "Accept an invitation with the caller's account",
     .access = &access_signed_in,
     .rate = &rate_auth,
     .handle = accept_as_user,
     .page = {.path = LINK_PAGE "/accept",
              .form = LINK_PAGE,
              .flash = "You have accepted the invitation."}},
    {0},
};
