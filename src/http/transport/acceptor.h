/* Accepts connections on the first loop's thread, and gives each to the loop that has fewest.
 * Private to the transport. */
#pragma once

#include "http/transport/loop.h"

struct acceptor;

/* Call before the first loop's thread starts. */
struct acceptor *acceptor_start(struct arena *arena, int listener, struct loop *const *loops,
                                size_t loop_count);

/* On the first loop's thread: refuses new connections from now on. May be called twice. */
void acceptor_stop(struct acceptor *acceptor);
