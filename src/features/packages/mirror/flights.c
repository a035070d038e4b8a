#include "features/packages/mirror/flights.h"

#include "base/clock.h"
#include "base/lifetime.h"
#include "base/log.h"
#include "base/threads/thread_pool.h"
#include "base/threads/waiters.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/mirror/store.h"
#include "features/packages/mirror/upkeep/health.h"
#include "features/packages/mirror/upkeep/space.h"
#include "features/packages/packages.h"

#include <pthread.h>
#include <stdio.h>

enum {
    DOCUMENT_THREADS = 8,
    ARCHIVE_THREADS = 4,
    MAX_PENDING = 512, /* in each pool */
    MAX_ENDED = 1024,
    FLIGHT_ARENA_SIZE = 512,
    MAX_CAUSE_SIZE = 256,
    OUTCOME_LIFETIME = MINUTE,
    TROUBLE_LIFETIME = 30 * SECOND
};

struct flight {
    TAILQ_ENTRY(flight) link;
    struct arena *arena;
    struct flights *flights;
    const struct services *services;
    struct pool_job job;
    const char *key;
    struct mirror_item item;
    struct flight_report report;
};

TAILQ_HEAD(flight_list, flight);

/* Documents and archives have a queue each, so that large archives cannot hold up a solver. */
struct queue {
    struct pool *pool;
    size_t pending_count;
};

struct flights {
    struct fetcher *fetcher;
    pthread_mutex_t lock; /* guards all that follows, and each flight's report */
    struct queue documents;
    struct queue archives;
    struct flight_list pending;
    struct flight_list ended; /* oldest first */
    size_t ended_count;
    int64_t answered_at;
    int64_t failed_at;
    int64_t slow_at; /* 0 after a prompt answer */
    bool has_last_failed;
    char cause[MAX_CAUSE_SIZE];
};

static struct flights *flights_of(const struct services *services)
{
    return (struct flights *)feature_state(services, &mirror_feature);
}

static struct queue *queue_of(struct flights *flights, const struct mirror_item *item)
{
    return item->kind == MIRROR_ARCHIVE ? &flights->archives : &flights->documents;
}

static struct flight *find_in(struct flight_list *list, const char *key)
{
    struct flight *flight = TAILQ_FIRST(list);
    while (flight != NULL && strcmp(flight->key, key) != 0) {
        flight = TAILQ_NEXT(flight, link);
    }
    return flight;
}

static void forget(struct flights *flights, struct flight *ended)
{
    TAILQ_REMOVE(&flights->ended, ended, link);
    flights->ended_count--;
    arena_free(ended->arena);
}

static void note_health(struct flights *flights, const struct flight_report *report,
                        int64_t duration)
{
    flights->has_last_failed = report->state == FLIGHT_FAILED;
    if (flights->has_last_failed) {
        flights->failed_at = report->ended_at;
        snprintf(flights->cause, sizeof flights->cause, "%s", report->cause);
    } else {
        flights->answered_at = report->ended_at;
        flights->slow_at = duration > MIRROR_PATIENCE ? report->ended_at : 0;
    }
}

/* A flight that has stored its item leaves no trace, because the store has the answer. */
static void retire(struct flights *flights, struct flight *flight)
{
    TAILQ_REMOVE(&flights->pending, flight, link);
    queue_of(flights, &flight->item)->pending_count--;
    if (flight->report.state == FLIGHT_NONE) {
        arena_free(flight->arena);
        return;
    }
    if (flights->ended_count == MAX_ENDED) {
        forget(flights, TAILQ_FIRST(&flights->ended));
    }
    TAILQ_INSERT_TAIL(&flights->ended, flight, link);
    flights->ended_count++;
}

/* A failure here does not concern those who wait for the item, and the job makes room later. */
static void keep_up(struct task *task, const struct error *fetch_error)
{
    const struct error *error = mirror_health_record(task, fetch_error);
    if (error == NULL && fetch_error == NULL) {
        error = mirror_make_room(task);
    }
    if (error != NULL) {
        log_warning("the mirror's upkeep after a fetch has failed: %s", error_explain(error));
    }
}

static void run(void *context)
{
    struct flight *flight = context;
    struct flights *flights = flight->flights;
    struct task task = task_new(flight->services, arena_new(), clock_now(), "mirror");
    const char *key = arena_copy(task.arena, flight->key);
    int64_t started_at = clock_steady();
    enum store_outcome outcome = STORE_UPDATED;
    /* The fetch has an arena of its own, so that a refused spool is gone before anyone is told. */
    struct task fetch = task_with_arena(&task, arena_new());
    const struct error *error = mirror_store(&fetch, flights->fetcher, &flight->item, &outcome);
    if (outcome != STORE_UNCHANGED) {
        keep_up(&task, error);
    }
    struct flight_report report = {.ended_at = clock_now()};
    if (error != NULL) {
        report.state = FLIGHT_FAILED;
        report.cause = arena_copy(flight->arena, error_explain(error));
        log_warning("%s: %s", key, report.cause);
    } else if (outcome == STORE_ABSENT) {
        report.state = FLIGHT_ABSENT;
    }
    arena_free(fetch.arena);

    pthread_mutex_lock(&flights->lock);
    if (flight->item.kind != MIRROR_ARCHIVE && outcome != STORE_UNCHANGED) {
        note_health(flights, &report, clock_steady() - started_at);
    }
    flight->report = report;
    retire(flights, flight);
    pthread_mutex_unlock(&flights->lock);
    waiters_wake_all(task.services->waiters, key);
    arena_free(task.arena);
}

