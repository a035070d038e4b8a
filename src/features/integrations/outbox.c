/* Sends the notices in the outbox. A node takes a lease on a notice, sends it, and deletes it. So a
 * notice is sent once, unless the node dies between sending and deleting. Each kind of integration
 * has its own thread, so that a slow mail server delays no webhook. */
#include "features/integrations/integrations.h"

#include "base/clock.h"
#include "base/lifetime.h"
#include "base/log.h"
#include "base/text/unicode.h"
#include "base/threads/thread.h"
#include "core/counters.h"
#include "features/integrations/rules.h"
#include "features/integrations/settings.h"
#include "net/fetch.h"

#include <inttypes.h>

enum {
    POLL_INTERVAL = 500,
    /* The lease is longer than any send can take. */
    LEASE = MINUTE,
    FIRST_RETRY_PAUSE = 5 * SECOND,
    MAX_DOUBLINGS = 10,
    MAX_RETRY_PAUSE = HOUR,
    PAUSE_AFTER_FAILURE = 2 * SECOND,
    MAX_FAILURE_LENGTH = 500,
    /* How many batches one integration may send before the others of its kind get their turn. */
    MAX_BATCHES_PER_TURN = 200,
    /* A test occupies one of the upload pool's few threads for as long as the receiver takes to
     * respond. */
    MAX_CONCURRENT_TESTS = 2,
};

const struct error error_nothing_to_send = {
    .kind = ERROR_NOT_FOUND, .code = "nothing_to_send", .message = "There is nothing to send"};

struct sender {
    const struct services *services;
    const struct channel *channel;
    int64_t last_polled_at; /* starts at INT64_MAX: the last run's clock may have been ahead */
};

static const struct notice *notices_of(struct arena *arena, const struct row *row)
{
    if (row == NULL) {
        return NULL;
    }
    struct notice *notice = ARENA_NEW(arena, struct notice);
    *notice = (struct notice){notices_of(arena, row->next), row_text(row, "message_id"),
                              row_text(row, "type"), row_text(row, "recipient"),
                              json_read(arena, row_text(row, "payload"))};
    return notice;
}

static const char *explain(struct arena *arena, const struct error *failure)
{
    return failure == NULL
               ? NULL
               : unicode_repair(arena, text_of(error_explain(failure)), MAX_FAILURE_LENGTH);
}

/* Returns the time of the next attempt, with exponential backoff and jitter, or 0 if the notice is
 * to be abandoned. */
static int64_t next_attempt(const struct task *task, const struct row *notice,
                            const struct error *failure)
{
    if (failure->kind == ERROR_NOT_FOUND ||
        task->now - row_integer(notice, "created_at") >
            integration_settings(task->settings)->outbox_patience) {
        return 0;
    }
    int64_t pause = MINIMUM((int64_t)FIRST_RETRY_PAUSE
                                << MINIMUM(row_integer(notice, "attempts"), MAX_DOUBLINGS),
                            MAX_RETRY_PAUSE);
    uint16_t jitter = 0;
    crypto_random(&jitter, sizeof jitter);
    return task->now + pause - pause * jitter / UINT16_MAX / 4;
}

static const struct error *record_outcome(struct task *task, const struct integration *integration,
                                          const struct row *notice, const struct error *failure)
{
    const char *why = explain(task->arena, failure);
    TRY(integration_query_record_outcome(task, integration->id, why,
                                         failure == NULL ? integration->channel->pause
                                                         : PAUSE_AFTER_FAILURE));
    for (; notice != NULL; notice = notice->next) {
        int64_t id = row_integer(notice, "id");
        if (failure == NULL) {
            TRY(outbox_query_delete(&task->db, id));
        } else {
            TRY(outbox_query_postpone(&task->db, id, next_attempt(task, notice, failure), why));
        }
    }
    return NULL;
}

static const struct error *send_batch(struct task *task, const struct integration *integration,
                                      bool *may_continue)
{
    const struct row *rows = NULL;
    TRY(IN_TRANSACTION(
        &task->db,
        outbox_query_claim(task, integration->id, integration->channel->batch_size, LEASE, &rows)));
    if (rows == NULL) {
        return NULL;
    }
    const struct error *failure =
        integration->channel->send(task, integration, notices_of(task->arena, rows));
    if (failure == &error_nothing_to_send) {
        *may_continue = true;
        return outbox_query_delete(&task->db, row_integer(rows, "id"));
    }
    if (failure != NULL) {
        log_warning("integration %" PRId64 " cannot send: %s", integration->id,
                    error_explain(failure));
    }
    *may_continue = failure == NULL && integration->channel->pause == 0;
    task->now = clock_now();
    return IN_TRANSACTION(&task->db, record_outcome(task, integration, rows, failure));
}

