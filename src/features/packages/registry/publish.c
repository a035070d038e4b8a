/* The three steps of publishing. The client repeats any step whose response it missed, and shows no
 * error from the second; so that one only takes note, and the third decides, once. */
#include "features/packages/rules.h"

#include "audit/audit.h"
#include "base/text/units.h"
#include "core/blobs.h"
#include "features/packages/packages.h"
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

/* How step 3 came out. */
struct verdict {
    const char *state;
    const char *message;
    const char *name;
    const char *unused_key; /* of an archive to delete */
};

static const char *credential_of(struct arena *arena, const struct caller *caller)
{
    return caller->token != NULL ? arena_format(arena, "token:%" PRId64, caller->token->id)
                                 : caller->standing->account;
}

static const struct error *may_write_any(struct task *task, const struct caller *caller,
                                         bool *may_write)
{
    const struct row *row = NULL;
    *may_write = access_token_allows(caller->token, NULL, PERMISSION_WRITE) &&
                 access_new_owner(caller, &(struct owner){0});
    if (!*may_write) {
        TRY(package_query_search(&task->db, NULL, &row));
    }
    for (; row != NULL && !*may_write; row = row->next) {
        const struct package *package = NULL;
        TRY(facts_of_row(task, task->arena, row, &package));
        *may_write = access_permits(caller, package, PERMISSION_WRITE);
    }
    return NULL;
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

static const struct error *keep_receipt(struct task *task, const struct caller *caller,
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
                                    const char *ticket, struct spool *spool, bool is_cut)
{
    struct arena *arena = task->arena;
    struct receipt receipt = {.spool = spool};
    if (is_cut) {
        receipt.refusal = arena_format(
            arena, "The archive is larger than %s; leave large files out with .pubignore",
            size_describe(arena, package_settings(task->settings)->package_max_upload));
    } else {
        const struct error *flaw =
            archive_inspect(arena, package_settings(task->settings)->package_max_unpacked,
                            spool->descriptor, &receipt.contents);
        receipt.refusal = flaw == NULL ? NULL : flaw->message;
    }
    if (receipt.refusal != NULL) {
        receipt.contents = (struct archive_contents){0};
    } else {
        receipt.storage_key =
            arena_format(arena, OWN_AREA "/packages/%s.tar.gz", crypto_random_hex(arena, KEY_SIZE));
        TRY(blobs_put(task, receipt.storage_key, spool));
    }
    const char *unused_key = NULL;
    const struct error *error =
        IN_TRANSACTION(&task->db, keep_receipt(task, caller, ticket, &receipt, &unused_key));
    if (error != NULL && receipt.storage_key != NULL) {
        blobs_abandon(task, receipt.storage_key, error);
    } else if (error == NULL && unused_key != NULL) {
        blobs_remove(task, unused_key);
    }
    return error;
}

/* `*package_id` stays 0 if the caller may not publish under this name. */
static const struct error *claim_name(struct task *task, const struct caller *caller,
                                      const char *name, int64_t *package_id)
{
    const struct row *row = NULL;
    TRY(db_lock(&task->db, task->resource));
    TRY(package_query_by_name(&task->db, name, &row));
    if (row != NULL) {
        const struct package *package = NULL;
        TRY(facts_of_row(task, task->arena, row, &package));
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
    return may_create ? package_query_save(task, name, &settings, package_id) : NULL;
}

/* Gives the verdict a message if the package has no room for the upload. */
static const struct error *check_room(struct task *task, int64_t package_id,
                                      const struct row *upload, struct verdict *verdict)
{
    int64_t count = 0;
    int64_t size = 0;
    TRY(version_query_totals(&task->db, package_id, row_integer(upload, "id"), &count, &size));
    if (count >= MAX_VERSIONS || size > MAX_PUBSPECS_SIZE) {
        verdict->message = arena_format(
            task->arena,
            "A package may have %d versions, with %s of pubspecs in all, and %s has no room for "
            "this one. Publish it under a new name",
            MAX_VERSIONS, size_describe(task->arena, MAX_PUBSPECS_SIZE), verdict->name);
    }
    return NULL;
}

static const struct error *add_version(struct task *task, const struct caller *caller,
                                       const struct row *upload, struct verdict *verdict)
{
    struct arena *arena = task->arena;
    const char *name = verdict->name;
    const char *version = row_text(upload, "version");
    int64_t package_id = 0;
    TRY(claim_name(task, caller, name, &package_id));
    if (package_id == 0) {
        verdict->state = "forbidden";
        verdict->message =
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
        verdict->message = arena_format(arena,
                                        "Version %s of %s already exists, and versions never "
                                        "change. Raise the version in pubspec.yaml",
                                        row_text(earlier, "version"), name);
        return NULL;
    }
    TRY(check_room(task, package_id, upload, verdict));
    if (verdict->message != NULL) {
        return NULL;
    }
    TRY(version_query_insert(task, package_id, version_key(arena, &parsed),
                             row_integer(upload, "id")));
    *verdict = (struct verdict){"published",
                                arena_format(arena, "Published %s %s: %s/packages/%s", name,
                                             version, task->settings->public_url, name),
                                name, NULL};
    return versions_settle(task, package_id, name);
}

/* A refusal is no error here, since it must be committed to be repeated. */
static const struct error *decide(struct task *task, const struct caller *caller,
                                  const char *ticket, struct verdict *verdict)
{
    const struct row *upload = NULL;
    TRY(find_locked(task, caller, ticket, &upload));
    *verdict = (struct verdict){row_text(upload, "state"), row_text(upload, "message"),
                                row_text(upload, "name"), row_text(upload, "storage_key")};
    task->resource = verdict->name == NULL ? NULL : package_topic(task->arena, verdict->name);
    if (is_decided(upload)) {
        return NULL;
    }
    if (string_equals(verdict->state, "open")) {
        return error_new(task->arena, ERROR_INVALID, "invalid_package",
                         "No archive has been uploaded. Publish again");
    }
    verdict->state = "invalid";
    if (verdict->message == NULL) {
        TRY(add_version(task, caller, upload, verdict));
    }
    TRY(upload_query_settle(&task->db, row_integer(upload, "id"), verdict->state,
                            verdict->message));
    bool is_published = string_equals(verdict->state, "published");
    struct event event = {
        .type = "package_publish",
        .outcome = is_published ? OUTCOME_SUCCESS : OUTCOME_FAILED,
        .resource = task->resource,
        .metadata = json_build(task->arena, "{s:s*, s:s, s:s*}", "version",
                               row_text(upload, "version"), "sha256", row_text(upload, "sha256"),
                               "reason", is_published ? NULL : verdict->message),
    };
    return audit_record(task, &event);
}

const struct error *publish_finalize(struct task *task, const struct caller *caller,
                                     const char *ticket, const char **message)
{
    struct verdict verdict = {0};
    TRY(IN_TRANSACTION(&task->db, decide(task, caller, ticket, &verdict)));
    if (verdict.unused_key != NULL) {
        blobs_remove(task, verdict.unused_key);
    }
    *message = verdict.message;
    if (string_equals(verdict.state, "forbidden")) {
        return gate_forbidden(task, caller, verdict.name, PERMISSION_WRITE, verdict.message);
    }
    return string_equals(verdict.state, "published")
               ? NULL
               : error_new(task->arena, ERROR_INVALID, "invalid_package", "%s", verdict.message);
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
