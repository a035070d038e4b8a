/* The routes with which users list, create and revoke their package tokens. */
#include "core/site_profile.h"
#include "features/packages/route_parts.h"
#include "route/local_times.h"

enum {
    TOKENS_PER_PAGE = 50,
    MAX_NAME_LENGTH = 100,
    MAX_EXPIRATION_LENGTH = 64,
    MAX_PACKAGES = 1000
};

static const struct field create_fields[] = {
    {.name = "name", .is_required = true, .maximum = MAX_NAME_LENGTH},
    {.name = "scopes",
     .type = FIELD_LIST,
     .help = SCOPE_READ ", which is the default, and " SCOPE_WRITE "."},
    {.name = "kind", .type = FIELD_CHOICE, .choices = "personal, organization, deployment, ci"},
    {.name = "expiration",
     .may_be_number = true,
     .maximum = MAX_EXPIRATION_LENGTH,
     .help = "A number of days, a date, an RFC 3339 time, or never."},
    {.name = "expires_in_days",
     .type = FIELD_INTEGER,
     .maximum = MAX_TOKEN_DAYS,
     .help = "0 for never. If expiration is sent too, the earlier one applies."},
    {.name = "org",
     .maximum = MAX_NAME_LENGTH,
     .help = "Where its new packages go; for the kind organization, also its owner."},
    {.name = "packages",
     .type = FIELD_LIST,
     .maximum = MAX_PACKAGES,
     .help = "The only packages that it reaches."},
    {0},
};

static const struct member token_shape[] = {
    {.name = "token_id", .type = MEMBER_INTEGER},
    {.name = "token", .is_optional = true},
    {.name = "hint"},
    {.name = "name"},
    {.name = "kind"},
    {.name = "state"},
    {.name = "org", .is_optional = true},
    {.name = "scopes", .type = MEMBER_LIST},
    {.name = "packages", .type = MEMBER_LIST},
    {.name = "created_at", .type = MEMBER_TIME},
    {.name = "expires_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "last_used_at", .type = MEMBER_TIME, .is_optional = true},
    {.name = "last_used_ip", .is_optional = true},
    {0},
};

static const struct member list_shape[] = {PAGE_MEMBERS(token_shape), {0}};

static const struct error *list(struct request *request, json_t **result)
{
    struct task *task = &request->task;
    struct paging paging = paging_from(request->fields, TOKENS_PER_PAGE);
    const struct row *tokens = NULL;
    int64_t total = 0;
    TRY(package_token_query_list(task, task->actor.user_id, json_get_text(request->fields, "q"),
                                 paging, &tokens, &total));
    *result = shape_page(task->arena, shape_all(task->arena, token_shape, tokens), paging, total);
    return NULL;
}

/* `expiration` takes more than times, so it is no FIELD_TIME, and a page's zone is applied here. */
static const struct error *localise_expiration(struct request *request)
{
    struct written_time written = {0};
    struct text typed = text_of(json_get_text(request->fields, "expiration"));
    if (!request_is_page(request) || !time_parse(typed, &written)) {
        return NULL;
    }
    const struct time_zone *zone = NULL;
    TRY(site_time_zone(&request->task, &zone));
    json_set_time(request->fields, "expiration", local_time_resolve(zone, written, DATE_END));
    return NULL;
}

static const struct error *create(struct request *request, json_t **result)
{
    struct caller caller;
    struct issued_token issued;
    TRY(caller_of(request, &caller));
    TRY(localise_expiration(request));
    TRY(tokens_create(&request->task, caller.principal, request->fields, &issued));
    *result = shape_row(request->task.arena, token_shape, issued.row);
    json_set_text(*result, "token", issued.text);
    return NULL;
}

static const struct error *revoke_token(struct request *request, json_t **result)
{
    (void)result;
    struct caller caller;
    TRY(caller_of(request, &caller));
    return tokens_revoke_for(&request->task, caller.principal,
                             request_parameter_id(request, "token_id"));
}

#define TOKENS_PAGE "/settings/tokens"

const struct route token_routes[] = {
    {.method = GET,
     .path = "/api/user/tokens",
     .summary = "List the caller's tokens, and those of the organisations that they manage",
     .access = &access_signed_in,
     .fields = search_fields,
     .handle = list,
     .response = list_shape,
     .page = {.path = TOKENS_PAGE, .template = "packages/tokens"}},
    {.method = POST,
     .path = "/api/tokens",
     .summary = "Make a package token, which is shown only this once",
     .access = &access_signed_in,
     .needs_recent_check = true,
     .fields = create_fields,
     .handle = create,
     .status = STATUS_CREATED,
     .response = token_shape,
     .page = {.path = TOKENS_PAGE, .template = "packages/token_issued"}},
    {.method = DELETE,
     .path = "/api/tokens/{token_id}",
     .summary = "Revoke a token, and all that were made from it",
     .access = &access_signed_in,
     .handle = revoke_token,
     .page = {.path = TOKENS_PAGE "/{token_id}/revoke",
              .form = TOKENS_PAGE,
              .flash = "The token is revoked."}},
    {0},
};
