#include "base/text/buffer.h"
#include "base/threads/waiters.h"
#include "support.h"

struct sleeper {
    struct waiter waiter;
    struct buffer *woken;
    char name;
};

static void note_waking(void *context)
{
    const struct sleeper *sleeper = context;
    buffer_add_byte(sleeper->woken, sleeper->name);
}

static struct waiter *add(struct waiters *waiters, struct buffer *woken, char name,
                          const char *topic)
{
    struct sleeper *sleeper = ARENA_NEW(woken->arena, struct sleeper);
    *sleeper = (struct sleeper){{.wake = note_waking, .context = sleeper}, woken, name};
    waiters_add(waiters, &sleeper->waiter, topic);
    return &sleeper->waiter;
}

static void the_longest_waiter_for_the_topic_wakes_and_only_once(void **state)
{
    struct waiters *waiters = waiters_new(*state);
    struct buffer woken = buffer_new(*state, KIB);
    for (int number = 0; number < 1000; number++) {
        add(waiters, &woken, 'x', arena_format(*state, "other %d", number));
    }
    add(waiters, &woken, 'a', "turn");
    add(waiters, &woken, 'b', "turn");
    waiters_wake_one(waiters, "turn");
    assert_string_equal(buffer_string(&woken), "a");
    waiters_wake_one(waiters, "turn");
    waiters_wake_one(waiters, "turn");
    assert_string_equal(buffer_string(&woken), "ab");
}

static void a_waiter_can_be_removed_before_or_after_it_wakes(void **state)
{
    struct waiters *waiters = waiters_new(*state);
    struct buffer woken = buffer_new(*state, KIB);
    struct waiter *first = add(waiters, &woken, 'a', "turn");
    struct waiter *second = add(waiters, &woken, 'b', "turn");
    add(waiters, &woken, 'c', "turn");
    waiters_remove(waiters, first);
    waiters_wake_one(waiters, "turn");
    waiters_remove(waiters, second);
    waiters_wake_one(waiters, "turn");
    assert_string_equal(buffer_string(&woken), "bc");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ARENA_TEST(the_longest_waiter_for_the_topic_wakes_and_only_once),
        ARENA_TEST(a_waiter_can_be_removed_before_or_after_it_wakes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
