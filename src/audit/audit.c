#include "audit/entry.h"

enum {
    PRUNE_BATCH = 2000
};

static const struct error *record(struct task *task, struct audit_entry *entry, bool is_budgeted)
{
    if (is_budgeted && !audit_queue_admit(task, entry)) {
        return NULL;
    }
    return IN_TRANSACTION(&task->db, audit_entries_write(task, entry));
}

const struct error *audit_record(struct task *task, const struct event *event)
{
    struct audit_entry entry = audit_entry_of(task, event);
    return record(task, &entry, entry.is_refusal);
}

const struct error *audit_record_within_budget(struct task *task, const struct event *event)
{
    struct audit_entry entry = audit_entry_of(task, event);
    return record(task, &entry, true);
}

const struct error *audit_record_action(struct task *task, const char *action, const char *resource,
                                        json_t *metadata)
{
    struct event event = {
        .type = "admin_action",
        .resource = resource,
        .metadata = metadata != NULL ? metadata : json_build(task->arena, "{}"),
    };
    json_set_text(event.metadata, "action", action);
    return audit_record(task, &event);
}

/* Events are deleted in batches, so that other writers are not starved. They are chosen by time and
 * not by id, because events recorded while the clock was ahead would hold up all later ones. */
const struct error *audit_prune(struct task *task)
{
    int64_t deleted = 0;
    do {
        TRY(db_change(&task->db,
                      "DELETE FROM audit_events WHERE id IN (SELECT id FROM audit_events"
                      " WHERE occurred_at < $1 AND last_at < $1 ORDER BY occurred_at LIMIT $2)",
                      VALUES(db_integer(task->now - task->settings->audit_retention),
                             db_integer(PRUNE_BATCH)),
                      &deleted));
    } while (deleted > 0);
    return NULL;
}
