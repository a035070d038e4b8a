#include "app/pages/sign_in.h"

#include "app/pages/forms.h"
#include "base/text/encoding.h"
#include "features/accounts/accounts.h"
#include "http/cookies.h"
#include "route/exchange.h"
#include "route/form.h"
#include "view/form_view.h"

#define WAITING_COOKIE "postern_waiting"

/* Room for the sign-in form's own fields, beside the form that it carries. */
enum {
    SIGN_IN_FORM_SIZE = 512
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

void sign_in_redirect(struct request *request, const char *page)
{
    struct arena *arena = request->task.arena;
    const char *here =
        arena_format(arena, "%.*s%s%.*s", TEXT_FORMAT(request->path),
                     request->query.length > 0 ? "?" : "", TEXT_FORMAT(request->query));
    request_redirect(request, arena_format(arena, "%s?next=%s", page,
                                           percent_encode(arena, text_of(here), "/")));
}

/* Whether the text fits within max_body, both when it is HTML-escaped in a page and when the
 * browser URL-encodes it. */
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

/* Serialises the input of the request's form as JSON, or as empty text if there is none. Returns
 * false if it is too long for the sign-in form to carry. */
static bool pack_form(struct request *request, struct text *packed)
{
    struct arena *scratch = arena_new();
    json_t *kept = form_view_keep(scratch, request->route->fields, request->input);
    /* JSON escaping can make a text six times as long, so check the size of each value first. */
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

static void save_form_in_cookie(struct request *request, struct text packed)
{
    struct text form = text_head(packed.length > 0 ? packed : TEXT("{}"), KIB);
    cookie_set(request, WAITING_COOKIE, base64_encode(request->task.arena, form, BASE64_URL), HOUR);
    /* Someone whose session has ended has an account already. */
    bool may_register =
        account_settings(request->task.settings)->registration == REGISTRATION_OPEN &&
        request->bad_credential == NULL;
    sign_in_redirect(request, may_register ? REGISTER_PAGE : LOGIN_PAGE);
}

const struct error *sign_in_ask(struct request *request)
{
    struct arena *arena = request->task.arena;
    struct text kept;
    bool fits = pack_form(request, &kept);
    if (request->route->page.waits_for_account) {
        save_form_in_cookie(request, kept);
        return NULL;
    }
    const struct router *router = request->pipeline->router;
    struct sent_form sent = {.route = router_find(router, POST, TEXT(LOGIN_PAGE)).mount->route};
    if (!fits) {
        sent.error = &too_long_to_keep;
    } else if (kept.length > 0) {
        sent.error = &signed_out;
        sent.input = json_build(arena, "{s:s, s:s}", "next",
                                percent_encode(arena, request->path, "/%"), "kept", kept.bytes);
    } else {
        const char *page = form_page_path(request);
        bool exists = router_find(router, GET, text_of(page)).mount != NULL;
        sent.input = json_build(arena, "{s:s*}", "next", exists ? page : NULL);
    }
    return form_show(request, LOGIN_PAGE, STATUS_UNAUTHORIZED, sent);
}

void sign_in_limit_kept(struct request *request)
{
    if (!fits_in_form(request, json_text(json_object_get(request->input, "kept")))) {
        json_object_del(request->input, "kept");
    }
}

/* The field `next`; NULL unless it is a path on this site. Browsers read "//host" and "/\host" as
 * another site. */
static const char *next_path(const struct request *request)
{
    struct text path = text_of(json_get_text(request->fields, "next"));
    bool is_local = text_starts_with(path, "/") && !text_starts_with(path, "//") &&
                    text_is_word(path, "/-._~%?&=+,:@!*'()");
    return is_local ? path.bytes : NULL;
}

const struct error *sign_in_resume_waiting(struct request *request, bool *is_waiting)
{
    struct arena *arena = request->task.arena;
    struct request form;
    *is_waiting = false;
    if (!subrequest_start(request, POST, next_path(request), &form) ||
        !form.route->page.waits_for_account) {
        return NULL;
    }
    *request = form;
    request->task.endpoint = form.match.mount->endpoint;
    request->input = json_build(arena, "{}");
    cookie_set(request, WAITING_COOKIE, "", 0);
    struct text packed;
    if (!base64_decode(arena, cookie_get(request, WAITING_COOKIE), BASE64_URL, &packed) ||
        form_parse_json(arena, packed, &request->input) != NULL) {
        request_redirect(request, form_page_path(request));
        return NULL;
    }
    TRY(access_enforce(request));
    TRY(fields_check(arena, request->route->fields, request->input, &request->fields));
    *is_waiting = true;
    return NULL;
}

static bool show_kept_form(struct request *request, const char *path, const char *kept)
{
    struct request form;
    json_t *input = NULL;
    if (!subrequest_start(request, POST, path, &form) ||
        form_parse_json(request->task.arena, text_of(kept), &input) != NULL) {
        return false;
    }
    struct sent_form sent = {
        .route = form.route,
        .input = input,
        .flash = "You are signed in. Nothing has been sent yet: check the form and send it.",
    };
    return form_show(request, form_page_path(&form), STATUS_OK, sent) == NULL;
}

bool sign_in_return(struct request *request)
{
    const char *next = next_path(request);
    const char *kept = json_get_text(request->fields, "kept");
    if (next == NULL) {
        return false;
    }
    if (kept != NULL) {
        return show_kept_form(request, next, kept);
    }
    if (request->route->page.flash != NULL) {
        page_set_flash(request);
    }
    request_redirect(request, next);
    return true;
}
