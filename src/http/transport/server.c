#include "http/transport/server.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/transport/daemon.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/resource.h>

/* Descriptors kept free for the database, spools and files. */
enum {
    RESERVED_DESCRIPTORS = 256,
    MAX_OPTIONS = 16
};

/* Holds a request's headers, a piece of its body and the response's headers. */
enum {
    CONNECTION_MEMORY = 32 * KIB
};

enum {
    STORING_THREADS = 8,
    FETCHING_THREADS = 32
};

enum {
    SHORTAGE_PAUSE = 100
};

static void watch_connection(struct server *server, struct MHD_Connection *handle, void **context)
{
    struct connection *connection = memory_allocate(1, sizeof *connection);
    *context = connection;
    connection->peer = address_from_socket(
        MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CLIENT_ADDRESS)->client_addr);
    if (server->tls != NULL) {
        connection->certificate = tls_attach(
            server->tls,
            MHD_get_connection_info(handle, MHD_CONNECTION_INFO_GNUTLS_SESSION)->tls_session);
    }
    watchdog_add(server->watchdog, &connection->watched,
                 MHD_get_connection_info(handle, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd);
}

static void on_connection(void *owner, struct MHD_Connection *handle, void **context,
                          enum MHD_ConnectionNotificationCode code)
{
    struct server *server = owner;
    if (code == MHD_CONNECTION_NOTIFY_STARTED) {
        watch_connection(server, handle, context);
        return;
    }
    struct connection *connection = *context;
    watchdog_remove(server->watchdog, &connection->watched);
    certificate_release(connection->certificate);
    free(connection);
}

/* Used in place of MHD_quiesce_daemon(), which can race with an epoll thread and abort. */
static enum MHD_Result admit(void *owner, const struct sockaddr *address, socklen_t size)
{
    (void)address;
    (void)size;
    struct server *server = owner;
    return atomic_load(&server->is_draining) ? MHD_NO : MHD_YES;
}

/* The library's own decoding would cut a path at %00 and turn %2F into a separator. */
/* NOLINTNEXTLINE(readability-non-const-parameter): the library fixes the signature */
static size_t keep_escapes(void *context, struct MHD_Connection *handle, char *string)
{
    (void)context;
    (void)handle;
    return strlen(string);
}

/* When accept() finds no descriptor, a thread waits until one of its connections closes. One that
 * has none tries again at once, for ever, and its message is the only place to slow it down. */
static void on_message(void *owner, const char *format, va_list arguments)
{
    (void)arguments;
    struct server *server = owner;
    struct text message = text_of(format);
    if (!text_take_prefix(&message, "Hit process or system resource limit at ")) {
        return;
    }
    int64_t now = clock_steady();
    if (now >= atomic_load(&server->next_shortage_warning)) {
        atomic_store(&server->next_shortage_warning, now + MINUTE);
        log_warning("new connections wait: no descriptor is free; raise the limit on open files");
    }
    if (text_starts_with(message, "FIRST connection")) {
        clock_sleep(SHORTAGE_PAUSE);
    }
}

/* Takes the place of libc's. After a full batch of events, 0.9.75 asks for more before it handles
 * any, and sleeps on them if no more come. So no batch is ever full. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): libc's are reserved */
int epoll_wait(int poller, struct epoll_event *events, int room, int timeout)
{
    return epoll_pwait(poller, events, room > 1 ? room - 1 : room, timeout, NULL);
}

static intptr_t connection_limit(const struct settings *settings)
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
    return MINIMUM(affordable, settings->max_connections);
}

