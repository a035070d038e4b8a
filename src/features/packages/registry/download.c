/* Sending an archive: the gate, the tier's limits, the file, and the event. */
#include "features/packages/route_parts.h"

#include "audit/audit.h"
#include "audit/statistics.h"
#include "base/clock.h"
#include "base/threads/waiters.h"
#include "core/counters.h"
#include "delivery/delivery.h"
#include "features/packages/settings.h"
#include "guard/rate_limit.h"

#define LEGACY_SUFFIX ".tar.gz"

/* As it is cached under "name/version". */
struct archive {
    const char *version;
    struct prepared_file prepared;
};

struct download {
    const struct package *package;
    const struct archive *archive;
    const char *account;
    struct tier tier;
    struct permit *permit; /* NULL unless one is held */
    int64_t bytes;
};

static const struct error *load_archive(struct task *task, struct cache_entry *entry,
                                        struct text key, const void **value)
{
    const char *name = text_copy(task->arena, text_cut(&key, '/'));
    const struct package *package = NULL;
    const struct row *version = NULL;
    TRY(facts_of_package(task, name, &package));
    TRY(package == NULL ? gate_not_found(task, name, NULL)
                        : versions_find(task, package, key.bytes, &version));
    struct archive *archive = ARENA_NEW(cache_entry_arena(entry), struct archive);
    archive->version = arena_copy(cache_entry_arena(entry), row_text(version, "version"));
    struct offer offer = {
        .key = row_text(version, "storage_key"),
        .size = row_integer(version, "file_size"),
        .modified_at = row_integer(version, "published_at"),
        .sha256 = row_text(version, "sha256"),
        .media_type = "application/octet-stream",
        .name = arena_format(task->arena, "%s-%s.tar.gz", name, archive->version),
        .is_attachment = true,
        .may_redirect = true,
    };
    *value = archive;
    return prepared_file_build(task, entry, &offer, &archive->prepared);
}

/* A version never changes, so these depend on no topic. */
static const struct cache_kind archives = {.load = load_archive};

static const struct error *find_archive(struct request *request, struct download *download)
{
    struct text version = text_of(request_parameter(request, "version"));
    if (!text_starts_with(request->path, "/api/") && text_ends_with(version, LEGACY_SUFFIX)) {
        version.length -= strlen(LEGACY_SUFFIX);
    }
    const char *parts[] = {download->package->name, text_copy(request->task.arena, version)};
    const void *value = NULL;
    TRY(cache_get(
        &request->task, &archives,
        text_of(strings_join(request->task.arena, (struct strings){parts, COUNT_OF(parts)}, "/")),
        &value));
    download->archive = value;
    return NULL;
}

static const struct error *over_limit(struct request *request, int64_t limit, const char *what,
                                      int64_t reset_at)
{
    struct error *error = rate_limit_refuse(request, limit, what, reset_at);
    error->event = "package_denied";
    return error;
}

/* The client opens sixteen requests at once, so those over the number wait their turn. */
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

static const struct error *take_from(struct request *request, const struct download *download,
                                     const char *what, struct window window)
{
    struct count count = {.is_admitted = true};
    if (window.limit != 0) {
        TRY(counters_take(
            &request->task,
            text_of(arena_format(request->task.arena, "%s %s", what, download->account)), window,
            &count));
    }
    return count.is_admitted ? NULL : over_limit(request, window.limit, what, count.reset_at);
}

/* The day is asked first, so that a download which it refuses costs nothing of the hour. */
static const struct error *take_allowance(struct request *request, const struct download *download)
{
    struct window hour = {.limit = download->tier.hourly, .length = HOUR};
    struct window day = {.limit = download->tier.daily, .length = DAY, .is_trial = true};
    TRY(take_from(request, download, "downloads a day", day));
    TRY(take_from(request, download, "downloads an hour", hour));
    day.is_trial = false;
    return take_from(request, download, "downloads a day", day);
}

static const struct error *finish(struct request *request, bool was_complete)
{
    struct task *task = &request->task;
    struct download *download = request->after_sending_context;
    TRY(release_permit(task, download));
    struct event event = {
        .type = "package_download",
        .outcome = was_complete ? OUTCOME_SUCCESS : OUTCOME_FAILED,
        .resource = download->package->topic,
        .metadata = json_build(task->arena, "{s:s, s:I, s:I}", "version",
                               download->archive->version, "bytes", (json_int_t)download->bytes,
                               "duration_ms", (json_int_t)(clock_now() - request->arrived_at)),
    };
    if (task->actor.user_id == 0 && task->actor.token_id == 0) {
        audit_note_within_budget(task, &event);
    } else {
        audit_note(task, &event);
    }
    return NULL;
}

/* The file is opened first, so that one which is missing uses up none of the allowance. */
static const struct error *send_archive(struct request *request, struct download *download)
{
    const struct prepared_file *prepared = &download->archive->prepared;
    TRY(audit_check_room(&request->task));
    TRY(prepared_file_deliver(request, prepared,
                              (struct terms){.cdn_url = download->tier.cdn_url}));
    if (!delivery_has_content(request)) {
        return NULL;
    }
    struct response made = request->response;
    request->response = (struct response){.arena = made.arena};
    const struct error *error = take_allowance(request, download);
    if (error != NULL) {
        response_withdraw(&made);
        return error;
    }
    request->response = made;
    download->bytes =
        made.status == STATUS_PARTIAL_CONTENT ? made.extent.length : prepared->blob.size;
    tally_count(&request->task, &package_downloads, download->package->id);
    statistics_count(&request->task, STATISTIC_DOWNLOADS);
    request->after_sending = finish;
    request->after_sending_context = download;
    return NULL;
}

const struct error *package_download(struct request *request, json_t **result)
{
    (void)result;
    struct task *task = &request->task;
    struct download *download = ARENA_NEW(task->arena, struct download);
    struct caller caller;
    TRY(package_in_path(request, PERMISSION_READ, &caller, &download->package));
    TRY(find_archive(request, download));
    if (caller.standing != NULL) {
        download->account = caller.standing->account;
        download->tier = caller.standing->tier;
    } else {
        download->account =
            arena_copy(task->arena, address_subscriber_text(&task->actor.address).string);
        download->tier = facts_of_tier(task->arena, task->settings, "pro", NULL);
    }
    if (download->tier.hourly == 0 && download->tier.daily == 0 && download->tier.concurrent == 0) {
        return send_archive(request, download);
    }
    /* Counting cannot be undone, so it starts only where nothing will have to be tried again. */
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
