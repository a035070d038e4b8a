#include "route/ignored_fields.h"

#include "base/text/encoding.h"
#include "route/misspelling.h"

enum {
    MAX_NOTED_NAMES = 64,
    MAX_WARNINGS = 8,
    MAX_ENCODED_NAME_LENGTH = 3 * MAX_FIELD_NAME_LENGTH
};

/* Other text is not a field's name but a malformed body, such as "password:secret", which must not
 * be repeated in a log. */
static bool looks_like_name(struct text name)
{
    return name.length <= MAX_FIELD_NAME_LENGTH && text_is_word(name, "_-.[] +");
}

static void add_name(struct arena *arena, struct strings *names, struct text name)
{
    if (names->count == MAX_NOTED_NAMES || !looks_like_name(name)) {
        return;
    }
    for (size_t index = 0; index < names->count; index++) {
        if (text_is(name, names->items[index])) {
            return;
        }
    }
    strings_add(arena, names, text_copy(arena, name));
}

/* Adds the names in a URL-encoded form, except those of the fields `taken`, which may be NULL. Text
 * without a '=' may be a stray value, and is skipped. */
static void add_form_names(struct arena *arena, struct strings *names, struct text form,
                           const struct field *taken)
{
    while (form.length > 0 && names->count < MAX_NOTED_NAMES) {
        struct text pair = text_cut(&form, '&');
        size_t length = text_find(pair, TEXT("="));
        if (length == TEXT_NOT_FOUND || length > MAX_ENCODED_NAME_LENGTH) {
            continue;
        }
        struct arena *scratch = arena_new();
        struct text name;
        percent_decode(scratch, text_head(pair, length), &name);
        if (fields_find(taken, name) == NULL) {
            add_name(arena, names, name);
        }
        arena_free(scratch);
    }
}

void ignored_fields_note(struct request *request, struct text name)
{
    if (fields_find(request->route->fields, name) == NULL) {
        add_name(request->task.arena, &request->unknown_fields, name);
    }
}

void ignored_fields_note_form(struct request *request, struct text form)
{
    add_form_names(request->task.arena, &request->unknown_fields, form, request->route->fields);
}

/* Notes "options.expires_in" for a caller who has wrapped the fields in an object. */
static void note_members(struct request *request, const char *parent, json_t *object)
{
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (object, name, value) {
        if (strnlen(parent, MAX_FIELD_NAME_LENGTH) + strlen(name) < MAX_FIELD_NAME_LENGTH) {
            struct arena *scratch = arena_new();
            add_name(request->task.arena, &request->unknown_fields,
                     TEXT_JOIN(scratch, text_of(parent), TEXT("."), text_of(name)));
            arena_free(scratch);
        }
    }
}

void ignored_fields_note_json(struct request *request, json_t *object)
{
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (object, name, value) {
        const struct field *field = fields_find(request->route->fields, text_of(name));
        if (field == NULL || !string_equals(field->name, name)) {
            add_name(request->task.arena, &request->unknown_fields, text_of(name));
            note_members(request, name, value);
        }
    }
}

static const char *explain(struct arena *arena, const char *name, const struct field *meant,
                           bool is_in_query)
{
    if (meant == NULL) {
        return arena_format(arena, "\"%s\" was ignored, because this route has no such field",
                            name);
    }
    if (is_in_query) {
        return arena_format(arena, "\"%s\" in the URL was ignored. Send \"%s\" in the body", name,
                            meant->name);
    }
    return arena_format(arena, "\"%s\" was ignored. Did you mean \"%s\"?", name, meant->name);
}

/* Forms often repeat a password under a name such as "password_confirmation". */
static bool repeats_secret(const struct request *request, const struct field *meant)
{
    return meant != NULL && meant->type == FIELD_SECRET &&
           json_object_get(request->fields, meant->name) != NULL;
}

static void add_warnings(const struct request *request, struct strings names, bool are_in_query,
                         json_t *warnings)
{
    struct arena *arena = request->task.arena;
    for (size_t index = 0; index < names.count && json_array_size(warnings) < MAX_WARNINGS;
         index++) {
        const char *name = names.items[index];
        const struct field *meant = NULL;
        struct arena *scratch = arena_new();
        bool matters = misspelling_find(scratch, request->route->fields, name, &meant);
        arena_free(scratch);
        if (matters && !repeats_secret(request, meant)) {
            json_array_append(warnings,
                              json_build(arena, "{s:s, s:s?, s:s}", "field", name, "did_you_mean",
                                         meant != NULL ? meant->name : NULL, "message",
                                         explain(arena, name, meant, are_in_query)));
        }
    }
}

json_t *ignored_fields_warnings(struct request *request)
{
    bool takes_body = method_has_body(request->method) || route_takes_body(request->route);
    if (!takes_body || request->route->fields == NULL) {
        return NULL;
    }
    /* A change takes no field from its URL. A page's form, though, may be posted to the page's own
     * URL, query and all. */
    struct strings in_query = {0};
    if (!request_is_page(request)) {
        add_form_names(request->task.arena, &in_query, request->query, NULL);
    }
    json_t *warnings = json_build(request->task.arena, "[]");
    add_warnings(request, request->unknown_fields, false, warnings);
    add_warnings(request, in_query, true, warnings);
    return json_array_size(warnings) > 0 ? warnings : NULL;
}
