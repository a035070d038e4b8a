/* Organisations, their members and teams, and the tier of any account. */
#include "features/packages/rules.h"

#include "audit/audit.h"
#include "features/accounts/accounts.h"

static const struct error no_org = {
    .kind = ERROR_NOT_FOUND, .code = "org_not_found", .message = "There is no such organisation"};

static const struct error role_too_low = {
    .kind = ERROR_FORBIDDEN,
    .code = "access_denied",
    .message = "Access denied",
    .cause = "the user's role in the organisation is not enough",
    .event = "access_denied",
};

static const struct error *check_name(struct arena *arena, const char *field, const char *name)
{
    if (text_is_word(text_of(name), "-_") && strlen(name) <= MAX_PACKAGE_NAME_LENGTH) {
        return NULL;
    }
    return error_in_field(arena, field,
                          "may have only letters from a to z, digits, - and _, up to %d",
                          MAX_PACKAGE_NAME_LENGTH);
}

static const char *topic_of(struct arena *arena, int64_t org_id)
{
    return owner_topic(arena, (struct owner){.org_id = org_id});
}

static const struct error *record_change(struct task *task, const char *action, int64_t org_id,
                                         json_t *metadata)
{
    TRY(db_invalidate(&task->db, MEMBERSHIPS_TOPIC));
    return audit_record_action(task, action, topic_of(task->arena, org_id), metadata);
}

static const struct error *insert(struct task *task, int64_t user_id, const char *name)
{
    int64_t id = 0;
    TRY(org_query_insert(task, name, &id));
    TRY(member_query_set(&task->db, id, user_id, "owner"));
    return record_change(task, "org_created", id, json_build(task->arena, "{s:s}", "name", name));
}

const struct error *orgs_create(struct task *task, const struct principal *creator,
                                const char *name)
{
    TRY(check_name(task->arena, "name", name));
    const struct error *error =
        IN_TRANSACTION(&task->db, insert(task, creator->owner.user_id, name));
    if (error != NULL && error->kind == ERROR_CONFLICT) {
        struct error *taken = error_in_field(task->arena, "name", "is taken");
        taken->kind = ERROR_CONFLICT;
        taken->code = error->code;
        return taken;
    }
    return error;
}

const struct error *orgs_open(struct task *task, const struct principal *caller, const char *name,
                              enum org_role role, const struct row **org)
{
    TRY(org_query_by_name(&task->db, name, org));
    if (*org == NULL) {
        return &no_org;
    }
    task->resource = topic_of(task->arena, row_integer(*org, "id"));
    return access_role_in(caller, row_integer(*org, "id")) >= role ? NULL : &role_too_low;
}

const struct error *orgs_lock(struct task *task, int64_t id)
{
    bool exists = false;
    TRY(db_lock(&task->db, topic_of(task->arena, id)));
    TRY(org_query_exists(&task->db, id, &exists));
    return exists ? NULL : &no_org;
}

/* Whatever gives a package to an organisation takes its lock too, so the count cannot rise. */
const struct error *orgs_remove(struct task *task, const struct row *org)
{
    struct arena *arena = task->arena;
    int64_t id = row_integer(org, "id");
    int64_t packages = 0;
    TRY(orgs_lock(task, id));
    TRY(org_query_count_packages(&task->db, id, &packages));
    if (packages > 0) {
        return error_new(
            arena, ERROR_CONFLICT, "org_has_packages",
            "%s has packages, so it cannot be deleted. Transfer them to another owner first",
            row_text(org, "name"));
    }
    const struct row *holder = NULL;
    TRY(tokens_lock(task, (struct owner){.org_id = id}));
    TRY(org_query_delete(&task->db, id, &holder));
    for (; holder != NULL; holder = holder->next) {
        TRY(db_invalidate(&task->db, user_topic(arena, row_integer(holder, "user_id"))));
    }
    TRY(tier_query_delete(&task->db, topic_of(arena, id)));
    TRY(db_invalidate(&task->db, topic_of(arena, id)));
    TRY(db_invalidate(&task->db, PACKAGES_TOPIC));
    return record_change(task, "org_deleted", id,
                         json_build(arena, "{s:s}", "name", row_text(org, "name")));
}

const struct error *orgs_delete(struct task *task, const struct principal *caller, const char *name)
{
    const struct row *org = NULL;
    TRY(orgs_open(task, caller, name, ORG_OWNER, &org));
    return IN_TRANSACTION(&task->db, orgs_remove(task, org));
}

