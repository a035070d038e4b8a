/* The Range header, conditional headers and dates. The input is tried as each of them. */
#include "base/clock.h"
#include "delivery/conditions.h"
#include "delivery/range.h"
#include "support.h"

#include <inttypes.h>

static const struct validators validators = {.etag = "\"tag\"", .modified_at = FUZZ_NOW};

static void range_lies_within_the_file(struct arena *arena, struct text header, int64_t size)
{
    struct extent extent;
    if (range_parse(header, size, &extent) != RANGE_PART) {
        REQUIRE(extent.offset == 0 && extent.length == size);
        return;
    }
    REQUIRE(extent.offset >= 0 && extent.length > 0 && extent.length <= size - extent.offset);
    const char *canonical = arena_format(arena, "bytes=%" PRId64 "-%" PRId64, extent.offset,
                                         extent.offset + extent.length - 1);
    struct extent again;
    REQUIRE(range_parse(text_of(canonical), size, &again) == RANGE_PART);
    REQUIRE(again.offset == extent.offset && again.length == extent.length);
}

static enum status evaluate(enum request_header header, const char *value)
{
    struct request request = {0};
    request.headers[header] = value;
    return conditions_evaluate(&request, &validators);
}

static void conditions_agree(struct arena *arena, const char *value)
{
    bool matches = evaluate(HEADER_IF_MATCH, value) == STATUS_OK;
    REQUIRE(!matches || strchr(value, '*') != NULL || strstr(value, validators.etag) != NULL);
    REQUIRE(!matches || evaluate(HEADER_IF_NONE_MATCH, value) == STATUS_NOT_MODIFIED);
    const char *listing = arena_format(arena, "%s, %s", value, validators.etag);
    REQUIRE(evaluate(HEADER_IF_MATCH, listing) == STATUS_OK);

    int64_t date = 0;
    bool is_date = time_from_http(value, &date);
    REQUIRE((evaluate(HEADER_IF_MODIFIED_SINCE, value) == STATUS_NOT_MODIFIED) ==
            (is_date && date >= FUZZ_NOW));
    REQUIRE((evaluate(HEADER_IF_UNMODIFIED_SINCE, value) == STATUS_PRECONDITION_FAILED) ==
            (is_date && date < FUZZ_NOW));
    struct request request = {.headers[HEADER_IF_RANGE] = value};
    REQUIRE(conditions_allow_range(&request, &validators) ==
            (is_date ? date == FUZZ_NOW : string_equals(value, validators.etag)));
}

static void time_survives_both_formats(int64_t time)
{
    int64_t again = 0;
    REQUIRE(time_from_http(time_to_http(time).string, &again) && again == time);
    REQUIRE(time_from_rfc3339(text_of(time_to_rfc3339(time).string), &again) && again == time);
}

void fuzz(struct arena *arena, struct text input)
{
    const int64_t sizes[] = {0, 1, 1000, INT64_MAX, (int64_t)choose_below(input, TIB)};
    for (size_t index = 0; index < COUNT_OF(sizes); index++) {
        range_lies_within_the_file(arena, input, sizes[index]);
    }
    const char *value = text_copy(arena, input);
    conditions_agree(arena, value);
    int64_t time = 0;
    if (time_from_http(value, &time)) {
        time_survives_both_formats(time);
    }
    if (time_from_rfc3339(input, &time)) {
        time_survives_both_formats(time);
    }
}
