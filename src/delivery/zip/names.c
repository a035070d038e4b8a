#include "delivery/zip/names.h"

#include "base/hash_table.h"
#include "base/text/unicode.h"

enum {
    /* In bytes, which is Linux's limit. Windows and macOS allow as many characters. */
    MAX_NAME_SIZE = 255,
    /* Anything longer after the last dot is taken for words, and not for an extension. */
    MAX_EXTENSION_SIZE = 16,
    FIRST_COPY_NUMBER = 2
};

#define SUBSTITUTE "_"
#define RESERVED_BY_WINDOWS "<>:\"/\\|?*"

/* A name that some file has been given. */
struct taken_name {
    struct hash_node node;
    int next_number; /* for another file that wants this name */
};

static bool is_unsafe(int32_t character)
{
    /* The controls of text direction can make "exe.pdf" of what ends in ".exe". */
    static const struct {
        int32_t first;
        int32_t last;
    } controls[] = {{0x00, 0x1f}, {0x7f, 0x9f}, {0x202a, 0x202e}, {0x2066, 0x2069}};
    for (size_t index = 0; index < COUNT_OF(controls); index++) {
        if (character >= controls[index].first && character <= controls[index].last) {
            return true;
        }
    }
    return character <= INT8_MAX && text_has(TEXT(RESERVED_BY_WINDOWS), (char)character);
}

static struct text replace_unsafe(struct arena *arena, struct text rest)
{
    struct buffer safe = buffer_new(arena, rest.length);
    while (rest.length > 0) {
        struct text before = rest;
        bool is_replaced = is_unsafe(unicode_take(&rest));
        buffer_add(&safe,
                   is_replaced ? TEXT(SUBSTITUTE) : text_head(before, before.length - rest.length));
    }
    return buffer_text(&safe);
}

/* Windows drops the dots and spaces at the end of a name. This also leaves nothing of "..". */
static struct text trim_end(struct text name)
{
    while (text_ends_with(name, ".") || text_ends_with(name, " ")) {
        name.length--;
    }
    return name;
}

/* Windows takes these names for devices, whatever extension follows. */
static bool is_device(struct text name)
{
    static const char *const devices[] = {"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"};
    struct text stem = text_trim(text_cut(&name, '.'));
    for (size_t index = 0; index < COUNT_OF(devices); index++) {
        if (text_is_caseless(stem, devices[index])) {
            return true;
        }
    }
    if (!text_take_prefix_caseless(&stem, "COM") && !text_take_prefix_caseless(&stem, "LPT")) {
        return false;
    }
    return (stem.length == 1 && ascii_is_digit(stem.bytes[0])) || text_is(stem, "¹") ||
           text_is(stem, "²") || text_is(stem, "³");
}

/* Returns the end of a name that tells its type, with the dot: ".pdf", ".tar.gz" or nothing. */
static struct text extension_of(struct text name)
{
    const char *dot = memrchr(name.bytes, '.', name.length);
    size_t start = dot == NULL ? 0 : (size_t)(dot - name.bytes);
    if (start == 0 || name.length - start > MAX_EXTENSION_SIZE) {
        return TEXT("");
    }
    if (text_ends_with(text_head(name, start), ".tar")) {
        start -= strlen(".tar");
    }
    return text_skip(name, start);
}

/* Returns the whole characters of `text` that fit in `size` bytes. */
static struct text shorten(struct text text, size_t size)
{
    size_t length = 0;
    for (struct text rest = text; length < text.length; length = text.length - rest.length) {
        unicode_take(&rest);
        if (text.length - rest.length > size) {
            return trim_end(text_head(text, length));
        }
    }
    return text;
}

/* Puts `suffix` before the extension, and shortens what precedes it if the name is too long. */
static const char *fit(struct arena *arena, struct text name, struct text suffix)
{
    struct text extension = extension_of(name);
    struct text stem = shorten(text_head(name, name.length - extension.length),
                               MAX_NAME_SIZE - suffix.length - extension.length);
    return TEXT_JOIN(arena, stem, suffix, extension).bytes;
}

const char *zip_safe_name(struct arena *arena, const char *name)
{
    struct text safe = replace_unsafe(arena, text_trim(text_of(unicode_compose(arena, name))));
    safe = text_of(fit(arena, trim_end(safe), TEXT("")));
    if (safe.length == 0 || is_device(safe)) {
        return fit(arena, TEXT_JOIN(arena, TEXT(SUBSTITUTE), safe), TEXT(""));
    }
    return safe.bytes;
}

/* Takes `name` and returns NULL, or returns the record of the equivalent name that is taken. */
static struct taken_name *take(struct arena *arena, struct hash_table *taken, const char *name)
{
    struct text key = text_of(unicode_fold(arena, name));
    uint64_t hash = hash_text(0, key);
    struct taken_name *holder = (struct taken_name *)hash_table_find(taken, hash, key);
    if (holder == NULL) {
        struct taken_name *added = ARENA_NEW(arena, struct taken_name);
        *added = (struct taken_name){{.hash = hash, .key = key}, FIRST_COPY_NUMBER};
        hash_table_add(taken, &added->node);
    }
    return holder;
}

const char **zip_distinct_names(struct arena *arena, const struct zip_file *files, size_t count)
{
    const char **names = ARENA_ARRAY(arena, const char *, count);
    struct taken_name **holders = ARENA_ARRAY(arena, struct taken_name *, count);
    struct hash_table taken = {0};
    /* Numbering comes second, so that a file which is really called "notes (2).txt" stays so. */
    for (size_t index = 0; index < count; index++) {
        names[index] = zip_safe_name(arena, files[index].name);
        holders[index] = take(arena, &taken, names[index]);
    }
    for (size_t index = 0; index < count; index++) {
        struct text wanted = text_of(names[index]);
        for (bool is_taken = holders[index] != NULL; is_taken;) {
            const char *suffix = arena_format(arena, " (%d)", holders[index]->next_number++);
            names[index] = fit(arena, wanted, text_of(suffix));
            is_taken = take(arena, &taken, names[index]) != NULL;
        }
    }
    hash_table_clear(&taken);
    return names;
}
