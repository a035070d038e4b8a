#include "base/hash_table.h"

#include "base/memory.h"

#include <stdlib.h>
#include <xxhash.h>

enum {
    FIRST_BUCKET_COUNT = 64
};

uint64_t table_hash(uint64_t seed, struct text key)
{
    return XXH3_64bits_withSeed(key.bytes, key.length, seed);
}

static struct table_node **bucket_of(const struct table *table, uint64_t hash)
{
    return &table->buckets[hash & (table->bucket_count - 1)];
}

struct table_node *table_find(const struct table *table, uint64_t hash, struct text key)
{
    struct table_node *node = table->count == 0 ? NULL : *bucket_of(table, hash);
    while (node != NULL && !(node->hash == hash && text_equals(node->key, key))) {
        node = node->next;
    }
    return node;
}

static void link_node(struct table *table, struct table_node *node)
{
    struct table_node **bucket = bucket_of(table, node->hash);
    node->next = *bucket;
    *bucket = node;
}

static void grow(struct table *table)
{
    struct table old = *table;
    table->bucket_count = MAXIMUM(old.bucket_count * 2, FIRST_BUCKET_COUNT);
    table->buckets = memory_allocate(table->bucket_count, sizeof(struct table_node *));
    for (size_t index = 0; index < old.bucket_count; index++) {
        while (old.buckets[index] != NULL) {
            struct table_node *node = old.buckets[index];
            old.buckets[index] = node->next;
            link_node(table, node);
        }
    }
    table_clear(&old);
}

void table_add(struct table *table, struct table_node *node)
{
    if (table->count >= table->bucket_count) {
        grow(table);
    }
    link_node(table, node);
    table->count++;
}

void table_remove(struct table *table, struct table_node *node)
{
    struct table_node **link = bucket_of(table, node->hash);
    while (*link != node) {
        link = &(*link)->next;
    }
    *link = node->next;
    table->count--;
}

void table_clear(struct table *table)
{
    free(table->buckets);
    *table = (struct table){0};
}
