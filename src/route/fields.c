#include "route/fields.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/text/unicode.h"
#include "base/text/units.h"
#include "base/text/url.h"
#include "blob/storage_key.h"
#include "route/field_rows.h"

#include <inttypes.h>
#include <stdlib.h>

enum {
    DEFAULT_MAX_LENGTH = 4096,
    DEFAULT_MAX_ITEMS = 1000,
    MAX_UTF8_LENGTH = 4
};

/* The sizes from which fields_body_limit() computes the largest body that a route needs. */
enum {
    BYTES_PER_CHARACTER = 12, /* four bytes as %XX, or two \u escapes */
    BYTES_PER_ITEM = 128,     /* a name or a domain, with the field's name before it */
    BYTES_PER_FIELD = 256,    /* the boundary and the headers of a part, and a short value */
    BYTES_TO_SPARE = 4 * KIB, /* the CSRF token, white space and unknown fields */
    /* A field without a maximum of its own is a password, a token or an address. */
    ASSUMED_MAX_LENGTH = 1024,
    /* Text may be this many times its field's maximum and still be read, so that the writer gets a
     * field error and their text back. */
    PROSE_OVERRUN = 4
};

#define LIST_SEPARATORS ",;\n"

/* A converted value, or why there is none. Neither is set for a blank. */
struct conversion {
    json_t *value;
    const char *problem;
};

const struct field search_fields[] = {SEARCH_FIELD, PAGING_FIELDS, {0}};
const struct field paging_fields[] = {PAGING_FIELDS, {0}};

const struct field *fields_find(const struct field *fields, struct text name)
{
    struct text plain = text_ends_with(name, "]") ? text_cut(&name, '[') : name;
    for (; fields != NULL && fields->name != NULL; fields++) {
        if (text_is(plain, fields->name)) {
            return fields;
        }
    }
    static const struct field csrf_field = {.name = CSRF_FIELD, .type = FIELD_SECRET};
    return text_is(name, CSRF_FIELD) ? &csrf_field : NULL;
}

int64_t field_maximum(const struct field *field)
{
    if (field->maximum != 0 || field->type == FIELD_INTEGER || field->type == FIELD_TEXT) {
        return field->maximum;
    }
    return field->type == FIELD_LIST ? DEFAULT_MAX_ITEMS : DEFAULT_MAX_LENGTH;
}

static int64_t encoded_size(const struct field *field)
{
    switch (field->type) {
    case FIELD_CHOICE:
    case FIELD_INTEGER:
    case FIELD_BOOLEAN:
    case FIELD_TIME:
        return 0;
    case FIELD_LIST:
        return field_maximum(field) * BYTES_PER_ITEM;
    case FIELD_ROWS:
        return field->maximum * fields_body_limit(field->columns, true);
    case FIELD_TEXT:
        return field->maximum != 0 ? field->maximum * PROSE_OVERRUN * BYTES_PER_CHARACTER : TIB;
    default:
        return (field->maximum != 0 ? field->maximum : ASSUMED_MAX_LENGTH) * BYTES_PER_CHARACTER;
    }
}

int64_t fields_body_limit(const struct field *fields, bool is_page)
{
    int64_t size = BYTES_TO_SPARE;
    for (const struct field *field = fields; field != NULL && field->name != NULL; field++) {
        if (is_page || !field->is_for_pages) {
            size += BYTES_PER_FIELD + encoded_size(field);
        }
    }
    /* In whole KiB, so that a refusal names a round number. */
    return (size + KIB - 1) / KIB * KIB;
}

bool field_is_upload(const struct field *field)
{
    return field->type == FIELD_FILE || field->type == FIELD_IMAGE;
}

bool fields_have(const struct field *fields, enum field_type type)
{
    for (; fields != NULL && fields->name != NULL; fields++) {
        if (fields->type == type) {
            return true;
        }
    }
    return false;
}

