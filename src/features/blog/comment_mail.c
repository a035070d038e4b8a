#include "features/blog/comment_mail.h"

#include "core/jobs.h"
#include "features/blog/settings.h"

/* Anyone can comment, so one mail stands for all the comments of an interval. */
static const struct error *queue_mail(struct task *task, const json_t *event)
{
    bool is_due = false;
    TRY(job_claim(task, "mail about comments", blog_settings(task->settings)->mail_comment_interval,
                  &is_due));
    return is_due ? mail_queue_for_staff(task, &comment_mail, MAIL_ALL_STAFF, event) : NULL;
}

static const struct error *write_mail(struct task *task, const struct mail *mail,
                                      struct mail_content *content)
{
    const json_t *metadata = json_object_get(mail->data, "metadata");
    content->subject = "Comments are waiting";
    content->body = arena_format(
        task->arena,
        "%s has commented on “%s”. Moderate it, and any that came after it:\n\n%s/admin/comments",
        json_get_text(metadata, "name"), json_get_text(metadata, "post"),
        task->settings->public_url);
    return NULL;
}

const struct mail_kind comment_mail = {
    .type = "comment_created", .write = write_mail, .on_event = queue_mail};
