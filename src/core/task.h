/* One piece of work, be it a request, a command or a background job, and what it may use. Rules
 * take a task, and so serve all three. */
#pragma once

#include "config/settings.h"
#include "core/actor.h"
#include "db/db.h"

/* What the application builds once. Each part is safe to use from any thread. */
struct services {
    const struct settings *settings;
    const struct keyring *keyring;
    struct database *database;
    struct blobs *blobs;
    struct counters *counters;
    struct cache *cache;
    struct tallies *tallies;
    struct waiters *waiters;
    struct audit_queue *audit_queue;
    const struct audit_observer *audit_observers;
    struct statistics *statistics;
    /* Only a server has these. */
    const struct theme *theme;
    const struct countries *countries; /* and only with geoip_database */
    struct fetcher *fetcher;
};

struct task {
    struct arena *arena;
    const struct services *services;
    const struct settings *settings;
    struct db db;
    /* A bucket can be slow for minutes, so only a few threads may wait for one. The others get
     * error_would_wait from a read, and `wants_bucket` then says where to try again. */
    bool shuns_bucket;
    bool wants_bucket;
    int64_t now;
    struct actor actor;
    const char *endpoint; /* a route's pattern, never its URL; or a command */
    const char *resource; /* what a refusal is about, for the audit log */
};

/* A task that may wait on storage and allocates from `arena`. */
static inline struct task task_new(const struct services *services, struct arena *arena,
                                   int64_t now, const char *endpoint)
{
    return (struct task){
        .arena = arena,
        .services = services,
        .settings = services->settings,
        .db = {.database = services->database,
               .cache = services->cache,
               .arena = arena,
               .may_wait = true},
        .now = now,
        .endpoint = endpoint,
    };
}

/* The same task and actor with another arena, for a step of long work whose memory can go. */
static inline struct task task_part(const struct task *whole, struct arena *arena)
{
    struct task part = task_new(whole->services, arena, whole->now, whole->endpoint);
    part.actor = whole->actor;
    return part;
}
