/* The routes with which staff list, create, change and delete assets. */
#include "features/assets/route_parts.h"

#include "db/slug.h"
#include "delivery/images/images.h"
#include "features/assets/files/edits.h"
#include "features/assets/prices/input.h"

#include <inttypes.h>

enum {
    ASSETS_PER_PAGE = 25,
    MAX_WARNED_ASSETS = 10,
    MAX_TITLE_LENGTH = 200,
    MAX_DESCRIPTION_LENGTH = 50000,
    MAX_URL_LENGTH = 2000,
    MAX_TERM_LENGTH = 40,
};

static const char *check_downloads(struct arena *arena, const char **value)
{
    (void)arena;
    return terms_parse_downloads(*value, &(int64_t){0});
}

static const char *check_window(struct arena *arena, const char **value)
{
    (void)arena;
    return terms_parse_window(*value, &(int64_t){0});
}

#define ASSET_FIELDS(is_new)                                                              \
    {.name = "title", .is_required = (is_new), .maximum = MAX_TITLE_LENGTH},              \
        {.name = "file",                                                                  \
         .type = FIELD_FILE,                                                              \
         .is_required = (is_new),                                                         \
         .alternative = "upload_id",                                                      \
         .help = "The first file."},                                                      \
        UPLOAD_ID_FIELD, FILES_FIELD, UPLOAD_IDS_FIELD,                                   \
        {.name = "slug",                                                                  \
         .is_clearable = true,                                                            \
         .maximum = MAX_SLUG_LENGTH,                                                      \
         .help = "Made from the title if there is none."},                                \
        {.name = "description",                                                           \
         .type = FIELD_TEXT,                                                              \
         .is_clearable = true,                                                            \
         .maximum = MAX_DESCRIPTION_LENGTH,                                               \
         .help = "Markdown."},                                                            \
        THUMBNAIL_FIELDS,                                                                 \
        {.name = "type",                                                                  \
         .type = FIELD_CHOICE,                                                            \
         .choices = "free, paid",                                                         \
         .help = "Paid if it is left out while a price or a purchase_url is sent."},      \
        {.name = "price",                                                                 \
         .is_clearable = true,                                                            \
         .maximum = MAX_PRICE_LENGTH,                                                     \
         .help = "Any text; written from price_amount if that is set."},                  \
        AMOUNT_FIELDS,                                                                    \
        {.name = "purchase_url",                                                          \
         .type = FIELD_URL,                                                               \
         .is_clearable = true,                                                            \
         .maximum = MAX_URL_LENGTH},                                                      \
        {.name = "max_downloads",                                                         \
         .is_clearable = true,                                                            \
         .may_be_number = true,                                                           \
         .maximum = MAX_TERM_LENGTH,                                                      \
         .normalise = check_downloads,                                                    \
         .help = "Of each file; 0 or unlimited for no limit, and blank for the site's."}, \
        {.name = "redownload_window",                                                     \
         .is_clearable = true,                                                            \
         .maximum = MAX_TERM_LENGTH,                                                      \
         .normalise = check_window,                                                       \
         .help = "Such as 90d; unlimited for no limit, and blank for the site's."},       \
    {                                                                                     \
        .name = "is_published", .type = FIELD_BOOLEAN                                     \
    }

static const struct field create_fields[] = {ASSET_FIELDS(true), FILE_LIST_FIELD, {0}};
static const struct field change_fields[] = {
    ASSET_FIELDS(false), FILE_IDS_FIELD(false), FILE_LIST_FIELD, {0}};

static const struct error *list(struct request *request, json_t **result)
{
    TRY(assets_list_page(request, true, ASSETS_PER_PAGE, result));
    if (request_is_page(request)) {
        const struct row *assets = NULL;
        TRY(asset_query_free_with_price(&request->task.db, MAX_WARNED_ASSETS, &assets));
        json_object_set(*result, "free_with_price",
                        shape_all(request->task.arena, asset_shape, assets));
    }
    return NULL;
}

static const struct error *add_price_notices(struct request *request, const struct row *asset,
                                             json_t *page)
{
    json_t *checkout = NULL;
    TRY(price_describe_checkout(&request->task, asset, &checkout));
    if (checkout != NULL) {
        json_object_set(page, "checkout", checkout);
        json_set_boolean(checkout, "is_partly_payable",
                         json_array_size(json_object_get(checkout, "methods")) > 0 &&
                             json_array_size(json_object_get(checkout, "refusals")) > 0);
    }
    /* A text that was written from the amount stays out of the form, or it would outlive the
     * amount. */
    if (json_get_text(page, "price_amount") != NULL) {
        json_set_text(page, "formatted_price", json_get_text(page, "price"));
        json_set_text(page, "price", NULL);
    }
    return price_input_add_question(request, page);
}

static const struct error *show(struct request *request, json_t **result)
{
    const struct row *asset = NULL;
    TRY(assets_find(&request->task, request_parameter_id(request, "id"), &asset));
    TRY(asset_describe_with_files(&request->task, asset, result));
    if (request_is_page(request)) {
        terms_describe_for_form(asset, *result);
        bool is_offered =
            row_text(asset, "price") != NULL || row_text(asset, "purchase_url") != NULL;
        json_set_boolean(*result, "is_free_with_price",
                         is_offered && string_equals(row_text(asset, "type"), "free"));
        TRY(add_price_notices(request, asset, *result));
    }
    return NULL;
}

/* A price or a shop's URL without a type means paid, and so does any new asset from the form. The
 * form also refuses a free asset that is for sale. The API takes one, since a program that says so
 * outright may be giving a product away for a time. */
