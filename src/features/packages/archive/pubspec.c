#include "features/packages/archive/pubspec.h"

#include "base/text/unicode.h"
#include "features/packages/archive/version.h"
#include "features/packages/archive/yaml.h"

#define RESERVED_WORDS                                                                          \
    "abstract as assert await break case catch class const continue covariant default "         \
    "deferred do else enum export extends external false final finally for hide if "            \
    "implements import in inline interface is late library mixin new null of on operator part " \
    "required rethrow return sealed set super switch this throw true try type var void while "  \
    "with yield"

#define INVALID_PUBSPEC(arena, ...) \
    error_new(arena, ERROR_INVALID, "invalid_package", "pubspec.yaml: " __VA_ARGS__)

enum {
    MAX_DESCRIPTION_LENGTH = 500
};

bool package_name_is_valid(struct arena *arena, const char *name)
{
    struct text text = text_of(name);
    return text_is_word(text, "_") && text.length <= MAX_PACKAGE_NAME_LENGTH &&
           !ascii_is_digit(*name) && string_equals(name, text_copy_lower(arena, text)) &&
           !strings_have(strings_split(arena, TEXT(RESERVED_WORDS), " "), name);
}

static bool is_absent(const json_t *value)
{
    return value == NULL || json_is_null(value);
}

static bool is_constraint(const json_t *value)
{
    return is_absent(value) ||
           (json_is_string(value) && version_constraint_is_valid(json_text(value)));
}

/* Checks that each member of `section` is a version constraint. In a section of dependencies, a
 * member may instead be a map that names a source. */
static const struct error *check_section(struct arena *arena, const json_t *root,
                                         const char *section)
{
    json_t *members = json_object_get(root, section);
    if (!is_absent(members) && !json_is_object(members)) {
        return INVALID_PUBSPEC(arena, "%s must be a map", section);
    }
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (members, name, value) {
        const char *shown = unicode_repair(arena, text_of(name), MAX_PACKAGE_NAME_LENGTH);
        bool has_source = json_is_object(value) && !string_equals(section, "environment");
        if (!is_constraint(has_source ? json_object_get(value, "version") : value)) {
            return INVALID_PUBSPEC(arena, "in %s, %s needs a version constraint such as ^1.2.0",
                                   section, shown);
        }
        if (has_source && json_object_get(value, "path") != NULL &&
            string_equals(section, "dependencies")) {
            return INVALID_PUBSPEC(
                arena,
                "%s is a path dependency, which nobody else could resolve; publish it, "
                "and depend on that",
                shown);
        }
    }
    return NULL;
}

const struct error *pubspec_read(struct arena *arena, struct text yaml, struct pubspec *pubspec)
{
    if (!unicode_is_valid(yaml)) {
        return INVALID_PUBSPEC(arena, "save it as UTF-8");
    }
    json_t *root = NULL;
    const struct error *error = yaml_to_json(arena, yaml, &root);
    if (error != NULL) {
        return INVALID_PUBSPEC(arena, "%s", error->message);
    }
    pubspec->name = json_get_text(root, "name");
    if (!package_name_is_valid(arena, pubspec->name)) {
        return INVALID_PUBSPEC(
            arena,
            "name must have 1 to %d lower-case letters, digits and underscores, not start "
            "with a digit, and be no Dart keyword",
            MAX_PACKAGE_NAME_LENGTH);
    }
    pubspec->version = json_get_text(root, "version");
    if (text_of(pubspec->version).length > MAX_VERSION_LENGTH ||
        !version_parse(text_of(pubspec->version), &(struct version){0})) {
        return INVALID_PUBSPEC(
            arena,
            "version must have three numbers, such as 1.0.0 or 1.0.0-beta+2, and at most "
            "%d characters",
            MAX_VERSION_LENGTH);
    }
    TRY(check_section(arena, root, "environment"));
    TRY(check_section(arena, root, "dependencies"));
    TRY(check_section(arena, root, "dev_dependencies"));
    struct text description = unicode_trim(text_of(json_get_text(root, "description")));
    pubspec->description =
        description.length == 0 ? NULL : unicode_repair(arena, description, MAX_DESCRIPTION_LENGTH);
    pubspec->json = json_write(arena, root).bytes;
    return NULL;
}
