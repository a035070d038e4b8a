#include "app/pages/kept_form.h"

#include "app/pages/forms.h"
#include "base/lifetime.h"
#include "base/text/encoding.h"
#include "core/keyring.h"
#include "features/accounts/accounts.h"
#include "guard/csrf.h"
#include "route/exchange.h"
#include "route/form.h"

#define SEALED_FIELD "sealed_form"

enum {
    /* Room for the check form's own fields, beside the form that it carries. */
    CHECK_FORM_SIZE = 512
};

static const struct error cannot_keep = {
    .kind = ERROR_FORBIDDEN,
    .code = "recent_check_required",
    .message = "What you entered is too long to keep here. Confirm that it is you, then go back to "
               "the form and send it again",
};

static const struct error no_longer_kept = {
    .kind = ERROR_FORBIDDEN,
    .code = "form_expired",
    .message = "The form that was waiting has expired, so nothing was changed. Open its page and "
               "fill it in again",
};

/* The key is the user's and not the session's, so that the form outlasts signing in again. */
static struct digest sealing_key(struct request *request)
{
    struct digest key = keyring_derive(request->task.services->keyring, "kept form");
    return crypto_hmac(&key, text_of_integer(request->task.arena, request->user->id));
}

/* Returns NULL if the check form could not carry the request's form. */
static const char *seal(struct request *request)
{
    struct arena *arena = request->task.arena;
    json_t *input = request->input != NULL ? request->input : json_build(arena, "{}");
    /* No field check has seen the token's nonce, which may not even be valid text. */
    if (csrf_form_key(request) == NULL) {
        json_object_del(input, CSRF_FIELD);
    }
    json_t *form =
        json_build(arena, "{s:s, s:I, s:O}", "path", percent_encode(arena, request->path, "/%"),
                   "kept_at", (json_int_t)request->task.now, "input", input);
    if (json_dumpb(form, NULL, 0, JSON_COMPACT) == 0) {
        return NULL;
    }
    struct digest key = sealing_key(request);
    const char *sealed = crypto_seal(arena, &key, json_write(arena, form));
    size_t size = strlen(percent_encode(arena, text_of(sealed), "")) + CHECK_FORM_SIZE;
    return size <= (size_t)request->task.settings->max_body ? sealed : NULL;
}

const struct error *kept_form_ask(struct request *request)
{
    const char *sealed = seal(request);
    struct sent_form sent = {
        .route = router_find(request->pipeline->router, POST, TEXT(CHECK_PAGE)).mount->route,
        .input = json_build(request->task.arena, "{s:s*}", SEALED_FIELD, sealed),
        .error = sealed == NULL ? &cannot_keep : NULL,
    };
    return form_show(request, CHECK_PAGE, STATUS_FORBIDDEN, sent);
}

bool kept_form_is_carried(const struct request *request)
{
    return json_get_text(request->fields, SEALED_FIELD) != NULL;
}

/* Makes `form` the request that was kept. A form is kept no longer than a session lasts, which is
 * how long the record that it was carried out is kept. */
static bool unseal(struct request *request, struct request *form)
{
    struct task *task = &request->task;
    struct digest key = sealing_key(request);
    struct text plain;
    json_t *kept = NULL;
    if (!crypto_unseal(task->arena, &key, text_of(json_get_text(request->fields, SEALED_FIELD)),
                       &plain) ||
        form_parse_json(task->arena, plain, &kept) != NULL ||
        !lifetime_covers(json_get_integer(kept, "kept_at"),
                         task->settings->session_absolute_timeout, task->now) ||
        !subrequest_start(request, POST, json_get_text(kept, "path"), form)) {
        return false;
    }
    form->path = text_of(json_get_text(kept, "path"));
    form->input = json_object_get(kept, "input");
    return true;
}

static bool has_secret(const struct request *form)
{
    for (const struct field *field = form->route->fields; field != NULL && field->name != NULL;
         field++) {
        if (field->type == FIELD_SECRET &&
            json_text(json_object_get(form->input, field->name)).length > 0) {
            return true;
        }
    }
    return false;
}

static const struct error *show_cancelled(struct request *request, const struct request *form)
{
    struct sent_form sent = {
        .route = form->route,
        .input = form->input,
        .flash = has_secret(form) ? "Nothing was changed. A password or a key is never shown, so "
                                    "enter it again before you send the form."
                                  : "Nothing was changed.",
    };
    return form_show(request, form_page_path(form), STATUS_OK, sent);
}

const struct error *kept_form_resume(struct request *request)
{
    struct request form;
    if (!unseal(request, &form)) {
        return &no_longer_kept;
    }
    if (json_get_boolean(request->fields, "cancels")) {
        return show_cancelled(request, &form);
    }
    *request = form;
    return exchange_switch_route(request);
}
