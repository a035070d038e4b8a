/* Sends one response in HTTP/1.1: its head, and then its body from memory, a file, a stream, a
 * list of parts or a producer. It never waits, and says what it needs in order to go on. */
#pragma once

#include "http/request.h"
#include "http/transport/channel.h"
#include "http/transport/parser.h"

enum sending {
    SENDING_DONE,
    SENDING_FAILED,
    SENDING_NEEDS_SOCKET, /* the socket is full, or other connections are to have their turn */
    SENDING_NEEDS_DISK,   /* call sender_fetch() on a thread that may wait for the disk */
    SENDING_NEEDS_BUCKET, /* call sender_fetch() on a thread that may wait for a bucket */
    SENDING_NEEDS_WORKER, /* call sender_fetch() on a worker */
    SENDING_NEEDS_STREAM, /* wait with stream_await() */
};

struct sender;

/* The Date header, which one thread's responses share for a second. */
struct date_line {
    int64_t second;
    char text[sizeof "Date: Sat, 31 Jan 2026 09:30:00 GMT\r\n"];
};

/* Prepares to send request->response. `*keeps_alive` says whether the connection is to stay open,
 * and is cleared if the response needs it closed. NULL if a header cannot be sent. */
struct sender *sender_start(struct request *request, const struct head *head, bool *keeps_alive,
                            struct date_line *date);

/* The same for the interim response "100 Continue". */
struct sender *sender_start_continue(struct request *request);

/* Sends until it is done or needs something. */
enum sending sender_run(struct sender *sender, struct channel *channel);

/* Gets the next part of the body ready. It may wait. */
void sender_fetch(struct sender *sender);

/* The fault of a stored file that broke a body of parts off between two parts, or NULL. */
const struct error *sender_fault(const struct sender *sender);
