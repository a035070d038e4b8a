#include "features/packages/mirror/upkeep/admin.h"

#include "features/packages/archive/version.h"
#include "features/packages/mirror/mirror.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/mirror/upkeep/actions.h"
#include "features/packages/mirror/upkeep/health.h"
#include "features/packages/mirror/upkeep/queries.h"
#include "features/packages/mirror/upkeep/space.h"
#include "features/packages/packages.h"

#define ARCHIVES MIRROR_ADMIN_PAGE "/archives"
#define BLOCKS MIRROR_ADMIN_PAGE "/blocks"
#define USERS MIRROR_ADMIN_PAGE "/users"
#define ONE_VERSION "/{name}/{version}"

enum {
    ROWS_PER_PAGE = 25,
    MAX_TEXT_LENGTH = 200
};

static const struct field archive_fields[] = {
    SEARCH_FIELD,
    {.name = "sort", .type = FIELD_CHOICE, .choices = ARCHIVE_ORDERS},
    PAGING_FIELDS,
    {0},
};

static const struct field block_fields[] = {
    {.name = "name", .is_required = true, .maximum = MAX_TEXT_LENGTH},
    {.name = "version", .is_required = true, .maximum = MAX_VERSION_LENGTH},
    {0},
};

static const struct member archive_shape[] = {
    {.name = "name"},
    {.name = "version"},
    {.name = "upstream"},
    {.name = "file_size", .type = MEMBER_INTEGER},
    {.name = "sha256"},
    {.name = "changed_sha256", .is_optional = true},
    {.name = "is_blocked", .type = MEMBER_BOOLEAN},
    {.name = "download_count", .type = MEMBER_INTEGER},
    {.name = "fetched_at", .type = MEMBER_TIME},
    {.name = "last_used_at", .type = MEMBER_TIME},
    {0},
};

static const struct member health_shape[] = {
    {.name = "is_failing", .type = MEMBER_BOOLEAN},
    {.name = "answered_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "failed_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "failure", .is_optional = true},
    {0},
};

static const struct member state_shape[] = {
    {.name = "url", .is_optional = true},
    {.name = "upstream", .is_optional = true},
    {.name = "health", .type = MEMBER_OBJECT, .members = health_shape, .is_optional = true},
    {.name = "size", .type = MEMBER_INTEGER},
    {.name = "max_size", .type = MEMBER_INTEGER},
    {.name = "retired_size", .type = MEMBER_INTEGER},
    {.name = "archive_count", .type = MEMBER_INTEGER},
    {.name = "listing_count", .type = MEMBER_INTEGER},
    {.name = "changed_count", .type = MEMBER_INTEGER},
    {0},
};

static const struct member block_shape[] = {
    {.name = "name"}, {.name = "version"}, {.name = "created_at", .type = MEMBER_TIME}, {0}};

static const struct member user_shape[] = {
    {.name = "type"},
    {.name = "name", .is_optional = true},
    {.name = "download_count", .type = MEMBER_INTEGER},
    {.name = "last_used_at", .type = MEMBER_TIME},
    {0},
};

static const struct member archive_list_shape[] = {
    PAGE_MEMBERS(archive_shape),
    {.name = "mirror", .type = MEMBER_OBJECT, .members = state_shape},
    {0}};
static const struct member block_list_shape[] = {PAGE_MEMBERS(block_shape), {0}};
static const struct member user_list_shape[] = {PAGE_MEMBERS(user_shape), {0}};

static const struct error *describe_state(struct task *task, json_t **state)
{
    const struct mirror_settings *own = mirror_settings(task->settings);
    const struct row *totals = NULL;
    const struct row *health = NULL;
    TRY(upkeep_query_totals(&task->db, &totals));
    TRY(mirror_health_read(task, &health));
    *state = shape_row(task->arena, state_shape, totals);
    json_set_integer(*state, "max_size", own->mirror_size);
    if (own->pub_upstream != NULL) {
        json_set_text(*state, "url",
                      arena_format(task->arena, "%s" MIRROR_PATH, task->settings->public_url));
        json_set_text(*state, "upstream", own->pub_upstream);
    }
    if (health != NULL) {
        json_object_set(*state, "health", shape_row(task->arena, health_shape, health));
    }
    return NULL;
}

static const struct error *list_archives(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, ROWS_PER_PAGE);
    const struct row *rows = NULL;
    int64_t total = 0;
    json_t *state = NULL;
    TRY(upkeep_query_archives(&task->db, json_get_text(request->fields, "q"),
                              json_get_text(request->fields, "sort"), paging, &rows, &total));
    TRY(describe_state(task, &state));
    *result = shape_page(task->arena, shape_all(task->arena, archive_shape, rows), paging, total);
    json_object_set(*result, "mirror", state);
    return NULL;
}

