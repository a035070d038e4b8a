#include "app/pages/submissions.h"

#include "app/pages/forms.h"
#include "app/pages/outcome.h"
#include "app/pages/pages.h"
#include "app/pages/submission_queries.h"
#include "auth/sessions.h"
#include "base/lifetime.h"
#include "base/log.h"
#include "base/text/encoding.h"
#include "base/threads/waiters.h"
#include "core/keyring.h"
#include "features/uploads/uploads.h"
#include "guard/csrf.h"

enum {
    /* A repeat waits until the first submission has run this long. Proxies give up after 60 s. */
    MAX_RUNNING_TIME = 45 * SECOND,
    /* This covers a double click. Whoever sends a refused form again later means to try again. */
    REFUSAL_LIFETIME = 5 * SECOND
};

static const struct error already_sent = {
    .kind = ERROR_CONFLICT,
    .code = "form_already_sent",
    .message = "This form was already sent and carried out. Nothing was done a second time, and "
               "anything that was shown only once cannot be shown again",
};

static const struct error outcome_unknown = {
    .kind = ERROR_CONFLICT,
    .code = "form_outcome_unknown",
    .message = "This form was already sent, but was interrupted or has not finished. Check whether "
               "it took effect before you send it again",
};

/* A submission and the key of its outcome. The key is derived from all that was sent and is stored
 * nowhere, so the database and app_key together do not open the outcome. */
struct keyed_submission {
    struct submission record;
    struct digest key;
};

static int64_t session_id_of(const struct request *request)
{
    return request->session == NULL ? 0 : request->session->id;
}

static bool is_sent_once(const struct request *request)
{
    return request_is_page(request) && !request->route->page.handles_repeats &&
           csrf_form_key(request) != NULL;
}

/* The length keeps the end of one text from being taken for the start of the next. */
static void hash_text(struct hasher *hasher, struct text text)
{
    uint64_t length = text.length;
    hasher_add(hasher, (struct text){(const char *)&length, sizeof length});
    hasher_add(hasher, text);
}

static void hash_field(struct hasher *hasher, const struct request *request,
                       const struct field *field)
{
    const json_t *value = json_object_get(request->input, field->name);
    hash_text(hasher, text_of(field->name));
    for (const struct upload *upload = request->uploads; upload != NULL; upload = upload->next) {
        if (upload->field == field) {
            hash_text(hasher, text_of(upload->file_name));
            hash_text(hasher, text_of(upload->spool->sha256));
        }
    }
    if (json_is_string(value) && request_upload(request, field->name) == NULL) {
        hash_text(hasher, json_text(value));
    }
    for (size_t index = 0; index < json_array_size(value); index++) {
        const json_t *item = json_array_get(value, index);
        hash_text(hasher, json_text(item));
        for (const struct field *column = field->columns; column != NULL && column->name != NULL;
             column++) {
            hash_text(hasher, json_text(json_object_get(item, column->name)));
        }
    }
}

static struct digest derive(const struct task *task, const char *purpose, struct text message)
{
    struct digest key = keyring_derive(task->services->keyring, purpose);
    return crypto_hmac(&key, message);
}

static struct keyed_submission identify(const struct request *request)
{
    const struct task *task = &request->task;
    struct text form =
        TEXT_JOIN(task->arena, text_of(csrf_form_key(request)), TEXT(" "), request->path);
    struct hasher *hasher = hasher_new(task->arena);
    hash_text(hasher, form);
    for (const struct field *field = request->route->fields; field != NULL && field->name != NULL;
         field++) {
        hash_field(hasher, request, field);
    }
    struct digest sent = hasher_finish(hasher);
    struct digest form_hash = derive(task, "form", form);
    struct digest hash = derive(task, "form submission", digest_text(&sent));
    return (struct keyed_submission){
        .record = {.form_hash = hex_encode(task->arena, digest_text(&form_hash)),
                   .hash = hex_encode(task->arena, digest_text(&hash)),
                   .session_id = session_id_of(request),
                   .caller_class = request->caller_class},
        .key = derive(task, "form outcome", digest_text(&sent)),
    };
}

