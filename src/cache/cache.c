#include "cache/cache.h"

#include "base/crypto.h"
#include "base/hash_table.h"
#include "base/lifetime.h"
#include "base/memory.h"
#include "base/threads/lane.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/queue.h>

/* Topics share slots by hash. A collision only makes a value load again. */
enum {
    SHARD_COUNT = 16,
    SHARD_SHIFT = 48,
    TOPIC_SLOTS = 1 << 16,
    MAX_TOPICS = 9,
    /* A shortcut can outlast its value's place in the budget, so their number and size are small.
     */
    SHORTCUT_COUNT = 64,
    MAX_SHORTCUT_SIZE = 128 * KIB
};
enum {
    LIFETIME = 10 * MINUTE
};

struct cache_entry {
    struct hash_node node;
    const void *kind;
    const void *value;
    uint64_t read_at; /* the number of the last change before the value was read */
    int64_t loaded_at;
    int64_t expires_at;
    atomic_uint references;
    atomic_bool was_used;
    uint8_t topic_count;
    uint16_t topics[MAX_TOPICS];
    TAILQ_ENTRY(cache_entry) queue;
    struct arena *arena;
    size_t size;
};

/* A load that is under way. It lives on the stack of the thread that loads. */
struct load {
    LIST_ENTRY(load) link;
    uint64_t hash;
    uint64_t number;
    uint64_t last_change; /* when it began; for a waiter, when the awaited load began */
    bool may_use_bucket;
};

struct shard {
    pthread_mutex_t lock;
    pthread_cond_t load_ended;
    LIST_HEAD(, load) loads;
    uint64_t load_count;
    struct hash_table table;
    TAILQ_HEAD(, cache_entry) queue; /* oldest first */
    size_t size;
};

/* An event thread keeps references to the values that it uses most, such as the block list, and so
 * finds them without a shard's lock. */
struct shortcut {
    struct cache_entry *entry;
    uint64_t entry_hash;
    uint64_t candidate_hash; /* a value takes the place only if it is wanted twice in a row */
};

struct cache {
    uint64_t seed;
    size_t shard_budget;
    atomic_bool is_trusted;
    _Atomic uint64_t last_change;
    _Atomic uint64_t all_changed_at;
    struct shard shards[SHARD_COUNT];
    struct shortcut shortcuts[LANE_COUNT][SHORTCUT_COUNT];
    _Atomic uint64_t topic_changed_at[TOPIC_SLOTS];
};

static void release(void *context)
{
    struct cache_entry *entry = context;
    if (atomic_fetch_sub(&entry->references, 1) == 1) {
        arena_free(entry->arena);
    }
}

static void drop(struct shard *shard, struct cache_entry *entry)
{
    hash_table_remove(&shard->table, &entry->node);
    TAILQ_REMOVE(&shard->queue, entry, queue);
    shard->size -= entry->size;
    release(entry);
}

static void clear_shortcut(struct shortcut *shortcut)
{
    if (shortcut->entry != NULL) {
        release(shortcut->entry);
        shortcut->entry = NULL;
    }
}

static void destroy(void *context)
{
    struct cache *cache = context;
    cache_sweep(cache, INT64_MAX);
    for (size_t index = 0; index < SHARD_COUNT; index++) {
        hash_table_clear(&cache->shards[index].table);
    }
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        for (size_t index = 0; index < SHORTCUT_COUNT; index++) {
            clear_shortcut(&cache->shortcuts[lane][index]);
        }
    }
    free(cache);
}

struct cache *cache_new(struct arena *arena, size_t budget)
{
    struct cache *cache = memory_allocate(1, sizeof *cache);
    crypto_random(&cache->seed, sizeof cache->seed);
    cache->shard_budget = budget / SHARD_COUNT;
    for (size_t index = 0; index < SHARD_COUNT; index++) {
        pthread_mutex_init(&cache->shards[index].lock, NULL);
        pthread_cond_init(&cache->shards[index].load_ended, NULL);
        TAILQ_INIT(&cache->shards[index].queue);
    }
    arena_defer(arena, destroy, cache);
    return cache;
}

