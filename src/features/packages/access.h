/* Who may do what with a package. Every route and page asks access_permits(), and nothing else
 * decides. It takes plain facts and reads no storage. */
#pragma once

#include "features/packages/tokens/package_token.h"

#define ORG_ROLE_CHOICES "viewer, developer, admin, owner"
#define PERMISSION_CHOICES "read, write, admin"
#define GRANTEE_CHOICES "user, team, organization, public"

/* Each includes those before it. These three are in the order of their choices, after any "none".
 */
enum permission {
    PERMISSION_NONE,
    PERMISSION_READ,
    PERMISSION_WRITE,
    PERMISSION_ADMIN
};

enum org_role {
    ORG_NONE,
    ORG_VIEWER,
    ORG_DEVELOPER,
    ORG_ADMIN,
    ORG_OWNER
};

enum grantee {
    GRANTEE_NONE,
    GRANTEE_USER,
    GRANTEE_TEAM,
    GRANTEE_ORGANIZATION,
    GRANTEE_PUBLIC
};

struct package_grant {
    const struct package_grant *next;
    enum grantee type;
    int64_t subject_id;
    enum permission permission;
};

struct package {
    int64_t id;
    const char *name;
    const char *topic;
    struct owner owner;
    bool is_public;
    unsigned read_roles; /* a bit for each org_role */
    unsigned write_roles;
    const struct package_grant *grants;
};

/* A user has one for each organisation, with team 0, and one more for each team. */
struct membership {
    const struct membership *next;
    int64_t org_id;
    int64_t team_id;
    enum org_role role;
};

/* The limits on an account's downloads; 0 is none. */
struct tier {
    const char *name;
    int64_t hourly;
    int64_t daily;
    int64_t concurrent;
    const char *cdn_url;
};

/* The current rights of a user or an organisation. */
struct standing {
    struct owner owner;
    const char *account;
    bool is_staff;
    bool is_site_admin;
    const struct membership *memberships;
    struct tier tier;
};

struct caller {
    const struct standing *standing;   /* NULL without a credential */
    const struct package_token *token; /* NULL for a session */
    bool has_bad_token;
    bool has_bad_session; /* or any other credential that is no package token */
};

/* The place of `name` among `choices`, from 1; 0 if it is not one. And the reverse. */
unsigned access_choice(struct arena *arena, const char *choices, const char *name);
const char *access_choice_name(struct arena *arena, const char *choices, unsigned place);

/* The caller's role in an organisation. A site admin counts as an owner, and so does its own token.
 */
enum org_role access_role_in(const struct standing *standing, int64_t org_id);

/* Whether the caller may do `wanted` with the package: whether it is open to all, or the rights of
 * the caller, and the scopes and the list of any token, all allow it. */
bool access_permits(const struct caller *caller, const struct package *package,
                    enum permission wanted);

/* Whether a token's scopes and list allow it. `name` may be NULL, for any package. Takes NULL. */
bool access_token_allows(const struct package_token *token, const char *name,
                         enum permission wanted);

/* Who would own a new package that the caller publishes; false if they may publish none. */
bool access_new_owner(const struct caller *caller, struct owner *owner);
