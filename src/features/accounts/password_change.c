/* Changing a password, and resetting a forgotten one. */
#include "features/accounts/rules.h"

#include "audit/audit.h"
#include "auth/lockouts.h"
#include "base/text/encoding.h"
#include "core/counters.h"
#include "core/keyring.h"
#include "features/accounts/password.h"
#include "features/accounts/reset_mail.h"
#include "features/accounts/settings.h"

enum {
    RESET_TOKEN_SIZE = 32
};

struct replacement {
    const struct row *user;
    const char *hash;
    bool is_reset;
    int64_t kept_session;
};

static const struct error invalid_reset_link = {
    .kind = ERROR_NOT_FOUND,
    .code = "invalid_reset_link",
    .message = "This link has been used or has expired. Ask for a new one",
};

static const struct error changed_meanwhile = {
    .kind = ERROR_CONFLICT,
    .code = "conflict",
    .message = "The password has just been changed by another request",
};

static const struct error *store(struct task *task, const struct replacement *replacement)
{
    int64_t id = row_integer(replacement->user, "id");
    bool is_current = false;
    TRY(user_query_set_password(task, replacement->user, replacement->hash, replacement->is_reset,
                                &is_current));
    if (!is_current) {
        return &changed_meanwhile;
    }
    bool was_locked = false;
    /* Wrong codes still count. Otherwise whoever reads the user's mail could guess without end. */
    if (replacement->is_reset) {
        TRY(lockouts_clear_user(task, id, GUESS_CODE, &was_locked));
    }
    TRY(sessions_end_others(task, id, replacement->kept_session, "the password was changed"));
    struct event event = {
        .type = "password_changed",
        .resource = user_topic(task->arena, id),
        .metadata = json_build(task->arena, "{s:b}", "is_reset", replacement->is_reset),
    };
    if (was_locked) {
        json_set_boolean(event.metadata, "ended_lockout", true);
    }
    return audit_record(task, &event);
}

static const struct error *replace(struct task *task, struct replacement *replacement,
                                   const char *password)
{
    struct strings history;
    const char *problem = NULL;
    TRY(user_query_history(task, row_integer(replacement->user, "id"), &history));
    TRY(password_validate(task, password, row_text(replacement->user, "username"), history,
                          &problem));
    if (problem != NULL) {
        return error_in_field(task->arena, "new_password", "%s", problem);
    }
    TRY(password_hash(task, password, &replacement->hash));
    return IN_TRANSACTION(&task->db, store(task, replacement));
}

const struct error *password_change(struct task *task, const struct row *user, const char *password,
                                    int64_t kept_session)
{
    return replace(task, &(struct replacement){.user = user, .kept_session = kept_session},
                   password);
}

const struct error *accounts_reset_password(struct task *task, const struct row *user,
                                            const char *password)
{
    return replace(task, &(struct replacement){.user = user, .is_reset = true}, password);
}

static const struct error *store_reset(struct task *task, int64_t id, const char *token,
                                       int64_t expires_at)
{
    TRY(user_query_save_reset(task, id, crypto_sha256_hex(task->arena, text_of(token)),
                              expires_at));
    return audit_record_action(task, "reset_link_issued", user_topic(task->arena, id), NULL);
}

static struct reset_link link_with(struct task *task, const char *token)
{
    return (struct reset_link){
        .url = arena_format(task->arena, "%s/reset/%s", task->settings->public_url, token),
        .expires_at = task->now + account_settings(task->settings)->reset_link_lifetime,
    };
}

static const struct error *issue(struct task *task, const struct row *user, const char *token,
                                 struct reset_link *link)
{
    if (row_integer(user, "is_disabled")) {
        return error_new(task->arena, ERROR_CONFLICT, "user_disabled",
                         "This account is disabled. Enable it first");
    }
    *link = link_with(task, token);
    return IN_TRANSACTION(&task->db,
                          store_reset(task, row_integer(user, "id"), token, link->expires_at));
}

const struct error *accounts_issue_reset(struct task *task, const struct row *user,
                                         struct reset_link *link)
{
    return issue(task, user, crypto_random_hex(task->arena, RESET_TOKEN_SIZE), link);
}

static const char *derive_token(struct task *task, const struct row *user, const char *seed)
{
    struct digest key = keyring_derive(task->services->keyring, "reset link");
    const char *owner = user_topic(task->arena, row_integer(user, "id"));
    struct digest token =
        crypto_hmac(&key, text_of(arena_format(task->arena, "%s %s", owner, seed)));
    return hex_encode(task->arena, digest_text(&token));
}

const struct error *accounts_issue_seeded_reset(struct task *task, const struct row *user,
                                                const char *seed, struct reset_link *link)
{
    return issue(task, user, derive_token(task, user, seed), link);
}

const struct error *accounts_renew_seeded_reset(struct task *task, const struct row *user,
                                                const char *seed, int64_t password_changed_at,
                                                struct reset_link *link)
{
    const char *token = derive_token(task, user, seed);
    const char *hash = crypto_sha256_hex(task->arena, text_of(token));
    bool is_renewed = false;
    *link = link_with(task, token);
    TRY(IN_TRANSACTION(&task->db,
                       user_query_renew_reset(task, row_integer(user, "id"), hash, link->expires_at,
                                              password_changed_at, &is_renewed)));
    if (!is_renewed) {
        link->url = NULL;
    }
    return NULL;
}

/* Requests beyond mail_reset_rate in an hour are silently dropped, so that nobody can flood someone
 * else's inbox. */
const struct error *password_request_reset(struct task *task, const char *email)
{
    const char *email_key = users_key(task->arena, email);
    const struct row *user = NULL;
    TRY(users_look_up(task, email, &user));
    const char *key = arena_format(task->arena, "reset mail %s",
                                   crypto_sha256_hex(task->arena, text_of(email_key)));
    struct count count;
    TRY(counters_take(
        task, text_of(key),
        (struct window){.limit = account_settings(task->settings)->mail_reset_rate, .length = HOUR},
        &count));
    struct event event = {.type = RESET_REQUESTED,
                          .metadata = json_build(task->arena, "{s:s}", "email", email)};
    if (!count.is_admitted) {
        return NULL;
    }
    /* The audit event triggers the mail, so the event for a real account must never be folded into
     * a summary. Anyone can make up unlimited addresses, so their events count against the audit
     * log's budget. While it lasts they are written in the same way, so that the response takes as
     * long. */
    return user != NULL ? audit_record(task, &event) : audit_record_within_budget(task, &event);
}

const struct error *password_find_reset(struct task *task, const char *token,
                                        const struct row **user)
{
    TRY(user_query_by_reset(task, crypto_sha256_hex(task->arena, text_of(token)), user));
    return *user == NULL ? &invalid_reset_link : NULL;
}

const struct error *accounts_prune(struct task *task)
{
    TRY(lockouts_prune(task, GUESS_PASSWORD, account_settings(task->settings)->lockout_window));
    TRY(lockouts_prune(task, GUESS_CODE, WRONG_CODE_WINDOW));
    return user_query_prune_resets(&task->db, task->now);
}
