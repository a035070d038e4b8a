/* The HTTP server: event threads, workers, and an orderly stop. */
#pragma once

#include "http/application.h"
#include "http/transport/tls.h"

struct server;

/* Serves on `listener`, with TLS unless `tls` is NULL, until the arena is freed. */
const struct error *server_start(struct arena *arena, const struct application *application,
                                 int listener, struct tls *tls, struct server **started) MUST_CHECK;

/* Turns new connections away, and has each response close its own. */
void server_begin_draining(struct server *server);

/* How many requests are under way. */
size_t server_busy_count(struct server *server);
