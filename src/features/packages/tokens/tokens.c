/* Making and revoking package tokens. */
#include "features/packages/rules.h"

#include "audit/audit.h"
#include "features/packages/settings.h"

#include <inttypes.h>

enum {
    RANDOM_SIZE = 32,
    HINT_LENGTH = 4
};

const struct error *tokens_read_scopes(struct arena *arena, struct strings typed,
                                       const char *default_scopes, struct strings *scopes)
{
    struct strings names = strings_split(arena, text_of(strings_join(arena, typed, " ")), " ,");
    if (names.count == 0) {
        names = strings_split(arena, text_of(default_scopes), " ,");
    }
    *scopes = (struct strings){0};
    for (size_t index = 0; index < names.count; index++) {
        const char *name = names.items[index];
        if (!string_equals(name, SCOPE_READ) && !string_equals(name, SCOPE_WRITE)) {
            return error_in_field(arena, "scopes", "may have only " SCOPE_READ " and " SCOPE_WRITE);
        }
        if (!strings_have(*scopes, name)) {
            strings_add(arena, scopes, name);
        }
    }
    return NULL;
}

static const struct error *record_event(struct task *task, const char *type,
                                        const struct row *token)
{
    struct event event = {
        .type = type,
        .resource = arena_format(task->arena, "token:%" PRId64, row_integer(token, "id")),
        .metadata = json_build(task->arena, "{s:s, s:s, s:s, s:s}", "name", row_text(token, "name"),
                               "kind", row_text(token, "kind"), "scopes", row_text(token, "scopes"),
                               "owner", owner_topic(task->arena, owner_from_row(token))),
    };
    return audit_record(task, &event);
}

const struct error *tokens_issue(struct task *task, const struct token_order *order,
                                 struct issued_token *issued)
{
    struct arena *arena = task->arena;
    const char *random = crypto_random_hex(arena, RANDOM_SIZE);
    issued->text = arena_format(arena, PACKAGE_TOKEN_PREFIX "%s", random);
    const char *hint = arena_format(arena, PACKAGE_TOKEN_PREFIX "%.*s…", HINT_LENGTH, random);
    TRY(package_token_query_insert(task, order, crypto_sha256_hex(arena, text_of(issued->text)),
                                   hint, &issued->id));
    TRY(package_token_query_by_id(task, issued->id, &issued->row));
    return record_event(task, "token_created", issued->row);
}

static const struct error *choose_expiry(struct task *task, const json_t *fields,
                                         struct token_order *order)
{
    const struct settings *settings = task->settings;
    bool is_for_ci = string_equals(order->kind, "ci");
    int64_t days = is_for_ci ? package_settings(settings)->ci_token_max_days
                             : package_settings(settings)->token_days;
    if (json_object_get(fields, "expires_in_days") != NULL) {
        days = json_get_integer(fields, "expires_in_days");
    }
    if (is_for_ci && (days == 0 || days > package_settings(settings)->ci_token_max_days)) {
        return error_in_field(task->arena, "expires_in_days",
                              "must be from 1 to %" PRId64 " for a CI token",
                              package_settings(settings)->ci_token_max_days);
    }
    order->expires_at = days == 0 ? 0 : task->now + days * DAY;
    return NULL;
}

static const struct error *choose_owner(struct task *task, const struct principal *caller,
                                        const char *name, struct token_order *order)
{
    bool is_org_token = string_equals(order->kind, "organization");
    if (name == NULL) {
        return is_org_token
                   ? error_in_field(task->arena, "org", "is required for an organisation's token")
                   : NULL;
    }
    const struct row *org = NULL;
    const struct error *error =
        orgs_open(task, caller, name, is_org_token ? ORG_ADMIN : ORG_VIEWER, &org);
    if (org == NULL && error->kind == ERROR_NOT_FOUND) {
        return error_in_field(task->arena, "org", "names no organisation");
    }
    TRY(error);
    order->home_org_id = row_integer(org, "id");
    order->owner = is_org_token ? (struct owner){.org_id = order->home_org_id} : order->owner;
    return NULL;
}

static const struct error *check_restrictions(struct arena *arena, const struct token_order *order)
{
    for (size_t index = 0; index < order->packages.count; index++) {
        if (!package_name_is_valid(arena, order->packages.items[index])) {
            return error_in_field(arena, "packages",
                                  "must be names of packages, with commas between");
        }
    }
    if (!string_equals(order->kind, "deployment")) {
        return NULL;
    }
    if (strings_have(order->scopes, SCOPE_WRITE)) {
        return error_in_field(arena, "scopes", "can only be " SCOPE_READ " for a deployment token");
    }
    return order->packages.count == 0
               ? error_in_field(arena, "packages", "is required for a deployment token")
               : NULL;
}

const struct error *tokens_create(struct task *task, const struct principal *caller,
                                  const json_t *fields, struct issued_token *issued)
{
    struct arena *arena = task->arena;
    const char *kind = json_get_text(fields, "kind");
    struct token_order order = {
        .name = json_get_text(fields, "name"),
        .kind = kind != NULL ? kind : "personal",
        .owner = caller->owner,
        .packages = json_to_strings(arena, json_object_get(fields, "packages")),
    };
    TRY(tokens_read_scopes(arena, json_to_strings(arena, json_object_get(fields, "scopes")),
                           SCOPE_READ, &order.scopes));
    TRY(check_restrictions(arena, &order));
    TRY(choose_expiry(task, fields, &order));
    TRY(choose_owner(task, caller, json_get_text(fields, "org"), &order));
    return IN_TRANSACTION(&task->db, tokens_issue(task, &order, issued));
}

const struct error *tokens_lock(struct task *task, struct owner owner)
{
    return db_lock(&task->db,
                   arena_format(task->arena, "tokens of %s", owner_topic(task->arena, owner)));
}

static const struct error *revoke_with_descendants(struct task *task, const struct row *token)
{
    int64_t count = 0;
    TRY(tokens_lock(task, owner_from_row(token)));
    TRY(package_token_query_revoke(task, row_integer(token, "id"), 0, &count));
    TRY(db_invalidate(&task->db, owner_topic(task->arena, owner_from_row(token))));
    return count == 0 ? NULL : record_event(task, "token_revoked", token);
}

const struct error *tokens_revoke(struct task *task, const struct row *token)
{
    return IN_TRANSACTION(&task->db, revoke_with_descendants(task, token));
}

const struct error *tokens_revoke_for(struct task *task, const struct principal *caller, int64_t id)
{
    const struct row *token = NULL;
    TRY(package_token_query_by_id(task, id, &token));
    struct owner owner = token == NULL ? (struct owner){0} : owner_from_row(token);
    if (token == NULL || (owner.user_id != caller->owner.user_id &&
                          access_role_in(caller, owner.org_id) < ORG_ADMIN)) {
        return error_new(task->arena, ERROR_NOT_FOUND, "token_not_found", "You have no such token");
    }
    return tokens_revoke(task, token);
}
