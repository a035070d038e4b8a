/* Redeeming a code, and the cooldown after too many wrong ones.
 *
 * Every refused code takes the same steps, one look-up and one commit, so its timing tells as
 * little as its response. */
#include "features/assets/rules.h"

#include "audit/audit.h"
#include "audit/statistics.h"
#include "auth/lockouts.h"
#include "features/assets/assets.h"
#include "features/assets/code.h"
#include "features/assets/settings.h"

static const struct error bad_format = {
    .kind = ERROR_UNPROCESSABLE, .code = "invalid_code_format", .message = "Invalid code format"};

static const struct error bad_code = {
    .kind = ERROR_INVALID, .code = "invalid_code", .message = "Invalid or expired code"};

static const struct error cooling_down = {
    .kind = ERROR_TOO_MANY,
    .code = "too_many_attempts",
    .message = "Too many attempts",
    .cause = "too many refused codes",
    .event = "code_attempt",
    .is_suspicious = true,
};

struct trial {
    const struct redemption *wanted;
    const char *code; /* NULL if it is malformed */
    const char *hash;
    const char *subjects[2];
    const char *failure;
};

static const struct error *check_cooldown(struct task *task, const struct trial *trial)
{
    for (size_t index = 0; index < COUNT_OF(trial->subjects); index++) {
        struct lockout_state state;
        TRY(lockouts_lock_and_read(task, trial->subjects[index], &state));
        if (state.locked_until > task->now) {
            struct error *error =
                error_because(task->arena, &cooling_down, "%s", cooling_down.cause);
            error->retry_at = state.locked_until;
            return error;
        }
    }
    return NULL;
}

static const struct error *count_failure(struct task *task, const struct trial *trial,
                                         bool *has_locked)
{
    const struct settings *settings = task->settings;
    struct lockout_policy limit = {asset_settings(settings)->code_failures,
                                   asset_settings(settings)->code_failure_window,
                                   asset_settings(settings)->code_cooldown};
    for (size_t index = 0; index < COUNT_OF(trial->subjects); index++) {
        bool has_locked_this = false;
        TRY(lockouts_record_failure(task, trial->subjects[index], limit, &has_locked_this));
        *has_locked = *has_locked || has_locked_this;
    }
    return NULL;
}

static const struct error *try_code(struct task *task, struct trial *trial, bool *is_repeat)
{
    const struct redemption *wanted = trial->wanted;
    const struct row *code = NULL;
    TRY(code_query_by_hash(task, trial->hash, &code));
    if (code == NULL || row_integer(code, "asset_id") != row_integer(wanted->asset, "id")) {
        trial->failure = code == NULL ? "unknown" : "for another asset";
        return NULL;
    }
    const char *state = row_text(code, "state");
    *is_repeat = wanted->forgives_repeat && string_equals(state, "redeemed") &&
                 row_integer(code, "user_id") == wanted->user->id;
    if (!string_equals(state, "unused")) {
        trial->failure = *is_repeat ? NULL : state;
        return NULL;
    }
    int64_t changed = 0;
    TRY(code_query_bind(task, row_integer(code, "id"), wanted->user->id, &changed));
    trial->failure = changed == 1 ? NULL : "redeemed";
    if (changed == 1) {
        statistics_count(task, STATISTIC_REDEMPTIONS);
    }
    return NULL;
}

/* A refused code is no error here, since its failure must be committed. */
static const struct error *judge(struct task *task, struct trial *trial)
{
    bool has_limits = task->settings->brute_force_enabled;
    if (has_limits) {
        TRY(check_cooldown(task, trial));
    }
    bool is_repeat = false;
    if (trial->code != NULL) {
        TRY(try_code(task, trial, &is_repeat));
    }
    struct event event = {
        .type = trial->failure == NULL && !is_repeat ? "code_success" : "code_attempt",
        .outcome = trial->failure == NULL ? OUTCOME_SUCCESS : OUTCOME_FAILED,
        .resource = task->resource,
        .metadata = json_build(task->arena, "{s:s*, s:s*}", "reason", trial->failure, "prefix",
                               trial->code == NULL ? NULL : code_prefix(task->arena, trial->code)),
    };
    if (has_limits && trial->failure != NULL) {
        TRY(count_failure(task, trial, &event.is_suspicious));
    }
    return audit_record(task, &event);
}

const struct error *code_redeem(struct task *task, const struct redemption *wanted)
{
    struct arena *arena = task->arena;
    struct trial trial = {
        .wanted = wanted,
        .code = code_normalise(arena, wanted->typed),
        .subjects = {lockouts_address_subject(arena, GUESS_CODE, &task->actor.address),
                     lockouts_user_subject(arena, GUESS_CODE, wanted->user->id)},
        .failure = "malformed",
    };
    trial.hash = trial.code == NULL ? NULL : code_hash(task, trial.code);
    task->resource = asset_resource(arena, row_integer(wanted->asset, "id"));
    TRY(IN_TRANSACTION(&task->db, judge(task, &trial)));
    if (trial.failure == NULL) {
        return NULL;
    }
    return trial.code == NULL ? &bad_format : &bad_code;
}
