/* An upstream's listing. jansson is the judge of what is JSON, wherever it can hold the value. */
#include "features/packages/mirror/json_span.h"
#include "features/packages/mirror/listing.h"
#include "support.h"

#define URL_PREFIX "https://example.com/mirror/"

static void scanner_agrees_with_jansson(struct text input)
{
    /* jansson takes a NUL for the end of a number or a word. */
    if (text_has(input, '\0')) {
        return;
    }
    struct text value;
    bool is_valid = json_span_check(input, &value);
    json_error_t error;
    json_t *tree = json_loadb(input.bytes, input.length, JSON_DECODE_ANY | JSON_ALLOW_NUL, &error);
    if (tree != NULL) {
        /* Only a text of some length can be nested too deeply. */
        REQUIRE(is_valid || input.length > KIB / 2);
    } else if (json_error_code(&error) != json_error_numeric_overflow) {
        /* JSON allows an escape for NUL in a key and for half a surrogate pair. */
        REQUIRE(!is_valid || text_find(input, TEXT("\\u")) != TEXT_NOT_FOUND);
    }
    json_decref(tree);
}

void fuzz(struct arena *arena, struct text input)
{
    scanner_agrees_with_jansson(input);
    struct listed *entries = NULL;
    if (listing_read(arena, input, &entries) != NULL) {
        return;
    }
    struct text written = listing_write(arena, input, entries, URL_PREFIX);
    struct listed *again = NULL;
    REQUIRE(listing_read(arena, written, &again) == NULL);
    for (; entries != NULL && again != NULL; entries = entries->next, again = again->next) {
        REQUIRE(lies_within(entries->span, written) && text_equals(entries->span, again->span));
        REQUIRE(string_equals(entries->version, again->version));
        REQUIRE(text_equals(text_of(entries->sha256), text_of(again->sha256)));
        REQUIRE(text_starts_with(text_of(again->url), URL_PREFIX));
    }
    REQUIRE(entries == NULL && again == NULL);
}
