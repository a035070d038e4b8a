#include "features/packages/route_parts.h"

#include "audit/audit.h"
#include "auth/user.h"
#include "base/text/encoding.h"
#include "features/packages/revoked_block.h"
#include "features/packages/settings.h"

#define LEGACY_SUFFIX ".tar.gz"
#define PUB_USER_AGENT "Dart pub "

const struct member package_version_shape[] = {
    {.name = "version"},
    {.name = "retracted", .type = MEMBER_BOOLEAN},
    {.name = "file_size", .type = MEMBER_INTEGER},
    {.name = "sha256"},
    {.name = "published_at", .type = MEMBER_TIME},
    {0},
};

const struct access_rule access_by_package = {
    .name = "by_package",
    .schemes = "packageToken, accessToken",
    .admit = revoked_block_guard,
};

static int64_t pub_limit(const struct settings *settings)
{
    return package_settings(settings)->rate_limit_pub;
}

const struct rate_class rate_pub = {.name = "pub", .limit = pub_limit, .exempts_tokens = true};

const struct error *caller_of(struct request *request, struct caller *caller)
{
    bool is_refused = request->bad_credential != NULL;
    *caller = (struct caller){
        .token = request->token_kind == &package_token_kind ? request->token : NULL,
        .has_bad_token = is_refused && request->token_kind == &package_token_kind,
        .has_bad_session = is_refused && request->token_kind != &package_token_kind,
    };
    if (caller->token == NULL && request->user == NULL) {
        return NULL;
    }
    struct owner owner =
        caller->token != NULL ? caller->token->owner : (struct owner){.user_id = request->user->id};
    return principal_find(&request->task, owner, &caller->principal);
}

const struct error *package_in_path(struct request *request, enum permission wanted,
                                    struct caller *caller, const struct package **package)
{
    TRY(caller_of(request, caller));
    return gate_open(&request->task, caller, request_parameter(request, "name"), wanted, package);
}

const struct error *package_audit_read(struct task *task, const struct package *package,
                                       const char *part, const char *version)
{
    if (access_is_public(package)) {
        return NULL;
    }
    TRY(audit_check_room(task));
    /* No character of a valid version needs escaping. */
    struct text version_key = version != NULL ? TEXT("\",\"version\":\"") : TEXT("");
    struct event event = {
        .type = "package_read",
        .resource = package->topic,
        .written_metadata = TEXT_JOIN(task->arena, TEXT("{\"part\":\""), text_of(part), version_key,
                                      text_of(version), TEXT("\",\"visibility\":\"private\"}")),
    };
    audit_enqueue_folded(task, &event);
    return NULL;
}

const char *archive_url_of(struct task *task, const char *name, const char *version)
{
    return arena_format(task->arena, "%s/api/packages/%s/download/%s", task->settings->public_url,
                        name, percent_encode(task->arena, text_of(version), ""));
}

struct text archive_version_in_path(const struct request *request)
{
    struct text version = text_of(request_parameter(request, "version"));
    bool is_legacy = request->match.mount->path != request->route->path;
    if (is_legacy && text_ends_with(version, LEGACY_SUFFIX)) {
        version.length -= strlen(LEGACY_SUFFIX);
    }
    return version;
}

bool is_pub_without_token(const struct request *request)
{
    return request->headers[HEADER_AUTHORIZATION] == NULL &&
           text_starts_with(text_of(request->headers[HEADER_USER_AGENT]), PUB_USER_AGENT);
}
