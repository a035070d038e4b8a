/* Using an invitation. It adds a role, and may create an account. It never signs an existing
 * account in, and never touches its password or its address. */
#include "features/accounts/invitations/rules.h"

#include "audit/audit.h"
#include "base/crypto.h"

static const struct error invalid_invitation = {
    .kind = ERROR_NOT_FOUND,
    .code = "invalid_invitation",
    .message =
        "This invitation has been used, has expired or has been withdrawn. Ask for a new one",
};

static const struct error wrong_account = {
    .kind = ERROR_FORBIDDEN,
    .code = "wrong_account",
    .message = "This invitation is for another address. Sign in to the account that has it",
};

static const struct error account_needed = {
    .kind = ERROR_FORBIDDEN,
    .code = "registration_closed",
    .message = "Registration is closed, and this invitation does not create an account. Ask an "
               "admin for one",
};

const struct error *invitation_open(struct task *task, const char *token,
                                    struct invitation *invitation)
{
    const struct row *row = NULL;
    TRY(invitation_query_by_token(task, crypto_sha256_hex(task->arena, text_of(token)), &row));
    if (row == NULL) {
        return &invalid_invitation;
    }
    /* invitations_review() misses an invitation that is created while the right is taken away. */
    int64_t org_id = row_integer(row, "org_id");
    struct user inviter;
    TRY(invitation_find_inviter(task, org_id, row_integer(row, "inviter_id"), &inviter));
    if (inviter.id == 0) {
        return &invalid_invitation;
    }
    const struct account_settings *settings = account_settings(task->settings);
    *invitation = (struct invitation){
        .row = row,
        .creates_account = inviter.role == ROLE_ADMIN ||
                           settings->registration == REGISTRATION_OPEN ||
                           settings->owner_invitations_create_accounts,
    };
    return invitation_kind_of(task, org_id)->describe(task, org_id, &invitation->target);
}

bool invitation_is_for(struct arena *arena, const struct invitation *invitation,
                       const struct user *user)
{
    return string_equals(users_key(arena, user->email), row_text(invitation->row, "email_key"));
}

/* Deleting the row decides a race, and the loser's grant is rolled back. The grant comes first
 * because a change of the inviter's rights takes the same locks in that order. */
static const struct error *use_up(struct task *task, const struct invitation *invitation,
                                  const struct user *user)
{
    const struct row *row = invitation->row;
    int64_t org_id = row_integer(row, "org_id");
    TRY(invitation_kind_of(task, org_id)->grant(task, org_id, user, row_text(row, "role")));
    bool is_deleted = false;
    TRY(invitation_query_delete(&task->db, row, &is_deleted));
    if (!is_deleted) {
        return &invalid_invitation;
    }
    struct event event = {
        .type = "invitation_accepted",
        .resource = invitation->target.resource,
        .metadata =
            json_build(task->arena, "{s:s, s:s, s:s, s:b}", "email", row_text(row, "email"), "role",
                       row_text(row, "role"), "invited_by", row_text(row, "invited_by"),
                       "was_mailed", row_integer(row, "is_mailed") != 0),
    };
    return audit_record(task, &event);
}

const struct error *invitation_accept(struct task *task, const struct invitation *invitation,
                                      const struct user *user)
{
    if (!invitation_is_for(task->arena, invitation, user)) {
        return &wrong_account;
    }
    return IN_TRANSACTION(&task->db, use_up(task, invitation, user));
}

static const struct error *insert_newcomer(struct task *task, const struct invitation *invitation,
                                           const struct user_record *record, const struct row **row)
{
    TRY(users_insert_invited(task, record, row));
    struct user user = user_from_row(task->arena, *row);
    return use_up(task, invitation, &user);
}

const struct error *invitation_register(struct task *task, const struct invitation *invitation,
                                        struct new_account account, const struct row **user)
{
    if (!invitation->creates_account) {
        return &account_needed;
    }
    account.email = row_text(invitation->row, "email");
    account.role = row_integer(invitation->row, "org_id") == 0
                       ? role_from_name(row_text(invitation->row, "role"))
                       : ROLE_MEMBER;
    struct user_record record = {0};
    TRY(users_prepare(task, &account, &record));
    struct actor visitor = task->actor;
    const struct error *error =
        IN_TRANSACTION(&task->db, insert_newcomer(task, invitation, &record, user));
    if (error != NULL) {
        task->actor = visitor; /* the new account, which became the actor, is rolled back */
    }
    return error;
}
