#include "features/packages/mirror/copies.h"

#include "features/packages/formats.h"
#include "features/packages/mirror/queries.h"
#include "features/packages/rules.h"

/* Loaders give this as an error, so that made-up names take no room in the cache. */
static const struct error no_copy = {.kind = ERROR_NOT_FOUND};

/* Publishing a private package of the same name invalidates the copy. */
static const struct error *begin_load(struct task *task, struct cache_entry *entry,
                                      const char *name)
{
    bool is_private = false;
    cache_entry_depends_on(entry, mirror_topic(task->arena, name));
    cache_entry_depends_on(entry,
                           package_topic(task->arena, text_copy_lower(task->arena, text_of(name))));
    TRY(mirror_query_is_private(task, name, &is_private));
    return is_private ? &no_copy : NULL;
}

/* Returns an object with a member for each row's version, whose value is the row's `column`. */
static const json_t *index_by_version(struct arena *arena, const struct row *rows,
                                      const char *column)
{
    json_t *index = json_build(arena, "{}");
    for (; rows != NULL; rows = rows->next) {
        json_set_text(index, row_text(rows, "version"), row_text(rows, column));
    }
    return index;
}

static const struct error *leave_out_blocked(struct task *task, const char *name, struct text *body)
{
    const struct row *blocks = NULL;
    TRY(mirror_query_blocks_of(task, name, &blocks));
    if (blocks == NULL) {
        return NULL;
    }
    struct listed *entries = NULL;
    TRY(listing_read(task->arena, *body, &entries));
    *body = listing_without(task->arena, *body, entries,
                            index_by_version(task->arena, blocks, "version"));
    if (body->length > 0) {
        return NULL;
    }
    struct error *error =
        error_new(task->arena, ERROR_FORBIDDEN, "blocked",
                  "An admin of this mirror has blocked every version of %s", name);
    error->cause = "blocked version";
    error->event = "package_denied";
    return error;
}

/* The listing gives the hash of the stored archive, since that is what the client will verify. */
static const struct error *rewrite_listing(struct task *task, struct arena *arena, const char *name,
                                           struct text *body, struct listed **entries)
{
    const struct row *archives = NULL;
    TRY(mirror_query_archives_of(task, name, &archives));
    TRY(leave_out_blocked(task, name, body));
    /* An error must outlive `arena`, which is freed if the load fails. */
    const struct error *error = listing_read(arena, *body, entries);
    if (error != NULL) {
        return error_fault(task->arena, ERROR_INTERNAL, "as stored, %s", error_explain(error));
    }
    const json_t *hashes = index_by_version(task->arena, archives, "sha256");
    for (struct listed *entry = *entries; entry != NULL; entry = entry->next) {
        entry->stored_sha256 = arena_copy(arena, json_get_text(hashes, entry->version));
    }
    const char *url_prefix =
        arena_format(task->arena, "%s" MIRROR_PATH "/api/packages/%s/download/",
                     task->settings->public_url, name);
    *body = listing_write(arena, *body, *entries, url_prefix);
    return NULL;
}

static const struct error *build_document(struct task *task, struct cache_entry *entry,
                                          const struct mirror_item *item, const struct row *row,
                                          struct document_copy *copy)
{
    struct response response = {.arena = cache_entry_arena(entry)};
    struct text body = text_of(row_text(row, "body"));
    struct listed *entries = NULL;
    if (item->kind == MIRROR_LISTING) {
        TRY(rewrite_listing(task, response.arena, item->name, &body, &entries));
    } else {
        body.bytes = text_copy(response.arena, body);
    }
    response_with_bytes(&response, STATUS_OK, PUB_CONTENT_TYPE, body);
    *copy = (struct document_copy){
        .id = row_integer(row, "id"),
        .checked_at = row_integer(row, "checked_at"),
        .response = cached_response_build(task, &response, TEXT("")),
        .entries = entries,
    };
    return NULL;
}

