#include "features/integrations/queries.h"

enum {
    MESSAGE_ID_SIZE = 16
};

#define SELECT_INTEGRATION                                                              \
    "SELECT i.*, (SELECT count(*) FROM outbox"                                          \
    " WHERE integration_id = i.id AND due_at IS NOT NULL) AS waiting, (SELECT count(*)" \
    " FROM outbox WHERE integration_id = i.id AND due_at IS NULL) AS failed FROM integrations i"

/* Whether the integration `i` has something to send at the time $2, and may send it. */
#define IS_DUE                                   \
    "paused_until <= $2 AND disabled_at IS NULL" \
    " AND EXISTS (SELECT 1 FROM outbox WHERE integration_id = i.id AND due_at <= $2)"

/* The outcome of one send must not shorten the pause that the receiver asked of another. */
#define EXTEND_PAUSE "paused_until = CASE WHEN paused_until > $3 THEN paused_until ELSE $3 END"

const struct error *integration_query_by_id(struct db *db, int64_t id,
                                            const struct row **integration)
{
    return db_select(db, SELECT_INTEGRATION " WHERE i.id = $1", VALUES(db_integer(id)),
                     integration);
}

const struct error *integration_query_list(struct db *db, const struct row **integrations)
{
    return db_select(db, SELECT_INTEGRATION " ORDER BY i.id", NO_VALUES, integrations);
}

const struct error *integration_query_by_kind(struct db *db, const char *kind,
                                              const struct row **integration)
{
    return db_select(db, "SELECT * FROM integrations WHERE kind = $1 ORDER BY id LIMIT 1",
                     VALUES(db_text(kind)), integration);
}

const struct error *integration_query_subscriptions(struct db *db, const struct row **integrations)
{
    return db_select(db, "SELECT id, kind, events FROM integrations", NO_VALUES, integrations);
}

const struct error *integration_query_due(struct task *task, const char *kind,
                                          const struct row **integrations)
{
    return db_select(&task->db,
                     "SELECT id FROM integrations i WHERE kind = $1 AND " IS_DUE
                     " ORDER BY coalesce(last_success_at, 0)",
                     VALUES(db_text(kind), db_integer(task->now)), integrations);
}

const struct error *integration_query_if_due(struct task *task, int64_t id,
                                             const struct row **integration)
{
    return db_select(&task->db, "SELECT * FROM integrations i WHERE id = $1 AND " IS_DUE,
                     VALUES(db_integer(id), db_integer(task->now)), integration);
}

const struct error *integration_query_save(struct task *task, const char *kind, const char *name,
                                           const char *config, const char *events, int64_t *id)
{
    const struct db_column columns[] = {{"kind", db_text(kind)},
                                        {"name", db_text(name)},
                                        {"config", db_text(config)},
                                        {"events", db_text(events)},
                                        {0}};
    return db_save(&task->db, "integrations", columns, task->now, id);
}

const struct error *integration_query_delete(struct db *db, int64_t id)
{
    return db_change(db, "DELETE FROM integrations WHERE id = $1", VALUES(db_integer(id)), NULL);
}

const struct error *integration_query_record_outcome(struct task *task, int64_t id,
                                                     const char *failure, int64_t pause)
{
    const char *sql = failure == NULL ? "UPDATE integrations SET " EXTEND_PAUSE
                                        ", last_success_at = $2, last_error = NULL WHERE id = $1"
                                      : "UPDATE integrations SET " EXTEND_PAUSE
                                        ", last_error_at = $2, last_error = $4 WHERE id = $1";
    return db_change(&task->db, sql,
                     VALUES(db_integer(id), db_integer(task->now),
                            db_integer(pause == 0 ? 0 : task->now + pause), db_text(failure)),
                     NULL);
}

const struct error *integration_query_disable(struct task *task, int64_t id, const char *failure)
{
    TRY(integration_query_set_enabled(task, id, false));
    return db_change(&task->db,
                     "UPDATE outbox SET due_at = NULL, last_error = $2"
                     " WHERE integration_id = $1 AND due_at IS NOT NULL",
                     VALUES(db_integer(id), db_text(failure)), NULL);
}

