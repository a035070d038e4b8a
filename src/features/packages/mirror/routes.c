#include "features/packages/mirror/routes.h"

#include "features/packages/formats.h"
#include "features/packages/mirror/obtain.h"
#include "features/packages/mirror/queries.h"
#include "features/packages/mirror/settings.h"
#include "features/packages/mirror/store.h"
#include "features/packages/mirror/upkeep/usage.h"
#include "features/packages/registry/tiered.h"
#include "features/packages/revoked_block.h"
#include "features/packages/route_parts.h"

#define PACKAGES_PATH MIRROR_PATH "/api/packages/"

static const struct error mirror_is_off = {
    .kind = ERROR_NOT_FOUND, .code = "not_found", .message = "This site has no mirror"};

/* The pub client keeps a token for each hosted URL, so the advice must name the mirror's. */
static struct error *unauthorized(struct task *task, const struct error *refusal)
{
    const char *url = task->settings->public_url;
    struct error *error = error_because(task->arena, refusal, "%s", refusal->cause);
    error->message = arena_format(task->arena,
                                  "You need a valid token. Get a new one at %s/settings/tokens, "
                                  "then run: dart pub token add %s" MIRROR_PATH,
                                  url, url);
    return error;
}

static const struct error *admit(struct request *request)
{
    if (mirror_settings(request->task.settings)->pub_upstream == NULL) {
        return &mirror_is_off;
    }
    const struct error *error = revoked_block_guard(request);
    bool is_revoked = error != NULL && error->kind == ERROR_UNAUTHENTICATED;
    return is_revoked ? unauthorized(&request->task, error) : error;
}

/* The handler must go on to call check_caller(). */
static const struct access_rule access_by_mirror = {
    .name = "by_mirror", .schemes = "packageToken", .admit = admit};

/* A token's list of packages names private ones, and so does not restrict it here. */
static const struct error *check_caller(struct request *request, struct caller *caller)
{
    struct task *task = &request->task;
    TRY(caller_of(request, caller));
    if (mirror_settings(task->settings)->mirror_access == MIRROR_FOR_ANYONE) {
        return NULL;
    }
    if (caller->token == NULL) {
        return unauthorized(task, gate_unauthorized(task, caller));
    }
    if (caller->principal == NULL || !access_token_allows(caller->token, NULL, PERMISSION_READ)) {
        return gate_forbidden(task, caller, NULL, PERMISSION_READ, "This token has no owner");
    }
    return NULL;
}

/* Checks the caller and the path's {name}, which it puts into `item`. */
static const struct error *open_gate(struct request *request, struct caller *caller,
                                     struct mirror_item *item)
{
    struct task *task = &request->task;
    TRY(check_caller(request, caller));
    item->name = request_parameter(request, "name");
    struct text name = text_of(item->name);
    if (!mirror_name_is_valid(name) ||
        (item->version != NULL && !mirror_version_is_valid(text_of(item->version)))) {
        return &mirror_no_such_package;
    }
    task->resource = mirror_topic(task->arena, item->name);
    if (mirror_name_is_allowed(task->settings, name)) {
        return NULL;
    }
    struct error *error = error_new(
        task->arena, ERROR_FORBIDDEN, "blocked",
        "This mirror does not serve %s, because of its mirror_block or mirror_allow setting",
        item->name);
    error->cause = "blocked name";
    error->event = "package_denied";
    return error;
}

static const struct error *send_document(struct request *request, enum mirror_kind kind)
{
    struct caller caller;
    struct mirror_item item = {.kind = kind};
    const struct document_copy *copy = NULL;
    TRY(open_gate(request, &caller, &item));
    TRY(obtain_document(request, caller.token == NULL, &item, &copy));
    tally_count(&request->task, &mirror_document_uses, copy->id);
    cached_response_deliver(request, copy->response);
    return NULL;
}

static const struct error *send_listing(struct request *request, json_t **result)
{
    (void)result;
    return send_document(request, MIRROR_LISTING);
}

static const struct error *send_advisories(struct request *request, json_t **result)
{
    (void)result;
    return send_document(request, MIRROR_ADVISORIES);
}

static const struct error *send_entry(struct request *request, json_t **result)
{
    (void)result;
    struct caller caller;
    struct mirror_item item = {.version = request_parameter(request, "version")};
    const struct listed *entry = NULL;
    TRY(open_gate(request, &caller, &item));
    TRY(obtain_entry(request, caller.token == NULL, &item, &entry));
    response_with_bytes(&request->response, STATUS_OK, PUB_CONTENT_TYPE, entry->span);
    return NULL;
}

struct download {
    struct caller caller;
    const struct archive_copy *copy;
};

static void count_download(struct task *task, const void *context)
{
    const struct download *download = context;
    tally_count(task, &mirror_archive_downloads, download->copy->id);
    mirror_usage_count(task, download->caller.principal);
}

/* A client that knows the mirror by another name than public_url sends no token to an archive_url,
 * and yet deletes its token on a 401. */
