/* The rules that turn audit events into alerts. Their counts are kept in the database, so a
 * threshold applies across all nodes. */
#include "features/alerts/rules.h"

#include "base/clock.h"
#include "base/lifetime.h"
#include "base/text/units.h"
#include "core/site_profile.h"
#include "features/alerts/alerts.h"
#include "features/alerts/countries.h"
#include "features/alerts/queries.h"
#include "features/alerts/settings.h"

#include <inttypes.h>
#include <sys/statvfs.h>

/* All alerts share one lock. A transaction may touch many subjects in any order, so a lock for each
 * could deadlock. */
#define LOCK "alerts"

#define ADDRESS_PREFIX "address:"

enum {
    PERCENT = 100,
    /* How many addresses get an alert of their own from one rule in an hour. Further addresses
     * share one alert. */
    MAX_ADDRESS_ALERTS = 50,
};

/* The event types that mean a refused attempt. Events that only accompany one of these are left
 * out. */
static const char *const attempt_types[] = {
    "auth_failure",   "api_key_invalid", "csrf_invalid",        "path_traversal",
    "access_denied",  "code_attempt",    "download_request",    "link_refused",
    "package_denied", "package_publish", "rate_limit_exceeded",
};

static const char *address_of(struct arena *arena, const struct audit_entry *entry)
{
    return address_is_set(&entry->actor.address)
               ? arena_copy(arena, address_to_text(&entry->actor.address).string)
               : NULL;
}

static struct alert alert_about(struct arena *arena, const struct audit_entry *entry,
                                const char *rule, const char *subject, const char *message)
{
    return (struct alert){
        .rule = rule,
        .subject = subject,
        .message = message,
        .ip_address = address_of(arena, entry),
        .event_type = entry->type,
        .count = entry->count,
        .first_at = entry->occurred_at,
        .last_at = entry->last_at,
    };
}

/* A new alert is itself an audit event, which is how integrations learn of it. `user`, if not NULL,
 * is a user to notify of it. */
static const struct error *raise_for(struct task *task, const struct alert *alert,
                                     const struct actor *user)
{
    int64_t id = 0;
    TRY(db_lock(&task->db, LOCK));
    TRY(alert_query_raise(&task->db, alert, &id));
    if (id == 0) {
        return NULL;
    }
    struct event event = {
        .type = "alert",
        .resource = arena_format(task->arena, "alert:%" PRId64, id),
        .metadata = json_build(task->arena, "{s:s, s:s, s:s, s:s*, s:s*}", "rule", alert->rule,
                               "subject", alert->subject, "message", alert->message, "ip_address",
                               alert->ip_address, "notify", user == NULL ? NULL : user->email),
    };
    struct actor actor = task->actor;
    task->actor = (struct actor){0};
    const struct error *error = audit_record(task, &event);
    task->actor = actor;
    return error;
}

static const struct error *raise_alert(struct task *task, struct alert alert)
{
    return raise_for(task, &alert, NULL);
}

/* An attacker can use any number of addresses, and an alert for each would bury all other
 * alerts. */
static const struct error *raise_or_fold(struct task *task, struct alert alert, int64_t new_count)
{
    int64_t active = 0;
    if (text_starts_with(text_of(alert.subject), ADDRESS_PREFIX)) {
        TRY(alert_query_count_active(&task->db, alert.rule, task->now - HOUR,
                                     task->now + CLOCK_TOLERANCE, &active));
    }
    if (active >= MAX_ADDRESS_ALERTS) {
        alert.subject = "addresses";
        alert.count = new_count;
        alert.ip_address = NULL;
        alert.message = arena_format(task->arena,
                                     "More than %d addresses set off this rule within an hour; "
                                     "the further ones share this alert",
                                     MAX_ADDRESS_ALERTS);
    }
    return raise_alert(task, alert);
}

static const struct error *count_towards(struct task *task, struct alert alert, int64_t threshold,
                                         int64_t window)
{
    struct signals former;
    int64_t merged = 0;
    TRY(db_lock(&task->db, LOCK));
    TRY(signal_query_add(&task->db, &alert, threshold, window, &former));
    int64_t total = former.sum + alert.count;
    if (total < threshold) {
        return NULL;
    }
    /* Past the threshold, the earlier signals are in an alert already. */
    int64_t new_count = former.sum >= threshold ? alert.count : total;
    /* Batches of events can arrive out of order. The alert must end at the latest signal that it
     * has counted, or that signal would be added to it again. */
    alert.last_at = MAXIMUM(alert.last_at, former.last_at);
    /* Signals that arrived since the open alert was last updated, while the count was below the
     * threshold, are added together with this one. */
    alert.count += former.sum_since_alert;
    TRY(alert_query_merge(&task->db, &alert, &merged));
    alert.count = total;
    alert.first_at = MINIMUM(alert.first_at, former.first_at);
    return merged > 0 ? NULL : raise_or_fold(task, alert, new_count);
}

