/* The invitation to the site itself, and who has the right to give each kind. */
#include "features/accounts/invitations/rules.h"

#include <assert.h>

static const struct error *may_invite_to_site(struct task *task, int64_t org_id,
                                              const struct user *inviter, bool *is_allowed)
{
    (void)task;
    (void)org_id;
    *is_allowed = inviter->role == ROLE_ADMIN;
    return NULL;
}

static const struct error *describe_site(struct task *task, int64_t org_id,
                                         struct invitation_target *target)
{
    (void)task;
    (void)org_id;
    *target = (struct invitation_target){.path = "/start"};
    return NULL;
}

static const struct error *grant_site_role(struct task *task, int64_t org_id,
                                           const struct user *user, const char *role)
{
    (void)org_id;
    return users_promote(task, user->id, role_from_name(role));
}

static const struct invitation_kind site_kind = {
    .may_invite = may_invite_to_site, .describe = describe_site, .grant = grant_site_role};

const struct invitation_kind *invitation_kind_of(const struct task *task, int64_t org_id)
{
    if (org_id == 0) {
        return &site_kind;
    }
    const struct feature *const *feature = task->services->features;
    while (*feature != NULL && (*feature)->invitation_kind == NULL) {
        feature++;
    }
    assert(*feature != NULL);
    return (*feature)->invitation_kind;
}

const struct error *invitation_find_inviter(struct task *task, int64_t org_id, int64_t inviter_id,
                                            struct user *inviter)
{
    const struct row *row = NULL;
    *inviter = (struct user){0};
    TRY(user_query_by_id(&task->db, inviter_id, &row));
    if (row == NULL || row_integer(row, "is_disabled")) {
        return NULL;
    }
    struct user user = user_from_row(task->arena, row);
    bool is_allowed = false;
    TRY(invitation_kind_of(task, org_id)->may_invite(task, org_id, &user, &is_allowed));
    if (is_allowed) {
        *inviter = user;
    }
    return NULL;
}
