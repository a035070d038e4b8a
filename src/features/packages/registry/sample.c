/* The package that set-up offers, from web/samples/package. It is private and belongs to the first
 * admin. Until someone publishes a version of their own, it can be deleted, as no other can. */
#include "features/packages/rules.h"

#include "audit/audit.h"
#include "base/embedded.h"
#include "features/packages/archive/pack.h"
#include "features/packages/pages/page_queries.h"

#define SAMPLE_NAME "postern_sample"

static const char *const paths[] = {
    "CHANGELOG.md",      "LICENSE",      "README.md",         "doc/badge.svg",
    "doc/door-dark.svg", "doc/door.svg", "example/main.dart", "lib/postern_sample.dart",
    "pubspec.yaml",
};

static struct text pack(struct arena *arena)
{
    struct text contents[COUNT_OF(paths)];
    for (size_t index = 0; index < COUNT_OF(paths); index++) {
        contents[index] =
            embedded_find(arena_format(arena, "web/samples/package/%s", paths[index]));
    }
    return archive_pack(arena, paths, (struct texts){contents, COUNT_OF(contents)});
}

static const struct error *mark(struct task *task)
{
    TRY(sample_query_mark(&task->db, SAMPLE_NAME));
    return package_invalidate(task, SAMPLE_NAME);
}

const struct error *sample_add(struct task *task, json_t *result)
{
    (void)result;
    struct caller caller = {0};
    struct spool *spool = NULL;
    const char *ticket = NULL;
    TRY(principal_find(task, (struct owner){.user_id = task->actor.user_id}, &caller.principal));
    TRY(blobs_start_spool(task, &spool));
    TRY(spool_write(spool, pack(task->arena)));
    spool_finish(spool);
    TRY(publish_begin(task, &caller, &ticket));
    TRY(publish_receive(task, &caller, ticket, spool, false));
    TRY(publish_finalize(task, &caller, ticket, &(const char *){NULL}));
    return IN_TRANSACTION(&task->db, mark(task));
}

static const struct error *delete_rows(struct task *task, const struct package *package,
                                       const struct row **files)
{
    const struct row *row = NULL;
    TRY(db_lock(&task->db, package->topic));
    TRY(package_read_row(task, package, &row));
    if (!row_integer(row, "is_sample")) {
        return error_new(task->arena, ERROR_CONFLICT, "not_a_sample",
                         "Only the sample package can be deleted, because projects may depend on "
                         "any other. Discontinue it instead");
    }
    TRY(sample_query_delete(&task->db, package->id, files));
    TRY(package_invalidate(task, package->name));
    TRY(db_invalidate(&task->db, package_deletion_topic(task->arena, package->name)));
    return audit_record_action(task, "package_deleted", package->topic, NULL);
}

const struct error *sample_delete(struct task *task, const struct package *package)
{
    const struct row *file = NULL;
    TRY(IN_TRANSACTION(&task->db, delete_rows(task, package, &file)));
    for (; file != NULL; file = file->next) {
        blobs_remove(task, row_text(file, "storage_key"));
    }
    return NULL;
}
