#include "route/form.h"

#include "base/text/encoding.h"
#include "base/text/unicode.h"

/* A parsed value takes up to a hundred times the memory of its source text, so the number of values
 * is limited. */
enum {
    MAX_JSON_DEPTH = 32,
    MAX_VALUES = 10000
};

static const struct error *too_many_values(struct arena *arena)
{
    return error_new(arena, ERROR_TOO_LARGE, "payload_too_large",
                     "The request has more than %d values", MAX_VALUES);
}

/* A '%' that starts no escape stands for itself, as it does in browsers: "100%" sent by hand. */
static struct text decode(struct arena *arena, struct text encoded)
{
    char *spaced = text_copy(arena, encoded);
    for (size_t index = 0; index < encoded.length; index++) {
        spaced[index] = (char)(spaced[index] == '+' ? ' ' : spaced[index]);
    }
    struct text decoded;
    percent_decode(arena, (struct text){spaced, encoded.length}, &decoded);
    return decoded;
}

const struct error *form_parse(struct arena *arena, const struct field *fields, struct text form,
                               json_t *input)
{
    if (text_starts_with(text_trim(form), "{")) {
        return error_new(arena, ERROR_UNSUPPORTED_TYPE, "unsupported_media_type",
                         "The body looks like JSON; send it with Content-Type: application/json");
    }
    for (size_t count = 0; form.length > 0; count++) {
        if (count == MAX_VALUES) {
            return too_many_values(arena);
        }
        struct text value = text_cut(&form, '&');
        struct text name = text_cut(&value, '=');
        struct arena *scratch = arena_new();
        fields_collect(fields, input, decode(scratch, name), decode(scratch, value));
        arena_free(scratch);
    }
    return NULL;
}

/* Depth and values are counted on the raw text, so that the parser never recurses deeply or builds
 * a large tree. */
static const struct error *check_json_size(struct arena *arena, struct text json)
{
    int depth = 0;
    int value_count = 0;
    bool is_in_string = false;
    for (size_t index = 0; index < json.length; index++) {
        char byte = json.bytes[index];
        if (is_in_string) {
            index += byte == '\\' ? 1 : 0;
            is_in_string = byte != '"';
            continue;
        }
        is_in_string = byte == '"';
        bool opens = byte == '[' || byte == '{';
        depth += opens - (byte == ']' || byte == '}');
        /* Each value in an array or an object follows either the bracket or a comma. */
        value_count += opens || byte == ',';
        if (depth > MAX_JSON_DEPTH) {
            return error_new(arena, ERROR_MALFORMED, "invalid_json",
                             "The body is nested more than %d levels deep", MAX_JSON_DEPTH);
        }
        if (value_count > MAX_VALUES) {
            return too_many_values(arena);
        }
    }
    return NULL;
}

const struct error *form_parse_json(struct arena *arena, struct text body, json_t **input)
{
    if (!unicode_decode_file(arena, body, &body)) {
        return error_new(arena, ERROR_MALFORMED, "invalid_json", "The body is not valid UTF-8");
    }
    TRY(check_json_size(arena, body));
    /* NUL is let through for the field checks, which refuse it by name. */
    json_error_t failure;
    json_t *value = json_keep(
        arena, json_loadb(body.bytes, body.length,
                          JSON_ALLOW_NUL | JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &failure));
    if (value == NULL) {
        return error_new(arena, ERROR_MALFORMED, "invalid_json",
                         "The body is not valid JSON in UTF-8: %s (line %d, column %d)",
                         failure.text, failure.line, failure.column);
    }
    if (!json_is_object(value)) {
        return error_new(arena, ERROR_MALFORMED, "invalid_json", "The body must be a JSON object");
    }
    *input = value;
    return NULL;
}
