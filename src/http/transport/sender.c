#include "http/transport/sender.h"

#include "base/clock.h"
#include "base/files.h"
#include "base/log.h"
#include "http/response_head.h"

#include <stdio.h>

enum {
    /* What one connection may send before the others on its thread have their turn. */
    TURN_SIZE = MIB,
    /* Encrypting takes several times as long as sendfile(). */
    TLS_TURN_SIZE = 256 * KIB,
    /* How much of a file is looked for in the page cache, or read into it, at a time. */
    WINDOW_SIZE = MIB,
    STREAM_BLOCK_SIZE = 64 * KIB,
    MAX_PIECE_SIZE = 64 * MIB,
    MAX_PIECES = 3
};

#define CLOSE_LINE "Connection: close\r\n"
#define KEEP_ALIVE_LINE "Connection: keep-alive\r\n"

struct sender {
    struct request *request;
    /* What is to be sent before any more of the body is looked for. */
    struct iovec pieces[MAX_PIECES];
    size_t first_piece;
    size_t piece_count;
    char head_end[sizeof(struct date_line) + sizeof KEEP_ALIVE_LINE];

    enum response_body source; /* of the rest of the body; BODY_OMITTED once there is none */
    struct extent rest;        /* of a file or a stream */
    int64_t cached_until;      /* the offset up to which the file can be read without waiting */
    int64_t body_sent;         /* negative while the head is being sent */
    char *block;               /* for a stream's bytes */
    struct arena *piece_arena; /* of a producer's current piece, or of the current part */

    /* For a body of parts. `source` is BODY_PARTS whenever the next one has to be started. */
    const struct body_part *next_part;
    struct extent unstarted; /* the rest of the body, counted from the start of `next_part` */
    struct text part_bytes;  /* what is left of the current part's bytes, which precede `rest` */
    const struct error *fault;

    bool is_chunked;
    bool is_followed_by_close; /* at once, with no wait for an acknowledgement */
    bool has_failed;
};

static void add_piece(struct sender *sender, struct text text)
{
    if (text.length > 0) {
        sender->pieces[sender->piece_count++] = (struct iovec){(void *)text.bytes, text.length};
    }
}

static struct sender *new_sender(struct request *request)
{
    struct sender *sender = ARENA_NEW(request->task.arena, struct sender);
    sender->request = request;
    sender->source = BODY_OMITTED;
    return sender;
}

struct sender *sender_start_continue(struct request *request)
{
    struct sender *sender = new_sender(request);
    add_piece(sender, TEXT("HTTP/1.1 100 Continue\r\n\r\n"));
    return sender;
}

/* The lines that differ between two sendings of a shared response, and the empty line. */
static struct text end_head(struct sender *sender, const char *connection_line,
                            struct date_line *date)
{
    int64_t now = sender->request->task.now;
    if (date->second != now / SECOND) {
        date->second = now / SECOND;
        snprintf(date->text, sizeof date->text, "Date: %.29s\r\n", time_to_http(now).string);
    }
    const char *end = stpcpy(stpcpy(stpcpy(sender->head_end, date->text), connection_line), "\r\n");
    return (struct text){sender->head_end, (size_t)(end - sender->head_end)};
}

static void free_piece(void *context)
{
    const struct sender *sender = context;
    arena_free(sender->piece_arena);
}

static void start_body(struct sender *sender, const struct response *response)
{
    if (response->body == BODY_SHARED) {
        add_piece(sender, response->shared->body);
    } else if (response->body == BODY_BYTES) {
        add_piece(sender, response->bytes);
    } else if (response->body == BODY_PRODUCED) {
        sender->source = BODY_PRODUCED;
        arena_defer(response->arena, free_piece, sender);
    } else if (response->body == BODY_PARTS) {
        sender->source = BODY_PARTS;
        sender->next_part = response->parts;
        sender->unstarted = response->extent;
        arena_defer(response->arena, free_piece, sender);
    } else if (response->extent.length > 0) {
        sender->source = response->body;
        sender->rest = response->extent;
    }
}

