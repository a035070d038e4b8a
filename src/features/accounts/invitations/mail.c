/* The mail with an invitation's link. */
#include "features/accounts/invitations/rules.h"

#include "base/text/units.h"
#include "core/site_profile.h"

/* The text has nothing that an owner chose, so it is of no use for spam. Even a user name can look
 * like a link, so only the page names the inviter. */
static const struct error *write_mail(struct task *task, const struct mail *mail,
                                      struct mail_content *content)
{
    struct arena *arena = task->arena;
    const char *token = json_get_text(mail->data, "token");
    struct invitation invitation;
    const struct error *error = invitation_open(task, token, &invitation);
    if (error != NULL) {
        return error_is_fault(error) ? error : NULL;
    }
    const struct site_profile *site = NULL;
    TRY(site_profile_get(task, &site));
    const struct row *row = invitation.row;
    const char *org = invitation.target.org;
    const char *place = org == NULL
                            ? site->name
                            : arena_format(arena, "the organisation %s on %s", org, site->name);
    int64_t lifetime = row_integer(row, "expires_at") - row_integer(row, "created_at");
    content->subject = arena_format(arena, "You are invited to join %s", org != NULL ? org : place);
    content->body = arena_format(
        arena,
        "You are invited to join %s, with the role %s. This link works once, for %s:\n\n"
        "%s" INVITATION_PAGES "/%s\n\nIf you do not want to join, do nothing.",
        place, row_text(row, "role"), duration_describe(arena, lifetime),
        task->settings->public_url, token);
    return NULL;
}

const struct mail_kind invitation_mail = {
    .type = "invitation", .is_sealed = true, .write = write_mail};
