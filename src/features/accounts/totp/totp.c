#include "features/accounts/totp/totp.h"

#include "audit/audit.h"
#include "auth/lockouts.h"
#include "base/lifetime.h"
#include "base/text/encoding.h"
#include "core/keyring.h"
#include "core/site_profile.h"
#include "core/vault.h"
#include "features/accounts/rules.h"
#include "features/accounts/totp/codes.h"
#include "features/accounts/totp/notices.h"
#include "features/accounts/totp/queries.h"

enum {
    RECOVERY_CODE_COUNT = 10,
    ENROLMENT_LIFETIME = HOUR
};

static const struct error already_on = {
    .kind = ERROR_CONFLICT,
    .code = "totp_already_enabled",
    .message = "Two-factor authentication is already on. To move it to another app, turn it off "
               "first",
};

static const struct error not_on = {
    .kind = ERROR_CONFLICT,
    .code = "totp_not_enabled",
    .message = "Two-factor authentication is not on for this account",
};

static const struct error not_begun = {
    .kind = ERROR_CONFLICT,
    .code = "totp_not_begun",
    .message = "This session has no key that waits to be confirmed. Start the set-up again",
};

static const struct error secret_unreadable = {
    .kind = ERROR_UNAVAILABLE,
    .code = "totp_unavailable",
    .message = "Codes from your app cannot be checked. Use a recovery code, or ask an admin",
};

bool totp_is_on(const struct row *user)
{
    return user != NULL && row_integer(user, "totp_enabled_at") != 0;
}

/* The name of the user's secret in the vault, and of the lock on changes to their factor. */
static const char *factor_name(struct task *task, int64_t user_id)
{
    return arena_format(task->arena, "totp %s", user_topic(task->arena, user_id));
}

static const struct error *lock_factor(struct task *task, int64_t user_id,
                                       const struct row **factor)
{
    TRY(db_lock(&task->db, factor_name(task, user_id)));
    return totp_query_find(&task->db, user_id, factor);
}

static const struct error *read_secret(struct task *task, int64_t user_id, struct text *secret)
{
    const char *name = factor_name(task, user_id);
    const char *stored = NULL;
    const struct error *error = vault_get(task, name, &stored);
    if (error != NULL && error->kind == ERROR_INTERNAL) {
        return error_because(task->arena, &secret_unreadable, "%s", error_explain(error));
    }
    TRY(error);
    if (!base64_decode(task->arena, text_of(stored), BASE64_STANDARD, secret) ||
        secret->length != TOTP_SECRET_SIZE) {
        return error_because(task->arena, &secret_unreadable, "the secret %s is missing or damaged",
                             name);
    }
    return NULL;
}

/* The key comes from app_key, so that recovery codes do not depend on the vault. */
static const char *hash_recovery_code(struct task *task, const char *code)
{
    struct digest key = keyring_derive(task->services->keyring, "recovery code");
    struct digest hash = crypto_hmac(&key, text_of(code));
    return hex_encode(task->arena, digest_text(&hash));
}

const struct error *totp_read_code(struct task *task, int64_t user_id, const char *typed,
                                   struct presented_code *code)
{
    const char *normal = otp_normalise(task->arena, typed);
    *code = (struct presented_code){0};
    if (!otp_is_from_app(normal)) {
        code->recovery_hash = hash_recovery_code(task, normal);
        return NULL;
    }
    struct text secret = {0};
    TRY(read_secret(task, user_id, &secret));
    code->step = totp_matching_step(task->arena, secret, normal, task->now);
    return NULL;
}

/* Audits a change under the name of its notice, and mails the notice to the user. */
static const struct error *announce(struct task *task, const struct user *user, const char *notice,
                                    json_t *metadata)
{
    struct event event = {
        .type = notice, .resource = user_topic(task->arena, user->id), .metadata = metadata};
    TRY(audit_record(task, &event));
    return totp_notify(task, user, notice);
}