static const char *token_subject(struct arena *arena, const struct audit_entry *entry)
{
    return arena_format(arena, "token:%" PRId64, entry->actor.token_id);
}

static const char *token_name(struct arena *arena, const struct audit_entry *entry)
{
    const char *username = entry->actor.username;
    return arena_format(arena, "Package token %" PRId64 " of %s", entry->actor.token_id,
                        username != NULL ? username : "an organisation");
}

static const struct error *watch_token(struct task *task, const struct audit_entry *entry)
{
    static const char *const rules[][3] = {
        {"revoked token", "revoked_token", "was used after it was revoked"},
        {"expired token", "expired_token", "was used after it expired"},
        {"beyond the token's scopes", "scope_escalation", "asked for more than its scopes allow"},
    };
    struct arena *arena = task->arena;
    for (size_t index = 0; entry->actor.token_id != 0 && index < COUNT_OF(rules); index++) {
        if (string_equals(entry->reason, rules[index][0])) {
            const char *message =
                arena_format(arena, "%s %s", token_name(arena, entry), rules[index][2]);
            return raise_alert(task, alert_about(arena, entry, rules[index][1],
                                                 token_subject(arena, entry), message));
        }
    }
    return NULL;
}

static const struct error *watch_address(struct task *task, const struct audit_entry *entry)
{
    struct arena *arena = task->arena;
    const struct settings *settings = task->settings;
    const char *subscriber = arena_copy(arena, address_network_text(&entry->actor.address).string);
    const char *subject = arena_format(arena, ADDRESS_PREFIX "%s", subscriber);
    if (string_equals(entry->type, "auth_failure") ||
        string_equals(entry->type, "api_key_invalid")) {
        const char *message =
            arena_format(arena, "Repeated failed logins or bad tokens from %s", subscriber);
        struct alert alert = alert_about(arena, entry, "failed_logins", subject, message);
        TRY(count_towards(task, alert, alert_settings(settings)->alert_failed_logins, MINUTE));
    }
    struct alert alert =
        alert_about(arena, entry, "suspicious_address", subject,
                    arena_format(arena, "Many failed attempts from %s", subscriber));
    alert.event_type = NULL;
    bool is_cooling_down = string_equals(entry->type, "code_attempt") && entry->is_suspicious;
    return count_towards(task, alert,
                         is_cooling_down ? 1 : alert_settings(settings)->alert_failed_attempts + 1,
                         HOUR);
}

static const struct error *watch_refusal(struct task *task, const struct audit_entry *entry)
{
    struct arena *arena = task->arena;
    if (entry->folded_addresses > 0) {
        const char *message =
            arena_format(arena, "Too many %s events to log one by one; the audit log has summaries",
                         entry->type);
        return raise_alert(task, alert_about(arena, entry, "refusal_flood",
                                             arena_format(arena, "type:%s", entry->type), message));
    }
    if (string_equals(entry->type, "storage_fault")) {
        const char *subject = entry->resource != NULL ? entry->resource : "files";
        return raise_alert(
            task, alert_about(arena, entry, "storage_fault", subject,
                              arena_format(arena, "A stored file of %s is missing or unreadable",
                                           subject)));
    }
    TRY(watch_token(task, entry));
    bool is_attempt =
        entry->is_refusal &&
        strings_have((struct strings){(const char **)attempt_types, COUNT_OF(attempt_types)},
                     entry->type);
    if (!is_attempt || !address_is_set(&entry->actor.address)) {
        return NULL;
    }
    return watch_address(task, entry);
}

static const struct error *watch_country(struct task *task, const struct audit_entry *entry)
{
    struct arena *arena = task->arena;
    const struct actor *actor = &entry->actor;
    const char *country = address_is_set(&actor->address) ? country_of(task, actor) : NULL;
    bool is_new = false;
    if (country != NULL) {
        TRY(country_query_record(&task->db, actor->user_id, country, &is_new));
    }
    if (!is_new) {
        return NULL;
    }
    struct alert alert =
        alert_about(arena, entry, "new_country",
                    arena_format(arena, "user:%" PRId64 " %s", actor->user_id, country),
                    arena_format(arena, "The account %s was used from a new country, %s",
                                 actor->username, country));
    return raise_for(task, &alert, actor);
}

static bool is_download_by(const struct audit_entry *entry, int64_t token_id)
{
    return entry->actor.token_id == token_id && string_equals(entry->type, "package_download");
}

