/* The three steps of publishing: begin, upload and finalize. The pub client repeats any step whose
 * response it missed, and shows no error from the upload step. So that step only records what it
 * found, and the finalize step decides, exactly once. */
#include "features/packages/rules.h"

#include "audit/audit.h"
#include "base/text/units.h"
#include "core/blobs.h"
#include "features/packages/catalogue/catalogue.h"
#include "features/packages/catalogue/catalogue_queries.h"
#include "features/packages/pages/extraction.h"
#include "features/packages/settings.h"

#include <inttypes.h>

enum {
    TICKET_SIZE = 24,
    KEY_SIZE = 16,
    /* The protocol lists every version of a package, with its pubspec, in one response. */
    MAX_VERSIONS = 10000,
    MAX_PUBSPECS_SIZE = 16 * MIB,
};
#define UPLOAD_LIFETIME (6 * HOUR)

/* The result of the finalize step. */
struct publish_result {
    const char *state;
    const char *message;
    const char *name;
    const char *unused_key;  /* of an archive to delete */
    const char *new_version; /* if this very call published it */
};

static const char *credential_of(struct arena *arena, const struct caller *caller)
{
    return caller->token != NULL ? arena_format(arena, "token:%" PRId64, caller->token->id)
                                 : caller->principal->account;
}

static const struct error *may_write_any(struct task *task, const struct caller *caller,
                                         bool *may_write)
{
    *may_write = access_token_allows(caller->token, NULL, PERMISSION_WRITE) &&
                 access_new_owner(caller, &(struct owner){0});
    return *may_write ? NULL : catalogue_has_writable(task, caller, may_write);
}

const struct error *publish_begin(struct task *task, const struct caller *caller,
                                  const char **ticket)
{
    bool may_write = false;
    TRY(may_write_any(task, caller, &may_write));
    if (!may_write) {
        return gate_forbidden(
            task, caller, NULL, PERMISSION_WRITE,
            "You may not publish here. Ask to be made a developer of an organisation");
    }
    *ticket = crypto_random_hex(task->arena, TICKET_SIZE);
    return upload_query_insert(task, crypto_sha256_hex(task->arena, text_of(*ticket)),
                               credential_of(task->arena, caller));
}

const struct error *publish_find(struct task *task, const struct caller *caller, const char *ticket,
                                 const struct row **upload)
{
    TRY(upload_query_find(&task->db, crypto_sha256_hex(task->arena, text_of(ticket)), upload));
    if (*upload == NULL || task->now - row_integer(*upload, "created_at") >= UPLOAD_LIFETIME) {
        return error_new(task->arena, ERROR_INVALID, "unknown_upload",
                         "This upload is unknown or has expired. Publish again");
    }
    if (!string_equals(row_text(*upload, "credential"), credential_of(task->arena, caller))) {
        return gate_forbidden(task, caller, NULL, PERMISSION_WRITE,
                              "This upload was begun with another token");
    }
    return NULL;
}

static const struct error *find_locked(struct task *task, const struct caller *caller,
                                       const char *ticket, const struct row **upload)
{
    TRY(db_lock(&task->db, crypto_sha256_hex(task->arena, text_of(ticket))));
    return publish_find(task, caller, ticket, upload);
}

static bool is_decided(const struct row *upload)
{
    return !string_equals(row_text(upload, "state"), "open") &&
           !string_equals(row_text(upload, "state"), "received");
}

static const struct error *save_receipt(struct task *task, const struct caller *caller,
                                        const char *ticket, const struct receipt *receipt,
                                        const char **unused_key)
{
    const struct row *upload = NULL;
    TRY(find_locked(task, caller, ticket, &upload));
    *unused_key = is_decided(upload) ? receipt->storage_key : row_text(upload, "storage_key");
    return is_decided(upload) ? NULL
                              : upload_query_receive(task, row_integer(upload, "id"), receipt);
}

