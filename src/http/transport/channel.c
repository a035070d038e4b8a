#include "http/transport/channel.h"

#include "base/memory.h"

#include <errno.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <unistd.h>

/* Turns the result of a system call on the socket into the channel's own. */
static ssize_t outcome_of(struct channel *channel, ssize_t count)
{
    if (count > 0) {
        return count;
    }
    if (count < 0 && (errno == EAGAIN || errno == EINTR)) {
        return CHANNEL_BLOCKED;
    }
    channel->has_failed = true;
    return CHANNEL_ENDED;
}

static ssize_t read_ciphertext(void *context, char *bytes, size_t size)
{
    const struct channel *channel = context;
    return recv(channel->socket, bytes, size, 0);
}

/* Ciphertext gathers in the thread's buffer, and send_ciphertext() empties that after each call of
 * the session. So the session never has to repeat a write. */
static ssize_t gather_ciphertext(void *context, const char *bytes, size_t size)
{
    const struct channel *channel = context;
    struct channel_buffers *buffers = channel->buffers;
    if (size > sizeof buffers->cipher - buffers->cipher_length) {
        errno = ENOBUFS;
        return -1;
    }
    memcpy(buffers->cipher + buffers->cipher_length, bytes, size);
    buffers->cipher_length += size;
    return (ssize_t)size;
}

/* The session is called only while there is no backlog, so this cannot overtake one. */
static void send_ciphertext(struct channel *channel)
{
    struct channel_buffers *buffers = channel->buffers;
    size_t length = buffers->cipher_length;
    buffers->cipher_length = 0;
    if (length == 0) {
        return;
    }
    ssize_t sent =
        outcome_of(channel, send(channel->socket, buffers->cipher, length, MSG_NOSIGNAL));
    if (sent != CHANNEL_ENDED && (size_t)sent < length) {
        channel->backlog_size = length - (size_t)sent;
        channel->backlog_sent = 0;
        channel->backlog = memcpy(memory_reserve(channel->backlog_size), buffers->cipher + sent,
                                  channel->backlog_size);
        budget_charge(buffers->budget, (int64_t)channel->backlog_size);
    }
}

static void free_backlog(struct channel *channel)
{
    if (channel->backlog != NULL) {
        budget_give_back(channel->buffers->budget, (int64_t)channel->backlog_size);
        free(channel->backlog);
        channel->backlog = NULL;
    }
}

bool channel_flush(struct channel *channel)
{
    if (channel->backlog != NULL && !channel->has_failed) {
        ssize_t sent =
            outcome_of(channel, send(channel->socket, channel->backlog + channel->backlog_sent,
                                     channel->backlog_size - channel->backlog_sent, MSG_NOSIGNAL));
        channel->backlog_sent += (size_t)MAXIMUM(sent, 0);
        if (channel->backlog_sent == channel->backlog_size) {
            free_backlog(channel);
        }
    }
    return channel->backlog == NULL && !channel->has_failed;
}

static ssize_t blocked_or_ended(const struct channel *channel)
{
    return channel->has_failed ? CHANNEL_ENDED : CHANNEL_BLOCKED;
}

void channel_open(struct channel *channel, int socket, struct tls *tls,
                  struct channel_buffers *buffers)
{
    static const struct tls_wire wire = {read_ciphertext, gather_ciphertext};
    *channel = (struct channel){.socket = socket, .buffers = buffers};
    if (tls != NULL) {
        channel->tls = tls_session_new(tls, &wire, channel);
    }
}

void channel_close(struct channel *channel)
{
    if (channel->tls != NULL) {
        tls_session_free(channel->tls);
    }
    free_backlog(channel);
    close(channel->socket);
}

