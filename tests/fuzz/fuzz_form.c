/* URL-encoded forms, JSON bodies, percent-encoding and the checks of fields. */
#include "base/clock.h"
#include "base/text/encoding.h"
#include "base/text/unicode.h"
#include "route/form.h"
#include "support.h"

static const struct field fields[] = {
    {.name = "line", .type = FIELD_LINE, .minimum = 2, .maximum = 20},
    {.name = "text", .type = FIELD_TEXT, .maximum = 200, .is_clearable = true},
    {.name = "secret", .type = FIELD_SECRET},
    {.name = "email", .type = FIELD_EMAIL},
    {.name = "choice", .type = FIELD_CHOICE, .choices = "red, green"},
    {.name = "integer", .type = FIELD_INTEGER, .minimum = -5, .maximum = 5000},
    {.name = "boolean", .type = FIELD_BOOLEAN},
    {.name = "time", .type = FIELD_TIME, .minimum = 1}, /* 0 would be taken for none */
    {.name = "list", .type = FIELD_LIST, .maximum = 5},
    {.name = "path", .type = FIELD_PATH},
    {.name = "url", .type = FIELD_URL},
    {0},
};

static void require_within_bounds(const struct field *field, const json_t *value)
{
    struct text text = json_text(value);
    REQUIRE(unicode_is_valid(text));
    REQUIRE(field->type == FIELD_TEXT || field->type == FIELD_SECRET || !text_has_control(text));
    int64_t measure = (int64_t)(unicode_length(text) + json_array_size(value));
    measure += json_integer_value(value);
    REQUIRE(measure >= field->minimum && (field->maximum == 0 || measure <= field->maximum));
}

/* A client that sends back what it was given must change nothing. */
static void survives_being_sent_back(struct arena *arena, const struct field *field, json_t *value)
{
    json_t *body = json_build(arena, "{s:O}", field->name, value);
    if (field->type == FIELD_TIME) {
        json_set_text(body, field->name, time_to_rfc3339(json_integer_value(value)).string);
    } else if (field->type == FIELD_PATH) {
        /* A segment may start or end with a space, which only a slash keeps from being trimmed. */
        json_set_text(body, field->name, arena_format(arena, "./%s/", json_text(value).bytes));
    }
    json_t *input = NULL;
    json_t *values = NULL;
    REQUIRE(form_parse_json(arena, json_write(arena, body), &input) == NULL);
    REQUIRE(fields_check(arena, fields, input, &values) == NULL);
    REQUIRE(json_equal(json_object_get(values, field->name), value));
}

static void check_fields(struct arena *arena, const json_t *input)
{
    json_t *values = NULL;
    const struct error *error = fields_check(arena, fields, input, &values);
    REQUIRE(error == NULL || (!error_is_fault(error) && unicode_is_valid(text_of(error->message))));
    for (const struct field *field = fields; field->name != NULL; field++) {
        json_t *value = json_object_get(values, field->name);
        if (value != NULL) {
            require_within_bounds(field, value);
            survives_being_sent_back(arena, field, value);
        }
    }
}

static void any_bytes_survive_encoding(struct arena *arena, struct text bytes)
{
    struct text encoded = text_of(percent_encode(arena, bytes, ""));
    struct text decoded;
    REQUIRE(percent_decode(arena, encoded, &decoded) && text_equals(decoded, bytes));
    json_t *input = json_build(arena, "{}");
    REQUIRE(form_parse(arena, fields, joined(arena, TEXT("secret="), encoded), input) == NULL);
    REQUIRE(text_equals(json_text(json_object_get(input, "secret")), bytes));
}

void fuzz(struct arena *arena, struct text input)
{
    json_t *parsed = json_build(arena, "{}");
    if (form_parse(arena, fields, input, parsed) == NULL) {
        check_fields(arena, parsed);
    }
    const struct error *error = form_parse_json(arena, input, &parsed);
    if (error == NULL) {
        REQUIRE(json_is_object(parsed));
        check_fields(arena, parsed);
    } else {
        /* It goes into a JSON response. */
        REQUIRE(error->kind == ERROR_MALFORMED && unicode_is_valid(text_of(error->message)));
    }
    any_bytes_survive_encoding(arena, input);
}
