/* The life cycle of a download token: it is issued, claimed once, perhaps resumed, and spent. */
#include "features/assets/rules.h"

#include "audit/audit.h"
#include "audit/statistics.h"
#include "auth/sessions.h"
#include "base/lifetime.h"
#include "features/assets/settings.h"

static const struct error bad_token = {
    .kind = ERROR_FORBIDDEN,
    .code = "invalid_download_token",
    .message = "This download link is not valid, or no longer is",
    .event = "download_request",
};

static const struct error not_bought = {
    .kind = ERROR_FORBIDDEN,
    .code = "access_denied",
    .message = "Access denied",
    .cause = "the user has no code for the asset",
    .event = "download_request",
};

static const struct error used_up = {
    .kind = ERROR_FORBIDDEN,
    .code = "no_downloads_left",
    .message = "Your downloads are used up, or their time is over",
    .event = "download_request",
};

const struct error *downloads_refusal(struct task *task, const char *why, bool is_suspicious)
{
    struct error *error = error_because(task->arena, &bad_token, "%s", why);
    error->is_suspicious = is_suspicious;
    return error;
}

static const struct error *audited_refusal(struct task *task, const struct error *refusal,
                                           const char *why)
{
    struct error *error = error_because(task->arena, refusal, "%s", why);
    error->event = bad_token.event;
    return error;
}

static struct event event_of(struct task *task, const char *type, enum outcome outcome,
                             const char *step)
{
    return (struct event){
        .type = type,
        .outcome = outcome,
        .resource = task->resource,
        .metadata = json_build(task->arena, "{s:s}", "step", step),
    };
}

static const struct error *record(struct task *task, const char *type, enum outcome outcome,
                                  const char *step)
{
    struct event event = event_of(task, type, outcome, step);
    return audit_record(task, &event);
}

static const struct error *check_grant(struct task *task, const struct row *asset, int64_t user_id,
                                       int64_t asked_at)
{
    if (!asset_needs_code(asset)) {
        return NULL;
    }
    if (user_id == 0) {
        return audited_refusal(task, &error_bad_credentials, "nobody is signed in");
    }
    struct grant grant;
    TRY(grants_read(task, user_id, row_integer(asset, "id"), asked_at, &grant));
    if (!grant.is_buyer) {
        return &not_bought;
    }
    return grant.downloads_left > 0 || grant.has_free_retry ? NULL : &used_up;
}

static const struct error *store_token(struct task *task, const struct row *asset, const char *hash)
{
    TRY(token_query_insert(task, hash, row_text(asset, "storage_key")));
    return record(task, "download_request", OUTCOME_SUCCESS, "asked");
}

const struct error *downloads_issue_token(struct task *task, const struct row *asset,
                                          const struct user *user, struct ticket *ticket)
{
    task->resource = asset_resource(task->arena, row_integer(asset, "id"));
    TRY(check_grant(task, asset, user_id_of(user), task->now));
    ticket->token = download_token_write(task, row_integer(asset, "id"), user_id_of(user));
    ticket->expires_at = task->now + asset_settings(task->settings)->download_token_lifetime;
    const char *hash = crypto_sha256_hex(task->arena, text_of(ticket->token));
    return IN_TRANSACTION(&task->db, store_token(task, asset, hash));
}

/* A request that finds the token spent at its first check is refused, whatever the timestamps say.
 * The timestamps only resolve a race between parallel range requests: the last range may finish
 * before the others are handled, and those that arrived before it began are still served. */
static bool is_spent(const struct task *task, const struct download *download)
{
    int64_t spent_at = row_integer(download->record, "spent_at");
    bool is_overtaken = download->was_seen_unspent && download->arrived_at < spent_at &&
                        spent_at < task->now + CLOCK_TOLERANCE;
    return spent_at != 0 && !is_overtaken;
}

/* Returns the reason to refuse a token whose signature and address are valid, or NULL if there is
 * none. */
static const char *rejection_reason(const struct task *task, const struct download *download)
{
    const struct row *token = download->record;
    if (token == NULL) {
        return "expired";
    }
    if (row_integer(token, "is_disabled")) {
        return "the account is disabled";
    }
    if (row_integer(token, "is_revoked")) {
        return "the code is revoked";
    }
    if (!string_equals(row_text(token, "storage_key"), row_text(download->asset, "storage_key"))) {
        return "the file has been replaced";
    }
    int64_t claimed_at = row_integer(token, "claimed_at");
    if (claimed_at == 0) {
        int64_t lifetime = asset_settings(task->settings)->download_token_lifetime;
        return lifetime_covers(download->claims.issued_at, lifetime, task->now) ? NULL : "expired";
    }
    if (is_spent(task, download)) {
        return "spent";
    }
    if (row_integer(token, "replaced_at")) {
        return "a free retry has taken its place";
    }
    return lifetime_covers(claimed_at, asset_settings(task->settings)->resume_window, task->now)
               ? NULL
               : "too late to resume";
}

