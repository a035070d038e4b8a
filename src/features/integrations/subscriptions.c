/* Fills the outbox from the audit log, in the transaction of the event itself. */
#include "features/integrations/integrations.h"

#include "audit/search.h"
#include "core/cached.h"
#include "features/integrations/rules.h"

/* Anyone can cause refusal events at will. Once an integration has this many notices waiting,
 * further refusals are skipped, which limits how long they can delay other notices. */
enum {
    MAX_BACKLOG = 5000
};

struct subscription {
    const struct subscription *next;
    int64_t integration_id;
    bool is_mail;
    struct strings types;
};

static const struct error *load_subscriptions(struct task *task, struct cache_entry *entry,
                                              struct text key, const void **value)
{
    (void)key;
    struct arena *arena = cache_entry_arena(entry);
    const struct row *row = NULL;
    cache_entry_depends_on(entry, INTEGRATIONS_TOPIC);
    TRY(integration_query_subscriptions(&task->db, &row));
    for (*value = NULL; row != NULL; row = row->next) {
        struct subscription *subscription = ARENA_NEW(arena, struct subscription);
        bool is_mail = string_equals(row_text(row, "kind"), mail_integration.name);
        *subscription = (struct subscription){
            .next = *value,
            .integration_id = row_integer(row, "id"),
            .is_mail = is_mail,
            .types = is_mail ? mailer_event_types(task->services, arena)
                             : strings_split(arena, text_of(row_text(row, "events")), ","),
        };
        *value = subscription;
    }
    return NULL;
}

static const struct error *find_subscriptions(struct task *task, const struct subscription **first)
{
    static const struct cache_kind lists = {.load = load_subscriptions};
    const void *value = NULL;
    TRY(cache_get(task, &lists, TEXT(""), &value));
    *first = value;
    return NULL;
}

const struct error *integrations_subscribed_types(struct task *task, struct strings *types)
{
    const struct subscription *subscription = NULL;
    TRY(find_subscriptions(task, &subscription));
    for (; subscription != NULL; subscription = subscription->next) {
        for (size_t index = 0; index < subscription->types.count; index++) {
            strings_add(task->arena, types, subscription->types.items[index]);
        }
    }
    return NULL;
}

static const struct error *queue(struct task *task, const struct subscription *subscription,
                                 const struct audit_entry *entry)
{
    const struct row *row = NULL;
    TRY(integration_query_event(&task->db, entry->id, &row));
    json_t *event = audit_describe(task->arena, row);
    if (subscription->is_mail) {
        return mail_find_kind(task->services, entry->type)->on_event(task, event);
    }
    return outbox_query_insert(task, subscription->integration_id, entry->type, NULL,
                               json_write(task->arena, event).bytes);
}

/* When repeated events are folded into one audit row, only the first is sent. A summary of many
 * addresses is not mailed, since it has no recipient. */
static bool is_wanted(const struct subscription *subscription, const struct audit_entry *entry)
{
    return entry->id != 0 && !entry->is_repeat && strings_have(subscription->types, entry->type) &&
           !(subscription->is_mail && entry->folded_addresses > 0);
}

static const struct error *queue_wanted(struct task *task, const struct subscription *subscription,
                                        const struct audit_entry *entries)
{
    int64_t id = subscription->integration_id;
    int64_t backlog = -1; /* counted when the first refusal needs it */
    int64_t skipped = 0;
    for (const struct audit_entry *entry = entries; entry != NULL; entry = entry->next) {
        if (!is_wanted(subscription, entry)) {
            continue;
        }
        if (entry->outcome != OUTCOME_SUCCESS) {
            if (backlog < 0) {
                TRY(outbox_query_backlog(&task->db, id, MAX_BACKLOG, &backlog));
            }
            if (backlog >= MAX_BACKLOG) {
                skipped++;
                continue;
            }
            backlog++;
        }
        TRY(queue(task, subscription, entry));
    }
    return skipped == 0 ? NULL : integration_query_add_skipped(&task->db, id, skipped);
}

const struct error *integrations_observe(struct task *task, const struct audit_entry *entries)
{
    const struct subscription *subscription = NULL;
    TRY(find_subscriptions(task, &subscription));
    for (; subscription != NULL; subscription = subscription->next) {
        TRY(queue_wanted(task, subscription, entries));
    }
    return NULL;
}
