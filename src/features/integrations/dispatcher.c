/* The threads that empty the outbox. Each kind of integration has a dispatcher, which polls for due
 * notices and never waits for a receiver. It starts a sender thread for each integration that has
 * some, so a slow receiver delays no other.
 *
 * One sender works through an integration's notices in order. When it has waited a while for an
 * answer, another starts beside it, so one slow notice does not delay the rest.
 *
 * A send may take far longer than its lease, which is short so that the notices of a node that has
 * died are soon taken over. The dispatcher therefore renews the leases of its senders. */
#include "features/integrations/integrations.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/threads/thread.h"
#include "features/integrations/rules.h"
#include "net/fetch.h"

#include <stdatomic.h>

enum {
    POLL_INTERVAL = 500,
    RENEWAL_INTERVAL = OUTBOX_LEASE / 4,
    /* A send that has taken this long may be overtaken. */
    SLOW_SEND = 3 * SECOND,
    MAX_SENDERS = 32,
    /* The remaining threads are kept for integrations that have none. */
    MAX_SENDERS_FOR_OVERTAKING = MAX_SENDERS / 2,
    /* How many batches a sender may send before it frees its place for another integration. */
    MAX_BATCHES_PER_TURN = 200,
};

struct sender {
    const struct services *services;
    int64_t integration_id; /* 0 if this place is free */
    pthread_t thread;
    atomic_bool has_finished;

    pthread_mutex_t lock;      /* guards the members below */
    const struct row *notices; /* those being sent, or NULL */
    int64_t leased_at;
    int64_t sending_since; /* by the steady clock */
};

struct dispatcher {
    const struct services *services;
    const struct integration_kind *kind;
    int64_t last_polled_at; /* starts at INT64_MAX: the last run's clock may have been ahead */
    struct sender senders[MAX_SENDERS];
};

static void set_notices(struct sender *sender, const struct row *notices, int64_t leased_at)
{
    pthread_mutex_lock(&sender->lock);
    sender->notices = notices;
    sender->leased_at = leased_at;
    sender->sending_since = clock_steady();
    pthread_mutex_unlock(&sender->lock);
}

static const struct error *send_batch(struct task *task, struct sender *sender, bool *may_continue)
{
    struct batch batch;
    TRY(outbox_claim(task, sender->integration_id, &batch));
    if (batch.notices == NULL) {
        return NULL;
    }
    set_notices(sender, batch.notices, task->now);
    const struct error *failure = outbox_send(task, &batch);
    set_notices(sender, NULL, 0);
    task->now = clock_now();
    TRY(outbox_settle(task, &batch, failure));
    *may_continue = failure == NULL || failure == &error_nothing_to_send;
    return NULL;
}

static void *run_sender(void *context)
{
    struct sender *sender = context;
    bool may_continue = true;
    for (int count = 0; may_continue && count < MAX_BATCHES_PER_TURN; count++) {
        struct task task = task_new(sender->services, arena_new(), clock_now(), "outbox");
        may_continue = false;
        const struct error *error = send_batch(&task, sender, &may_continue);
        if (error != NULL) {
            log_error("cannot use the outbox: %s", error_explain(error));
        }
        arena_free(task.arena);
    }
    atomic_store(&sender->has_finished, true);
    return NULL;
}

static void join(struct sender *sender)
{
    pthread_join(sender->thread, NULL);
    sender->integration_id = 0;
}

/* A renewal that fails is tried again at the next poll. */
static void renew_lease(struct task *task, struct sender *sender)
{
    pthread_mutex_lock(&sender->lock);
    task->now = clock_now();
    bool is_due =
        task->now < sender->leased_at || task->now - sender->leased_at >= RENEWAL_INTERVAL;
    if (sender->notices != NULL && is_due &&
        IN_TRANSACTION(&task->db, outbox_query_renew(task, sender->notices, OUTBOX_LEASE)) ==
            NULL) {
        sender->leased_at = task->now;
    }
    pthread_mutex_unlock(&sender->lock);
}

