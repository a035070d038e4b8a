#include "auth/sessions.h"

#include "audit/audit.h"
#include "auth/access_token.h"
#include "auth/session_queries.h"
#include "base/lifetime.h"
#include "core/cached.h"

enum {
    SELECTOR_SIZE = 16,
    VERIFIER_SIZE = 32
};

const struct error error_bad_credentials = {
    .kind = ERROR_UNAUTHENTICATED,
    .code = "invalid_credentials",
    .message = "Invalid credentials",
    .cause = "no session has this token",
    .event = "auth_failure",
};

static const struct error *refuse(struct task *task, const char *reason)
{
    return error_because(task->arena, &error_bad_credentials, "%s", reason);
}

static struct session_secret new_secret(struct arena *arena, const char **token)
{
    const char *selector = crypto_random_hex(arena, SELECTOR_SIZE);
    const char *verifier = crypto_random_hex(arena, VERIFIER_SIZE);
    *token = arena_format(arena, "%s.%s", selector, verifier);
    return (struct session_secret){selector, crypto_sha256_hex(arena, text_of(verifier))};
}

static bool read_secret(struct arena *arena, struct text token, struct session_secret *secret)
{
    struct text selector = text_cut(&token, '.');
    *secret = (struct session_secret){text_copy(arena, selector), crypto_sha256_hex(arena, token)};
    return selector.length == 2 * SELECTOR_SIZE && text_is_word(selector, "");
}

static bool verifier_matches(const struct row *row, const char *column,
                             struct session_secret secret)
{
    return row != NULL &&
           crypto_equals(text_of(row_text(row, column)), text_of(secret.verifier_hash));
}

static int64_t time_of_check(const struct row *row)
{
    int64_t checked_at = row_integer(row, "checked_at");
    return checked_at != 0 ? checked_at : row_integer(row, "created_at");
}

static struct session *session_from(struct arena *arena, const struct settings *settings,
                                    const struct row *row)
{
    struct session *session = ARENA_NEW(arena, struct session);
    *session = (struct session){
        .id = row_integer(row, "id"),
        .user = user_from_row(arena, row),
        .is_cookie = row_integer(row, "is_cookie") != 0,
        .must_change_password = row_integer(row, "must_change_password") != 0,
        .has_second_factor = row_integer(row, "totp_enabled_at") != 0,
        .expires_at = MINIMUM(row_integer(row, "created_at") + settings->session_absolute_timeout,
                              row_integer(row, "refreshed_at") + settings->refresh_token_lifetime),
        .not_before = MAXIMUM(row_integer(row, "created_at") - settings->session_absolute_timeout,
                              row_integer(row, "refreshed_at") - settings->refresh_token_lifetime),
        .checked_at = time_of_check(row),
        .fingerprint = arena_copy(arena, row_text(row, "fingerprint")),
        .agent_fingerprint = arena_copy(arena, row_text(row, "agent_fingerprint")),
    };
    session->must_enrol = !session->has_second_factor && user_needs_totp(&session->user, settings);
    return session;
}

static const struct error *issue(struct task *task, int64_t id, struct credentials *credentials)
{
    const struct row *row = NULL;
    TRY(session_query_by_id(&task->db, id, &row));
    if (row == NULL) {
        return refuse(task, "the account is disabled");
    }
    struct session *session = session_from(task->arena, task->settings, row);
    credentials->session = session;
    credentials->access_token = NULL;
    if (!session->is_cookie) {
        session->expires_at =
            MINIMUM(session->expires_at, task->now + task->settings->access_token_lifetime);
        struct access_claims claims = {
            .user_id = session->user.id,
            .session_id = id,
            .generation = row_integer(row, "generation"),
            .expires_at = session->expires_at,
        };
        credentials->access_token = access_token_write(task, &claims);
    }
    return NULL;
}

const struct error *sessions_open(struct task *task, const struct user *user, bool is_cookie,
                                  bool must_change_password, struct credentials *credentials)
{
    struct arena *arena = task->arena;
    struct address_text address = address_to_text(&task->actor.address);
    struct session_record record = {
        .user_id = user->id,
        .secret = new_secret(arena, &credentials->secret),
        .is_cookie = is_cookie,
        .must_change_password = must_change_password,
        .ip_address = address.string,
        .user_agent = actor_agent(arena, &task->actor),
        .fingerprint = actor_fingerprint(arena, &task->actor, true),
        .agent_fingerprint = actor_fingerprint(arena, &task->actor, false),
    };
    int64_t id = 0;
    TRY(session_query_insert(task, &record, &id));
    return issue(task, id, credentials);
}

