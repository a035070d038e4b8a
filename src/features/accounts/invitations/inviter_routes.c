/* Managing invitations: what all such routes share, and an admin's routes for the site. */
#include "features/accounts/invitations/rules.h"

#include "base/lifetime.h"
#include "features/accounts/route_parts.h"

enum {
    INVITATIONS_PER_PAGE = 25,
    SITE = 0 /* as an org_id */
};

static const struct field create_fields[] = {
    EMAIL_FIELD,
    {.name = "role", .type = FIELD_CHOICE, .choices = ROLE_CHOICES, .help = "By default, member."},
    {0},
};

const struct member invitation_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "email"},
    {.name = "role"},
    {.name = "invited_by"},
    {.name = "is_mailed", .type = MEMBER_BOOLEAN},
    {.name = "is_expired", .type = MEMBER_BOOLEAN},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "expires_at", .type = MEMBER_TIME},
    {.name = "url", .is_optional = true},
    {0},
};

const struct member invitation_list_shape[] = {PAGE_MEMBERS(invitation_shape), {0}};

static json_t *describe(struct task *task, const struct row *invitation)
{
    json_t *object = shape_row(task->arena, invitation_shape, invitation);
    int64_t start = row_integer(invitation, "created_at");
    int64_t lifetime = row_integer(invitation, "expires_at") - start;
    json_set_boolean(object, "is_expired", !lifetime_covers(start, lifetime, task->now));
    return object;
}

static json_t *describe_sent(struct task *task, const struct sent_invitation *sent)
{
    json_t *object = describe(task, sent->row);
    if (sent->url != NULL) {
        json_set_text(object, "url", sent->url);
    }
    return object;
}

const struct error *invitations_handle_list(struct request *request, int64_t org_id,
                                            json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, INVITATIONS_PER_PAGE);
    const struct row *invitations = NULL;
    int64_t total = 0;
    TRY(invitation_query_list(&task->db, org_id, paging, &invitations, &total));
    *result = shape_page(task->arena, shape_rows(task, invitations, describe), paging, total);
    if (request_is_page(request)) {
        bool has_mail = false;
        TRY(mail_is_set_up(task, &has_mail));
        json_set_boolean(*result, "has_mail", has_mail);
    }
    return NULL;
}

const struct error *invitations_handle_create(struct request *request, int64_t org_id,
                                              json_t **result)
{
    const char *role = json_get_text(request->fields, "role");
    struct invitation_record record = {
        .org_id = org_id,
        .email = json_get_text(request->fields, "email"),
        .role = role != NULL ? role : role_name(ROLE_MEMBER),
    };
    struct sent_invitation sent = {0};
    TRY(invitation_create(&request->task, request->user, record, &sent));
    *result = describe_sent(&request->task, &sent);
    return NULL;
}

const struct error *invitations_handle_resend(struct request *request, int64_t org_id,
                                              json_t **result)
{
    struct sent_invitation sent = {0};
    TRY(invitation_resend(&request->task, request->user, org_id,
                          request_parameter_id(request, "id"), &sent));
    *result = describe_sent(&request->task, &sent);
    return NULL;
}

const struct error *invitations_handle_revoke(struct request *request, int64_t org_id)
{
    return invitation_revoke(&request->task, org_id, request_parameter_id(request, "id"));
}

static const struct error *list(struct request *request, json_t **result)
{
    return invitations_handle_list(request, SITE, result);
}

static const struct error *create(struct request *request, json_t **result)
{
    return invitations_handle_create(request, SITE, result);
}

static const struct error *resend(struct request *request, json_t **result)
{
    return invitations_handle_resend(request, SITE, result);
}

static const struct error *revoke_one(struct request *request, json_t **result)
{
    (void)result;
    return invitations_handle_revoke(request, SITE);
}

#define LIST_PAGE "/admin/invitations"
#define SHOWS_LINK .form = LIST_PAGE, .template = "accounts/invitations/link", .renders_if = "url"

const struct route invitation_admin_routes[] = {
    {.method = GET,
     .path = "/api" LIST_PAGE,
     .summary = "List the open invitations to the site",
     ADMIN_CALL,
     .fields = paging_fields,
     .handle = list,
     .response = invitation_list_shape,
     .page = {.path = LIST_PAGE, .template = "accounts/invitations/list"}},
    {.method = POST,
     .path = "/api" LIST_PAGE,
     .summary = "Invite someone to the site",
     ADMIN_CALL,
     .needs_recent_check = true,
     .fields = create_fields,
     .handle = create,
     .status = STATUS_CREATED,
     .response = invitation_shape,
     .page = {.path = LIST_PAGE, SHOWS_LINK, .flash = "The invitation is on its way."}},
    {.method = POST,
     .path = "/api" LIST_PAGE "/{id}/resend",
     .summary = "Send an invitation again, with a new link",
     ADMIN_CALL,
     .needs_recent_check = true,
     .handle = resend,
     .response = invitation_shape,
     .page = {.path = LIST_PAGE "/{id}/resend", SHOWS_LINK, .flash = "A new link is on its way."}},
    {.method = DELETE,
     .path = "/api" LIST_PAGE "/{id}",
     .summary = "Revoke an invitation",
     ADMIN_CALL,
     .handle = revoke_one,
     .page = {.path = LIST_PAGE "/{id}/revoke",
              .form = LIST_PAGE,
              .flash = "The invitation is revoked."}},
    {0},
};
