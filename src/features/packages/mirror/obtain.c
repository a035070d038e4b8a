#include "features/packages/mirror/obtain.h"

#include "core/counters.h"
#include "features/packages/mirror/flights.h"
#include "features/packages/mirror/settings.h"

const struct error mirror_no_such_package = {
    .kind = ERROR_NOT_FOUND, .code = "not_found", .message = "There is no such package"};

static const struct error no_such_version = {
    .kind = ERROR_NOT_FOUND, .code = "not_found", .message = "The package has no such version"};

static const struct error *charge_stranger(struct task *task)
{
    struct window window = {.limit = mirror_settings(task->settings)->mirror_anonymous_fetches,
                            .length = MINUTE};
    struct count count = {.reset_at = task->now + MINUTE};
    if (window.limit > 0) {
        TRY(counters_take(task, TEXT("anonymous mirror fetches"), window, &count));
    }
    if (count.is_admitted) {
        return NULL;
    }
    struct error *error = error_new(task->arena, ERROR_TOO_MANY, "rate_limited",
                                    "The mirror fetches no more at the moment for callers without "
                                    "a token. Use a token, or try again later");
    error->retry_at = count.reset_at;
    error->event = "rate_limit_exceeded";
    return error;
}

/* Returns NULL once the item's flight is under way. A failure counts only for the requests that
 * waited for it, so the first request after an outage succeeds. */
static const struct error *join_flight(struct request *request, bool is_anonymous,
                                       const struct mirror_item *item, const char *key)
{
    struct task *task = &request->task;
    struct flight_report report = flight_find(task, key);
    if (report.state == FLIGHT_PENDING) {
        return NULL;
    }
    if (report.state == FLIGHT_ABSENT) {
        return &mirror_no_such_package;
    }
    if (report.state == FLIGHT_FAILED && string_equals(task->sleep.topic, key) &&
        request->arrived_at <= report.ended_at) {
        return mirror_unavailable(task->arena, "%s: %s", key, report.cause);
    }
    if (is_anonymous) {
        TRY(charge_stranger(task));
    }
    if (!flight_begin(task, item, is_anonymous)) {
        return mirror_unavailable(task->arena, "%s: too many fetches are waiting", key);
    }
    return NULL;
}

static bool has_waited(const struct request *request, int64_t duration)
{
    int64_t timeout = mirror_settings(request->task.settings)->mirror_timeout;
    return request->task.now - request->arrived_at >= MINIMUM(duration, timeout);
}

/* For an item of which there is no copy. It always gives an error, at best that of a wait. */
static const struct error *await_fetch(struct request *request, bool is_anonymous,
                                       const struct mirror_item *item)
{
    struct task *task = &request->task;
    const char *key = flight_key(task->arena, item);
    TRY(join_flight(request, is_anonymous, item, key));
    if (has_waited(request, flights_health(task).is_failing ? MIRROR_PATIENCE : INT64_MAX)) {
        return mirror_unavailable(task->arena, "%s: the upstream is slow", key);
    }
    return task_wait_for(task, key);
}

/* For a document whose copy is stale. Returns NULL when that copy is to be served.
 *
 * Only a healthy upstream is waited for, or a solver would wait once for each of its packages. A
 * failing one gets one request at a time, which is enough to notice its return. */
static const struct error *await_refresh(struct request *request, bool is_anonymous,
                                         const struct mirror_item *item)
{
    struct task *task = &request->task;
    struct upstream_health health = flights_health(task);
    const char *key = flight_key(task->arena, item);
    if (health.is_failing && health.pending_count > 0) {
        return NULL;
    }
    if (join_flight(request, is_anonymous, item, key) != NULL || health.is_failing ||
        health.is_slow) {
        return NULL;
    }
    if (has_waited(request, MIRROR_PATIENCE)) {
        flights_note_slowness(task);
        return NULL;
    }
    return task_wait_for(task, key);
}

const struct error *obtain_document(struct request *request, bool is_anonymous,
                                    const struct mirror_item *item,
                                    const struct document_copy **copy)
{
    struct task *task = &request->task;
    TRY(copies_find_document(task, item, copy));
    if (*copy != NULL && mirror_is_fresh((*copy)->checked_at, task->now)) {
        return NULL;
    }
    /* Only on a worker is the task's time read again after a wait. */
    if (!task->db.may_wait) {
        return &error_needs_worker;
    }
    return *copy == NULL ? await_fetch(request, is_anonymous, item)
                         : await_refresh(request, is_anonymous, item);
}

const struct error *obtain_entry(struct request *request, bool is_anonymous,
                                 const struct mirror_item *item, const struct listed **entry)
{
    struct mirror_item wanted = {.kind = MIRROR_LISTING, .name = item->name};
    const struct document_copy *listing = NULL;
    TRY(obtain_document(request, is_anonymous, &wanted, &listing));
    *entry = listing_find(listing->entries, item->version);
    if (*entry != NULL) {
        return NULL;
    }
    if (mirror_is_fresh(listing->checked_at, request->task.now)) {
        return &no_such_version;
    }
    return mirror_unavailable(request->task.arena, "the stale listing of %s lacks the version %s",
                              item->name, item->version);
}

const struct error *await_archive(struct request *request, bool is_anonymous,
                                  const struct mirror_item *item)
{
    struct mirror_item wanted = *item;
    const struct listed *entry = NULL;
    TRY(obtain_entry(request, is_anonymous, item, &entry));
    wanted.url = entry->url;
    wanted.sha256 = entry->sha256;
    return await_fetch(request, is_anonymous, &wanted);
}
