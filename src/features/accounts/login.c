/* Signing in, and the limits on guessing a password or a code.
 *
 * An unknown name, a wrong password and a locked account all take the same steps: the same queries,
 * one hash and one commit. So neither the response nor its timing tells them apart.
 *
 * A wrong code counts as a failed login, and also under a subject of its own. Only a right code or
 * an admin clears that one, so knowing or resetting the password buys no further guesses. */
#include "features/accounts/rules.h"

#include "audit/audit.h"
#include "auth/lockouts.h"
#include "base/text/encoding.h"
#include "base/threads/waiters.h"
#include "core/keyring.h"
#include "features/accounts/password.h"
#include "features/accounts/settings.h"
#include "features/accounts/totp/notices.h"
#include "features/accounts/totp/totp.h"
#include "features/accounts/typed_name.h"
#include "guard/blocks.h"

enum {
    MAX_DELAY_DOUBLINGS = 3,
    MAX_LOCK_DOUBLINGS = 5,
    /* Fewer wrong codes in a row are most likely the owner's own slips. */
    WRONG_CODES_BEFORE_WARNING = 3
};

/* This error names no audit event, because record_outcome() writes the event in the transaction
 * that counts the failure. */
static const struct error invalid_credentials = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "invalid_credentials",
    .message = "Invalid credentials",
};

const struct error error_otp_required = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "otp_required",
    .message = "This account needs a code from its authenticator app, or a recovery code, as otp",
};

const struct error error_invalid_otp = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "invalid_otp",
    .message = "The code is wrong, or has been used already",
};

struct login {
    const struct row *user; /* NULL for an unknown name */
    const char *safe_name;  /* NULL if what was typed may be a password */
    struct lockout_state address;
    struct lockout_state account;
    struct lockout_state codes; /* the account's wrong codes, which its turn covers too */
    bool has_code;              /* all else is right, and `code` decides */
    struct presented_code code;
    const char *failure;              /* NULL unless the attempt counts as a failure */
    const struct error *interruption; /* why it neither fails nor succeeds, or NULL */
};

static const char *account_subject(struct arena *arena, const struct row *user)
{
    return lockouts_user_subject(arena, GUESS_PASSWORD, row_integer(user, "id"));
}

/* An unknown name is stored hashed, since it is often a password typed in the wrong place. */
static const char *unknown_subject(struct task *task, const char *key)
{
    struct digest secret = keyring_derive(task->services->keyring, "unknown name");
    struct digest digest = crypto_hmac(&secret, text_of(key));
    return arena_format(task->arena, GUESS_PASSWORD " name:%s",
                        hex_encode(task->arena, digest_text(&digest)));
}

/* Returns how much longer the attempt must wait. The delay is 1, 2, 4 and then 8 times login_delay.
 * It runs from the attempt's arrival, or from the address's latest failure if that came later. */
static int64_t remaining_delay(const struct task *task, const struct attempt *attempt,
                               const struct lockout_state *address)
{
    if (address->streak == 0 || attempt->arrived_at - address->failed_at >=
                                    account_settings(task->settings)->lockout_window) {
        return 0;
    }
    int64_t delay = account_settings(task->settings)->login_delay
                    << MINIMUM(address->streak - 1, MAX_DELAY_DOUBLINGS);
    return delay == 0 ? 0 : MAXIMUM(attempt->arrived_at, address->failed_at) + delay - task->now;
}

static const struct error *wait_for_turn(struct task *task, const struct attempt *attempt,
                                         const char *key, struct login *login)
{
    const char *account = login->user != NULL ? account_subject(task->arena, login->user)
                                              : unknown_subject(task, key);
    TRY(lockouts_read(task,
                      lockouts_address_subject(task->arena, GUESS_PASSWORD, &task->actor.address),
                      &login->address));
    TRY(lockouts_read(task, account, &login->account));
    /* No user has the id 0, which makes an unknown name cost the same query. */
    int64_t user_id = login->user != NULL ? row_integer(login->user, "id") : 0;
    TRY(lockouts_read(task, lockouts_user_subject(task->arena, GUESS_CODE, user_id),
                      &login->codes));
    /* The address may have been blocked while this attempt was waiting. */
    TRY(blocks_check(task));
    int64_t delay = remaining_delay(task, attempt, &login->address);
    if (delay > 0) {
        return task_sleep(task, delay);
    }
    bool has_turn = false;
    TRY(lockouts_take_turn(task, &login->address, &login->account, &has_turn));
    if (has_turn) {
        return NULL;
    }
    return task_wait_for(task,
                         login->account.is_busy ? login->account.subject : login->address.subject);
}