static struct MHD_Daemon *start_daemon(struct server *server, int listener)
{
    const struct settings *settings = server->application->services->settings;
    unsigned flags = MHD_USE_EPOLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME | MHD_USE_ERROR_LOG;
    struct MHD_OptionItem options[MAX_OPTIONS] = {{MHD_OPTION_END, 0, NULL}};
    struct MHD_OptionItem *option = options;
    *option++ = (struct MHD_OptionItem){MHD_OPTION_LISTEN_SOCKET, listener, NULL};
    *option++ = (struct MHD_OptionItem){MHD_OPTION_STRICT_FOR_CLIENT, 1, NULL};
    *option++ =
        (struct MHD_OptionItem){MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY, NULL};
    *option++ =
        (struct MHD_OptionItem){MHD_OPTION_CONNECTION_LIMIT, connection_limit(settings), NULL};
    *option++ = (struct MHD_OptionItem){MHD_OPTION_CONNECTION_TIMEOUT,
                                        settings->transfer_timeout / SECOND, NULL};
    if (settings->threads > 1) {
        *option++ = (struct MHD_OptionItem){MHD_OPTION_THREAD_POOL_SIZE, settings->threads, NULL};
    }
    if (server->tls != NULL) {
        flags |= MHD_USE_TLS;
        *option++ = (struct MHD_OptionItem){MHD_OPTION_HTTPS_MEM_CERT, 0,
                                            (void *)tls_first_certificate(server->tls)};
        *option++ = (struct MHD_OptionItem){MHD_OPTION_HTTPS_MEM_KEY, 0,
                                            (void *)tls_first_key(server->tls)};
        *option++ = (struct MHD_OptionItem){MHD_OPTION_HTTPS_PRIORITIES, 0,
                                            "NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2"};
    }
    return MHD_start_daemon(
        flags, 0, admit, server, transfer_step, server, MHD_OPTION_EXTERNAL_LOGGER, on_message,
        server, MHD_OPTION_NOTIFY_COMPLETED, transfer_end, server, MHD_OPTION_NOTIFY_CONNECTION,
        on_connection, server, MHD_OPTION_UNESCAPE_CALLBACK, keep_escapes, NULL, MHD_OPTION_ARRAY,
        options, MHD_OPTION_END);
}

/* Workers first: the library aborts if it is stopped with a connection suspended. */
static void stop(void *owner)
{
    struct server *server = owner;
    blobs_interrupt(server->application->services->blobs);
    for (enum pool_kind pool = 0; pool < POOL_COUNT; pool++) {
        if (pool != POOL_NONE) {
            pool_stop(server->pools[pool]);
        }
    }
    timers_stop(server->timers);
    MHD_stop_daemon(server->daemon);
}

const struct error *server_start(struct arena *arena, const struct application *application,
                                 int listener, struct tls *tls, struct server **started)
{
    const struct settings *settings = application->services->settings;
    struct server *server = ARENA_NEW(arena, struct server);
    server->application = application;
    server->tls = tls;
    struct pool_options workers = {"worker", (size_t)settings->workers,
                                   (size_t)settings->worker_queue, false};
    struct pool_options hashers = {"password", (size_t)settings->password_workers,
                                   (size_t)settings->password_queue, true};
    struct pool_options storers = {"storing", STORING_THREADS, (size_t)settings->worker_queue,
                                   false};
    TRY(pool_start(arena, workers, &server->pools[POOL_WORKER]));
    TRY(pool_start(arena, hashers, &server->pools[POOL_PASSWORD]));
    TRY(pool_start(arena, storers, &server->pools[POOL_UPLOAD]));
    struct pool_options fetchers = {"fetching", settings->s3_bucket != NULL ? FETCHING_THREADS : 0,
                                    (size_t)settings->worker_queue, false};
    TRY(pool_start(arena, fetchers, &server->pools[POOL_BUCKET]));
    TRY(timers_start(arena, &server->timers));
    TRY(watchdog_start(arena, settings, &server->watchdog));
    TRY(linger_start(arena, &server->linger));
    /* The library closes the socket that it is given. */
    int own_listener = fcntl(listener, F_DUPFD_CLOEXEC, 0);
    server->daemon = own_listener < 0 ? NULL : start_daemon(server, own_listener);
    if (server->daemon == NULL) {
        return error_from_errno(arena, "cannot start the HTTP server");
    }
    arena_defer(arena, stop, server);
    *started = server;
    return NULL;
}

void server_begin_draining(struct server *server)
{
    atomic_store(&server->is_draining, true);
}

size_t server_busy_count(struct server *server)
{
    return watchdog_busy_count(server->watchdog);
}
