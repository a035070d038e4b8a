/* Making, finding and changing users. */
#include "features/accounts/rules.h"

#include "audit/audit.h"
#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "core/counters.h"
#include "core/keyring.h"
#include "features/accounts/email/queries.h"
#include "features/accounts/password.h"
#include "features/accounts/settings.h"
#include "features/site/site.h"

/* A transaction that counts the admins before it acts holds this lock. Otherwise two of them could
 * each remove an admin in the belief that another remains. */
#define ADMINS_LOCK "admins"

enum {
    MIN_USERNAME_LENGTH = 2,
    /* The whole site accepts rate_limit_auth times this many registrations in an hour. */
    REGISTRATION_RATE_FACTOR = 100
};

static const struct error setup_is_over = {
    .kind = ERROR_NOT_FOUND,
    .code = "not_found",
    .message = "This set-up link is wrong, or the site has been set up already",
};

static const char *username_problem(struct arena *arena, const char *username)
{
    char *rest = arena_copy(arena, unicode_fold(arena, username));
    size_t length = unicode_length(text_of(rest));
    bool starts_well = strchr("._-", *rest) == NULL;
    for (char *byte = rest; *byte != '\0'; byte++) {
        *byte = (char)(strchr("._-", *byte) != NULL ? '0' : *byte);
    }
    unsigned classes = unicode_classes(text_of(rest));
    /* A name must contain a letter, so that it cannot be mistaken for an id. */
    bool has_letter = (classes & (CHARACTER_UPPER | CHARACTER_LOWER | CHARACTER_CASELESS)) != 0;
    if (length < MIN_USERNAME_LENGTH || !starts_well || !has_letter ||
        (classes & CHARACTER_OTHER) != 0) {
        return "must have two or more letters and digits, and may have . _ - between them";
    }
    return NULL;
}

static const struct error *check_not_taken(struct task *task, const struct user_record *record)
{
    const struct row *by_name = NULL;
    const struct row *by_email = NULL;
    TRY(user_query_by_key(&task->db, record->username_key, &by_name));
    TRY(users_look_up(task, record->email, &by_email));
    if (by_name == NULL && by_email == NULL) {
        return NULL;
    }
    struct error *error =
        error_in_fields(task->arena, json_build(task->arena, "{s:s*, s:s*}", "username",
                                                by_name ? "is taken" : NULL, "email",
                                                by_email ? "already has an account" : NULL));
    error->kind = ERROR_CONFLICT;
    error->code = "conflict";
    return error;
}

const struct error *users_prepare(struct task *task, const struct new_account *account,
                                  struct user_record *record)
{
    struct arena *arena = task->arena;
    const char *name_problem = username_problem(arena, account->username);
    const char *password_problem = NULL;
    if (account->password != NULL) {
        TRY(password_validate(task, account->password, account->username, (struct strings){0},
                              &password_problem));
    }
    if (name_problem != NULL || password_problem != NULL) {
        return error_in_fields(arena, json_build(arena, "{s:s*, s:s*}", "username", name_problem,
                                                 "password", password_problem));
    }
    *record = (struct user_record){
        .username = account->username,
        .email = account->email,
        .username_key = unicode_fold(arena, account->username),
        .email_key = users_key(arena, account->email),
        .role = account->role,
    };
    TRY(check_not_taken(task, record));
    if (account->password == NULL) {
        return NULL;
    }
    return password_hash(task, account->password, &record->password_hash);
}

static json_t *audit_metadata_of(struct arena *arena, const struct row *user)
{
    return json_build(arena, "{s:s, s:s, s:b}", "username", row_text(user, "username"), "role",
                      row_text(user, "role"), "is_disabled", row_integer(user, "is_disabled") != 0);
}

static const struct error *insert(struct task *task, const struct user_record *record,
                                  bool is_self_registration, const struct row **user)
{
    int64_t id = 0;
    TRY(user_query_insert(task, record, &id));
    TRY(user_query_by_id(&task->db, id, user));
    const char *resource = user_topic(task->arena, id);
    if (!is_self_registration) {
        return audit_record_action(task, "user_created", resource,
                                   audit_metadata_of(task->arena, *user));
    }
    struct user actor = user_from_row(task->arena, *user);
    user_set_as_actor(task, &actor);
    struct event event = {.type = "user_registered",
                          .resource = resource,
                          .metadata = audit_metadata_of(task->arena, *user)};
    return audit_record(task, &event);
}

