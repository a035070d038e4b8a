/* The routes with which admins set the tiers of users and organisations. */
#include "features/packages/route_parts.h"

#include "base/text/url.h"
#include "features/accounts/accounts.h"
#include "features/packages/settings.h"

enum {
    TIERS_PER_PAGE = 25,
    MAX_TEXT_LENGTH = 200
};

#define LIMIT_FIELD(field_name)                                            \
    {                                                                      \
        .name = (field_name), .type = FIELD_INTEGER, .maximum = INT32_MAX, \
        .help = "For enterprise; 0 for no limit."                          \
    }
#define TIER_FIELDS                                                                       \
    {.name = "tier", .type = FIELD_CHOICE, .choices = TIER_CHOICES, .is_required = true}, \
        LIMIT_FIELD("hourly"), LIMIT_FIELD("daily"), LIMIT_FIELD("concurrent"),           \
    {                                                                                     \
        .name = "cdn_url", .type = FIELD_URL, .maximum = MAX_TEXT_LENGTH,                 \
        .help = "For enterprise: in place of s3_cdn_url."                                 \
    }

static const struct field tier_fields[] = {TIER_FIELDS, {0}};
static const struct field form_fields[] = {
    {.name = "account", .is_required = true, .maximum = MAX_TEXT_LENGTH}, TIER_FIELDS, {0}};

static const struct member tier_shape[] = {
    {.name = "type", .is_optional = true},
    {.name = "name", .is_optional = true},
    {.name = "tier"},
    {.name = "hourly", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "daily", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "concurrent", .type = MEMBER_INTEGER, .is_optional = true},
    {.name = "cdn_url", .is_optional = true},
    {0},
};

static const struct member list_shape[] = {PAGE_MEMBERS(tier_shape), {.name = "default_tier"}, {0}};

static json_t *describe(struct task *task, const struct row *row)
{
    struct tier tier = tier_limits(task->arena, task->settings, row_text(row, "tier"), row);
    json_t *object = shape_row(task->arena, tier_shape, row);
    if (!string_equals(tier.name, "enterprise")) {
        json_set_integer(object, "hourly", tier.hourly);
        json_set_integer(object, "daily", tier.daily);
        json_set_integer(object, "concurrent", tier.concurrent);
    }
    return object;
}

static const struct error *list(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, TIERS_PER_PAGE);
    const struct row *tiers = NULL;
    int64_t total = 0;
    TRY(tier_query_list(&task->db, json_get_text(request->fields, "q"), paging, &tiers, &total));
    *result = shape_page(task->arena, shape_rows(task, tiers, describe), paging, total);
    json_set_text(*result, "default_tier",
                  access_choice_name(task->arena, TIER_CHOICES,
                                     (unsigned)package_settings(task->settings)->default_tier + 1));
    return NULL;
}

static const struct error *set_tier(struct request *request, struct owner owner, json_t **result)
{
    struct task *task = &request->task;
    const json_t *fields = request->fields;
    struct url cdn;
    struct tier tier = {
        .name = json_get_text(fields, "tier"),
        .hourly = json_get_integer(fields, "hourly"),
        .daily = json_get_integer(fields, "daily"),
        .concurrent = json_get_integer(fields, "concurrent"),
        .cdn_url = url_parse(text_of(json_get_text(fields, "cdn_url")), &cdn)
                       ? text_copy(task->arena, cdn.origin)
                       : NULL,
    };
    const struct row *row = NULL;
    TRY(orgs_set_tier(task, owner, &tier));
    TRY(tier_query_find(&task->db, owner_topic(task->arena, owner), &row));
    *result = describe(task, row);
    return NULL;
}

static const struct error *set_for_user(struct request *request, json_t **result)
{
    const struct row *user = NULL;
    TRY(accounts_find(&request->task, request_parameter(request, "username"), &user));
    return set_tier(request, (struct owner){.user_id = row_integer(user, "id")}, result);
}

static const struct error *set_for_org(struct request *request, json_t **result)
{
    struct caller caller;
    const struct row *org = NULL;
    TRY(caller_of(request, &caller));
    TRY(orgs_open(&request->task, caller.principal, request_parameter(request, "org"), ORG_OWNER,
                  &org));
    return set_tier(request, (struct owner){.org_id = row_integer(org, "id")}, result);
}

static const struct error *set_for_named(struct request *request, json_t **result)
{
    struct owner owner;
    TRY(sharing_find_owner(&request->task, "account", json_get_text(request->fields, "account"),
                           &owner));
    return set_tier(request, owner, result);
}

const struct route tier_routes[] = {
    {.method = GET,
     .path = "/api/admin/tiers",
     .summary = "List the accounts that have a tier of their own",
     ADMIN_CALL,
     .fields = search_fields,
     .handle = list,
     .response = list_shape,
     .page = {.path = "/admin/tiers", .template = "packages/tiers"}},
    {.method = POST,
     .summary = "The form that sets any account's tier",
     ADMIN_CALL,
     .fields = form_fields,
     .handle = set_for_named,
     .page = {.path = "/admin/tiers", .flash = "The tier is set."}},
    {.method = PUT,
     .path = "/api/admin/users/{username}/tier",
     .summary = "Set a user's tier",
     ADMIN_CALL,
     .fields = tier_fields,
     .handle = set_for_user,
     .response = tier_shape},
    {.method = PUT,
     .path = "/api/admin/orgs/{org}/tier",
     .summary = "Set an organisation's tier",
     ADMIN_CALL,
     .fields = tier_fields,
     .handle = set_for_org,
     .response = tier_shape},
    {0},
};
