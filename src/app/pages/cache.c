#include "app/pages/cache.h"

#include "app/features.h"
#include "app/pages/render.h"
#include "delivery/document.h"
#include "guard/csrf.h"
#include "route/body.h"
#include "route/exchange.h"
#include "route/format.h"

enum {
    TOKEN_PART_IN_ETAG = 8
};

struct kept_page {
    const struct cached_response *document;
    size_t token_at; /* where its first CSRF token belongs; TEXT_NOT_FOUND if it has no form */
};

/* Stands for a response that is not to be kept, such as a redirect. */
static const struct error not_kept = {.kind = ERROR_INTERNAL,
                                      .message = "the reply is not for the cache"};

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
            cache_entry_expires(entry, time);
        }
    }
    return NULL;
}

static const struct error *render_for_everyone(struct request *request)
{
    json_t *result = NULL;
    TRY(exchange_check_fields(request));
    TRY(request->route->handle(request, &result));
    if (request->response.status != 0) {
        return &not_kept;
    }
    if (!request_is_page(request)) {
        format_write_result(request, result);
        return NULL;
    }
    struct page_view view = page_view_of(request, result);
    view.is_for_cache = true;
    return page_render(request, &view);
}

static const struct error *load_page(void *context, struct cache_entry *entry, struct text key,
                                     const void **value)
{
    (void)key;
    struct request *request = context;
    struct task *task = &request->task;
    TRY(depend_on_sections(task, entry));
    /* A copy with an empty response, so that no header meant for this caller is kept. */
    struct request visit = *request;
    visit.response = (struct response){.arena = task->arena};
    TRY(render_for_everyone(&visit));

    struct arena *arena = cache_entry_arena(entry);
    struct response response = {
        .arena = arena,
        .status = STATUS_OK,
        .bytes = {text_copy(arena, visit.response.bytes), visit.response.bytes.length}};
    for (const struct header *header = visit.response.headers; header != NULL;
         header = header->next) {
        response_set_header(&response, header->name, arena_copy(arena, header->value));
    }
    struct kept_page *page = ARENA_NEW(arena, struct kept_page);
    page->token_at =
        request_is_page(&visit) ? text_find(response.bytes, TEXT(CSRF_MARK)) : TEXT_NOT_FOUND;
    response_set_header(&response, "Cache-Control",
                        page->token_at == TEXT_NOT_FOUND ? "no-cache" : "private, no-cache");
    response_set_header(&response, "Vary", "Cookie");
    page->document = cached_response_build(task, entry, &response);
    *value = page;
    return NULL;
}

/* A browser's copy is current only if it has the browser's present token. A crawler has no use for
 * the form, and keeps no cookie, so its copy is judged by the page alone. */
static void deliver_with_token(struct request *request, const struct kept_page *page)
{
    const char *token = csrf_issue(request);
    struct cached_response own = *page->document;
    own.whole = NULL;
    if (request_accepts(request, "text/html")) {
        own.etag = arena_format(request->task.arena, "%.*s-%.*s\"", (int)strlen(own.etag) - 1,
                                own.etag, TOKEN_PART_IN_ETAG, token);
    }
    own.bytes = page_fill_token(request->task.arena, own.bytes, page->token_at, token);
    cached_response_deliver(request, &own);
    response_set_header(&request->response, "ETag", own.etag);
}

const struct error *page_cache_serve(struct request *request)
{
    static const char kind[] = "page";
    struct arena *arena = request->task.arena;
    if (request->task.actor.user_id != 0 || request->token != NULL || page_has_flash(request)) {
        return NULL;
    }
    /* Fields can come in a body too, which is no part of the key. */
    if (request_has_body(request)) {
        return NULL;
    }
    /* By the checked fields, so that what a tracker appends to a link makes no further copy. */
    struct text key = request->path;
    if (request->query.length > 0 && request->route->fields != NULL) {
        TRY(exchange_check_fields(request));
        key = text_of(arena_format(arena, "%.*s?%s", TEXT_FORMAT(key),
                                   json_write(arena, request->fields).bytes));
    }
    const void *value = NULL;
    struct cache_query query = {.kind = kind, .key = key, .load = load_page, .context = request};
    const struct error *error = cache_get_by_query(&request->task, &query, &value);
    if (error != NULL) {
        return error == &not_kept ? NULL : error;
    }
    const struct kept_page *page = value;
    if (page->token_at == TEXT_NOT_FOUND) {
        cached_response_deliver(request, page->document);
    } else {
        deliver_with_token(request, page);
    }
    return NULL;
}