static const struct error *record_event(struct task *task, const struct login *login,
                                        const char *type, enum outcome outcome, const char *reason)
{
    struct event event = {
        .type = type,
        .outcome = outcome,
        .resource =
            login->user == NULL ? NULL : user_topic(task->arena, row_integer(login->user, "id")),
        .metadata = json_build(task->arena, "{s:s}", "reason", reason),
        .is_suspicious = outcome == OUTCOME_BLOCKED,
        .is_follow_up = outcome == OUTCOME_BLOCKED,
    };
    if (login->user == NULL && login->safe_name != NULL) {
        json_set_text(event.metadata, "name", login->safe_name);
    } else if (login->user == NULL) {
        json_set_boolean(event.metadata, "name_withheld", true);
    }
    /* Anyone can cause a failure or a lockout for any made-up name, so these events count against
     * the audit log's budget. */
    return audit_record_within_budget(task, &event);
}

static const struct error *count_for_address(struct task *task, const struct login *login)
{
    const struct settings *settings = task->settings;
    struct lockout_policy limit = {account_settings(settings)->lockout_address_failures,
                                   account_settings(settings)->lockout_window,
                                   account_settings(settings)->lockout_address_duration};
    bool has_locked = false;
    TRY(lockouts_record_failure(task, login->address.subject, limit, &has_locked));
    if (!has_locked || address_ranges_contain(settings->allowed_addresses, &task->actor.address)) {
        return NULL;
    }
    const char *reason = "too many failed logins from the address";
    TRY(blocks_impose(task, &task->actor.address, limit.duration, reason));
    return record_event(task, login, "account_lockout", OUTCOME_BLOCKED, reason);
}

static bool is_locked(const struct task *task, const struct login *login)
{
    return MAXIMUM(login->account.locked_until, login->codes.locked_until) > task->now;
}

/* Each lock since the last right code lasts twice as long as the one before it. */
static const struct error *count_wrong_code(struct task *task, const struct login *login,
                                            bool *has_locked)
{
    const struct account_settings *settings = account_settings(task->settings);
    int64_t earlier_locks = login->codes.streak / settings->lockout_account_failures;
    struct lockout_policy limit = {
        .failures = settings->lockout_account_failures,
        .window = WRONG_CODE_WINDOW,
        .duration = settings->lockout_account_duration
                    << MINIMUM(earlier_locks, MAX_LOCK_DOUBLINGS),
    };
    TRY(lockouts_record_failure(task, login->codes.subject, limit, has_locked));
    struct user user = user_from_row(task->arena, login->user);
    if (*has_locked) {
        return totp_notify(task, &user, TOTP_LOCKED);
    }
    if (login->codes.streak + 1 == WRONG_CODES_BEFORE_WARNING) {
        return totp_notify(task, &user, TOTP_GUESSED);
    }
    return NULL;
}

/* Attempts on a locked account do not lengthen its lock. */
static const struct error *count_for_account(struct task *task, const struct login *login)
{
    const struct settings *settings = task->settings;
    if (is_locked(task, login)) {
        return lockouts_record_success(task, login->account.subject);
    }
    struct lockout_policy limit = {account_settings(settings)->lockout_account_failures,
                                   account_settings(settings)->lockout_window,
                                   account_settings(settings)->lockout_account_duration};
    bool has_locked = false;
    TRY(lockouts_record_failure(task, login->account.subject, limit, &has_locked));
    bool have_codes_locked = false;
    if (login->has_code) {
        TRY(count_wrong_code(task, login, &have_codes_locked));
    }
    if (!has_locked && !have_codes_locked) {
        return NULL;
    }
    return record_event(task, login, "account_lockout", OUTCOME_BLOCKED,
                        "too many failed logins for the account");
}

static const struct error *spend_code(struct task *task, struct login *login)
{
    struct user user = user_from_row(task->arena, login->user);
    bool is_accepted = false;
    TRY(totp_spend_code(task, &user, login->code, &is_accepted));
    login->failure = is_accepted ? NULL : "wrong code";
    return NULL;
}

static const struct error *record_outcome(struct task *task, struct login *login)
{
    if (login->has_code) {
        TRY(spend_code(task, login));
    }
    if (login->failure != NULL) {
        TRY(record_event(task, login, "auth_failure", OUTCOME_FAILED, login->failure));
    }
    if (!task->settings->brute_force_enabled) {
        return NULL;
    }
    if (login->failure != NULL) {
        TRY(count_for_address(task, login));
        return count_for_account(task, login);
    }
    if (login->interruption != NULL) {
        TRY(lockouts_release_turn(task, login->address.subject));
        return lockouts_release_turn(task, login->account.subject);
    }
    TRY(lockouts_record_success(task, login->address.subject));
    if (login->has_code) {
        TRY(lockouts_clear(task, login->codes.subject, NULL));
    }
    return lockouts_clear(task, login->account.subject, NULL);
}

