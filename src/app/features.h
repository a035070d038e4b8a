/* What the application is made of. */
#pragma once

#include "audit/entry.h"
#include "core/jobs.h"
#include "route/route.h"

/* Each feature's route table; ended by NULL. */
extern const struct route *const feature_routes[];

/* Ended by a job without a name. */
extern const struct job feature_jobs[];

extern const struct audit_observer feature_observers[];

/* A part of the public site, which the navigation shows only if it has content. */
struct section {
    const char *name; /* in its path, under `site.has`, and in the value of the home page */
    const char *topic;
    const struct error *(*has_content)(struct task *task, bool *has_any);
    /* The rest may be NULL. */
    const struct error *(*next_change)(struct task *task, int64_t *time);
    const struct error *(*slugs)(struct task *task, struct paging paging, const struct row **rows,
                                 int64_t *total);
    const struct error *(*newest)(struct task *task, int64_t count, json_t **items);
};

/* Ended by one without a name. */
extern const struct section feature_sections[];

/* Health, readiness and the description of the API. */
extern const struct route system_routes[];

/* The home page, the sitemap and the static files. */
extern const struct route site_routes[];

extern const struct route dashboard_routes[];
extern const struct route metrics_routes[];