static const struct error *choose_type(const struct request *request, bool is_new,
                                       struct asset_change *change)
{
    bool is_for_sale = text_of(json_get_text(request->fields, "price_amount")).length > 0 ||
                       text_of(change->price).length > 0 ||
                       text_of(change->purchase_url).length > 0;
    if (change->type == NULL && (is_for_sale || (is_new && request_is_page(request)))) {
        change->type = "paid";
    }
    if (request_is_page(request) && is_for_sale && string_equals(change->type, "free")) {
        return error_in_field(request->task.arena, "type",
                              "cannot be anyone while it has a price or a shop. Choose buyers, or "
                              "empty those fields");
    }
    return NULL;
}

/* The value of a checked field of the terms, or NULL if it was not sent. */
static const int64_t *term_of(const struct request *request, const char *name,
                              const char *(*parse)(const char *typed, int64_t *term))
{
    const char *typed = json_get_text(request->fields, name);
    int64_t *term = ARENA_NEW(request->task.arena, int64_t);
    return typed != NULL && parse(typed, term) == NULL ? term : NULL;
}

/* `previous` is NULL for a new asset. A form with an ambiguous price is saved without that price,
 * and its page then asks about it. To refuse the form would lose the files that it brought. */
static const struct error *save(struct request *request, const struct row *previous,
                                json_t **result)
{
    int64_t id = previous == NULL ? 0 : row_integer(previous, "id");
    struct task *task = &request->task;
    const json_t *fields = request->fields;
    bool is_published = json_get_boolean(fields, "is_published");
    struct asset_change change = {
        .title = json_get_text(fields, "title"),
        .slug = json_get_text(fields, "slug"),
        .description = json_get_text(fields, "description"),
        .type = json_get_text(fields, "type"),
        .price = json_get_text(fields, "price"),
        .purchase_url = json_get_text(fields, "purchase_url"),
        .is_published = json_object_get(fields, "is_published") != NULL ? &is_published : NULL,
        .max_downloads = term_of(request, "max_downloads", terms_parse_downloads),
        .window = term_of(request, "redownload_window", terms_parse_window),
        .files = new_files_of(request),
        .replaces_first_file = id != 0 && request_upload(request, "file") != NULL,
        .file_ids = json_to_strings(task->arena, json_object_get(fields, "file_ids")),
        .file_list = json_object_get(fields, "file_list"),
    };
    if (id == 0) {
        TRY(new_files_require(task->arena, change.files));
    }
    struct price_input price;
    TRY(price_input_read(request, previous, &price));
    change.amount = price.amount;
    TRY(choose_type(request, id == 0, &change));
    const struct row *asset = NULL;
    TRY(image_take_thumbnail(request, &change.thumbnail));
    TRY(assets_save(task, id, &change, &asset));
    if (price.question_query != NULL) {
        request_redirect(request, arena_format(task->arena, "/admin/assets/%" PRId64 "?%s",
                                               row_integer(asset, "id"), price.question_query));
        return NULL;
    }
    return asset_describe_with_files(task, asset, result);
}

static const struct error *create(struct request *request, json_t **result)
{
    return save(request, NULL, result);
}

static const struct error *change(struct request *request, json_t **result)
{
    const struct row *asset = NULL;
    TRY(assets_find(&request->task, request_parameter_id(request, "id"), &asset));
    TRY(fields_refuse_blank(request->task.arena, request->input, request->fields, "title"));
    return save(request, asset, result);
}

static const struct error *delete_asset(struct request *request, json_t **result)
{
    (void)result;
    return assets_delete(&request->task, request_parameter_id(request, "id"));
}

const struct route asset_admin_routes[] = {
    {.method = GET,
     .path = "/api/admin/assets",
     .summary = "List all assets",
     STAFF_CALL,
     .fields = search_fields,
     .handle = list,
     .response = asset_list_shape,
     .page = {.path = "/admin/assets", .template = "assets/admin_list"}},
    {.method = GET,
     .summary = "The form for a new asset",
     STAFF_CALL,
     .handle = route_empty_handler,
     .page = {.path = "/admin/assets/new", .template = "assets/admin_new"}},
    {.method = POST,
     .path = "/api/admin/assets",
     .summary = "Create an asset; by default it is unpublished, and paid if it has a price",
     STAFF_CALL,
     .fields = create_fields,
     .upload_limit = asset_upload_limit,
     .handle = create,
     .status = STATUS_CREATED,
     .response = asset_shape,
     .page = {.path = "/admin/assets/new", .then = ASSET_PAGE, .flash = "The asset is created."}},
    {.method = GET,
     .path = "/api/admin/assets/{id}",
     .summary = "Read any asset",
     STAFF_CALL,
     .fields = price_question_fields,
     .handle = show,
     .response = asset_shape,
     .page = {.path = ASSET_PAGE, .template = "assets/admin_asset"}},
    {.method = PUT,
     .path = "/api/admin/assets/{id}",
     .summary = "Change the fields that are sent, replace the first file, or add files",
     STAFF_CALL,
     .fields = change_fields,
     .upload_limit = asset_upload_limit,
     .handle = change,
     .response = asset_shape,
     .page = {.path = ASSET_PAGE, .flash = "The asset is saved."}},
    {.method = DELETE,
     .path = "/api/admin/assets/{id}",
     .summary = "Delete an asset with its files and codes",
     STAFF_CALL,
     .handle = delete_asset,
     .page = {.path = ASSET_PAGE "/delete",
              .form = ASSET_PAGE,
              .then = "/admin/assets",
              .flash = "The asset is deleted."}},
    {0},
};
