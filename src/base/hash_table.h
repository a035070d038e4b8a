/* A hash table of nodes that their owners embed and allocate. It does no locking. */
#pragma once

#include "base/text.h"

/* Put it first in a struct, so that a found node can be cast to that struct. */
struct table_node {
    struct table_node *next;
    uint64_t hash;
    struct text key;
};

/* All zeroes is an empty table. */
struct table {
    struct table_node **buckets;
    size_t bucket_count;
    size_t count;
};

/* A fast hash. Keys that callers choose need a random seed, so that they cannot aim at a bucket. */
uint64_t table_hash(uint64_t seed, struct text key);

/* The node with this hash and key, or NULL. Keys are compared only once the whole hash matches, so
 * under a random seed the time taken tells nothing about a secret key. */
struct table_node *table_find(const struct table *table, uint64_t hash, struct text key);

/* Adds a node whose hash and key are set and not yet in the table. */
void table_add(struct table *table, struct table_node *node);

/* Removes a node that is in the table. */
void table_remove(struct table *table, struct table_node *node);

/* Forgets every node and releases the table's own memory. */
void table_clear(struct table *table);
