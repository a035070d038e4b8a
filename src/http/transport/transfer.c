#include "http/transport/transfer.h"

#include "base/clock.h"
#include "base/log.h"

/* A request that the cache can answer then takes one allocation. */
enum {
    REQUEST_ARENA_SIZE = 4 * KIB
};

enum {
    MAX_RECEIPT_PAUSE = SECOND / 4
};

struct transfer *transfer_start(struct connection *connection)
{
    const struct transport *transport = connection->loop->transport;
    const struct application *application = transport->application;
    struct arena *arena = arena_new_sized(REQUEST_ARENA_SIZE);
    struct transfer *transfer = ARENA_NEW(arena, struct transfer);
    transfer->connection = connection;
    transfer->transport = transport;
    transfer->request = application->start(application->context, arena, clock_now());
    transfer->request->peer = connection->peer;
    connection->transfer = transfer;
    atomic_fetch_add_explicit(&connection->loop->request_count, 1, memory_order_relaxed);
    return transfer;
}

void transfer_refuse(struct transfer *transfer, const struct error *error)
{
    transfer->transport->application->fail(transfer->request, error);
    transfer->is_body_done = false;
    transfer->step = (struct step){.need = NEED_SEND};
    transfer->connection->state = ADVANCING;
}

static void begin_wait(struct transfer *transfer, enum connection_state afterwards)
{
    transfer->after_wait = afterwards;
    transfer->connection->state = WAITING;
    transfer->connection->deadline = INT64_MAX;
}

/* From any thread. The loop may free the transfer as soon as this has posted. */
static void end_wait(void *context)
{
    const struct transfer *transfer = context;
    loop_post(transfer->connection->loop, &transfer->connection->message);
}

static void advance_on_worker(void *context)
{
    struct transfer *transfer = context;
    transfer->step =
        transfer->transport->application->advance(transfer->request, transfer->step.pool);
    end_wait(transfer);
}

bool transfer_advance_in_pool(struct transfer *transfer)
{
    struct pool *pool = transfer->transport->pools[transfer->step.pool];
    if (!(transfer->step.is_admitted ? pool_reserve_past_capacity(pool) : pool_reserve(pool))) {
        return false;
    }
    begin_wait(transfer, ADVANCING);
    transfer->job = (struct pool_job){.run = advance_on_worker, .context = transfer};
    pool_submit(pool, &transfer->job);
    return true;
}

static void fetch_on_worker(void *context)
{
    struct transfer *transfer = context;
    sender_fetch(transfer->sender);
    end_wait(transfer);
}

bool transfer_fetch_in_pool(struct transfer *transfer, enum pool_kind pool)
{
    if (!pool_reserve_past_capacity(transfer->transport->pools[pool])) {
        return false;
    }
    begin_wait(transfer, SENDING_RESPONSE);
    transfer->job = (struct pool_job){.run = fetch_on_worker, .context = transfer};
    pool_submit(transfer->transport->pools[pool], &transfer->job);
    return true;
}

void transfer_await_stream(struct transfer *transfer)
{
    begin_wait(transfer, SENDING_RESPONSE);
    stream_await(transfer->request->response.source.stream, end_wait, transfer);
}

static void on_timer(struct ev_loop *events, struct ev_timer *timer, int flags)
{
    (void)events;
    (void)flags;
    end_wait(timer->data);
}

void transfer_sleep(struct transfer *transfer)
{
    const struct task *task = &transfer->request->task;
    struct ev_loop *events = transfer->connection->loop->events;
    begin_wait(transfer, ADVANCING);
    transfer->is_asleep = true;
    transfer->step = (struct step){.need = NEED_POOL, .pool = POOL_NONE};
    /* A timer counts from the time that the loop read last, which would make the sleep too short.
     */
    ev_now_update(events);
    ev_timer_init(&transfer->timer, on_timer, (double)task->sleep.duration / SECOND, 0);
    transfer->timer.data = transfer;
    ev_timer_start(events, &transfer->timer);
    if (task->sleep.topic != NULL) {
        transfer->waiter = (struct waiter){.wake = end_wait, .context = transfer};
        waiters_add(task->services->waiters, &transfer->waiter, task->sleep.topic);
    }
}

