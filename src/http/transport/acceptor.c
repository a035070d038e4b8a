#include "http/transport/acceptor.h"

#include "base/clock.h"
#include "base/log.h"
#include "http/transport/connection.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/resource.h>
#include <sys/socket.h>

enum {
    /* Descriptors kept free for the database, spools and files. */
    RESERVED_DESCRIPTORS = 256,
    /* Before the connections that are open already have their turn. */
    MAX_ACCEPTS_IN_TURN = 32
};

/* How long new connections wait in the kernel's queue while there is no room for them. */
static const double pause_seconds = 0.05;

struct acceptor {
    int listener;
    struct loop *const *loops;
    size_t loop_count;
    size_t max_connections;
    struct ev_io accepting;
    struct ev_timer pause;
    int64_t next_warning_at; /* on the steady clock */
};

static size_t find_connection_limit(const struct settings *settings)
{
    struct rlimit files = {0};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    getrlimit(RLIMIT_NOFILE, &files);
    int64_t descriptors = (int64_t)MINIMUM(files.rlim_cur, INT32_MAX);
    int64_t affordable = MAXIMUM(descriptors - RESERVED_DESCRIPTORS, descriptors / 2);
    if (affordable < settings->max_connections) {
        log_info("the limit on open files allows %" PRId64 " connections", affordable);
    }
    return (size_t)MINIMUM(affordable, settings->max_connections);
}

/* NULL if the server has all the connections that it may. */
static struct loop *choose_loop(const struct acceptor *acceptor)
{
    struct loop *chosen = NULL;
    size_t fewest = SIZE_MAX;
    size_t total = 0;
    for (size_t index = 0; index < acceptor->loop_count; index++) {
        size_t count =
            atomic_load_explicit(&acceptor->loops[index]->connection_count, memory_order_relaxed);
        total += count;
        if (count < fewest) {
            fewest = count;
            chosen = acceptor->loops[index];
        }
    }
    return total < acceptor->max_connections ? chosen : NULL;
}

/* The listener stays readable, so watching it would keep the thread busy. */
static void pause_accepting(struct ev_loop *events, struct acceptor *acceptor, const char *why)
{
    ev_io_stop(events, &acceptor->accepting);
    ev_timer_set(&acceptor->pause, pause_seconds, 0);
    ev_timer_start(events, &acceptor->pause);
    if (clock_steady() >= acceptor->next_warning_at) {
        acceptor->next_warning_at = clock_steady() + MINUTE;
        log_warning("new connections wait: %s", why);
    }
}

static void resume_accepting(struct ev_loop *events, struct ev_timer *timer, int flags)
{
    (void)flags;
    struct acceptor *acceptor = timer->data;
    ev_io_start(events, &acceptor->accepting);
}

static void accept_connections(struct ev_loop *events, struct ev_io *watcher, int flags)
{
    (void)flags;
    struct acceptor *acceptor = watcher->data;
    for (size_t count = 0; count < MAX_ACCEPTS_IN_TURN; count++) {
        struct loop *loop = choose_loop(acceptor);
        if (loop == NULL) {
            pause_accepting(events, acceptor, "the limit on connections is reached");
            return;
        }
        struct sockaddr_storage peer;
        socklen_t size = sizeof peer;
        int socket = accept4(acceptor->listener, (struct sockaddr *)&peer, &size,
                             SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (socket < 0) {
            if (errno == EMFILE || errno == ENFILE) {
                pause_accepting(events, acceptor,
                                "no descriptor is free; raise the limit on open files");
            } else if (errno == ENOBUFS || errno == ENOMEM) {
                pause_accepting(events, acceptor, "the kernel has no memory for them");
            }
            return;
        }
        connection_open(loop, socket, address_from_socket((struct sockaddr *)&peer),
                        loop == acceptor->loops[0]);
    }
}

struct acceptor *acceptor_start(struct arena *arena, int listener, struct loop *const *loops,
                                size_t loop_count)
{
    struct acceptor *acceptor = ARENA_NEW(arena, struct acceptor);
    acceptor->listener = listener;
    acceptor->loops = loops;
    acceptor->loop_count = loop_count;
    acceptor->max_connections =
        find_connection_limit(loops[0]->transport->application->services->settings);
    ev_io_init(&acceptor->accepting, accept_connections, listener, EV_READ);
    ev_init(&acceptor->pause, resume_accepting);
    acceptor->accepting.data = acceptor;
    acceptor->pause.data = acceptor;
    ev_io_start(loops[0]->events, &acceptor->accepting);
    return acceptor;
}

void acceptor_stop(struct acceptor *acceptor)
{
    ev_io_stop(acceptor->loops[0]->events, &acceptor->accepting);
    ev_timer_stop(acceptor->loops[0]->events, &acceptor->pause);
    /* On Linux this ends listening, so a client is refused at once and can try another node. */
    shutdown(acceptor->listener, SHUT_RD);
}