static const char *find_failure(const struct task *task, const struct attempt *attempt,
                                const struct login *login, bool matches)
{
    if (login->user == NULL) {
        return "unknown name";
    }
    if (is_locked(task, login)) {
        return "the account is locked";
    }
    if (row_integer(login->user, "is_disabled")) {
        return "the account is disabled";
    }
    if (attempt->password == NULL) {
        return attempt->otp != NULL && totp_is_on(login->user) ? NULL : "no code can be right";
    }
    return matches ? NULL : "wrong password";
}

/* A code is looked at only when all else is right, so nobody can spend one without the password. */
static void read_code(struct task *task, const struct attempt *attempt, struct login *login)
{
    if (login->failure != NULL || !totp_is_on(login->user)) {
        return;
    }
    if (attempt->otp == NULL) {
        login->interruption = attempt->is_login ? &error_otp_required : NULL;
        return;
    }
    login->interruption =
        totp_read_code(task, row_integer(login->user, "id"), attempt->otp, &login->code);
    login->has_code = login->interruption == NULL;
}

const struct error *login_attempt(struct task *task, const struct attempt *attempt,
                                  const struct row **user)
{
    struct login login = {
        .safe_name = attempt->password == NULL ? NULL : typed_name_for_log(task->arena, attempt)};
    const char *key = users_key(task->arena, attempt->name);
    TRY(users_look_up(task, attempt->name, &login.user));
    if (task->settings->brute_force_enabled) {
        TRY(wait_for_turn(task, attempt, key, &login));
    }
    bool matches = false;
    if (attempt->password != NULL) {
        TRY(password_verify(task, login.user == NULL ? NULL : row_text(login.user, "password_hash"),
                            attempt->password, &matches));
    }
    login.failure = find_failure(task, attempt, &login, matches);
    read_code(task, attempt, &login);
    if (login.user != NULL) {
        struct user actor = user_from_row(task->arena, login.user);
        user_set_as_actor(task, &actor);
    }
    TRY(IN_TRANSACTION(&task->db, record_outcome(task, &login)));
    if (task->settings->brute_force_enabled) {
        waiters_wake_one(task->services->waiters, login.address.subject);
        waiters_wake_one(task->services->waiters, login.account.subject);
    }
    *user = login.user;
    if (login.failure == NULL) {
        return login.interruption;
    }
    return login.has_code ? &error_invalid_otp : &invalid_credentials;
}

static bool has_expired_password(const struct task *task, const struct row *row,
                                 const struct user *user)
{
    int expiry = account_settings(task->settings)->password_expiry;
    return (expiry == EXPIRY_EVERYONE || (expiry == EXPIRY_STAFF && user_is_staff(user))) &&
           task->now - row_integer(row, "password_changed_at") >=
               account_settings(task->settings)->password_max_age;
}

static const struct error *open_session(struct task *task, const struct row *row, bool is_cookie,
                                        struct credentials *credentials)
{
    /* If the password was reset, or a second factor turned on, while the password was being
     * verified, then that is not enough for a session. */
    bool is_current = false;
    TRY(user_query_record_login(task, row, &is_current));
    if (!is_current) {
        return &invalid_credentials;
    }
    struct user user = user_from_row(task->arena, row);
    user_set_as_actor(task, &user);
    TRY(sessions_open(task, &user, is_cookie, has_expired_password(task, row, &user), credentials));
    struct event event = {.type = "auth_success", .resource = user_topic(task->arena, user.id)};
    return audit_record(task, &event);
}

const struct error *login_complete(struct task *task, const struct row *user, bool is_cookie,
                                   struct credentials *credentials)
{
    return IN_TRANSACTION(&task->db, open_session(task, user, is_cookie, credentials));
}

const struct error *login_open_session(struct task *task, const struct row *user, bool is_cookie,
                                       struct credentials *credentials)
{
    return totp_is_on(user) ? &error_otp_required
                            : login_complete(task, user, is_cookie, credentials);
}

static const struct error *unlock(struct task *task, const struct row *user, bool *was_locked)
{
    TRY(lockouts_clear_user(task, row_integer(user, "id"), NULL, was_locked));
    const char *resource = user_topic(task->arena, row_integer(user, "id"));
    return *was_locked ? audit_record_action(task, "user_unlocked", resource, NULL) : NULL;
}

const struct error *accounts_unlock(struct task *task, const struct row *user, bool *was_locked)
{
    return IN_TRANSACTION(&task->db, unlock(task, user, was_locked));
}
