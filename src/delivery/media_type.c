#include "delivery/media_type.h"

#include <magic.h>

#define BINARY "application/octet-stream"
#define PLAIN "text/plain"
#define ZIP "application/zip"
#define OFFICE "application/vnd.openxmlformats-officedocument."

/* Content that libmagic calls `content` is taken for `type` if it has the extension. */
struct refinement {
    const char *content;
    const char *extension;
    const char *type;
};

static const struct refinement refinements[] = {
    {PLAIN, "css", "text/css"},
    {PLAIN, "csv", "text/csv"},
    {PLAIN, "md", "text/markdown"},
    {PLAIN, "vtt", "text/vtt"},
    {PLAIN, "ics", "text/calendar"},
    {PLAIN, "json", "application/json"},
    {PLAIN, "m3u8", "application/vnd.apple.mpegurl"},
    {PLAIN, "html", "text/html"},
    {PLAIN, "htm", "text/html"},
    {PLAIN, "xml", "text/xml"},
    {PLAIN, "svg", "image/svg+xml"},
    {"text/xml", "svg", "image/svg+xml"},
    {ZIP, "docx", OFFICE "wordprocessingml.document"},
    {ZIP, "xlsx", OFFICE "spreadsheetml.sheet"},
    {ZIP, "pptx", OFFICE "presentationml.presentation"},
    {ZIP, "epub", "application/epub+zip"},
    {ZIP, "apk", "application/vnd.android.package-archive"},
    {"video/mp4", "m4a", "audio/mp4"},
    {"video/webm", "weba", "audio/webm"},
    /* Formats that may start with padding or a long tag, beyond which the head does not reach. */
    {BINARY, "mp3", "audio/mpeg"},
    {BINARY, "aac", "audio/aac"},
    {BINARY, "mp4", "video/mp4"},
    {BINARY, "mov", "video/quicktime"},
    {BINARY, "ts", "video/mp2t"},
    {BINARY, "pdf", "application/pdf"},
    {BINARY, "woff", "font/woff"},
    {BINARY, "woff2", "font/woff2"},
};

struct text file_extension(const char *name)
{
    struct text stem = text_of(name);
    struct text extension = text_cut_last(&stem, '.');
    return stem.length > 0 ? extension : TEXT("");
}

static bool is_script(struct text type)
{
    return text_find(type, TEXT("script")) != TEXT_NOT_FOUND && !text_ends_with(type, "postscript");
}

/* Each call opens its own libmagic handle, since a handle is not thread-safe and opening one only
 * maps the compiled database. Opening needs a file descriptor. If none is free the call fails
 * instead of guessing, because a wrong type would be stored permanently. */
static const struct error *sniff(struct arena *arena, struct text head, const char **type)
{
    magic_t magic = magic_open(MAGIC_MIME_TYPE | MAGIC_NO_CHECK_COMPRESS | MAGIC_NO_CHECK_ELF);
    bool is_loaded = magic != NULL && magic_load(magic, NULL) == 0;
    const char *found = is_loaded ? magic_buffer(magic, head.bytes, head.length) : NULL;
    *type = text_is_word(text_of(found), "/.+-") ? arena_copy(arena, found) : BINARY;
    if (magic != NULL) {
        magic_close(magic);
    }
    /* libmagic's guesses at a programming language are often wrong, and make browsers download
     * plain text. */
    if (text_starts_with(text_of(*type), "text/x-") || is_script(text_of(*type))) {
        *type = PLAIN;
    }
    return is_loaded ? NULL
                     : error_fault(arena, ERROR_UNAVAILABLE,
                                   "cannot open libmagic's database of file types");
}

static const char *refine(const char *content, struct text extension, const char *hint)
{
    const char *hinted = content;
    for (size_t index = 0; index < COUNT_OF(refinements); index++) {
        const struct refinement *refinement = &refinements[index];
        if (!string_equals(content, refinement->content)) {
            continue;
        }
        if (text_is_caseless(extension, refinement->extension)) {
            return refinement->type;
        }
        if (text_is_caseless(text_of(hint), refinement->type)) {
            hinted = refinement->type;
        }
    }
    return hinted;
}

const struct error *media_type_detect(struct arena *arena, struct text head, const char *name,
                                      const char *hint, const char **type)
{
    struct text extension = file_extension(name);
    const char *content = text_is_caseless(extension, "txt") ? PLAIN : BINARY;
    if (head.length != 0) {
        TRY(sniff(arena, head, &content));
    }
    *type = refine(content, extension, hint);
    return NULL;
}

const char *media_type_header(struct arena *arena, const char *type)
{
    const char *safe = is_script(text_of(type)) ? PLAIN : type;
    /* HTML and XML name their own encoding, and a header would overrule them. */
    bool needs_charset =
        text_starts_with(text_of(safe), "text/") && !text_ends_with(text_of(safe), "ml");
    return arena_format(arena, "%s%s", safe, needs_charset ? "; charset=utf-8" : "");
}

bool media_type_is_passive(const char *type)
{
    struct text text = text_of(type);
    if (text_find(text, TEXT("xml")) != TEXT_NOT_FOUND) {
        return false;
    }
    return text_starts_with(text, "image/") || text_starts_with(text, "audio/") ||
           text_starts_with(text, "video/") || text_starts_with(text, "font/") ||
           text_is(text, "application/pdf") || text_is(text, PLAIN);
}
