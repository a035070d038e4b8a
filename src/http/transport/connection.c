#include "http/transport/connection.h"

#include "base/clock.h"
#include "base/memory.h"
#include "http/transport/held_input.h"
#include "http/transport/transfer.h"

#include <stdlib.h>

enum {
    /* An upload must bring this much within each transfer_timeout. */
    PROGRESS_STEP = 16 * KIB,
    /* A body has paused when nothing has come for this long. */
    PAUSE_TIME = SECOND / 2,
    /* Reading no more than this for a head keeps little of a pipeline waiting in memory. */
    HEAD_READ_SIZE = 16 * KIB,
    /* About sixteen pipelined requests, before other connections have their turn. */
    MAX_STEPS_IN_TURN = 64,
    /* A client that has been refused may go on sending while it brings PROGRESS_STEP in each
     * LINGER_TIME, within the two limits. Browsers read the refusal only once they have sent all.
     */
    LINGER_TIME = 15 * SECOND,
    MAX_LINGER_TIME = 5 * MINUTE,
    MAX_LINGER_SIZE = 256 * MIB
};

/* What a step of the connection leaves to do. */
enum next {
    GO_ON,
    AWAIT_READABLE,
    AWAIT_WRITABLE,
    AWAIT_MESSAGE,
    CLOSE,
};

static const struct settings *settings_of(const struct connection *connection)
{
    return connection->loop->transport->application->services->settings;
}

static void enter(struct connection *connection, enum connection_state state, int64_t timeout)
{
    connection->state = state;
    connection->deadline = clock_steady() + timeout;
}

/* Reads once, behind what is left of the input. Reading until the socket is empty would cost a
 * system call for each request, and the loop reports the socket again if more is there. */
static enum next receive(struct connection *connection, size_t size)
{
    struct channel *channel = &connection->channel;
    if (!connection->is_readable && !channel_has_buffered(channel) && channel->backlog == NULL) {
        return AWAIT_READABLE;
    }
    connection->is_readable = false;
    struct input *input = &connection->input;
    char *buffer = connection->loop->read_buffer;
    if (input->length > 0) {
        memmove(buffer, input->bytes, input->length);
    }
    input->bytes = buffer;
    held_input_free(connection);
    ssize_t count = channel_receive(channel, buffer + input->length,
                                    MINIMUM(size, READ_BUFFER_SIZE - input->length));
    if (count == CHANNEL_BLOCKED) {
        return channel->backlog != NULL ? AWAIT_WRITABLE : AWAIT_READABLE;
    }
    if (count == CHANNEL_ENDED) {
        return CLOSE;
    }
    input->length += (size_t)count;
    return GO_ON;
}

static const struct error *start_request(struct connection *connection, struct transfer *transfer,
                                         size_t length)
{
    struct request *request = transfer->request;
    struct transport *transport = connection->loop->transport;
    TRY(parser_read_head(&connection->input, length, request, &transfer->head, &transfer->parser));
    transfer->is_body_done = !transfer->head.has_body;
    transfer->keeps_alive = transfer->head.keeps_alive;
    transport->application->route(request, transfer->head.method, transfer->head.path);
    transfer->step = (struct step){.need = NEED_POOL, .pool = POOL_NONE};
    connection->state = ADVANCING;
    return NULL;
}

static enum next read_head(struct connection *connection)
{
    size_t length = 0;
    const struct error *error = parser_find_head(&connection->input, &length);
    if (error == NULL && length == 0) {
        return receive(connection, HEAD_READ_SIZE);
    }
    struct transfer *transfer = transfer_start(connection);
    if (error == NULL) {
        error = start_request(connection, transfer, length);
    }
    if (error != NULL) {
        transfer_refuse(transfer, error);
    }
    return GO_ON;
}

static enum next start_response(struct connection *connection)
{
    struct transfer *transfer = connection->transfer;
    /* The rest of an unread body must not be taken for a request. */
    transfer->keeps_alive =
        transfer->keeps_alive && transfer->is_body_done &&
        !atomic_load_explicit(&transfer->transport->is_draining, memory_order_relaxed);
    transfer->unfed = TEXT("");
    if (!transfer->is_body_done) {
        connection->input.length = 0;
    }
    transfer->sender = sender_start(transfer->request, &transfer->head, &transfer->keeps_alive,
                                    &connection->loop->date);
    connection->state = SENDING_RESPONSE;
    return transfer->sender != NULL ? GO_ON : CLOSE;
}

