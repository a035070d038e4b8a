#include "delivery/conditions.h"

#include "base/clock.h"

static bool lists_etag(const char *header, const char *etag, bool allows_weak)
{
    for (struct text rest = text_of(header); rest.length > 0;) {
        struct text item = text_trim(text_cut(&rest, ','));
        if (allows_weak) {
            text_take_prefix_caseless(&item, "W/");
        }
        if (text_is(item, "*") || text_is(item, etag)) {
            return true;
        }
    }
    return false;
}

/* Computes by how many seconds the file is newer than the date in `header`. Returns false if there
 * is no valid date. */
static bool compare_date(const char *header, const struct validators *validators,
                         int64_t *seconds_newer)
{
    int64_t date = 0;
    if (header == NULL || validators->is_undated || !time_from_http(header, &date)) {
        return false;
    }
    *seconds_newer = validators->modified_at / SECOND - date / SECOND;
    return true;
}

enum status conditions_evaluate(const struct request *request, const struct validators *validators)
{
    const char *const *headers = request->headers;
    int64_t seconds_newer = 0;
    bool has_changed = false;
    if (headers[HEADER_IF_MATCH] != NULL) {
        has_changed = !lists_etag(headers[HEADER_IF_MATCH], validators->etag, false);
    } else if (compare_date(headers[HEADER_IF_UNMODIFIED_SINCE], validators, &seconds_newer)) {
        has_changed = seconds_newer > 0;
    }
    if (has_changed) {
        return STATUS_PRECONDITION_FAILED;
    }
    bool is_not_modified = false;
    if (headers[HEADER_IF_NONE_MATCH] != NULL) {
        is_not_modified = lists_etag(headers[HEADER_IF_NONE_MATCH], validators->etag, true);
    } else if (compare_date(headers[HEADER_IF_MODIFIED_SINCE], validators, &seconds_newer)) {
        is_not_modified = seconds_newer <= 0;
    }
    return is_not_modified ? STATUS_NOT_MODIFIED : STATUS_OK;
}

bool conditions_allow_range(const struct request *request, const struct validators *validators)
{
    const char *header = request->headers[HEADER_IF_RANGE];
    int64_t seconds_newer = 0;
    return header == NULL || string_equals(header, validators->etag) ||
           (compare_date(header, validators, &seconds_newer) && seconds_newer == 0);
}