const struct error *accounts_create(struct task *task, const struct new_account *account,
                                    const struct row **user)
{
    struct user_record record = {0};
    TRY(users_prepare(task, account, &record));
    return IN_TRANSACTION(&task->db, insert(task, &record, false, user));
}

const struct error *users_insert_invited(struct task *task, const struct user_record *record,
                                         const struct row **user)
{
    return insert(task, record, true, user);
}

const struct error *users_check_registration(struct task *task)
{
    int64_t admins = 0;
    TRY(user_query_count_admins(&task->db, &admins));
    if (admins == 0 || account_settings(task->settings)->registration == REGISTRATION_CLOSED) {
        return error_new(task->arena, ERROR_FORBIDDEN, "registration_closed", "%s",
                         admins == 0 ? "This site has not been set up yet"
                                     : "Registration is closed. Ask an admin for an account");
    }
    return NULL;
}

/* A registration is counted after the insert, so that one which fails on a taken name does not use
 * up the site's hourly limit. */
static const struct error *insert_registered(struct task *task, const struct user_record *record,
                                             const struct row **user)
{
    static const struct error too_many = {
        .kind = ERROR_TOO_MANY,
        .code = "too_many_registrations",
        .message = "Too many people have registered in the last hour. Try again later",
        .cause = "too many registrations on the whole site",
        .event = "rate_limit_exceeded",
    };
    struct actor anonymous = task->actor;
    TRY(insert(task, record, true, user));
    if (!task->settings->rate_limit_enabled) {
        return NULL;
    }
    struct window hour = {.limit = task->settings->rate_limit_auth * REGISTRATION_RATE_FACTOR,
                          .length = HOUR};
    struct count count;
    TRY(counters_take(task, TEXT("registrations"), hour, &count));
    if (!count.is_admitted) {
        task->actor = anonymous; /* the new account, which became the actor, is rolled back */
        return &too_many;
    }
    return NULL;
}

const struct error *users_register(struct task *task, const struct new_account *account,
                                   const struct row **user)
{
    struct user_record record = {0};
    TRY(users_check_registration(task));
    TRY(users_prepare(task, account, &record));
    record.role = ROLE_MEMBER;
    return IN_TRANSACTION(&task->db, insert_registered(task, &record, user));
}

/* The set-up token is derived from app_key, so that every start and every node prints the same one.
 * It works only once, because the last admin can never be removed. */
static const char *setup_token(struct task *task)
{
    struct digest token = keyring_derive(task->services->keyring, "setup token");
    return base64_encode(task->arena, digest_text(&token), BASE64_URL);
}

const struct error *accounts_setup_url(struct task *task, const char **url)
{
    int64_t admins = 0;
    TRY(user_query_count_admins(&task->db, &admins));
    *url = admins > 0 ? NULL
                      : arena_format(task->arena, "%s/setup/%s", task->settings->public_url,
                                     setup_token(task));
    return NULL;
}

const struct error *users_check_setup(struct task *task, const char *token)
{
    int64_t admins = 0;
    TRY(user_query_count_admins(&task->db, &admins));
    if (admins != 0 || !crypto_equals(text_of(token), text_of(setup_token(task)))) {
        return &setup_is_over;
    }
    return NULL;
}

static const struct error *insert_first_admin(struct task *task, const char *token,
                                              const struct user_record *record,
                                              const json_t *site_fields, const struct row **user)
{
    TRY(db_lock(&task->db, ADMINS_LOCK));
    TRY(users_check_setup(task, token));
    TRY(site_set_up(task, site_fields));
    return insert(task, record, true, user);
}

const struct error *users_set_up(struct task *task, const char *token,
                                 const struct new_account *account, const json_t *site_fields,
                                 const struct row **user)
{
    struct user_record record = {0};
    TRY(users_check_setup(task, token));
    TRY(users_prepare(task, account, &record));
    record.role = ROLE_ADMIN;
    return IN_TRANSACTION(&task->db, insert_first_admin(task, token, &record, site_fields, user));
}

