#include "features/packages/mirror/listing.h"

#include "base/crypto.h"
#include "base/text/buffer.h"
#include "base/text/encoding.h"
#include "features/packages/archive/version.h"
#include "features/packages/mirror/json_span.h"
#include "features/packages/mirror/mirror.h"

enum {
    MAX_ENTRIES = 20000,
    SHA256_DIGITS = 2 * DIGEST_SIZE
};

struct reader {
    struct arena *arena;
    struct listed **end;
    size_t count;
};

static const struct error *malformed(struct arena *arena, const char *problem)
{
    return mirror_unavailable(arena, "the upstream's listing %s", problem);
}

static bool read_sha256(struct arena *arena, struct text span, const char **sha256)
{
    if (span.length == 0 || text_is(span, "null")) {
        return true;
    }
    *sha256 = text_copy_lower(arena, text_of(json_span_string(arena, span)));
    return strlen(*sha256) == SHA256_DIGITS && strspn(*sha256, "0123456789abcdef") == SHA256_DIGITS;
}

static const struct error *read_entry(struct reader *reader, struct text span, bool is_latest)
{
    struct arena *arena = reader->arena;
    if (++reader->count > MAX_ENTRIES) {
        return malformed(arena, "has too many versions");
    }
    struct text version = TEXT("");
    struct text url = TEXT("");
    struct text sha256 = TEXT("");
    struct text key;
    struct text value;
    for (struct text rest = span; json_span_next_member(&rest, &key, &value);) {
        if (json_span_is(key, "version")) {
            version = value;
        } else if (json_span_is(key, "archive_url")) {
            if (url.length > 0) {
                return malformed(arena, "has a version with several archive_urls");
            }
            url = value;
        } else if (json_span_is(key, "archive_sha256")) {
            sha256 = value;
        }
    }
    /* The pub client reads only the pubspec's version, so a server can get by without the other. */
    if (version.length == 0) {
        version = json_span_member(json_span_member(span, "pubspec"), "version");
    }
    struct listed *entry = ARENA_NEW(arena, struct listed);
    *entry = (struct listed){.span = span,
                             .is_latest = is_latest,
                             .version = json_span_string(arena, version),
                             .url = json_span_string(arena, url)};
    if (!mirror_version_is_valid(text_of(entry->version)) || entry->url == NULL ||
        !read_sha256(arena, sha256, &entry->sha256)) {
        return malformed(arena, "has an invalid version, archive_url or archive_sha256");
    }
    *reader->end = entry;
    reader->end = &entry->next;
    return NULL;
}

static const struct error *read_versions(struct reader *reader, struct text array)
{
    struct text item;
    while (json_span_next_item(&array, &item)) {
        TRY(read_entry(reader, item, false));
    }
    return NULL;
}

const struct error *listing_read(struct arena *arena, struct text body, struct listed **entries)
{
    struct reader reader = {.arena = arena, .end = entries};
    struct text rest;
    struct text key;
    struct text value;
    bool has_versions = false;
    *entries = NULL;
    if (!json_span_check(body, &rest)) {
        return malformed(arena, "is not valid JSON");
    }
    while (json_span_next_member(&rest, &key, &value)) {
        if (json_span_is(key, "versions") && text_starts_with(value, "[")) {
            has_versions = true;
            TRY(read_versions(&reader, value));
        } else if (json_span_is(key, "latest") && text_starts_with(value, "{")) {
            TRY(read_entry(&reader, value, true));
        }
    }
    return has_versions ? NULL : malformed(arena, "has no list of versions");
}

const struct listed *listing_find(const struct listed *entries, const char *version)
{
    while (entries != NULL && (entries->is_latest || !string_equals(entries->version, version))) {
        entries = entries->next;
    }
    return entries;
}

/* Copies a text from start to end, except for the spans that are replaced on the way. */
struct writer {
    struct buffer output;
    struct text rest;
    struct arena *scratch;
    const char *url_prefix;
};

static void copy_until(struct writer *writer, const char *position)
{
    size_t length = (size_t)(position - writer->rest.bytes);
    buffer_add(&writer->output, text_head(writer->rest, length));
    writer->rest = text_skip(writer->rest, length);
}

static void replace(struct writer *writer, struct text span, const char *json)
{
    copy_until(writer, span.bytes);
    buffer_add_string(&writer->output, json);
    writer->rest = text_skip(writer->rest, span.length);
}