static void start_reading_body(struct connection *connection)
{
    struct transfer *transfer = connection->transfer;
    /* A pause must not renew the deadline, or a trickle could hold the connection for ever. */
    if (transfer->time_left_at_pause > 0) {
        enter(connection, READING_BODY, transfer->time_left_at_pause);
        return;
    }
    connection->progress = 0;
    enter(connection, READING_BODY, settings_of(connection)->transfer_timeout);
    if (transfer->head.expects_continue) {
        transfer->head.expects_continue = false;
        transfer->sender = sender_start_continue(transfer->request);
        connection->state = SENDING_CONTINUE;
    }
}

static enum next advance(struct connection *connection)
{
    struct transfer *transfer = connection->transfer;
    const struct application *application = transfer->transport->application;
    if (transfer->step.need == NEED_POOL && transfer->step.pool == POOL_NONE) {
        transfer->step = application->advance(transfer->request, POOL_NONE);
    }
    switch (transfer->step.need) {
    case NEED_POOL:
        if (transfer_advance_in_pool(transfer)) {
            return AWAIT_MESSAGE;
        }
        application->fail(transfer->request, &error_busy);
        break;
    case NEED_SLEEP:
        transfer_sleep(transfer);
        return AWAIT_MESSAGE;
    case NEED_BODY:
        start_reading_body(connection);
        return GO_ON;
    case NEED_SEND:
        break;
    }
    return start_response(connection);
}

/* False if the application must first work through what it has. */
static bool feed_body(struct transfer *transfer)
{
    while (transfer->unfed.length > 0) {
        size_t taken = transfer->transport->application->feed(transfer->request, transfer->unfed);
        if (taken == 0) {
            return false;
        }
        transfer->unfed = text_skip(transfer->unfed, taken);
    }
    if (parser_is_done(transfer->parser)) {
        transfer->is_body_done = true;
        transfer->transport->application->end_body(transfer->request);
    }
    return !transfer->is_body_done;
}

static void on_pause(struct ev_loop *events, struct ev_timer *timer, int flags)
{
    (void)flags;
    struct connection *connection = timer->data;
    struct transfer *transfer = connection->transfer;
    ev_timer_stop(events, timer);
    if (connection->state != READING_BODY) {
        return;
    }
    transfer->time_left_at_pause = MAXIMUM(connection->deadline - clock_steady(), 1);
    transfer->transport->application->pause_body(transfer->request);
    transfer->step = (struct step){.need = NEED_POOL, .pool = POOL_NONE};
    connection->state = ADVANCING;
    connection_run(connection);
}

/* Starts the wait for a pause anew. */
static void watch_for_pause(struct connection *connection)
{
    struct ev_timer *timer = &connection->transfer->pause_timer;
    ev_set_cb(timer, on_pause);
    timer->data = connection;
    timer->repeat = (double)PAUSE_TIME / SECOND;
    ev_timer_again(connection->loop->events, timer);
}

static enum next read_body(struct connection *connection)
{
    struct transfer *transfer = connection->transfer;
    if (transfer->step.reports_pauses && transfer->unfed.length > 0) {
        watch_for_pause(connection);
    }
    if (!feed_body(transfer)) {
        transfer->time_left_at_pause = 0;
        transfer->step = (struct step){.need = NEED_POOL, .pool = POOL_NONE};
        connection->state = ADVANCING;
        return GO_ON;
    }
    size_t length = connection->input.length;
    const struct error *error =
        parser_read_body(transfer->parser, &connection->input, &transfer->unfed);
    if (error != NULL) {
        transfer_refuse(transfer, error);
        return GO_ON;
    }
    connection->progress += (int64_t)transfer->unfed.length;
    if (connection->progress >= PROGRESS_STEP) {
        connection->progress = 0;
        enter(connection, READING_BODY, settings_of(connection)->transfer_timeout);
    }
    return connection->input.length < length ? GO_ON : receive(connection, READ_BUFFER_SIZE);
}

