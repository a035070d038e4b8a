/* Redeeming a code.
 *
 * Every refused code takes the same steps, one look-up and one commit, so its timing tells as
 * little as its response. */
#include "features/assets/rules.h"

#include "audit/audit.h"
#include "audit/statistics.h"
#include "auth/cooldown.h"
#include "features/assets/codes/code.h"

#include <inttypes.h>

static const struct error bad_code = {
    .kind = ERROR_INVALID, .code = "invalid_code", .message = "Invalid or expired code"};

struct attempt {
    const struct redemption *redemption;
    const struct row *asset; /* NULL if the user can see none with that slug */
    const char *code;        /* NULL if it is malformed */
    const char *hash;
    struct guess guess;
    const char *failure;
};

/* Like any refusal of a field, it names the field. */
static const struct error *bad_format(struct arena *arena)
{
    struct error *error =
        error_new(arena, ERROR_UNPROCESSABLE, "invalid_code_format", "Invalid code format");
    error->details = json_build(arena, "{s:{s:s}}", "fields", "code",
                                "is incomplete, or has a mistyped character");
    return error;
}

static struct guess guess_of(struct task *task, const struct redemption *redemption)
{
    struct arena *arena = task->arena;
    struct guess guess = {
        .kind = LOCKOUT_KIND_CODE,
        .event_type = "code_attempt",
        .reason = "too many refused codes",
    };
    strings_add(arena, &guess.subjects,
                lockouts_address_subject(arena, guess.kind, &task->actor.address));
    strings_add(arena, &guess.subjects,
                lockouts_user_subject(arena, guess.kind, redemption->user->id));
    if (redemption->form_key != NULL) {
        guess.form = arena_format(arena, "%s %s %.*s", redemption->form_key, redemption->slug,
                                  TEXT_FORMAT(redemption->typed));
    }
    return guess;
}

static const struct error *give_right(struct task *task, const struct attempt *attempt,
                                      const struct row *code)
{
    struct new_right right = {
        .asset_id = row_integer(code, "asset_id"),
        .user_id = attempt->redemption->user->id,
        .batch_id = row_integer(code, "batch_id"),
        .terms = {.max_downloads = row_integer(code, "max_downloads"),
                  .window = asset_terms(task, attempt->asset).window},
    };
    int64_t right_id = 0;
    TRY(rights_give(task, &right, &right_id));
    return code_query_set_right(&task->db, row_integer(code, "id"), right_id);
}

static const struct error *try_code(struct task *task, struct attempt *attempt, bool *is_repeat)
{
    const struct redemption *redemption = attempt->redemption;
    const struct row *code = NULL;
    /* A repeat of the form then finds the code bound, and does not lose a race to its original. */
    TRY(db_lock(&task->db, attempt->hash));
    TRY(code_query_by_hash(task, attempt->hash, &code));
    if (code == NULL || row_integer(code, "asset_id") != row_integer(attempt->asset, "id")) {
        attempt->failure = code == NULL ? "unknown" : "for another asset";
        return NULL;
    }
    const char *state = row_text(code, "state");
    *is_repeat = redemption->allows_repeat && string_equals(state, "redeemed") &&
                 row_integer(code, "user_id") == redemption->user->id;
    if (!string_equals(state, "unused")) {
        attempt->failure = *is_repeat ? NULL : state;
        return NULL;
    }
    int64_t changed = 0;
    TRY(code_query_bind(task, row_integer(code, "id"), redemption->user->id, &changed));
    attempt->failure = changed == 1 ? NULL : "redeemed";
    if (changed == 1) {
        TRY(give_right(task, attempt, code));
        statistics_count(task, STATISTIC_REDEMPTIONS);
    }
    return NULL;
}

/* Tries the code and audits the result. A refused code sets `attempt->failure` and returns no
 * error, because the transaction must commit to record the failure. */
static const struct error *attempt_redemption(struct task *task, struct attempt *attempt)
{
    TRY(cooldown_check(task, &attempt->guess));
    bool is_repeat = false;
    if (attempt->asset != NULL && attempt->code != NULL) {
        TRY(try_code(task, attempt, &is_repeat));
    }
    struct event event = {
        .type = attempt->failure == NULL && !is_repeat ? "code_success" : "code_attempt",
        .outcome = attempt->failure == NULL ? OUTCOME_SUCCESS : OUTCOME_FAILED,
        .resource = task->resource,
        .metadata =
            json_build(task->arena, "{s:s*, s:s*}", "reason", attempt->failure, "prefix",
                       attempt->code == NULL ? NULL : code_prefix(task->arena, attempt->code)),
    };
    if (attempt->failure != NULL) {
        TRY(cooldown_count_failure(task, &attempt->guess, &event.is_suspicious));
    }
    return audit_record(task, &event);
}

/* The refusal of a code, with a hint if its first part names another asset. The hint depends only
 * on that part, so it says nothing of whether the code exists. An asset that is not published reads
 * like one that does not exist. */
static const struct error *bad_code_with_hint(struct task *task, const struct attempt *attempt)
{
    struct arena *arena = task->arena;
    struct text rest = text_of(attempt->code);
    struct text start = text_cut(&rest, '-');
    int64_t id = 0;
    if (!text_to_integer(text_skip(start, strlen("DL")), &id) ||
        id == row_integer(attempt->asset, "id")) {
        return &bad_code;
    }
    const struct row *other = NULL;
    TRY(asset_query_by_id(&task->db, id, &other));
    json_t *hint = json_build(
        arena, "{s:s}", "words",
        arena_format(arena, "A code that starts with %.*s belongs to product %" PRId64 ".",
                     TEXT_FORMAT(start), id));
    if (other != NULL && row_integer(other, "is_published")) {
        json_set_text(hint, "link_path", asset_page_path(arena, other));
        json_set_text(hint, "link_label",
                      arena_format(arena, "Go to %s", row_text(other, "title")));
    }
    struct error *error = ARENA_NEW(arena, struct error);
    *error = bad_code;
    error->details = json_build(arena, "{s:O}", "hint", hint);
    return error;
}

const struct error *code_redeem(struct task *task, const struct redemption *redemption,
                                const struct row **asset)
{
    struct arena *arena = task->arena;
    const struct error *missing =
        assets_find_visible(task, redemption->slug, redemption->user, asset);
    if (missing != NULL && missing != &error_no_asset) {
        return missing;
    }
    struct attempt attempt = {
        .redemption = redemption,
        .asset = missing == NULL ? *asset : NULL,
        .code = code_normalise(arena, redemption->typed),
        .guess = guess_of(task, redemption),
        .failure = missing == NULL ? "malformed" : "no such asset",
    };
    attempt.hash = attempt.code == NULL ? NULL : code_hash(task, attempt.code);
    if (attempt.asset != NULL) {
        task->resource = asset_resource(arena, row_integer(attempt.asset, "id"));
    }
    TRY(IN_TRANSACTION(&task->db, attempt_redemption(task, &attempt)));
    TRY(missing);
    if (attempt.failure == NULL) {
        return NULL;
    }
    if (attempt.code == NULL) {
        return bad_format(arena);
    }
    return redemption->wants_hint ? bad_code_with_hint(task, &attempt) : &bad_code;
}
