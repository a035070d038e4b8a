#include "app/pages/pages.h"

#include "app/pages/render.h"
#include "base/log.h"
#include "base/text/encoding.h"
#include "guard/csrf.h"
#include "guard/guard.h"
#include "guard/session_guard.h"
#include "http/cookies.h"
#include "route/form.h"
#include "route/format.h"
#include "view/form_view.h"
#include "view/theme.h"

/* Holds a visitor's short form while they register or sign in, whichever they turn out to need. */
#define WAITING_COOKIE "postern_waiting"

/* Room for the sign-in form's own fields, beside the form that it carries. */
enum {
    SIGN_IN_FORM_SIZE = 512
};

static const struct error stale_form = {
    .kind = ERROR_FORBIDDEN,
    .code = "form_expired",
    .message = "This form had expired, so nothing was done. Check it and send it again",
};

static const struct error signed_out = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "signed_out",
    .message = "Sign in to go on. What you entered has been kept",
};

static const struct error too_long_to_keep = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "signed_out",
    .message = "You were signed out, and what you entered is too long to keep here. Sign in in "
               "another tab, then go back in this one and send it again",
};

/* Fills the {names} of a path from `value`, or else from the request's own path. */
static const char *expand(const struct request *request, const char *pattern, const json_t *value)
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

/* Browsers read "//host" and "/\host" as another site. */
static bool is_local_path(struct text path)
{
    return text_starts_with(path, "/") && !text_starts_with(path, "//") &&
           text_is_word(path, "/-._~%?&=+,:@!*'()");
}

/* Runs the page at `path` for this request's caller, as if they had asked for it. */
static const struct error *show_page(struct request *request, const char *path, enum status status,
                                     struct sent_form sent)
{
    struct arena *arena = request->task.arena;
    if (!request->task.db.may_wait) {
        return &error_would_wait;
    }
    struct request visit = *request;
    visit.method = GET;
    visit.match = router_find(request->pipeline->router, GET, text_of(path));
    if (visit.match.mount == NULL || visit.match.mount->route->page.template == NULL) {
        return error_new(arena, ERROR_NOT_FOUND, "not_found", "The form has no page");
    }
    visit.route = visit.match.mount->route;
    visit.fields = json_build(arena, "{}");
    struct page_view view = {
        .template = visit.route->page.template,
        .status = status,
        .mount = visit.match.mount,
        .query = visit.fields,
        .sent = sent,
    };
    TRY(guard_check_access(&visit));
    TRY(visit.route->handle(&visit, &view.value));
    return page_render(request, &view);
}

/* Shows the form that was being sent to `path` when its sender turned out not to be signed in. */
static const struct error *show_kept_form(struct request *request, const char *path,
                                          const char *kept)
{
    struct request sending = *request;
    sending.match = router_find(request->pipeline->router, POST, text_of(path));
    json_t *input = NULL;
    if (sending.match.mount == NULL || !sending.match.mount->is_page ||
        form_parse_json(request->task.arena, text_of(kept), &input) != NULL) {
        return &stale_form;
    }
    struct sent_form sent = {
        .route = sending.match.mount->route,
        .input = input,
        .flash = "You are signed in. Nothing has been sent yet: check the form and send it.",
    };
    return show_page(request, expand(&sending, route_form_page(sent.route), NULL), STATUS_OK, sent);
}

/* The request becomes that of the form which its sender left waiting at `path`. */
static const struct error *send_waiting_form(struct request *request, struct match match)
{
    struct arena *arena = request->task.arena;
    struct text kept;
    request->match = match;
    request->route = match.mount->route;
    request->task.endpoint = match.mount->endpoint;
    request->input = json_build(arena, "{}");
    cookie_set(request, WAITING_COOKIE, "", 0);
    if (!base64_decode(arena, cookie_get(request, WAITING_COOKIE), BASE64_URL, &kept) ||
        form_parse_json(arena, kept, &request->input) != NULL) {
        request_redirect(request, expand(request, route_form_page(request->route), NULL));
        return NULL;
    }
    json_t *result = NULL;
    TRY(guard_check_access(request));
    TRY(fields_check(arena, request->route->fields, request->input, &request->fields));
    TRY(request->route->handle(request, &result));
    return pages_render_result(request, result);
}

