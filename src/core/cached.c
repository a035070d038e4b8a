#include "core/cached.h"

struct load_context {
    struct task *task;
    const struct cache_kind *kind;
};

static const struct error *load_by_kind(void *context, struct cache_entry *entry, struct text key,
                                        const void **value)
{
    const struct load_context *load_context = context;
    return load_context->kind->load(load_context->task, entry, key, value);
}

const struct error *cache_get(struct task *task, const struct cache_kind *kind, struct text key,
                              const void **value)
{
    struct load_context load_context = {task, kind};
    struct cache_query query = {kind, key, load_by_kind, &load_context};
    return cache_get_by_query(task, &query, value);
}

const struct error *cache_get_by_query(struct task *task, const struct cache_query *query,
                                       const void **value)
{
    struct cache_reader reader = {
        .arena = task->arena,
        .now = task->now,
        .may_wait = task->db.may_wait,
        .may_use_bucket = task->may_use_bucket,
        .is_in_transaction = task->db.depth > 0,
    };
    return cache_fetch(task->services->cache, &reader, query, value);
}