const struct error *publish_receive(struct task *task, const struct caller *caller,
                                    const char *ticket, struct spool *spool, bool is_truncated)
{
    struct arena *arena = task->arena;
    struct receipt receipt = {.spool = spool};
    if (is_truncated) {
        receipt.refusal = arena_format(
            arena, "The archive is larger than %s; leave large files out with .pubignore",
            size_describe(arena, package_settings(task->settings)->package_max_upload));
    } else {
        const struct error *invalid =
            archive_inspect(arena, package_settings(task->settings)->package_max_unpacked,
                            spool->descriptor, &receipt.contents);
        receipt.refusal = invalid == NULL ? NULL : invalid->message;
    }
    if (receipt.refusal != NULL) {
        receipt.contents = (struct archive_contents){0};
    } else {
        receipt.storage_key = arena_format(arena, RESERVED_FOLDER "/packages/%s.tar.gz",
                                           crypto_random_hex(arena, KEY_SIZE));
        TRY(blobs_put(task, receipt.storage_key, spool));
    }
    const char *unused_key = NULL;
    const struct error *error =
        IN_TRANSACTION(&task->db, save_receipt(task, caller, ticket, &receipt, &unused_key));
    if (error != NULL && receipt.storage_key != NULL) {
        blobs_abandon(task, receipt.storage_key, error);
    } else if (error == NULL && unused_key != NULL) {
        blobs_remove(task, unused_key);
    }
    return error;
}

/* Finds the package called `name`, or creates it. `*package_id` stays 0 if the caller may not
 * publish under this name. */
static const struct error *claim_name(struct task *task, const struct caller *caller,
                                      const char *name, int64_t *package_id)
{
    const struct row *row = NULL;
    TRY(db_lock(&task->db, task->resource));
    TRY(package_query_by_name(&task->db, name, &row));
    if (row != NULL) {
        const struct package *package = NULL;
        TRY(package_from_row(task, task->arena, row, &package));
        *package_id = access_permits(caller, package, PERMISSION_WRITE) ? package->id : 0;
        return NULL;
    }
    struct package_options settings = {
        .visibility = "private",
        .read_roles = "owner,admin,developer,viewer",
        .write_roles = "owner,admin,developer",
    };
    bool may_create = access_token_allows(caller->token, name, PERMISSION_WRITE) &&
                      access_new_owner(caller, &settings.owner);
    if (!may_create) {
        return NULL;
    }
    if (settings.owner.org_id != 0) {
        const struct error *error = orgs_lock(task, settings.owner.org_id);
        if (error != NULL) {
            return error->kind == ERROR_NOT_FOUND ? NULL : error;
        }
    }
    TRY(package_query_save(task, name, &settings, package_id));
    return catalogue_query_update_audiences(&task->db, name);
}

/* Sets the result's message if the upload would exceed the package's limits on versions or
 * pubspecs. */
static const struct error *check_room(struct task *task, int64_t package_id,
                                      const struct row *upload,
                                      struct publish_result *publish_result)
{
    int64_t count = 0;
    int64_t size = 0;
    TRY(version_query_totals(&task->db, package_id, row_integer(upload, "id"), &count, &size));
    if (count >= MAX_VERSIONS || size > MAX_PUBSPECS_SIZE) {
        publish_result->message = arena_format(
            task->arena,
            "A package may have %d versions, with %s of pubspecs in all, and %s has no room for "
            "this one. Publish it under a new name",
            MAX_VERSIONS, size_describe(task->arena, MAX_PUBSPECS_SIZE), publish_result->name);
    }
    return NULL;
}