static const struct error *record_end(struct task *task, int64_t user_id, const char *reason,
                                      bool is_suspicious)
{
    const char *topic = user_topic(task->arena, user_id);
    TRY(db_invalidate(&task->db, topic));
    struct event event = {
        .type = "session_invalidated",
        .outcome = is_suspicious ? OUTCOME_BLOCKED : OUTCOME_SUCCESS,
        .resource = topic,
        .metadata = json_build(task->arena, "{s:s}", "reason", reason),
        .is_suspicious = is_suspicious,
        .is_follow_up = true,
    };
    return audit_record(task, &event);
}

static const struct error *delete_session(struct task *task, int64_t user_id, int64_t id,
                                          const char *reason, bool is_suspicious, bool *was_found)
{
    int64_t count = 0;
    TRY(session_query_delete(&task->db, user_id, id, &count));
    if (was_found != NULL) {
        *was_found = count > 0;
    }
    return count == 0 ? NULL : record_end(task, user_id, reason, is_suspicious);
}

/* Ends a session whose credential seems to be stolen. The thief and the owner cannot be told apart,
 * so both must sign in again. */
static const struct error *end_as_stolen(struct task *task, const struct session *session,
                                         const char *reason)
{
    struct actor caller = task->actor;
    user_set_as_actor(task, &session->user);
    const struct error *error = IN_TRANSACTION(
        &task->db, delete_session(task, session->user.id, session->id, reason, true, NULL));
    task->actor = caller;
    return error != NULL ? error : refuse(task, reason);
}

static bool has_same_fingerprint(struct task *task, const struct session *session)
{
    bool is_roaming = session->is_cookie && session->user.role == ROLE_MEMBER;
    int binding =
        is_roaming ? task->settings->member_cookie_binding : task->settings->session_binding;
    bool binds_address = binding == BINDING_ADDRESS_AND_AGENT;
    return binding == BINDING_NONE ||
           string_equals(actor_fingerprint(task->arena, &task->actor, binds_address),
                         binds_address ? session->fingerprint : session->agent_fingerprint);
}

static const struct error *check_lifetime(struct task *task, const struct session *session)
{
    if (session->expires_at <= task->now) {
        return refuse(task, "the token has expired");
    }
    if (task->now <= session->not_before) {
        return refuse(task, "the token was issued while the clock was ahead");
    }
    return NULL;
}

static const struct error *check_use(struct task *task, const struct session *session)
{
    TRY(check_lifetime(task, session));
    return has_same_fingerprint(task, session)
               ? NULL
               : end_as_stolen(task, session, "the fingerprint changed");
}

static struct session *keep(struct task *task, struct cache_entry *entry, const struct row *row)
{
    cache_entry_depends_on(entry, user_topic(task->arena, row_integer(row, "user_id")));
    return session_from(cache_entry_arena(entry), task->settings, row);
}

static const struct error *load_cookie(struct task *task, struct cache_entry *entry,
                                       struct text cookie, const void **value)
{
    struct session_secret secret;
    const struct row *row = NULL;
    if (read_secret(task->arena, cookie, &secret)) {
        TRY(session_query_by_selector(&task->db, secret.selector, &row));
    }
    if (!verifier_matches(row, "verifier_hash", secret) || !row_integer(row, "is_cookie")) {
        return &error_bad_credentials;
    }
    *value = keep(task, entry, row);
    return NULL;
}

static const struct error *load_access_token(struct task *task, struct cache_entry *entry,
                                             struct text token, const void **value)
{
    struct access_claims claims;
    if (!access_token_read(task, token.bytes, &claims)) {
        return refuse(task, "the token is not signed by this site");
    }
    const struct row *row = NULL;
    TRY(session_query_by_id(&task->db, claims.session_id, &row));
    if (row == NULL || row_integer(row, "user_id") != claims.user_id ||
        row_integer(row, "generation") != claims.generation || row_integer(row, "is_cookie")) {
        return &error_bad_credentials;
    }
    struct session *session = keep(task, entry, row);
    session->expires_at = MINIMUM(session->expires_at, claims.expires_at);
    int64_t issued_at = row_integer(row, "refreshed_at");
    session->not_before =
        MAXIMUM(session->not_before, issued_at - task->settings->access_token_lifetime);
    *value = session;
    return NULL;
}

static const struct cache_kind cookies = {.load = load_cookie};
static const struct cache_kind access_tokens = {.load = load_access_token};

const struct error *sessions_authenticate(struct task *task, struct text credential, bool is_cookie,
                                          const struct session **session)
{
    const void *value = NULL;
    TRY(cache_get(task, is_cookie ? &cookies : &access_tokens, credential, &value));
    TRY(check_use(task, value));
    *session = value;
    tally_count(task, &session_uses, (*session)->id);
    return NULL;
}

