/* What the files that drive libmicrohttpd share. Nothing outside this folder includes it. */
#pragma once

#include "base/threads/thread_pool.h"
#include "base/threads/timers.h"
#include "http/application.h"
#include "http/transport/linger.h"
#include "http/transport/tls.h"
#include "http/transport/watchdog.h"

#include <microhttpd.h>

struct server {
    const struct application *application;
    struct tls *tls;
    struct pool *pools[POOL_COUNT]; /* none for POOL_NONE */
    struct timers *timers;
    struct watchdog *watchdog;
    struct lingerers *linger;
    struct MHD_Daemon *daemon;
    atomic_bool is_draining;
    _Atomic int64_t next_shortage_warning; /* on the steady clock */
};

struct connection {
    struct watched watched;
    struct address peer;
    struct certificate *certificate;
};

/* The library's access handler. It is called once with the headers, once for each piece of the body
 * and once at the end, and again for the same step after each resumption. */
enum MHD_Result transfer_step(void *server, struct MHD_Connection *handle, const char *path,
                              const char *method, const char *version, const char *data,
                              size_t *data_size, void **state);

/* The library's notice that a request has ended, well or not. */
void transfer_end(void *server, struct MHD_Connection *handle, void **state,
                  enum MHD_RequestTerminationCode reason);

/* Queues the response, and takes over its file if it has one. */
enum MHD_Result response_queue(struct server *server, struct MHD_Connection *handle,
                               struct request *request);

/* Call when a queued response has ended, well or not. False if its stored file failed meanwhile,
 * which is then logged and audited: the client lacks the file, whatever the library says. */
bool response_end(struct server *server, struct request *request);

/* A response without headers whose body comes from the request's producer; or NULL. */
struct MHD_Response *production_start(struct server *server, struct MHD_Connection *handle,
                                      struct request *request);