/* Ranks as pub.dev does for `latest`: any version above a retracted one, then a stable version
 * above a pre-release, and then by number. */
static bool outranks(const struct listed *entry, const struct listed *other)
{
    bool is_retracted = text_is(json_span_member(entry->span, "retracted"), "true");
    if (is_retracted != text_is(json_span_member(other->span, "retracted"), "true")) {
        return !is_retracted;
    }
    struct version own;
    struct version theirs;
    if (!version_parse(text_of(entry->version), &own)) {
        return false;
    }
    if (!version_parse(text_of(other->version), &theirs)) {
        return true;
    }
    bool is_stable = own.pre_release.length == 0;
    if (is_stable != (theirs.pre_release.length == 0)) {
        return is_stable;
    }
    return version_compare(&own, &theirs) > 0;
}

struct text listing_without(struct arena *arena, struct text body, const struct listed *entries,
                            const json_t *omitted)
{
    struct buffer versions = buffer_new(arena, SIZE_MAX / 2);
    const struct listed *latest = NULL;
    const struct listed *best = NULL;
    for (const struct listed *entry = entries; entry != NULL; entry = entry->next) {
        if (json_object_get(omitted, entry->version) != NULL) {
            continue;
        }
        if (entry->is_latest) {
            latest = entry;
            continue;
        }
        buffer_add_string(&versions, best == NULL ? "[" : ",");
        buffer_add(&versions, entry->span);
        if (best == NULL || outranks(entry, best)) {
            best = entry;
        }
    }
    if (best == NULL) {
        return TEXT("");
    }
    buffer_add_string(&versions, "]");
    struct writer writer = {.output = buffer_new(arena, SIZE_MAX / 2), .rest = body};
    struct text key;
    struct text value;
    /* Each is replaced only once, so that repeated keys cannot multiply the text. */
    for (struct text rest = text_trim(body); json_span_next_member(&rest, &key, &value);) {
        if (json_span_is(key, "versions") && versions.length > 0) {
            replace(&writer, value, text_copy(arena, buffer_text(&versions)));
            versions.length = 0;
        } else if (json_span_is(key, "latest") && latest == NULL) {
            replace(&writer, value, text_copy(arena, best->span));
            latest = best;
        }
    }
    buffer_add(&writer.output, writer.rest);
    return buffer_text(&writer.output);
}

static void write_entry(struct writer *writer, const struct listed *entry)
{
    struct arena *scratch = writer->scratch;
    bool has_other_hash = entry->stored_sha256 != NULL && entry->sha256 != NULL &&
                          !string_equals(entry->stored_sha256, entry->sha256);
    struct text key;
    struct text value;
    for (struct text rest = entry->span; json_span_next_member(&rest, &key, &value);) {
        if (json_span_is(key, "archive_url")) {
            const char *version = percent_encode(scratch, text_of(entry->version), "");
            replace(writer, value, arena_format(scratch, "\"%s%s\"", writer->url_prefix, version));
        } else if (has_other_hash && json_span_is(key, "archive_sha256") &&
                   value.length > SHA256_DIGITS) {
            replace(writer, value, arena_format(scratch, "\"%s\"", entry->stored_sha256));
        }
    }
    copy_until(writer, entry->span.bytes + entry->span.length);
}

struct text listing_write(struct arena *arena, struct text body, struct listed *entries,
                          const char *url_prefix)
{
    struct arena *scratch = arena_new();
    struct writer writer = {buffer_new(scratch, SIZE_MAX / 2), body, scratch, url_prefix};
    size_t count = 0;
    for (const struct listed *entry = entries; entry != NULL; entry = entry->next) {
        count++;
    }
    /* The output moves as it grows, so the new spans are kept as offsets until it is complete. */
    size_t *starts = ARENA_ARRAY(scratch, size_t, count);
    size_t index = 0;
    for (struct listed *entry = entries; entry != NULL; entry = entry->next, index++) {
        copy_until(&writer, entry->span.bytes);
        starts[index] = writer.output.length;
        write_entry(&writer, entry);
        entry->span.length = writer.output.length - starts[index];
    }
    buffer_add(&writer.output, writer.rest);
    struct text written = {text_copy(arena, buffer_text(&writer.output)), writer.output.length};
    index = 0;
    for (struct listed *entry = entries; entry != NULL; entry = entry->next, index++) {
        entry->span.bytes = written.bytes + starts[index];
    }
    arena_free(scratch);
    return written;
}