static enum next finish_request(struct connection *connection)
{
    struct transfer *transfer = connection->transfer;
    bool keeps_alive =
        transfer->keeps_alive &&
        !atomic_load_explicit(&transfer->transport->is_draining, memory_order_relaxed);
    /* A long response is still in the socket, where a stray byte after the close would destroy it.
     */
    enum response_body body = transfer->request->response.body;
    bool closes_at_once = !transfer->head.keeps_alive && transfer->is_body_done &&
                          connection->input.length == 0 &&
                          (body == BODY_SHARED || body == BODY_BYTES);
    transfer->was_sent = true;
    transfer_end(transfer);
    if (keeps_alive) {
        enter(connection, READING_HEAD, settings_of(connection)->header_timeout);
        return GO_ON;
    }
    if (closes_at_once && connection->channel.tls == NULL) {
        return CLOSE;
    }
    /* Closing a socket that has unread input resets it, and the client could lose the response. */
    channel_end_sending(&connection->channel);
    connection->input.length = 0;
    connection->progress = 0;
    connection->lingers_until = clock_steady() + MAX_LINGER_TIME;
    enter(connection, LINGERING, LINGER_TIME);
    return closes_at_once ? CLOSE : AWAIT_READABLE;
}

static enum next end_sending(struct connection *connection)
{
    if (connection->state == SENDING_CONTINUE) {
        connection->transfer->sender = NULL;
        start_reading_body(connection);
        return GO_ON;
    }
    if (request_needs_receipt(connection->transfer->request)) {
        enter(connection, AWAITING_RECEIPT, settings_of(connection)->transfer_timeout);
        return GO_ON;
    }
    return finish_request(connection);
}

/* The kernel has no event for an acknowledgement. The client's next request, or its leaving, is a
 * good moment to look, and a timer covers the rest. */
static enum next await_receipt(struct connection *connection)
{
    enum receipt receipt = channel_check_receipt(&connection->channel);
    if (receipt != RECEIPT_PENDING) {
        return receipt == RECEIPT_COMPLETE ? finish_request(connection) : CLOSE;
    }
    transfer_look_again_soon(connection->transfer);
    return connection->is_readable ? AWAIT_MESSAGE : AWAIT_READABLE;
}

static enum next send_response(struct connection *connection)
{
    struct transfer *transfer = connection->transfer;
    switch (sender_run(transfer->sender, &connection->channel)) {
    case SENDING_DONE:
        return end_sending(connection);
    case SENDING_NEEDS_SOCKET:
        /* This runs only when the socket has had room, which shows that the client is reading. */
        enter(connection, connection->state, settings_of(connection)->transfer_timeout);
        return AWAIT_WRITABLE;
    case SENDING_NEEDS_DISK:
        return transfer_fetch_in_pool(transfer, POOL_DISK) ? AWAIT_MESSAGE : CLOSE;
    case SENDING_NEEDS_BUCKET:
        return transfer_fetch_in_pool(transfer, POOL_BUCKET) ? AWAIT_MESSAGE : CLOSE;
    case SENDING_NEEDS_WORKER:
        return transfer_fetch_in_pool(transfer, POOL_WORKER) ? AWAIT_MESSAGE : CLOSE;
    case SENDING_NEEDS_STREAM:
        transfer_await_stream(transfer);
        return AWAIT_MESSAGE;
    case SENDING_FAILED:
        break;
    }
    return CLOSE;
}

static enum next linger(struct connection *connection)
{
    ssize_t count = channel_discard(&connection->channel);
    if (count == CHANNEL_ENDED) {
        return CLOSE;
    }
    int64_t steps = connection->progress / PROGRESS_STEP;
    connection->progress += count;
    if (connection->progress / PROGRESS_STEP > steps && connection->progress < MAX_LINGER_SIZE &&
        clock_steady() < connection->lingers_until) {
        enter(connection, LINGERING, LINGER_TIME);
    }
    return AWAIT_READABLE;
}

static enum next take_step(struct connection *connection)
{
    switch (connection->state) {
    case READING_HEAD:
        return read_head(connection);
    case ADVANCING:
        return advance(connection);
    case READING_BODY:
        return read_body(connection);
    case SENDING_CONTINUE:
    case SENDING_RESPONSE:
        return send_response(connection);
    case AWAITING_RECEIPT:
        return await_receipt(connection);
    case LINGERING:
        return linger(connection);
    case WAITING:
        break;
    }
    return AWAIT_MESSAGE;
}

/* A socket counts as writable only once nearly all that it holds has left, which may take a slow
 * reader longer than the timeout. So the kernel is asked when it last sent anything. */
