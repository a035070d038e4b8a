/* Metrics in Prometheus's text format. The counters are this process's own. */
#include "app/features.h"
#include "audit/statistics.h"
#include "base/files.h"
#include "base/version.h"
#include "core/cached.h"
#include "features/alerts/alerts.h"
#include "features/integrations/integrations.h"
#include "features/packages/packages.h"
#include "route/handler.h"

#include <dirent.h>
#include <inttypes.h>
#include <unistd.h>

static void add_heading(struct buffer *text, const char *name, const char *help)
{
    buffer_format(text, "# HELP %s %s\n# TYPE %s %s\n", name, help, name,
                  text_ends_with(text_of(name), "_total") ? "counter" : "gauge");
}

static void add_metric(struct buffer *text, const char *name, const char *help, int64_t value)
{
    add_heading(text, name, help);
    buffer_format(text, "%s %" PRId64 "\n", name, value);
}

static void add_process_metrics(struct buffer *text, const struct statistics *statistics)
{
    add_metric(text, "process_start_time_seconds", "When the process started.",
               statistics->started_at / SECOND);
    struct text pages = TEXT("");
    int64_t resident = 0;
    if (file_read(text->arena, "/proc/self/statm", KIB, &pages) == NULL) {
        text_cut(&pages, ' ');
        text_to_integer(text_cut(&pages, ' '), &resident);
        add_metric(text, "process_resident_memory_bytes", "Its memory in use.",
                   resident * sysconf(_SC_PAGESIZE));
    }
    DIR *descriptors = opendir("/proc/self/fd");
    if (descriptors != NULL) {
        int64_t count = 0;
        for (const struct dirent *entry = readdir(descriptors); entry != NULL;
             entry = readdir(descriptors)) {
            count += entry->d_name[0] != '.';
        }
        closedir(descriptors);
        add_metric(text, "process_open_fds", "Its open files and connections.", count);
    }
}

static void add_mirror_metrics(struct buffer *text, struct task *task)
{
    struct mirror_figures mirror;
    if (packages_measure_mirror(task, &mirror) != NULL || !mirror.is_on) {
        return;
    }
    add_metric(text, "postern_mirror_bytes", "Space that counts towards mirror_size.", mirror.size);
    add_metric(text, "postern_mirror_archives", "Archives in the mirror.", mirror.archive_count);
    add_metric(text, "postern_mirror_upstream_failing", "Whether the latest fetch failed.",
               mirror.is_upstream_failing);
}

/* A database failure does not fail the scrape, since that is when metrics are needed most. */
static void add_database_metrics(struct buffer *text, struct task *task)
{
    int64_t alerts = 0;
    int64_t notices = 0;
    bool is_up = alerts_count_open(task, &alerts) == NULL &&
                 integrations_count_waiting(task, &notices) == NULL;
    add_metric(text, "postern_database_up", "Whether the database answers.", is_up);
    if (is_up) {
        add_metric(text, "postern_open_alerts", "Alerts that nobody has dismissed.", alerts);
        add_metric(text, "postern_outbox_waiting", "Notices that are still to be sent.", notices);
        add_mirror_metrics(text, task);
    }
}

static const struct error *show(struct request *request, json_t **result)
{
    (void)result;
    struct task *task = &request->task;
    struct statistics *statistics = task->services->statistics;
    struct buffer text = buffer_new(task->arena, MIB);
    add_heading(&text, "postern_build_info", "The program's version.");
    buffer_add_string(&text, "postern_build_info{version=\"" POSTERN_VERSION "\"} 1\n");
    add_heading(&text, "postern_http_replies_total", "Replies, by the class of their status.");
    for (int status_class = 2; status_class < STATUS_CLASSES; status_class++) {
        buffer_format(&text, "postern_http_replies_total{status=\"%dxx\"} %" PRId64 "\n",
                      status_class, atomic_load(&statistics->responses[status_class]));
    }
    add_metric(&text, "postern_downloads_total", "Files sent through links, assets and packages.",
               atomic_load(&statistics->totals[STATISTIC_DOWNLOADS]));
    add_metric(&text, "postern_refusals_total", "Attempts that failed or were blocked.",
               atomic_load(&statistics->totals[STATISTIC_REFUSALS]));
    add_metric(&text, "postern_redemptions_total", "Codes redeemed.",
               atomic_load(&statistics->totals[STATISTIC_REDEMPTIONS]));
    add_metric(&text, "postern_cache_bytes", "Memory that the cache takes.",
               (int64_t)cache_size(task->services->cache));
    add_database_metrics(&text, task);
    add_process_metrics(&text, statistics);
    response_with_bytes(&request->response, STATUS_OK, "text/plain; version=0.0.4; charset=utf-8",
                        buffer_text(&text));
    return NULL;
}

static bool has_metrics_token(const struct request *request)
{
    struct text sent = text_of(request->headers[HEADER_AUTHORIZATION]);
    const char *token = request->task.settings->metrics_token;
    return token != NULL && text_take_prefix_caseless(&sent, "Bearer ") &&
           crypto_equals(text_trim(sent), text_of(token));
}

static const struct error *require_admin_or_token(struct request *request)
{
    return has_metrics_token(request) ? NULL : access_admin.check(request);
}

static const struct access_rule access_admin_or_metrics_token = {
    .name = "admin_or_metrics_token",
    .schemes = "accessToken",
    .check = require_admin_or_token,
    .has_own_credential = has_metrics_token,
};

const struct route metrics_routes[] = {
    {.method = GET,
     .path = "/metrics",
     .summary = "Metrics for Prometheus",
     .access = &access_admin_or_metrics_token,
     .rate = &rate_admin,
     .skips_api_key = true,
     .handle = show,
     .gives_file = true},
    {0},
};
