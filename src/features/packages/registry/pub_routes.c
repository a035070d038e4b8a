/* Version 2 of the protocol of a hosted pub repository. */
#include "features/packages/route_parts.h"

#include "delivery/cached_response.h"
#include "features/packages/formats.h"
#include "features/packages/settings.h"
#include "route/format.h"

#define PUBLISH_PATH "/api/packages/versions/"

static const struct field upload_fields[] = {
    {.name = "file", .type = FIELD_FILE, .is_required = true, .is_truncated_at_limit = true}, {0}};

static const struct member entry_shape[] = {
    {.name = "version"},
    {.name = "archive_url"},
    {.name = "archive_sha256"},
    {.name = "published", .type = MEMBER_TIME},
    {.name = "retracted", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "pubspec", .type = MEMBER_OBJECT},
    {0},
};

static const struct member listing_shape[] = {
    {.name = "name"},
    {.name = "isDiscontinued", .type = MEMBER_BOOLEAN, .is_optional = true},
    {.name = "replacedBy", .is_optional = true},
    {.name = "latest", .type = MEMBER_OBJECT, .members = entry_shape},
    {.name = "versions", .type = MEMBER_ARRAY, .members = entry_shape},
    {0},
};

static const struct member begin_shape[] = {
    {.name = "url"}, {.name = "fields", .type = MEMBER_OBJECT}, {0}};
static const struct member message_shape[] = {{.name = "message"}, {0}};
static const struct member success_shape[] = {
    {.name = "success", .type = MEMBER_OBJECT, .members = message_shape}, {0}};

/* Returns a version's entry in the listing, without its pubspec. */
static json_t *describe_entry(struct task *task, const char *name, const struct row *version)
{
    json_t *entry =
        json_build(task->arena, "{s:s, s:s, s:s}", "version", row_text(version, "version"),
                   "archive_url", archive_url_of(task, name, row_text(version, "version")),
                   "archive_sha256", row_text(version, "sha256"));
    json_set_time(entry, "published", row_integer(version, "published_at"));
    if (row_integer(version, "retracted")) {
        json_set_boolean(entry, "retracted", true);
    }
    return entry;
}

/* Appends the JSON of a non-empty object without its closing brace, so that more members can
 * follow. */
static void add_open_object(struct arena *arena, struct strings *pieces, const json_t *object)
{
    struct arena *scratch = arena_new();
    struct text written = json_write(scratch, object);
    strings_add(arena, pieces, text_copy(arena, text_head(written, written.length - strlen("}"))));
    arena_free(scratch);
}

/* The pubspec is stored as JSON and is inserted verbatim, because parsing it would take many times
 * its size in memory. */
static void add_entry(struct task *task, struct strings *pieces, const char *name,
                      const struct row *version)
{
    struct task scratch = *task;
    scratch.arena = arena_new();
    add_open_object(task->arena, pieces, describe_entry(&scratch, name, version));
    arena_free(scratch.arena);
    strings_add(task->arena, pieces, ",\"pubspec\":");
    strings_add(task->arena, pieces, row_text(version, "pubspec"));
    strings_add(task->arena, pieces, "}");
}

/* The listing's JSON, as pieces to be joined. */
static struct strings write_listing(struct task *task, const struct row *package,
                                    const struct releases *releases)
{
    struct arena *arena = task->arena;
    const char *name = row_text(package, "name");
    bool is_discontinued = row_integer(package, "discontinued") != 0;
    struct strings pieces = {0};
    add_open_object(arena, &pieces,
                    json_build(arena, "{s:s, s:O*, s:s*}", "name", name, "isDiscontinued",
                               is_discontinued ? json_true() : NULL, "replacedBy",
                               is_discontinued ? row_text(package, "replaced_by") : NULL));
    strings_add(arena, &pieces, ",\"latest\":");
    add_entry(task, &pieces, name, releases->latest->row);
    for (size_t index = 0; index < releases->count; index++) {
        strings_add(arena, &pieces, index == 0 ? ",\"versions\":[" : ",");
        add_entry(task, &pieces, name, releases->items[index].row);
    }
    strings_add(arena, &pieces, "]}");
    return pieces;
}

static const struct error *load_listing(struct task *task, struct cache_entry *entry,
                                        struct text name, const void **value)
{
    const struct row *package = NULL;
    struct releases releases = {0};
    cache_entry_depends_on(entry, package_topic(task->arena, name.bytes));
    TRY(package_query_by_name(&task->db, name.bytes, &package));
    if (package == NULL) {
        return gate_not_found(task, name.bytes, NULL);
    }
    TRY(versions_list_pubspecs(task, row_integer(package, "id"), &releases));
    struct response response = {.arena = cache_entry_arena(entry)};
    const char *listing = strings_join(response.arena, write_listing(task, package, &releases), "");
    response_with_bytes(&response, STATUS_OK, PUB_CONTENT_TYPE, text_of(listing));
    *value = cached_response_build(task, &response, TEXT(""));
    return NULL;
}

static const struct error *list_versions(struct request *request, json_t **result)
{
    static const struct cache_kind listings = {.load = load_listing};
    (void)result;
    struct caller caller;
    const struct package *package = NULL;
    const void *listing = NULL;
    TRY(package_in_path(request, PERMISSION_READ, &caller, &package));
    TRY(cache_get(&request->task, &listings, text_of(package->name), &listing));
    TRY(package_audit_read(&request->task, package, "listing", NULL));
    cached_response_deliver(request, listing);
    return NULL;
}

