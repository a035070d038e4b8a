/* Lets a refused client finish sending. Closing a socket with unread data resets it, and a client
 * that reads only after it has sent its body would see the reset and never the refusal. */
#pragma once

#include "base/error.h"

struct lingerers;

/* Starts a thread that stops with the arena. */
const struct error *linger_start(struct arena *arena, struct lingerers **started) MUST_CHECK;

/* Keeps the connection of `socket`, which the caller still closes, open for a short while, and
 * throws away what arrives. Does nothing if too many linger already. */
void linger_on(struct lingerers *linger, int socket);
