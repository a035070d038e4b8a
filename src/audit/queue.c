#include "audit/entry.h"

#include "audit/budget.h"
#include "base/hash_table.h"

#include <inttypes.h>
#include <pthread.h>

/* A batch grows for as long as the database is unavailable. Once it holds MAX_REFUSALS distinct
 * refusals, further ones go into summaries even if the budget has room. */
enum {
    MAX_REFUSALS = 4096,
    MAX_EVENTS = 128 * 1024
};

struct queued {
    struct hash_node node; /* keyed by the fold key, if it has one */

    struct audit_entry entry;
};

struct batch {
    struct arena *arena;      /* NULL while it is empty */
    struct hash_table folded; /* the entries that have a fold key */
    struct queued *first;
    struct queued *last;
    size_t count;
};

struct audit_queue {
    pthread_mutex_t lock;
    struct audit_budget *budget;
    struct batch filling;
    struct batch writing; /* only the flushing thread touches it */
};

static void clear_batch(void *context)
{
    struct batch *batch = context;
    hash_table_clear(&batch->folded);
    arena_free(batch->arena);
    *batch = (struct batch){0};
}

struct audit_queue *audit_queue_new(struct arena *arena)
{
    struct audit_queue *queue = ARENA_NEW(arena, struct audit_queue);
    pthread_mutex_init(&queue->lock, NULL);
    queue->budget = audit_budget_new(arena);
    arena_defer(arena, clear_batch, &queue->filling);
    arena_defer(arena, clear_batch, &queue->writing);
    return queue;
}

static struct queued *append(struct batch *batch, const struct audit_entry *entry)
{
    if (batch->arena == NULL) {
        batch->arena = arena_new();
    }
    struct queued *queued = ARENA_NEW(batch->arena, struct queued);
    struct audit_entry *copy = &queued->entry;
    *copy = *entry;
    const char **strings[] = {
        &copy->type,           &copy->endpoint,    &copy->resource,
        &copy->metadata,       &copy->fold_key,    &copy->actor.user_agent,
        &copy->actor.username, &copy->actor.email, &copy->actor.client_name,
        &copy->actor.country,  &copy->reason,
    };
    for (size_t index = 0; index < COUNT_OF(strings); index++) {
        *strings[index] = arena_copy(batch->arena, *strings[index]);
    }
    if (batch->last == NULL) {
        batch->first = queued;
    } else {
        batch->last->entry.next = copy;
    }
    batch->last = queued;
    batch->count++;
    return queued;
}

const struct error *audit_check_room(struct task *task)
{
    struct audit_queue *queue = task->services->audit_queue;
    pthread_mutex_lock(&queue->lock);
    bool has_room = queue->filling.count < MAX_EVENTS;
    pthread_mutex_unlock(&queue->lock);
    return has_room ? NULL : error_fault(task->arena, ERROR_UNAVAILABLE, "the audit log is behind");
}

/* Adds the entry to the one in the batch that has its fold key, if there is one. */
static bool merge_into_batch(struct batch *batch, const struct audit_entry *entry)
{
    struct text key = text_of(entry->fold_key);
    struct queued *queued =
        (struct queued *)hash_table_find(&batch->folded, hash_text(0, key), key);
    if (queued == NULL) {
        return false;
    }
    queued->entry.count += entry->count;
    queued->entry.last_at = entry->last_at;
    queued->entry.folded_addresses = entry->folded_addresses;
    return true;
}

static void append_foldable(struct batch *batch, const struct audit_entry *entry)
{
    struct queued *queued = append(batch, entry);
    struct text key = text_of(queued->entry.fold_key);
    queued->node = (struct hash_node){.hash = hash_text(0, key), .key = key};
    hash_table_add(&batch->folded, &queued->node);
}

static void add_to_summary(struct audit_queue *queue, struct task *task,
                           const struct audit_entry *entry)
{
    struct audit_entry summary = audit_budget_summarize(queue->budget, task, entry);
    if (!merge_into_batch(&queue->filling, &summary)) {
        append_foldable(&queue->filling, &summary);
    }
}

bool audit_queue_admit(struct task *task, const struct audit_entry *entry)
{
    struct audit_queue *queue = task->services->audit_queue;
    pthread_mutex_lock(&queue->lock);
    bool is_admitted = audit_budget_admit(queue->budget, task, entry);
    if (!is_admitted) {
        add_to_summary(queue, task, entry);
    }
    pthread_mutex_unlock(&queue->lock);
    return is_admitted;
}

static void enqueue(struct audit_queue *queue, const struct audit_entry *entry)
{
    pthread_mutex_lock(&queue->lock);
    append(&queue->filling, entry);
    pthread_mutex_unlock(&queue->lock);
}

void audit_enqueue(struct task *task, const struct event *event)
{
    struct audit_entry entry = audit_entry_of(task, event);
    enqueue(task->services->audit_queue, &entry);
}

void audit_enqueue_within_budget(struct task *task, const struct event *event)
{
    struct audit_entry entry = audit_entry_of(task, event);
    if (audit_queue_admit(task, &entry)) {
        enqueue(task->services->audit_queue, &entry);
    }
}

/* The fold key leaves out the user agent, since a caller could otherwise fill the disk by varying
 * it. */
static const char *fold_key_of(struct arena *arena, const struct audit_entry *entry)
{
    const char *identity = arena_format(
        arena, "%" PRId64 "\n%s\n%d\n%s\n%" PRId64 "\n%s\n%s\n%s",
        entry->occurred_at / AUDIT_FOLD_PERIOD, entry->type, (int)entry->outcome,
        address_network_text(&entry->actor.address).string, entry->actor.user_id,
        text_of(entry->endpoint).bytes, text_of(entry->resource).bytes, entry->metadata);
    return crypto_sha256_hex(arena, text_of(identity));
}

void audit_enqueue_refusal(struct task *task, const struct event *event)
{
    struct audit_queue *queue = task->services->audit_queue;
    struct audit_entry entry = audit_entry_of(task, event);
    entry.fold_key = fold_key_of(task->arena, &entry);
    pthread_mutex_lock(&queue->lock);
    struct batch *batch = &queue->filling;
    if (!merge_into_batch(batch, &entry)) {
        if (batch->folded.count < MAX_REFUSALS && audit_budget_admit(queue->budget, task, &entry)) {
            append_foldable(batch, &entry);
        } else {
            add_to_summary(queue, task, &entry);
        }
    }
    pthread_mutex_unlock(&queue->lock);
}

/* The lock is needed because two nodes that added to the same folded events in different orders
 * would deadlock. */
static const struct error *write_entries(struct task *task, struct batch *batch)
{
    if (batch->folded.count > 0) {
        TRY(db_lock(&task->db, "folded events"));
    }
    return audit_entries_write(task, &batch->first->entry);
}

static const struct error *write_batch(struct task *task, struct batch *batch)
{
    if (batch->first != NULL) {
        TRY(IN_TRANSACTION(&task->db, write_entries(task, batch)));
        clear_batch(batch);
    }
    return NULL;
}

const struct error *audit_flush(struct task *task)
{
    struct audit_queue *queue = task->services->audit_queue;
    TRY(write_batch(task, &queue->writing));
    pthread_mutex_lock(&queue->lock);
    queue->writing = queue->filling;
    queue->filling = (struct batch){0};
    pthread_mutex_unlock(&queue->lock);
    return write_batch(task, &queue->writing);
}
