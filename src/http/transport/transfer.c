/* Drives an exchange from libmicrohttpd's callbacks, around the library's rules:
 *
 * - A response in the first call closes the connection, so a request without a body waits for the
 *   second. One with a body is judged in the first, before the body is asked for.
 * - No response can be queued in the middle of a body. The rest is thrown away first.
 * - Only the handler may suspend, and it must do so before a worker can resume. */
#include "http/transport/daemon.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text/buffer.h"
#include "base/threads/waiters.h"

/* An upload must bring PROGRESS_STEP bytes within each transfer_timeout. */
enum {
    PROGRESS_STEP = 16 * KIB,
    MAX_QUERY_LENGTH = 32 * KIB
};
#define MAX_DISCARDED (256 * MIB)

struct transfer {
    struct request *request;
    struct server *server;
    struct MHD_Connection *handle;
    struct connection *connection;
    enum pool_kind pool; /* of the job */
    struct pool_job job;
    struct timer timer;
    struct waiter waiter;
    bool has_read_headers; /* whether the first call is over */
    bool has_queued_response;
    bool has_sent_all;
    bool has_unread_body;
    size_t since_progress;
    int64_t discarded;
};

static enum MHD_Result add_header(void *request, enum MHD_ValueKind kind, const char *name,
                                  size_t name_size, const char *value, size_t value_size)
{
    (void)kind;
    request_add_header(request, (struct text){name, name_size},
                       (struct text){value == NULL ? "" : value, value_size});
    return MHD_YES;
}

/* The library has split the query, and left it encoded but for each "+"; this joins it again. */
static enum MHD_Result add_argument(void *query, enum MHD_ValueKind kind, const char *name,
                                    const char *value)
{
    (void)kind;
    struct buffer *joined = query;
    size_t index = joined->length;
    buffer_format(joined, "&%s=%s", name, value == NULL ? "" : value);
    for (; index < joined->length; index++) {
        joined->bytes[index] = (char)(joined->bytes[index] == ' ' ? '+' : joined->bytes[index]);
    }
    return MHD_YES;
}

static struct transfer *begin(struct server *server, struct MHD_Connection *handle,
                              const char *path, const char *method)
{
    struct arena *arena = arena_new();
    struct transfer *transfer = ARENA_NEW(arena, struct transfer);
    transfer->server = server;
    transfer->handle = handle;
    transfer->connection =
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    watched_enter(&transfer->connection->watched, PHASE_RESPONSE);

    const struct application *application = server->application;
    struct request *request = application->start(application->context, arena, clock_now());
    transfer->request = request;
    request->peer = transfer->connection->peer;
    MHD_get_connection_values_n(handle, MHD_HEADER_KIND, add_header, request);
    struct buffer query = buffer_new(arena, MAX_QUERY_LENGTH);
    MHD_get_connection_values(handle, MHD_GET_ARGUMENT_KIND, add_argument, &query);
    request->query = text_skip(buffer_text(&query), 1);
    application->route(request, method, text_of(path));
    if (atomic_load_explicit(&server->is_draining, memory_order_relaxed)) {
        response_set_header(&request->response, "Connection", "close");
    }
    transfer->has_unread_body = request_has_body(request);
    return transfer;
}

/* After resuming, the event thread may free the transfer at any moment. */
static void resume(void *context)
{
    const struct transfer *transfer = context;
    MHD_resume_connection(transfer->handle);
}

static void end_sleep(void *context)
{
    struct transfer *transfer = context;
    const struct request *request = transfer->request;
    if (request->task.sleep.topic != NULL) {
        waiters_remove(request->task.services->waiters, &transfer->waiter);
    }
    resume(transfer);
}

static void hasten_sleep(void *context)
{
    struct transfer *transfer = context;
    timers_expire_now(transfer->server->timers, &transfer->timer);
}

static void start_sleep(struct transfer *transfer)
{
    const struct request *request = transfer->request;
    transfer->timer = (struct timer){.fire = end_sleep, .context = transfer};
    if (request->task.sleep.topic != NULL) {
        transfer->waiter = (struct waiter){.wake = hasten_sleep, .context = transfer};
        waiters_add(request->task.services->waiters, &transfer->waiter, request->task.sleep.topic);
    }
    timers_set(transfer->server->timers, &transfer->timer, request->task.sleep.duration);
}

static void run_on_worker(void *context)
{
    struct transfer *transfer = context;
    if (transfer->server->application->advance(transfer->request, transfer->pool).need ==
        NEED_SLEEP) {
        start_sleep(transfer);
    } else {
        resume(transfer);
    }
}

