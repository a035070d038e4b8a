#include "http/transport/held_input.h"

#include "base/memory.h"

#include <stdlib.h>

void held_input_free(struct connection *connection)
{
    struct held_input *held = &connection->held;
    if (held->bytes == NULL) {
        return;
    }
    if (held->is_in_holders) {
        TAILQ_REMOVE(&connection->loop->holders, connection, held.link);
    }
    budget_give_back(&connection->loop->transport->input, held->charge);
    free(held->bytes);
    *held = (struct held_input){0};
}

/* A large head that is sent in good faith is unfinished only for a moment. So those that have
 * waited longest give way, and idle connections cannot keep a visitor with many cookies out. */
static bool make_room(struct loop *loop, int64_t size)
{
    while (!budget_take(&loop->transport->input, size)) {
        if (TAILQ_EMPTY(&loop->holders)) {
            return false;
        }
        struct connection *oldest = TAILQ_FIRST(&loop->holders);
        /* A connection that has gone on to a request may be with a worker. */
        if (oldest->transfer == NULL) {
            connection_close(oldest);
        } else {
            TAILQ_REMOVE(&loop->holders, oldest, held.link);
            oldest->held.is_in_holders = false;
        }
    }
    return true;
}

bool held_input_keep(struct connection *connection)
{
    struct held_input *held = &connection->held;
    struct input *input = &connection->input;
    struct transfer *transfer = connection->transfer;
    struct text unfed = transfer != NULL ? transfer->unfed : TEXT("");
    size_t size = unfed.length + input->length;
    if (size == 0) {
        held_input_free(connection);
    }
    if (size == 0 || held->bytes != NULL) {
        return true;
    }
    int64_t charge = MAXIMUM((int64_t)size - FREE_INPUT_SIZE, 0);
    /* A request that is under way is not given up. Its body waits only until a worker is free. */
    if (transfer != NULL && !transfer->is_body_done) {
        budget_charge(&connection->loop->transport->input, charge);
    } else if (!make_room(connection->loop, charge)) {
        input->length = 0;
        return false;
    }
    held->bytes = memory_reserve(size);
    held->charge = charge;
    held->is_in_holders = charge > 0 && transfer == NULL;
    if (held->is_in_holders) {
        TAILQ_INSERT_TAIL(&connection->loop->holders, connection, held.link);
    }
    input->bytes = memcpy(held->bytes + unfed.length, input->bytes, input->length);
    if (unfed.length > 0) {
        transfer->unfed.bytes = memcpy(held->bytes, unfed.bytes, unfed.length);
    }
    return true;
}
