/* The routes with which an organisation's owners manage its invitations. */
#include "features/packages/orgs/org_invitations.h"

#include "features/packages/route_parts.h"

static const struct field create_fields[] = {
    {.name = "email", .type = FIELD_EMAIL, .is_required = true},
    {.name = "role", .type = FIELD_CHOICE, .choices = ORG_ROLE_CHOICES, .is_required = true},
    {0},
};

static const struct error *open_as_owner(struct request *request, const struct row **org)
{
    struct caller caller;
    TRY(caller_of(request, &caller));
    return orgs_open(&request->task, caller.principal, request_parameter(request, "org"), ORG_OWNER,
                     org);
}

/* Calls `handle` for the organisation in the path, and gives a page the organisation's name. */
static const struct error *handle_in_org(struct request *request,
                                         const struct error *(*handle)(struct request *request,
                                                                       int64_t org_id,
                                                                       json_t **result),
                                         json_t **result)
{
    const struct row *org = NULL;
    TRY(open_as_owner(request, &org));
    TRY(handle(request, row_integer(org, "id"), result));
    if (request_is_page(request)) {
        const struct account_settings *settings = account_settings(request->task.settings);
        json_set_text(*result, "org", row_text(org, "name"));
        json_set_boolean(*result, "creates_accounts", settings->owner_invitations_create_accounts);
    }
    return NULL;
}

static const struct error *list(struct request *request, json_t **result)
{
    return handle_in_org(request, invitations_handle_list, result);
}

static const struct error *create(struct request *request, json_t **result)
{
    return handle_in_org(request, invitations_handle_create, result);
}

static const struct error *resend(struct request *request, json_t **result)
{
    return handle_in_org(request, invitations_handle_resend, result);
}

static const struct error *revoke_one(struct request *request, json_t **result)
{
    (void)result;
    const struct row *org = NULL;
    TRY(open_as_owner(request, &org));
    return invitations_handle_revoke(request, row_integer(org, "id"));
}

#define LIST_PATH "/api/orgs/{org}/invitations"
#define LIST_PAGE "/settings/orgs/{org}/invitations"
#define SHOWS_LINK .form = LIST_PAGE, .template = "packages/invitation_link", .renders_if = "url"

const struct route org_invitation_routes[] = {
    {.method = GET,
     .path = LIST_PATH,
     .summary = "List an organisation's open invitations",
     .access = &access_signed_in,
     .fields = paging_fields,
     .handle = list,
     .response = invitation_list_shape,
     .page = {.path = LIST_PAGE, .template = "packages/invitations"}},
    {.method = POST,
     .path = LIST_PATH,
     .summary = "Invite someone to an organisation",
     .access = &access_signed_in,
     .needs_recent_check = true,
     .fields = create_fields,
     .handle = create,
     .status = STATUS_CREATED,
     .response = invitation_shape,
     .page = {.path = LIST_PAGE, SHOWS_LINK, .flash = "The invitation is on its way."}},
    {.method = POST,
     .path = LIST_PATH "/{id}/resend",
     .summary = "Send an organisation's invitation again, with a new link",
     .access = &access_signed_in,
     .needs_recent_check = true,
     .handle = resend,
     .response = invitation_shape,
     .page = {.path = LIST_PAGE "/{id}/resend", SHOWS_LINK, .flash = "A new link is on its way."}},
    {.method = DELETE,
     .path = LIST_PATH "/{id}",
     .summary = "Revoke an organisation's invitation",
     .access = &access_signed_in,
     .handle = revoke_one,
     .page = {.path = LIST_PAGE "/{id}/revoke",
              .form = LIST_PAGE,
              .flash = "The invitation is revoked."}},
    {0},
};
