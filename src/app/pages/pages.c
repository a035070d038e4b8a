#include "app/pages/pages.h"

#include "app/pages/forms.h"
#include "app/pages/kept_form.h"
#include "app/pages/refusal.h"
#include "app/pages/sign_in.h"
#include "features/accounts/accounts.h"
#include "guard/csrf.h"
#include "guard/recent_check.h"
#include "guard/session_guard.h"
#include "route/exchange.h"
#include "route/format.h"
#include "view/theme.h"

static const struct error stale_form = {
    .kind = ERROR_FORBIDDEN,
    .code = "form_expired",
    .message = "This form had expired, so nothing was done. Check it and send it again",
};

/* Responds to a form that succeeded, normally by redirecting to the page that its route names. The
 * sign-in, registration and check forms can instead lead back to what the user was doing, and a
 * handler can name a path in the field `next`. */
static const struct error *redirect_after_form(struct request *request, json_t *result)
{
    if (kept_form_is_carried(request)) {
        return kept_form_resume(request);
    }
    bool is_waiting = false;
    TRY(sign_in_resume_waiting(request, &is_waiting));
    if (is_waiting) {
        json_t *waiting_result = NULL;
        TRY(request->route->handle(request, &waiting_result));
        return pages_render_result(request, waiting_result);
    }
    if (request->response.status != 0 || sign_in_return(request)) {
        return NULL;
    }
    const struct page *page = &request->route->page;
    if (page->flash != NULL) {
        page_set_flash(request);
    }
    const char *target = page->then != NULL ? page->then : route_form_page(request->route);
    request_redirect(request, page_expand_path(request, target, result));
    return NULL;
}

const struct error *pages_render_result(struct request *request, json_t *result)
{
    if (!request_is_page(request)) {
        format_write_result(request, result);
        return NULL;
    }
    const struct page *page = &request->route->page;
    if (page->template == NULL ||
        (page->renders_if != NULL && json_get_text(result, page->renders_if) == NULL)) {
        return redirect_after_form(request, result);
    }
    struct page_view view = page_view_of(request, result);
    return page_render(request, &view);
}

/* A form is filled in again only if it came from the site's own pages. Another site could otherwise
 * prefill a form and trick the user into submitting it. */
static const struct error *show_form_again(struct request *request, const struct error *error,
                                           enum status status)
{
    bool is_same_origin = csrf_is_same_origin(request);
    if (error->kind == ERROR_UNAUTHENTICATED && request->route->access != &access_anyone) {
        return is_same_origin ? sign_in_ask(request) : error;
    }
    if (error == &error_csrf && is_same_origin) {
        error = &stale_form;
    } else if (error->kind == ERROR_FORBIDDEN && !error->is_suspicious) {
        return error;
    }
    if (request->input == NULL || (request->awaits_csrf_field && !is_same_origin)) {
        return error;
    }
    sign_in_limit_kept(request);
    struct sent_form sent = {.route = request->route, .input = request->input, .error = error};
    return form_show(request, form_page_path(request), status, sent);
}

/* Wrong fields are pointed out first, so that nobody confirms a form which is then refused. */
static const struct error *ask_for_check(struct request *request)
{
    const struct error *error = exchange_check_fields(request);
    if (error == NULL) {
        return kept_form_ask(request);
    }
    if (error_is_run_again(error)) {
        return error;
    }
    format_write_error(request, error);
    return show_form_again(request, error, request->response.status);
}

const struct error *pages_render_error(struct request *request, const struct error *error)
{
    format_write_error(request, error);
    if (!request_is_page(request)) {
        response_vary_by(&request->response, "Accept");
    }
    if (!refusal_wants_page(request)) {
        return NULL;
    }
    enum status status = request->response.status;
    if (request_is_page(request) && error == &error_password_expired) {
        request_redirect(request, ACCOUNT_PAGE);
        return NULL;
    }
    if (request_is_page(request) && error == &error_enrolment_required) {
        request_redirect(request, TOTP_PAGE);
        return NULL;
    }
    if (request_is_page(request) && request->method == GET &&
        error->kind == ERROR_UNAUTHENTICATED) {
        sign_in_redirect(request, LOGIN_PAGE);
        return NULL;
    }
    if (request_is_page(request) && request->method == POST && exchange_can_run_again(request)) {
        const struct error *outcome = error == &error_check_required
                                          ? ask_for_check(request)
                                          : show_form_again(request, error, status);
        if (outcome == NULL || error_is_run_again(outcome)) {
            return outcome;
        }
    }
    return refusal_render(request, error);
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
