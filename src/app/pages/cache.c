#include "app/pages/cache.h"

#include "app/features.h"
#include "app/pages/render.h"
#include "core/site_profile.h"
#include "delivery/cached_response.h"
#include "delivery/images/images.h"
#include "guard/csrf.h"
#include "route/body.h"
#include "route/exchange.h"
#include "route/format.h"

enum {
    ETAG_TOKEN_LENGTH = 8
};

struct cached_page {
    const struct cached_response *response;
    bool has_form; /* and so needs the caller's CSRF token */
};

/* Signals a response that must not be cached, such as a redirect. */
static const struct error not_cacheable = {.kind = ERROR_INTERNAL,
                                           .message = "the response is not for the cache"};

static const struct error *depend_on_sections(struct task *task, struct cache_entry *entry)
{
    for (const struct section *const *next = feature_sections(task); *next != NULL; next++) {
        const struct section *section = *next;
        int64_t time = 0;
        cache_entry_depends_on(entry, section->topic);
        if (section->next_change != NULL) {
            TRY(section->next_change(task, &time));
        }
        if (time != 0) {
            cache_entry_set_expiry(entry, time);
        }
    }
    return NULL;
}

static const struct error *render_for_everyone(struct request *request, struct cache_entry *entry)
{
    json_t *result = NULL;
    TRY(exchange_check_fields(request));
    TRY(request->route->handle(request, &result));
    if (request->response.status != 0) {
        return &not_cacheable;
    }
    if (request->route->cache_rule != NULL) {
        request->route->cache_rule->add_dependencies(&request->task, result, entry);
    }
    if (!request_is_page(request)) {
        format_write_result(request, result);
        return NULL;
    }
    struct page_view view = page_view_of(request, result);
    view.is_for_cache = true;
    return page_render(request, &view);
}

static const char *cache_control_for(const struct route *route, const struct cached_page *page)
{
    if (route->cache_rule != NULL && route->cache_rule->forbids_browser_copy) {
        return "private, no-store";
    }
    return page->has_form ? "private, no-cache" : "no-cache";
}

static const struct error *load_page(void *context, struct cache_entry *entry, struct text key,
                                     const void **value)
{
    (void)key;
    struct request *request = context;
    struct task *task = &request->task;
    TRY(depend_on_sections(task, entry));
    cache_entry_depends_on(entry, IMAGES_TOPIC);
    cache_entry_depends_on(entry, SITE_PROFILE_TOPIC);
    /* Render into a copy of the request with an empty response, so that no header meant for this
     * caller is cached. */
    struct request copy = *request;
    copy.response = (struct response){.arena = task->arena};
    TRY(render_for_everyone(&copy, entry));

    struct arena *arena = cache_entry_arena(entry);
    struct response response = {
        .arena = arena,
        .status = STATUS_OK,
        .bytes = {text_copy(arena, copy.response.bytes), copy.response.bytes.length}};
    for (const struct header *header = copy.response.headers; header != NULL;
         header = header->next) {
        response_set_header(&response, header->name, arena_copy(arena, header->value));
    }
    struct cached_page *page = ARENA_NEW(arena, struct cached_page);
    page->has_form =
        request_is_page(&copy) && text_find(response.bytes, TEXT(CSRF_MARK)) != TEXT_NOT_FOUND;
    response_set_header(&response, "Cache-Control", cache_control_for(request->route, page));
    response_set_header(&response, "Vary", "Cookie");
    page->response =
        cached_response_build(task, &response, page->has_form ? TEXT(CSRF_MARK) : TEXT(""));
    *value = page;
    return NULL;
}

/* A browser's copy is current only if it has the browser's current CSRF token, so the ETag includes
 * part of the token. A crawler has no use for the form and keeps no cookie, so its ETag depends on
 * the page alone. The form key is left out: once a form is sent, the page that it leads to has a
 * flash message and is not stored, which ends the browser's copy. */
static void deliver_with_token(struct request *request, const struct cached_page *page)
{
    struct text token = csrf_issue_for_cached_page(request);
    size_t suffix_length = request_accepts(request, "text/html") ? ETAG_TOKEN_LENGTH : 0;
    cached_response_deliver_with(request, page->response, token, text_head(token, suffix_length));
}

const struct error *page_cache_serve(struct request *request)
{
    static const char kind[] = "page";
    struct arena *arena = request->task.arena;
    if (request->task.actor.user_id != 0 || request->token != NULL || page_has_flash(request)) {
        return NULL;
    }
    /* Fields can also come in a body, which is not part of the cache key. */
    if (request_has_body(request)) {
        return NULL;
    }
    /* The key is built from the validated fields, so that tracking parameters in a link do not
     * create more copies. */
    struct text key = request->path;
    if (request->query.length > 0 && request->route->fields != NULL) {
        TRY(exchange_check_fields(request));
        key = text_of(arena_format(arena, "%.*s?%s", TEXT_FORMAT(key),
                                   json_write(arena, request->fields).bytes));
    }
    const struct cache_rule *rule = request->route->cache_rule;
    if (rule != NULL && rule->is_bypassed(request)) {
        return NULL;
    }
    const void *value = NULL;
    struct cache_query query = {.kind = kind, .key = key, .load = load_page, .context = request};
    const struct error *error = cache_get_by_query(&request->task, &query, &value);
    if (error != NULL) {
        return error == &not_cacheable ? NULL : error;
    }
    const struct cached_page *page = value;
    if (page->has_form) {
        deliver_with_token(request, page);
    } else {
        cached_response_deliver(request, page->response);
    }
    return NULL;
}
