/* The rules of changing an address. Every write locks the user's row first, so requests,
 * confirmations and password changes for one user happen one after another. */
#include "features/accounts/email/email.h"

#include "audit/audit.h"
#include "base/crypto.h"
#include "features/accounts/email/queries.h"
#include "features/accounts/mail_limits.h"

enum {
    TOKEN_SIZE = 32,
    MAX_DAILY_REQUESTS_OF_USER = 10,
    /* Anyone can register, so the limit for each user does not bound the site's mail. */
    MAX_DAILY_REQUESTS_OF_MEMBERS = 1000
};

static const struct error invalid_link = {
    .kind = ERROR_NOT_FOUND,
    .code = "invalid_email_link",
    .message = "This link has been used, has expired or has been replaced. Ask for a new one on "
               "your account's page",
};

static const struct error address_taken = {
    .kind = ERROR_CONFLICT,
    .code = "email_taken",
    .message = "Another account has this address",
};

static const struct error no_user = {
    .kind = ERROR_NOT_FOUND, .code = "user_not_found", .message = "The account has been deleted"};

static const struct error *lock_user(struct task *task, int64_t id, const struct row **user)
{
    TRY(email_query_lock_user(&task->db, id, user));
    return *user == NULL ? &no_user : NULL;
}

static const struct error *record(struct task *task, const char *type, int64_t user_id,
                                  json_t *metadata)
{
    struct event event = {
        .type = type, .resource = user_topic(task->arena, user_id), .metadata = metadata};
    return audit_record(task, &event);
}

const struct error *email_is_taken(struct task *task, int64_t user_id, const char *email,
                                   bool *is_taken)
{
    const struct row *holder = NULL;
    TRY(users_look_up(task, email, &holder));
    *is_taken = holder != NULL && row_integer(holder, "id") != user_id;
    return NULL;
}

static const struct error *take_allowance(struct task *task, const struct row *row,
                                          const char *email)
{
    struct user user = user_from_row(task->arena, row);
    const char *key =
        arena_format(task->arena, "email changes of %s", user_topic(task->arena, user.id));
    TRY(mail_limit_take(task, key, MAX_DAILY_REQUESTS_OF_USER, "address changes for this account"));
    TRY(mail_limit_recipient(task, email_confirmation_mail.type, email));
    if (user_is_staff(&user)) {
        return NULL;
    }
    return mail_limit_take(task, "email changes", MAX_DAILY_REQUESTS_OF_MEMBERS,
                           "address changes on this site");
}

static const struct error *store_request(struct task *task, const struct row *user,
                                         const char *email)
{
    struct arena *arena = task->arena;
    int64_t id = row_integer(user, "id");
    const char *token = crypto_random_hex(arena, TOKEN_SIZE);
    const struct row *locked = NULL;
    TRY(lock_user(task, id, &locked));
    TRY(email_query_save(task, user, email, crypto_sha256_hex(arena, text_of(token)),
                         task->now + account_settings(task->settings)->email_link_lifetime));
    TRY(mail_queue(task, &email_confirmation_mail, email,
                   json_build(arena, "{s:s}", "token", token)));
    return record(task, "email_change_requested", id, json_build(arena, "{s:s}", "email", email));
}

const struct error *email_request_change(struct task *task, const struct row *user,
                                         const char *email)
{
    if (string_equals(email, row_text(user, "email"))) {
        return error_in_field(task->arena, "email", "is the one that you have already");
    }
    TRY(take_allowance(task, user, email));
    return IN_TRANSACTION(&task->db, store_request(task, user, email));
}

static const struct error *cancel(struct task *task, int64_t user_id)
{
    const struct row *user = NULL;
    int64_t deleted = 0;
    TRY(lock_user(task, user_id, &user));
    TRY(email_query_delete(&task->db, user_id, &deleted));
    if (deleted == 0) {
        return NULL;
    }
    return record(task, "email_change_requested", user_id,
                  json_build(task->arena, "{s:b}", "is_withdrawn", true));
}

const struct error *email_cancel_change(struct task *task, int64_t user_id)
{
    return IN_TRANSACTION(&task->db, cancel(task, user_id));
}

const struct error *email_find_change(struct task *task, const char *token,
                                      const struct row **change)
{
    TRY(email_query_by_token(task, crypto_sha256_hex(task->arena, text_of(token)), change));
    return *change == NULL ? &invalid_link : NULL;
}

static const struct error *tell_old_address(struct task *task, const struct row *user,
                                            const char *email, bool is_by_admin)
{
    json_t *data =
        json_build(task->arena, "{s:s, s:s, s:b}", "username", row_text(user, "username"), "email",
                   email, "is_by_admin", is_by_admin);
    return mail_queue_notice(task, &email_changed_mail, email_changed_mail.type,
                             row_text(user, "email"), data);
}

/* `user` is the locked row. The unique index decides between two users who race for an address. */
static const struct error *replace_address(struct task *task, const struct row *user,
                                           const char *email, bool is_by_admin)
{
    int64_t id = row_integer(user, "id");
    bool is_taken = false;
    TRY(email_is_taken(task, id, email, &is_taken));
    if (is_taken) {
        return &address_taken;
    }
    const struct error *error =
        email_query_set(&task->db, id, email, users_key(task->arena, email));
    if (error != NULL) {
        return error->kind == ERROR_CONFLICT ? &address_taken : error;
    }
    TRY(email_query_delete(&task->db, id, NULL));
    TRY(user_query_delete_reset(&task->db, id));
    TRY(db_invalidate(&task->db, user_topic(task->arena, id)));
    TRY(tell_old_address(task, user, email, is_by_admin));
    return record(task, "email_changed", id,
                  json_build(task->arena, "{s:s, s:s, s:b}", "email", email, "previous_email",
                             row_text(user, "email"), "is_by_admin", is_by_admin));
}

static const struct error *confirm(struct task *task, int64_t user_id, const char *token)
{
    const struct row *user = NULL;
    const struct row *change = NULL;
    TRY(lock_user(task, user_id, &user));
    TRY(email_find_change(task, token, &change));
    struct user actor = user_from_row(task->arena, user);
    user_set_as_actor(task, &actor);
    return replace_address(task, user, row_text(change, "email"), false);
}

const struct error *email_confirm_change(struct task *task, const char *token)
{
    const struct row *change = NULL;
    TRY(email_find_change(task, token, &change));
    return IN_TRANSACTION(&task->db, confirm(task, row_integer(change, "user_id"), token));
}

static const struct error *set_by_admin(struct task *task, int64_t user_id, const char *email)
{
    const struct row *user = NULL;
    TRY(lock_user(task, user_id, &user));
    if (string_equals(email, row_text(user, "email"))) {
        return NULL;
    }
    return replace_address(task, user, email, true);
}

const struct error *email_set(struct task *task, int64_t user_id, const char *email)
{
    return IN_TRANSACTION(&task->db, set_by_admin(task, user_id, email));
}
