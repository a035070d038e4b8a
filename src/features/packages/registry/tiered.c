#include "features/packages/registry/tiered.h"

#include "audit/audit.h"
#include "audit/statistics.h"
#include "base/clock.h"
#include "base/threads/waiters.h"
#include "core/counters.h"
#include "delivery/counting.h"
#include "features/packages/rules.h"
#include "guard/rate_limit.h"

struct download {
    struct tiered_archive archive;
    const char *account; /* or the address of an anonymous caller */
    bool is_anonymous;
    struct tier tier;
    struct permit *permit; /* NULL unless one is held */
    int64_t bytes;
};

static const struct error *over_limit(struct request *request, int64_t limit, const char *what,
                                      int64_t reset_at)
{
    struct error *error = rate_limit_refuse(request, limit, what, reset_at);
    error->event = "package_denied";
    return error;
}

/* The pub client opens sixteen requests at once, so those over the tier's concurrency limit wait
 * for a permit before they are refused. */
static const struct error *acquire_permit(struct request *request, struct download *download)
{
    struct task *task = &request->task;
    const char *key = arena_format(task->arena, "downloading %s", download->account);
    TRY(counters_acquire(task, key, download->tier.concurrent, &download->permit));
    if (download->permit != NULL) {
        return NULL;
    }
    if (task->now - request->arrived_at < package_settings(task->settings)->tier_wait) {
        return task_wait_for(task, download->account);
    }
    return over_limit(request, download->tier.concurrent, "downloads at once", task->now + SECOND);
}

static const struct error *release_permit(struct task *task, const struct download *download)
{
    if (download->permit != NULL) {
        TRY(counters_release(task, download->permit));
        waiters_wake_one(task->services->waiters, download->account);
    }
    return NULL;
}

static const struct error *count_in_window(struct request *request, const struct download *download,
                                           const char *what, struct window window)
{
    struct count count = {.is_admitted = true};
    window.is_durable = true;
    window.is_for_strangers = download->is_anonymous;
    if (window.limit != 0) {
        TRY(counters_take(
            &request->task,
            text_of(arena_format(request->task.arena, "%s %s", what, download->account)), window,
            &count));
    }
    return count.is_admitted ? NULL : over_limit(request, window.limit, what, count.reset_at);
}

/* The daily limit is checked first, without counting, so that a download which it refuses does not
 * use up the hourly limit. */
static const struct error *charge_quota(struct request *request, const struct download *download)
{
    struct window hour = {.limit = download->tier.hourly, .length = HOUR};
    struct window day = {.limit = download->tier.daily, .length = DAY, .is_dry_run = true};
    TRY(count_in_window(request, download, "downloads a day", day));
    TRY(count_in_window(request, download, "downloads an hour", hour));
    day.is_dry_run = false;
    return count_in_window(request, download, "downloads a day", day);
}

static const struct error *finish(struct request *request, bool was_complete)
{
    struct task *task = &request->task;
    struct download *download = request->after_sending_context;
    TRY(release_permit(task, download));
    struct text bytes = text_of_integer(task->arena, download->bytes);
    struct text duration = text_of_integer(task->arena, clock_now() - request->arrived_at);
    const struct tiered_archive *archive = &download->archive;
    struct event event = {
        .type = archive->event_type,
        .outcome = was_complete ? OUTCOME_SUCCESS : OUTCOME_FAILED,
        .resource = archive->resource,
        /* No character of a valid version needs escaping. */
        .written_metadata = TEXT_JOIN(
            task->arena, TEXT("{\"version\":\""), text_of(archive->version), TEXT("\",\"bytes\":"),
            bytes, TEXT(",\"duration_ms\":"), duration, TEXT(",\"visibility\":\""),
            archive->is_public ? TEXT("public") : TEXT("private"), TEXT("\"}")),
    };
    if (download->is_anonymous) {
        audit_enqueue_within_budget(task, &event);
    } else {
        audit_enqueue(task, &event);
    }
    return NULL;
}

/* The file is opened first, so that a missing file uses up none of the quota. */
static const struct error *send_archive(struct request *request, struct download *download)
{
    const struct prepared_file *prepared = download->archive.prepared;
    TRY(audit_check_room(&request->task));
    TRY(prepared_file_deliver(request, prepared,
                              (struct delivery_terms){.cdn_url = download->tier.cdn_url}));
    if (!delivery_has_content(request)) {
        return NULL;
    }
    struct response file_response = request->response;
    request->response = (struct response){.arena = file_response.arena};
    const struct error *error = charge_quota(request, download);
    if (error != NULL) {
        response_withdraw(&file_response);
        return error;
    }
    request->response = file_response;
    download->bytes = file_response.status == STATUS_PARTIAL_CONTENT ? file_response.extent.length
                                                                     : prepared->blob.size;
    if (delivery_is_download(request, prepared)) {
        download->archive.count(&request->task, download->archive.context);
        statistics_count(&request->task, STATISTIC_DOWNLOADS);
    }
    request->after_sending = finish;
    request->after_sending_context = download;
    return NULL;
}

static struct download *download_new(struct task *task, const struct caller *caller)
{
    struct download *download = ARENA_NEW(task->arena, struct download);
    if (caller->principal != NULL) {
        download->account = caller->principal->account;
        download->tier = caller->principal->tier;
    } else {
        download->is_anonymous = true;
        download->account =
            arena_copy(task->arena, address_network_text(&task->actor.address).string);
        download->tier = tier_limits(task->arena, task->settings, "pro", NULL);
    }
    return download;
}

const struct error *tiered_check_quota(struct request *request, const struct caller *caller)
{
    const struct download *download = download_new(&request->task, caller);
    struct window hour = {.limit = download->tier.hourly, .length = HOUR, .is_dry_run = true};
    struct window day = {.limit = download->tier.daily, .length = DAY, .is_dry_run = true};
    TRY(count_in_window(request, download, "downloads a day", day));
    return count_in_window(request, download, "downloads an hour", hour);
}

const struct error *tiered_send(struct request *request, const struct caller *caller,
                                const struct tiered_archive *archive)
{
    struct task *task = &request->task;
    struct download *download = download_new(task, caller);
    download->archive = *archive;
    if (download->tier.hourly == 0 && download->tier.daily == 0 && download->tier.concurrent == 0) {
        return send_archive(request, download);
    }
    /* Counting cannot be undone, so it is done only on a worker, where the handler will not be run
     * again because a step had to block. */
    if (!task->db.may_wait) {
        return &error_needs_worker;
    }
    if (download->tier.concurrent != 0 && !request->is_head) {
        TRY(acquire_permit(request, download));
    }
    const struct error *error = send_archive(request, download);
    if (request->after_sending == NULL) {
        TRY(release_permit(task, download));
    }
    return error;
}
