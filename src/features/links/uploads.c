/* Files that Postern stores for links: their keys, their first links, and their retention. */
#include "features/links/rules.h"

#include "audit/audit.h"
#include "base/clock.h"
#include "base/text/unicode.h"
#include "blob/storage_key.h"
#include "core/blobs.h"
#include "core/jobs.h"
#include "delivery/media_type.h"
#include "delivery/type_table.h"
#include "features/links/settings.h"
#include "features/links/share/protection.h"
#include "features/uploads/uploads.h"

#include <inttypes.h>

#define DEFAULT_FOLDER "temp_uploads"

/* These limits keep a storage key within S3's maximum of 1,024 bytes. */
enum {
    MAX_FOLDER_LENGTH = 800,
    MAX_STEM_LENGTH = 80,
    MAX_EXTENSION_LENGTH = 16,
    RANDOM_SIZE = 8
};

/* An upload that has passed its checks. */
struct plan {
    struct file_record file;
    struct link_record permanent;
};

static const char *sanitise_key_part(struct arena *arena, struct text text, size_t limit,
                                     const char *fallback)
{
    char *ascii = unicode_to_ascii(arena, text, ' ');
    for (char *byte = ascii; *byte != '\0'; byte++) {
        *byte = (char)(ascii_is_word(*byte, "-_") ? *byte : ' ');
    }
    const char *word = strings_join(arena, strings_split(arena, text_of(ascii), " "), "-");
    return *word == '\0' ? fallback : text_copy(arena, text_head(text_of(word), limit));
}

/* Returns a new storage key: {folder}/{YYYY}/{MM}/{DD}/{name}_{timestamp}_{random}.{ext} */
static const char *new_key(struct task *task, const char *folder, const char *file_name)
{
    struct arena *arena = task->arena;
    struct text extension = file_extension(file_name);
    struct text stem = text_of(file_name);
    stem.length -= extension.length > 0 ? extension.length + 1 : 0;
    return arena_format(
        arena, "%s/%s/%s_%" PRId64 "_%s.%s", folder, time_format(task->now, "%Y/%m/%d").string,
        sanitise_key_part(arena, stem, MAX_STEM_LENGTH, "file"), task->now / SECOND,
        crypto_random_hex(arena, RANDOM_SIZE),
        text_copy_lower(arena,
                        text_of(sanitise_key_part(arena, extension, MAX_EXTENSION_LENGTH, "bin"))));
}

static const struct error *make_plan(struct task *task, const struct link_upload *upload,
                                     struct plan *plan)
{
    struct arena *arena = task->arena;
    const char *folder = upload->folder != NULL ? upload->folder : DEFAULT_FOLDER;
    if (strlen(folder) > MAX_FOLDER_LENGTH) {
        return error_in_field(arena, "folder", "must have at most %d bytes", MAX_FOLDER_LENGTH);
    }
    plan->file = (struct file_record){
        .client_id = upload->client->id,
        .storage_key = new_key(task, folder, upload->file_name),
        .folder = folder,
        .file_name = upload->file_name,
    };
    bool is_foreign = false;
    TRY(clients_is_foreign_key(task, upload->client, plan->file.storage_key, &is_foreign));
    if (is_foreign || storage_key_is_reserved(folder)) {
        return error_in_field(arena, "folder", "is reserved for the server or for another client");
    }
    plan->permanent = (struct link_record){
        .client_id = upload->client->id,
        .file_id = link_random_file_id(),
        .file_name = upload->file_name,
    };
    return link_apply_terms(task, &upload->terms, &plan->permanent);
}

const struct error *links_check_upload(struct task *task, const struct link_upload *upload)
{
    struct plan plan = {0};
    return make_plan(task, upload, &plan);
}

static const struct error *write_rows(struct task *task, const struct link_upload *upload,
                                      struct plan *plan, struct uploaded_links *links)
{
    TRY(uploads_use(task, upload->spool));
    TRY(link_query_save_file(task, &plan->file, &plan->permanent.link_file_id));
    TRY(link_protect(task, &upload->terms.protection, &plan->permanent));
    if (upload->wants_temporary) {
        struct link_record temporary = {
            .client_id = upload->client->id,
            .link_file_id = plan->permanent.link_file_id,
            .file_name = upload->file_name,
            .partner_id = plan->permanent.partner_id,
            .allowed_domains = "",
            .has_max_age = plan->permanent.has_max_age,
            .max_age = plan->permanent.max_age,
            .expires_at = task->now + upload->expires_in,
            .protection_id = plan->permanent.protection_id,
        };
        TRY(link_create(task, &temporary, &links->temporary));
    }
    return upload->wants_permanent ? link_create(task, &plan->permanent, &links->permanent) : NULL;
}

const struct error *links_upload(struct task *task, const struct link_upload *upload,
                                 struct uploaded_links *links)
{
    struct plan plan = {0};
    TRY(make_plan(task, upload, &plan));
    plan.file.size = upload->spool->size;
    plan.file.sha256 = upload->spool->sha256;
    TRY(media_type_of_upload(task->arena, upload->spool, upload->file_name, &plan.file.media_type));
    *links = (struct uploaded_links){0};
    TRY(blobs_put(task, plan.file.storage_key, upload->spool));
    const struct error *error = IN_TRANSACTION(&task->db, write_rows(task, upload, &plan, links));
    if (error != NULL) {
        blobs_abandon(task, plan.file.storage_key, error);
    }
    return error;
}

static const struct error *expire_file(struct task *task, const struct row *file, int64_t time,
                                       int64_t *deleted)
{
    int64_t id = row_integer(file, "id");
    TRY(link_query_lock_file(&task->db, row_text(file, "storage_key")));
    TRY(link_query_delete_file(&task->db, id, time, deleted));
    if (*deleted == 0) {
        return NULL;
    }
    TRY(db_invalidate(&task->db, link_topic(task->arena, id)));
    struct event event = {
        .type = "link_file_expired",
        .resource = link_topic(task->arena, id),
        .metadata = json_build(task->arena, "{s:s}", "s3_key", row_text(file, "storage_key")),
    };
    return audit_record(task, &event);
}

static const struct error *prune_batch(struct task *task, void *context, bool *is_done)
{
    (void)context;
    int64_t time = task->now - link_settings(task->settings)->link_file_retention;
    const struct row *file = NULL;
    TRY(link_query_ended_uploads(&task->db, time, &file));
    *is_done = file == NULL;
    for (; file != NULL; file = file->next) {
        int64_t deleted = 0;
        TRY(IN_TRANSACTION(&task->db, expire_file(task, file, time, &deleted)));
        if (deleted > 0) {
            blobs_remove(task, row_text(file, "storage_key"));
        }
    }
    return NULL;
}

const struct error *links_prune(struct task *task)
{
    if (link_settings(task->settings)->link_file_retention == 0) {
        return NULL;
    }
    return job_run_in_batches(task, prune_batch, NULL);
}
