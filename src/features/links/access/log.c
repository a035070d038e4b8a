#include "features/links/access/log.h"

#include "base/clock.h"
#include "base/crypto.h"
#include "base/threads/budget.h"
#include "base/threads/lane.h"
#include "features/links/access/rows.h"
#include "features/links/domains.h"
#include "features/links/links.h"

#include <assert.h>
#include <pthread.h>

enum {
    MAX_MEMORY = 32 * MIB,
    MAX_USER_AGENT_LENGTH = 256,
    /* Many entries wait longer than a few, so that more deliveries share each row and each page of
     * the database that is written. */
    ENTRIES_WRITTEN_PER_SECOND = 2000,
    MAX_WRITE_DELAY = 10 * SECOND
};

/* The bytes by which an entry is found. */
struct lookup {
    struct access_key key;
    char host[MAX_HOST_LENGTH];
};

static_assert(offsetof(struct access_entry, host) - offsetof(struct access_entry, key) ==
                  offsetof(struct lookup, host),
              "an entry's host must follow its key");

struct batch {
    struct arena *arena; /* NULL while it is empty */
    struct hash_table table;
    struct access_entry *newest;
    int64_t size; /* charged to the memory budget */
};

/* Only the writer thread competes with a lane's threads for its lock. */
struct lane {
    pthread_mutex_t lock;
    struct batch batch;
    bool was_used; /* since the writer thread last looked */
    char padding[CACHE_LINE_SIZE];
};

struct access_log {
    uint64_t seed;
    struct lane lanes[LANE_COUNT];
    struct budget memory;

    /* Only the writer thread touches the rest. */
    struct row_budget *row_budget;
    int64_t taken_at;    /* on the steady clock */
    struct arena *taken; /* owns the entries that were last taken from the lanes */
    int64_t taken_size;
    struct access_queue unwritten;
};

/* A feature's state is constant, so it only points to the log. */
struct state {
    struct access_log *log;
};

static struct access_log *log_of(const struct task *task)
{
    const struct state *state = feature_state(task->services, &links_feature);
    return state->log;
}

static void free_log(void *context)
{
    struct access_log *log = context;
    for (struct lane *lane = log->lanes; lane < log->lanes + LANE_COUNT; lane++) {
        hash_table_clear(&lane->batch.table);
        arena_free(lane->batch.arena);
    }
    arena_free(log->taken);
}

const struct error *access_log_open(struct arena *arena, const struct settings *settings,
                                    const void **state)
{
    struct access_log *log = ARENA_NEW(arena, struct access_log);
    crypto_random(&log->seed, sizeof log->seed);
    for (struct lane *lane = log->lanes; lane < log->lanes + LANE_COUNT; lane++) {
        pthread_mutex_init(&lane->lock, NULL);
    }
    log->memory.limit = MAX_MEMORY;
    log->row_budget = row_budget_new(arena, link_settings(settings)->link_access_rows);
    arena_defer(arena, free_log, log);
    struct state *opened = ARENA_NEW(arena, struct state);
    opened->log = log;
    *state = opened;
    return NULL;
}

/* A page brings many files to one browser, so consecutive entries often share their user agent. */
static bool has_newest_agent(const struct batch *batch, struct text user_agent)
{
    return batch->newest != NULL && text_is(user_agent, batch->newest->user_agent);
}

static int64_t entry_size(const struct batch *batch, struct text key, struct text user_agent)
{
    size_t agent_size = has_newest_agent(batch, user_agent) ? 0 : user_agent.length + 1;
    return (int64_t)(offsetof(struct access_entry, key) + key.length + 1 + agent_size);
}

static struct access_entry *add_entry(struct batch *batch, uint64_t hash, struct text key,
                                      struct text user_agent)
{
    if (batch->arena == NULL) {
        batch->arena = arena_new();
    }
    size_t key_offset = offsetof(struct access_entry, key);
    char *memory = arena_allocate(batch->arena, key_offset + key.length + 1);
    memcpy(memory + key_offset, key.bytes, key.length);
    struct access_entry *entry = (struct access_entry *)memory;
    entry->node = (struct hash_node){.hash = hash, .key = {memory + key_offset, key.length}};
    entry->user_agent = has_newest_agent(batch, user_agent) ? batch->newest->user_agent
                                                            : text_copy(batch->arena, user_agent);
    entry->next = batch->newest;
    batch->newest = entry;
    hash_table_add(&batch->table, &entry->node);
    return entry;
}

/* Finds or adds the entry of the actor and the referring host. Returns NULL if a new one would
 * exceed the memory budget. */
