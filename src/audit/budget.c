#include "audit/budget.h"

#include "audit/distinct.h"
#include "base/clock.h"
#include "base/crypto.h"
#include "base/hash_table.h"

#include <inttypes.h>

enum {
    /* The daily allowance is this many times the allowance for a minute. Without a daily limit, a
     * long flood would fill the disk. */
    FULL_MINUTES_A_DAY = 60,

    /* The limits below apply to one AUDIT_FOLD_PERIOD. */
    ROWS_RESERVED_FOR_KIND = 10,
    ROWS_RESERVED_FOR_PERSISTENT = 120,
    /* Past this many kinds, events that differ only in their reason share a kind. */
    MAX_KINDS = 128,
    /* An open row is one to which repeats of its event are added. Every flush may have to update
     * each of them. */
    MAX_OPEN_ROWS = 1024,

    /* An address counts as persistent from its fifth refusal that was over the budget. It then gets
     * enough rows to pass the default thresholds of the alerts. */
    PERSISTENT_FROM = 5,
    MAX_ROWS_OF_PERSISTENT = 12,
    ADDRESS_SLOTS = 4096,
};

struct kind {
    struct hash_node node;
    int64_t rows;
    int64_t folded_events;
    struct distinct_count folded_addresses;
};

struct address_slot {
    uint64_t hash;
    int64_t count;
};

/* The state that is reset at the end of each AUDIT_FOLD_PERIOD. */
struct period {
    struct arena *arena;
    int64_t number;
    uint64_t seed; /* of the hashes; it also keeps the summaries of two processes apart */
    struct hash_table kinds;
    struct hash_table open_rows; /* by fold key */
    int64_t persistent_rows;
    struct address_slot *addresses;
};

/* The rows spent in one minute or day. `number` says which one, counted from the epoch. */
struct spending {
    int64_t number;
    int64_t rows;
};

struct allowance {
    struct spending minute;
    struct spending day;
};

struct audit_budget {
    struct period period;
    struct allowance refusals;
    struct allowance successes; /* separate, so that a flood of refusals folds no download */
};

static void end_period(void *context)
{
    struct period *period = context;
    hash_table_clear(&period->kinds);
    hash_table_clear(&period->open_rows);
    arena_free(period->arena);
    *period = (struct period){0};
}

struct audit_budget *audit_budget_new(struct arena *arena)
{
    struct audit_budget *budget = ARENA_NEW(arena, struct audit_budget);
    arena_defer(arena, end_period, &budget->period);
    return budget;
}

/* Returns the period that contains `now`. Any change of period resets the state, even a change to
 * an earlier one, since the clock may be set back. */
static struct period *period_at(struct audit_budget *budget, int64_t now)
{
    struct period *period = &budget->period;
    if (period->arena == NULL || period->number != now / AUDIT_FOLD_PERIOD) {
        end_period(period);
        period->arena = arena_new();
        period->number = now / AUDIT_FOLD_PERIOD;
        period->addresses = ARENA_ARRAY(period->arena, struct address_slot, ADDRESS_SLOTS);
        crypto_random(&period->seed, sizeof period->seed);
    }
    return period;
}

static struct hash_node *find(const struct period *period, const struct hash_table *table,
                              const char *key)
{
    return hash_table_find(table, hash_text(period->seed, text_of(key)), text_of(key));
}

static void add(struct period *period, struct hash_table *table, struct hash_node *node,
                const char *key)
{
    node->key = text_of(arena_copy(period->arena, key));
    node->hash = hash_text(period->seed, node->key);
    hash_table_add(table, node);
}

static const char *kind_key(struct arena *arena, const struct audit_entry *entry,
                            const char *reason)
{
    return arena_format(arena, "%s %d %d %d %s", entry->type, (int)entry->outcome,
                        entry->is_suspicious, entry->actor.user_id != 0, text_of(reason).bytes);
}

/* Finds or adds the entry's kind. Sets `*reason` to the reason that all events of that kind share,
 * or to NULL. */
static struct kind *kind_of(struct period *period, struct arena *arena,
                            const struct audit_entry *entry, const char **reason)
{
    *reason = entry->reason;
    const char *key = kind_key(arena, entry, *reason);
    struct kind *kind = (struct kind *)find(period, &period->kinds, key);
    if (kind == NULL && period->kinds.count >= MAX_KINDS) {
        *reason = NULL;
        key = kind_key(arena, entry, NULL);
        kind = (struct kind *)find(period, &period->kinds, key);
    }
    if (kind == NULL) {
        kind = ARENA_NEW(period->arena, struct kind);
        add(period, &period->kinds, &kind->node, key);
    }
    return kind;
}