/* Browsers send each line break of a text area as two characters. */
static json_t *with_plain_line_ends(struct text text)
{
    char *plain = memory_reserve(text.length + 1);
    size_t length = 0;
    for (size_t index = 0; index < text.length; index++) {
        bool starts_line_end =
            text.bytes[index] == '\r' && index + 1 < text.length && text.bytes[index + 1] == '\n';
        if (!starts_line_end) {
            plain[length++] = text.bytes[index];
        }
    }
    json_t *string = json_stringn_nocheck(plain, length);
    free(plain);
    return string;
}

void fields_collect(const struct field *fields, json_t *input, struct text name, struct text value)
{
    const struct field *field = fields_find(fields, name);
    if (field == NULL) {
        return;
    }
    if (field->type == FIELD_ROWS) {
        field_rows_collect(field, input, name, value);
        return;
    }
    json_t *unchecked = field->type == FIELD_TEXT ? with_plain_line_ends(value)
                                                  : json_stringn_nocheck(value.bytes, value.length);
    if (field->type != FIELD_LIST) {
        json_object_set_new(input, field->name, unchecked);
        return;
    }
    if (json_object_get(input, field->name) == NULL) {
        json_object_set_new(input, field->name, json_array());
    }
    json_array_append_new(json_object_get(input, field->name), unchecked);
}

void fields_drop_unknown(const struct field *fields, json_t *input)
{
    const char *name = NULL;
    json_t *value = NULL;
    void *next = NULL;
    json_object_foreach_safe(input, next, name, value)
    {
        const struct field *field = fields_find(fields, text_of(name));
        if (field == NULL || !string_equals(field->name, name)) {
            json_object_del(input, name);
        }
    }
}

static struct conversion refuse(const char *problem)
{
    return (struct conversion){.problem = problem};
}

static struct conversion accept_value(struct arena *arena, json_t *value)
{
    return (struct conversion){.value = json_keep(arena, value)};
}

static bool is_in_bounds(const struct field *field, int64_t number)
{
    return number >= field->minimum &&
           (field_maximum(field) == 0 || number <= field_maximum(field));
}

static struct conversion to_integer(struct arena *arena, const struct field *field,
                                    struct text text)
{
    int64_t number = 0;
    /* Spreadsheets and loosely typed callers write 3600 as 3600.0. */
    text.length -= text_ends_with(text, ".0") ? 2 : 0;
    if (text_to_integer(text, &number) && is_in_bounds(field, number)) {
        return accept_value(arena, json_integer(number));
    }
    return refuse(arena_format(arena, "must be a whole number from %" PRId64 " to %" PRId64,
                               field->minimum, field->maximum));
}

static bool is_verbatim(const struct field *field)
{
    return field->type == FIELD_TEXT || field->type == FIELD_SECRET;
}

static struct conversion to_string(struct arena *arena, const struct field *field, struct text text)
{
    if (!is_verbatim(field) && text_has_control(text)) {
        return refuse("must be one line, without control characters");
    }
    int64_t length = (int64_t)unicode_length(text);
    if (is_in_bounds(field, length)) {
        return accept_value(arena, json_stringn(text.bytes, text.length));
    }
    bool is_short = length < field->minimum;
    return refuse(arena_format(arena, "must have at %s %" PRId64 " characters",
                               is_short ? "least" : "most",
                               is_short ? field->minimum : field_maximum(field)));
}

static struct conversion to_path(struct arena *arena, const struct field *field, struct text text)
{
    const char *key = field->keeps_slashes ? storage_key_keep_slashes(arena, text)
                                           : storage_key_normalise(arena, text);
    if (key == NULL) {
        return refuse(
            "must be a path such as reports/2026, of at most 1024 bytes and 255 a segment");
    }
    return to_string(arena, field, text_of(key));
}

static struct conversion to_choice(struct arena *arena, const struct field *field, struct text text)
{
    struct strings choices = strings_split(arena, text_of(field->choices), ",");
    for (size_t index = 0; index < choices.count; index++) {
        if (text_is_caseless(text, choices.items[index])) {
            return accept_value(arena, json_string(choices.items[index]));
        }
    }
    return refuse(arena_format(arena, "must be one of: %s", field->choices));
}

