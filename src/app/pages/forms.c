#include "app/pages/forms.h"

#include "base/text/encoding.h"
#include "guard/access.h"
#include "route/exchange.h"

const char *page_expand_path(const struct request *request, const char *pattern,
                             const json_t *value)
{
    struct arena *arena = request->task.arena;
    struct buffer path = buffer_new(arena, 4 * KIB);
    for (struct text rest = text_of(pattern); rest.length > 0;) {
        buffer_add(&path, text_cut(&rest, '{'));
        if (rest.length > 0) {
            const char *name = text_copy(arena, text_cut(&rest, '}'));
            const json_t *member = json_object_get(value, name);
            struct text text =
                json_is_integer(member) ? json_write(arena, member) : json_text(member);
            text = text.length > 0 ? text : text_of(request_parameter(request, name));
            buffer_add_string(&path, percent_encode(arena, text, ""));
        }
    }
    return buffer_string(&path);
}

const char *form_page_path(const struct request *request)
{
    return page_expand_path(request, route_form_page(request->route), NULL);
}

bool subrequest_start(const struct request *request, enum method method, const char *path,
                      struct request *subrequest)
{
    struct match match = router_find(request->pipeline->router, method, text_of(path));
    if (match.mount == NULL || !match.mount->is_page) {
        return false;
    }
    *subrequest = *request;
    subrequest->method = method;
    subrequest->match = match;
    subrequest->route = match.mount->route;
    subrequest->fields = json_build(request->task.arena, "{}");
    return true;
}

const struct error *form_show(struct request *request, const char *path, enum status status,
                              struct sent_form sent)
{
    /* The page's handler may be one that must not run on an event thread. */
    if (!request->task.db.may_wait) {
        return &error_needs_worker;
    }
    struct request page;
    if (!subrequest_start(request, GET, path, &page) || page.route->page.template == NULL) {
        return error_new(request->task.arena, ERROR_NOT_FOUND, "not_found", "The form has no page");
    }
    json_t *value = NULL;
    TRY(access_enforce(&page));
    TRY(page.route->handle(&page, &value));
    struct page_view view = page_view_of(&page, value);
    view.status = status;
    view.sent = sent;
    return page_render(request, &view);
}
