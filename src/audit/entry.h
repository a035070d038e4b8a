/* An event with all that its row needs, and how features learn of it. */
#pragma once

#include "audit/audit.h"

struct audit_entry {
    struct audit_entry *next;
    int64_t id; /* set only if an observer has asked for it */
    int64_t occurred_at;
    int64_t last_at;
    int64_t count;
    const char *type;
    enum outcome outcome;
    struct actor actor;
    const char *endpoint;
    const char *resource;
    const char *metadata;
    const char *reason;   /* the one in the metadata, or NULL */
    const char *fold_key; /* entries that have the same one share a row */
    /* Not 0 in a summary, which counts events that the budget had no room for: about how many
     * addresses its row stands for. A summary has no actor, endpoint, resource or metadata. */
    int64_t folded_addresses;
    bool is_suspicious;
    bool is_refusal; /* the one event that stands for an attempt that was refused */
    bool is_repeat;  /* its count was added to a row that was there */
};

/* A list of these ends with one that has no `observe`. */
struct audit_observer {
    /* The types of the events whose id it needs. May be NULL. */
    const struct error *(*wants_ids)(struct task *task, struct strings *types);
    /* Sees a list of events in the transaction that writes them, and so exactly once on one node.
     */
    const struct error *(*observe)(struct task *task, const struct audit_entry *entries);
};

/* Completes an event from its task. The strings are the task's. */
struct audit_entry audit_entry_of(struct task *task, const struct event *event);

/* Whether the budget has room for the entry. If not, it has been counted in a queued summary. */
bool audit_queue_admit(struct task *task, const struct audit_entry *entry);

/* Inside a transaction: inserts each entry, or adds its count to the row with the same fold_key;
 * and shows them to the observers. */
const struct error *audit_entries_write(struct task *task, struct audit_entry *entries) MUST_CHECK;
