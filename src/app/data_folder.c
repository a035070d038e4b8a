#include "app/data_folder.h"

#include "app/app.h"
#include "base/files.h"
#include "core/blobs.h"
#include "core/files_marker.h"
#include "core/keyring.h"
#include "db/database.h"

#include <sys/stat.h>
#include <unistd.h>

enum {
    SAMPLES_PER_TABLE = 16
};

static const char *marker_path(struct arena *arena, const struct settings *settings)
{
    return arena_format(arena, "%s/installed", settings->data);
}

static bool exists(const char *path)
{
    return access(path, F_OK) == 0;
}

/* Whether a site has used the data folder. Key files are no evidence, since the Debian package
 * creates them before the first start. Nor are files outside Postern's own area, which other
 * software may have put there to be linked. */
static bool is_used(struct arena *arena, const struct settings *settings)
{
    return exists(marker_path(arena, settings)) ||
           exists(arena_format(arena, "%s/" RESERVED_FOLDER, app_files_path(arena, settings)));
}

static const struct error *records_are_lost(struct arena *arena, const char *finding,
                                            const char *used_location)
{
    return error_fault(arena, ERROR_UNAVAILABLE,
                       "%s, but %s has been used by a site. Put the database back, correct the "
                       "setting database, or run `postern restore FILE`. A new site needs an empty "
                       "data folder, and a bucket of its own if it uses one",
                       finding, used_location);
}

const struct error *data_folder_require_sqlite(struct arena *arena, const struct settings *settings,
                                               const char *path)
{
    if (!is_used(arena, settings)) {
        return NULL;
    }
    struct stat status;
    if (stat(path, &status) != 0) {
        return records_are_lost(
            arena, error_explain(error_from_errno(arena, "cannot find %s", path)), settings->data);
    }
    if (status.st_size == 0) {
        return records_are_lost(arena, arena_format(arena, "%s is empty", path), settings->data);
    }
    return NULL;
}

const struct error *data_folder_holds_site(struct db *db, bool *has_site)
{
    TRY(database_is_set_up(db, has_site));
    return *has_site ? keyring_is_recorded(db, has_site) : NULL;
}

const struct error *data_folder_require_records(struct db *db, const struct settings *settings)
{
    bool was_used = is_used(db->arena, settings);
    bool has_site = false;
    TRY(data_folder_holds_site(db, &has_site));
    if (has_site) {
        return NULL;
    }
    const char *sqlite = app_database_path(db->arena, settings);
    if (db_is_postgres(db) && exists(sqlite)) {
        return error_fault(db->arena, ERROR_UNAVAILABLE,
                           "the database is empty, but there are records in %s. Copy them by "
                           "`postern move`, or correct the setting database",
                           sqlite);
    }
    return was_used ? records_are_lost(db->arena, "the database is empty", settings->data) : NULL;
}

const struct error *data_folder_require_records_of_bucket(struct task *task)
{
    bool has_site = false;
    TRY(data_folder_holds_site(&task->db, &has_site));
    if (has_site) {
        return NULL;
    }
    struct blob_list objects = {0};
    TRY(blobs_list(task, &objects));
    const struct blob_entry *object = objects.first;
    while (object != NULL && !storage_key_is_under(object->key, RESERVED_FOLDER)) {
        object = object->next;
    }
    TRY(data_folder_holds_site(&task->db, &has_site));
    if (object == NULL || has_site) {
        return NULL;
    }
    return records_are_lost(task->arena, "the database is empty", "the bucket");
}

const struct error *data_folder_lacks_files(struct task *task, bool *lacks_files)
{
    static const char *const tables[] = {"asset_files", "package_versions", "images",
                                         "image_copies", "link_files"};
    *lacks_files = false;
    for (size_t index = 0; index < COUNT_OF(tables); index++) {
        const char *sql = arena_format(task->arena, "SELECT storage_key FROM %s LIMIT %d",
                                       tables[index], SAMPLES_PER_TABLE);
        const struct row *row = NULL;
        TRY(db_select(&task->db, sql, NO_VALUES, &row));
        for (; row != NULL; row = row->next) {
            const struct error *error =
                blobs_describe(task, row_text(row, "storage_key"), &(struct blob_metadata){0});
            *lacks_files = error != NULL;
            if (error == NULL || error->kind != ERROR_NOT_FOUND) {
                return error;
            }
        }
    }
    return NULL;
}

const struct error *data_folder_require_files(struct task *task)
{
    bool is_marked = exists(marker_path(task->arena, task->settings));
    const struct error *refusal = files_marker_check(task);
    if (refusal == NULL || is_marked) {
        return refusal;
    }
    /* A new site, or one from version 0.1, has no marker yet, so look for the stored files
     * themselves. */
    bool lacks_files = false;
    TRY(data_folder_lacks_files(task, &lacks_files));
    return lacks_files ? refusal : NULL;
}

static const struct error *create_marker(struct arena *arena, const char *path)
{
    if (exists(path)) {
        return NULL;
    }
    TRY(folder_create(arena, path_parent(arena, path)));
    return file_create_once(arena, path, TEXT(""));
}

const struct error *data_folder_mark(struct task *task)
{
    if (task->settings->s3_bucket == NULL) {
        TRY(create_marker(task->arena, files_marker_path(task)));
    }
    return create_marker(task->arena, marker_path(task->arena, task->settings));
}