/* Reads the current rows of the asset and the token, and checks that the token is usable. */
static const struct error *load_and_check(struct task *task, struct download *download)
{
    TRY(asset_query_by_id(&task->db, download->claims.asset_id, &download->asset));
    if (download->asset == NULL) {
        return audited_refusal(task, &error_no_asset, "the asset is gone");
    }
    TRY(token_query_by_hash(&task->db, crypto_sha256_hex(task->arena, download->token),
                            download->claims.user_id, &download->record));
    if (download->record != NULL && row_integer(download->record, "user_id") != 0) {
        struct user user = user_from_row(task->arena, download->record);
        user_set_as_actor(task, &user);
    }
    const char *reason = rejection_reason(task, download);
    if (reason != NULL) {
        return downloads_refusal(task, reason, false);
    }
    download->was_seen_unspent = true;
    return NULL;
}

const struct error *downloads_admit(struct task *task, struct download *download)
{
    enum token_status verdict = download_token_read(task, download->token, &download->claims);
    if (verdict == TOKEN_VALID || verdict == TOKEN_WRONG_ADDRESS) {
        task->resource = asset_resource(task->arena, download->claims.asset_id);
    }
    if (verdict == TOKEN_VALID) {
        return load_and_check(task, download);
    }
    const struct row *asset = NULL;
    TRY(asset_query_by_id(&task->db, download->claims.asset_id, &asset));
    download->asset = asset != NULL && row_integer(asset, "is_published") ? asset : NULL;
    if (verdict == TOKEN_MALFORMED) {
        return downloads_refusal(task, "malformed", false);
    }
    return downloads_refusal(task, verdict == TOKEN_FORGED ? "forged" : "from another address",
                             true);
}

const struct error *downloads_preview(struct task *task, const struct download *download)
{
    if (row_integer(download->record, "claimed_at") != 0) {
        return NULL;
    }
    const struct error *error =
        check_grant(task, download->asset, download->claims.user_id, download->claims.issued_at);
    return error == NULL || error_is_fault(error)
               ? error
               : downloads_refusal(task, "no download is left", false);
}

static const struct error *resume(struct task *task, const struct download *download)
{
    if (!download->has_range || asset_settings(task->settings)->resume_window == 0) {
        return downloads_refusal(task, "claimed already", false);
    }
    int64_t changed = 0;
    TRY(token_query_resume(task, row_integer(download->record, "id"), download->arrived_at,
                           &changed));
    if (changed == 0) {
        return downloads_refusal(task, "spent, or resumed too often", false);
    }
    return record(task, "download_request", OUTCOME_SUCCESS, "resumed");
}

static const struct error *charge_download(struct task *task, const struct download *download)
{
    bool is_free = false;
    if (asset_needs_code(download->asset)) {
        const struct row *code = NULL;
        TRY(grants_charge(task, &download->claims, &code, &is_free));
        if (code == NULL) {
            return downloads_refusal(task, "no download is left", false);
        }
        TRY(token_query_set_code(task, row_integer(download->record, "id"), code));
    }
    TRY(record(task, "download_request", OUTCOME_SUCCESS, is_free ? "retried" : "claimed"));
    if (is_free) {
        return NULL;
    }
    statistics_count(task, STATISTIC_DOWNLOADS);
    return asset_query_count_download(&task->db, download->claims.asset_id);
}

static const struct error *claim_or_resume(struct task *task, struct download download)
{
    TRY(load_and_check(task, &download));
    int64_t has_claimed = 0;
    TRY(token_query_claim(task, row_integer(download.record, "id"), &has_claimed));
    return has_claimed ? charge_download(task, &download) : resume(task, &download);
}

const struct error *downloads_begin(struct task *task, const struct download *download)
{
    return IN_TRANSACTION(&task->db, claim_or_resume(task, *download));
}

static const struct error *record_transfer_end(struct task *task, const struct download *download,
                                               bool was_complete)
{
    int64_t id = row_integer(download->record, "id");
    if (was_complete && download->reaches_end) {
        int64_t changed = 0;
        TRY(token_query_spend(task, id, download->began_at, &changed));
        if (changed == 0) {
            return NULL;
        }
        TRY(code_query_charge_replaced(&task->db, id));
        return record(task, "download_complete", OUTCOME_SUCCESS, "finished");
    }
    TRY(token_query_mark_broken(&task->db, id));
    return was_complete ? NULL : record(task, "download_request", OUTCOME_FAILED, "broke off");
}

/* The bytes were sent even though the database failed, so the end of the transfer is queued in
 * memory until the database is back. */
static void queue_end(struct task *task, const struct download *download, bool was_complete)
{
    bool spends = was_complete && download->reaches_end;
    tally_count(task, spends ? &tokens_spent_late : &tokens_broken_late,
                row_integer(download->record, "id"));
    if (spends || !was_complete) {
        struct event event = spends
                                 ? event_of(task, "download_complete", OUTCOME_SUCCESS, "finished")
                                 : event_of(task, "download_request", OUTCOME_FAILED, "broke off");
        audit_enqueue(task, &event);
    }
}

const struct error *downloads_end(struct task *task, const struct download *download,
                                  bool was_complete)
{
    const struct error *error =
        IN_TRANSACTION(&task->db, record_transfer_end(task, download, was_complete));
    if (error != NULL && error_is_fault(error)) {
        queue_end(task, download, was_complete);
    }
    return error;
}
