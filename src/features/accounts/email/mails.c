/* The mails to the new address and to the old one. */
#include "features/accounts/email/email.h"

#include "base/text/units.h"
#include "core/site_profile.h"

/* The recipient may be a stranger, so the text has nothing that the user chose: even a user name
 * can look like a link. Whether the address is taken is looked up only here, so that the request
 * takes the same steps either way. */
static const struct error *write_confirmation(struct task *task, const struct mail *mail,
                                              struct mail_content *content)
{
    const char *token = json_get_text(mail->data, "token");
    const char *site = task->settings->public_url;
    const struct row *change = NULL;
    const struct error *error = email_find_change(task, token, &change);
    if (error != NULL) {
        return error_is_fault(error) ? error : NULL;
    }
    bool is_taken = false;
    TRY(email_is_taken(task, row_integer(change, "user_id"), mail->recipient, &is_taken));
    if (is_taken) {
        content->subject = "This address already has an account";
        content->body = arena_format(
            task->arena,
            "Someone asked to move an account at %s to this address. It already belongs to another "
            "account there, so nothing has changed.\n\nIf that was you, sign in with this address, "
            "or choose a different one. If it was not, you need do nothing.",
            site);
        return NULL;
    }
    int64_t lifetime = row_integer(change, "expires_at") - row_integer(change, "created_at");
    content->subject = "Confirm your new email address";
    content->body = arena_format(
        task->arena,
        "Someone asked to use this address for their account. If that was you, confirm it here. "
        "The link works once, for %s:\n\n%s/confirm-email/%s\n\nIf that was not you, do nothing, "
        "and the address will not be used.",
        duration_describe(task->arena, lifetime), site, token);
    return NULL;
}

static const struct error *write_notice(struct task *task, const struct mail *mail,
                                        struct mail_content *content)
{
    const struct site_profile *site = NULL;
    TRY(site_profile_get(task, &site));
    const char *cause = json_get_boolean(mail->data, "is_by_admin")
                            ? "An admin made this change. If you did not expect it,"
                            : "If that was not you, someone else has got into your account, so";
    content->subject = "Your email address has changed";
    content->body = arena_format(
        task->arena,
        "The address of the account %s at %s has changed from this one to %s. Links to reset its "
        "password go there.\n\n%s write to %s at once. They can put your address back and give you "
        "a link to choose a new password.",
        json_get_text(mail->data, "username"), task->settings->public_url,
        json_get_text(mail->data, "email"), cause,
        site->contact_email != NULL ? site->contact_email : "the site's admins");
    return NULL;
}

const struct mail_kind email_confirmation_mail = {
    .type = "email_confirmation", .is_sealed = true, .write = write_confirmation};

const struct mail_kind email_changed_mail = {.type = "email_change_notice", .write = write_notice};
