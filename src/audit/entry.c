#include "audit/entry.h"

#include "audit/statistics.h"
#include "base/text/unicode.h"
#include "db/statements.h"

#include <assert.h>

#define INSERT_EVENT                                                                            \
    "INSERT INTO audit_events (occurred_at, event_type, outcome, user_id, username, email,"     \
    " ip_address, user_agent, fingerprint, endpoint, resource, metadata, is_suspicious, count," \
    " last_at, fold_key)"

enum {
    WIDTH = 16,
    ROWS_AT_ONCE = 256,
    MAX_REASON_SIZE = 300
};

/* Who an entry's actor is, worked out once for a run of entries by the same one. */
struct source {
    const struct actor *actor;
    const char *address;
    const char *fingerprint;
};

static const char *outcome_name(enum outcome outcome)
{
    static const char *const names[] = {
        [OUTCOME_SUCCESS] = "success", [OUTCOME_FAILED] = "failed", [OUTCOME_BLOCKED] = "blocked"};
    return names[outcome];
}

/* A failure without a reason, such as a transfer that broke off, is nobody's attempt. */
static bool is_refusal(const struct event *event)
{
    return event->outcome != OUTCOME_SUCCESS && !event->is_follow_up &&
           json_get_text(event->metadata, "reason") != NULL;
}

struct audit_entry audit_entry_of(struct task *task, const struct event *event)
{
    struct arena *arena = task->arena;
    json_t *metadata = event->metadata != NULL ? event->metadata : json_build(arena, "{}");
    const char *reason = json_get_text(metadata, "reason");
    if (reason != NULL) {
        reason = unicode_repair(arena, text_of(reason), MAX_REASON_SIZE);
        json_set_text(metadata, "reason", reason);
    }
    if (task->actor.client_name != NULL) {
        json_set_text(metadata, "client", task->actor.client_name);
    }
    if (task->actor.token_id != 0) {
        json_set_integer(metadata, "token_id", task->actor.token_id);
    }
    struct audit_entry entry = {
        .occurred_at = task->now,
        .last_at = task->now,
        .count = 1,
        .type = event->type,
        .outcome = event->outcome,
        .actor = task->actor,
        .endpoint = task->endpoint,
        .resource = event->resource,
        .metadata = json_write(arena, metadata).bytes,
        .reason = reason,
        .is_suspicious = event->is_suspicious,
        .is_refusal = is_refusal(event),
    };
    if (entry.is_refusal) {
        statistics_count(task, STATISTIC_REFUSALS);
    }
    entry.actor.user_agent = actor_agent(arena, &task->actor);
    return entry;
}

static const char *metadata_of(struct arena *arena, const struct audit_entry *entry)
{
    if (entry->folded_addresses == 0) {
        return entry->metadata;
    }
    json_t *summary = json_build(arena, "{s:s*, s:I}", "reason", entry->reason, "folded_addresses",
                                 (json_int_t)entry->folded_addresses);
    return json_write(arena, summary).bytes;
}

static void fill_values(struct arena *arena, const struct audit_entry *entry, struct source *source,
                        struct db_value *values)
{
    const struct actor *actor = &entry->actor;
    bool is_remote = address_is_set(&actor->address);
    if (source->actor == NULL ||
        memcmp(&source->actor->address, &actor->address, sizeof actor->address) != 0 ||
        !string_equals(source->actor->user_agent, actor->user_agent)) {
        *source = (struct source){actor, arena_copy(arena, address_to_text(&actor->address).string),
                                  actor_fingerprint(arena, actor, true)};
    }
    const struct db_value row[WIDTH] = {
        db_integer(entry->occurred_at),
        db_text(entry->type),
        db_text(outcome_name(entry->outcome)),
        db_optional(actor->user_id),
        db_text(actor->username),
        db_text(actor->email),
        db_text(is_remote ? source->address : NULL),
        db_text(is_remote ? actor->user_agent : NULL),
        db_text(is_remote ? source->fingerprint : NULL),
        db_text(entry->endpoint),
        db_text(entry->resource),
        db_text(metadata_of(arena, entry)),
        db_integer(entry->is_suspicious),
        db_integer(entry->count),
        db_integer(entry->last_at),
        db_text(entry->fold_key),
    };
    memcpy(values, row, sizeof row);
}

static const struct error *write_one(struct db *db, struct audit_entry *entry,
                                     const struct db_value *values)
{
    const struct row *row = NULL;
    TRY(db_select(db,
                  INSERT_EVENT
                  " VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15,"
                  " $16) ON CONFLICT (fold_key) WHERE fold_key IS NOT NULL"
                  " DO UPDATE SET count = audit_events.count + excluded.count,"
                  " last_at = excluded.last_at, metadata = excluded.metadata RETURNING id, count",
                  (struct db_values){values, WIDTH}, &row));
    entry->id = row_integer(row, "id");
    entry->is_repeat = row_integer(row, "count") > entry->count;
    return NULL;
}

/* Many rows to a statement, which is several times faster; but one by one where the id is needed.
 */
static const struct error *write_rows(struct db *db, struct audit_entry *entry,
                                      struct strings followed)
{
    struct db_value *values = ARENA_ARRAY(
        db->arena, struct db_value, (size_t)WIDTH * (entry->next == NULL ? 1U : ROWS_AT_ONCE));
    struct source source = {0};
    for (size_t waiting = 0; entry != NULL; entry = entry->next) {
        struct db_value *own = values + waiting;
        fill_values(db->arena, entry, &source, own);
        bool is_alone = entry->fold_key != NULL || strings_have(followed, entry->type);
        waiting += is_alone ? 0 : WIDTH;
        if (waiting > 0 && (is_alone || entry->next == NULL || waiting == WIDTH * ROWS_AT_ONCE)) {
            TRY(db_insert_rows(db, INSERT_EVENT, WIDTH, (struct db_values){values, waiting}));
            waiting = 0;
        }
        if (is_alone) {
            TRY(write_one(db, entry, own));
        }
    }
    return NULL;
}

const struct error *audit_entries_write(struct task *task, struct audit_entry *entries)
{
    assert(task->db.depth > 0);
    const struct audit_observer *observers = task->services->audit_observers;
    struct strings followed = {0};
    for (const struct audit_observer *observer = observers; observer->observe != NULL; observer++) {
        if (observer->wants_ids != NULL) {
            TRY(observer->wants_ids(task, &followed));
        }
    }
    TRY(write_rows(&task->db, entries, followed));
    for (const struct audit_observer *observer = observers; observer->observe != NULL; observer++) {
        TRY(observer->observe(task, entries));
    }
    return NULL;
}