static const struct error *go_on(struct request *request, const json_t *result)
{
    const struct page *page = &request->route->page;
    const char *next = json_get_text(request->fields, "next");
    const char *kept = json_get_text(request->fields, "kept");
    struct match waiting = router_find(request->pipeline->router, POST, text_of(next));
    if (!is_local_path(text_of(next))) {
        next = NULL;
    } else if (waiting.mount != NULL && waiting.mount->is_page &&
               waiting.mount->route->page.waits_for_account) {
        return send_waiting_form(request, waiting);
    } else if (kept != NULL) {
        if (show_kept_form(request, next, kept) == NULL) {
            return NULL;
        }
        next = NULL;
    }
    if (page->flash != NULL) {
        page_set_flash(request);
    }
    const char *usual = page->then != NULL ? page->then : route_form_page(request->route);
    request_redirect(request, next != NULL ? next : expand(request, usual, result));
    return NULL;
}

const struct error *pages_render_result(struct request *request, json_t *result)
{
    if (!request_is_page(request)) {
        format_write_result(request, result);
        return NULL;
    }
    const struct page *page = &request->route->page;
    if (page->template == NULL || (page->then != NULL && !request->shows_result)) {
        return go_on(request, result);
    }
    struct page_view view = {
        .template = page->template,
        .media_type = page->media_type,
        .status = STATUS_OK,
        .mount = request->match.mount,
        .value = result,
        .query = request->fields,
    };
    return page_render(request, &view);
}

/* `page` is the one for signing in, or for registering. */
static void send_to_account(struct request *request, const char *page)
{
    struct arena *arena = request->task.arena;
    const char *here =
        arena_format(arena, "%.*s%s%.*s", TEXT_FORMAT(request->path),
                     request->query.length > 0 ? "?" : "", TEXT_FORMAT(request->query));
    request_redirect(request, arena_format(arena, "%s?next=%s", page,
                                           percent_encode(arena, text_of(here), "/")));
}

/* Whether the text is small enough both in a page and in the body that a browser makes of it. */
static bool fits_in_form(const struct request *request, struct text text)
{
    size_t size = 0;
    for (size_t index = 0; index < text.length; index++) {
        char byte = text.bytes[index];
        if (ascii_is_word(byte, " -._*")) {
            size++;
        } else {
            bool is_escaped =
                ascii_is_word(byte, "\"'&<>") || (byte != '\n' && ascii_is_control(byte));
            size += is_escaped ? strlen("&quot;") : strlen("%20");
        }
    }
    return size + SIGN_IN_FORM_SIZE <= (size_t)request->task.settings->max_body;
}

/* What was entered in the request's form, as JSON; empty if nothing was. False if it is too long
 * for the sign-in form to carry. */
static bool pack_form(struct request *request, struct text *packed)
{
    struct arena *scratch = arena_new();
    json_t *kept = form_view_keep(scratch, request->route->fields, request->input);
    /* Writing JSON takes up to six times the text, so each value is judged first. */
    bool fits = true;
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (kept, name, value) {
        fits = fits && fits_in_form(request, json_text(value));
    }
    *packed = fits && json_object_size(kept) > 0 ? json_write(request->task.arena, kept) : TEXT("");
    arena_free(scratch);
    return fits && fits_in_form(request, *packed);
}

/* The sign-in form carries the text along, so the server need not store what strangers send. */
static const struct error *ask_to_sign_in(struct request *request)
{
    struct arena *arena = request->task.arena;
    const struct mount *login =
        router_find(request->pipeline->router, POST, TEXT(LOGIN_PAGE)).mount;
    struct text kept;
    bool fits = pack_form(request, &kept);
    if (request->route->page.waits_for_account) {
        bool is_open = request->task.settings->registration == REGISTRATION_OPEN;
        cookie_set(
            request, WAITING_COOKIE,
            base64_encode(arena, text_head(kept.length > 0 ? kept : TEXT("{}"), KIB), BASE64_URL),
            HOUR);
        send_to_account(request,
                        is_open && request->bad_session == NULL ? REGISTER_PAGE : LOGIN_PAGE);
        return NULL;
    }
    struct sent_form sent = {.route = login->route};
    if (!fits) {
        sent.error = &too_long_to_keep;
    } else if (kept.length > 0) {
        sent.error = &signed_out;
        sent.input = json_build(arena, "{s:s, s:s}", "next",
                                percent_encode(arena, request->path, "/%"), "kept", kept.bytes);
    } else {
        const char *form = expand(request, route_form_page(request->route), NULL);
        bool is_shown = router_find(request->pipeline->router, GET, text_of(form)).mount != NULL;
        sent.input = json_build(arena, "{s:s*}", "next", is_shown ? form : NULL);
    }
    return show_page(request, LOGIN_PAGE, STATUS_UNAUTHORIZED, sent);
}

