/* The routes with which staff, and a shop's backend, create and manage codes. */
#include "features/assets/route_parts.h"

#include "auth/user.h"
#include "delivery/export.h"
#include "features/assets/settings.h"
#include "features/mail.h"
#include "guard/client_guard.h"

#include <inttypes.h>

enum {
    CODES_PER_PAGE = 50,
    BATCHES_PER_PAGE = 25,
    MAX_BATCH_SIZE = 100000,
    MAX_LABEL_LENGTH = 200,
};

#define FORMAT_FIELD                                                    \
    {                                                                   \
        .name = "format", .type = FIELD_CHOICE, .choices = "json, csv", \
        .help = "In place of Accept."                                   \
    }

#define BATCH_FIELDS                                                           \
    {.name = "expires_at",                                                     \
     .type = FIELD_TIME,                                                       \
     .date_meaning = DATE_END,                                                 \
     .help = "The end of the time for redeeming."},                            \
        {.name = "max_downloads",                                              \
         .type = FIELD_INTEGER,                                                \
         .minimum = 1,                                                         \
         .maximum = MAX_DOWNLOADS,                                             \
         .help = "Of each file. By default the asset's, or else the site's."}, \
    {                                                                          \
        .name = "label", .maximum = MAX_LABEL_LENGTH                           \
    }

static const struct field mail_fields[] = {
    {.name = "email", .type = FIELD_EMAIL, .is_required = true}, BATCH_FIELDS, {0}};

static const struct field order_fields[] = {
    {.name = "quantity",
     .type = FIELD_INTEGER,
     .is_required = true,
     .minimum = 1,
     .maximum = MAX_BATCH_SIZE},
    BATCH_FIELDS,
    FORMAT_FIELD,
    {0},
};

static const struct field list_fields[] = {
    SEARCH_FIELD,
    {.name = "batch_id", .type = FIELD_INTEGER, .minimum = 1, .maximum = MAX_JSON_INTEGER},
    FORMAT_FIELD,
    PAGING_FIELDS,
    {0},
};

static const struct field find_fields[] = {CODE_FIELD, {0}};

static const struct member new_codes_shape[] = {
    {.name = "codes", .type = MEMBER_LIST}, {.name = "batch_id", .type = MEMBER_INTEGER}, {0}};

static const struct member code_shape[] = {
    {.name = "prefix"},
    {.name = "label", .is_optional = true},
    {.name = "state"},
    {.name = "buyer", .is_optional = true},
    {.name = "buyer_email", .is_optional = true},
    {.name = "downloads", .type = MEMBER_INTEGER},
    {.name = "max_downloads", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "expires_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "redeemed_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "available_until", .type = MEMBER_TIME, .is_optional = true},
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "batch_id", .type = MEMBER_INTEGER},
    {.name = "asset_id", .type = MEMBER_INTEGER},
    {.name = "asset_title"},
    {.name = "total_downloads", .type = MEMBER_INTEGER},
    {0},
};

