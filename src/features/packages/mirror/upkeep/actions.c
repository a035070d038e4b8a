#include "features/packages/mirror/upkeep/actions.h"

#include "audit/audit.h"
#include "features/packages/archive/version.h"
#include "features/packages/mirror/mirror.h"
#include "features/packages/mirror/upkeep/queries.h"
#include "features/packages/mirror/upkeep/space.h"

static const struct error *record_change(struct task *task, const char *action, const char *name,
                                         const char *version)
{
    const char *topic = mirror_topic(task->arena, name);
    TRY(db_invalidate(&task->db, topic));
    return audit_record_action(task, action, topic,
                               json_build(task->arena, "{s:s}", "version", version));
}

static const struct error *block(struct task *task, const char *name, const char *version)
{
    int64_t changed = 0;
    TRY(upkeep_query_block(&task->db, name, version, task->now, &changed));
    return changed == 0 ? NULL : record_change(task, "mirror_version_blocked", name, version);
}

const struct error *mirror_block_version(struct task *task, const char *name, const char *version)
{
    if (!mirror_name_is_valid(text_of(name))) {
        return error_in_field(task->arena, "name", "must be a package's name, such as http");
    }
    if (!mirror_version_is_valid(text_of(version)) ||
        !version_parse(text_of(version), &(struct version){0})) {
        return error_in_field(task->arena, "version", "must be one version, such as 1.2.0");
    }
    return IN_TRANSACTION(&task->db, block(task, name, version));
}

static const struct error *unblock(struct task *task, const char *name, const char *version)
{
    int64_t changed = 0;
    TRY(upkeep_query_unblock(&task->db, name, version, &changed));
    if (changed == 0) {
        return error_new(task->arena, ERROR_NOT_FOUND, "not_found", "This version is not blocked");
    }
    return record_change(task, "mirror_version_unblocked", name, version);
}

const struct error *mirror_unblock_version(struct task *task, const char *name, const char *version)
{
    return IN_TRANSACTION(&task->db, unblock(task, name, version));
}

static const struct error *drop(struct task *task, const char *name, const char *version)
{
    const struct row *archive = NULL;
    TRY(upkeep_query_version(&task->db, name, version, &archive));
    if (archive == NULL) {
        return error_new(task->arena, ERROR_NOT_FOUND, "not_found",
                         "The mirror does not hold this version");
    }
    for (; archive != NULL; archive = archive->next) {
        TRY(mirror_evict_archive(task, archive));
    }
    return record_change(task, "mirror_version_dropped", name, version);
}

const struct error *mirror_drop_version(struct task *task, const char *name, const char *version)
{
    return IN_TRANSACTION(&task->db, drop(task, name, version));
}

/* The event comes first, because the eviction takes many transactions and may stop halfway. */
const struct error *mirror_empty(struct task *task)
{
    TRY(audit_record_action(task, "mirror_emptied", NULL, NULL));
    return mirror_evict_all(task);
}