static const struct error *run_and_render(struct request *request, bool *has_run)
{
    json_t *result = NULL;
    TRY(uploads_run_handler(request, &result));
    *has_run = true;
    return request->response.status == 0 ? pages_render_result(request, result) : NULL;
}

/* Returns the outcome of a form whose handler succeeded, or empty text if it cannot be kept. A
 * browser that has been signed in needs its cookie even then, and gets it with a redirect. */
static struct text outcome_of_success(struct request *request, const struct submission *record,
                                      struct strings earlier_headers)
{
    const struct response *response = &request->response;
    if (response->status != 0 && response->body == BODY_BYTES &&
        response->bytes.length <= submission_max_outcome_size(record->caller_class)) {
        return outcome_of_response(response, earlier_headers);
    }
    if (session_id_of(request) == record->session_id) {
        return TEXT("");
    }
    struct request redirect = *request;
    redirect.response = (struct response){.arena = response->arena};
    for (const struct header *header = response->headers; header != NULL; header = header->next) {
        if (string_equals(header->name, "Set-Cookie")) {
            response_set_cookie(&redirect.response, header->value);
        }
    }
    request_redirect(&redirect, form_page_path(request));
    return outcome_of_response(&redirect.response, earlier_headers);
}

/* A wrong password counts towards a lockout, so a double click must not count twice. Other refusals
 * change nothing, and their repeats are simply refused again. */
static bool is_costly_refusal(const struct request *request, const struct error *error)
{
    return request->route->pool == POOL_PASSWORD && !error_is_run_again(error) &&
           !error_is_fault(error) && error->kind != ERROR_TOO_MANY;
}

static const struct error *finish(struct request *request,
                                  const struct keyed_submission *submission, const char *state,
                                  struct text outcome)
{
    struct submission_end end = {
        .state = state,
        .session_id = session_id_of(request),
        /* After saving A and then B from one page, saving A again is a change and not a repeat. A
         * form that creates something is declared as a POST, and has no such order. */
        .supersedes_others =
            request->route->method != POST && string_equals(state, SUBMISSION_DONE),
    };
    if (outcome.length > 0) {
        end.sealed_outcome = crypto_seal(request->task.arena, &submission->key, outcome);
    }
    return submission_query_finish(&request->task, &submission->record, &end);
}

/* A handler that asks to be run again has changed nothing, so its claim is given up too. A request
 * therefore holds no claim while it sleeps or queues, where it could be dropped. */
static const struct error *run_claimed(struct request *request, struct keyed_submission *submission)
{
    struct task *task = &request->task;
    struct strings earlier_headers = outcome_header_values(&request->response);
    bool has_run = false;
    const struct error *error = run_and_render(request, &has_run);
    const struct error *failure = NULL;
    if (error == NULL || (has_run && !error_is_run_again(error))) {
        /* The page after signing in may hold a long post that was kept for its author. */
        if (user_is_staff(request->user)) {
            submission->record.caller_class = CALLER_TRUSTED;
        }
        failure = finish(request, submission, SUBMISSION_DONE,
                         outcome_of_success(request, &submission->record, earlier_headers));
    } else if (error->is_in_doubt) {
        failure = finish(request, submission, SUBMISSION_IN_DOUBT, TEXT(""));
    } else if (is_costly_refusal(request, error)) {
        failure =
            finish(request, submission, SUBMISSION_REFUSED, outcome_of_refusal(task->arena, error));
    } else {
        failure = submission_query_release(&task->db, &submission->record);
    }
    /* The sender still gets their response, and a repeat is told that the outcome is unknown. */
    if (failure != NULL) {
        log_error("%s: cannot record the form's outcome: %s", task->endpoint,
                  error_explain(failure));
    }
    waiters_wake_one(task->services->waiters, submission->record.hash);
    return error;
}

