/* What staff do with categories. */
#include "features/blog/route_parts.h"

#include "db/slug.h"

enum {
    MAX_NAME_LENGTH = 100,
    MAX_DESCRIPTION_LENGTH = 1000
};

#define CATEGORY_FIELDS(is_new)                                            \
    {.name = "name", .is_required = (is_new), .maximum = MAX_NAME_LENGTH}, \
        {.name = "slug",                                                   \
         .is_clearable = true,                                             \
         .maximum = MAX_SLUG_LENGTH,                                       \
         .help = "Made from the name if there is none."},                  \
    {                                                                      \
        .name = "description", .type = FIELD_TEXT, .is_clearable = true,   \
        .maximum = MAX_DESCRIPTION_LENGTH                                  \
    }

static const struct field create_fields[] = {CATEGORY_FIELDS(true), {0}};
static const struct field change_fields[] = {CATEGORY_FIELDS(false), {0}};

static const struct error *show(struct request *request, json_t **result)
{
    const struct row *category = NULL;
    TRY(categories_find(&request->task, request_parameter_id(request, "id"), &category));
    *result = shape_row(request->task.arena, category_shape, category);
    return NULL;
}

static const struct error *save(struct request *request, int64_t id, json_t **result)
{
    const struct row *category = NULL;
    TRY(categories_save(&request->task, id, request->fields, &category));
    *result = shape_row(request->task.arena, category_shape, category);
    return NULL;
}

static const struct error *create(struct request *request, json_t **result)
{
    return save(request, 0, result);
}

static const struct error *change(struct request *request, json_t **result)
{
    int64_t id = request_parameter_id(request, "id");
    TRY(fields_refuse_blank(request->task.arena, request->input, request->fields, "name"));
    return id == 0 ? &error_no_category : save(request, id, result);
}

static const struct error *delete_category(struct request *request, json_t **result)
{
    (void)result;
    return categories_delete(&request->task, request_parameter_id(request, "id"));
}

#define LIST_PAGE "/admin/categories"
#define CATEGORY_PAGE LIST_PAGE "/{id}"

const struct route category_admin_routes[] = {
    {.method = GET,
     .path = "/api" LIST_PAGE,
     .summary = "List the categories",
     STAFF_CALL,
     .handle = categories_list,
     .response = category_list_shape,
     .page = {.path = LIST_PAGE, .template = "blog/admin_categories"}},
    {.method = POST,
     .path = "/api" LIST_PAGE,
     .summary = "Create a category",
     STAFF_CALL,
     .fields = create_fields,
     .handle = create,
     .status = STATUS_CREATED,
     .response = category_shape,
     .page = {.path = LIST_PAGE, .flash = "The category is created."}},
    {.method = GET,
     .path = "/api" CATEGORY_PAGE,
     .summary = "Read a category",
     STAFF_CALL,
     .handle = show,
     .response = category_shape,
     .page = {.path = CATEGORY_PAGE, .template = "blog/admin_category"}},
    {.method = PUT,
     .path = "/api" CATEGORY_PAGE,
     .summary = "Change the fields that are sent",
     STAFF_CALL,
     .fields = change_fields,
     .handle = change,
     .response = category_shape,
     .page = {.path = CATEGORY_PAGE, .then = LIST_PAGE, .flash = "The category is saved."}},
    {.method = DELETE,
     .path = "/api" CATEGORY_PAGE,
     .summary = "Delete a category, and keep its posts",
     STAFF_CALL,
     .handle = delete_category,
     .page = {.path = CATEGORY_PAGE "/delete",
              .form = CATEGORY_PAGE,
              .then = LIST_PAGE,
              .flash = "The category is deleted."}},
    {0},
};