const char *flight_key(struct arena *arena, const struct mirror_item *item)
{
    if (item->kind == MIRROR_ARCHIVE) {
        return arena_format(arena, "mirror archive of %s %s", item->name, item->version);
    }
    return arena_format(arena, "mirror %s of %s",
                        item->kind == MIRROR_LISTING ? "listing" : "advisories", item->name);
}

struct flight_report flight_find(struct task *task, const char *key)
{
    struct flights *flights = flights_of(task->services);
    struct flight_report report = {.state = FLIGHT_NONE};
    pthread_mutex_lock(&flights->lock);
    const struct flight *ended = find_in(&flights->ended, key);
    if (ended != NULL && lifetime_covers(ended->report.ended_at, OUTCOME_LIFETIME, task->now)) {
        report = ended->report;
        report.cause = arena_copy(task->arena, report.cause);
    } else if (find_in(&flights->pending, key) != NULL) {
        report.state = FLIGHT_PENDING;
    }
    pthread_mutex_unlock(&flights->lock);
    return report;
}

static struct flight *flight_new(const struct services *services, const struct mirror_item *item)
{
    struct arena *arena = arena_new_sized(FLIGHT_ARENA_SIZE);
    struct flight *flight = ARENA_NEW(arena, struct flight);
    *flight = (struct flight){
        .arena = arena,
        .flights = flights_of(services),
        .services = services,
        .job = {.run = run, .context = flight},
        .key = flight_key(arena, item),
        .item = {item->kind, arena_copy(arena, item->name), arena_copy(arena, item->version),
                 arena_copy(arena, item->url), arena_copy(arena, item->sha256)},
    };
    return flight;
}

/* The caller holds the lock. */
static bool begin(struct task *task, const struct mirror_item *item, size_t max_pending)
{
    struct flights *flights = flights_of(task->services);
    struct queue *queue = queue_of(flights, item);
    const char *key = flight_key(task->arena, item);
    if (find_in(&flights->pending, key) != NULL) {
        return true;
    }
    if (queue->pending_count >= max_pending || !pool_reserve(queue->pool)) {
        return false;
    }
    struct flight *ended = find_in(&flights->ended, key);
    if (ended != NULL) {
        forget(flights, ended);
    }
    struct flight *flight = flight_new(task->services, item);
    TAILQ_INSERT_TAIL(&flights->pending, flight, link);
    queue->pending_count++;
    pool_submit(queue->pool, &flight->job);
    return true;
}

bool flight_begin(struct task *task, const struct mirror_item *item, bool is_anonymous)
{
    struct flights *flights = flights_of(task->services);
    pthread_mutex_lock(&flights->lock);
    bool has_begun = begin(task, item, is_anonymous ? MAX_PENDING / 2 : MAX_PENDING);
    pthread_mutex_unlock(&flights->lock);
    return has_begun;
}

struct upstream_health flights_health(struct task *task)
{
    struct flights *flights = flights_of(task->services);
    pthread_mutex_lock(&flights->lock);
    struct upstream_health health = {
        .is_failing = flights->has_last_failed &&
                      lifetime_covers(flights->failed_at, TROUBLE_LIFETIME, task->now),
        .is_slow = lifetime_covers(flights->slow_at, TROUBLE_LIFETIME, task->now),
        .pending_count = flights->documents.pending_count,
        .answered_at = flights->answered_at,
        .failed_at = flights->failed_at,
        .cause = arena_copy(task->arena, flights->cause),
    };
    pthread_mutex_unlock(&flights->lock);
    return health;
}

void flights_note_slowness(struct task *task)
{
    struct flights *flights = flights_of(task->services);
    pthread_mutex_lock(&flights->lock);
    flights->slow_at = task->now;
    pthread_mutex_unlock(&flights->lock);
}

static void forget_all(void *context)
{
    struct flights *flights = context;
    struct flight *next = TAILQ_FIRST(&flights->ended);
    while (next != NULL) {
        struct flight *ended = next;
        next = TAILQ_NEXT(ended, link);
        arena_free(ended->arena);
    }
}

const struct error *flights_open(struct arena *arena, const struct settings *settings,
                                 const void **state)
{
    if (mirror_settings(settings)->pub_upstream == NULL) {
        return NULL;
    }
    struct flights *flights = ARENA_NEW(arena, struct flights);
    flights->fetcher = fetcher_new(arena, settings->outbound_ca_file);
    pthread_mutex_init(&flights->lock, NULL);
    TAILQ_INIT(&flights->pending);
    TAILQ_INIT(&flights->ended);
    arena_defer(arena, forget_all, flights);
    *state = flights;
    struct pool_options documents = {
        .name = "mirror listing", .thread_count = DOCUMENT_THREADS, .capacity = MAX_PENDING};
    struct pool_options archives = {
        .name = "mirror archive", .thread_count = ARCHIVE_THREADS, .capacity = MAX_PENDING};
    TRY(pool_start(arena, documents, &flights->documents.pool));
    return pool_start(arena, archives, &flights->archives.pool);
}

static void stop(void *context)
{
    struct flights *flights = context;
    fetcher_interrupt(flights->fetcher);
    pool_stop(flights->documents.pool);
    pool_stop(flights->archives.pool);
}

/* The pools must be there for the first request, which can precede this call. They must stop before
 * the stores close, which were opened after them. */
const struct error *flights_start(struct arena *arena, const struct services *services)
{
    struct flights *flights = flights_of(services);
    if (flights != NULL) {
        arena_defer(arena, stop, flights);
    }
    return NULL;
}