const struct error *totp_spend_code(struct task *task, const struct user *user,
                                    struct presented_code code, bool *is_accepted)
{
    if (code.recovery_hash == NULL) {
        return totp_query_spend_step(&task->db, user->id, code.step, is_accepted);
    }
    TRY(totp_query_spend_recovery_code(&task->db, user->id, code.recovery_hash, is_accepted));
    if (!*is_accepted) {
        return NULL;
    }
    int64_t left = 0;
    TRY(totp_query_count_recovery_codes(&task->db, user->id, &left));
    return announce(task, user, RECOVERY_CODE_USED,
                    json_build(task->arena, "{s:I}", "codes_left", (json_int_t)left));
}

static const struct error *describe_secret(struct task *task, const struct user *user,
                                           struct text secret, struct enrolment *enrolment)
{
    const struct site_profile *site = NULL;
    TRY(site_profile_get(task, &site));
    enrolment->key = totp_key_text(task->arena, secret);
    enrolment->uri = totp_uri(task->arena, site->name, user->username, enrolment->key);
    return NULL;
}

static const struct error *store_secret(struct task *task, const struct session *session,
                                        struct text secret)
{
    int64_t user_id = session->user.id;
    const struct row *factor = NULL;
    TRY(lock_factor(task, user_id, &factor));
    if (totp_is_on(factor)) {
        return &already_on;
    }
    TRY(totp_query_begin(task, user_id, session->id));
    return vault_put(task, factor_name(task, user_id),
                     base64_encode(task->arena, secret, BASE64_STANDARD));
}

const struct error *totp_begin(struct task *task, const struct session *session,
                               struct enrolment *enrolment)
{
    char bytes[TOTP_SECRET_SIZE];
    crypto_random(bytes, sizeof bytes);
    struct text secret = {bytes, sizeof bytes};
    TRY(describe_secret(task, &session->user, secret, enrolment));
    return IN_TRANSACTION(&task->db, store_secret(task, session, secret));
}

static bool awaits_confirmation(const struct task *task, const struct row *factor)
{
    return factor != NULL && !totp_is_on(factor) &&
           lifetime_covers(row_integer(factor, "created_at"), ENROLMENT_LIFETIME, task->now);
}

/* Only the session that gave the password may go on with an enrolment. */
static bool may_confirm(const struct task *task, const struct session *session,
                        const struct row *factor)
{
    return awaits_confirmation(task, factor) && row_integer(factor, "session_id") == session->id;
}

static const struct error *read_enrolment(struct task *task, const struct session *session,
                                          struct text *secret)
{
    const struct row *factor = NULL;
    TRY(lock_factor(task, session->user.id, &factor));
    return may_confirm(task, session, factor) ? read_secret(task, session->user.id, secret) : NULL;
}

/* The lock keeps this session from being shown a secret that another has just put in its place. */
const struct error *totp_find_enrolment(struct task *task, const struct session *session,
                                        struct enrolment *enrolment)
{
    struct text secret = {0};
    *enrolment = (struct enrolment){0};
    TRY(IN_TRANSACTION(&task->db, read_enrolment(task, session, &secret)));
    return secret.length == 0 ? NULL : describe_secret(task, &session->user, secret, enrolment);
}

static const struct error *issue_recovery_codes(struct task *task, int64_t user_id,
                                                struct strings *codes)
{
    struct strings hashes = {0};
    *codes = (struct strings){0};
    while (codes->count < RECOVERY_CODE_COUNT) {
        const char *code = recovery_code_generate(task->arena);
        strings_add(task->arena, &hashes, hash_recovery_code(task, code));
        strings_add(task->arena, codes, otp_in_groups(task->arena, code, "-"));
    }
    return totp_query_replace_recovery_codes(&task->db, user_id, hashes);
}

