#include "features/accounts/reset_mail.h"

#include "base/text/units.h"
#include "features/accounts/accounts.h"
#include "features/accounts/email/queries.h"

static const struct error *queue_mail(struct task *task, const json_t *event)
{
    const char *email = json_get_text(json_object_get(event, "metadata"), "email");
    return email == NULL ? NULL : mail_queue(task, &reset_mail, email, event);
}

/* The memo says for which password the link was issued, so that a later attempt cannot bring a used
 * link back to life. */
static const struct error *issue_link(struct task *task, const struct mail *mail,
                                      const struct row *user, struct reset_link *link)
{
    TRY(accounts_issue_seeded_reset(task, user, mail->message_id, link));
    return mail_set_memo(task, mail, row_integer(user, "password_changed_at"));
}

/* Every attempt gives the same link. `link->url` is NULL if it has since been used or replaced, or
 * if the user has left the address since their row was read. */
static const struct error *find_link(struct task *task, const struct mail *mail,
                                     const struct row *user, struct reset_link *link)
{
    const struct row *locked = NULL;
    TRY(email_query_lock_user(&task->db, row_integer(user, "id"), &locked));
    if (locked == NULL || !string_equals(row_text(locked, "email"), row_text(user, "email"))) {
        return NULL;
    }
    if (!mail->has_memo) {
        return issue_link(task, mail, user, link);
    }
    return accounts_renew_seeded_reset(task, user, mail->message_id, mail->memo, link);
}

/* The reset link is created only when the mail is sent. That way the outbox holds no secret, and a
 * request for a link takes the same time whether or not the address has an account. */
static const struct error *write_mail(struct task *task, const struct mail *mail,
                                      struct mail_content *content)
{
    const struct row *user = NULL;
    const struct error *error = accounts_find(task, mail->recipient, &user);
    if (user == NULL || row_integer(user, "is_disabled")) {
        return error != NULL && error_is_fault(error) ? error : NULL;
    }
    struct reset_link link = {0};
    TRY(IN_TRANSACTION(&task->db, find_link(task, mail, user, &link)));
    if (link.url == NULL) {
        return NULL;
    }
    content->recipient = row_text(user, "email");
    content->subject = "Choose a new password";
    content->body = arena_format(
        task->arena,
        "Someone asked to reset the password of %s. This link works once, for %s:\n\n%s\n\nIf that "
        "was not you, do nothing, and your password stays as it is.",
        row_text(user, "username"),
        duration_describe(task->arena, account_settings(task->settings)->reset_link_lifetime),
        link.url);
    return NULL;
}

const struct mail_kind reset_mail = {
    .type = RESET_REQUESTED, .write = write_mail, .on_event = queue_mail};