ssize_t channel_receive(struct channel *channel, char *bytes, size_t size)
{
    if (channel->tls == NULL) {
        return outcome_of(channel, recv(channel->socket, bytes, size, 0));
    }
    if (!channel_flush(channel)) {
        return blocked_or_ended(channel);
    }
    ssize_t count = tls_session_read(channel->tls, bytes, size);
    send_ciphertext(channel);
    if (count == 0) {
        return CHANNEL_ENDED;
    }
    return count > 0 ? count : blocked_or_ended(channel);
}

bool channel_has_buffered(const struct channel *channel)
{
    return channel->tls != NULL && tls_session_has_buffered(channel->tls);
}

/* What a socket does not take of a batch must be kept, so batches are small when memory is short.
 */
static size_t batch_size(const struct channel *channel)
{
    return budget_is_spare(channel->buffers->budget) ? TLS_BATCH_SIZE : TLS_RECORD_SIZE;
}

static ssize_t encrypt_and_send(struct channel *channel, size_t length)
{
    if (!tls_session_write(channel->tls, (struct text){channel->buffers->plain, length})) {
        channel->has_failed = true;
    }
    send_ciphertext(channel);
    return channel->has_failed ? CHANNEL_ENDED : (ssize_t)length;
}

ssize_t channel_send(struct channel *channel, const struct iovec *pieces, size_t count,
                     bool has_more)
{
    if (channel->tls == NULL) {
        struct msghdr message = {.msg_iov = (struct iovec *)pieces, .msg_iovlen = count};
        return outcome_of(
            channel, sendmsg(channel->socket, &message, MSG_NOSIGNAL | (has_more ? MSG_MORE : 0)));
    }
    if (!channel_flush(channel)) {
        return blocked_or_ended(channel);
    }
    size_t size = batch_size(channel);
    size_t length = 0;
    for (size_t index = 0; index < count && length < size; index++) {
        size_t taken = MINIMUM(pieces[index].iov_len, size - length);
        memcpy(channel->buffers->plain + length, pieces[index].iov_base, taken);
        length += taken;
    }
    return encrypt_and_send(channel, length);
}

ssize_t channel_send_file(struct channel *channel, int file, int64_t offset, size_t length)
{
    if (channel->tls == NULL) {
        off_t position = offset;
        return outcome_of(channel, sendfile(channel->socket, file, &position, length));
    }
    if (!channel_flush(channel)) {
        return blocked_or_ended(channel);
    }
    size_t size = batch_size(channel);
    ssize_t count = pread(file, channel->buffers->plain, MINIMUM(length, size), offset);
    return count > 0 ? encrypt_and_send(channel, (size_t)count) : CHANNEL_ENDED;
}

static struct tcp_info read_tcp_info(const struct channel *channel)
{
    struct tcp_info info = {.tcpi_state = TCP_CLOSE, .tcpi_last_data_sent = UINT32_MAX};
    getsockopt(channel->socket, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){sizeof info});
    return info;
}

enum receipt channel_check_receipt(const struct channel *channel)
{
    /* The state is read first, so that a client that acknowledges and leaves is not missed. */
    bool is_closed = read_tcp_info(channel).tcpi_state == TCP_CLOSE;
    int unacknowledged = 0;
    if (ioctl(channel->socket, SIOCOUTQ, &unacknowledged) != 0 || unacknowledged == 0) {
        return RECEIPT_COMPLETE;
    }
    return is_closed ? RECEIPT_LOST : RECEIPT_PENDING;
}

int64_t channel_stall_time(const struct channel *channel)
{
    return read_tcp_info(channel).tcpi_last_data_sent;
}

void channel_end_sending(struct channel *channel)
{
    if (channel->tls != NULL && channel_flush(channel)) {
        tls_session_end(channel->tls);
        send_ciphertext(channel);
    }
    shutdown(channel->socket, SHUT_WR);
}

ssize_t channel_discard(struct channel *channel)
{
    /* With MSG_TRUNC, TCP drops the bytes without copying them. */
    struct channel_buffers *buffers = channel->buffers;
    return outcome_of(channel,
                      recv(channel->socket, buffers->plain, sizeof buffers->plain, MSG_TRUNC));
}