static const struct error *confirm(struct task *task, const struct session *session,
                                   const char *typed, struct strings *recovery_codes)
{
    const struct user *user = &session->user;
    const struct row *factor = NULL;
    TRY(lock_factor(task, user->id, &factor));
    if (!may_confirm(task, session, factor)) {
        return totp_is_on(factor) ? &already_on : &not_begun;
    }
    struct presented_code code;
    bool is_accepted = false;
    TRY(totp_read_code(task, user->id, typed, &code));
    TRY(totp_query_spend_step(&task->db, user->id, code.step, &is_accepted));
    if (!is_accepted) {
        return error_in_field(task->arena, "code",
                              "is not the one that the key gives now. Check the device's clock");
    }
    TRY(totp_query_enable(task, user->id));
    TRY(issue_recovery_codes(task, user->id, recovery_codes));
    TRY(sessions_end_others(task, user->id, session->id, "the second factor was turned on"));
    return announce(task, user, TOTP_ENABLED, NULL);
}

const struct error *totp_confirm(struct task *task, const struct session *session,
                                 const char *typed, struct strings *recovery_codes)
{
    return IN_TRANSACTION(&task->db, confirm(task, session, typed, recovery_codes));
}

static const struct error *lock_enabled_factor(struct task *task, int64_t user_id)
{
    const struct row *factor = NULL;
    TRY(lock_factor(task, user_id, &factor));
    return totp_is_on(factor) ? NULL : &not_on;
}

static const struct error *renew(struct task *task, const struct user *user, struct strings *codes)
{
    TRY(lock_enabled_factor(task, user->id));
    TRY(issue_recovery_codes(task, user->id, codes));
    return announce(task, user, RECOVERY_CODES_RENEWED, NULL);
}

const struct error *totp_renew_recovery_codes(struct task *task, const struct user *user,
                                              struct strings *recovery_codes)
{
    return IN_TRANSACTION(&task->db, renew(task, user, recovery_codes));
}

const struct error *totp_forget(struct task *task, int64_t user_id)
{
    TRY(db_lock(&task->db, factor_name(task, user_id)));
    TRY(totp_query_delete(&task->db, user_id));
    TRY(vault_put(task, factor_name(task, user_id), NULL));
    TRY(lockouts_clear(task, lockouts_user_subject(task->arena, GUESS_CODE, user_id), NULL));
    return db_invalidate(&task->db, user_topic(task->arena, user_id));
}

static const struct error *turn_off(struct task *task, const struct user *user)
{
    TRY(lock_enabled_factor(task, user->id));
    TRY(totp_forget(task, user->id));
    return announce(task, user, TOTP_DISABLED, NULL);
}

const struct error *totp_turn_off(struct task *task, const struct user *user)
{
    return IN_TRANSACTION(&task->db, turn_off(task, user));
}

/* The sessions end because the device that was lost may hold one. */
static const struct error *reset(struct task *task, const struct user *user)
{
    TRY(lock_enabled_factor(task, user->id));
    TRY(lockouts_clear(task, lockouts_user_subject(task->arena, GUESS_PASSWORD, user->id), NULL));
    TRY(totp_forget(task, user->id));
    TRY(sessions_end_others(task, user->id, 0, "the second factor was removed"));
    TRY(audit_record_action(task, TOTP_RESET, user_topic(task->arena, user->id),
                            json_build(task->arena, "{s:s}", "username", user->username)));
    return totp_notify(task, user, TOTP_RESET);
}

const struct error *accounts_reset_totp(struct task *task, const struct row *row)
{
    struct user user = user_from_row(task->arena, row);
    return IN_TRANSACTION(&task->db, reset(task, &user));
}

/* The user may have begun again since the enrolment was listed. */
static const struct error *forget_if_abandoned(struct task *task, int64_t user_id, int64_t cutoff)
{
    const struct row *factor = NULL;
    TRY(lock_factor(task, user_id, &factor));
    if (factor == NULL || totp_is_on(factor) || row_integer(factor, "created_at") >= cutoff) {
        return NULL;
    }
    return totp_forget(task, user_id);
}

const struct error *totp_prune(struct task *task)
{
    int64_t cutoff = task->now - ENROLMENT_LIFETIME;
    const struct row *row = NULL;
    TRY(totp_query_abandoned(&task->db, cutoff, &row));
    for (; row != NULL; row = row->next) {
        TRY(IN_TRANSACTION(&task->db,
                           forget_if_abandoned(task, row_integer(row, "user_id"), cutoff)));
    }
    return NULL;
}