static const struct error *load_document(struct task *task, struct cache_entry *entry,
                                         const struct mirror_item *item, const void **value)
{
    const struct row *row = NULL;
    TRY(begin_load(task, entry, item->name));
    TRY(mirror_query_document(task, item, &row));
    if (row == NULL) {
        return &no_copy;
    }
    struct document_copy *copy = ARENA_NEW(cache_entry_arena(entry), struct document_copy);
    *value = copy;
    return build_document(task, entry, item, row, copy);
}

static const struct error *load_listing(struct task *task, struct cache_entry *entry,
                                        struct text name, const void **value)
{
    struct mirror_item item = {.kind = MIRROR_LISTING, .name = name.bytes};
    return load_document(task, entry, &item, value);
}

static const struct error *load_advisories(struct task *task, struct cache_entry *entry,
                                           struct text name, const void **value)
{
    struct mirror_item item = {.kind = MIRROR_ADVISORIES, .name = name.bytes};
    return load_document(task, entry, &item, value);
}

const struct error *copies_find_document(struct task *task, const struct mirror_item *item,
                                         const struct document_copy **copy)
{
    static const struct cache_kind kinds[] = {
        [MIRROR_LISTING] = {.load = load_listing}, [MIRROR_ADVISORIES] = {.load = load_advisories}};
    const void *value = NULL;
    const struct error *error = cache_get(task, &kinds[item->kind], text_of(item->name), &value);
    *copy = error == NULL ? value : NULL;
    return error == &no_copy ? NULL : error;
}

static const struct error *refuse_if_blocked(struct task *task, const struct mirror_item *item)
{
    const struct row *block = NULL;
    TRY(mirror_query_blocks_of(task, item->name, &block));
    while (block != NULL && !string_equals(row_text(block, "version"), item->version)) {
        block = block->next;
    }
    if (block == NULL) {
        return NULL;
    }
    struct error *error =
        error_new(task->arena, ERROR_FORBIDDEN, "blocked",
                  "An admin of this mirror has blocked %s %s. Use another version", item->name,
                  item->version);
    error->cause = "blocked version";
    error->event = "package_denied";
    return error;
}

/* The key is "name/version". */
static const struct error *load_archive(struct task *task, struct cache_entry *entry,
                                        struct text key, const void **value)
{
    const char *name = text_copy(task->arena, text_cut(&key, '/'));
    struct mirror_item item = {.kind = MIRROR_ARCHIVE, .name = name, .version = key.bytes};
    const struct row *row = NULL;
    TRY(begin_load(task, entry, name));
    TRY(refuse_if_blocked(task, &item));
    TRY(mirror_query_archive(task, &item, &row));
    if (row == NULL) {
        return &no_copy;
    }
    struct arena *arena = cache_entry_arena(entry);
    struct archive_copy *copy = ARENA_NEW(arena, struct archive_copy);
    copy->id = row_integer(row, "id");
    copy->topic = mirror_topic(arena, name);
    copy->version = arena_copy(arena, item.version);
    struct offer offer = {
        .key = row_text(row, "storage_key"),
        .size = row_integer(row, "file_size"),
        .modified_at = row_integer(row, "fetched_at"),
        .sha256 = row_text(row, "sha256"),
        .media_type = "application/octet-stream",
        .name = arena_format(task->arena, "%s-%s.tar.gz", name, item.version),
        .is_attachment = true,
        .may_redirect = true,
    };
    *value = copy;
    return prepared_file_build(task, entry, &offer, &copy->prepared);
}

const struct error *copies_find_archive(struct task *task, const struct mirror_item *item,
                                        const struct archive_copy **copy)
{
    static const struct cache_kind archives = {.load = load_archive};
    struct text key =
        TEXT_JOIN(task->arena, text_of(item->name), TEXT("/"), text_of(item->version));
    const void *value = NULL;
    const struct error *error = cache_get(task, &archives, key, &value);
    *copy = error == NULL ? value : NULL;
    return error == &no_copy ? NULL : error;
}
