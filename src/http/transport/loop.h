/* An event thread: a libev loop, the connections on it, and a mailbox for other threads. Private to
 * the transport. */
#pragma once

#include "base/threads/thread_pool.h"
#include "http/application.h"
#include "http/transport/sender.h"

#include <ev.h>
#include <pthread.h>
#include <sys/queue.h>

enum {
    READ_BUFFER_SIZE = 2 * MAX_HEAD_SIZE
};

/* What all loops of a server share. */
struct transport {
    const struct application *application;
    struct tls *tls;
    struct pool *pools[POOL_COUNT]; /* none for POOL_NONE */
    struct budget input;  /* for unfinished heads and other input that waits, beyond a few KiB */
    struct budget output; /* for ciphertext that waits */
    atomic_bool is_draining;
};

/* A call that one thread asks a loop to make. It is embedded in what the call is about. */
struct message {
    struct message *next;
    void (*deliver)(void *context);
    void *context;
    bool is_posted;
};

struct loop {
    struct transport *transport;
    struct ev_loop *events;
    LIST_HEAD(, connection) connections;
    TAILQ_HEAD(, connection) holders; /* of large unfinished heads, the longest silent first */
    struct ev_timer sweep;
    struct date_line date;

    /* Other threads read these. */
    atomic_size_t connection_count;
    atomic_size_t request_count;

    pthread_mutex_t mailbox_lock;
    struct message *mailbox; /* newest first */
    struct ev_async doorbell;

    /* The connections take turns with these, so that an idle one holds no buffer. */
    char read_buffer[READ_BUFFER_SIZE];
    struct channel_buffers channel_buffers;
};

/* Makes a loop without a thread. It goes with the arena, by when it must have no connection. */
const struct error *loop_new(struct arena *arena, struct transport *transport,
                             struct loop **made) MUST_CHECK;

/* From any thread: has the loop deliver the message, unless it is posted already. */
void loop_post(struct loop *loop, struct message *message);

/* For a message's `deliver`, once nobody can post it for the same reason again: lets it be posted
 * for the next. */
void loop_accept_message(struct loop *loop, struct message *message);

/* Closes all connections. No worker may have a request of theirs any more. */
void loop_close_connections(struct loop *loop);
