#include "http/transport/loop.h"

#include "base/clock.h"
#include "base/memory.h"
#include "http/transport/connection.h"

#include <stdlib.h>

/* Deadlines are whole seconds, so looking at all of them now and then is exact enough. It saves
 * moving a timer at each step of each request. */
static const double sweep_seconds = 0.25;

void loop_post(struct loop *loop, struct message *message)
{
    pthread_mutex_lock(&loop->mailbox_lock);
    if (!message->is_posted) {
        message->is_posted = true;
        message->next = loop->mailbox;
        loop->mailbox = message;
    }
    pthread_mutex_unlock(&loop->mailbox_lock);
    ev_async_send(loop->events, &loop->doorbell);
}

static void deliver_messages(struct ev_loop *events, struct ev_async *doorbell, int flags)
{
    (void)events;
    (void)flags;
    struct loop *loop = doorbell->data;
    struct message *oldest = NULL;
    pthread_mutex_lock(&loop->mailbox_lock);
    while (loop->mailbox != NULL) {
        struct message *message = loop->mailbox;
        loop->mailbox = message->next;
        message->next = oldest;
        oldest = message;
    }
    pthread_mutex_unlock(&loop->mailbox_lock);
    while (oldest != NULL) {
        struct message *message = oldest;
        oldest = message->next;
        message->deliver(message->context);
    }
}

void loop_accept_message(struct loop *loop, struct message *message)
{
    pthread_mutex_lock(&loop->mailbox_lock);
    message->is_posted = false;
    pthread_mutex_unlock(&loop->mailbox_lock);
}

static void sweep(struct ev_loop *events, struct ev_timer *timer, int flags)
{
    (void)events;
    (void)flags;
    struct loop *loop = timer->data;
    int64_t now = clock_steady();
    struct connection *connection = LIST_FIRST(&loop->connections);
    while (connection != NULL) {
        struct connection *next = LIST_NEXT(connection, link);
        if (connection_is_overdue(connection, now)) {
            connection_close(connection);
        }
        connection = next;
    }
}

void loop_close_connections(struct loop *loop)
{
    struct connection *connection = LIST_FIRST(&loop->connections);
    while (connection != NULL) {
        struct connection *next = LIST_NEXT(connection, link);
        connection_close(connection);
        connection = next;
    }
}

static void destroy(void *context)
{
    struct loop *loop = context;
    ev_loop_destroy(loop->events);
    free(loop);
}

const struct error *loop_new(struct arena *arena, struct transport *transport, struct loop **made)
{
    struct ev_loop *events = ev_loop_new(EVBACKEND_EPOLL | EVFLAG_NOENV | EVFLAG_NOSIGMASK);
    if (events == NULL) {
        return error_from_errno(arena, "cannot make an event loop");
    }
    /* Not from the arena, which would touch every page of the buffers. */
    struct loop *loop = memory_allocate(1, sizeof *loop);
    arena_defer(arena, destroy, loop);
    loop->transport = transport;
    loop->events = events;
    loop->channel_buffers.budget = &transport->output;
    TAILQ_INIT(&loop->holders);
    pthread_mutex_init(&loop->mailbox_lock, NULL);
    ev_async_init(&loop->doorbell, deliver_messages);
    loop->doorbell.data = loop;
    ev_async_start(events, &loop->doorbell);
    ev_timer_init(&loop->sweep, sweep, sweep_seconds, sweep_seconds);
    loop->sweep.data = loop;
    ev_timer_start(events, &loop->sweep);
    *made = loop;
    return NULL;
}
