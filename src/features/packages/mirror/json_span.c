#include "features/packages/mirror/json_span.h"

#include "base/text/json.h"
#include "base/text/unicode.h"

enum {
    MAX_DEPTH = 256,
    MAX_STRING_SIZE = 8 * KIB,
    ESCAPE_DIGITS = 4
};

/* Each take_ function removes its token from the start of `*rest`, or returns false. */

static bool take_byte(struct text *rest, char byte)
{
    if (rest->length == 0 || rest->bytes[0] != byte) {
        return false;
    }
    *rest = text_skip(*rest, 1);
    return true;
}

static bool take_one_of(struct text *rest, const char *bytes)
{
    while (*bytes != '\0' && !take_byte(rest, *bytes)) {
        bytes++;
    }
    return *bytes != '\0';
}

static void skip_space(struct text *rest)
{
    while (rest->length > 0 && (unsigned char)rest->bytes[0] <= ' ' &&
           take_one_of(rest, " \n\r\t")) {
    }
}

static bool take_mark(struct text *rest, char mark)
{
    skip_space(rest);
    return take_byte(rest, mark);
}

static bool take_digits(struct text *rest)
{
    size_t count = 0;
    while (count < rest->length && ascii_is_digit(rest->bytes[count])) {
        count++;
    }
    *rest = text_skip(*rest, count);
    return count > 0;
}

static bool take_number(struct text *rest)
{
    take_byte(rest, '-');
    if (!take_byte(rest, '0') && !take_digits(rest)) {
        return false;
    }
    if (take_byte(rest, '.') && !take_digits(rest)) {
        return false;
    }
    if (!take_one_of(rest, "eE")) {
        return true;
    }
    take_one_of(rest, "+-");
    return take_digits(rest);
}

/* Takes what follows a backslash. */
static bool take_escape(struct text *rest)
{
    if (!take_byte(rest, 'u')) {
        return take_one_of(rest, "\"\\/bfnrt");
    }
    int digits = 0;
    while (digits < ESCAPE_DIGITS && take_one_of(rest, "0123456789abcdefABCDEF")) {
        digits++;
    }
    return digits == ESCAPE_DIGITS;
}

static bool take_string(struct text *rest)
{
    if (!take_byte(rest, '"')) {
        return false;
    }
    while (rest->length > 0) {
        unsigned char byte = (unsigned char)*rest->bytes++;
        rest->length--;
        if (byte == '"') {
            return true;
        }
        if (byte < ' ' || (byte == '\\' && !take_escape(rest))) {
            return false;
        }
    }
    return false;
}

static bool take_value(struct text *rest, int depth);

/* Takes what follows the opening bracket of an object or an array. */
static bool take_contents(struct text *rest, char closing, int depth)
{
    if (take_mark(rest, closing)) {
        return true;
    }
    do {
        skip_space(rest);
        if (closing == '}' && !(take_string(rest) && take_mark(rest, ':'))) {
            return false;
        }
        if (!take_value(rest, depth)) {
            return false;
        }
    } while (take_mark(rest, ','));
    return take_mark(rest, closing);
}

static bool take_value(struct text *rest, int depth)
{
    skip_space(rest);
    if (rest->length == 0 || depth > MAX_DEPTH) {
        return false;
    }
    switch (rest->bytes[0]) {
    case '{':
        return take_byte(rest, '{') && take_contents(rest, '}', depth + 1);
    case '[':
        return take_byte(rest, '[') && take_contents(rest, ']', depth + 1);
    case '"':
        return take_string(rest);
    case 't':
        return text_take_prefix(rest, "true");
    case 'f':
        return text_take_prefix(rest, "false");
    case 'n':
        return text_take_prefix(rest, "null");
    default:
        return take_number(rest);
    }
}

static bool take_span(struct text *rest, struct text *span)
{
    skip_space(rest);
    struct text start = *rest;
    bool is_taken = take_value(rest, 0);
    *span = text_head(start, start.length - rest->length);
    return is_taken;
}

bool json_span_check(struct text text, struct text *value)
{
    return unicode_is_valid(text) && take_span(&text, value) && text_trim(text).length == 0;
}

bool json_span_next_member(struct text *rest, struct text *key, struct text *value)
{
    return (take_mark(rest, '{') || take_mark(rest, ',')) && take_span(rest, key) &&
           take_mark(rest, ':') && take_span(rest, value);
}

bool json_span_next_item(struct text *rest, struct text *value)
{
    return (take_mark(rest, '[') || take_mark(rest, ',')) && take_span(rest, value);
}

/* Returns a new reference, or NULL. */
static json_t *decode_string(struct text span)
{
    if (!text_starts_with(span, "\"") || span.length > MAX_STRING_SIZE) {
        return NULL;
    }
    return json_loadb(span.bytes, span.length, JSON_DECODE_ANY, NULL);
}

bool json_span_is(struct text span, const char *word)
{
    if (!text_has(span, '\\')) {
        return take_byte(&span, '"') && text_is(text_head(span, span.length - 1), word);
    }
    json_t *string = decode_string(span);
    bool is_equal = string_equals(json_string_value(string), word);
    json_decref(string);
    return is_equal;
}

struct text json_span_member(struct text object, const char *name)
{
    struct text found = TEXT("");
    struct text key;
    struct text value;
    while (json_span_next_member(&object, &key, &value)) {
        if (json_span_is(key, name)) {
            found = value;
        }
    }
    return found;
}

const char *json_span_string(struct arena *arena, struct text span)
{
    json_t *string = decode_string(span);
    const char *copy = arena_copy(arena, json_string_value(string));
    json_decref(string);
    return copy;
}
