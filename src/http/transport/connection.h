/* One client's connection, which takes its requests one at a time: it reads a head, lets the
 * application work on it and feeds it the body, sends the response, and reads the next. Only its
 * loop's thread touches it. Private to the transport. */
#pragma once

#include "base/threads/waiters.h"
#include "http/transport/loop.h"

enum connection_state {
    READING_HEAD,
    ADVANCING, /* acting on what the application has asked for */
    READING_BODY,
    WAITING, /* for a worker, a timer or a stream, which ends the wait with a message */
    SENDING_CONTINUE,
    SENDING_RESPONSE,
    AWAITING_RECEIPT, /* until the client's end has acknowledged all of the response */
    LINGERING, /* throwing away what the client still sends, so that it can read the response */
};

/* The transport's side of the current request. It lives in the request's arena. */
struct transfer {
    struct connection *connection;
    struct request *request;
    const struct transport *transport;
    struct head head;
    struct parser *parser;
    struct text unfed; /* content of the body that the application has not yet taken */
    struct step step;  /* what the application needs next */
    struct sender *sender;
    bool is_body_done;
    bool keeps_alive;
    bool was_sent;

    enum connection_state after_wait;
    struct pool_job job;
    struct ev_timer timer;
    struct ev_timer pause_timer; /* runs out when the sender of the body falls silent */
    int64_t time_left_at_pause;  /* until the deadline of the body; 0 unless it has paused */
    int64_t last_pause;          /* between two looks for a receipt */
    struct waiter waiter;
    bool is_asleep;
};

/* While a connection runs, its input may lie in the loop's buffer. Between runs, what is left of it
 * is here. */
struct held_input {
    char *bytes;
    int64_t charge; /* against the transport's budget */
    bool is_in_holders;
    TAILQ_ENTRY(connection) link;
};

struct connection {
    LIST_ENTRY(connection) link;
    struct loop *loop;
    struct channel channel;
    struct address peer;
    enum connection_state state;
    int64_t deadline; /* on the steady clock; the connection is closed once it has passed */
    int64_t progress; /* bytes of a body since the deadline was last moved, or all that lingered */
    struct ev_io reading;
    struct ev_io writing;
    bool is_readable;
    struct message message;

    struct input input;
    struct held_input held;
    int64_t lingers_until; /* however much the client sends */

    struct transfer *transfer; /* NULL between requests */
};

/* From any thread: gives the loop a connection on a socket that does not block. */
void connection_open(struct loop *loop, int socket, struct address peer, bool is_on_own_thread);

/* Ends any request, closes the socket and frees the connection. */
void connection_close(struct connection *connection);

/* Whether the connection has missed its deadline. `now` is on the steady clock. */
bool connection_is_overdue(struct connection *connection, int64_t now);

/* Does all that can be done without waiting. It may close the connection. */
void connection_run(struct connection *connection);