static const struct member batch_shape[] = {
    {.name = "id", .type = MEMBER_INTEGER},
    {.name = "asset_id", .type = MEMBER_INTEGER},
    {.name = "label", .is_optional = true},
    {.name = "quantity", .type = MEMBER_INTEGER},
    {.name = "max_downloads", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "expires_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "revoked_at", .type = MEMBER_TIME, .is_optional = true},
    {0},
};

#define ASSET_MEMBER                                                   \
    {                                                                  \
        .name = "asset", .type = MEMBER_OBJECT, .members = asset_shape \
    }

static const struct member codes_shape[] = {PAGE_MEMBERS(code_shape), ASSET_MEMBER, {0}};
static const struct member batches_shape[] = {PAGE_MEMBERS(batch_shape), ASSET_MEMBER, {0}};

struct code_export {
    struct code_filter filter;
    struct code_cursor cursor;
};

static const struct error *find_asset(struct request *request, const struct row **asset)
{
    return assets_find(&request->task, request_parameter_id(request, "id"), asset);
}

static const struct error *add_asset(struct task *task, const struct row *asset, json_t *result)
{
    json_t *described = NULL;
    TRY(asset_describe_with_files(task, asset, &described));
    json_object_set(result, "asset", described);
    return NULL;
}

static const char *codes_as_csv(struct arena *arena, struct strings codes)
{
    struct buffer csv = buffer_new(arena, MAX_BATCH_SIZE * MAX_TYPED_CODE_LENGTH);
    csv_add_heading(&csv, strings_split(arena, TEXT("code"), ","));
    for (size_t index = 0; index < codes.count; index++) {
        csv_add_line(&csv, (struct strings){&codes.items[index], 1});
    }
    return buffer_string(&csv);
}

static struct batch_order order_of(const struct request *request, const struct row *asset)
{
    int64_t max_downloads = json_get_integer(request->fields, "max_downloads");
    return (struct batch_order){
        .asset_id = row_integer(asset, "id"),
        .quantity = json_get_integer(request->fields, "quantity"),
        .max_downloads = max_downloads != 0 ? max_downloads
                                            : asset_settings(request->task.settings)->max_downloads,
        .names_max_downloads = max_downloads != 0,
        .expires_at = json_get_integer(request->fields, "expires_at"),
        .label = json_get_text(request->fields, "label"),
    };
}

static const char *idempotency_key_of(const struct request *request)
{
    const char *key = request->headers[HEADER_IDEMPOTENCY_KEY];
    return text_of(key).length > 0 ? key : NULL;
}

static const struct error *create(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *asset = NULL;
    TRY(find_asset(request, &asset));
    struct batch_order order = order_of(request, asset);
    struct batch batch;
    TRY(batches_create(task, &order, idempotency_key_of(request), &batch));
    if (export_format_of(request) == EXPORT_CSV) {
        response_with_bytes(&request->response, STATUS_CREATED, CSV_TYPE,
                            text_of(codes_as_csv(task->arena, batch.codes)));
        export_name(request, arena_format(task->arena, "%s-codes-%" PRId64 ".csv",
                                          row_text(asset, "slug"), batch.id));
        return NULL;
    }
    *result =
        json_build(task->arena, "{s:O}", "codes", json_from_strings(task->arena, batch.codes));
    json_set_integer(*result, "batch_id", batch.id);
    if (request_is_page(request)) {
        json_object_set(*result, "asset", asset_describe(task, asset));
        json_set_text(*result, "csv", codes_as_csv(task->arena, batch.codes));
    }
    return NULL;
}

static json_t *describe_code(struct task *task, const struct row *code)
{
    return shape_row(task->arena, code_shape, code);
}

/* The mail's link must lead to a page that the recipient can see, and that has a form for codes. */
static const struct error *check_mailable(struct task *task, const struct row *asset)
{
    if (!asset_needs_right(asset)) {
        return error_new(task->arena, ERROR_CONFLICT, "asset_is_free",
                         "This asset is free, so nobody needs a code for it");
    }
    if (!row_integer(asset, "is_published")) {
        return error_new(task->arena, ERROR_CONFLICT, "asset_not_published",
                         "Publish this asset first, or the link in the mail will lead nowhere");
    }
    return mail_require(task);
}

static const struct error *show_mail_form(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *asset = NULL;
    TRY(find_asset(request, &asset));
    const struct error *obstacle = check_mailable(task, asset);
    if (obstacle != NULL && obstacle->kind != ERROR_CONFLICT) {
        return obstacle;
    }
    *result = json_build(task->arena, "{s:O}", "asset", asset_describe(task, asset));
    json_set_text(*result, "obstacle", obstacle == NULL ? NULL : obstacle->message);
    return NULL;
}

static const struct error *mail_code(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *asset = NULL;
    TRY(find_asset(request, &asset));
    TRY(check_mailable(task, asset));
    struct batch_order order = order_of(request, asset);
    order.quantity = 1;
    order.recipient = json_get_text(request->fields, "email");
    if (order.label == NULL) {
        order.label = order.recipient;
    }
    struct batch batch;
    const struct row *code = NULL;
    TRY(batches_create(task, &order, idempotency_key_of(request), &batch));
    TRY(codes_find_typed(task, text_of(batch.codes.items[0]), &code));
    *result = describe_code(task, code);
    return NULL;
}

static const struct error *next_codes(struct task *task, void *context, json_t **items)
{
    struct code_export *export = context;
    const struct row *codes = NULL;
    TRY(code_query_next(task, &export->filter, &export->cursor, &codes));
    *items = shape_rows(task, codes, describe_code);
    return NULL;
}

static const struct error *list_codes(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    const struct row *asset = NULL;
    TRY(find_asset(request, &asset));
    struct code_filter filter = {
        .asset_id = row_integer(asset, "id"),
        .batch_id = json_get_integer(request->fields, "batch_id"),
        .query = json_get_text(request->fields, "q"),
        .paging = paging_from(request->fields, CODES_PER_PAGE),
    };
    if (export_format_of(request) != EXPORT_NONE) {
        struct code_export *state = ARENA_NEW(task->arena, struct code_export);
        state->filter = filter;
        export_start(request, (struct export){.name = arena_format(task->arena, "%s-code-states",
                                                                   row_text(asset, "slug")),
                                              .shape = code_shape,
                                              .next = next_codes,
                                              .context = state});
        return NULL;
    }
    const struct row *codes = NULL;
    int64_t total = 0;
    TRY(code_query_list(task, &filter, &codes, &total));
    *result = shape_page(task->arena, shape_rows(task, codes, describe_code), filter.paging, total);
    return add_asset(task, asset, *result);
}

static const struct error *list_batches(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, BATCHES_PER_PAGE);
    const struct row *asset = NULL;
    const struct row *batches = NULL;
    int64_t total = 0;
    TRY(find_asset(request, &asset));
    TRY(batch_query_list(&task->db, row_integer(asset, "id"), paging, &batches, &total));
    *result = shape_page(task->arena, shape_all(task->arena, batch_shape, batches), paging, total);
    return add_asset(task, asset, *result);
}

