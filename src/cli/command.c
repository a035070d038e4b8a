#include "cli/command.h"

#include "app/app.h"
#include "base/clock.h"
#include "base/text/units.h"
#include "db/database.h"

const struct error *invocation_open(struct invocation *invocation)
{
    struct task *task = &invocation->task;
    struct services *services = NULL;
    TRY(app_open(task->arena, invocation->settings, false, &services));
    *task = task_new(services, task->arena, clock_now(), task->endpoint);
    return app_adopt_served_url(task, invocation->settings);
}

void invocation_await_servers(void)
{
    clock_sleep(DATABASE_WATCH_INTERVAL + DATABASE_WATCH_INTERVAL / 2);
}

const struct error *invocation_duration(const struct invocation *invocation, const char *name,
                                        int64_t minimum, int64_t maximum, int64_t *duration)
{
    struct arena *arena = invocation->task.arena;
    const char *typed = json_get_text(invocation->values, name);
    if (typed == NULL || (duration_parse(text_of(typed), duration) && *duration >= minimum &&
                          *duration <= maximum)) {
        return NULL;
    }
    return error_in_field(arena, name, "must be a duration such as 2h, from %s to %s",
                          duration_describe(arena, minimum), duration_describe(arena, maximum));
}

const struct error *invocation_address(const struct invocation *invocation, const char *name,
                                       struct address *address)
{
    struct text typed = text_of(json_get_text(invocation->values, name));
    if (text_ends_with(typed, "/64")) {
        typed = text_cut(&typed, '/');
    }
    if (!address_parse(typed, address)) {
        return error_in_field(invocation->task.arena, name, "must be one IP address");
    }
    return NULL;
}
