/* The life of a notice in the outbox. A node takes a lease on it, sends it, and deletes it once the
 * receiver has accepted it. So a notice is sent at least once: again if the answer was lost, or if
 * the node stopped before it came. */
#include "features/integrations/integrations.h"

#include "base/clock.h"
#include "base/lifetime.h"
#include "base/log.h"
#include "base/text/unicode.h"
#include "core/counters.h"
#include "features/integrations/rules.h"
#include "features/integrations/settings.h"

#include <inttypes.h>

enum {
    FIRST_RETRY_PAUSE = 5 * SECOND,
    MAX_DOUBLINGS = 10,
    MAX_RETRY_PAUSE = HOUR,
    PAUSE_AFTER_FAILURE = 2 * SECOND,
    MAX_FAILURE_LENGTH = 500,
    /* A test occupies one of the upload pool's few threads for as long as the receiver takes to
     * respond. */
    MAX_CONCURRENT_TESTS = 2,
    TEST_TIMEOUT = 30 * SECOND,
};

const struct error error_nothing_to_send = {
    .kind = ERROR_NOT_FOUND, .code = "nothing_to_send", .message = "There is nothing to send"};

const struct error error_receiver_gone = {
    .kind = ERROR_NOT_FOUND, .code = "receiver_gone", .message = "the receiver answered 410"};

int64_t channel_retry_at(int64_t retry_after)
{
    return retry_after == 0 ? 0 : clock_now() + MINIMUM(retry_after, MAX_RETRY_PAUSE);
}

static const struct notice *notices_of(struct arena *arena, const struct row *row)
{
    if (row == NULL) {
        return NULL;
    }
    struct notice *notice = ARENA_NEW(arena, struct notice);
    *notice = (struct notice){
        .next = notices_of(arena, row->next),
        .row = row,
        .message_id = row_text(row, "message_id"),
        .created_at = row_integer(row, "created_at"),
        .type = row_text(row, "type"),
        .recipient = row_text(row, "recipient"),
        .event = json_read(arena, row_text(row, "payload")),
    };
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
    return MAXIMUM(task->now + pause - pause * jitter / UINT16_MAX / 4, failure->retry_at);
}

static const struct error *record_outcome(struct task *task, int64_t integration_id,
                                          const struct error *failure, int64_t pause)
{
    const char *why = explain(task->arena, failure);
    if (failure != NULL) {
        pause = MAXIMUM(pause, failure->retry_at - task->now);
    }
    TRY(integration_query_record_outcome(task, integration_id, why, pause));
    if (failure == &error_receiver_gone) {
        return integration_query_disable(task, integration_id, why);
    }
    return NULL;
}

static const struct error *settle(struct task *task, const struct batch *batch,
                                  const struct error *failure)
{
    const struct integration *integration = &batch->integration;
    TRY(record_outcome(task, integration->id, failure,
                       failure == NULL ? integration->kind->channel->pause : PAUSE_AFTER_FAILURE));
    const char *why = explain(task->arena, failure);
    for (const struct row *notice = batch->notices; notice != NULL; notice = notice->next) {
        int64_t id = row_integer(notice, "id");
        if (failure == NULL) {
            TRY(outbox_query_delete(&task->db, id));
        } else {
            TRY(outbox_query_postpone(&task->db, id, next_attempt(task, notice, failure), why));
        }
    }
    return NULL;
}

const struct error *outbox_settle(struct task *task, const struct batch *batch,
                                  const struct error *failure)
{
    if (failure == &error_nothing_to_send) {
        return outbox_query_delete(&task->db, row_integer(batch->notices, "id"));
    }
    if (failure != NULL) {
        log_warning("integration %" PRId64 " cannot send: %s", batch->integration.id,
                    error_explain(failure));
    }
    return IN_TRANSACTION(&task->db, settle(task, batch, failure));
}

const struct error *outbox_claim(struct task *task, int64_t integration_id, struct batch *batch)
{
    const struct row *row = NULL;
    *batch = (struct batch){0};
    TRY(integration_query_if_due(task, integration_id, &row));
    if (row == NULL) {
        return NULL;
    }
    batch->integration = integration_of(task, row);
    int64_t count = batch->integration.kind->channel->batch_size;
    return IN_TRANSACTION(
        &task->db, outbox_query_claim(task, integration_id, count, OUTBOX_LEASE, &batch->notices));
}

const struct error *outbox_send(struct task *task, const struct batch *batch)
{
    return batch->integration.kind->channel->send(task, &batch->integration,
                                                  notices_of(task->arena, batch->notices));
}

const struct error *outbox_rewind(struct task *task)
{
    return IN_TRANSACTION(&task->db, outbox_query_rewind(task, OUTBOX_LEASE + CLOCK_TOLERANCE,
                                                         MAX_RETRY_PAUSE + CLOCK_TOLERANCE));
}

static const struct error *send_test(struct task *task, const struct integration *integration,
                                     const char *recipient)
{
    struct arena *arena = task->arena;
    json_t *event =
        json_build(arena, "{s:s, s:s, s:{s:s}, s:{}}", "event_type", TEST_NOTICE, "outcome",
                   "success", "actor", "username", task->actor.username, "metadata");
    json_set_time(event, "timestamp", task->now);
    struct notice notice = {.message_id = crypto_random_hex(arena, DIGEST_SIZE / 2),
                            .created_at = task->now,
                            .type = TEST_NOTICE,
                            .recipient = recipient,
                            .event = event};
    return integration->kind->channel->send(task, integration, &notice);
}

static const struct error *run_test(struct task *task, const struct row *row, const char *recipient)
{
    struct arena *arena = task->arena;
    struct integration integration = integration_of(task, row);
    const struct integration_kind *kind = integration.kind;
    integration.timeout = TEST_TIMEOUT;
    const struct error *failure = NULL;
    if (kind->channel != NULL) {
        failure = send_test(task, &integration, recipient);
    } else if (kind->probe != NULL) {
        failure = kind->probe(task, &integration);
    }
    TRY(IN_TRANSACTION(&task->db, record_outcome(task, integration.id, failure, 0)));
    if (failure != NULL) {
        const char *why = explain(arena, failure);
        log_warning("integration %" PRId64 " cannot send: %s", integration.id, why);
        return error_new(arena, ERROR_CONFLICT, "test_failed", "The test failed: %s", why);
    }
    return kind->channel == NULL ? NULL : outbox_query_retry(task, integration.id);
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
    const struct error *error = run_test(task, row, recipient);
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
     * noticed. The clock is read again, since the jobs before this one may have taken long, and a
     * notice queued meanwhile would look like the work of such a clock. */
    struct task present = task_new(task->services, task->arena, clock_now(), task->endpoint);
    TRY(outbox_rewind(&present));
    return outbox_query_prune(&task->db, task->now - task->settings->audit_retention);
}
