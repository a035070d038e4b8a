/* Issuing a download token, and what all its stages share. */
#include "delivery/single_use/lifecycle.h"

#include "base/lifetime.h"
#include "guard/rate_limit.h"

#include <inttypes.h>

#define REQUEST_EVENT "download_request"

enum {
    /* An address may ask for this many times download_token_rate, if it names different files. */
    FILES_RATE_FACTOR = 30
};

static const struct error bad_token = {
    .kind = ERROR_FORBIDDEN,
    .code = "invalid_download_token",
    .message = "This download link is not valid, or no longer is",
};

static const struct error repeated_too_often = {
    .kind = ERROR_TOO_MANY,
    .code = "download_repeated",
    .message = "This download has already started several times, and was counted once. Look for "
               "it among your browser’s downloads",
};

const struct error *downloads_audited(struct task *task, const struct error *error, const char *why)
{
    struct error *audited = error_because(task->arena, error, "%s", why);
    audited->event = REQUEST_EVENT;
    return audited;
}

const struct error *downloads_refusal(struct task *task, const char *why)
{
    return downloads_audited(task, &bad_token, why);
}

struct event download_event(struct task *task, const char *type, enum outcome outcome,
                            const char *step)
{
    return (struct event){
        .type = type,
        .outcome = outcome,
        .resource = task->resource,
        .written_metadata =
            TEXT_JOIN(task->arena, TEXT("{\"step\":\""), text_of(step), TEXT("\"}")),
    };
}

const struct error *download_record_step(struct task *task, const char *step)
{
    struct event event = download_event(task, REQUEST_EVENT, OUTCOME_SUCCESS, step);
    return audit_record(task, &event);
}

const char *download_path(struct arena *arena, const char *token)
{
    return TEXT_JOIN(arena, TEXT(DOWNLOAD_PATH), text_of(token)).bytes;
}

json_t *ticket_describe(struct task *task, const struct ticket *ticket)
{
    json_t *object = json_build(task->arena, "{s:s+}", "url", task->settings->public_url,
                                download_path(task->arena, ticket->token));
    json_set_time(object, "expires_at", ticket->expires_at);
    return object;
}

const struct error *downloads_limit_rate(struct request *request)
{
    return rate_limit_take(request, "download tokens",
                           download_settings(request->task.settings)->download_token_rate);
}

const struct error *downloads_limit_rate_of_file(struct request *request,
                                                 const struct download_kind *kind, int64_t file_id)
{
    int64_t rate = download_settings(request->task.settings)->download_token_rate;
    /* The overall limit comes first, since it bounds the counters that made-up ids can create. */
    TRY(rate_limit_take(request, "download tokens of files",
                        MINIMUM(rate * FILES_RATE_FACTOR, SETTING_MAX_COUNT)));
    return rate_limit_take(
        request,
        arena_format(request->task.arena, "download tokens of %s%" PRId64, kind->name, file_id),
        rate);
}

bool token_has_room(const struct token_record *record, int64_t file_size, int64_t length)
{
    return record->bytes_counted + length <= MAX_COPIES * file_size;
}

bool token_has_room_for_repeat(const struct task *task, const struct token_record *record,
                               int64_t file_size)
{
    return token_has_room(record, file_size, file_size) &&
           record->resumes < download_settings(task->settings)->max_resumes + MAX_REPEATS;
}

static struct ticket ticket_of(struct task *task, const struct download *download,
                               const char *form_hash)
{
    struct token_claims claims = {
        .kind_name = text_of(download->kind->name),
        .subject_id = download->subject_id,
        .user_id = download->user_id,
        .issued_at = download->issued_at,
    };
    return (struct ticket){
        .token = download_token_write(task, &claims, form_hash),
        .expires_at =
            download->issued_at + download_settings(task->settings)->download_token_lifetime,
    };
}

/* A form's key is the sender's to choose, so it counts only together with all that the token is
 * bound to. */
static const char *hash_form(struct task *task, const struct download *download,
                             const char *form_key)
{
    const char *form = arena_format(task->arena, "%s%" PRId64 "\n%" PRId64 "\n%s\n%s\n%s\n%s",
                                    download->kind->name, download->subject_id, download->user_id,
                                    address_network_text(&task->actor.address).string,
                                    download->variant, download->file_version, form_key);
    return crypto_sha256_hex(task->arena, text_of(form));
}

static bool can_be_repeated(const struct task *task, const struct token_record *record)
{
    int64_t lifetime = download_settings(task->settings)->download_token_lifetime;
    int64_t window = record->claimed_at != 0 ? REPEAT_WINDOW : MINIMUM(lifetime, REPEAT_WINDOW);
    return record->id != 0 && record->replaced_at == 0 &&
           lifetime_covers(record->issued_at, window, task->now);
}

/* Gives a form the token that it got before. If it has none, the ticket is left as it is. */
static const struct error *find_repeat(struct task *task, struct download download,
                                       const char *form_hash, struct ticket *ticket)
{
    struct token_record first;
    TRY(db_lock(&task->db, form_hash));
    TRY(token_query_by_form(&task->db, form_hash, &first));
    if (!can_be_repeated(task, &first)) {
        return NULL;
    }
    if (!token_has_room_for_repeat(task, &first, download.file_size)) {
        struct error *error = ARENA_NEW(task->arena, struct error);
        *error = *downloads_audited(task, &repeated_too_often, "the form was sent too often");
        error->retry_at = first.issued_at + REPEAT_WINDOW;
        return error;
    }
    download.issued_at = first.issued_at;
    *ticket = ticket_of(task, &download, form_hash);
    return download_record_step(task, "asked again");
}

static const struct error *issue(struct task *task, const struct download *download,
                                 const char *form_hash, struct ticket *ticket)
{
    if (form_hash != NULL) {
        TRY(find_repeat(task, *download, form_hash, ticket));
    }
    if (ticket->token != NULL) {
        return NULL;
    }
    TRY(download->kind->check_allowance(task, download));
    *ticket = ticket_of(task, download, form_hash);
    TRY(token_query_insert(task, download, ticket->token, form_hash, ticket->expires_at));
    return download_record_step(task, "asked");
}

const struct error *downloads_issue(struct task *task, struct download download,
                                    const char *form_key, struct ticket *ticket)
{
    *ticket = (struct ticket){0};
    download.issued_at = task->now;
    task->resource = download.kind->resource(task->arena, download.subject_id);
    const char *form_hash = form_key == NULL ? NULL : hash_form(task, &download, form_key);
    return IN_TRANSACTION(&task->db, issue(task, &download, form_hash, ticket));
}
