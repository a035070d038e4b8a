/* Invitations by email, to the site or to an organisation: what a feature needs to offer them. */
#pragma once

#include "auth/user.h"
#include "route/handler.h"

/* What an invitation leads to. */
struct invitation_target {
    const char *org;      /* the organisation's name; NULL for the site */
    const char *resource; /* in the audit log; NULL for the site */
    const char *path;     /* the page on which someone lands after accepting */
};

/* The rules that differ between the site and an organisation. The feature that has organisations
 * names its kind in its struct feature. `org_id` is 0 for the site. */
struct invitation_kind {
    /* Whether `inviter`, who is not disabled, has the right to invite. It must read no cache, since
     * it also runs in the transaction that takes the right away. */
    const struct error *(*may_invite)(struct task *task, int64_t org_id, const struct user *inviter,
                                      bool *is_allowed);
    const struct error *(*describe)(struct task *task, int64_t org_id,
                                    struct invitation_target *target);
    /* Inside a transaction: gives the user the role, unless they have a higher one. */
    const struct error *(*grant)(struct task *task, int64_t org_id, const struct user *user,
                                 const char *role);
};

extern const struct member invitation_shape[];
extern const struct member invitation_list_shape[];

/* The bodies of the routes that manage invitations, for a caller whose right to do so has been
 * checked. Creating reads the fields `email` and `role`, and listing reads PAGING_FIELDS. The other
 * two read the path's {id}. */
const struct error *invitations_handle_list(struct request *request, int64_t org_id,
                                            json_t **result) MUST_CHECK;
const struct error *invitations_handle_create(struct request *request, int64_t org_id,
                                              json_t **result) MUST_CHECK;
const struct error *invitations_handle_resend(struct request *request, int64_t org_id,
                                              json_t **result) MUST_CHECK;
const struct error *invitations_handle_revoke(struct request *request, int64_t org_id) MUST_CHECK;

/* Inside a transaction that has changed a user's rights: deletes the invitations that they could
 * not give any more, so that those stay dead if the rights come back. */
const struct error *invitations_review(struct task *task, int64_t inviter_id) MUST_CHECK;