/* Every scalar is read as text, so that JSON and forms cannot differ. */
static const char *scalar_to_text(struct arena *arena, const json_t *input, struct text *text)
{
    if (json_is_array(input) || json_is_object(input)) {
        return "must be a single value";
    }
    *text = json_is_string(input) ? json_text(input) : json_write(arena, input);
    return unicode_is_valid(*text) ? NULL : "must be valid UTF-8 text without NUL";
}

static struct conversion convert_scalar(struct arena *arena, const struct field *field,
                                        const json_t *input)
{
    struct text raw = TEXT("");
    const char *problem = scalar_to_text(arena, input, &raw);
    struct text trimmed = unicode_trim(raw);
    if (problem != NULL || (trimmed.length == 0 && !field->is_clearable)) {
        return refuse(problem);
    }
    if (trimmed.length == 0) {
        return accept_value(arena, json_string(""));
    }
    /* No parser below is given more text than the field could hold. */
    if (field->type != FIELD_INTEGER && field_maximum(field) != 0 &&
        trimmed.length > (size_t)field_maximum(field) * MAX_UTF8_LENGTH) {
        return to_string(arena, field, trimmed);
    }
    bool boolean = false;
    int64_t time = 0;
    struct url url;
    switch (field->type) {
    case FIELD_INTEGER:
        return to_integer(arena, field, trimmed);
    case FIELD_BOOLEAN:
        return boolean_parse(trimmed, &boolean) ? accept_value(arena, json_boolean(boolean))
                                                : refuse("must be true or false");
    case FIELD_TIME:
        /* 0 stands for no time, which would make the start of 1970 mean "never". */
        return time_from_rfc3339(trimmed, &time)
                   ? accept_value(arena, json_integer(MAXIMUM(time, 1)))
                   : refuse("must be a time such as 2030-01-31T09:30:00Z");
    case FIELD_EMAIL:
        return email_is_valid(arena, trimmed)
                   ? to_string(arena, field, trimmed)
                   : refuse("must be an email address such as name@example.com");
    case FIELD_URL:
        return url_parse(trimmed, &url)
                   ? to_string(arena, field, trimmed)
                   : refuse("must be a URL that starts with https:// or http://");
    case FIELD_CHOICE:
        return to_choice(arena, field, trimmed);
    case FIELD_PATH:
        return to_path(arena, field, trimmed);
    default:
        return json_is_boolean(input) ? refuse("must be text")
                                      : to_string(arena, field, is_verbatim(field) ? raw : trimmed);
    }
}

/* Splits `rest` into items, and stops as soon as there are too many. Returns false if an item is
 * too long. */
static bool add_items(const struct field *field, const char *rest, json_t *list)
{
    while (*rest != '\0' && (int64_t)json_array_size(list) <= field_maximum(field)) {
        size_t length = strcspn(rest, LIST_SEPARATORS);
        struct text item = unicode_trim((struct text){rest, length});
        if (unicode_length(item) > DEFAULT_MAX_LENGTH) {
            return false;
        }
        if (item.length > 0) {
            json_array_append_new(list, json_stringn(item.bytes, item.length));
        }
        rest += length + strspn(rest + length, LIST_SEPARATORS);
    }
    return true;
}

static struct conversion convert_list(struct arena *arena, const struct field *field,
                                      const json_t *input)
{
    json_t *list = json_build(arena, "[]");
    bool is_array = json_is_array(input);
    for (size_t index = 0; index < (is_array ? json_array_size(input) : 1); index++) {
        const json_t *item = is_array ? json_array_get(input, index) : input;
        struct text text = TEXT("");
        if (json_is_null(item) || json_is_boolean(item) ||
            scalar_to_text(arena, item, &text) != NULL) {
            return refuse("must be a list of valid UTF-8 text");
        }
        if (!add_items(field, text.bytes, list)) {
            return refuse(arena_format(arena, "must have items of at most %d characters",
                                       DEFAULT_MAX_LENGTH));
        }
    }
    if (!is_in_bounds(field, (int64_t)json_array_size(list))) {
        return refuse(arena_format(arena, "must have from %" PRId64 " to %" PRId64 " items",
                                   field->minimum, field_maximum(field)));
    }
    return (struct conversion){.value = list};
}

