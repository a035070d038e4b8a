#include "base/threads/thread.h"

#include "base/files.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <sys/eventfd.h>

struct ticker {
    pthread_t thread;
    int stop_signal;
    int64_t interval;
    void (*tick)(void *);
    void *context;
};

const struct error *thread_start(struct arena *arena, const char *name, void *(*run)(void *),
                                 void *context, pthread_t *thread)
{
    int failure = pthread_create(thread, NULL, run, context);
    if (failure != 0) {
        errno = failure;
        return error_from_errno(arena, "cannot start the %s thread", name);
    }
    pthread_setname_np(*thread, name);
    return NULL;
}

static void *run_ticker(void *context)
{
    const struct ticker *ticker = context;
    struct pollfd stop = {.fd = ticker->stop_signal, .events = POLLIN};
    do {
        ticker->tick(ticker->context);
    } while (poll(&stop, 1, (int)ticker->interval) <= 0);
    return NULL;
}

static void stop_ticker(void *context)
{
    const struct ticker *ticker = context;
    eventfd_write(ticker->stop_signal, 1);
    pthread_join(ticker->thread, NULL);
}

const struct error *ticker_start(struct arena *arena, const char *name, int64_t interval,
                                 void (*tick)(void *), void *context)
{
    struct ticker *ticker = ARENA_NEW(arena, struct ticker);
    *ticker = (struct ticker){
        .stop_signal = eventfd(0, EFD_CLOEXEC),
        .interval = interval,
        .tick = tick,
        .context = context,
    };
    if (ticker->stop_signal < 0) {
        return error_from_errno(arena, "cannot start the %s thread", name);
    }
    file_close_with(arena, ticker->stop_signal);
    TRY(thread_start(arena, name, run_ticker, ticker, &ticker->thread));
    arena_defer(arena, stop_ticker, ticker);
    return NULL;
}

int64_t thread_core_count(void)
{
    cpu_set_t cores;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}