static const struct error *show_version(struct request *request, json_t **result)
{
    struct caller caller;
    const struct package *package = NULL;
    const struct row *version = NULL;
    TRY(package_in_path(request, PERMISSION_READ, &caller, &package));
    TRY(versions_find(&request->task, package, request_parameter(request, "version"), &version));
    *result = describe_entry(&request->task, package->name, version);
    json_object_set(*result, "pubspec",
                    json_read(request->task.arena, row_text(version, "pubspec")));
    return package_audit_read(&request->task, package, "version", row_text(version, "version"));
}

/* Turns a 401 into a 403 where the pub client has followed a URL that this server gave it.
 *
 * Such a URL starts with public_url. A client that knows the server by another name, such as
 * localhost for 127.0.0.1, sends no token there, and yet deletes its token if it gets a 401. The
 * Host header cannot show which name the client knows, because a proxy may have replaced it. */
static const struct error *spare_token(const struct request *request, const struct error *error)
{
    if (error == NULL || error->kind != ERROR_UNAUTHENTICATED || !is_pub_without_token(request)) {
        return error;
    }
    const char *url = request->task.settings->public_url;
    struct error *refusal =
        error_new(request->task.arena, ERROR_FORBIDDEN, "forbidden",
                  "Pub sent no token, as it does when it knows this repository by another URL. "
                  "Write exactly %s for hosted and publish_to in pubspec.yaml, then run: dart pub "
                  "token add %s",
                  url, url);
    refusal->cause = "no token for public_url";
    refusal->event = error->event;
    refusal->details = error->details;
    return refusal;
}

static const struct error *download(struct request *request, json_t **result)
{
    return spare_token(request, package_download(request, result));
}

static const struct error *find_publisher(struct request *request, struct caller *caller)
{
    TRY(caller_of(request, caller));
    return caller->principal == NULL ? gate_unauthorized(&request->task, caller) : NULL;
}

static const char *step_url(struct task *task, const char *step, const char *ticket)
{
    return arena_format(task->arena, "%s" PUBLISH_PATH "%s/%s", task->settings->public_url, step,
                        ticket);
}

static const struct error *begin(struct request *request, json_t **result)
{
    struct caller caller;
    const char *ticket = NULL;
    TRY(find_publisher(request, &caller));
    TRY(publish_begin(&request->task, &caller, &ticket));
    *result = json_build(request->task.arena, "{s:s, s:{}}", "url",
                         step_url(&request->task, "upload", ticket), "fields");
    return NULL;
}

static const struct error *admit_upload(struct request *request)
{
    struct caller caller;
    TRY(spare_token(request, find_publisher(request, &caller)));
    return publish_find(&request->task, &caller, request_parameter(request, "ticket"),
                        &(const struct row *){NULL});
}

static const struct error *receive(struct request *request, json_t **result)
{
    (void)result;
    const char *ticket = request_parameter(request, "ticket");
    const struct upload *upload = request_upload(request, "file");
    struct caller caller;
    TRY(find_publisher(request, &caller));
    TRY(publish_receive(&request->task, &caller, ticket, upload->spool, upload->is_truncated));
    request->response.status = STATUS_NO_CONTENT;
    response_set_header(&request->response, "Location",
                        step_url(&request->task, "finalize", ticket));
    return NULL;
}

static const struct error *finalize(struct request *request, json_t **result)
{
    struct caller caller;
    const char *message = NULL;
    TRY(spare_token(request, find_publisher(request, &caller)));
    TRY(publish_finalize(&request->task, &caller, request_parameter(request, "ticket"), &message));
    *result = json_build(request->task.arena, "{s:{s:s}}", "success", "message", message);
    return NULL;
}

static int64_t upload_limit(const struct settings *settings)
{
    return package_settings(settings)->package_max_upload;
}

#define PUB_CALL \
    .access = &access_by_package, .rate = &rate_pub, .skips_api_key = true, .format = &pub_format

const struct route pub_routes[] = {
    {.method = GET,
     .path = "/api/packages/{name}",
     .summary = "List a package's versions",
     PUB_CALL,
     .pool = POOL_NONE,
     .handle = list_versions,
     .response = listing_shape},
    {.method = GET,
     .path = "/api/packages/{name}/versions/{version}",
     .summary = "Read one version, for clients before Dart 2.8",
     PUB_CALL,
     .handle = show_version,
     .response = entry_shape},
    {.method = GET,
     .path = "/api/packages/{name}/download/{version}",
     .aliases = {"/packages/{name}/versions/{version}"},
     .summary = "Download a version's archive; under /packages, the version ends in .tar.gz",
     PUB_CALL,
     .pool = POOL_NONE,
     .handle = download,
     .gives_file = true},
    {.method = GET,
     .path = PUBLISH_PATH "new",
     .summary = "Publish, step 1: get the URL to upload to",
     PUB_CALL,
     .handle = begin,
     .response = begin_shape},
    {.method = POST,
     .path = PUBLISH_PATH "upload/{ticket}",
     .summary = "Publish, step 2: upload the archive; Location is the URL of step 3",
     PUB_CALL,
     .admit = admit_upload,
     .fields = upload_fields,
     .upload_limit = upload_limit,
     .handle = receive,
     .status = STATUS_NO_CONTENT},
    {.method = GET,
     .path = PUBLISH_PATH "finalize/{ticket}",
     .summary = "Publish, step 3: learn whether the version is accepted",
     PUB_CALL,
     .pool = POOL_UPLOAD,
     .handle = finalize,
     .response = success_shape},
    {0},
};