static const struct error *require_found(struct task *task, const struct row *user,
                                         const char *reference)
{
    if (user == NULL || row_value(user, "deleted_at")->type != DB_NULL) {
        return error_new(task->arena, ERROR_NOT_FOUND, "user_not_found", "There is no user %s",
                         reference);
    }
    return NULL;
}

const struct error *accounts_find(struct task *task, const char *reference, const struct row **user)
{
    int64_t id = 0;
    if (text_to_integer(text_of(reference), &id)) {
        TRY(user_query_by_id(&task->db, id, user));
    } else {
        TRY(users_look_up(task, reference, user));
    }
    return require_found(task, *user, reference);
}

const struct error *accounts_find_by_name(struct task *task, const char *name,
                                          const struct row **user)
{
    const char *key = unicode_fold(task->arena, name);
    *user = NULL;
    if (strchr(key, '@') == NULL) {
        TRY(user_query_by_key(&task->db, key, user));
    }
    return require_found(task, *user, name);
}

const struct error *accounts_list(struct task *task, const struct user_filter *filter,
                                  const struct row **users, int64_t *total)
{
    const char *key = filter->query == NULL ? NULL : users_key(task->arena, filter->query);
    return user_query_list(&task->db, filter, key, users, total);
}

static const struct error *change(struct task *task, const enum role *role, const bool *is_disabled,
                                  const struct row **user)
{
    int64_t id = row_integer(*user, "id");
    TRY(db_lock(&task->db, ADMINS_LOCK));
    TRY(user_query_by_id(&task->db, id, user));
    bool will_be_disabled =
        is_disabled != NULL ? *is_disabled : row_integer(*user, "is_disabled") != 0;
    TRY(user_query_set_role_and_state(&task->db, id,
                                      role != NULL ? *role : user_from_row(task->arena, *user).role,
                                      will_be_disabled));
    int64_t admins = 0;
    TRY(user_query_count_admins(&task->db, &admins));
    if (admins == 0) {
        return error_new(task->arena, ERROR_CONFLICT, "last_admin",
                         "This is the last admin. Make someone else an admin first");
    }
    if (will_be_disabled) {
        TRY(sessions_end_others(task, id, 0, "the account was disabled"));
        TRY(user_query_delete_reset(&task->db, id));
        TRY(email_query_delete(&task->db, id, NULL));
    }
    TRY(invitations_review(task, id));
    TRY(db_invalidate(&task->db, user_topic(task->arena, id)));
    TRY(user_query_by_id(&task->db, id, user));
    return audit_record_action(task, "user_changed", user_topic(task->arena, id),
                               audit_metadata_of(task->arena, *user));
}

const struct error *users_change(struct task *task, const enum role *role, const bool *is_disabled,
                                 const struct row **user)
{
    return IN_TRANSACTION(&task->db, change(task, role, is_disabled, user));
}

const struct error *users_promote(struct task *task, int64_t id, enum role role)
{
    const struct row *user = NULL;
    TRY(db_lock(&task->db, ADMINS_LOCK));
    TRY(accounts_find(task, arena_format(task->arena, "%lld", (long long)id), &user));
    if (user_from_row(task->arena, user).role >= role) {
        return NULL;
    }
    return change(task, &role, NULL, &user);
}

static const struct error *set_display_name(struct task *task, int64_t id, const char *name,
                                            const struct row **user)
{
    TRY(user_query_by_id(&task->db, id, user));
    name = row_text_changed(*user, "display_name", name);
    if (text_is(text_of(name), text_of(row_text(*user, "display_name")).bytes)) {
        return NULL;
    }
    TRY(user_query_set_display_name(&task->db, id, name));
    /* Any section of the public site may show its authors. */
    for (const struct section *const *section = feature_sections(task); *section != NULL;
         section++) {
        TRY(db_invalidate(&task->db, (*section)->topic));
    }
    TRY(user_query_by_id(&task->db, id, user));
    json_t *metadata = audit_metadata_of(task->arena, *user);
    json_set_text(metadata, "display_name", name);
    return audit_record_action(task, "user_changed", user_topic(task->arena, id), metadata);
}

const struct error *users_set_display_name(struct task *task, int64_t id, const char *name,
                                           const struct row **user)
{
    return IN_TRANSACTION(&task->db, set_display_name(task, id, name, user));
}