static const struct error *find_member(struct task *task, int64_t org_id, const char *username,
                                       int64_t *user_id, const struct row **member)
{
    const struct row *user = NULL;
    TRY(accounts_find_by_name(task, username, &user));
    *user_id = row_integer(user, "id");
    return member_query_find(&task->db, org_id, *user_id, member);
}

static const struct error *set_member(struct task *task, const struct principal *caller,
                                      int64_t org_id, const char *username, enum org_role role)
{
    int64_t user_id = 0;
    const struct row *member = NULL;
    TRY(orgs_lock(task, org_id));
    TRY(find_member(task, org_id, username, &user_id, &member));
    enum org_role caller_role = access_role_in(caller, org_id);
    enum org_role previous_role =
        member == NULL ? ORG_NONE
                       : access_choice(task->arena, ORG_ROLE_CHOICES, row_text(member, "role"));
    bool is_leaving = role == ORG_NONE && user_id == caller->owner.user_id;
    if (!is_leaving &&
        (caller_role < ORG_ADMIN || role > caller_role || previous_role > caller_role)) {
        return &role_too_low;
    }
    const char *name = access_choice_name(task->arena, ORG_ROLE_CHOICES, role);
    int64_t owners = 0;
    TRY(member_query_set(&task->db, org_id, user_id, name));
    TRY(member_query_count_owners(&task->db, org_id, &owners));
    if (owners == 0) {
        return error_new(task->arena, ERROR_CONFLICT, "last_owner",
                         "This is the last owner. Make someone else an owner first");
    }
    TRY(invitations_review(task, user_id));
    return record_change(
        task, "member_changed", org_id,
        json_build(task->arena, "{s:s, s:s?}", "username", username, "role", name));
}

const struct error *orgs_set_member(struct task *task, const struct principal *caller,
                                    const char *org, const char *username, enum org_role role)
{
    const struct row *row = NULL;
    TRY(orgs_open(task, caller, org, ORG_VIEWER, &row));
    return IN_TRANSACTION(&task->db,
                          set_member(task, caller, row_integer(row, "id"), username, role));
}

static const struct error *change_team(struct task *task, int64_t org_id,
                                       const struct team_change *change)
{
    int64_t id = 0;
    TRY(orgs_lock(task, org_id));
    if (!change->is_removal) {
        TRY(team_query_ensure(&task->db, org_id, change->team));
    }
    TRY(team_query_find(&task->db, org_id, change->team, &id));
    if (id == 0) {
        return error_new(task->arena, ERROR_NOT_FOUND, "team_not_found", "There is no such team");
    }
    if (change->username != NULL) {
        const struct row *member = NULL;
        TRY(find_member(task, org_id, change->username, &(int64_t){0}, &member));
        if (member == NULL) {
            return error_new(task->arena, ERROR_INVALID, "not_a_member",
                             "Add %s to the organisation first", change->username);
        }
        TRY(team_query_set_member(&task->db, id, row_integer(member, "id"), !change->is_removal));
    } else if (change->is_removal) {
        TRY(team_query_delete(&task->db, id));
    }
    return record_change(task, "team_changed", org_id,
                         json_build(task->arena, "{s:s, s:s*, s:b}", "team", change->team,
                                    "username", change->username, "is_removal",
                                    change->is_removal));
}

const struct error *orgs_change_team(struct task *task, const struct principal *caller,
                                     const struct team_change *change)
{
    const struct row *org = NULL;
    TRY(orgs_open(task, caller, change->org, ORG_ADMIN, &org));
    TRY(check_name(task->arena, "name", change->team));
    return IN_TRANSACTION(&task->db, change_team(task, row_integer(org, "id"), change));
}

static const struct error *set_tier(struct task *task, const char *account, const struct tier *tier)
{
    TRY(db_lock(&task->db, account));
    TRY(tier_query_save(&task->db, account, tier));
    TRY(db_invalidate(&task->db, account));
    return audit_record_action(task, "tier_changed", account,
                               json_build(task->arena, "{s:s}", "tier", tier->name));
}

const struct error *orgs_set_tier(struct task *task, struct owner owner, const struct tier *tier)
{
    bool is_custom =
        tier->hourly != 0 || tier->daily != 0 || tier->concurrent != 0 || tier->cdn_url != NULL;
    if (is_custom && !string_equals(tier->name, "enterprise")) {
        return error_in_field(task->arena, "tier",
                              "must be enterprise to have numbers or a CDN of its own");
    }
    return IN_TRANSACTION(&task->db, set_tier(task, owner_topic(task->arena, owner), tier));
}
