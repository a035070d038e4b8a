/* The routes for visitors and buyers: the catalogue, downloading, redeeming and the library. */
#include "features/assets/route_parts.h"

#include "base/text/encoding.h"
#include "delivery/images/images.h"
#include "delivery/single_use/form.h"
#include "features/assets/buyer_view.h"
#include "features/assets/product/page.h"
#include "features/assets/tickets.h"
#include "guard/csrf.h"
#include "view/markdown.h"

#include <inttypes.h>

#define PRODUCT_PAGE "/assets/{slug}"
#define LIBRARY_PAGE "/library"

enum {
    ASSETS_PER_PAGE = 12
};

/* Whatever is sent as a code is a guess, and must reach the handler to be audited and counted. */
static const struct field redeem_fields[] = {
    {.name = "code",
     .type = FIELD_TEXT,
     .is_required = true,
     .is_dropped_if_invalid = true,
     .maximum = MAX_TYPED_CODE_LENGTH},
    {0},
};

static const struct field product_fields[] = {
    {.name = "code",
     .is_dropped_if_invalid = true,
     .maximum = MAX_TYPED_CODE_LENGTH,
     .is_for_pages = true,
     .help = "For pages only. It fills in the code form, and redeems nothing."},
    {0},
};

const struct error *assets_newest(struct task *task, int64_t count, json_t **assets)
{
    const struct row *rows = NULL;
    int64_t total = 0;
    TRY(asset_query_list(&task->db, &(struct asset_filter){.paging.per_page = count}, &rows,
                         &total));
    *assets = shape_rows(task, rows, asset_describe);
    return NULL;
}

static struct asset_filter filter_of(const struct request *request, int64_t per_page)
{
    return (struct asset_filter){.query = json_get_text(request->fields, "q"),
                                 .paging = paging_from(request->fields, per_page)};
}

const struct error *assets_list_page(struct request *request, bool has_drafts, int64_t per_page,
                                     json_t **result)
{
    struct task *task = &request->task;
    struct asset_filter filter = filter_of(request, per_page);
    filter.has_drafts = has_drafts;
    const struct row *assets = NULL;
    int64_t total = 0;
    TRY(asset_query_list(&task->db, &filter, &assets, &total));
    *result =
        shape_page(task->arena, shape_rows(task, assets, asset_describe), filter.paging, total);
    return NULL;
}

static const struct error *list(struct request *request, json_t **result)
{
    return assets_list_page(request, false, ASSETS_PER_PAGE, result);
}

static struct holder holder_of(const struct request *request)
{
    return (struct holder){.user_id = user_id_of(request->user)};
}

static const struct error *find_in_path(struct request *request, const struct row **asset)
{
    return assets_find_visible(&request->task, request_parameter(request, "slug"), request->user,
                               asset);
}

static const struct error *add_checkout(struct request *request, const struct row *asset,
                                        json_t *object)
{
    json_t *checkout = NULL;
    TRY(price_describe_checkout(&request->task, asset, &checkout));
    json_t *methods = json_object_get(checkout, "methods");
    json_set_boolean(object, "can_buy", json_array_size(methods) > 0);
    if (checkout != NULL) {
        json_object_set(object, "payment_methods", methods);
        if (request_is_page(request)) {
            json_object_set(object, "checkout", checkout);
        }
    }
    return NULL;
}

static const struct error *show(struct request *request, json_t **result)
{
    const struct row *asset = NULL;
    TRY(find_in_path(request, &asset));
    const char *path = asset_page_path(request->task.arena, asset);
    TRY(buyer_view_describe(request, asset, holder_of(request), path, result));
    TRY(add_checkout(request, asset, *result));
    struct markdown_options options = images_markdown_options(&request->task);
    json_set_text(
        *result, "description_html",
        markdown_render_cached(&request->task, row_text(asset, "description"), &options).html);
    if (request_is_page(request)) {
        TRY(buyer_view_prepare_list(&request->task, path, *result));
        TRY(product_page_prepare(request, asset, *result));
    }
    return NULL;
}

/* The path of the page of the library that is being shown. */
static const char *library_path(const struct request *request, const json_t *list)
{
    struct arena *arena = request->task.arena;
    if (json_object_size(request->fields) == 0) {
        return LIBRARY_PAGE;
    }
    return arena_format(arena, LIBRARY_PAGE "?page=%" PRId64 "&per_page=%" PRId64 "&q=%s",
                        json_get_integer(list, "page"), json_get_integer(list, "per_page"),
                        percent_encode(arena, text_of(json_get_text(request->fields, "q")), ""));
}

