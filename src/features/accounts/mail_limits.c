#include "features/accounts/mail_limits.h"

#include "base/crypto.h"
#include "core/counters.h"
#include "features/accounts/rules.h"

enum {
    MAX_DAILY_MAILS_TO_ADDRESS = 5
};

const struct error *mail_limit_take(struct task *task, const char *key, int64_t limit,
                                    const char *what)
{
    struct window day = {.limit = limit, .length = DAY, .is_durable = true};
    struct count count;
    TRY(counters_take(task, text_of(key), day, &count));
    if (count.is_admitted) {
        return NULL;
    }
    struct error *error =
        error_new(task->arena, ERROR_TOO_MANY, "too_many_mails",
                  "There have been too many %s in the last day. Try again tomorrow", what);
    error->event = "rate_limit_exceeded";
    return error;
}

/* Most providers deliver ana+anything@ to ana@, so a tag does not make another recipient. */
static const char *mailbox_of(struct arena *arena, const char *email)
{
    struct text domain = text_of(users_key(arena, email));
    struct text tagged = text_cut(&domain, '@');
    struct text name = text_cut(&tagged, '+');
    return arena_format(arena, "%.*s@%.*s", TEXT_FORMAT(name), TEXT_FORMAT(domain));
}

const struct error *mail_limit_recipient(struct task *task, const char *type, const char *email)
{
    const char *hash = crypto_sha256_hex(task->arena, text_of(mailbox_of(task->arena, email)));
    return mail_limit_take(task, arena_format(task->arena, "%s to %s", type, hash),
                           MAX_DAILY_MAILS_TO_ADDRESS, "such mails to this address");
}

const struct error *mail_queue_notice(struct task *task, const struct mail_kind *kind,
                                      const char *topic, const char *email, json_t *data)
{
    const struct error *refusal = mail_limit_recipient(task, topic, email);
    if (refusal != NULL) {
        return refusal->kind == ERROR_TOO_MANY ? NULL : refusal;
    }
    return mail_queue(task, kind, email, data);
}