static const struct error *add_version(struct task *task, const struct caller *caller,
                                       const struct row *upload,
                                       struct publish_result *publish_result)
{
    struct arena *arena = task->arena;
    const char *name = publish_result->name;
    const char *version = row_text(upload, "version");
    int64_t package_id = 0;
    TRY(claim_name(task, caller, name, &package_id));
    if (package_id == 0) {
        publish_result->state = "forbidden";
        publish_result->message =
            arena_format(arena,
                         "You may not publish %s. Ask its owner for write permission or, if it is "
                         "new, to be made a developer of an organisation",
                         name);
        return NULL;
    }
    struct version parsed;
    const struct row *earlier = NULL;
    version_parse(text_of(version), &parsed);
    TRY(version_query_by_key(&task->db, package_id, version_key(arena, &parsed), &earlier));
    if (earlier != NULL) {
        publish_result->message =
            arena_format(arena,
                         "Version %s of %s already exists, and versions never "
                         "change. Raise the version in pubspec.yaml",
                         row_text(earlier, "version"), name);
        return NULL;
    }
    TRY(check_room(task, package_id, upload, publish_result));
    if (publish_result->message != NULL) {
        return NULL;
    }
    TRY(version_query_insert(task, package_id, version_key(arena, &parsed),
                             row_integer(upload, "id")));
    *publish_result =
        (struct publish_result){"published",
                                arena_format(arena, "Published %s %s: %s/packages/%s", name,
                                             version, task->settings->public_url, name),
                                name, NULL, version};
    return versions_update_latest(task, package_id, name);
}

/* Publishes or refuses the upload. A refusal is stored in the result and returns no error, because
 * it must be committed for a repeated request to get the same response. */
static const struct error *decide(struct task *task, const struct caller *caller,
                                  const char *ticket, struct publish_result *publish_result)
{
    const struct row *upload = NULL;
    TRY(find_locked(task, caller, ticket, &upload));
    *publish_result =
        (struct publish_result){row_text(upload, "state"), row_text(upload, "message"),
                                row_text(upload, "name"), row_text(upload, "storage_key"), NULL};
    task->resource =
        publish_result->name == NULL ? NULL : package_topic(task->arena, publish_result->name);
    if (is_decided(upload)) {
        return NULL;
    }
    if (string_equals(publish_result->state, "open")) {
        return error_new(task->arena, ERROR_INVALID, "invalid_package",
                         "No archive has been uploaded. Publish again");
    }
    publish_result->state = "invalid";
    if (publish_result->message == NULL) {
        TRY(add_version(task, caller, upload, publish_result));
    }
    TRY(upload_query_finalize(&task->db, row_integer(upload, "id"), publish_result->state,
                              publish_result->message));
    bool is_published = string_equals(publish_result->state, "published");
    struct event event = {
        .type = "package_publish",
        .outcome = is_published ? OUTCOME_SUCCESS : OUTCOME_FAILED,
        .resource = task->resource,
        .metadata = json_build(task->arena, "{s:s*, s:s, s:s*}", "version",
                               row_text(upload, "version"), "sha256", row_text(upload, "sha256"),
                               "reason", is_published ? NULL : publish_result->message),
    };
    return audit_record(task, &event);
}

const struct error *publish_finalize(struct task *task, const struct caller *caller,
                                     const char *ticket, const char **message)
{
    struct publish_result publish_result = {0};
    TRY(IN_TRANSACTION(&task->db, decide(task, caller, ticket, &publish_result)));
    if (publish_result.unused_key != NULL) {
        blobs_remove(task, publish_result.unused_key);
    }
    if (publish_result.new_version != NULL) {
        extraction_after_publishing(task, publish_result.name, publish_result.new_version);
    }
    *message = publish_result.message;
    if (string_equals(publish_result.state, "forbidden")) {
        return gate_forbidden(task, caller, publish_result.name, PERMISSION_WRITE,
                              publish_result.message);
    }
    return string_equals(publish_result.state, "published")
               ? NULL
               : error_new(task->arena, ERROR_INVALID, "invalid_package", "%s",
                           publish_result.message);
}

const struct error *packages_prune(struct task *task)
{
    const struct row *upload = NULL;
    TRY(IN_TRANSACTION(&task->db,
                       upload_query_prune(&task->db, task->now - UPLOAD_LIFETIME - HOUR, &upload)));
    for (; upload != NULL; upload = upload->next) {
        if (row_text(upload, "storage_key") != NULL) {
            blobs_remove(task, row_text(upload, "storage_key"));
        }
    }
    return package_token_query_prune(task);
}
