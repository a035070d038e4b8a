#include "core/tallies.h"

#include "base/hash_table.h"
#include "base/threads/lane.h"

#include <pthread.h>
#include <stdlib.h>

struct tally_key {
    const struct tally_kind *kind;
    int64_t id;
};

struct tally {
    struct hash_node node;
    struct tally_key key;
    int64_t count;
    int64_t last_at;
    struct address last_from;
    struct tally *next;
};

/* The counts that have accumulated since the last flush. */
struct batch {
    struct arena *arena;
    struct hash_table table;
    struct tally *first;
};

/* Only the flush competes with a lane's threads for its lock. */
struct lane {
    pthread_mutex_t lock;
    struct batch batch;
    char padding[CACHE_LINE_SIZE];
};

struct tallies {
    struct lane lanes[LANE_COUNT];
};

static void free_batch(void *context)
{
    struct batch *batch = context;
    hash_table_clear(&batch->table);
    arena_free(batch->arena);
}

struct tallies *tallies_new(struct arena *arena)
{
    struct tallies *tallies = ARENA_NEW(arena, struct tallies);
    for (struct lane *lane = tallies->lanes; lane < tallies->lanes + LANE_COUNT; lane++) {
        pthread_mutex_init(&lane->lock, NULL);
        arena_defer(arena, free_batch, &lane->batch);
    }
    return tallies;
}

static void add_to_batch(struct batch *batch, const struct tally *uses)
{
    struct text key = {(const char *)&uses->key, sizeof uses->key};
    uint64_t hash = hash_text(0, key);
    struct tally *tally = (struct tally *)hash_table_find(&batch->table, hash, key);
    if (tally == NULL) {
        if (batch->arena == NULL) {
            batch->arena = arena_new();
        }
        tally = ARENA_NEW(batch->arena, struct tally);
        tally->key = uses->key;
        tally->node.hash = hash;
        tally->node.key = (struct text){(const char *)&tally->key, key.length};
        tally->next = batch->first;
        batch->first = tally;
        hash_table_add(&batch->table, &tally->node);
    }
    tally->count += uses->count;
    if (uses->last_at >= tally->last_at) {
        tally->last_at = uses->last_at;
        tally->last_from = uses->last_from;
    }
}

static void add(struct tallies *tallies, const struct tally *uses)
{
    struct lane *lane = &tallies->lanes[lane_current()];
    pthread_mutex_lock(&lane->lock);
    add_to_batch(&lane->batch, uses);
    pthread_mutex_unlock(&lane->lock);
}

void tally_count(struct task *task, const struct tally_kind *kind, int64_t id)
{
    struct tally use = {
        .key = {kind, id}, .count = 1, .last_at = task->now, .last_from = task->actor.address};
    add(task->services->tallies, &use);
}

/* Empties all lanes into one batch. */
static struct batch gather(struct tallies *tallies)
{
    struct batch all = {0};
    for (struct lane *lane = tallies->lanes; lane < tallies->lanes + LANE_COUNT; lane++) {
        pthread_mutex_lock(&lane->lock);
        struct batch batch = lane->batch;
        lane->batch = (struct batch){0};
        pthread_mutex_unlock(&lane->lock);
        if (all.first == NULL) {
            all = batch;
            continue;
        }
        for (const struct tally *tally = batch.first; tally != NULL; tally = tally->next) {
            add_to_batch(&all, tally);
        }
        free_batch(&batch);
    }
    return all;
}

static int compare_tallies(const void *left_item, const void *right_item)
{
    const struct tally_key *left = &(*(struct tally *const *)left_item)->key;
    const struct tally_key *right = &(*(struct tally *const *)right_item)->key;
    if (left->kind != right->kind) {
        return strcmp(left->kind->sql, right->kind->sql);
    }
    return (left->id > right->id) - (left->id < right->id);
}

/* Writes the tallies in order of id, so that each database page is visited once and every node
 * takes its row locks in the same order. */
static const struct error *write_batch(struct db *db, const struct batch *batch)
{
    struct tally **sorted = ARENA_ARRAY(batch->arena, struct tally *, batch->table.count);
    size_t count = 0;
    for (struct tally *tally = batch->first; tally != NULL; tally = tally->next) {
        sorted[count++] = tally;
    }
    qsort(sorted, count, sizeof(struct tally *), compare_tallies);
    for (size_t index = 0; index < count; index++) {
        const struct tally *tally = sorted[index];
        struct address_text from = address_to_text(&tally->last_from);
        TRY(db_change(db, tally->key.kind->sql,
                      VALUES(db_integer(tally->key.id), db_integer(tally->count),
                             db_integer(tally->last_at), db_text(from.string)),
                      NULL));
    }
    return NULL;
}

const struct error *tallies_flush(struct task *task)
{
    struct tallies *tallies = task->services->tallies;
    struct batch batch = gather(tallies);
    const struct error *error =
        batch.first == NULL ? NULL : IN_TRANSACTION(&task->db, write_batch(&task->db, &batch));
    for (const struct tally *tally = batch.first; error && tally; tally = tally->next) {
        add(tallies, tally);
    }
    free_batch(&batch);
    return error;
}