bool connection_is_overdue(struct connection *connection, int64_t now)
{
    bool is_sending =
        connection->state == SENDING_RESPONSE || connection->state == AWAITING_RECEIPT;
    if (connection->deadline <= now && is_sending) {
        connection->deadline = now + settings_of(connection)->transfer_timeout -
                               channel_stall_time(&connection->channel);
    }
    return connection->deadline <= now;
}

void connection_run(struct connection *connection)
{
    enum next next = GO_ON;
    for (size_t steps = 0; next == GO_ON; steps++) {
        /* A writable socket brings the connection back once the others have had their turn. */
        bool yields = steps >= MAX_STEPS_IN_TURN && connection->state == READING_HEAD;
        next = yields ? AWAIT_WRITABLE : take_step(connection);
    }
    if (next != CLOSE && !held_input_keep(connection)) {
        /* The requests that were dropped get no response, and the client sends them again. */
        if (connection->transfer == NULL) {
            next = CLOSE;
        } else {
            connection->transfer->keeps_alive = false;
        }
    }
    struct ev_loop *events = connection->loop->events;
    if (next == CLOSE) {
        connection_close(connection);
    } else if (next == AWAIT_WRITABLE) {
        ev_io_start(events, &connection->writing);
    } else {
        ev_io_stop(events, &connection->writing);
        /* Otherwise the watcher for reading stays as it is, since each change is a system call. */
        if (next == AWAIT_READABLE) {
            ev_io_start(events, &connection->reading);
        }
    }
}

static void on_readable(struct ev_loop *events, struct ev_io *watcher, int flags)
{
    (void)flags;
    struct connection *connection = watcher->data;
    bool wants_input = connection->state == READING_HEAD || connection->state == READING_BODY ||
                       connection->state == LINGERING ||
                       (connection->state == AWAITING_RECEIPT && !connection->is_readable);
    connection->is_readable = true;
    if (wants_input && !ev_is_active(&connection->writing)) {
        connection_run(connection);
    } else {
        ev_io_stop(events, watcher);
    }
}

static void on_writable(struct ev_loop *events, struct ev_io *watcher, int flags)
{
    (void)events;
    (void)flags;
    connection_run(watcher->data);
}

static void end_wait(void *context)
{
    struct connection *connection = context;
    /* A sleep has a timer and a waiter, and both must be silent before the message is used again.
     */
    transfer_wake(connection->transfer);
    loop_accept_message(connection->loop, &connection->message);
    connection->state = connection->transfer->after_wait;
    connection_run(connection);
}

static void join_loop(void *context)
{
    struct connection *connection = context;
    struct loop *loop = connection->loop;
    connection->message = (struct message){.deliver = end_wait, .context = connection};
    LIST_INSERT_HEAD(&loop->connections, connection, link);
    enter(connection, READING_HEAD, settings_of(connection)->header_timeout);
    /* The first request has often arrived already. */
    connection->is_readable = true;
    connection_run(connection);
}

void connection_open(struct loop *loop, int socket, struct address peer, bool is_on_own_thread)
{
    struct connection *connection = memory_allocate(1, sizeof *connection);
    connection->loop = loop;
    connection->peer = peer;
    connection->input.bytes = loop->read_buffer;
    channel_open(&connection->channel, socket, loop->transport->tls, &loop->channel_buffers);
    ev_io_init(&connection->reading, on_readable, socket, EV_READ);
    ev_io_init(&connection->writing, on_writable, socket, EV_WRITE);
    connection->reading.data = connection;
    connection->writing.data = connection;
    atomic_fetch_add_explicit(&loop->connection_count, 1, memory_order_relaxed);
    if (is_on_own_thread) {
        join_loop(connection);
    } else {
        connection->message = (struct message){.deliver = join_loop, .context = connection};
        loop_post(loop, &connection->message);
    }
}

void connection_close(struct connection *connection)
{
    struct loop *loop = connection->loop;
    if (connection->transfer != NULL) {
        transfer_end(connection->transfer);
    }
    ev_io_stop(loop->events, &connection->reading);
    ev_io_stop(loop->events, &connection->writing);
    channel_close(&connection->channel);
    held_input_free(connection);
    LIST_REMOVE(connection, link);
    atomic_fetch_sub_explicit(&loop->connection_count, 1, memory_order_relaxed);
    free(connection);
}