static bool is_valid(const struct cache *cache, const struct cache_entry *entry, int64_t now)
{
    for (size_t index = 0; index < entry->topic_count; index++) {
        if (atomic_load(&cache->topic_changed_at[entry->topics[index]]) > entry->read_at) {
            return false;
        }
    }
    /* A value that was loaded before the clock was set back may show something that is not yet
     * due. */
    bool is_fresh = now >= entry->loaded_at - CLOCK_TOLERANCE && now < entry->expires_at;
    return is_fresh && atomic_load(&cache->is_trusted) &&
           atomic_load(&cache->all_changed_at) <= entry->read_at;
}

static struct shard *shard_of(struct cache *cache, uint64_t hash)
{
    return &cache->shards[(hash >> SHARD_SHIFT) % SHARD_COUNT];
}

static void take_for_use(struct cache_entry *entry)
{
    if (!entry->was_used) {
        entry->was_used = true;
    }
    atomic_fetch_add(&entry->references, 1);
}

/* Returns the entry with a reference taken, or NULL. */
static struct cache_entry *find_in_shard(struct cache *cache, const void *kind, uint64_t hash,
                                         struct text key, int64_t now)
{
    struct shard *shard = shard_of(cache, hash);
    pthread_mutex_lock(&shard->lock);
    struct cache_entry *entry = (struct cache_entry *)hash_table_find(&shard->table, hash, key);
    if (entry != NULL && entry->kind == kind && is_valid(cache, entry, now)) {
        take_for_use(entry);
    } else {
        entry = NULL;
    }
    pthread_mutex_unlock(&shard->lock);
    return entry;
}

/* Like find_in_shard(), through the thread's shortcuts if it has any. */
static struct cache_entry *find(struct cache *cache, const void *kind, uint64_t hash,
                                struct text key, int64_t now)
{
    size_t lane = lane_current();
    if (lane == SHARED_LANE) {
        return find_in_shard(cache, kind, hash, key, now);
    }
    struct shortcut *shortcut = &cache->shortcuts[lane][hash % SHORTCUT_COUNT];
    struct cache_entry *entry = shortcut->entry;
    if (entry != NULL && shortcut->entry_hash == hash) {
        if (entry->kind == kind && text_equals(entry->node.key, key) &&
            is_valid(cache, entry, now)) {
            shortcut->candidate_hash = hash;
            take_for_use(entry);
            return entry;
        }
        clear_shortcut(shortcut);
    }
    entry = find_in_shard(cache, kind, hash, key, now);
    if (entry != NULL && shortcut->candidate_hash == hash && entry->size <= MAX_SHORTCUT_SIZE) {
        clear_shortcut(shortcut);
        take_for_use(entry);
        shortcut->entry = entry;
        shortcut->entry_hash = hash;
    }
    shortcut->candidate_hash = hash;
    return entry;
}

/* Second-chance eviction: an entry that was used since it last reached the front of the queue moves
 * to the back instead of being dropped. Shortcuts can mark entries as used meanwhile, so the
 * chances are counted. */
static void make_room(struct shard *shard, size_t budget)
{
    size_t chances = shard->table.count;
    while (shard->size > budget) {
        struct cache_entry *oldest = TAILQ_FIRST(&shard->queue);
        // NOLINTNEXTLINE(clang-analyzer-unix.Malloc): drop() unlinks what it frees
        if (oldest->was_used && chances > 0) {
            chances--;
            oldest->was_used = false;
            TAILQ_REMOVE(&shard->queue, oldest, queue);
            TAILQ_INSERT_TAIL(&shard->queue, oldest, queue);
        } else {
            drop(shard, oldest);
        }
    }
}