static bool has_state(const struct row *row, const char *state)
{
    return row != NULL && string_equals(row_text(row, "state"), state);
}

static bool is_younger_than(const struct task *task, const struct row *row, int64_t age)
{
    return lifetime_covers(row_integer(row, "changed_at"), age, task->now);
}

/* Finds the record of an earlier, identical submission, and waits until that has ended. */
static const struct error *await_first(struct task *task, const struct submission *record,
                                       const struct row **first)
{
    TRY(submission_query_find(&task->db, record, first));
    if (has_state(*first, SUBMISSION_RUNNING) && is_younger_than(task, *first, MAX_RUNNING_TIME)) {
        return task_wait_for(task, record->hash);
    }
    /* Each repeat that has waited wakes the next. */
    waiters_wake_one(task->services->waiters, record->hash);
    return NULL;
}

/* Why a repeat does nothing, for one that cannot have the first submission's outcome. */
static const struct error *explain(const struct row *first)
{
    return has_state(first, SUBMISSION_DONE) ? &already_sent : &outcome_unknown;
}

static const struct error *
replay(struct request *request, const struct keyed_submission *submission, const struct row *first)
{
    struct task *task = &request->task;
    struct text sealed = text_of(row_text(first, "sealed_outcome"));
    struct text outcome;
    if (!is_younger_than(task, first, OUTCOME_LIFETIME) ||
        !crypto_unseal(task->arena, &submission->key, sealed, &outcome)) {
        return explain(first);
    }
    return outcome_replay(outcome, &request->response);
}

const struct error *submissions_respond(struct request *request)
{
    if (!is_sent_once(request)) {
        return run_and_render(request, &(bool){false});
    }
    struct task *task = &request->task;
    struct keyed_submission submission = identify(request);
    const struct row *first = NULL;
    TRY(await_first(task, &submission.record, &first));
    if (has_state(first, SUBMISSION_REFUSED) && !is_younger_than(task, first, REFUSAL_LIFETIME)) {
        TRY(submission_query_delete(&task->db, first));
    } else if (first != NULL) {
        bool is_same_sender = row_integer(first, "session_id") == submission.record.session_id;
        return is_same_sender ? replay(request, &submission, first) : explain(first);
    }
    bool is_claimed = false;
    TRY(submission_query_claim(task, &submission.record, &is_claimed));
    if (!is_claimed) {
        return task_wait_for(task, submission.record.hash);
    }
    return run_claimed(request, &submission);
}

/* Whether the request comes from a browser that the first submission signed in or out, and that has
 * not moved on to another session. It has either taken the new cookies, or still has the old ones,
 * whose session that submission ended. */
static bool follows_change_of_session(const struct request *request, const struct row *first)
{
    return session_id_of(request) == row_integer(first, "final_session_id") ||
           (request->session == NULL && csrf_form_matches_cookie(request));
}

const struct error *submissions_respond_to_refused(struct request *request,
                                                   const struct error *refusal)
{
    bool is_stale = refusal == &error_csrf || refusal->kind == ERROR_UNAUTHENTICATED;
    if (!is_stale || !is_sent_once(request) || !csrf_is_same_origin(request)) {
        return refusal;
    }
    struct keyed_submission submission = identify(request);
    const struct row *first = NULL;
    TRY(await_first(&request->task, &submission.record, &first));
    if (!has_state(first, SUBMISSION_DONE)) {
        return refusal;
    }
    int64_t first_session_id = row_integer(first, "session_id");
    if (row_integer(first, "final_session_id") != first_session_id) {
        return follows_change_of_session(request, first) ? replay(request, &submission, first)
                                                         : refusal;
    }
    /* The usual refusal would tell the sender that nothing was done, and to send the form again. */
    bool is_sender = first_session_id != 0 &&
                     (request->session == NULL || request->session->id == first_session_id);
    return is_sender ? &already_sent : refusal;
}
