#include "http/transport/daemon.h"

#include "base/log.h"
#include "base/memory.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef SYS_sendfile64
#define SENDFILE_CALL SYS_sendfile64
#else
#define SENDFILE_CALL SYS_sendfile
#endif

enum {
    STREAM_BLOCK_SIZE = 64 * KIB
};

/* Joins a stream from storage to a connection. */
struct relay {
    struct MHD_Connection *handle;
    struct stream *stream;
};

/* A deleted file on its way to the worker that closes it. */
struct closing {
    struct pool_job job;
    int descriptor;
};

struct shared_response {
    struct MHD_Response *queued;
};

/* NOLINTNEXTLINE(readability-non-const-parameter): the library fixes the signature */
static ssize_t read_nothing(void *context, uint64_t position, char *bytes, size_t size)
{
    (void)context;
    (void)position;
    (void)bytes;
    (void)size;
    return MHD_CONTENT_READER_END_WITH_ERROR;
}

/* Takes the place of libc's. libmicrohttpd 0.9.75 takes any short count for a full socket, and
 * after a truncated file waits for an event that never comes. So this goes on until it knows which
 * of the two it is. EBADF is the one error on which the library closes the connection. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved */
ssize_t sendfile64(int socket, int file, off64_t *offset, size_t size)
{
    size_t sent = 0;
    while (sent < size) {
        long count = syscall(SENDFILE_CALL, socket, file, offset, size - sent);
        if (count > 0) {
            sent += (size_t)count;
        } else if (count < 0 && sent == 0) {
            return -1;
        } else if (count < 0 && errno == EAGAIN) {
            break;
        } else {
            errno = EBADF;
            return -1;
        }
    }
    return (ssize_t)sent;
}

static void release(void *queued)
{
    MHD_destroy_response(queued);
}

static struct MHD_Response *create_from_file(const struct response *response)
{
    return memory_require(MHD_create_response_from_fd_at_offset64(
        (uint64_t)response->extent.length, response->source.descriptor,
        (uint64_t)response->extent.offset));
}

static void resume(void *handle)
{
    MHD_resume_connection(handle);
}

static ssize_t read_stream(void *context, uint64_t position, char *bytes, size_t size)
{
    (void)position;
    const struct relay *relay = context;
    ssize_t length = stream_read(relay->stream, bytes, size);
    if (length == 0) {
        MHD_suspend_connection(relay->handle);
        stream_await(relay->stream, resume, relay->handle);
    }
    return length < 0 ? MHD_CONTENT_READER_END_WITH_ERROR : length;
}

static void close_stream(void *stream)
{
    stream_close(stream);
}

static struct MHD_Response *create_from_stream(struct MHD_Connection *handle,
                                               const struct response *response)
{
    struct relay *relay = ARENA_NEW(response->arena, struct relay);
    *relay = (struct relay){handle, response->source.stream};
    arena_defer(response->arena, close_stream, relay->stream);
    return MHD_create_response_from_callback((uint64_t)response->extent.length, STREAM_BLOCK_SIZE,
                                             read_stream, relay, NULL);
}

static struct MHD_Response *create_body(struct MHD_Connection *handle,
                                        const struct response *response)
{
    if (response->body == BODY_STREAM) {
        return create_from_stream(handle, response);
    }
    if (response->body == BODY_FILE) {
        return create_from_file(response);
    }
    if (response->body == BODY_OMITTED) {
        return MHD_create_response_from_callback((uint64_t)response->extent.length, 1, read_nothing,
                                                 NULL, NULL);
    }
    /* The library only reads the bytes, though its parameter is not const. */
    return MHD_create_response_from_buffer(response->bytes.length, (void *)response->bytes.bytes,
                                           MHD_RESPMEM_PERSISTENT);
}

/* Keeps a response until the response's arena is freed, and with it the file that it has taken
 * over. False if it must not be sent: a response without one of its headers could be unsafe. */
static bool prepare(struct MHD_Response *queued, const struct response *response)
{
    if (queued == NULL) {
        return false;
    }
    arena_defer(response->arena, release, queued);
    for (const struct header *header = response->headers; header != NULL; header = header->next) {
        if (MHD_add_response_header(queued, header->name, header->value) != MHD_YES) {
            log_error("cannot send the header %s", header->name);
            return false;
        }
    }
    return true;
}

enum MHD_Result response_queue(struct server *server, struct MHD_Connection *handle,
                               struct request *request)
{
    const struct response *response = &request->response;
    if (response->body == BODY_SHARED) {
        return MHD_queue_response(handle, response->status, response->shared->queued);
    }
    struct MHD_Response *queued = response->body == BODY_PRODUCED
                                      ? production_start(server, handle, request)
                                      : create_body(handle, response);
    return prepare(queued, response) ? MHD_queue_response(handle, response->status, queued)
                                     : MHD_NO;
}

static void close_on_worker(void *context)
{
    struct closing *closing = context;
    close(closing->descriptor);
    free(closing);
}

/* The last close of a deleted file frees its blocks, which can take seconds. The library insists on
 * closing its descriptor itself, so that one is pointed at something else. */
static void hand_over_closing(struct pool *workers, int descriptor)
{
    int copy = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    if (copy < 0) {
        return;
    }
    if (dup3(STDERR_FILENO, descriptor, O_CLOEXEC) < 0 || !pool_reserve_past_capacity(workers)) {
        close(copy);
        return;
    }
    struct closing *closing = memory_allocate(1, sizeof *closing);
    closing->job = (struct pool_job){.run = close_on_worker, .context = closing};
    closing->descriptor = copy;
    pool_submit(workers, &closing->job);
}

bool response_end(struct server *server, struct request *request)
{
    const struct response *response = &request->response;
    if (response->body != BODY_FILE && response->body != BODY_STREAM) {
        return true;
    }
    bool is_deleted = false;
    const struct error *fault = blobs_check_source(response->arena, &response->source, &is_deleted);
    if (is_deleted) {
        hand_over_closing(server->pools[POOL_WORKER], response->source.descriptor);
    }
    if (fault != NULL) {
        server->application->report(request, fault);
    }
    return fault == NULL;
}

const struct shared_response *response_share(const struct response *response)
{
    struct MHD_Response *queued = create_body(NULL, response);
    if (!prepare(queued, response)) {
        return NULL;
    }
    struct shared_response *shared = ARENA_NEW(response->arena, struct shared_response);
    shared->queued = queued;
    return shared;
}