struct sender *sender_start(struct request *request, const struct head *head, bool *keeps_alive,
                            struct date_line *date)
{
    const struct response *response = &request->response;
    struct sender *sender = new_sender(request);
    /* HTTP/1.0 has no chunks, so there a body of unknown length ends with the connection. */
    sender->is_chunked = response->body == BODY_PRODUCED && !head->is_http_1_0;
    if (response->body == BODY_PRODUCED && head->is_http_1_0) {
        *keeps_alive = false;
    }
    sender->is_followed_by_close = !*keeps_alive && !request_needs_receipt(request);
    struct text start;
    if (response->body == BODY_SHARED) {
        start = response->shared->head;
    } else if (!response_head_write(response, sender->is_chunked, &start)) {
        return NULL;
    }
    add_piece(sender, start);
    const char *staying_open = head->is_http_1_0 ? KEEP_ALIVE_LINE : "";
    add_piece(sender, end_head(sender, *keeps_alive ? staying_open : CLOSE_LINE, date));
    sender->body_sent = -(int64_t)(start.length + strlen(sender->head_end));
    if (!request->is_head && response->status != STATUS_NOT_MODIFIED &&
        response->status != STATUS_NO_CONTENT) {
        start_body(sender, response);
    }
    return sender;
}

/* Drops the bytes that have been sent from the pieces. */
static void advance_pieces(struct sender *sender, size_t sent)
{
    while (sent > 0) {
        struct iovec *piece = &sender->pieces[sender->first_piece];
        size_t taken = MINIMUM(sent, piece->iov_len);
        *piece = (struct iovec){(char *)piece->iov_base + taken, piece->iov_len - taken};
        sender->first_piece += piece->iov_len == 0 ? 1 : 0;
        sent -= taken;
    }
    if (sender->first_piece == sender->piece_count) {
        sender->first_piece = 0;
        sender->piece_count = 0;
    }
}

static void end_source(struct sender *sender)
{
    sender->source = sender->unstarted.length > 0 ? BODY_PARTS : BODY_OMITTED;
}

static void advance_rest(struct sender *sender, ssize_t count)
{
    sender->rest.offset += count;
    sender->rest.length -= count;
    if (sender->rest.length == 0) {
        end_source(sender);
    }
}

/* How much more of the body may be sent before the request's meter must allow more. */
static int64_t metered_length(const struct sender *sender)
{
    const struct meter *meter = sender->request->meter;
    return meter == NULL ? INT64_MAX : meter->limit - MAXIMUM(sender->body_sent, 0);
}

static int64_t window_length(const struct sender *sender)
{
    return MINIMUM(sender->rest.length, WINDOW_SIZE);
}

/* sendfile() and pread() wait for the disk, and would stop every connection on this thread. */
static bool is_file_ready(struct sender *sender)
{
    if (sender->cached_until <= sender->rest.offset &&
        file_is_cached(sender->request->response.source.descriptor, sender->rest.offset,
                       window_length(sender))) {
        sender->cached_until = sender->rest.offset + window_length(sender);
    }
    return sender->cached_until > sender->rest.offset;
}

static void read_ahead(struct sender *sender)
{
    const struct blob_source *source = &sender->request->response.source;
    if (!file_read_into_cache(source->descriptor, sender->rest.offset, window_length(sender))) {
        const struct error *error =
            error_from_errno(sender->request->task.arena, "cannot read %s", source->blob->key);
        log_error("%s broke off: %s", sender->request->task.endpoint, error_explain(error));
        sender->has_failed = true;
    }
    sender->cached_until = sender->rest.offset + window_length(sender);
}

/* Returns a task whose memory lasts until the next call. */
static struct task next_task(struct sender *sender)
{
    arena_free(sender->piece_arena);
    sender->piece_arena = arena_new();
    return task_with_arena(&sender->request->task, sender->piece_arena);
}