const struct error *integration_query_set_enabled(struct task *task, int64_t id, bool is_enabled)
{
    return db_change(&task->db, "UPDATE integrations SET disabled_at = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_optional(is_enabled ? 0 : task->now)), NULL);
}

const struct error *integration_query_add_skipped(struct db *db, int64_t id, int64_t count)
{
    return db_change(db, "UPDATE integrations SET skipped = skipped + $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(count)), NULL);
}

const struct error *integration_query_staff(struct db *db, enum mail_staff staff,
                                            const struct row **users)
{
    return db_select(db,
                     "SELECT email FROM users WHERE role IN ('admin', 'manager')"
                     " AND is_disabled = 0 AND (role = 'admin' OR $1 = 1)",
                     VALUES(db_integer(staff == MAIL_ALL_STAFF)), users);
}

const struct error *integration_query_event(struct db *db, int64_t id, const struct row **event)
{
    return db_select(db, "SELECT * FROM audit_events WHERE id = $1", VALUES(db_integer(id)), event);
}

const struct error *outbox_query_insert(struct task *task, int64_t integration_id, const char *type,
                                        const char *recipient, const char *payload)
{
    /* The integration may have been deleted since the list of them was cached. */
    return db_change(&task->db,
                     "INSERT INTO outbox (integration_id, message_id, type, recipient, due_at,"
                     " created_at, payload) SELECT id, $2, $3, $4, $5, $5, $6 FROM integrations"
                     " WHERE id = $1 AND disabled_at IS NULL",
                     VALUES(db_integer(integration_id),
                            db_text(crypto_random_hex(task->arena, MESSAGE_ID_SIZE)), db_text(type),
                            db_text(recipient), db_integer(task->now), db_text(payload)),
                     NULL);
}

const struct error *outbox_query_backlog(struct db *db, int64_t integration_id, int64_t limit,
                                         int64_t *count)
{
    return db_number(db,
                     "SELECT count(*) FROM (SELECT 1 FROM outbox"
                     " WHERE integration_id = $1 AND due_at IS NOT NULL LIMIT $2) AS waiting",
                     VALUES(db_integer(integration_id), db_integer(limit)), count);
}

const struct error *outbox_query_rewind(struct task *task, int64_t max_lease,
                                        int64_t max_retry_pause)
{
    struct db_values values = VALUES(db_integer(task->now), db_integer(task->now + max_lease),
                                     db_integer(task->now + max_retry_pause));
    TRY(db_lock(&task->db, "outbox"));
    TRY(db_change(&task->db,
                  "UPDATE integrations SET paused_until = 0 WHERE paused_until > $2"
                  " AND (last_error_at IS NULL OR last_error_at > $2"
                  " OR paused_until - last_error_at > $3 - $1)",
                  values, NULL));
    return db_change(&task->db,
                     "UPDATE outbox SET created_at = CASE WHEN created_at > $1 THEN $1"
                     " ELSE created_at END, due_at = CASE WHEN due_at IS NOT NULL THEN $1 END"
                     " WHERE created_at > $2 OR due_at > $3"
                     " OR (due_at > $2 AND last_error IS NULL)",
                     values, NULL);
}

const struct error *outbox_query_claim(struct task *task, int64_t integration_id, int64_t count,
                                       int64_t lease, const struct row **notices)
{
    TRY(db_lock(&task->db, "outbox"));
    TRY(db_select(&task->db,
                  "SELECT * FROM (SELECT * FROM outbox WHERE integration_id = $1 AND due_at <= $2"
                  " ORDER BY due_at, id LIMIT $3) AS due ORDER BY id",
                  VALUES(db_integer(integration_id), db_integer(task->now), db_integer(count)),
                  notices));
    for (const struct row *notice = *notices; notice != NULL; notice = notice->next) {
        TRY(db_change(&task->db, "UPDATE outbox SET due_at = $2, last_error = NULL WHERE id = $1",
                      VALUES(*row_value(notice, "id"), db_integer(task->now + lease)), NULL));
    }
    return NULL;
}

/* A claimed notice has no last_error, so one that has since been postponed is left alone. */
const struct error *outbox_query_renew(struct task *task, const struct row *notices, int64_t lease)
{
    for (; notices != NULL; notices = notices->next) {
        TRY(db_change(&task->db,
                      "UPDATE outbox SET due_at = $2 WHERE id = $1 AND last_error IS NULL",
                      VALUES(*row_value(notices, "id"), db_integer(task->now + lease)), NULL));
    }
    return NULL;
}

const struct error *outbox_query_set_memo(struct db *db, int64_t id, int64_t memo)
{
    return db_change(db, "UPDATE outbox SET memo = $2 WHERE id = $1",
                     VALUES(db_integer(id), db_integer(memo)), NULL);
}

const struct error *outbox_query_delete(struct db *db, int64_t id)
{
    return db_change(db, "DELETE FROM outbox WHERE id = $1", VALUES(db_integer(id)), NULL);
}

const struct error *outbox_query_postpone(struct db *db, int64_t id, int64_t due_at,
                                          const char *failure)
{
    return db_change(
        db, "UPDATE outbox SET due_at = $2, last_error = $3, attempts = attempts + 1 WHERE id = $1",
        VALUES(db_integer(id), db_optional(due_at), db_text(failure)), NULL);
}

const struct error *outbox_query_retry(struct task *task, int64_t integration_id)
{
    struct db_values values = VALUES(db_integer(integration_id), db_integer(task->now));
    TRY(db_change(&task->db,
                  "UPDATE integrations SET paused_until = 0, disabled_at = NULL WHERE id = $1",
                  values, NULL));
    return db_change(
        &task->db,
        "UPDATE outbox SET due_at = $2 WHERE integration_id = $1 AND last_error IS NOT NULL",
        values, NULL);
}

const struct error *outbox_query_failures(struct db *db, int64_t integration_id, int64_t count,
                                          const struct row **notices)
{
    return db_select(
        db,
        "SELECT type, recipient, attempts, due_at, created_at, last_error FROM outbox"
        " WHERE integration_id = $1 AND last_error IS NOT NULL ORDER BY id DESC LIMIT $2",
        VALUES(db_integer(integration_id), db_integer(count)), notices);
}

const struct error *outbox_query_count(struct db *db, int64_t *count)
{
    return db_number(db, "SELECT count(*) FROM outbox WHERE due_at IS NOT NULL", NO_VALUES, count);
}

const struct error *outbox_query_prune(struct db *db, int64_t time)
{
    return db_change(db, "DELETE FROM outbox WHERE due_at IS NULL AND created_at < $1",
                     VALUES(db_integer(time)), NULL);
}