/* Rewrites a string in place with the field's own function, and returns its problem. */
static const char *normalise(struct arena *arena, const struct field *field, json_t *string)
{
    const char *value = json_string_value(string);
    if (value == NULL || *value == '\0') {
        return NULL;
    }
    const char *problem = field->normalise(arena, &value);
    if (problem == NULL) {
        json_string_set(string, arena_copy(arena, value));
    }
    return problem;
}

static struct conversion convert_present(struct arena *arena, const struct field *field,
                                         const json_t *input)
{
    struct conversion conversion = {0};
    if (field->type == FIELD_ROWS) {
        conversion.problem = field_rows_check(arena, field, input, &conversion.value);
        return conversion;
    }
    conversion = field->type == FIELD_LIST ? convert_list(arena, field, input)
                                           : convert_scalar(arena, field, input);
    if (field->normalise == NULL) {
        return conversion;
    }
    const char *problem = normalise(arena, field, conversion.value);
    for (size_t index = 0; problem == NULL && index < json_array_size(conversion.value); index++) {
        problem = normalise(arena, field, json_array_get(conversion.value, index));
    }
    return problem == NULL ? conversion : refuse(problem);
}

static bool is_given(const json_t *inputs, const char *name)
{
    const json_t *input = json_object_get(inputs, name);
    return json_is_string(input) ? unicode_trim(json_text(input)).length > 0
                                 : input != NULL && !json_is_null(input);
}

/* Whether any of the fields that take resumable uploads has a file, in either way. */
static bool has_any_file(const struct field *fields, const json_t *inputs)
{
    for (const struct field *field = fields; field->name != NULL; field++) {
        if (field->alternative != NULL &&
            (is_given(inputs, field->name) || is_given(inputs, field->alternative))) {
            return true;
        }
    }
    return false;
}

static struct conversion convert(struct arena *arena, const struct field *field,
                                 const json_t *input, bool is_required)
{
    struct conversion conversion = {0};
    if (json_is_null(input) && field->is_clearable) {
        return accept_value(arena, json_string(""));
    }
    if (input != NULL && !json_is_null(input)) {
        conversion = convert_present(arena, field, input);
    }
    if (conversion.value == NULL && conversion.problem == NULL && is_required) {
        return refuse(field_is_upload(field) ? "is required, as a file in a multipart form"
                                             : "is required");
    }
    return conversion;
}

const struct error *fields_check(struct arena *arena, const struct field *fields,
                                 const json_t *input, json_t **values)
{
    json_t *problems = json_build(arena, "{}");
    *values = json_build(arena, "{}");
    for (const struct field *field = fields; field->name != NULL; field++) {
        const json_t *given = json_object_get(input, field->name);
        if (field->type == FIELD_PATH && path_is_traversal(arena, unicode_trim(json_text(given)))) {
            return &error_traversal;
        }
        bool has_substitute = field->alternative != NULL && has_any_file(fields, input);
        struct conversion conversion =
            convert(arena, field, given, field->is_required && !has_substitute);
        if (conversion.problem != NULL && !field->is_dropped_if_invalid) {
            json_set_text(problems, field->name, conversion.problem);
        } else if (conversion.value != NULL) {
            json_object_set(*values, field->name, conversion.value);
        }
    }
    return json_object_size(problems) > 0 ? error_in_fields(arena, problems) : NULL;
}

const struct error *fields_refuse_blank(struct arena *arena, const json_t *input,
                                        const json_t *values, const char *names)
{
    struct strings list = strings_split(arena, text_of(names), ",");
    json_t *problems = json_build(arena, "{}");
    for (size_t index = 0; index < list.count; index++) {
        const char *name = list.items[index];
        if (json_is_string(json_object_get(input, name)) && json_object_get(values, name) == NULL) {
            json_set_text(problems, name, "is required");
        }
    }
    return json_object_size(problems) > 0 ? error_in_fields(arena, problems) : NULL;
}
