/* Keeps a connection's unparsed input while the connection waits, within the transport's budget.
 * Private to the transport. */
#pragma once

#include "http/transport/connection.h"

/* Moves what is left of the input out of the loop's buffer. It may close other connections to make
 * room. If there still is none, it drops the input and returns false. */
bool held_input_keep(struct connection *connection);

/* Frees the held bytes, into which nothing may point any more. */
void held_input_free(struct connection *connection);
