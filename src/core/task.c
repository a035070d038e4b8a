#include "core/task.h"

#include <assert.h>

/* MAX_WAITS bounds what a request can allocate by being run again and again. */
enum {
    FIRST_PAUSE = 125,
    MAX_PAUSE_DOUBLINGS = 3,
    MAX_WAITS = 128
};

const struct error *task_sleep(struct task *task, int64_t duration)
{
    /* A sleeping request must hold no connection and no lock. */
    assert(task->db.depth == 0);
    task->sleep.duration = duration;
    task->sleep.topic = NULL;
    return &error_sleep;
}

const struct error *task_wait_for(struct task *task, const char *topic)
{
    if (task->sleep.wait_count == MAX_WAITS) {
        return &error_busy;
    }
    int64_t pause = FIRST_PAUSE << MINIMUM(task->sleep.wait_count, MAX_PAUSE_DOUBLINGS);
    const struct error *asleep = task_sleep(task, pause);
    task->sleep.topic = topic;
    task->sleep.wait_count++;
    return asleep;
}
