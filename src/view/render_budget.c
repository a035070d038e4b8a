#include "view/render_budget.h"

#include "base/clock.h"
#include "base/memory.h"

#include <malloc.h>
#include <setjmp.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <time.h>

enum {
    NANOSECONDS_IN_MILLISECOND = 1000 * 1000,
    /* About what malloc() adds to an allocation, for its own header and for alignment. */
    MALLOC_OVERHEAD = 16,
    /* This many calls of the allocator earn the work one more millisecond of CPU time. Real
     * documents make several times as many calls in a millisecond. */
    CALLS_PER_MILLISECOND = 500,
    /* A run that ends with this much allocated returns its free memory to the system. */
    TRIM_THRESHOLD = 2 * 1024 * 1024,
};

struct allocation {
    LIST_ENTRY(allocation) link;
    size_t cost;
    alignas(max_align_t) char bytes[];
};

struct run {
    LIST_HEAD(, allocation) allocations;
    struct render_budget budget;
    size_t memory_left;
    size_t calls;
    int64_t cpu_time_at_start;
    int64_t checked_at;
    jmp_buf exit;
};

/* A library passes no context to its allocator, so the allocator finds the run by its thread. */
/* NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables) */
static _Thread_local struct run run;

static int64_t thread_cpu_time(void)
{
    struct timespec time = {0};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * SECOND + time.tv_nsec / NANOSECONDS_IN_MILLISECOND;
}

static bool is_out_of_time(void)
{
    /* Reading the CPU time takes a system call, so do it once for each tick of a cheap clock. */
    int64_t now = clock_steady();
    if (now == run.checked_at) {
        return false;
    }
    run.checked_at = now;
    int64_t earned = run.budget.initial_cpu_time + (int64_t)run.calls / CALLS_PER_MILLISECOND;
    return thread_cpu_time() - run.cpu_time_at_start > MINIMUM(earned, run.budget.max_cpu_time);
}

void render_budget_check(void)
{
    run.calls++;
    if (run.calls > run.budget.calls || arena_size(run.budget.results) > run.memory_left ||
        is_out_of_time()) {
        render_budget_abandon();
    }
}

static struct allocation *allocation_of(void *memory)
{
    return (struct allocation *)((char *)memory - offsetof(struct allocation, bytes));
}

void render_budget_abandon(void)
{
    longjmp(run.exit, 1);
}

void *render_budget_realloc(void *memory, size_t size)
{
    render_budget_check();
    struct allocation *allocation = memory == NULL ? NULL : allocation_of(memory);
    size_t available = run.memory_left + (allocation == NULL ? 0 : allocation->cost);
    size_t cost = sizeof *allocation + MALLOC_OVERHEAD + size;
    if (size > available || cost > available) {
        render_budget_abandon();
    }
    if (allocation != NULL) {
        LIST_REMOVE(allocation, link);
    }
    allocation = memory_require(realloc(allocation, sizeof *allocation + size));
    allocation->cost = cost;
    LIST_INSERT_HEAD(&run.allocations, allocation, link);
    run.memory_left = available - cost;
    return allocation->bytes;
}

void *render_budget_calloc(size_t count, size_t size)
{
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total)) {
        render_budget_abandon();
    }
    return memset(render_budget_realloc(NULL, total), 0, total);
}

void render_budget_free(void *memory)
{
    if (memory == NULL) {
        return;
    }
    render_budget_check();
    struct allocation *allocation = allocation_of(memory);
    run.memory_left += allocation->cost;
    LIST_REMOVE(allocation, link);
    free(allocation);
}

static bool attempt(void (*work)(void *), void *context)
{
    if (setjmp(run.exit) != 0) {
        return false;
    }
    work(context);
    return true;
}

bool render_budget_run(struct render_budget budget, void (*work)(void *), void *context)
{
    LIST_INIT(&run.allocations);
    run.memory_left = budget.memory;
    run.budget = budget;
    run.calls = 0;
    run.cpu_time_at_start = thread_cpu_time();
    bool is_finished = attempt(work, context);
    struct allocation *allocation = LIST_FIRST(&run.allocations);
    while (allocation != NULL) {
        struct allocation *next = LIST_NEXT(allocation, link);
        free(allocation);
        allocation = next;
    }
    /* glibc keeps freed memory in the heap of the thread that used it. Workers take turns, so each
     * of them would come to hold as much as the largest run. */
    if (budget.memory - run.memory_left + arena_size(budget.results) >= TRIM_THRESHOLD) {
        malloc_trim(0);
    }
    return is_finished;
}