static void take_turn(const struct task *parent, const struct integration *integration)
{
    bool may_continue = true;
    for (int count = 0; may_continue && count < MAX_BATCHES_PER_TURN; count++) {
        struct task task = task_new(parent->services, arena_new(), clock_now(), parent->endpoint);
        may_continue = false;
        const struct error *error = send_batch(&task, integration, &may_continue);
        if (error != NULL) {
            log_error("cannot use the outbox: %s", error_explain(error));
        }
        arena_free(task.arena);
    }
}

/* A notice queued while the clock was ahead would otherwise wait until its time comes. */
static const struct error *rewind_outbox(struct task *task)
{
    return IN_TRANSACTION(&task->db, outbox_query_rewind(task, LEASE + CLOCK_TOLERANCE,
                                                         MAX_RETRY_PAUSE + CLOCK_TOLERANCE));
}

/* A database outage is not logged here, because the database's other users already log it. */
static void send_due(void *context)
{
    struct sender *sender = context;
    struct task task = task_new(sender->services, arena_new(), clock_now(), "outbox");
    bool is_clock_set_back = task.now < sender->last_polled_at;
    if (!is_clock_set_back || rewind_outbox(&task) == NULL) {
        sender->last_polled_at = task.now;
    }
    bool has_mail = false;
    const struct row *row = NULL;
    /* The call to integrations_have_mail() keeps the subscriptions in the cache. The audit observer
     * cannot do that, because what is read inside a transaction is not cached. */
    if (integrations_have_mail(&task, &has_mail) == NULL &&
        integration_query_due(&task, sender->channel->kind, &row) == NULL) {
        for (; row != NULL; row = row->next) {
            struct integration integration = integration_of(task.arena, row);
            take_turn(&task, &integration);
        }
    }
    arena_free(task.arena);
}

static void interrupt(void *fetcher)
{
    fetcher_interrupt(fetcher);
}

const struct error *integrations_start(struct arena *arena, const struct services *services)
{
    const struct channel *channels[] = {&mail_channel, &webhook_channel, &sheets_channel};
    for (size_t index = 0; index < COUNT_OF(channels); index++) {
        struct sender *sender = ARENA_NEW(arena, struct sender);
        *sender = (struct sender){services, channels[index], INT64_MAX};
        TRY(ticker_start(arena, sender->channel->kind, POLL_INTERVAL, send_due, sender));
    }
    arena_defer(arena, interrupt, services->fetcher);
    return NULL;
}

static const struct error *send_test(struct task *task, const struct row *row,
                                     const char *recipient)
{
    struct arena *arena = task->arena;
    struct integration integration = integration_of(arena, row);
    json_t *event = json_build(arena, "{s:s, s:s, s:{s:s}, s:{}}", "event_type", "test", "outcome",
                               "success", "actor", "username", task->actor.username, "metadata");
    json_set_time(event, "timestamp", task->now);
    struct notice notice = {.message_id = crypto_random_hex(arena, DIGEST_SIZE / 2),
                            .type = "test",
                            .recipient = recipient,
                            .event = event};
    const char *why = explain(arena, integration.channel->send(task, &integration, &notice));
    TRY(integration_query_record_outcome(task, integration.id, why, 0));
    if (why != NULL) {
        log_warning("integration %" PRId64 " cannot send: %s", integration.id, why);
        return error_new(arena, ERROR_CONFLICT, "test_failed", "The test failed: %s", why);
    }
    return outbox_query_retry(task, integration.id);
}

const struct error *integrations_test(struct task *task, const struct row *row,
                                      const char *recipient)
{
    struct permit *permit = NULL;
    TRY(counters_acquire(task, "tests of integrations", MAX_CONCURRENT_TESTS, &permit));
    if (permit == NULL) {
        return error_new(task->arena, ERROR_CONFLICT, "tests_under_way",
                         "Earlier tests are still waiting for an answer. Try again in a moment");
    }
    const struct error *error = send_test(task, row, recipient);
    TRY(counters_release(task, permit));
    return error;
}

const struct error *integrations_count_waiting(struct task *task, int64_t *count)
{
    return outbox_query_count(&task->db, count);
}

const struct error *integrations_prune(struct task *task)
{
    /* A command, or a node that has since stopped, may have had a wrong clock that no sender
     * noticed. */
    TRY(rewind_outbox(task));
    return outbox_query_prune(&task->db, task->now - task->settings->audit_retention);
}