static const struct error *spare_token(struct request *request, const struct error *error)
{
    if (error == NULL || error->kind != ERROR_UNAUTHENTICATED || !is_pub_without_token(request)) {
        return error;
    }
    struct arena *arena = request->task.arena;
    const char *url = request->task.settings->public_url;
    struct error *refusal = error_new(
        arena, ERROR_FORBIDDEN, "forbidden",
        "Pub sent no token, as it does when it knows this mirror by another URL. Set "
        "PUB_HOSTED_URL to exactly %s" MIRROR_PATH ", then run: dart pub token add %s" MIRROR_PATH,
        url, url);
    refusal->cause = "no token for public_url";
    refusal->event = error->event;
    return refusal;
}

/* A caller whose tier would refuse the download causes no fetch. */
static const struct error *fetch_archive(struct request *request, const struct caller *caller,
                                         const struct mirror_item *item)
{
    if (!request->task.db.may_wait) {
        return &error_needs_worker;
    }
    TRY(tiered_check_quota(request, caller));
    return await_archive(request, caller->token == NULL, item);
}

static const struct error *send_or_fetch(struct request *request, struct download *download,
                                         const struct mirror_item *item)
{
    TRY(copies_find_archive(&request->task, item, &download->copy));
    if (download->copy == NULL) {
        return fetch_archive(request, &download->caller, item);
    }
    struct tiered_archive offered = {
        .prepared = &download->copy->prepared,
        .event_type = "mirror_download",
        .resource = download->copy->topic,
        .version = download->copy->version,
        .is_public = true,
        .count = count_download,
        .context = download,
    };
    return tiered_send(request, &download->caller, &offered);
}

static const struct error *send_archive(struct request *request, json_t **result)
{
    (void)result;
    struct arena *arena = request->task.arena;
    struct download *download = ARENA_NEW(arena, struct download);
    struct mirror_item item = {.kind = MIRROR_ARCHIVE,
                               .version = text_copy(arena, archive_version_in_path(request))};
    TRY(spare_token(request, open_gate(request, &download->caller, &item)));
    const struct error *error = send_or_fetch(request, download, &item);
    if (error == NULL || !string_equals(error->event, "storage_fault")) {
        return error;
    }
    bool is_lost = false;
    TRY(mirror_archive_is_lost(&request->task, &item, &is_lost));
    return is_lost ? fetch_archive(request, &download->caller, &item) : error;
}

/* PUB_HOSTED_URL is also where pub publishes a package that has no publish_to. */
static const struct error *refuse_publishing(struct request *request, json_t **result)
{
    (void)result;
    return error_new(request->task.arena, ERROR_FORBIDDEN, "read_only",
                     "This mirror is read-only. To publish a private package, put publish_to: %s "
                     "in pubspec.yaml. To publish a public one, unset PUB_HOSTED_URL",
                     request->task.settings->public_url);
}

/* These describe the members that pub reads. Any others that the upstream sends are kept. */
static const struct member entry_shape[] = {
    {.name = "version"},
    {.name = "archive_url"},
    {.name = "archive_sha256", .is_optional = true},
    {.name = "published", .is_optional = true},
    {.name = "retracted", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "pubspec", .type = MEMBER_OBJECT},
    {0},
};

static const struct member listing_shape[] = {
    {.name = "name"},
    {.name = "isDiscontinued", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "replacedBy", .is_optional = true},
    {.name = "advisoriesUpdated", .is_optional = true},
    {.name = "latest", .type = MEMBER_OBJECT, .members = entry_shape},
    {.name = "versions", .type = MEMBER_ARRAY, .members = entry_shape},
    {0},
};

static const struct member advisories_shape[] = {{.name = "advisories", .type = MEMBER_ARRAY},
                                                 {.name = "advisoriesUpdated", .is_optional = true},
                                                 {0}};

#define MIRROR_CALL                                                                       \
    .method = GET, .access = &access_by_mirror, .rate = &rate_pub, .skips_api_key = true, \
    .format = &pub_format, .pool = POOL_NONE

const struct route mirror_routes[] = {
    {MIRROR_CALL, .path = PACKAGES_PATH "{name}",
     .summary = "List the versions of a package of the upstream", .handle = send_listing,
     .response = listing_shape},
    {MIRROR_CALL, .path = PACKAGES_PATH "{name}/advisories",
     .summary = "List the upstream's security advisories for a package", .handle = send_advisories,
     .response = advisories_shape},
    {MIRROR_CALL, .path = PACKAGES_PATH "{name}/versions/{version}",
     .summary = "Read one version of the upstream's, for clients before Dart 2.8",
     .handle = send_entry, .response = entry_shape},
    {MIRROR_CALL, .path = PACKAGES_PATH "{name}/download/{version}",
     .aliases = {MIRROR_PATH "/packages/{name}/versions/{version}"},
     .summary = "Download an archive of the upstream's; under /mirror/packages, the version ends "
                "in .tar.gz",
     .handle = send_archive, .gives_file = true},
    {MIRROR_CALL, .path = PACKAGES_PATH "versions/new",
     .summary = "Refuse to publish, and say where to publish instead", .handle = refuse_publishing},
    {0},
};
