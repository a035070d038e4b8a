#include "features/assets/product/page.h"

#include "core/cached.h"
#include "delivery/single_use/form.h"
#include "features/assets/product/offer.h"
#include "features/integrations/integrations.h"

/* The member of a page that says when the next batch of codes expires; 0 for never. */
#define PROMISE_END "next_batch_expiry"

/* An operator's template may show download_count, which changes without invalidating anything. */
#define MAX_CACHED_AGE MINUTE

/* Adds what the page's tags for search engines need. */
static void add_metadata(struct task *task, const struct row *asset, json_t *page)
{
    json_set_text(page, "url",
                  arena_format(task->arena, "%s%s", task->settings->public_url,
                               asset_page_path(task->arena, asset)));
    struct money price;
    json_t *offer = asset_price(asset, &price)
                        ? offer_from_amount(task->arena, price)
                        : offer_from_price(task->arena, row_text(asset, "price"));
    if (offer != NULL && asset_needs_right(asset)) {
        json_object_set(page, "offer", offer);
    }
}

/* Each batch has its own number of downloads, and a buyer may be sold a code from any of them, so
 * the page promises the lowest. While there is no batch, it promises what a new one would give. */
static const struct error *add_promise(struct task *task, const struct row *asset, json_t *page)
{
    if (!asset_needs_right(asset)) {
        return NULL;
    }
    const struct row *range = NULL;
    TRY(batch_query_allowances(task, row_integer(asset, "id"), &range));
    int64_t fewest = row_integer(range, "fewest");
    bool has_unlimited = row_integer(range, "unlimited") > 0;
    if (fewest == 0 && !has_unlimited) {
        fewest = json_get_integer(json_object_get(page, "terms"), "max_downloads");
    }
    json_set_integer(page, PROMISE_END, row_integer(range, "next_expiry"));
    json_set_integer(page, "code_downloads", fewest);
    json_set_boolean(page, "code_is_unlimited", fewest == 0);
    json_set_boolean(page, "some_codes_give_more",
                     row_integer(range, "most") > fewest || (has_unlimited && fewest > 0));
    return NULL;
}

static bool can_download_any(const json_t *page)
{
    size_t index = 0;
    const json_t *file = NULL;
    json_array_foreach (json_object_get(page, "files"), index, file) {
        if (json_get_boolean(file, "can_download")) {
            return true;
        }
    }
    return false;
}

/* Ticks the method that a refused form named, or else the first. */
static void choose_method(const struct request *request, const json_t *methods)
{
    const char *wanted = json_get_text(request->input, "method");
    json_t *chosen = json_array_get(methods, 0);
    size_t index = 0;
    json_t *method = NULL;
    json_array_foreach (methods, index, method) {
        if (string_equals(json_get_text(method, "method"), wanted)) {
            chosen = method;
        }
    }
    json_set_boolean(chosen, "is_chosen", true);
}

/* Buy comes first and folds the code form away, except for someone who arrives with a code. */
static void arrange_forms(const struct request *request, json_t *page)
{
    const char *code = json_get_text(request->fields, "code");
    bool has_code = text_of(code).length > 0;
    bool offers_checkout =
        json_get_boolean(page, "can_buy") && !has_code && !can_download_any(page);
    json_set_text(page, "offered_code", code);
    json_set_boolean(page, "offers_checkout", offers_checkout);
    json_set_boolean(page, "folds_code_form",
                     offers_checkout || json_get_boolean(page, "is_buyer"));
    json_set_boolean(page, "is_entering_code",
                     has_code || json_object_get(request->input, "code") != NULL);
    if (!offers_checkout) {
        return;
    }
    const json_t *methods = json_object_get(page, "payment_methods");
    choose_method(request, methods);
    if (json_array_size(methods) == 1) {
        json_object_set(page, "only_method", json_array_get(methods, 0));
    }
    if (request->user != NULL) {
        json_set_text(page, "email", request->user->email);
    }
}

/* No request from a page whose URL holds a code may name that URL, even to this site and its
 * proxy's log. Under "no-referrer", the page's forms would have a null Origin and be refused. */
static void keep_code_private(struct request *request)
{
    if (json_get_text(request->fields, "code") != NULL) {
        response_set_header(&request->response, "Referrer-Policy", "strict-origin");
        response_set_header(&request->response, "X-Robots-Tag", "noindex");
    }
}

const struct error *product_page_prepare(struct request *request, const struct row *asset,
                                         json_t *page)
{
    add_metadata(&request->task, asset, page);
    arrange_forms(request, page);
    keep_code_private(request);
    return add_promise(&request->task, asset, page);
}

/* The API is left out because its download_count is exact, and a code because it is a secret. */
static bool is_bypassed(const struct request *request)
{
    return !request_is_page(request) || download_form_has_started(request) ||
           json_get_text(request->fields, "code") != NULL;
}

static void add_dependencies(struct task *task, const json_t *page, struct cache_entry *entry)
{
    cache_entry_depends_on(entry, INTEGRATIONS_TOPIC);
    cache_entry_depends_on(entry, batches_topic(task->arena, json_get_integer(page, "id")));
    cache_entry_set_expiry(entry, task->now + MAX_CACHED_AGE);
    if (json_get_integer(page, PROMISE_END) != 0) {
        cache_entry_set_expiry(entry, json_get_integer(page, PROMISE_END));
    }
}

const struct cache_rule product_page_cache_rule = {
    .is_bypassed = is_bypassed,
    .add_dependencies = add_dependencies,
    .forbids_browser_copy = true,
};