static const struct error *show_library(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct asset_filter filter = filter_of(request, ASSETS_PER_PAGE);
    const struct row *asset = NULL;
    int64_t total = 0;
    TRY(asset_query_bought(&task->db, request->user->id, &filter, &asset, &total));
    json_t *items = json_build(task->arena, "[]");
    for (; asset != NULL; asset = asset->next) {
        json_t *item = NULL;
        TRY(buyer_view_describe(request, asset, holder_of(request),
                                asset_page_path(task->arena, asset), &item));
        json_array_append(items, item);
    }
    *result = shape_page(task->arena, items, filter.paging, total);
    if (request_is_page(request)) {
        json_set_text(*result, "back", library_path(request, *result));
    }
    return NULL;
}

/* The page that a Download form leads back to. NULL if the form names none, as in a template that
 * was written for version 0.1. */
static const char *page_of_form(const struct request *request, const struct row *asset)
{
    struct text back = text_of(json_get_text(request->fields, "back"));
    if (back.length == 0) {
        return NULL;
    }
    bool is_library = text_is(back, LIBRARY_PAGE) ||
                      (text_starts_with(back, LIBRARY_PAGE "?") && text_is_word(back, "/?&=%-._~"));
    return is_library ? back.bytes : asset_page_path(request->task.arena, asset);
}

static const struct error *find_and_issue(struct request *request, const struct row **asset,
                                          struct ticket *ticket)
{
    TRY(find_in_path(request, asset));
    return asset_ticket_issue(request, *asset, holder_of(request), ticket);
}

static const struct error *request_download(struct request *request, json_t **result)
{
    const struct row *asset = NULL;
    struct ticket ticket = {0};
    TRY(asset_ticket_limit_rate(request));
    TRY(IN_TRANSACTION(&request->task.db, find_and_issue(request, &asset, &ticket)));
    if (request_is_page(request)) {
        download_form_start(request, &ticket, page_of_form(request, asset));
    } else {
        *result = ticket_describe(&request->task, &ticket);
    }
    return NULL;
}

/* A browser goes back to the product's page, where nothing is charged until the buyer is ready. */
static const struct error *redeem(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct redemption wanted = {
        .slug = request_parameter(request, "slug"),
        .user = request->user,
        .typed = text_of(json_get_text(request->fields, "code")),
        .allows_repeat = request_is_page(request),
        .wants_hint = request_is_page(request),
        .form_key = csrf_form_key(request),
    };
    const struct row *asset = NULL;
    TRY(code_redeem(task, &wanted, &asset));
    if (request_is_page(request)) {
        return NULL;
    }
    struct ticket ticket;
    struct grant grant;
    struct download download;
    TRY(asset_download(task, asset, 0, holder_of(request), &download));
    TRY(downloads_issue(task, download, NULL, &ticket));
    TRY(grants_read(task, download.subject, task->now, &grant));
    *result = ticket_describe(task, &ticket);
    grant_describe(*result, &grant);
    return NULL;
}

const struct route asset_routes[] = {
    {.method = GET,
     .path = "/api/assets",
     .summary = "List the published assets",
     .access = &access_anyone,
     .fields = search_fields,
     .handle = list,
     .response = asset_list_shape,
     .page = {.path = "/assets", .template = "assets/catalogue"}},
    {.method = GET,
     .path = "/api/assets/{slug}",
     .summary = "Read an asset",
     .access = &access_anyone,
     .is_cached = true,
     .cache_rule = &product_page_cache_rule,
     .fields = product_fields,
     .handle = show,
     .response = asset_shape,
     .page = {.path = PRODUCT_PAGE, .template = "assets/product"}},
    {.method = POST,
     .path = "/api/assets/{slug}/download",
     .summary = "Get a single-use URL; for a paid asset, as its buyer",
     .access = &access_anyone,
     .fields = asset_ticket_fields,
     .handle = request_download,
     .response = asset_ticket_shape,
     .page = {.path = PRODUCT_PAGE "/download", .form = PRODUCT_PAGE, .handles_repeats = true}},
    {.method = POST,
     .path = "/api/assets/{slug}/redeem",
     .summary = "Redeem a code",
     .access = &access_signed_in,
     .fields = redeem_fields,
     .handle = redeem,
     .response = asset_ticket_shape,
     .page = {.path = PRODUCT_PAGE "/redeem",
              .form = PRODUCT_PAGE,
              .flash = "Your code is accepted, and this is now in your library.",
              .waits_for_account = true,
              .handles_repeats = true}},
    {.method = GET,
     .path = "/api/user/library",
     .summary = "List what the caller has bought",
     .access = &access_signed_in,
     .fields = search_fields,
     .handle = show_library,
     .response = asset_list_shape,
     .page = {.path = LIBRARY_PAGE, .template = "assets/library"}},
    {0},
};