static void produce_piece(struct sender *sender)
{
    const struct producer *producer = &sender->request->response.producer;
    struct task task = next_task(sender);
    struct buffer piece = buffer_new(task.arena, MAX_PIECE_SIZE);
    const struct error *error = producer->produce(&task, producer->context, &piece);
    if (error != NULL || piece.has_overflowed) {
        log_error("%s broke off: %s", task.endpoint,
                  error != NULL ? error_explain(error) : "a piece is too large");
        sender->has_failed = true;
        return;
    }
    /* An empty piece ends the body, and is written as the last chunk. */
    sender->source = piece.length > 0 ? BODY_PRODUCED : BODY_OMITTED;
    add_piece(sender, text_of(sender->is_chunked ? arena_format(task.arena, "%zx\r\n", piece.length)
                                                 : NULL));
    add_piece(sender, buffer_text(&piece));
    add_piece(sender, sender->is_chunked ? TEXT("\r\n") : TEXT(""));
}

/* Returns what `*wanted` has of the next `size` bytes, and makes it count from their end. */
static struct extent take_extent(struct extent *wanted, int64_t size)
{
    int64_t skipped = MINIMUM(wanted->offset, size);
    struct extent taken = {skipped, MINIMUM(wanted->length, size - skipped)};
    wanted->offset -= skipped;
    wanted->length -= taken.length;
    return taken;
}

/* Moves on to the next part that has some of the body's extent, and returns it. */
static const struct body_part *take_part(struct sender *sender)
{
    for (;;) {
        const struct body_part *part = sender->next_part;
        sender->next_part = part->next;
        struct extent bytes = take_extent(&sender->unstarted, (int64_t)part->bytes.length);
        sender->part_bytes = (struct text){part->bytes.bytes + bytes.offset, (size_t)bytes.length};
        sender->rest = take_extent(&sender->unstarted, part->blob == NULL ? 0 : part->blob->size);
        if (bytes.length > 0 || sender->rest.length > 0) {
            return part;
        }
    }
}

/* Checks and closes the previous part's file, so that a response never has two open. */
static const struct error *end_part(struct response *response)
{
    if (!response_has_source(response)) {
        return NULL;
    }
    bool is_deleted = false;
    const struct error *fault = blobs_check_source(response->arena, &response->source, &is_deleted);
    response_close_source(response);
    return fault;
}

static const struct error *start_part(struct sender *sender)
{
    struct response *response = &sender->request->response;
    TRY(end_part(response));
    const struct body_part *part = take_part(sender);
    if (sender->rest.length == 0) {
        end_source(sender);
        return NULL;
    }
    struct task task = next_task(sender);
    task.now = clock_now();
    TRY(blobs_fault(task.arena, blobs_open(&task, part->blob, sender->rest, &response->source)));
    sender->source = response->source.descriptor >= 0 ? BODY_FILE : BODY_STREAM;
    sender->cached_until = 0;
    return NULL;
}

const struct error *sender_fault(const struct sender *sender)
{
    return sender->fault;
}

void sender_fetch(struct sender *sender)
{
    if (metered_length(sender) <= 0) {
        sender->request->meter->raise_limit(sender->request);
        sender->has_failed = metered_length(sender) <= 0;
    } else if (sender->source == BODY_FILE) {
        read_ahead(sender);
    } else if (sender->source == BODY_PARTS) {
        sender->fault = start_part(sender);
        sender->has_failed = sender->fault != NULL;
    } else {
        produce_piece(sender);
    }
}

/* False if the stream has nothing yet. */
static bool read_stream(struct sender *sender)
{
    if (sender->block == NULL) {
        sender->block = arena_reserve(sender->request->task.arena, STREAM_BLOCK_SIZE);
    }
    int64_t length = MINIMUM(sender->rest.length, metered_length(sender));
    ssize_t count = stream_read(sender->request->response.source.stream, sender->block,
                                (size_t)MINIMUM(length, STREAM_BLOCK_SIZE));
    sender->has_failed = count < 0;
    if (count > 0) {
        add_piece(sender, (struct text){sender->block, (size_t)count});
        advance_rest(sender, count);
    }
    return count != 0;
}

static void add_part_bytes(struct sender *sender)
{
    struct text bytes = text_head(sender->part_bytes, (size_t)metered_length(sender));
    add_piece(sender, bytes);
    sender->part_bytes = text_skip(sender->part_bytes, bytes.length);
}

/* Whether the pieces can share a packet with what follows them: the start of a file that is not
 * still on the disk, or the end of the connection. */
