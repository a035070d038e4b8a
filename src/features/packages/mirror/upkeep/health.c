#include "features/packages/mirror/upkeep/health.h"

#include "base/clock.h"
#include "features/packages/mirror/settings.h"
#include "http/response.h"
#include "net/fetch.h"

#define SUBJECT "mirror"
#define CURE "check pub_upstream, and that this machine may connect to it; no proxy is used"
/* A package with a short listing on pub.dev. Another repository may lack it, and another
 * Postern says so with 401. */
#define PROBE_PATH "/api/packages/path"

enum {
    PROBE_TIMEOUT = 10 * SECOND
};

const struct error *mirror_health_record(struct task *task, const struct error *failure)
{
    int64_t now = clock_now();
    bool has_failed = failure != NULL;
    return db_change(
        &task->db,
        "INSERT INTO mirror_health (upstream, is_failing, answered_at, failed_at, failure)"
        " VALUES ($1, $2, $3, $4, $5) ON CONFLICT (upstream) DO UPDATE SET is_failing = $2,"
        " answered_at = coalesce($3, mirror_health.answered_at),"
        " failed_at = coalesce($4, mirror_health.failed_at),"
        " failure = coalesce($5, mirror_health.failure)",
        VALUES(db_text(mirror_settings(task->settings)->pub_upstream), db_integer(has_failed),
               db_optional(has_failed ? 0 : now), db_optional(has_failed ? now : 0),
               db_text(has_failed ? error_explain(failure) : NULL)),
        NULL);
}

const struct error *mirror_health_read(struct task *task, const struct row **health)
{
    return db_select(&task->db, "SELECT * FROM mirror_health WHERE upstream = $1",
                     VALUES(db_text(mirror_settings(task->settings)->pub_upstream)), health);
}

/* The fetcher truncates a long body, so only its start can be checked. */
static bool is_json_object(const struct fetched *fetched)
{
    return text_starts_with(text_trim(fetched->body), "{");
}

const struct error *mirror_diagnose(struct task *task, struct diagnosis *diagnosis)
{
    const char *upstream = mirror_settings(task->settings)->pub_upstream;
    if (upstream == NULL) {
        diagnosis_ok(diagnosis, SUBJECT, "it is off, since pub_upstream is not set");
        return NULL;
    }
    struct fetch fetch = {.method = "GET",
                          .url = arena_format(task->arena, "%s" PROBE_PATH, upstream),
                          .timeout = PROBE_TIMEOUT};
    strings_add(task->arena, &fetch.headers, "Accept: application/vnd.pub.v2+json");
    struct fetched fetched = {0};
    const struct error *error = fetch_run(task->services->fetcher, task->arena, &fetch, &fetched);
    if (error != NULL) {
        diagnosis_fault(diagnosis, SUBJECT, CURE, "%s does not answer: %s", upstream,
                        error_explain(error));
    } else if (status_is_success(fetched.status) && is_json_object(&fetched)) {
        diagnosis_ok(diagnosis, SUBJECT, "%s gives a listing", upstream);
    } else if (fetched.status == STATUS_NOT_FOUND || fetched.status == STATUS_UNAUTHORIZED) {
        diagnosis_warn(
            diagnosis, SUBJECT, "unless it is not meant to have that package, check pub_upstream",
            "%s answers, but does not have the common package `path` for callers without a token",
            upstream);
    } else if (fetched_header(&fetched, "Location") != NULL) {
        diagnosis_warn(diagnosis, SUBJECT, "set pub_upstream to the repository's final URL",
                       "%s answers with a redirect", upstream);
    } else {
        diagnosis_fault(
            diagnosis, SUBJECT,
            "set pub_upstream to a pub repository that needs no token, such as https://pub.dev",
            "%s gives no listing, with the status %d", upstream, fetched.status);
    }
    return NULL;
}
