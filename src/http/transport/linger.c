#include "http/transport/linger.h"

#include "base/clock.h"
#include "base/threads/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    MAX_SOCKETS = 128,
    MAX_LINGER_TIME = 15 * SECOND,
    INTERVAL = 50,
    QUIET = 5
};

struct lingerers {
    pthread_mutex_t lock;
    size_t count;
    struct pollfd sockets[MAX_SOCKETS];
    int64_t deadlines[MAX_SOCKETS];
};

/* With MSG_TRUNC, TCP drops the bytes without copying them. */
static bool discard_input(int socket)
{
    ssize_t count = recv(socket, NULL, MIB, MSG_TRUNC | MSG_DONTWAIT);
    return count > 0 || (count < 0 && (errno == EAGAIN || errno == EINTR));
}

/* Returns how many sockets remain. Others only append, so those stay in place until the next call.
 */
static size_t serve_sockets(struct lingerers *linger, int64_t now)
{
    pthread_mutex_lock(&linger->lock);
    size_t kept = 0;
    for (size_t index = 0; index < linger->count; index++) {
        if (now < linger->deadlines[index] && discard_input(linger->sockets[index].fd)) {
            linger->sockets[kept] = linger->sockets[index];
            linger->deadlines[kept++] = linger->deadlines[index];
        } else {
            close(linger->sockets[index].fd);
        }
    }
    linger->count = kept;
    pthread_mutex_unlock(&linger->lock);
    return kept;
}

static void tick(void *context)
{
    struct lingerers *linger = context;
    int64_t end = clock_steady() + INTERVAL;
    size_t count = serve_sockets(linger, clock_steady());
    while (count > 0 && clock_steady() < end && poll(linger->sockets, count, QUIET) > 0) {
        count = serve_sockets(linger, clock_steady());
    }
}

static void close_all(void *linger)
{
    serve_sockets(linger, INT64_MAX);
}

const struct error *linger_start(struct arena *arena, struct lingerers **started)
{
    struct lingerers *linger = ARENA_NEW(arena, struct lingerers);
    pthread_mutex_init(&linger->lock, NULL);
    arena_defer(arena, close_all, linger);
    *started = linger;
    return ticker_start(arena, "linger", INTERVAL, tick, linger);
}

void linger_on(struct lingerers *linger, int socket)
{
    pthread_mutex_lock(&linger->lock);
    int copy = linger->count < MAX_SOCKETS ? fcntl(socket, F_DUPFD_CLOEXEC, 0) : -1;
    if (copy >= 0) {
        linger->sockets[linger->count] = (struct pollfd){.fd = copy, .events = POLLIN};
        linger->deadlines[linger->count++] = clock_steady() + MAX_LINGER_TIME;
    }
    pthread_mutex_unlock(&linger->lock);
}
