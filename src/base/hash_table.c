#include "base/hash_table.h"

#include "base/memory.h"

#include <assert.h>
#include <stdlib.h>
#include <xxhash.h>

enum {
    FIRST_BUCKET_COUNT = 64,
    BUCKETS_PER_NODE = 2
};

uint64_t hash_text(uint64_t seed, struct text key)
{
    return XXH3_64bits_withSeed(key.bytes, key.length, seed);
}

static struct hash_node **bucket_of(const struct hash_table *table, uint64_t hash)
{
    return &table->buckets[hash & (table->bucket_count - 1)];
}

struct hash_node *hash_table_find(const struct hash_table *table, uint64_t hash, struct text key)
{
    struct hash_node *node = table->count == 0 ? NULL : *bucket_of(table, hash);
    while (node != NULL && !(node->hash == hash && text_equals(node->key, key))) {
        node = node->next;
    }
    return node;
}

static void link_node(struct hash_table *table, struct hash_node *node)
{
    struct hash_node **bucket = bucket_of(table, node->hash);
    node->next = *bucket;
    *bucket = node;
}

static void grow(struct hash_table *table)
{
    struct hash_table old = *table;
    table->bucket_count = MAXIMUM(old.bucket_count * 2, FIRST_BUCKET_COUNT);
    table->buckets = memory_allocate(table->bucket_count, sizeof(struct hash_node *));
    for (size_t index = 0; index < old.bucket_count; index++) {
        while (old.buckets[index] != NULL) {
            struct hash_node *node = old.buckets[index];
            old.buckets[index] = node->next;
            link_node(table, node);
        }
    }
    hash_table_clear(&old);
}

void hash_table_add(struct hash_table *table, struct hash_node *node)
{
    /* In a large table, each node that a search passes is a miss in the CPU's cache. */
    if (table->count >= table->bucket_count / BUCKETS_PER_NODE) {
        grow(table);
    }
    link_node(table, node);
    table->count++;
}

void hash_table_remove(struct hash_table *table, struct hash_node *node)
{
    assert(table->count > 0);
    struct hash_node **link = bucket_of(table, node->hash);
    while (*link != node) {
        link = &(*link)->next;
    }
    *link = node->next;
    table->count--;
}

void hash_table_clear(struct hash_table *table)
{
    free(table->buckets);
    *table = (struct hash_table){0};
}
