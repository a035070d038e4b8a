/* Deadlines for connections. The HTTP library times out only a silent connection, which a client
 * that sends a byte now and then never is. */
#pragma once

#include "config/settings.h"

#include <stdatomic.h>
#include <sys/queue.h>

enum phase {
    PHASE_HEADERS, /* between requests, or reading one's headers */
    PHASE_BODY,
    PHASE_RESPONSE, /* the server's turn; no deadline */
};

/* One connection. Its members are the watchdog's. */
struct watched {
    LIST_ENTRY(watched) link;
    int socket;
    _Atomic enum phase phase;
    _Atomic int64_t since;
};

struct watchdog;

/* Starts a watchdog that stops with the arena. */
const struct error *watchdog_start(struct arena *arena, const struct settings *settings,
                                   struct watchdog **started) MUST_CHECK;

/* Begin and end the watch. Remove a connection before its socket is closed. */
void watchdog_add(struct watchdog *watchdog, struct watched *connection, int socket);
void watchdog_remove(struct watchdog *watchdog, struct watched *connection);

/* Starts the deadline of a phase, or starts it again. */
void watched_enter(struct watched *connection, enum phase phase);

/* How many connections are in the middle of a request. */
size_t watchdog_busy_count(struct watchdog *watchdog);
