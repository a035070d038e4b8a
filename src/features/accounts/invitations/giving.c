/* Creating, resending and withdrawing invitations. */
#include "features/accounts/invitations/rules.h"

#include "audit/audit.h"
#include "base/crypto.h"
#include "features/accounts/mail_limits.h"

enum {
    TOKEN_SIZE = 32
};

static const struct error no_invitation = {
    .kind = ERROR_NOT_FOUND,
    .code = "invitation_not_found",
    .message = "There is no such invitation. It may have been accepted or revoked",
};

static const struct error *find(struct task *task, int64_t org_id, int64_t id,
                                const struct row **invitation)
{
    TRY(invitation_query_by_id(&task->db, org_id, id, invitation));
    return *invitation == NULL ? &no_invitation : NULL;
}

static const struct error *record_change(struct task *task, const char *action,
                                         const struct row *invitation)
{
    int64_t org_id = row_integer(invitation, "org_id");
    struct invitation_target target;
    TRY(invitation_kind_of(task, org_id)->describe(task, org_id, &target));
    return audit_record_action(task, action, target.resource,
                               json_build(task->arena, "{s:s, s:s}", "email",
                                          row_text(invitation, "email"), "role",
                                          row_text(invitation, "role")));
}

/* The count is for the organisation and not for the inviter, since an owner can make any number of
 * further owners. Only staff can make organisations. */
static const struct error *take_allowance(struct task *task, const struct user *inviter,
                                          const struct invitation_record *record)
{
    if (inviter->role == ROLE_ADMIN) {
        return NULL;
    }
    TRY(mail_limit_take(task,
                        arena_format(task->arena, "invitations to %lld", (long long)record->org_id),
                        account_settings(task->settings)->owner_invitation_rate,
                        "invitations to this organisation"));
    if (!record->is_mailed) {
        return NULL;
    }
    return mail_limit_recipient(task, invitation_mail.type, record->email);
}

/* Completes the record with its inviter and a new link. */
static const struct error *prepare(struct task *task, const struct user *inviter,
                                   struct invitation_record *record, const char **token)
{
    *token = crypto_random_hex(task->arena, TOKEN_SIZE);
    record->token_hash = crypto_sha256_hex(task->arena, text_of(*token));
    record->email_key = users_key(task->arena, record->email);
    record->inviter_id = inviter->id;
    record->expires_at = task->now + account_settings(task->settings)->invitation_lifetime;
    TRY(mail_is_set_up(task, &record->is_mailed));
    return take_allowance(task, inviter, record);
}

/* A link is either mailed or shown, never both, so that a mailed one proves its address. */
static const struct error *deliver(struct task *task, const char *token,
                                   struct sent_invitation *sent)
{
    if (row_integer(sent->row, "is_mailed")) {
        sent->url = NULL;
        return mail_queue(task, &invitation_mail, row_text(sent->row, "email"),
                          json_build(task->arena, "{s:s}", "token", token));
    }
    sent->url =
        arena_format(task->arena, "%s" INVITATION_PAGES "/%s", task->settings->public_url, token);
    return NULL;
}

static const struct error *insert(struct task *task, const struct invitation_record *record,
                                  const char *token, struct sent_invitation *sent)
{
    int64_t id = 0;
    TRY(invitation_query_insert(task, record, &id));
    TRY(find(task, record->org_id, id, &sent->row));
    TRY(deliver(task, token, sent));
    return record_change(task, "invitation_created", sent->row);
}

const struct error *invitation_create(struct task *task, const struct user *inviter,
                                      struct invitation_record record, struct sent_invitation *sent)
{
    const char *token = NULL;
    TRY(prepare(task, inviter, &record, &token));
    return IN_TRANSACTION(&task->db, insert(task, &record, token, sent));
}

static const struct error *renew(struct task *task, int64_t id,
                                 const struct invitation_record *record, const char *token,
                                 struct sent_invitation *sent)
{
    TRY(invitation_query_renew(task, id, record));
    TRY(find(task, record->org_id, id, &sent->row));
    TRY(deliver(task, token, sent));
    return record_change(task, "invitation_resent", sent->row);
}

const struct error *invitation_resend(struct task *task, const struct user *inviter, int64_t org_id,
                                      int64_t id, struct sent_invitation *sent)
{
    const struct row *invitation = NULL;
    const char *token = NULL;
    TRY(find(task, org_id, id, &invitation));
    struct invitation_record record = {.org_id = org_id, .email = row_text(invitation, "email")};
    TRY(prepare(task, inviter, &record, &token));
    return IN_TRANSACTION(&task->db, renew(task, id, &record, token, sent));
}

static const struct error *revoke_one(struct task *task, int64_t org_id, int64_t id)
{
    const struct row *invitation = NULL;
    bool is_deleted = false;
    /* If it is resent between the two statements, the next round finds its new link. */
    while (!is_deleted) {
        TRY(find(task, org_id, id, &invitation));
        TRY(invitation_query_delete(&task->db, invitation, &is_deleted));
    }
    return record_change(task, "invitation_revoked", invitation);
}

const struct error *invitation_revoke(struct task *task, int64_t org_id, int64_t id)
{
    return IN_TRANSACTION(&task->db, revoke_one(task, org_id, id));
}

static const struct error *review_place(struct task *task, int64_t org_id, int64_t inviter_id)
{
    struct user inviter;
    TRY(invitation_find_inviter(task, org_id, inviter_id, &inviter));
    if (inviter.id != 0) {
        return NULL;
    }
    int64_t deleted = 0;
    TRY(invitation_query_delete_given(&task->db, org_id, inviter_id, &deleted));
    json_t *metadata = json_build(task->arena, "{}");
    json_set_integer(metadata, "invitations", deleted);
    return audit_record_action(task, "invitations_lapsed", user_topic(task->arena, inviter_id),
                               metadata);
}

const struct error *invitations_review(struct task *task, int64_t inviter_id)
{
    const struct row *place = NULL;
    TRY(invitation_query_places(&task->db, inviter_id, &place));
    for (; place != NULL; place = place->next) {
        TRY(review_place(task, row_integer(place, "org_id"), inviter_id));
    }
    return NULL;
}
