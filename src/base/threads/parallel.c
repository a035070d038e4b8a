#include "base/threads/parallel.h"

#include "base/threads/thread.h"

#include <stdatomic.h>

struct progress {
    struct parallel_loop loop;
    atomic_size_t next_index;
    atomic_bool has_failed;
    /* Written only by the thread that set `has_failed`. */
    const struct error *error;
    struct arena *error_arena;
};

static void *run_calls(void *context)
{
    struct progress *progress = context;
    while (!atomic_load(&progress->has_failed)) {
        size_t index = atomic_fetch_add(&progress->next_index, 1);
        if (index >= progress->loop.count) {
            break;
        }
        struct arena *arena = arena_new();
        const struct error *error = progress->loop.run(arena, index, progress->loop.context);
        if (error != NULL && !atomic_exchange(&progress->has_failed, true)) {
            progress->error = error;
            progress->error_arena = arena;
        } else {
            arena_free(arena);
        }
    }
    return NULL;
}

const struct error *parallel_for(struct arena *arena, struct parallel_loop loop)
{
    struct progress progress = {.loop = loop};
    struct arena *scratch = arena_new();
    pthread_t *threads = ARENA_ARRAY(scratch, pthread_t, loop.max_threads);
    size_t started = 0;
    /* If a thread cannot be started, the others do its share. */
    while (started + 1 < MINIMUM(loop.count, loop.max_threads) &&
           thread_start(scratch, "parallel", run_calls, &progress, &threads[started]) == NULL) {
        started++;
    }
    run_calls(&progress);
    for (size_t index = 0; index < started; index++) {
        pthread_join(threads[index], NULL);
    }
    arena_free(scratch);
    if (progress.error != NULL) {
        arena_adopt(arena, progress.error_arena);
    }
    return progress.error;
}