/* A batch may hold thousands of downloads, so each token's are counted at once. */
static const struct error *watch_downloads(struct task *task, const struct audit_entry *entries)
{
    struct arena *arena = task->arena;
    json_t *counts = json_build(arena, "{}");
    char key[sizeof "-9223372036854775808"];
    for (const struct audit_entry *entry = entries; entry != NULL;) {
        int64_t token_id = entry->actor.token_id;
        int64_t run = 0;
        for (; entry != NULL && is_download_by(entry, token_id); entry = entry->next) {
            run++;
        }
        if (run == 0) {
            entry = entry->next;
        } else if (token_id != 0) {
            snprintf(key, sizeof key, "%" PRId64, token_id);
            json_set_integer(counts, key, json_get_integer(counts, key) + run);
        }
    }
    for (const struct audit_entry *entry = entries; entry != NULL && json_object_size(counts) > 0;
         entry = entry->next) {
        snprintf(key, sizeof key, "%" PRId64, entry->actor.token_id);
        if (is_download_by(entry, entry->actor.token_id) && json_object_get(counts, key) != NULL) {
            struct alert alert = alert_about(
                arena, entry, "download_spike", token_subject(arena, entry),
                arena_format(arena, "%s is downloading very fast", token_name(arena, entry)));
            alert.count = json_get_integer(counts, key);
            json_object_del(counts, key);
            TRY(count_towards(task, alert, alert_settings(task->settings)->alert_downloads,
                              MINUTE));
        }
    }
    return NULL;
}

static bool is_same_visitor(const struct actor *left, const struct actor *right)
{
    return left->user_id == right->user_id &&
           text_equals(text_of(left->country), text_of(right->country)) &&
           memcmp(&left->address, &right->address, sizeof left->address) == 0;
}

const struct error *alerts_observe(struct task *task, const struct audit_entry *entries)
{
    const struct actor *last_seen = &(struct actor){0};
    for (const struct audit_entry *entry = entries; entry != NULL; entry = entry->next) {
        if (entry->outcome != OUTCOME_SUCCESS) {
            TRY(watch_refusal(task, entry));
        } else if (entry->actor.user_id != 0 && !is_same_visitor(&entry->actor, last_seen)) {
            last_seen = &entry->actor;
            TRY(watch_country(task, entry));
        }
    }
    return watch_downloads(task, entries);
}

static struct alert alert_now(const struct task *task, const char *rule, const char *subject,
                              const char *message)
{
    return (struct alert){.rule = rule,
                          .subject = subject,
                          .message = message,
                          .count = 1,
                          .first_at = task->now,
                          .last_at = task->now};
}

const struct error *alerts_raise(struct task *task, const char *rule, const char *subject,
                                 const char *message)
{
    return raise_alert(task, alert_now(task, rule, subject, message));
}

/* An alert raised while the clock was ahead would otherwise stay at the top of the list until its
 * time comes. The clock is read afresh, since it may have been set forward since the job began. */
static const struct error *rewind_alerts(struct task *task)
{
    TRY(db_lock(&task->db, LOCK));
    return alert_query_rewind(&task->db, clock_now());
}

const struct error *alerts_review(struct task *task)
{
    struct arena *arena = task->arena;
    const struct time_zone *zone = NULL;
    TRY(site_time_zone(task, &zone));
    const struct row *key = NULL;
    TRY(key_query_expiring(task, task->now + alert_settings(task->settings)->alert_key_notice,
                           &key));
    for (; key != NULL; key = key->next) {
        const char *message = arena_format(
            arena, "The key of the client %s expires on %s; rotate it", row_text(key, "name"),
            time_describe(arena, zone, row_integer(key, "expires_at")));
        const char *subject = arena_format(arena, "key:%" PRId64, row_integer(key, "id"));
        TRY(IN_TRANSACTION(&task->db, alerts_raise(task, "key_expiring", subject, message)));
    }
    TRY(IN_TRANSACTION(&task->db, rewind_alerts(task)));
    return alert_query_prune(task, task->now - HOUR);
}

const struct error *alerts_check_disk(struct task *task)
{
    struct arena *arena = task->arena;
    const char *folders[] = {task->settings->data,
                             arena_format(arena, "%s/files", task->settings->data)};
    for (size_t index = 0; index < COUNT_OF(folders); index++) {
        struct statvfs disk;
        if (statvfs(folders[index], &disk) == 0 &&
            disk.f_bavail * PERCENT <
                disk.f_blocks * (uint64_t)alert_settings(task->settings)->alert_disk_percent) {
            const char *message =
                arena_format(arena, "The disk of %s is nearly full: %s is free", folders[index],
                             size_describe(arena, (int64_t)(disk.f_bavail * disk.f_frsize)));
            return IN_TRANSACTION(&task->db, alerts_raise(task, "storage_fault", "disk", message));
        }
    }
    return NULL;
}

const struct error *alerts_count_open(struct task *task, int64_t *count)
{
    return alert_query_list(&task->db, false, NULL, (struct paging){0}, &(const struct row *){NULL},
                            count);
}
