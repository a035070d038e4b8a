#include "http/transport/server.h"

#include "base/threads/lane.h"
#include "base/threads/thread.h"
#include "http/transport/acceptor.h"

enum {
    UPLOAD_THREADS = 8,
    BUCKET_THREADS = 32,
    IMAGE_THREADS = 2, /* each may need 100 MiB */
    PAYMENT_THREADS = 8,
    /* A provider that is down holds a thread for seconds, so a long queue would only delay the
     * error. */
    PAYMENT_QUEUE = 64,
    DISK_THREADS = 8
};

struct event_thread {
    struct loop *loop;
    pthread_t thread;
    struct message stop;
};

struct server {
    struct transport transport;
    struct loop **loops;
    struct event_thread *threads;
    size_t loop_count;
    size_t running_count;
    struct acceptor *acceptor;
    struct message stop_accepting;
};

static const struct error *start_pools(struct arena *arena, struct transport *transport)
{
    const struct settings *settings = transport->application->services->settings;
    size_t queue = (size_t)settings->worker_queue;
    const struct pool_options options[POOL_COUNT] = {
        [POOL_WORKER] = {"worker", (size_t)settings->workers, queue, false},
        [POOL_PASSWORD] = {"password", (size_t)settings->password_workers,
                           (size_t)settings->password_queue, true},
        [POOL_UPLOAD] = {"upload", UPLOAD_THREADS, queue, false},
        [POOL_IMAGE] = {"image", IMAGE_THREADS, queue, true},
        [POOL_BUCKET] = {"bucket", settings->s3_bucket != NULL ? BUCKET_THREADS : 0, queue, false},
        [POOL_PAYMENT] = {"payment", PAYMENT_THREADS, PAYMENT_QUEUE, false},
        [POOL_DISK] = {"disk", DISK_THREADS, queue, false},
    };
    for (enum pool_kind kind = 0; kind < POOL_COUNT; kind++) {
        if (kind != POOL_NONE) {
            TRY(pool_start(arena, options[kind], &transport->pools[kind]));
        }
    }
    return NULL;
}

static void *run_loop(void *context)
{
    struct loop *loop = context;
    lane_claim();
    ev_run(loop->events, 0);
    loop_close_connections(loop);
    return NULL;
}

static void break_loop(void *context)
{
    const struct loop *loop = context;
    ev_break(loop->events, EVBREAK_ALL);
}

static void stop_accepting(void *context)
{
    const struct server *server = context;
    acceptor_stop(server->acceptor);
}

/* The pools stop first, so that no worker has a request when its connection is closed. The first
 * loop, which accepts, ends before the others, so that none is given a connection afterwards. */
static void stop(void *context)
{
    struct server *server = context;
    blobs_interrupt(server->transport.application->services->blobs);
    for (enum pool_kind kind = 0; kind < POOL_COUNT; kind++) {
        if (kind != POOL_NONE) {
            pool_stop(server->transport.pools[kind]);
        }
    }
    for (size_t index = 0; index < server->running_count; index++) {
        struct event_thread *thread = &server->threads[index];
        loop_post(thread->loop, &thread->stop);
        pthread_join(thread->thread, NULL);
    }
}

const struct error *server_start(struct arena *arena, const struct application *application,
                                 int listener, struct tls *tls, struct server **started)
{
    const struct settings *settings = application->services->settings;
    struct server *server = ARENA_NEW(arena, struct server);
    server->transport.application = application;
    server->transport.tls = tls;
    server->transport.input.limit = settings->body_memory;
    server->transport.output.limit = settings->body_memory;
    server->loop_count = (size_t)settings->threads;
    server->loops = ARENA_ARRAY(arena, struct loop *, server->loop_count);
    server->threads = ARENA_ARRAY(arena, struct event_thread, server->loop_count);
    TRY(start_pools(arena, &server->transport));
    for (size_t index = 0; index < server->loop_count; index++) {
        TRY(loop_new(arena, &server->transport, &server->loops[index]));
    }
    server->acceptor = acceptor_start(arena, listener, server->loops, server->loop_count);
    server->stop_accepting = (struct message){.deliver = stop_accepting, .context = server};
    arena_defer(arena, stop, server);
    for (; server->running_count < server->loop_count; server->running_count++) {
        struct event_thread *thread = &server->threads[server->running_count];
        thread->loop = server->loops[server->running_count];
        thread->stop = (struct message){.deliver = break_loop, .context = thread->loop};
        TRY(thread_start(arena, "event", run_loop, thread->loop, &thread->thread));
    }
    *started = server;
    return NULL;
}

void server_begin_draining(struct server *server)
{
    atomic_store(&server->transport.is_draining, true);
    loop_post(server->loops[0], &server->stop_accepting);
}

size_t server_busy_count(struct server *server)
{
    size_t count = 0;
    for (size_t index = 0; index < server->loop_count; index++) {
        count += atomic_load(&server->loops[index]->request_count);
    }
    return count;
}
