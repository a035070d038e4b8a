/* The rules of invitations. An invitation's row has the columns of its table, and `invited_by`. */
#pragma once

#include "features/accounts/invitations/queries.h"
#include "features/accounts/rules.h"
#include "features/mail.h"

#define INVITATION_PAGES "/invitations"

extern const struct route invitation_admin_routes[];
extern const struct route invitation_guest_routes[];

/* Its data has `token`. */
extern const struct mail_kind invitation_mail;

/* kinds.c */

const struct invitation_kind *invitation_kind_of(const struct task *task, int64_t org_id);

/* Gives the inviter if they still have the right to invite, and otherwise a user whose id is 0. */
const struct error *invitation_find_inviter(struct task *task, int64_t org_id, int64_t inviter_id,
                                            struct user *inviter) MUST_CHECK;

/* giving.c */

struct sent_invitation {
    const struct row *row;
    const char *url; /* NULL if it was mailed */
};

/* Invites an address, in place of any earlier invitation of it to the same place. It never looks at
 * whether the address has an account. */
const struct error *invitation_create(struct task *task, const struct user *inviter,
                                      struct invitation_record record,
                                      struct sent_invitation *sent) MUST_CHECK;

/* Replaces an invitation's link and starts its lifetime anew. `inviter` becomes its inviter. */
const struct error *invitation_resend(struct task *task, const struct user *inviter, int64_t org_id,
                                      int64_t id, struct sent_invitation *sent) MUST_CHECK;

const struct error *invitation_revoke(struct task *task, int64_t org_id, int64_t id) MUST_CHECK;

/* accepting.c */

/* An invitation whose link works. */
struct invitation {
    const struct row *row;
    struct invitation_target target;
    bool creates_account; /* if the address has none */
};

const struct error *invitation_open(struct task *task, const char *token,
                                    struct invitation *invitation) MUST_CHECK;

/* Whether the user has the address that was invited. */
bool invitation_is_for(struct arena *arena, const struct invitation *invitation,
                       const struct user *user);

/* Uses an invitation up for a user who is signed in. */
const struct error *invitation_accept(struct task *task, const struct invitation *invitation,
                                      const struct user *user) MUST_CHECK;

/* Uses an invitation up for a new account, which gets the invited address. */
const struct error *invitation_register(struct task *task, const struct invitation *invitation,
                                        struct new_account account,
                                        const struct row **user) MUST_CHECK;