static const struct error *revoke_batch(struct request *request, json_t **result)
{
    const struct row *batch = NULL;
    TRY(batches_revoke(&request->task, request_parameter_id(request, "id"), &batch));
    *result = shape_row(request->task.arena, batch_shape, batch);
    return NULL;
}

static const struct error *find(struct request *request, json_t **result)
{
    const struct row *code = NULL;
    TRY(codes_find_typed(&request->task, text_of(json_get_text(request->fields, "code")), &code));
    *result = describe_code(&request->task, code);
    return NULL;
}

static const struct error *apply_to_code(struct request *request,
                                         const struct error *(*rule)(struct task *task, int64_t id,
                                                                     const struct row **code),
                                         json_t **result)
{
    const struct row *code = NULL;
    TRY(rule(&request->task, request_parameter_id(request, "id"), &code));
    *result = describe_code(&request->task, code);
    return NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    return apply_to_code(request, codes_find, result);
}

static const struct error *revoke_code(struct request *request, json_t **result)
{
    return apply_to_code(request, codes_revoke, result);
}

static const struct error *reset(struct request *request, json_t **result)
{
    return apply_to_code(request, codes_reset, result);
}

#define CODES_PAGE "/admin/assets/{id}/codes"
#define BATCHES_PAGE "/admin/assets/{id}/batches"
#define CODE_PAGE "/admin/codes/{id}"

static const struct error *require_staff_or_codes_key(struct request *request)
{
    if (request->client != NULL && !user_is_staff(request->user)) {
        return client_guard_require_scope(request, CODES_SCOPE);
    }
    return access_staff.check(request);
}

static const struct access_rule access_staff_or_codes_key = {
    .name = "staff_or_codes_key",
    .schemes = "accessToken, clientKey",
    .check = require_staff_or_codes_key,
};

const struct route code_routes[] = {
    {.method = POST,
     .path = "/api" CODES_PAGE,
     .summary = "Make a batch of codes, which are shown only this once",
     .access = &access_staff_or_codes_key,
     .rate = &rate_admin,
     .is_limited_by_key = true,
     .fields = order_fields,
     .handle = create,
     .status = STATUS_CREATED,
     .response = new_codes_shape,
     .page = {.path = CODES_PAGE, .template = "assets/admin_new_codes"}},
    {.method = GET,
     .summary = "The form for mailing a code",
     STAFF_CALL,
     .handle = show_mail_form,
     .page = {.path = CODES_PAGE "/mail", .template = "assets/admin_mail_code"}},
    {.method = POST,
     .path = "/api" CODES_PAGE "/mail",
     .summary = "Make a code, and mail it with a link that fills it in",
     STAFF_CALL,
     .fields = mail_fields,
     .handle = mail_code,
     .status = STATUS_CREATED,
     .response = code_shape,
     .page = {.path = CODES_PAGE "/mail",
              .then = "/admin/assets/{asset_id}/codes",
              .flash = "The code is on its way."}},
    {.method = GET,
     .path = "/api" CODES_PAGE,
     .summary = "List or export the state of an asset's codes",
     STAFF_CALL,
     .fields = list_fields,
     .handle = list_codes,
     .response = codes_shape,
     .page = {.path = CODES_PAGE, .template = "assets/admin_codes"}},
    {.method = GET,
     .path = "/api" BATCHES_PAGE,
     .summary = "List an asset's batches",
     STAFF_CALL,
     .fields = paging_fields,
     .handle = list_batches,
     .response = batches_shape,
     .page = {.path = BATCHES_PAGE, .template = "assets/admin_batches"}},
    {.method = POST,
     .path = "/api/admin/batches/{id}/revoke",
     .summary = "Revoke every code of a batch, redeemed or not",
     STAFF_CALL,
     .handle = revoke_batch,
     .response = batch_shape,
     .page = {.path = "/admin/batches/{id}/revoke",
              .then = "/admin/assets/{asset_id}/batches",
              .flash = "The batch is revoked."}},
    {.method = POST,
     .path = "/api/admin/codes/find",
     .summary = "Find a code by its text",
     STAFF_CALL,
     .fields = find_fields,
     .handle = find,
     .response = code_shape,
     .page = {.path = "/admin/codes/find",
              .form = "/admin/assets",
              .then = CODE_PAGE,
              .handles_repeats = true}},
    {.method = GET,
     .path = "/api" CODE_PAGE,
     .summary = "Read a code's state",
     STAFF_CALL,
     .handle = show,
     .response = code_shape,
     .page = {.path = CODE_PAGE, .template = "assets/admin_code"}},
    {.method = POST,
     .path = "/api" CODE_PAGE "/revoke",
     .summary = "Revoke a code",
     STAFF_CALL,
     .handle = revoke_code,
     .response = code_shape,
     .page = {.path = CODE_PAGE "/revoke", .form = CODE_PAGE, .flash = "The code is revoked."}},
    {.method = POST,
     .path = "/api" CODE_PAGE "/reset",
     .summary = "Give a code's buyer all their downloads back",
     STAFF_CALL,
     .handle = reset,
     .response = code_shape,
     .page = {.path = CODE_PAGE "/reset",
              .form = CODE_PAGE,
              .flash = "The buyer’s count is reset."}},
    {0},
};
