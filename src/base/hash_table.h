/* An intrusive hash table: callers embed the nodes in their own structs. It does no locking. */
#pragma once

#include "base/text.h"

/* Make the node the first member of a struct, so that it can be cast to that struct. */
struct hash_node {
    struct hash_node *next;
    uint64_t hash;
    struct text key;
};

/* All zeroes is an empty table. */
struct hash_table {
    struct hash_node **buckets;
    size_t bucket_count;
    size_t count;
};

/* A fast hash. Keys that clients choose need a random seed, to prevent hash flooding. */
uint64_t hash_text(uint64_t seed, struct text key);

/* The node with this hash and key, or NULL. Keys are compared only once the whole hash matches, so
 * under a random seed the time taken tells nothing about a secret key. */
struct hash_node *hash_table_find(const struct hash_table *table, uint64_t hash, struct text key);

/* Adds a node whose hash and key are set and not yet in the table. */
void hash_table_add(struct hash_table *table, struct hash_node *node);

/* Removes a node that is in the table. */
void hash_table_remove(struct hash_table *table, struct hash_node *node);

/* Forgets every node and releases the table's own memory. */
void hash_table_clear(struct hash_table *table);
