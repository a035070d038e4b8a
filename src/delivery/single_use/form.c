#include "delivery/single_use/form.h"

#include "delivery/single_use/lifecycle.h"
#include "http/cookies.h"

/* Its value is the form's key, a dot and the token. */
#define STARTED_COOKIE "postern_download"

static const char *carried_key(const struct request *request)
{
    struct text key = json_text(json_object_get(request->input, "download_key"));
    return key.length == MAX_DOWNLOAD_KEY_LENGTH && text_is_word(key, "") ? key.bytes : NULL;
}

/* The CSRF field differs with each rendering of a page: see guard/csrf.h. */
const char *download_form_key(const struct request *request)
{
    struct text field = json_text(json_object_get(request->input, CSRF_FIELD));
    if (!request_is_page(request) || field.length == 0) {
        return NULL;
    }
    const char *key = carried_key(request);
    return key != NULL ? key : crypto_sha256_hex(request->task.arena, field);
}

void download_form_start(struct request *request, const struct ticket *ticket, const char *page)
{
    struct arena *arena = request->task.arena;
    const char *key = download_form_key(request);
    if (page == NULL || key == NULL) {
        request_redirect(request, download_path(arena, ticket->token));
        return;
    }
    cookie_set(request, STARTED_COOKIE, arena_format(arena, "%s.%s", key, ticket->token), MINUTE);
    request_redirect(request, page);
}

bool download_form_has_started(const struct request *request)
{
    return cookie_get(request, STARTED_COOKIE).length > 0;
}

/* A token for another address is passed on too, so that its refusal explains what went wrong. */
static bool is_token_for(struct task *task, struct text token, const struct download_kind *kind,
                         int64_t subject_id)
{
    struct token_claims claims;
    enum token_status status = download_token_read(task, token, &claims);
    return (status == TOKEN_VALID || status == TOKEN_WRONG_ADDRESS) &&
           text_is(claims.kind_name, kind->name) && claims.subject_id == subject_id;
}

const char *download_form_continue(struct request *request, const struct download_kind *kind,
                                   int64_t subject_id, json_t *value)
{
    struct task *task = &request->task;
    if (!request_is_page(request)) {
        return NULL;
    }
    /* A form that was refused is shown again with its key, and so is still a repeat. */
    if (json_object_get(request->input, CSRF_FIELD) != NULL) {
        json_set_text(value, "download_key", download_form_key(request));
        return NULL;
    }
    struct text rest = cookie_get(request, STARTED_COOKIE);
    struct text key = text_cut(&rest, '.');
    if (!text_is_word(key, "") || !is_token_for(task, rest, kind, subject_id)) {
        return NULL;
    }
    const char *token = text_copy(task->arena, rest);
    const char *path = download_path(task->arena, token);
    cookie_set(request, STARTED_COOKIE, "", 0);
    response_set_header(
        &request->response, "Refresh",
        arena_format(task->arena, "0; url=%.*s%s", TEXT_FORMAT(task->settings->base_path), path));
    json_set_text(value, "download_key", text_copy(task->arena, key));
    json_set_text(value, "download_path", path);
    return token;
}

const struct error *download_form_inspect(struct task *task, const char *token, bool *is_charged,
                                          const char **variant)
{
    struct token_claims claims;
    struct token_record record;
    download_token_read(task, text_of(token), &claims);
    TRY(token_query_find(&task->db, text_of(token), claims.issued_at, &record));
    *is_charged = record.claimed_at != 0;
    *variant = record.variant;
    return NULL;
}
