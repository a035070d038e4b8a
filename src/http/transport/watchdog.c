#include "http/transport/watchdog.h"

#include "base/clock.h"
#include "base/threads/thread.h"

enum {
    PATROL_INTERVAL = 500
};

struct watchdog {
    const struct settings *settings;
    pthread_mutex_t lock;
    LIST_HEAD(, watched) connections;
};

/* With epoll, libmicrohttpd 0.9.75 can miss a close that arrives together with data, and would keep
 * a broken upload until its deadline. */
static bool has_hung_up(const struct watched *connection)
{
    char byte = 0;
    return recv(connection->socket, &byte, 1, MSG_PEEK | MSG_DONTWAIT) == 0;
}

static bool is_overdue(const struct settings *settings, struct watched *connection, int64_t now)
{
    enum phase phase = atomic_load(&connection->phase);
    int64_t waited = now - atomic_load(&connection->since);
    if (phase == PHASE_BODY) {
        return waited > settings->transfer_timeout ||
               (waited > PATROL_INTERVAL && has_hung_up(connection));
    }
    return phase == PHASE_HEADERS && waited > settings->header_timeout;
}

static void patrol(void *context)
{
    struct watchdog *watchdog = context;
    int64_t now = clock_steady();
    pthread_mutex_lock(&watchdog->lock);
    for (struct watched *connection = LIST_FIRST(&watchdog->connections); connection != NULL;
         connection = LIST_NEXT(connection, link)) {
        /* The event thread then sees a closed socket, and cleans up as for any other. */
        if (is_overdue(watchdog->settings, connection, now)) {
            shutdown(connection->socket, SHUT_RDWR);
        }
    }
    pthread_mutex_unlock(&watchdog->lock);
}

const struct error *watchdog_start(struct arena *arena, const struct settings *settings,
                                   struct watchdog **started)
{
    struct watchdog *watchdog = ARENA_NEW(arena, struct watchdog);
    watchdog->settings = settings;
    pthread_mutex_init(&watchdog->lock, NULL);
    *started = watchdog;
    return ticker_start(arena, "watchdog", PATROL_INTERVAL, patrol, watchdog);
}

void watchdog_add(struct watchdog *watchdog, struct watched *connection, int socket)
{
    connection->socket = socket;
    watched_enter(connection, PHASE_HEADERS);
    pthread_mutex_lock(&watchdog->lock);
    LIST_INSERT_HEAD(&watchdog->connections, connection, link);
    pthread_mutex_unlock(&watchdog->lock);
}

void watchdog_remove(struct watchdog *watchdog, struct watched *connection)
{
    pthread_mutex_lock(&watchdog->lock);
    LIST_REMOVE(connection, link);
    pthread_mutex_unlock(&watchdog->lock);
}

/* The time first, so that the patrol never pairs a new phase with an old time. */
void watched_enter(struct watched *connection, enum phase phase)
{
    atomic_store_explicit(&connection->since, clock_steady(), memory_order_relaxed);
    atomic_store_explicit(&connection->phase, phase, memory_order_release);
}

size_t watchdog_busy_count(struct watchdog *watchdog)
{
    size_t count = 0;
    pthread_mutex_lock(&watchdog->lock);
    for (struct watched *connection = LIST_FIRST(&watchdog->connections); connection != NULL;
         connection = LIST_NEXT(connection, link)) {
        count += atomic_load(&connection->phase) != PHASE_HEADERS ? 1 : 0;
    }
    pthread_mutex_unlock(&watchdog->lock);
    return count;
}