static bool is_slow(struct sender *sender)
{
    pthread_mutex_lock(&sender->lock);
    bool has_waited =
        sender->notices != NULL && clock_steady() - sender->sending_since >= SLOW_SEND;
    pthread_mutex_unlock(&sender->lock);
    return has_waited;
}

/* Returns a free place for one more sender of the integration, or NULL if it may not have one. */
static struct sender *find_place(struct dispatcher *dispatcher, int64_t integration_id)
{
    struct sender *place = NULL;
    int running = 0;
    int own = 0;
    for (size_t index = 0; index < MAX_SENDERS; index++) {
        struct sender *sender = &dispatcher->senders[index];
        if (sender->integration_id == 0) {
            place = sender;
            continue;
        }
        running++;
        if (sender->integration_id == integration_id) {
            own++;
            if (!is_slow(sender)) {
                return NULL;
            }
        }
    }
    bool may_overtake =
        own < dispatcher->kind->channel->max_senders && running < MAX_SENDERS_FOR_OVERTAKING;
    return own == 0 || may_overtake ? place : NULL;
}

static void start_sender(struct arena *arena, struct dispatcher *dispatcher, int64_t integration_id)
{
    struct sender *sender = find_place(dispatcher, integration_id);
    if (sender == NULL) {
        return;
    }
    sender->integration_id = integration_id;
    atomic_store(&sender->has_finished, false);
    const struct error *error = thread_start(arena, "sender", run_sender, sender, &sender->thread);
    if (error != NULL) {
        sender->integration_id = 0;
        log_error("cannot use the outbox: %s", error_explain(error));
    }
}

/* A database outage is not logged here, because the database's other users already log it. */
static void dispatch(void *context)
{
    struct dispatcher *dispatcher = context;
    struct task task = task_new(dispatcher->services, arena_new(), clock_now(), "outbox");
    for (size_t index = 0; index < MAX_SENDERS; index++) {
        struct sender *sender = &dispatcher->senders[index];
        if (sender->integration_id != 0 && atomic_load(&sender->has_finished)) {
            join(sender);
        } else if (sender->integration_id != 0) {
            renew_lease(&task, sender);
        }
    }
    bool is_clock_set_back = task.now < dispatcher->last_polled_at;
    if (!is_clock_set_back || outbox_rewind(&task) == NULL) {
        dispatcher->last_polled_at = task.now;
    }
    struct strings types = {0};
    const struct row *row = NULL;
    /* The first call keeps the subscriptions in the cache. The audit observer
     * cannot do that, because what is read inside a transaction is not cached. */
    if (integrations_subscribed_types(&task, &types) == NULL &&
        integration_query_due(&task, dispatcher->kind->name, &row) == NULL) {
        for (; row != NULL; row = row->next) {
            start_sender(task.arena, dispatcher, row_integer(row, "id"));
        }
    }
    arena_free(task.arena);
}

static void join_all(void *context)
{
    struct dispatcher *dispatcher = context;
    for (size_t index = 0; index < MAX_SENDERS; index++) {
        if (dispatcher->senders[index].integration_id != 0) {
            join(&dispatcher->senders[index]);
        }
    }
}

static void interrupt(void *fetcher)
{
    fetcher_interrupt(fetcher);
}

/* A stop runs the clean-ups in reverse: it ends the dispatcher, interrupts the sends, and then
 * waits for the senders. */
const struct error *integrations_start(struct arena *arena, const struct services *services)
{
    const struct integration_kind *const *kind = integrations_feature.integration_kinds;
    for (; *kind != NULL; kind++) {
        struct dispatcher *dispatcher = ARENA_NEW(arena, struct dispatcher);
        dispatcher->services = services;
        dispatcher->kind = *kind;
        dispatcher->last_polled_at = INT64_MAX;
        for (size_t index = 0; index < MAX_SENDERS; index++) {
            dispatcher->senders[index].services = services;
            pthread_mutex_init(&dispatcher->senders[index].lock, NULL);
        }
        arena_defer(arena, join_all, dispatcher);
        arena_defer(arena, interrupt, services->fetcher);
        TRY(ticker_start(arena, (*kind)->name, POLL_INTERVAL, dispatch, dispatcher));
    }
    return NULL;
}
