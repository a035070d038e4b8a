/* Deleting an account. features/user_data.h gives the design. */
#include "features/accounts/data/data.h"

#include "audit/audit.h"
#include "base/log.h"
#include "features/accounts/data/queries.h"
#include "features/accounts/mail_limits.h"
#include "features/accounts/queries.h"

enum {
    ERASURE_BATCH_SIZE = 500,
    /* A deletion makes this many passes over the erasures, and leaves the rest to the job. */
    MAX_IMMEDIATE_PASSES = 4
};

static const struct error is_staff = {
    .kind = ERROR_CONFLICT,
    .code = "is_staff",
    .message = "A staff account cannot be deleted. An admin must make it a member first",
};

static const struct error *write_goodbye(struct task *task, const struct mail *mail,
                                         struct mail_content *content)
{
    content->subject = "Your account is deleted";
    content->body = arena_format(
        task->arena,
        "The account %s at %s has been deleted%s. That cannot be undone.\n\nIf you have bought "
        "something there, the link in your receipt keeps working.",
        json_get_text(mail->data, "username"), task->settings->public_url,
        json_get_boolean(mail->data, "is_own") ? ", as you asked" : " by an admin");
    return NULL;
}

const struct mail_kind goodbye_mail = {.type = "account_deleted", .write = write_goodbye};

const struct error *accounts_preview_deletion(struct task *task, const struct row *user,
                                              struct deletion_preview *preview)
{
    struct user person = user_from_row(task->arena, user);
    *preview = (struct deletion_preview){0};
    if (user_is_staff(&person)) {
        strings_add(task->arena, &preview->obstacles,
                    arena_format(task->arena, "%s.", is_staff.message));
    }
    for (const struct feature *const *feature = task->services->features; *feature != NULL;
         feature++) {
        const struct user_data *data = (*feature)->user_data;
        if (data != NULL && data->preview != NULL) {
            TRY(data->preview(task, person.id, preview));
        }
    }
    return NULL;
}

static const struct error *release_features(struct task *task, const struct user *user)
{
    for (const struct feature *const *feature = task->services->features; *feature != NULL;
         feature++) {
        const struct user_data *data = (*feature)->user_data;
        if (data != NULL && data->release != NULL) {
            TRY(data->release(task, user));
        }
        /* Any section of the public site may show the name of an author or an owner. */
        if ((*feature)->section != NULL) {
            TRY(db_invalidate(&task->db, (*feature)->section->topic));
        }
    }
    return NULL;
}

/* The update decides a race with a change of role, so the last admin can never go. */
static const struct error *close_account(struct task *task, const struct user *user)
{
    struct arena *arena = task->arena;
    int64_t changed = 0;
    TRY(deletion_query_anonymise(task, user->id, &changed));
    if (changed == 0) {
        /* An account that another request has just deleted is not found. */
        TRY(accounts_find_by_name(task, user->username, &(const struct row *){NULL}));
        return &is_staff;
    }
    TRY(release_features(task, user));
    bool is_own = task->actor.user_id == user->id;
    TRY(mail_queue_notice(
        task, &goodbye_mail, goodbye_mail.type, user->email,
        json_build(arena, "{s:s, s:b}", "username", user->username, "is_own", is_own)));
    struct event event = {.type = "account_deleted",
                          .resource = user_topic(arena, user->id),
                          .metadata = json_build(arena, "{s:s}", "username", user->username)};
    return is_own ? audit_record(task, &event)
                  : audit_record_action(task, "user_deleted", event.resource, event.metadata);
}

static const struct error *erase_batch(struct task *task, const struct erasure *erasure,
                                       int64_t user_id, bool *has_erased)
{
    int64_t changed = 0;
    TRY(db_change(&task->db, erasure->sql,
                  VALUES(db_integer(user_id), db_integer(ERASURE_BATCH_SIZE)), &changed));
    if (changed == 0) {
        return NULL;
    }
    *has_erased = true;
    return erasure->topic == NULL ? NULL : db_invalidate(&task->db, erasure->topic);
}

/* Runs each erasure once. Each has a transaction of its own, so that others can write meanwhile. */
static const struct error *erase_pass(struct task *task, int64_t user_id, bool *has_erased)
{
    *has_erased = false;
    for (const struct feature *const *feature = task->services->features; *feature != NULL;
         feature++) {
        const struct user_data *data = (*feature)->user_data;
        for (const struct erasure *erasure = data == NULL ? NULL : data->erasures;
             erasure != NULL && erasure->sql != NULL; erasure++) {
            TRY(IN_TRANSACTION(&task->db, erase_batch(task, erasure, user_id, has_erased)));
        }
    }
    return NULL;
}

const struct error *accounts_delete(struct task *task, const struct row *user)
{
    struct user person = user_from_row(task->arena, user);
    TRY(IN_TRANSACTION(&task->db, close_account(task, &person)));
    bool has_erased = true;
    for (int pass = 0; pass < MAX_IMMEDIATE_PASSES && has_erased; pass++) {
        const struct error *error = erase_pass(task, person.id, &has_erased);
        /* The account is gone whatever happens here, and the job tries again. */
        if (error != NULL) {
            log_warning("cannot erase the rest of a deleted account yet: %s", error_explain(error));
            break;
        }
    }
    return NULL;
}

/* The job visits every deleted account, since a request that was under way at the deletion may have
 * added a row afterwards. */
static const struct error *finish_next(struct task *task, void *context, bool *is_done)
{
    (void)context;
    int64_t id = 0;
    TRY(deletion_query_unfinished(&task->db, &id));
    *is_done = id == 0;
    if (*is_done) {
        return NULL;
    }
    bool has_erased = false;
    TRY(erase_pass(task, id, &has_erased));
    return has_erased ? NULL : deletion_query_finish(&task->db, id);
}

const struct error *deletion_finish_all(struct task *task)
{
    return job_run_in_batches(task, finish_next, NULL);
}