/* Only a form from the site's own pages is filled in again. Any other could be bait. */
static const struct error *show_form_again(struct request *request, const struct error *error,
                                           enum status status)
{
    bool is_own = csrf_is_same_origin(request);
    if (error->kind == ERROR_UNAUTHENTICATED && request->route->access != ACCESS_ANYONE) {
        return is_own ? ask_to_sign_in(request) : error;
    }
    if (error == &error_csrf && is_own) {
        error = &stale_form;
    } else if (error->kind == ERROR_FORBIDDEN && !error->is_suspicious) {
        return error;
    }
    if (request->input == NULL || (request->awaits_csrf_field && !is_own)) {
        return error;
    }
    if (!fits_in_form(request, json_text(json_object_get(request->input, "kept")))) {
        json_object_del(request->input, "kept");
    }
    struct sent_form sent = {.route = request->route, .input = request->input, .error = error};
    return show_page(request, expand(request, route_form_page(request->route), NULL), status, sent);
}

static bool wants_page(const struct request *request, const struct error *error)
{
    if (request->route->format == DIALECT_FILE && error->kind == ERROR_FORBIDDEN) {
        return false;
    }
    return request_is_page(request) || request_accepts(request, "text/html");
}

const struct error *pages_render_error(struct request *request, const struct error *error)
{
    format_write_error(request, error);
    if (!wants_page(request, error)) {
        return NULL;
    }
    enum status status = request->response.status;
    if (request_is_page(request) && error == &error_password_expired) {
        request_redirect(request, ACCOUNT_PAGE);
        return NULL;
    }
    if (request_is_page(request) && request->method == GET &&
        error->kind == ERROR_UNAUTHENTICATED) {
        send_to_account(request, LOGIN_PAGE);
        return NULL;
    }
    if (request_is_page(request) && request->method == POST) {
        const struct error *outcome = show_form_again(request, error, status);
        if (outcome == NULL || outcome == &error_would_wait) {
            return outcome;
        }
    }
    /* A message's first sentence says what is wrong, and any others what to do about it. */
    const char *stop = strstr(error->message, ". ");
    size_t headline_length =
        stop != NULL ? (size_t)(stop - error->message) : strlen(error->message);
    struct page_view view = {
        .template = "error",
        .status = status,
        .value =
            json_build(request->task.arena, "{s:i, s:s, s:s, s:s%, s:s?, s:s?}", "status",
                       (int)status, "error", error->code, "message", error->message, "headline",
                       error->message, headline_length, "advice",
                       stop != NULL ? stop + strlen(". ") : NULL, "way_back", request->way_back),
    };
    /* If even this page fails, the JSON above stands. */
    const struct error *failure = page_render(request, &view);
    if (failure == &error_would_wait) {
        return failure;
    }
    if (failure != NULL) {
        log_error("%s", error_explain(failure));
    }
    return NULL;
}

const struct error *pages_check(struct arena *arena, const struct router *router,
                                const struct theme *theme)
{
    for (const struct mount *mount = router_mounts(router); mount != NULL; mount = mount->next) {
        const struct page *page = &mount->route->page;
        bool lacks_template =
            page->template != NULL && !templates_have(theme->templates, page->template);
        bool lacks_form =
            page->form != NULL && router_find(router, GET, text_of(page->form)).mount == NULL;
        if (lacks_template || lacks_form) {
            return error_fault(arena, ERROR_INTERNAL,
                               "the route %s names a page that does not exist", mount->endpoint);
        }
    }
    return NULL;
}