static void insert(struct cache *cache, struct cache_entry *entry)
{
    struct shard *shard = shard_of(cache, entry->node.hash);
    pthread_mutex_lock(&shard->lock);
    struct hash_node *previous = hash_table_find(&shard->table, entry->node.hash, entry->node.key);
    if (previous != NULL) {
        drop(shard, (struct cache_entry *)previous);
    }
    make_room(shard, cache->shard_budget - entry->size);
    atomic_fetch_add(&entry->references, 1);
    hash_table_add(&shard->table, &entry->node);
    TAILQ_INSERT_TAIL(&shard->queue, entry, queue);
    shard->size += entry->size;
    pthread_mutex_unlock(&shard->lock);
}

static struct cache_entry *new_entry(struct cache *cache, const void *kind, uint64_t hash,
                                     struct text key, int64_t now)
{
    struct arena *arena = arena_new();
    struct cache_entry *entry = ARENA_NEW(arena, struct cache_entry);
    entry->node = (struct hash_node){.hash = hash, .key = {text_copy(arena, key), key.length}};
    entry->kind = kind;
    entry->read_at = atomic_load(&cache->last_change);
    entry->loaded_at = now;
    entry->expires_at = now + LIFETIME;
    entry->arena = arena;
    atomic_init(&entry->references, 1);
    return entry;
}

static const struct error *load_value(struct cache *cache, const struct cache_reader *reader,
                                      const struct cache_query *query, uint64_t hash,
                                      const void **value)
{
    struct cache_entry *entry = new_entry(cache, query->kind, hash, query->key, reader->now);
    arena_defer(reader->arena, release, entry);
    TRY(query->load(query->context, entry, entry->node.key, &entry->value));
    entry->size = arena_size(entry->arena);
    /* What a transaction reads may yet be rolled back. */
    if (!reader->is_in_transaction && entry->size <= cache->shard_budget &&
        is_valid(cache, entry, reader->now)) {
        insert(cache, entry);
    }
    *value = entry->value;
    return NULL;
}

/* Returns a load of the same key that began before `this_load` and is still under way, or NULL. A
 * thread that must not wait for a bucket does not wait for a thread that may be doing so. */
static const struct load *earlier_load(const struct shard *shard, const struct load *this_load)
{
    for (const struct load *load = LIST_FIRST(&shard->loads); load; load = LIST_NEXT(load, link)) {
        if (load->hash == this_load->hash && load->number < this_load->number &&
            (this_load->may_use_bucket || !load->may_use_bucket)) {
            return load;
        }
    }
    return NULL;
}

/* If earlier loads of the key are under way, waits for them and returns false. Otherwise registers
 * this load, so that later misses wait for it, and returns true. Waiters are not registered, so
 * they load in parallel if the value was not cached. */
static bool begin_load(const struct cache *cache, struct shard *shard, struct load *this_load)
{
    pthread_mutex_lock(&shard->lock);
    this_load->number = ++shard->load_count;
    const struct load *earlier = earlier_load(shard, this_load);
    bool is_first = earlier == NULL;
    this_load->last_change = is_first ? atomic_load(&cache->last_change) : earlier->last_change;
    if (is_first) {
        LIST_INSERT_HEAD(&shard->loads, this_load, link);
    }
    while (earlier_load(shard, this_load) != NULL) {
        pthread_cond_wait(&shard->load_ended, &shard->lock);
    }
    pthread_mutex_unlock(&shard->lock);
    return is_first;
}

static void end_load(struct shard *shard, struct load *this_load)
{
    pthread_mutex_lock(&shard->lock);
    LIST_REMOVE(this_load, link);
    pthread_cond_broadcast(&shard->load_ended);
    pthread_mutex_unlock(&shard->lock);
}

static bool use_cached(struct cache *cache, const struct cache_reader *reader,
                       const struct cache_query *query, uint64_t hash, const void **value)
{
    struct cache_entry *entry = find(cache, query->kind, hash, query->key, reader->now);
    if (entry != NULL) {
        arena_defer(reader->arena, release, entry);
        *value = entry->value;
    }
    return entry != NULL;
}

