/* The life of one request on a connection, apart from reading and writing: its start, its waits and
 * its end. Private to the transport. */
#pragma once

#include "http/transport/connection.h"

/* Starts a request without headers as the connection's current one. */
struct transfer *transfer_start(struct connection *connection);

/* Makes `error` the response, after which the connection closes. */
void transfer_refuse(struct transfer *transfer, const struct error *error);

/* Each of these puts the connection in the state WAITING, and has it run again afterwards. Those
 * that return false could not, because their pool is full or is stopping. */
bool transfer_advance_in_pool(struct transfer *transfer);
bool transfer_fetch_in_pool(struct transfer *transfer, enum pool_kind pool);
void transfer_sleep(struct transfer *transfer);
void transfer_await_stream(struct transfer *transfer);

/* Has the connection run again after a pause, which grows with each call. */
void transfer_look_again_soon(struct transfer *transfer);

/* Ends a sleep, if the request is in one. */
void transfer_wake(struct transfer *transfer);

/* Ends the connection's current request, whether or not its response was sent. */
void transfer_end(struct transfer *transfer);
