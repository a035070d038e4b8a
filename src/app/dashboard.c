/* The staff's dashboard: an overview of the site's activity. */
#include "app/chart.h"
#include "app/features.h"
#include "auth/user.h"
#include "delivery/images/images.h"
#include "features/alerts/alerts.h"
#include "features/blog/blog.h"
#include "features/mail.h"
#include "features/site/site.h"

enum {
    FILES_SHOWN = 8
};

static const struct member file_shape[] = {{.name = "name"},
                                           {.name = "kind"},
                                           {.name = "path"},
                                           {.name = "downloads", .type = MEMBER_INTEGER},
                                           {0}};

static const struct member dashboard_shape[] = {
    {.name = "days", .type = MEMBER_ARRAY, .members = chart_day_shape},
    {.name = "downloads", .type = MEMBER_INTEGER},
    {.name = "refusals", .type = MEMBER_INTEGER},
    {.name = "redemptions", .type = MEMBER_INTEGER},
    {.name = "top_files", .type = MEMBER_ARRAY, .members = file_shape},
    {.name = "storage_used", .type = MEMBER_INTEGER},
    {.name = "comments_waiting", .type = MEMBER_INTEGER},
    {.name = "open_alerts", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "has_mail", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "checklist",
     .type = MEMBER_ARRAY,
     .members = checklist_step_shape,
     .is_optional = true},
    {0},
};

static void insert_by_downloads(json_t *files, json_t *file)
{
    size_t index = 0;
    while (index < json_array_size(files) &&
           json_get_integer(json_array_get(files, index), "downloads") >=
               json_get_integer(file, "downloads")) {
        index++;
    }
    json_array_insert(files, index, file);
    json_array_remove(files, FILES_SHOWN);
}

static const struct error *add_files(struct task *task, json_t *dashboard)
{
    json_t *files = json_build(task->arena, "[]");
    int64_t total = 0;
    TRY(images_size(task, &total));
    for (const struct feature *const *feature = app_features; *feature != NULL; feature++) {
        const struct row *file = NULL;
        int64_t size = 0;
        if ((*feature)->overview != NULL) {
            TRY((*feature)->overview(task, FILES_SHOWN, &file, &size));
        }
        for (total += size; file != NULL; file = file->next) {
            insert_by_downloads(files, shape_row(task->arena, file_shape, file));
        }
    }
    json_object_set(dashboard, "top_files", files);
    json_set_integer(dashboard, "storage_used", total);
    return NULL;
}

static const struct error *add_admin_matters(struct task *task, json_t *dashboard)
{
    int64_t open_alerts = 0;
    bool has_mail = false;
    json_t *checklist = NULL;
    TRY(alerts_count_open(task, &open_alerts));
    TRY(mail_is_set_up(task, &has_mail));
    TRY(site_checklist(task, &checklist));
    json_set_integer(dashboard, "open_alerts", open_alerts);
    json_set_boolean(dashboard, "has_mail", has_mail);
    json_object_set(dashboard, "checklist", checklist);
    return NULL;
}

static void count_steps(json_t *dashboard)
{
    const json_t *steps = json_object_get(dashboard, "checklist");
    int64_t total = (int64_t)json_array_size(steps);
    int64_t done = 0;
    for (size_t index = 0; index < json_array_size(steps); index++) {
        done += json_get_boolean(json_array_get(steps, index), "is_done") ? 1 : 0;
    }
    json_set_integer(dashboard, "steps_total", total);
    json_set_integer(dashboard, "steps_done", done);
    json_set_integer(dashboard, "steps_left", total - done);
}

static const struct error *prepare_page(struct request *request, json_t *dashboard)
{
    count_steps(dashboard);
    for (const struct feature *const *feature = app_features; *feature != NULL; feature++) {
        if ((*feature)->add_to_dashboard != NULL) {
            TRY((*feature)->add_to_dashboard(request, dashboard));
        }
    }
    return NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    int64_t count = 0;
    *result = json_build(task->arena, "{}");
    TRY(chart_add_days(request, *result));
    TRY(add_files(task, *result));
    TRY(blog_count_pending(task, &count));
    json_set_integer(*result, "comments_waiting", count);
    if (request->user->role == ROLE_ADMIN) {
        TRY(add_admin_matters(task, *result));
    }
    return request_is_page(request) ? prepare_page(request, *result) : NULL;
}

const struct route dashboard_routes[] = {
    {.method = GET,
     .path = "/api/admin/dashboard",
     .summary = "The last thirty days, the top files, and what waits",
     STAFF_CALL,
     .handle = show,
     .response = dashboard_shape,
     .page = {.path = "/admin", .template = "dashboard"}},
    {0},
};
