#include "core/tallies.h"

#include "base/hash_table.h"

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

struct tallies {
    pthread_mutex_t lock;
    struct batch batch;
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
    pthread_mutex_init(&tallies->lock, NULL);
    tallies->batch.arena = arena_new();
    arena_defer(arena, free_batch, &tallies->batch);
    return tallies;
}

static void add(struct tallies *tallies, struct tally_key key, int64_t count, int64_t time,
                const struct address *from)
{
    struct text bytes = {(const char *)&key, sizeof key};
    uint64_t hash = hash_text(0, bytes);
    pthread_mutex_lock(&tallies->lock);
    struct batch *batch = &tallies->batch;
    struct tally *tally = (struct tally *)hash_table_find(&batch->table, hash, bytes);
    if (tally == NULL) {
        tally = ARENA_NEW(batch->arena, struct tally);
        tally->key = key;
        tally->node.hash = hash;
        tally->node.key = (struct text){(const char *)&tally->key, sizeof key};
        tally->next = batch->first;
        batch->first = tally;
        hash_table_add(&batch->table, &tally->node);
    }
    tally->count += count;
    if (time >= tally->last_at) {
        tally->last_at = time;
        tally->last_from = *from;
    }
    pthread_mutex_unlock(&tallies->lock);
}

void tally_count(struct task *task, const struct tally_kind *kind, int64_t id)
{
    add(task->services->tallies, (struct tally_key){kind, id}, 1, task->now, &task->actor.address);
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
    pthread_mutex_lock(&tallies->lock);
    struct batch batch = tallies->batch;
    tallies->batch = (struct batch){.arena = arena_new()};
    pthread_mutex_unlock(&tallies->lock);

    const struct error *error =
        batch.first == NULL ? NULL : IN_TRANSACTION(&task->db, write_batch(&task->db, &batch));
    for (const struct tally *tally = batch.first; error && tally; tally = tally->next) {
        add(tallies, tally->key, tally->count, tally->last_at, &tally->last_from);
    }
    free_batch(&batch);
    return error;
}
