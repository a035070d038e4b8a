#include "features/assets/codes/letter.h"

#include "base/clock.h"
#include "core/site_profile.h"
#include "features/assets/codes/code.h"
#include "features/assets/rules.h"

static const char *describe_expiry(struct arena *arena, const struct site_profile *site,
                                   int64_t expires_at)
{
    if (expires_at == 0) {
        return "";
    }
    int64_t local = time_to_local(time_zone_find(site->time_zone), expires_at);
    return arena_format(arena, "\nRedeem it by %s (%s).\n",
                        time_format(local, "%Y-%m-%d %H:%M").string, site->time_zone);
}

/* The mail is dropped if its code has been revoked, has expired or is gone while it waited. */
static const struct error *write_letter(struct task *task, const struct mail *mail,
                                        struct mail_content *content)
{
    struct arena *arena = task->arena;
    const char *code = json_get_text(mail->data, "code");
    const struct row *stored = NULL;
    TRY(code_query_by_hash(task, code_hash(task, code), &stored));
    if (stored == NULL || !string_equals(row_text(stored, "state"), "unused")) {
        return NULL;
    }
    const struct row *asset = NULL;
    const struct site_profile *site = NULL;
    TRY(assets_find(task, row_integer(stored, "asset_id"), &asset));
    TRY(site_profile_get(task, &site));
    const char *title = row_text(asset, "title");
    content->subject = arena_format(arena, "Your code for %s", title);
    content->body = arena_format(
        arena,
        "%s has sent you a code for %s:\n\n%s\n\n"
        "This link fills it in for you:\n\n%s%s?code=%s\n\n"
        "Press Redeem there, and sign in or register to download. The code works for\n"
        "one account only, so keep it to yourself.\n%s",
        site->name, title, code, task->settings->public_url, asset_page_path(arena, asset), code,
        describe_expiry(arena, site, row_integer(stored, "expires_at")));
    return NULL;
}

const struct mail_kind code_letter = {
    .type = "asset_code", .is_sealed = true, .outlives_account = true, .write = write_letter};

const struct error *code_letter_queue(struct task *task, const char *recipient, const char *code)
{
    TRY(mail_require(task));
    return mail_queue(task, &code_letter, recipient,
                      json_build(task->arena, "{s:s}", "code", code));
}