static const struct error *list_blocks(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, ROWS_PER_PAGE);
    const struct row *rows = NULL;
    int64_t total = 0;
    TRY(upkeep_query_blocks(&task->db, json_get_text(request->fields, "q"), paging, &rows, &total));
    *result = shape_page(task->arena, shape_all(task->arena, block_shape, rows), paging, total);
    return NULL;
}

static const struct error *list_users(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, ROWS_PER_PAGE);
    const struct row *rows = NULL;
    int64_t total = 0;
    TRY(upkeep_query_users(&task->db, json_get_text(request->fields, "q"), paging, &rows, &total));
    *result = shape_page(task->arena, shape_all(task->arena, user_shape, rows), paging, total);
    return NULL;
}

static const struct error *block(struct request *request, json_t **result)
{
    (void)result;
    return mirror_block_version(&request->task, json_get_text(request->fields, "name"),
                                json_get_text(request->fields, "version"));
}

static const struct error *unblock(struct request *request, json_t **result)
{
    (void)result;
    return mirror_unblock_version(&request->task, request_parameter(request, "name"),
                                  request_parameter(request, "version"));
}

static const struct error *drop(struct request *request, json_t **result)
{
    (void)result;
    return mirror_drop_version(&request->task, request_parameter(request, "name"),
                               request_parameter(request, "version"));
}

static const struct error *empty(struct request *request, json_t **result)
{
    (void)result;
    return mirror_empty(&request->task);
}

const struct route mirror_admin_routes[] = {
    {.method = GET,
     .path = "/api" MIRROR_ADMIN_PAGE,
     .summary = "List the mirror's archives, with its size and the upstream's state",
     ADMIN_CALL,
     .fields = archive_fields,
     .handle = list_archives,
     .response = archive_list_shape,
     .page = {.path = MIRROR_ADMIN_PAGE, .template = "mirror/archives"}},
    {.method = DELETE,
     .path = "/api" ARCHIVES,
     .summary = "Empty the mirror, and keep its blocks",
     ADMIN_CALL,
     .handle = empty,
     .page = {.path = MIRROR_ADMIN_PAGE "/empty",
              .form = MIRROR_ADMIN_PAGE,
              .flash = "The mirror is empty."}},
    {.method = DELETE,
     .path = "/api" ARCHIVES ONE_VERSION,
     .summary = "Drop a version from the mirror, which also accepts a changed hash",
     ADMIN_CALL,
     .handle = drop,
     .page = {.path = ARCHIVES ONE_VERSION "/drop",
              .form = MIRROR_ADMIN_PAGE,
              .flash = "The version is dropped. Its next download fetches it again."}},
    {.method = GET,
     .path = "/api" BLOCKS,
     .summary = "List the versions that the mirror refuses",
     ADMIN_CALL,
     .fields = search_fields,
     .handle = list_blocks,
     .response = block_list_shape,
     .page = {.path = BLOCKS, .template = "mirror/blocks"}},
    {.method = POST,
     .path = "/api" BLOCKS,
     .summary = "Block a version in the mirror",
     ADMIN_CALL,
     .fields = block_fields,
     .handle = block,
     .page = {.path = BLOCKS, .flash = "The version is blocked."}},
    {.method = DELETE,
     .path = "/api" BLOCKS ONE_VERSION,
     .summary = "Unblock a version in the mirror",
     ADMIN_CALL,
     .handle = unblock,
     .page = {.path = BLOCKS ONE_VERSION "/unblock",
              .form = BLOCKS,
              .flash = "The version is unblocked."}},
    {.method = GET,
     .path = "/api" USERS,
     .summary = "List the accounts that download from the mirror",
     ADMIN_CALL,
     .fields = search_fields,
     .handle = list_users,
     .response = user_list_shape,
     .page = {.path = USERS, .template = "mirror/users"}},
    {0},
};

bool mirror_shows_menu_entry(struct task *task, const char *path)
{
    (void)path;
    bool holds_anything = false;
    return mirror_settings(task->settings)->pub_upstream != NULL ||
           (mirror_holds_anything(task, &holds_anything) == NULL && holds_anything);
}

const struct error *mirror_overview(struct task *task, int64_t count, const struct row **top,
                                    int64_t *size)
{
    (void)count;
    const struct row *totals = NULL;
    TRY(upkeep_query_totals(&task->db, &totals));
    *top = NULL;
    *size = row_integer(totals, "size") + row_integer(totals, "retired_size");
    return NULL;
}

const struct error *packages_measure_mirror(struct task *task, struct mirror_figures *figures)
{
    *figures =
        (struct mirror_figures){.is_on = mirror_settings(task->settings)->pub_upstream != NULL};
    if (!figures->is_on) {
        return NULL;
    }
    const struct row *totals = NULL;
    const struct row *health = NULL;
    TRY(upkeep_query_totals(&task->db, &totals));
    TRY(mirror_health_read(task, &health));
    figures->size = row_integer(totals, "size");
    figures->archive_count = row_integer(totals, "archive_count");
    figures->is_upstream_failing = health != NULL && row_integer(health, "is_failing") != 0;
    return NULL;
}