static void look_again(struct ev_loop *events, struct ev_timer *timer, int flags)
{
    (void)events;
    (void)flags;
    connection_run(timer->data);
}

void transfer_look_again_soon(struct transfer *transfer)
{
    struct ev_loop *events = transfer->connection->loop->events;
    transfer->last_pause = MINIMUM(2 * transfer->last_pause + 1, MAX_RECEIPT_PAUSE);
    ev_timer_stop(events, &transfer->timer);
    ev_timer_init(&transfer->timer, look_again, (double)transfer->last_pause / SECOND, 0);
    transfer->timer.data = transfer->connection;
    ev_timer_start(events, &transfer->timer);
}

void transfer_wake(struct transfer *transfer)
{
    if (!transfer->is_asleep) {
        return;
    }
    const struct task *task = &transfer->request->task;
    transfer->is_asleep = false;
    ev_timer_stop(transfer->connection->loop->events, &transfer->timer);
    if (task->sleep.topic != NULL) {
        waiters_remove(task->services->waiters, &transfer->waiter);
    }
}

/* If the stored file failed while it was being sent, the client lacks it however many bytes went
 * out. Returns whether the file has been deleted meanwhile. */
static bool review_file(struct transfer *transfer)
{
    const struct response *response = &transfer->request->response;
    if (transfer->sender == NULL) {
        return false;
    }
    bool is_deleted = false;
    const struct error *fault = sender_fault(transfer->sender);
    if (response_has_source(response)) {
        fault = blobs_check_source(response->arena, &response->source, &is_deleted);
    }
    if (fault != NULL) {
        transfer->transport->application->report(transfer->request, fault);
        transfer->was_sent = false;
    }
    if (transfer->request->meter != NULL) {
        transfer->request->meter->is_damaged = fault != NULL;
    }
    return is_deleted;
}

/* False if it must be called again where it may wait. */
static bool call_after_sending(struct transfer *transfer, bool may_wait)
{
    struct request *request = transfer->request;
    if (request->after_sending == NULL) {
        return true;
    }
    request->task.db.may_wait = may_wait;
    const struct error *error = request->after_sending(request, transfer->was_sent);
    if (error_is_run_again(error)) {
        return false;
    }
    if (error != NULL) {
        log_error("after %s: %s", request->task.endpoint, error_explain(error));
    }
    request->after_sending = NULL;
    return true;
}

static void free_request(void *context)
{
    struct transfer *transfer = context;
    call_after_sending(transfer, true);
    response_withdraw(&transfer->request->response);
    arena_free(transfer->request->task.arena);
}

void transfer_end(struct transfer *transfer)
{
    transfer_wake(transfer);
    ev_timer_stop(transfer->connection->loop->events, &transfer->timer);
    ev_timer_stop(transfer->connection->loop->events, &transfer->pause_timer);
    transfer->connection->transfer = NULL;
    atomic_fetch_sub_explicit(&transfer->connection->loop->request_count, 1, memory_order_relaxed);
    /* Deleting the spool of a broken upload, or closing a deleted file, can take seconds. */
    bool frees_disk = review_file(transfer) || transfer->request->uploads != NULL;
    bool needs_worker = !call_after_sending(transfer, false) || frees_disk;
    struct pool *workers = transfer->transport->pools[POOL_WORKER];
    if (needs_worker && pool_reserve_past_capacity(workers)) {
        transfer->job = (struct pool_job){.run = free_request, .context = transfer};
        pool_submit(workers, &transfer->job);
    } else {
        free_request(transfer);
    }
}
