/* A connection's socket, with TLS or without. No function here waits for the network. */
#pragma once

#include "base/threads/budget.h"
#include "http/transport/tls.h"

#include <sys/uio.h>

enum {
    TLS_RECORD_SIZE = 16 * KIB,
    /* Several records go out in one system call. */
    TLS_BATCH_SIZE = 8 * TLS_RECORD_SIZE
};

/* What the channels of one thread share, one at a time. */
struct channel_buffers {
    struct budget *budget; /* for ciphertext that a socket has not taken */
    size_t cipher_length;
    char plain[TLS_BATCH_SIZE];
    char cipher[TLS_BATCH_SIZE + TLS_RECORD_SIZE];
};

struct channel {
    int socket;
    bool has_failed;
    struct channel_buffers *buffers;
    struct tls_session *tls; /* NULL without TLS */
    char *backlog;           /* ciphertext that the socket has not yet taken */
    size_t backlog_size;
    size_t backlog_sent;
};

/* What the functions below return in place of a number of bytes. */
enum {
    CHANNEL_BLOCKED = 0, /* nothing can be moved until the socket is ready */
    CHANNEL_ENDED = -1   /* the client has closed the connection, or it has failed */
};

/* Takes over the socket. `tls` may be NULL. The channel must not be moved afterwards. */
void channel_open(struct channel *channel, int socket, struct tls *tls,
                  struct channel_buffers *buffers);
void channel_close(struct channel *channel);

ssize_t channel_receive(struct channel *channel, char *bytes, size_t size);

/* Whether channel_receive() may have bytes to give though the socket is not readable. */
bool channel_has_buffered(const struct channel *channel);

/* Sends from the pieces in order. `has_more` says that more follows at once. */
ssize_t channel_send(struct channel *channel, const struct iovec *pieces, size_t count,
                     bool has_more);

/* Sends from a file. A file that ends before `offset + length` ends the channel. */
ssize_t channel_send_file(struct channel *channel, int file, int64_t offset, size_t length);

/* Tries to send the backlog. False while some of it remains, or if the channel has failed. */
bool channel_flush(struct channel *channel);

enum receipt {
    RECEIPT_PENDING,
    RECEIPT_COMPLETE,
    RECEIPT_LOST
};

/* Whether the client's end has acknowledged every byte that was sent. */
enum receipt channel_check_receipt(const struct channel *channel);

/* How long ago the kernel last sent any data to the client. */
int64_t channel_stall_time(const struct channel *channel);

/* Tells the client that no more will be sent. It can still send. */
void channel_end_sending(struct channel *channel);

/* Throws away what the client has sent. */
ssize_t channel_discard(struct channel *channel);
