/* Who may invite to an organisation, and what accepting gives. */
#include "features/packages/orgs/org_invitations.h"

#include "features/packages/rules.h"

static const struct error org_is_gone = {.kind = ERROR_NOT_FOUND,
                                         .code = "org_not_found",
                                         .message = "The organisation has been deleted"};

static const struct error *find_org(struct task *task, int64_t org_id, const struct row **org)
{
    TRY(org_query_by_id(&task->db, org_id, org));
    return *org == NULL ? &org_is_gone : NULL;
}

static const struct error *find_role(struct task *task, int64_t org_id, int64_t user_id,
                                     enum org_role *role)
{
    const struct row *member = NULL;
    TRY(member_query_find(&task->db, org_id, user_id, &member));
    *role = member == NULL ? ORG_NONE
                           : access_choice(task->arena, ORG_ROLE_CHOICES, row_text(member, "role"));
    return NULL;
}

static const struct error *may_invite(struct task *task, int64_t org_id, const struct user *inviter,
                                      bool *is_allowed)
{
    enum org_role role = ORG_NONE;
    TRY(find_role(task, org_id, inviter->id, &role));
    *is_allowed = role == ORG_OWNER || inviter->role == ROLE_ADMIN;
    return NULL;
}

static const struct error *describe(struct task *task, int64_t org_id,
                                    struct invitation_target *target)
{
    const struct row *org = NULL;
    TRY(find_org(task, org_id, &org));
    *target = (struct invitation_target){
        .org = row_text(org, "name"),
        .resource = owner_topic(task->arena, (struct owner){.org_id = org_id}),
        .path = arena_format(task->arena, "/settings/orgs/%s", row_text(org, "name")),
    };
    return NULL;
}

static const struct error *grant(struct task *task, int64_t org_id, const struct user *user,
                                 const char *role)
{
    enum org_role held = ORG_NONE;
    TRY(orgs_lock(task, org_id));
    TRY(find_role(task, org_id, user->id, &held));
    if (held >= access_choice(task->arena, ORG_ROLE_CHOICES, role)) {
        return NULL;
    }
    TRY(member_query_set(&task->db, org_id, user->id, role));
    return db_invalidate(&task->db, MEMBERSHIPS_TOPIC);
}

const struct invitation_kind org_invitation_kind = {
    .may_invite = may_invite, .describe = describe, .grant = grant};
