/* A person with an account, as the guards know them. */
#pragma once

#include "core/task.h"

#define ROLE_CHOICES "member, manager, admin"

/* The roles in ascending order of privilege, as in ROLE_CHOICES. */
enum role {
    ROLE_MEMBER,
    ROLE_MANAGER,
    ROLE_ADMIN
};

struct user {
    int64_t id;
    const char *username;
    const char *email;
    enum role role;
};

/* Copies the columns user_id, username, email and role into `arena`. */
struct user user_from_row(struct arena *arena, const struct row *row);

/* The role with this name. An unknown name or NULL gives ROLE_MEMBER. */
enum role role_from_name(const char *name);

/* The role's name, such as "admin". */
const char *role_name(enum role role);

/* Whether there is a user, and they are a manager or an admin. */
bool user_is_staff(const struct user *user);

/* Whether require_totp applies to the user. */
bool user_needs_totp(const struct user *user, const struct settings *settings);

/* The user's id, or 0 for NULL. */
int64_t user_id_of(const struct user *user);

/* Returns a name such as "user:17". It is the cache topic for the user's permissions, and the
 * user's resource name in the audit log. */
const char *user_topic(struct arena *arena, int64_t id);

/* Makes the user the actor of the task's events. */
void user_set_as_actor(struct task *task, const struct user *user);