static bool is_more_ready(struct sender *sender)
{
    if (sender->source == BODY_FILE) {
        return is_file_ready(sender);
    }
    return sender->source == BODY_OMITTED && sender->is_followed_by_close;
}

/* Sends from the pieces, or else from the file. `*is_full` says that the socket took only a part.
 */
static ssize_t send_some(struct sender *sender, struct channel *channel, bool *is_full)
{
    if (sender->piece_count > 0) {
        ssize_t sent =
            channel_send(channel, sender->pieces + sender->first_piece,
                         sender->piece_count - sender->first_piece, is_more_ready(sender));
        advance_pieces(sender, (size_t)MAXIMUM(sent, 0));
        *is_full = sender->piece_count > 0;
        return sent;
    }
    int64_t length = MINIMUM(sender->cached_until - sender->rest.offset, metered_length(sender));
    ssize_t sent = channel_send_file(channel, sender->request->response.source.descriptor,
                                     sender->rest.offset, (size_t)length);
    advance_rest(sender, MAXIMUM(sent, 0));
    *is_full = sent < length;
    return sent;
}

/* What the body needs before more of it can be sent; SENDING_NEEDS_SOCKET if nothing else. */
static enum sending prepare_body(struct sender *sender, struct channel *channel)
{
    if (sender->piece_count > 0) {
        return SENDING_NEEDS_SOCKET;
    }
    /* The client must have all that there is, since nothing watches the socket during a wait. */
    if (!channel_flush(channel)) {
        return SENDING_NEEDS_SOCKET;
    }
    bool has_more = sender->source != BODY_OMITTED || sender->part_bytes.length > 0;
    if (has_more && metered_length(sender) <= 0) {
        return SENDING_NEEDS_WORKER;
    }
    if (sender->part_bytes.length > 0) {
        add_part_bytes(sender);
        return SENDING_NEEDS_SOCKET;
    }
    switch (sender->source) {
    case BODY_FILE:
        return is_file_ready(sender) ? SENDING_NEEDS_SOCKET : SENDING_NEEDS_DISK;
    case BODY_STREAM:
        return read_stream(sender) ? SENDING_NEEDS_SOCKET : SENDING_NEEDS_STREAM;
    case BODY_PARTS:
        return sender->request->task.settings->s3_bucket != NULL ? SENDING_NEEDS_BUCKET
                                                                 : SENDING_NEEDS_DISK;
    case BODY_PRODUCED:
        return SENDING_NEEDS_WORKER;
    default:
        return SENDING_DONE;
    }
}

/* Like send_some(), and keeps the request's meter. The time is read first, so that the client
 * cannot have received the bytes before it. */
static ssize_t send_metered(struct sender *sender, struct channel *channel, bool *is_full)
{
    struct meter *meter = sender->request->meter;
    if (meter == NULL) {
        return send_some(sender, channel, is_full);
    }
    meter->last_sent_at = clock_now();
    ssize_t sent = send_some(sender, channel, is_full);
    sender->body_sent += MAXIMUM(sent, 0);
    meter->sent = MAXIMUM(sender->body_sent, 0);
    return sent;
}

enum sending sender_run(struct sender *sender, struct channel *channel)
{
    ssize_t allowance = channel->tls != NULL ? TLS_TURN_SIZE : TURN_SIZE;
    for (;;) {
        enum sending need = sender->has_failed ? SENDING_FAILED : prepare_body(sender, channel);
        if (sender->has_failed || channel->has_failed) {
            return SENDING_FAILED;
        }
        bool is_flushing = sender->piece_count == 0 && channel->backlog != NULL;
        if (need != SENDING_NEEDS_SOCKET || is_flushing || allowance <= 0) {
            return need;
        }
        bool is_full = false;
        ssize_t sent = send_metered(sender, channel, &is_full);
        if (sent == CHANNEL_ENDED) {
            return SENDING_FAILED;
        }
        /* Without TLS, a short write shows that another would fail. */
        if (sent == CHANNEL_BLOCKED || (is_full && channel->tls == NULL)) {
            return SENDING_NEEDS_SOCKET;
        }
        allowance -= sent;
    }
}
