/* The listening socket. */
#pragma once

#include "config/settings.h"

/* Binds `*address`, and writes back the port if it was 0. The socket closes with the arena. */
const struct error *listener_open(struct arena *arena, struct listen_address *address,
                                  int *listener) MUST_CHECK;
