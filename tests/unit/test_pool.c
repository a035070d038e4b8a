#include "base/threads/thread_pool.h"
#include "support.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    CAPACITY = 50,
    THREAD_COUNT = 4
};

struct ticket {
    struct pool_job job;
    atomic_int *next_turn;
    int turn;
};

static void take_turn(void *context)
{
    struct ticket *ticket = context;
    ticket->turn = atomic_fetch_add(ticket->next_turn, 1);
}

/* Waits at the barrier twice: once to tell the test that it is running, and again to be
 * released. */
static void hold_thread(void *barrier)
{
    pthread_barrier_wait(barrier);
    pthread_barrier_wait(barrier);
}

static void queue_tickets(struct pool *pool, struct ticket *tickets, atomic_int *next_turn)
{
    for (size_t index = 0; index < CAPACITY; index++) {
        tickets[index] = (struct ticket){.job = {.run = take_turn, .context = &tickets[index]},
                                         .next_turn = next_turn};
        assert_true(pool_reserve(pool));
        pool_submit(pool, &tickets[index].job);
    }
}

static void a_full_queue_refuses_and_a_stop_runs_all_that_it_took(void **state)
{
    struct pool *pool = NULL;
    assert_succeeds(
        pool_start(*state, (struct pool_options){"test", THREAD_COUNT, CAPACITY, false}, &pool));
    pthread_barrier_t barrier;
    pthread_barrier_init(&barrier, NULL, THREAD_COUNT + 1);
    struct pool_job holders[THREAD_COUNT];
    for (size_t index = 0; index < THREAD_COUNT; index++) {
        holders[index] = (struct pool_job){.run = hold_thread, .context = &barrier};
        assert_true(pool_reserve(pool));
        pool_submit(pool, &holders[index]);
    }
    pthread_barrier_wait(&barrier);
    struct ticket tickets[CAPACITY];
    atomic_int next_turn = 0;
    queue_tickets(pool, tickets, &next_turn);
    bool has_room = pool_reserve(pool);
    pthread_barrier_wait(&barrier);
    assert_false(has_room);
    pool_stop(pool);
    assert_int_equal(atomic_load(&next_turn), CAPACITY);
    assert_false(pool_reserve(pool));
    pthread_barrier_destroy(&barrier);
}

static void jobs_run_in_the_order_of_arrival(void **state)
{
    struct pool *pool = NULL;
    assert_succeeds(pool_start(*state, (struct pool_options){"test", 1, CAPACITY, false}, &pool));
    struct ticket tickets[CAPACITY];
    atomic_int next_turn = 0;
    queue_tickets(pool, tickets, &next_turn);
    pool_stop(pool);
    for (int index = 0; index < CAPACITY; index++) {
        assert_int_equal(tickets[index].turn, index);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(a_full_queue_refuses_and_a_stop_runs_all_that_it_took),
        ARENA_TEST(jobs_run_in_the_order_of_arrival),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
