/* Finding a package's archive for a caller who may read it. */
#include "features/packages/route_parts.h"

#include "features/packages/registry/tiered.h"

/* A version's archive, which is cached under "name/version". */
struct archive {
    const char *version;
    struct prepared_file prepared;
};

static const struct error *load_archive(struct task *task, struct cache_entry *entry,
                                        struct text key, const void **value)
{
    const char *name = text_copy(task->arena, text_cut(&key, '/'));
    const struct package *package = NULL;
    const struct row *version = NULL;
    TRY(package_find(task, name, &package));
    if (package == NULL) {
        return gate_not_found(task, name, NULL);
    }
    TRY(versions_find(task, package, key.bytes, &version));
    struct archive *archive = ARENA_NEW(cache_entry_arena(entry), struct archive);
    archive->version = arena_copy(cache_entry_arena(entry), row_text(version, "version"));
    struct offer offer = {
        .key = row_text(version, "storage_key"),
        .size = row_integer(version, "file_size"),
        .modified_at = row_integer(version, "published_at"),
        .sha256 = row_text(version, "sha256"),
        .media_type = "application/octet-stream",
        .name = arena_format(task->arena, "%s-%s.tar.gz", name, archive->version),
        .is_attachment = true,
        .may_redirect = true,
    };
    cache_entry_depends_on(entry, package_deletion_topic(task->arena, name));
    *value = archive;
    return prepared_file_build(task, entry, &offer, &archive->prepared);
}

static const struct cache_kind archives = {.load = load_archive};

static void count_download(struct task *task, const void *context)
{
    const struct package *package = context;
    tally_count(task, &package_downloads, package->id);
}

const struct error *package_download(struct request *request, json_t **result)
{
    (void)result;
    struct task *task = &request->task;
    struct caller caller;
    const struct package *package = NULL;
    const void *value = NULL;
    TRY(package_in_path(request, PERMISSION_READ, &caller, &package));
    struct text key =
        TEXT_JOIN(task->arena, text_of(package->name), TEXT("/"), archive_version_in_path(request));
    TRY(cache_get(task, &archives, key, &value));
    const struct archive *archive = value;
    struct tiered_archive offered = {
        .prepared = &archive->prepared,
        .event_type = "package_download",
        .resource = package->topic,
        .version = archive->version,
        .is_public = access_is_public(package),
        .count = count_download,
        .context = package,
    };
    TRY(tiered_send(request, &caller, &offered));
    if (delivery_has_content(request)) {
        return NULL;
    }
    return package_audit_read(task, package, "archive_headers", archive->version);
}
