/* The fetches that this node has under way, and the outcomes of those that stored nothing.
 *
 * An item has one flight however many requests want it. A flight runs on a thread of the mirror's
 * own and belongs to no request, so it goes on when they give up. A request waits for it with
 * task_wait_for() on its key, and then looks in the store again. */
#pragma once

#include "features/packages/mirror/mirror.h"

/* A document that takes longer than this counts as slow. */
#define MIRROR_PATIENCE (2 * SECOND)

enum flight_state {
    FLIGHT_NONE,
    FLIGHT_PENDING,
    FLIGHT_ABSENT, /* the upstream has lately said that it lacks the package */
    FLIGHT_FAILED,
};

struct flight_report {
    enum flight_state state;
    int64_t ended_at;
    const char *cause; /* of a failure */
};

/* How this node's requests for documents have fared. */
struct upstream_health {
    bool is_failing; /* the last one failed, and not long ago */
    bool is_slow;
    size_t pending_count;
    int64_t answered_at; /* 0 for never, as is the next */
    int64_t failed_at;
    const char *cause; /* of the last failure */
};

/* The `open` and `start` of the feature. Without an upstream they start no thread. */
const struct error *flights_open(struct arena *arena, const struct settings *settings,
                                 const void **state) MUST_CHECK;
const struct error *flights_start(struct arena *arena, const struct services *services) MUST_CHECK;

/* The rest may be called only in a server that has an upstream. None of them blocks. */

const char *flight_key(struct arena *arena, const struct mirror_item *item);

struct flight_report flight_find(struct task *task, const char *key);

/* Starts a flight, unless the item has one. Returns false if the queue is full, of which anonymous
 * callers may fill only half. */
bool flight_begin(struct task *task, const struct mirror_item *item, bool is_anonymous);

struct upstream_health flights_health(struct task *task);

/* Records that a request has run out of patience with a document. */
void flights_note_slowness(struct task *task);
