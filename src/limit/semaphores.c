#include "limit/semaphores.h"

#include "base/crypto.h"
#include "base/memory.h"

#include <stdlib.h>

enum {
    ID_SIZE = 12
};

/* The semaphore of one key. It exists only while the key has permits. */
struct semaphore {
    struct hash_node node;
    int64_t count;
    char key[];
};

static void clear(void *table)
{
    hash_table_clear(table);
}

struct semaphores *semaphores_new(struct arena *arena)
{
    struct semaphores *semaphores = ARENA_NEW(arena, struct semaphores);
    pthread_mutex_init(&semaphores->lock, NULL);
    crypto_random(&semaphores->seed, sizeof semaphores->seed);
    arena_defer(arena, clear, &semaphores->table);
    return semaphores;
}

static struct semaphore *semaphore_of(struct semaphores *semaphores, struct text key)
{
    uint64_t hash = hash_text(semaphores->seed, key);
    struct semaphore *semaphore =
        (struct semaphore *)hash_table_find(&semaphores->table, hash, key);
    if (semaphore == NULL) {
        semaphore = memory_allocate(1, sizeof *semaphore + key.length);
        memcpy(semaphore->key, key.bytes, key.length);
        semaphore->node = (struct hash_node){.hash = hash, .key = {semaphore->key, key.length}};
        hash_table_add(&semaphores->table, &semaphore->node);
    }
    return semaphore;
}

struct permit *semaphores_acquire(struct semaphores *semaphores, struct arena *arena,
                                  const char *key, int64_t limit)
{
    struct permit *permit = NULL;
    pthread_mutex_lock(&semaphores->lock);
    struct semaphore *semaphore = semaphore_of(semaphores, text_of(key));
    if (semaphore->count < limit) {
        semaphore->count++;
        permit = ARENA_NEW(arena, struct permit);
        *permit = (struct permit){
            .semaphore = semaphore, .key = key, .id = crypto_random_hex(arena, ID_SIZE)};
        LIST_INSERT_HEAD(&semaphores->all, permit, link);
    }
    pthread_mutex_unlock(&semaphores->lock);
    return permit;
}

void semaphores_release(struct semaphores *semaphores, struct permit *permit)
{
    pthread_mutex_lock(&semaphores->lock);
    LIST_REMOVE(permit, link);
    if (--permit->semaphore->count == 0) {
        hash_table_remove(&semaphores->table, &permit->semaphore->node);
        free(permit->semaphore);
    }
    pthread_mutex_unlock(&semaphores->lock);
}

struct strings semaphores_list(struct semaphores *semaphores, struct arena *arena)
{
    struct strings list = {0};
    pthread_mutex_lock(&semaphores->lock);
    for (const struct permit *permit = LIST_FIRST(&semaphores->all); permit != NULL;
         permit = LIST_NEXT(permit, link)) {
        strings_add(arena, &list, arena_copy(arena, permit->key));
        strings_add(arena, &list, arena_copy(arena, permit->id));
    }
    pthread_mutex_unlock(&semaphores->lock);
    return list;
}