static struct access_entry *detailed_entry(struct access_log *log, struct batch *batch,
                                           const struct task *task, const struct access *access)
{
    struct lookup lookup;
    lookup.key = (struct access_key){access->link_id, task->now / HOUR, task->actor.address};
    struct text host = text_head(access->referer_host, sizeof lookup.host);
    for (size_t index = 0; index < host.length; index++) {
        lookup.host[index] = ascii_lower(host.bytes[index]);
    }
    struct text key = {(const char *)&lookup, offsetof(struct lookup, host) + host.length};
    uint64_t hash = hash_text(log->seed, key);
    struct hash_node *found = hash_table_find(&batch->table, hash, key);
    if (found != NULL) {
        return (struct access_entry *)found;
    }
    struct text user_agent = text_head(text_of(task->actor.user_agent), MAX_USER_AGENT_LENGTH);
    int64_t size = entry_size(batch, key, user_agent);
    if (!budget_take(&log->memory, size)) {
        return NULL;
    }
    batch->size += size;
    return add_entry(batch, hash, key, user_agent);
}

/* Finds or adds the link's entry for the whole day. It needs no budget, because strangers cannot
 * make links. */
static struct access_entry *anonymous_entry(const struct access_log *log, struct batch *batch,
                                            int64_t link_id, int64_t now)
{
    struct access_key day = {.link_id = link_id, .hour = (now - now % DAY) / HOUR};
    struct text key = {(const char *)&day, sizeof day};
    uint64_t hash = hash_text(log->seed, key);
    struct hash_node *found = hash_table_find(&batch->table, hash, key);
    return found != NULL ? (struct access_entry *)found : add_entry(batch, hash, key, TEXT(""));
}

void access_log_add(struct task *task, const struct access *access)
{
    struct access_log *log = log_of(task);
    struct lane *lane = &log->lanes[lane_current()];
    struct access_counts counts = {.cached_until = access->cached_until};
    struct access_entry *entry = NULL;
    pthread_mutex_lock(&lane->lock);
    if (access->has_content) {
        counts.requests = 1;
        counts.downloads = access->is_download;
        counts.bytes = access->bytes;
        counts.first_at = task->now;
        counts.last_at = task->now;
        entry = detailed_entry(log, &lane->batch, task, access);
    }
    if (entry == NULL) {
        entry = anonymous_entry(log, &lane->batch, access->link_id, task->now);
    }
    access_counts_add(&entry->counts, &counts);
    lane->was_used = true;
    pthread_mutex_unlock(&lane->lock);
}

/* Waiting gains nothing once deliveries have stopped, and must not use up the memory. */
static bool is_write_due(struct access_log *log)
{
    int64_t entry_count = 0;
    bool is_idle = true;
    for (struct lane *lane = log->lanes; lane < log->lanes + LANE_COUNT; lane++) {
        pthread_mutex_lock(&lane->lock);
        entry_count += (int64_t)lane->batch.table.count;
        is_idle = is_idle && !lane->was_used;
        lane->was_used = false;
        pthread_mutex_unlock(&lane->lock);
    }
    int64_t delay = MINIMUM(entry_count * SECOND / ENTRIES_WRITTEN_PER_SECOND, MAX_WRITE_DELAY);
    return is_idle || !budget_is_spare(&log->memory) || clock_steady() - log->taken_at >= delay;
}

/* Moves the entries of all lanes to `unwritten`, which must be empty. */
static void take_entries(struct access_log *log)
{
    struct batch batches[LANE_COUNT];
    size_t count = 0;
    for (size_t index = 0; index < LANE_COUNT; index++) {
        struct lane *lane = &log->lanes[index];
        pthread_mutex_lock(&lane->lock);
        batches[index] = lane->batch;
        lane->batch = (struct batch){0};
        pthread_mutex_unlock(&lane->lock);
        count += batches[index].table.count;
        hash_table_clear(&batches[index].table);
    }
    log->taken_at = clock_steady();
    log->taken = arena_new();
    log->unwritten.entries = ARENA_ARRAY(log->taken, const struct access_entry *, count);
    for (const struct batch *batch = batches; batch < batches + LANE_COUNT; batch++) {
        arena_adopt(log->taken, batch->arena);
        log->taken_size += batch->size;
        for (const struct access_entry *entry = batch->newest; entry != NULL; entry = entry->next) {
            log->unwritten.entries[log->unwritten.count++] = entry;
        }
    }
    access_queue_sort(&log->unwritten);
}

static const struct error *write_taken(struct task *task, struct access_log *log)
{
    TRY(access_queue_write(task, &log->unwritten, log->row_budget));
    arena_free(log->taken);
    log->taken = NULL;
    budget_give_back(&log->memory, log->taken_size);
    log->taken_size = 0;
    return NULL;
}

const struct error *access_log_flush(struct task *task, bool is_last)
{
    struct access_log *log = log_of(task);
    TRY(write_taken(task, log));
    if (!is_last && !is_write_due(log)) {
        return NULL;
    }
    take_entries(log);
    return write_taken(task, log);
}
