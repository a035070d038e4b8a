#include "core/counters.h"

#include "base/text/encoding.h"
#include "core/keyring.h"

enum {
    SITE_ID_SIZE = 6
};

static struct counter_session session_of(const struct task *task)
{
    return (struct counter_session){task->arena, task->now, task->db.may_wait};
}

const struct error *counters_take(struct task *task, struct text key, struct window window,
                                  struct count *count)
{
    return counters_take_from(task->services->counters, task, key, window, count);
}

const struct error *counters_take_from(struct counters *counters, struct task *task,
                                       struct text key, struct window window, struct count *count)
{
    struct counter_session session = session_of(task);
    return counters->take(counters, &session, key, window, count);
}

const struct error *counters_acquire(struct task *task, const char *key, int64_t limit,
                                     struct permit **permit)
{
    struct counter_session session = session_of(task);
    return task->services->counters->acquire(task->services->counters, &session, key, limit,
                                             permit);
}

const struct error *counters_release(struct task *task, struct permit *permit)
{
    if (permit == NULL) {
        return NULL;
    }
    struct counter_session session = session_of(task);
    return task->services->counters->release(task->services->counters, &session, permit);
}

const char *counters_site_id(struct arena *arena, const struct keyring *keyring)
{
    struct digest site = keyring_derive(keyring, "redis namespace");
    return hex_encode(arena, text_head(digest_text(&site), SITE_ID_SIZE));
}