static uint64_t hash_address(const struct period *period, const struct audit_entry *entry)
{
    struct address subscriber = address_subscriber(&entry->actor.address);
    return hash_text(period->seed, (struct text){(const char *)subscriber.bytes, ADDRESS_SIZE});
}

static bool has_room(struct spending *spending, int64_t number, int64_t limit)
{
    if (spending->number != number) {
        *spending = (struct spending){.number = number};
    }
    return spending->rows < limit;
}

static bool take_allowance(struct allowance *allowance, int64_t rate, int64_t now)
{
    if (!has_room(&allowance->minute, now / MINUTE, rate) ||
        !has_room(&allowance->day, now / DAY, rate * FULL_MINUTES_A_DAY)) {
        return false;
    }
    allowance->minute.rows++;
    allowance->day.rows++;
    return true;
}

/* The addresses that share a slot hold a majority vote (Boyer and Moore): one that keeps coming
 * keeps the slot, and those that come once cancel each other out. */
static bool take_persistent_reserve(struct period *period, const struct audit_entry *entry)
{
    uint64_t hash = hash_address(period, entry);
    struct address_slot *slot = &period->addresses[hash % ADDRESS_SLOTS];
    if (slot->hash != hash && slot->count > 0) {
        slot->count--;
        return false;
    }
    slot->hash = hash;
    slot->count++;
    if (slot->count < PERSISTENT_FROM || slot->count >= PERSISTENT_FROM + MAX_ROWS_OF_PERSISTENT ||
        period->persistent_rows >= ROWS_RESERVED_FOR_PERSISTENT) {
        return false;
    }
    period->persistent_rows++;
    return true;
}

static void open_row(struct period *period, const struct audit_entry *entry)
{
    if (entry->fold_key != NULL) {
        add(period, &period->open_rows, ARENA_NEW(period->arena, struct hash_node),
            entry->fold_key);
    }
}

bool audit_budget_admit(struct audit_budget *budget, struct task *task,
                        const struct audit_entry *entry)
{
    /* Read the clock instead of using the task's time: a slow request that started in the previous
     * period would otherwise restart that period. */
    int64_t now = clock_now();
    struct period *period = period_at(budget, now);
    if (entry->fold_key != NULL && find(period, &period->open_rows, entry->fold_key) != NULL) {
        return true;
    }
    struct kind *kind = kind_of(period, task->arena, entry, &(const char *){NULL});
    if (kind->rows < ROWS_RESERVED_FOR_KIND) {
        kind->rows++;
        open_row(period, entry);
        return true;
    }
    struct allowance *allowance =
        entry->outcome == OUTCOME_SUCCESS ? &budget->successes : &budget->refusals;
    if (take_allowance(allowance, task->settings->audit_refusal_rate, now)) {
        if (period->open_rows.count < MAX_OPEN_ROWS) {
            open_row(period, entry);
        }
        return true;
    }
    if (entry->is_refusal && take_persistent_reserve(period, entry)) {
        open_row(period, entry);
        return true;
    }
    return false;
}

struct audit_entry audit_budget_summarize(struct audit_budget *budget, struct task *task,
                                          const struct audit_entry *entry)
{
    struct period *period = period_at(budget, clock_now());
    const char *reason = NULL;
    struct kind *kind = kind_of(period, task->arena, entry, &reason);
    kind->folded_events += entry->count;
    distinct_add(&kind->folded_addresses, hash_address(period, entry));
    int64_t addresses = distinct_estimate(&kind->folded_addresses);
    return (struct audit_entry){
        .occurred_at = entry->occurred_at,
        .last_at = entry->last_at,
        .count = entry->count,
        .type = entry->type,
        .outcome = entry->outcome,
        .reason = reason,
        .fold_key = arena_format(task->arena, "summary %" PRId64 " %016" PRIx64, period->number,
                                 kind->node.hash),
        .folded_addresses = MINIMUM(addresses, kind->folded_events),
        .is_suspicious = entry->is_suspicious,
    };
}
