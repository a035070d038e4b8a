#include "base/text/json.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"

#include <stdlib.h>

static void release(void *value)
{
    json_decref(value);
}

json_t *json_keep(struct arena *arena, json_t *value)
{
    arena_defer(arena, release, value);
    return value;
}

json_t *json_build(struct arena *arena, const char *format, ...)
{
    json_error_t failure;
    va_list arguments;
    va_start(arguments, format);
    json_t *value = json_vpack_ex(&failure, 0, format, arguments);
    va_end(arguments);
    if (value == NULL) {
        log_error("cannot build the JSON value %s: %s", format, failure.text);
    }
    return json_keep(arena, value);
}

void json_set_text(json_t *object, const char *name, const char *string)
{
    json_object_set_new(object, name, string == NULL ? json_null() : json_string(string));
}

void json_set_integer(json_t *object, const char *name, int64_t number)
{
    json_object_set_new(object, name, json_integer(number));
}

void json_set_boolean(json_t *object, const char *name, bool boolean)
{
    json_object_set_new(object, name, json_boolean(boolean));
}

void json_set_time(json_t *object, const char *name, int64_t time)
{
    struct time_text written = time_to_rfc3339(time);
    json_set_text(object, name, time == 0 ? NULL : written.string);
}

const char *json_get_text(const json_t *object, const char *name)
{
    return json_string_value(json_object_get(object, name));
}

int64_t json_get_integer(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

bool json_get_boolean(const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);
    return json_is_true(value);
}

struct text json_text(const json_t *value)
{
    if (!json_is_string(value)) {
        return TEXT("");
    }
    return (struct text){json_string_value(value), json_string_length(value)};
}

json_t *json_from_strings(struct arena *arena, struct strings list)
{
    json_t *array = json_build(arena, "[]");
    for (size_t index = 0; index < list.count; index++) {
        json_array_append_new(array, json_string(list.items[index]));
    }
    return array;
}

struct strings json_to_strings(struct arena *arena, const json_t *array)
{
    struct strings list = {0};
    for (size_t index = 0; index < json_array_size(array); index++) {
        strings_add(arena, &list, json_text(json_array_get(array, index)).bytes);
    }
    return list;
}

struct text json_write(struct arena *arena, const json_t *value)
{
    if (value == NULL) {
        return TEXT("null");
    }
    char *written = memory_require(json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY));
    arena_defer(arena, free, written);
    return text_of(written);
}

json_t *json_read(struct arena *arena, const char *stored)
{
    json_t *value = json_loads(text_of(stored).bytes, JSON_DECODE_ANY, NULL);
    return value == NULL ? json_null() : json_keep(arena, value);
}