/* At NEED_POOL the connection is suspended, and the transfer is the worker's. */
static enum need advance(struct transfer *transfer)
{
    const struct application *application = transfer->server->application;
    struct step step = application->advance(transfer->request, POOL_NONE);
    if (step.need == NEED_BODY || step.need == NEED_SEND) {
        return step.need;
    }
    transfer->pool = step.pool;
    struct pool *pool = transfer->server->pools[transfer->pool];
    if (!(step.is_admitted ? pool_reserve_past_capacity(pool) : pool_reserve(pool))) {
        application->fail(transfer->request, &error_busy);
        return NEED_SEND;
    }
    watched_enter(&transfer->connection->watched, PHASE_RESPONSE);
    transfer->since_progress = PROGRESS_STEP;
    transfer->job = (struct pool_job){.run = run_on_worker, .context = transfer};
    MHD_suspend_connection(transfer->handle);
    pool_submit(pool, &transfer->job);
    return NEED_POOL;
}

static enum MHD_Result send_response(struct transfer *transfer)
{
    watched_enter(&transfer->connection->watched, PHASE_RESPONSE);
    transfer->has_queued_response = true;
    return response_queue(transfer->server, transfer->handle, transfer->request);
}

static enum MHD_Result on_headers(struct transfer *transfer)
{
    if (!transfer->has_unread_body) {
        transfer->has_read_headers = true;
        return MHD_YES;
    }
    enum need need = advance(transfer);
    if (need == NEED_BODY) {
        transfer->has_read_headers = true;
        transfer->since_progress = 0;
        watched_enter(&transfer->connection->watched, PHASE_BODY);
    }
    return need == NEED_SEND ? send_response(transfer) : MHD_YES;
}

/* Either takes all the data or suspends. Data that is left is offered again only after a resumption
 * or more input; and a suspension with none left would not stop 0.9.75 going on to the next chunk.
 */
static enum MHD_Result on_data(struct transfer *transfer, const char *data, size_t *size)
{
    while (*size > 0) {
        enum need need = advance(transfer);
        if (need == NEED_POOL) {
            return MHD_YES;
        }
        size_t taken = *size;
        if (need == NEED_SEND) {
            transfer->discarded += (int64_t)taken;
        } else {
            taken =
                transfer->server->application->feed(transfer->request, (struct text){data, *size});
        }
        data += taken;
        *size -= taken;
        transfer->since_progress += taken;
    }
    if (transfer->since_progress >= PROGRESS_STEP) {
        transfer->since_progress = 0;
        watched_enter(&transfer->connection->watched, PHASE_BODY);
    }
    return transfer->discarded > MAX_DISCARDED ? MHD_NO : MHD_YES;
}

static enum MHD_Result on_end(struct transfer *transfer)
{
    transfer->has_unread_body = false;
    transfer->server->application->end_body(transfer->request);
    return advance(transfer) == NEED_SEND ? send_response(transfer) : MHD_YES;
}

enum MHD_Result transfer_step(void *server, struct MHD_Connection *handle, const char *path,
                              const char *method, const char *version, const char *data,
                              size_t *data_size, void **state)
{
    (void)version;
    if (*state == NULL) {
        *state = begin(server, handle, path, method);
    }
    struct transfer *transfer = *state;
    if (!transfer->has_read_headers) {
        return on_headers(transfer);
    }
    return *data_size > 0 ? on_data(transfer, data, data_size) : on_end(transfer);
}

/* False if it must be called again where it may wait. */
static bool report_sending(struct transfer *transfer, bool may_wait)
{
    struct request *request = transfer->request;
    request->task.db.may_wait = may_wait;
    const struct error *error = request->after_sending == NULL
                                    ? NULL
                                    : request->after_sending(request, transfer->has_sent_all);
    if (error_is_run_again(error)) {
        return false;
    }
    if (error != NULL) {
        log_error("after %s: %s", request->task.endpoint, error_explain(error));
    }
    request->after_sending = NULL;
    return true;
}

static void wind_up(void *context)
{
    struct transfer *transfer = context;
    report_sending(transfer, true);
    arena_free(transfer->request->task.arena);
}

void transfer_end(void *server, struct MHD_Connection *handle, void **state,
                  enum MHD_RequestTerminationCode reason)
{
    (void)server;
    (void)handle;
    struct transfer *transfer = *state;
    if (transfer == NULL) {
        return;
    }
    *state = NULL;
    struct request *request = transfer->request;
    struct watched *watched = &transfer->connection->watched;
    watched_enter(watched, PHASE_HEADERS);
    transfer->has_sent_all = reason == MHD_REQUEST_TERMINATED_COMPLETED_OK;
    if (transfer->has_unread_body && transfer->has_sent_all) {
        linger_on(transfer->server->linger, watched->socket);
    }
    if (!transfer->has_queued_response) {
        response_withdraw(&request->response);
    } else if (!response_end(transfer->server, request)) {
        transfer->has_sent_all = false;
    }
    /* Deleting the spool of a broken upload can take seconds. */
    bool is_slow = !report_sending(transfer, false) || request->uploads != NULL;
    if (is_slow && pool_reserve_past_capacity(transfer->server->pools[POOL_WORKER])) {
        request_detach(request);
        transfer->job = (struct pool_job){.run = wind_up, .context = transfer};
        pool_submit(transfer->server->pools[POOL_WORKER], &transfer->job);
    } else {
        wind_up(transfer);
    }
}
