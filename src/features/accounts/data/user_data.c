/* What accounts themselves hold about a user. */
#include "features/accounts/data/data.h"

#include "auth/lockouts.h"
#include "base/text/units.h"
#include "features/accounts/data/queries.h"
#include "features/accounts/rules.h"
#include "features/accounts/totp/totp.h"

static const struct member session_shape[] = {
    {.name = "ip_address"},
    {.name = "user_agent"},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "last_used_at", .type = MEMBER_TIME},
    {0},
};

/* An event's metadata is left out, because it may name other people. */
static const struct member event_shape[] = {
    {.name = "occurred_at", .type = MEMBER_TIME},
    {.name = "event_type"},
    {.name = "outcome"},
    {.name = "endpoint"},
    {.name = "resource"},
    {.name = "ip_address"},
    {.name = "user_agent"},
    {.name = "count", .type = MEMBER_INTEGER},
    {0},
};

static const struct member change_shape[] = {
    {.name = "email"}, {.name = "created_at", .type = MEMBER_TIME}, {0}};

/* The invited address is another person's. */
static const struct member sent_shape[] = {{.name = "role"},
                                           {.name = "created_at", .type = MEMBER_TIME},
                                           {.name = "expires_at", .type = MEMBER_TIME},
                                           {0}};

static const struct user_data_list lists[] = {
    {"email_changes",
     "SELECT user_id AS id, email, created_at FROM email_changes WHERE user_id = $1 AND user_id > "
     "$2 LIMIT $3",
     change_shape},
    {"sent_invitations",
     "SELECT * FROM invitations WHERE inviter_id = $1 AND id > $2 ORDER BY id LIMIT $3",
     sent_shape},
    {"sessions", "SELECT * FROM sessions WHERE user_id = $1 AND id > $2 ORDER BY id LIMIT $3",
     session_shape},
    /* The name leads to the index, and the id leaves out an earlier holder of the name. The
     * resource of an admin's action may be another person's address. Refusals other than of a
     * sign-in are left out, since one may show that a hidden thing exists. */
    {"audit_events",
     "SELECT id, occurred_at, event_type, outcome, endpoint, ip_address, user_agent, count,"
     " CASE WHEN event_type <> 'admin_action' THEN resource END AS resource FROM audit_events"
     " WHERE username = (SELECT username FROM users WHERE id = $1) AND user_id = $1"
     " AND (outcome = 'success' OR event_type = 'auth_failure') AND id > $2 ORDER BY id LIMIT $3",
     event_shape},
    {0},
};

static const struct error *preview(struct task *task, int64_t user_id,
                                   struct deletion_preview *preview)
{
    (void)user_id;
    struct arena *arena = task->arena;
    strings_add(arena, &preview->removed,
                "The name, the email address, the password, any second factor and all sessions. "
                "Anyone can then register the name or the address.");
    strings_add(arena, &preview->kept,
                arena_format(arena,
                             "The site's security log keeps what the account did, with its name, "
                             "email address and IP addresses, for %s.",
                             duration_describe(arena, task->settings->audit_retention)));
    strings_add(arena, &preview->kept, "The site's earlier backups are not changed.");
    return NULL;
}

static const struct error *release(struct task *task, const struct user *user)
{
    TRY(sessions_end_others(task, user->id, 0, "the account was deleted"));
    TRY(lockouts_clear_user(task, user->id, NULL, NULL));
    TRY(totp_forget(task, user->id));
    return deletion_query_remove_rows(&task->db, user->id, users_key(task->arena, user->email));
}

const struct user_data account_user_data = {.lists = lists, .preview = preview, .release = release};