const struct error *cache_fetch(struct cache *cache, const struct cache_reader *reader,
                                const struct cache_query *query, const void **value)
{
    uint64_t hash = hash_text(cache->seed ^ (uintptr_t)query->kind, query->key);
    if (use_cached(cache, reader, query, hash, value)) {
        return NULL;
    }
    if (!reader->may_wait) {
        return &error_needs_worker;
    }
    /* Do not wait for another loader inside a transaction, which may hold a lock that the loader
     * needs, or while the cache is untrusted and so stores nothing. */
    if (reader->is_in_transaction || !atomic_load(&cache->is_trusted)) {
        return load_value(cache, reader, query, hash, value);
    }
    struct shard *shard = shard_of(cache, hash);
    struct load this_load = {.hash = hash, .may_use_bucket = reader->may_use_bucket};
    bool is_first = begin_load(cache, shard, &this_load);
    bool is_found = use_cached(cache, reader, query, hash, value);
    /* A change during the awaited load may be why its value was not cached. That is usual just
     * after a write, which the database announces to its own process too. The waiters then choose
     * one more loader, so that they do not all build a large value at once. */
    if (!is_first && !is_found && atomic_load(&cache->last_change) != this_load.last_change) {
        is_first = begin_load(cache, shard, &this_load);
        is_found = use_cached(cache, reader, query, hash, value);
    }
    const struct error *error = is_found ? NULL : load_value(cache, reader, query, hash, value);
    if (is_first) {
        end_load(shard, &this_load);
    }
    return error;
}

struct arena *cache_entry_arena(struct cache_entry *entry)
{
    return entry->arena;
}

static uint16_t slot_of(const char *topic)
{
    return (uint16_t)(hash_text(0, text_of(topic)) % TOPIC_SLOTS);
}

void cache_entry_depends_on(struct cache_entry *entry, const char *topic)
{
    uint16_t slot = slot_of(topic);
    for (size_t index = 0; index < entry->topic_count; index++) {
        if (entry->topics[index] == slot) {
            return;
        }
    }
    if (entry->topic_count < MAX_TOPICS) {
        entry->topics[entry->topic_count++] = slot;
    } else {
        entry->expires_at = 0;
    }
}

void cache_entry_set_expiry(struct cache_entry *entry, int64_t time)
{
    entry->expires_at = MINIMUM(entry->expires_at, time);
}

/* When two changes race, the higher number must remain, whichever thread stores last. */
static void record_change(struct cache *cache, _Atomic uint64_t *changed_at)
{
    uint64_t number = atomic_fetch_add(&cache->last_change, 1) + 1;
    uint64_t stored = atomic_load(changed_at);
    while (stored < number && !atomic_compare_exchange_weak(changed_at, &stored, number)) {
    }
}

void cache_invalidate(struct cache *cache, const char *topic)
{
    record_change(cache, &cache->topic_changed_at[slot_of(topic)]);
}

void cache_invalidate_all(struct cache *cache)
{
    record_change(cache, &cache->all_changed_at);
}

void cache_set_trusted(struct cache *cache, bool is_trusted)
{
    if (is_trusted != atomic_load(&cache->is_trusted)) {
        cache_invalidate_all(cache);
        atomic_store(&cache->is_trusted, is_trusted);
    }
}

void cache_sweep(struct cache *cache, int64_t now)
{
    for (struct shard *shard = cache->shards; shard < cache->shards + SHARD_COUNT; shard++) {
        pthread_mutex_lock(&shard->lock);
        struct cache_entry *entry = TAILQ_FIRST(&shard->queue);
        while (entry != NULL) {
            struct cache_entry *next = TAILQ_NEXT(entry, queue);
            if (!is_valid(cache, entry, now)) {
                drop(shard, entry);
            }
            entry = next;
        }
        pthread_mutex_unlock(&shard->lock);
    }
}

size_t cache_size(struct cache *cache)
{
    size_t size = 0;
    for (struct shard *shard = cache->shards; shard < cache->shards + SHARD_COUNT; shard++) {
        pthread_mutex_lock(&shard->lock);
        size += shard->size;
        pthread_mutex_unlock(&shard->lock);
    }
    return size;
}
