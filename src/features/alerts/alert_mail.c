#include "features/alerts/alert_mail.h"

#include "core/counters.h"
#include "features/alerts/settings.h"

/* Anyone can cause alerts, so mail about them is rate-limited. Each rule has its own limit, so that
 * a flood of one kind of alert does not suppress the others. */
static const struct error *queue_mail(struct task *task, const json_t *event)
{
    const json_t *metadata = json_object_get(event, "metadata");
    const char *user_email = json_get_text(metadata, "notify");
    if (user_email != NULL) {
        return mail_queue(task, &alert_mail, user_email, event);
    }
    const char *key =
        arena_format(task->arena, "mail about alerts %s", json_get_text(metadata, "rule"));
    struct window window = {.limit = alert_settings(task->settings)->mail_alert_rate,
                            .length = HOUR};
    struct count count;
    TRY(counters_take(task, text_of(key), window, &count));
    return count.is_admitted ? mail_queue_for_staff(task, &alert_mail, MAIL_ADMINS, event) : NULL;
}

static const struct error *write_mail(struct task *task, const struct mail *mail,
                                      struct mail_content *content)
{
    const char *url = task->settings->public_url;
    const json_t *metadata = json_object_get(mail->data, "metadata");
    const char *message = json_get_text(metadata, "message");
    if (json_get_text(metadata, "notify") != NULL) {
        content->subject = "Your account was used from a new country";
        content->body = arena_format(task->arena,
                                     "%s, from the address %s.\n\nIf that was not you, change your "
                                     "password and revoke your tokens:\n\n%s/settings",
                                     message, json_get_text(metadata, "ip_address"), url);
        return NULL;
    }
    content->subject = message;
    content->body = arena_format(task->arena, "%s.\n\nRule: %s\n\n%s/admin/alerts", message,
                                 json_get_text(metadata, "rule"), url);
    return NULL;
}

const struct mail_kind alert_mail = {.type = "alert", .write = write_mail, .on_event = queue_mail};
