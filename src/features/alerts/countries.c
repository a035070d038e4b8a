#include "features/alerts/countries.h"

#include "base/log.h"
#include "base/threads/thread.h"
#include "features/alerts/alerts.h"
#include "features/alerts/country_file.h"
#include "features/alerts/settings.h"

#include <sys/stat.h>

enum {
    POLL_INTERVAL = SECOND
};

/* Identifies one version of the file on disk. It is all zeroes for a missing file. */
struct version {
    dev_t device;
    ino_t inode;
    off_t size;
    struct timespec changed_at;
};

/* The copy that look-ups use. */
struct current {
    pthread_mutex_t lock;
    struct arena *arena;
    const struct country_file *file;
};

struct countries {
    struct current *current;
    /* Only the thread that reloads uses these. */
    const char *path;
    struct version last_seen;
    struct version last_tried;
};

static struct version version_of(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0) {
        return (struct version){0};
    }
    return (struct version){status.st_dev, status.st_ino, status.st_size, status.st_ctim};
}

static bool is_same_version(struct version left, struct version right)
{
    return left.device == right.device && left.inode == right.inode && left.size == right.size &&
           left.changed_at.tv_sec == right.changed_at.tv_sec &&
           left.changed_at.tv_nsec == right.changed_at.tv_nsec;
}

static void replace(struct current *current, struct arena *arena, const struct country_file *file)
{
    pthread_mutex_lock(&current->lock);
    struct arena *former = current->arena;
    current->arena = arena;
    current->file = file;
    pthread_mutex_unlock(&current->lock);
    arena_free(former);
}

/* A file that is being overwritten in place may be half old and half new, and still look valid. So
 * it is loaded only after it has been unchanged for one interval, and used only if it did not
 * change while it was loaded. */
static void reload_if_changed(void *context)
{
    struct countries *countries = context;
    struct version version = version_of(countries->path);
    bool has_settled = is_same_version(version, countries->last_seen);
    countries->last_seen = version;
    if (!has_settled || is_same_version(version, countries->last_tried)) {
        return;
    }
    countries->last_tried = version;
    struct arena *arena = arena_new();
    const struct country_file *file = NULL;
    const struct error *error = country_file_load(arena, countries->path, &file);
    if (error != NULL) {
        log_warning("%s; the copy that was loaded before stays in use", error_explain(error));
    } else if (is_same_version(version, version_of(countries->path))) {
        replace(countries->current, arena, file);
        log_info("geoip_database: reloaded %s", countries->path);
        return;
    }
    arena_free(arena);
}

static void release(void *current)
{
    replace(current, NULL, NULL);
}

const struct error *alerts_open_countries(struct arena *arena, const struct settings *settings,
                                          const void **countries)
{
    *countries = NULL;
    const char *path = alert_settings(settings)->geoip_database;
    if (path == NULL) {
        return NULL;
    }
    struct current *current = ARENA_NEW(arena, struct current);
    pthread_mutex_init(&current->lock, NULL);
    current->arena = arena_new();
    arena_defer(arena, release, current);
    struct countries *opened = ARENA_NEW(arena, struct countries);
    *opened = (struct countries){.current = current, .path = path, .last_tried = version_of(path)};
    TRY(country_file_load(current->arena, path, &current->file));
    *countries = opened;
    return ticker_start(arena, "countries", POLL_INTERVAL, reload_if_changed, opened);
}

/* Proxies write XX for an unknown country. */
static const char *as_code(struct arena *arena, struct text text)
{
    if (text.length != 2 || !ascii_is_letter(text.bytes[0]) || !ascii_is_letter(text.bytes[1]) ||
        text_is_caseless(text, "XX")) {
        return NULL;
    }
    return arena_format(arena, "%c%c", ascii_upper(text.bytes[0]), ascii_upper(text.bytes[1]));
}

const char *country_of(struct task *task, const struct actor *actor)
{
    const struct countries *countries = feature_state(task->services, &alerts_feature);
    const char *from_proxy = as_code(task->arena, text_of(actor->country));
    if (from_proxy != NULL || countries == NULL) {
        return from_proxy;
    }
    struct current *current = countries->current;
    struct address_text address = address_to_text(&actor->address);
    pthread_mutex_lock(&current->lock);
    const char *code = as_code(task->arena, country_file_find(current->file, address.string));
    pthread_mutex_unlock(&current->lock);
    return code;
}
