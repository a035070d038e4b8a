#include "features/accounts/totp/notices.h"

#include "features/accounts/accounts.h"
#include "features/accounts/mail_limits.h"
#include "features/accounts/totp/queries.h"

#include <inttypes.h>

#define IF_NOT_YOU "If that was not you, change your password and tell an admin of the site."
#define IF_NOT_YOUR_CODES                                                                  \
    "If that was not you, someone has your password or one of your sessions. Change your " \
    "password."

static const struct notice {
    const char *name;
    const char *subject;
    const char *news; /* is followed by "the account NAME" */
    const char *advice;
} notices[] = {
    {TOTP_ENABLED, "Two-factor authentication is on", "Two-factor authentication was turned on for",
     IF_NOT_YOU},
    {TOTP_DISABLED, "Two-factor authentication is off",
     "Two-factor authentication was turned off for", IF_NOT_YOU},
    {TOTP_RESET, "Two-factor authentication was removed",
     "An admin removed two-factor authentication from",
     "Your password alone signs you in until you set it up again. If you did not ask for this, "
     "tell an admin of the site."},
    {RECOVERY_CODE_USED, "A recovery code was used", "A recovery code was used for", IF_NOT_YOU},
    {RECOVERY_CODES_RENEWED, "You have new recovery codes",
     "New recovery codes have replaced the old ones of", IF_NOT_YOU},
    {TOTP_GUESSED, "Someone may know your password",
     "Several wrong codes in a row were entered for", IF_NOT_YOUR_CODES},
    {TOTP_LOCKED, "Wrong codes have locked your account",
     "Too many wrong codes have temporarily locked", IF_NOT_YOUR_CODES},
};

const struct error *totp_notify(struct task *task, const struct user *user, const char *notice)
{
    int64_t left = 0;
    TRY(totp_query_count_recovery_codes(&task->db, user->id, &left));
    json_t *data = json_build(task->arena, "{s:s, s:s, s:I}", "notice", notice, "username",
                              user->username, "codes_left", (json_int_t)left);
    return mail_queue_notice(task, &totp_mail, notice, user->email, data);
}

static const char *write_body(struct task *task, const struct notice *notice, const json_t *data)
{
    const char *remark = "";
    if (string_equals(notice->name, RECOVERY_CODE_USED)) {
        remark = arena_format(task->arena, " You have %" PRId64 " left.",
                              json_get_integer(data, "codes_left"));
    }
    return arena_format(task->arena, "%s the account %s.%s\n\n%s\n\n%s" TOTP_PAGE, notice->news,
                        json_get_text(data, "username"), remark, notice->advice,
                        task->settings->public_url);
}

static const struct error *write_mail(struct task *task, const struct mail *mail,
                                      struct mail_content *content)
{
    for (size_t index = 0; index < COUNT_OF(notices); index++) {
        if (string_equals(notices[index].name, json_get_text(mail->data, "notice"))) {
            content->subject = notices[index].subject;
            content->body = write_body(task, &notices[index], mail->data);
        }
    }
    return NULL;
}

const struct mail_kind totp_mail = {.type = "second_factor", .write = write_mail};