const struct error *sessions_authenticate_unbound(struct task *task, struct text credential,
                                                  bool is_cookie, const struct session **session)
{
    const void *value = NULL;
    TRY(cache_get(task, is_cookie ? &cookies : &access_tokens, credential, &value));
    TRY(check_lifetime(task, value));
    *session = value;
    return NULL;
}

/* The key is a session's id, as bytes. */
static const struct error *load_session(struct task *task, struct cache_entry *entry,
                                        struct text key, const void **value)
{
    int64_t id = 0;
    const struct row *row = NULL;
    memcpy(&id, key.bytes, sizeof id);
    TRY(session_query_by_id(&task->db, id, &row));
    if (row == NULL) {
        return refuse(task, "the session ended during the request");
    }
    *value = keep(task, entry, row);
    return NULL;
}

const struct error *sessions_confirm(struct task *task, int64_t id, const struct session **session)
{
    static const struct cache_kind by_id = {.load = load_session};
    const void *value = NULL;
    TRY(cache_get(task, &by_id, (struct text){(const char *)&id, sizeof id}, &value));
    *session = value;
    return NULL;
}

const struct error *sessions_has_recent_check(struct task *task, const struct session *session,
                                              bool *is_recent)
{
    int64_t lifetime = task->settings->recent_check_lifetime;
    *is_recent = lifetime_covers(session->checked_at, lifetime, task->now);
    if (*is_recent) {
        return NULL;
    }
    /* The cache may not have heard yet of a check that another node has just made. */
    const struct row *row = NULL;
    TRY(session_query_by_id(&task->db, session->id, &row));
    *is_recent = row != NULL && lifetime_covers(time_of_check(row), lifetime, task->now);
    return NULL;
}

const struct error *sessions_record_check(struct task *task, const struct session *session)
{
    TRY(session_query_record_check(task, session->id));
    return db_invalidate(&task->db, user_topic(task->arena, session->user.id));
}

static const struct error *refuse_spent(struct task *task, struct session_secret secret)
{
    const struct row *row = NULL;
    TRY(session_query_by_spent(&task->db, secret.selector, &row));
    if (!verifier_matches(row, "spent_hash", secret)) {
        return &error_bad_credentials;
    }
    if (lifetime_covers(row_integer(row, "spent_at"), task->settings->refresh_token_grace,
                        task->now)) {
        return refuse(task, "the refresh token has just been exchanged");
    }
    return end_as_stolen(task, session_from(task->arena, task->settings, row),
                         "a spent refresh token was used again");
}

static const struct error *rotate(struct task *task, const struct row *row,
                                  struct credentials *credentials)
{
    bool has_rotated = false;
    TRY(session_query_rotate(task, row, new_secret(task->arena, &credentials->secret),
                             &has_rotated));
    if (!has_rotated) {
        return refuse(task, "the refresh token has just been exchanged");
    }
    TRY(db_invalidate(&task->db, user_topic(task->arena, row_integer(row, "user_id"))));
    return issue(task, row_integer(row, "id"), credentials);
}

const struct error *sessions_refresh(struct task *task, struct text token,
                                     struct credentials *credentials)
{
    struct session_secret secret;
    if (!read_secret(task->arena, token, &secret)) {
        return &error_bad_credentials;
    }
    const struct row *row = NULL;
    TRY(session_query_by_selector(&task->db, secret.selector, &row));
    if (row == NULL) {
        return refuse_spent(task, secret);
    }
    if (!verifier_matches(row, "verifier_hash", secret) || row_integer(row, "is_cookie")) {
        return &error_bad_credentials;
    }
    TRY(check_use(task, session_from(task->arena, task->settings, row)));
    return IN_TRANSACTION(&task->db, rotate(task, row, credentials));
}

const struct error *sessions_end(struct task *task, int64_t user_id, int64_t id, const char *reason,
                                 bool *was_found)
{
    return IN_TRANSACTION(&task->db, delete_session(task, user_id, id, reason, false, was_found));
}

static const struct error *delete_others(struct task *task, int64_t user_id, int64_t kept_id,
                                         const char *reason)
{
    int64_t count = 0;
    TRY(session_query_delete_others(&task->db, user_id, kept_id, &count));
    TRY(session_query_unrestrict(&task->db, user_id));
    return count == 0 ? db_invalidate(&task->db, user_topic(task->arena, user_id))
                      : record_end(task, user_id, reason, false);
}

const struct error *sessions_end_others(struct task *task, int64_t user_id, int64_t kept_id,
                                        const char *reason)
{
    return IN_TRANSACTION(&task->db, delete_others(task, user_id, kept_id, reason));
}

const struct error *sessions_list(struct task *task, int64_t user_id, const struct row **rows)
{
    return session_query_list(task, user_id, rows);
}

const struct error *sessions_prune(struct task *task)
{
    return session_query_prune(task);
}
