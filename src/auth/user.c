#include "auth/user.h"

#include <inttypes.h>

const char *role_name(enum role role)
{
    static const char *const names[] = {"member", "manager", "admin"};
    return names[role];
}

enum role role_from_name(const char *name)
{
    enum role role = ROLE_ADMIN;
    while (role != ROLE_MEMBER && !string_equals(role_name(role), name)) {
        role--;
    }
    return role;
}

struct user user_from_row(struct arena *arena, const struct row *row)
{
    return (struct user){
        .id = row_integer(row, "user_id"),
        .username = arena_copy(arena, row_text(row, "username")),
        .email = arena_copy(arena, row_text(row, "email")),
        .role = role_from_name(row_text(row, "role")),
    };
}

bool user_is_staff(const struct user *user)
{
    return user != NULL && user->role >= ROLE_MANAGER;
}

bool user_needs_totp(const struct user *user, const struct settings *settings)
{
    return settings->require_totp == TOTP_FOR_EVERYONE ||
           (settings->require_totp == TOTP_FOR_STAFF && user_is_staff(user));
}

int64_t user_id_of(const struct user *user)
{
    return user == NULL ? 0 : user->id;
}

const char *user_topic(struct arena *arena, int64_t id)
{
    return arena_format(arena, "user:%" PRId64, id);
}

void user_set_as_actor(struct task *task, const struct user *user)
{
    task->actor.user_id = user->id;
    task->actor.username = user->username;
    task->actor.email = user->email;
}
